"""Intervals before and after a calibration."""

import math
from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from qalyst_engine.analysis.calibration.calibration_records import Calibration, Spread
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    add_context,
    add_legend,
    numeric_axis,
    text_height,
    wrapped,
)
from qalyst_service.presentation.charts.palette import ACCENT, Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out

_MOST_PANELS = 18
_BEFORE, _AFTER, _OBSERVED = Look(GREY, (), "s"), Look(ACCENT, (), "o"), Look(INK, (), "D")


def targets(figure: Figure, result: Calibration, context: ReportContext) -> None:
    looks = {"Before calibration": _BEFORE, "After": _AFTER, "Observed": _OBSERVED}
    rows = [(each.name, (each.prior, each.fitted, each.observed)) for each in result.targets]
    _intervals(figure, rows, looks, "targets")


def parameters(figure: Figure, result: Calibration, context: ReportContext) -> None:
    rows = [(each.label or each.name, (each.prior, each.posterior)) for each in result.parameters]
    _intervals(figure, rows, {"Prior": _BEFORE, "Posterior": _AFTER}, "parameters")


def _intervals(
    figure: Figure,
    rows: Sequence[tuple[str, Sequence[Spread]]],
    looks: Mapping[str, Look],
    what: str,
) -> None:
    shown, width = rows[:_MOST_PANELS], figure.get_figwidth()
    columns = min(len(shown), int(width / 2))
    titles = [wrapped(title, width / columns - 0.2, lines=3) for title, _ in shown]
    lines = math.ceil(len(shown) / columns)
    figure.set_figheight(lines * (0.5 + 0.13 * len(looks) + max(map(text_height, titles))))
    grid = figure.subplots(lines, columns, squeeze=False).ravel()
    for axes, title, (_, spreads) in zip(grid, titles, shown, strict=False):
        for row, (spread, look) in enumerate(zip(spreads, looks.values(), strict=True)):
            axes.hlines(row, spread.lower, spread.upper, color=look.colour, linewidth=1.3)
            axes.plot(spread.mean, row, **look.point, markersize=4)
        axes.set(title=title, yticks=[], ylim=(len(looks) - 0.4, -0.6))
        axes.spines["left"].set_visible(False)
        numeric_axis(axes.xaxis, "", ticks=4)
    for spare in grid[len(shown) :]:
        spare.remove()
    add_context(figure, left_out(_MOST_PANELS, len(rows), what))
    add_legend(figure, list(zip(grid[0].lines, looks, strict=True)))
