"""Where the patients' shortfall stands among the bands of severity weights."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qalyst_engine.analysis.decision.results import Severity
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    Legend,
    add_context,
    add_legend,
    numeric_axis,
    share_axis,
)
from qalyst_service.presentation.charts.palette import NEUTRAL
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import number, percent, setting


def severity(figure: Figure, found: Severity, context: ReportContext) -> None:
    spec = context.subgroup_model.resolved.settings.severity
    assert spec is not None
    axes, bands = figure.subplots(), sorted(spec.bands, key=lambda band: band.weight)
    left, bottom = min(1.1 * found.absolute, 0), min(1.1 * found.proportional, 0)
    right = 1.25 * max([found.absolute, 1, *(band.absolute for band in bands)])
    top = max(1, 1.05 * found.proportional)
    legend: Legend = [(Patch(facecolor="white", edgecolor=GREY, linewidth=0.5), "Weight 1")]
    for rank, band in enumerate(bands, start=1):
        tint = tuple(1 - 0.4 * rank / len(bands) * (1 - np.array(to_rgb(NEUTRAL))))
        x = [left, band.absolute, band.absolute, right, right, left]
        y = [band.proportional, band.proportional, bottom, bottom, top, top]
        axes.fill(x, y, color=tint, linewidth=0)
        legend.append((Patch(color=tint), f"Weight {setting(band.weight)}"))
    (dot,) = axes.plot(found.absolute, found.proportional, "o", color=INK, mec="white", ms=8)
    shortfall = f"{number(found.absolute)} QALYs, {percent(found.proportional)}"
    numeric_axis(axes.xaxis, "Absolute shortfall (QALYs)")
    share_axis(axes, "Proportional shortfall")
    axes.set(xlim=(left, right), ylim=(bottom, top))
    add_context(figure, f"With {found.comparator}.")
    add_legend(figure, [*legend, (dot, f"These patients: {shortfall}")])
