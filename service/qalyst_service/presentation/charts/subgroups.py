"""Subgroups side by side."""

import numpy as np
from matplotlib.figure import Figure

from qalyst_engine.analysis.decision.results import Summary
from qalyst_service.presentation.charts.canvas import GREY
from qalyst_service.presentation.charts.layout import (
    Legend,
    add_context,
    add_legend,
    name_rows,
    numeric_axis,
)
from qalyst_service.presentation.charts.palette import Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import percent
from qalyst_service.presentation.tables.subgroups import WHOLE

_MOST_MARKERS = 60
_MOST_STRATEGIES = 4


def subgroups(figure: Figure, summary: Summary, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    ranked = sorted(summary.comparisons, key=lambda row: -row.inb.mean)[:_MOST_STRATEGIES]
    names = [row.name for row in summary.comparisons if row in ranked]
    most = _MOST_MARKERS // len(names)
    largest = {each.name for each in sorted(summary.subgroups, key=lambda s: -s.weight)[:most]}
    shown = [each for each in summary.subgroups if each.name in largest]
    shares = [f"({percent(each.weight)})" for each in shown]
    name_rows(
        figure,
        axes,
        [*(each.name for each in shown), WHOLE],
        shares,
        least=0.11 * len(names) + 0.04,
    )
    tables = [*(each.comparisons for each in shown), summary.comparisons]
    legend: Legend = []
    for place, name in enumerate(names):
        look = Look.of(name, context)
        found = [row.inb for table in tables for row in table if row.name == name]
        rows = np.arange(len(found)) + 0.7 * ((place + 0.5) / len(names) - 0.5)
        ends = [each.lower for each in found], [each.upper for each in found]
        axes.hlines(rows, *ends, color=look.colour, linewidth=1)
        (marker,) = axes.plot([each.mean for each in found], rows, **look.point, markersize=5)
        legend.append((marker, name))
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axhline(len(shown) - 0.5, color=GREY, linewidth=0.5)
    numeric_axis(axes.xaxis, units.money_label("Incremental net benefit"), ticks=6)
    add_context(
        figure,
        f"Compared with {summary.comparator}, at {units.threshold(summary.wtp)}.",
        f"The largest {most} of {len(summary.subgroups):,} subgroups are shown."
        * (len(shown) < len(summary.subgroups)),
        f"The best {len(names)} other strategies are shown."
        * (len(names) < len(summary.comparisons)),
    )
    add_legend(figure, legend)
