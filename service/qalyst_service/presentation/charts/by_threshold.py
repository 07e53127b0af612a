"""Charts against the threshold."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qalyst_engine.analysis.decision.results import Ceac, Evpi, Inb
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    BAND_OPACITY,
    MOST_PANELS,
    Legend,
    add_context,
    add_legend,
    numeric_axis,
    panels,
    share_axis,
    zero_line,
)
from qalyst_service.presentation.charts.palette import NEUTRAL, Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out

_MOST_BANDS_OVERLAID = 2
_HIGHLIGHT = "#d3d8de"


def ceac(figure: Figure, curves: Ceac, context: ReportContext) -> None:
    axes = figure.subplots()
    heights = {curve.name: curve.probability_best for curve in curves.strategies}
    legend = _by_strategy(axes, curves.wtp, heights, context, "Acceptability frontier")
    share_axis(axes, "Probability most cost-effective")
    add_legend(figure, legend + _threshold_axis([axes], curves.wtp, context))


def expected_loss(figure: Figure, curves: Ceac, context: ReportContext) -> None:
    axes = figure.subplots()
    heights = {curve.name: curve.expected_loss for curve in curves.strategies}
    legend = _by_strategy(axes, curves.wtp, heights, context, "Least loss (the EVPI)")
    # The decision is made near the bottom, so the view is only tall enough to meet every curve.
    losses = np.array(list(heights.values()))
    top = min(
        max(5 * losses.min(axis=0).max(), 2 * losses.min(axis=1).max()) or np.inf, losses.max()
    )
    axes.set_ylim(-0.02 * (top or 1), 1.04 * (top or 1))
    numeric_axis(axes.yaxis, context.units.money_label("Expected loss per person"))
    add_legend(figure, legend + _threshold_axis([axes], curves.wtp, context))


def inb(figure: Figure, curves: Inb, context: ReportContext) -> None:
    label, names = context.units.money_label("Incremental net benefit"), curves.comparisons
    overlaid = len(names) <= _MOST_BANDS_OVERLAID
    if overlaid:
        grid = [figure.subplots()]
        numeric_axis(grid[0].yaxis, label)
    else:
        grid = panels(figure, [curve.name for curve in names], _threshold_label(context), label)
    legend: Legend = []
    for axes, curve in zip(grid * len(names) if overlaid else grid, names, strict=False):
        look = Look.of(curve.name, context)
        band = curves.wtp, curve.lower, curve.upper
        axes.fill_between(*band, color=look.colour, alpha=BAND_OPACITY, linewidth=0)
        (line,) = axes.plot(curves.wtp, curve.mean, **look.line)
        zero_line(axes)
        legend += [(line, curve.name)] * overlaid
    if context.summary.samples > 1:
        legend.append((Patch(color=GREY, alpha=2 * BAND_OPACITY, linewidth=0), "95% of samples"))
    add_context(
        figure,
        f"Compared with {curves.comparator}.",
        left_out(MOST_PANELS, len(names), "other strategies"),
    )
    add_legend(figure, legend + _threshold_axis(grid, curves.wtp, context))


def evpi(figure: Figure, curve: Evpi, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    axes.fill_between(curve.wtp, curve.evpi, color=NEUTRAL, alpha=0.08, linewidth=0)
    (line,) = axes.plot(curve.wtp, curve.evpi, color=NEUTRAL, clip_on=False, zorder=3)
    legend: Legend = [(line, "EVPI")]
    switches = [
        point.wtp
        for point in context.cost_effect_summary.switch_points
        if point.wtp <= curve.wtp[-1]
    ]
    if switches:
        heights = np.interp(switches, curve.wtp, curve.evpi)
        (dots,) = axes.plot(switches, heights, "o", color=NEUTRAL, mfc="white", ms=5, zorder=4)
        legend.append((dots, "The best strategy changes"))
    axes.set_ylim(0, 1.08 * max(curve.evpi) or 1)
    numeric_axis(axes.yaxis, units.money_label("EVPI per person"))
    if people := curve.discounted_population:
        population = axes.twinx()
        population.set_ylim(0, people * axes.get_ylim()[1])
        population.grid(visible=False)
        population.spines["right"].set_visible(True)
        numeric_axis(population.yaxis, units.money_label("Population EVPI"))
    add_legend(figure, legend + _threshold_axis([axes], curve.wtp, context))


def _by_strategy(
    axes: Axes,
    wtp: Sequence[float],
    heights: Mapping[str, Sequence[float]],
    context: ReportContext,
    best_label: str,
) -> Legend:
    """A curve for each strategy, highlighted where it has the highest expected net benefit."""
    legend: Legend = [
        (axes.plot(wtp, values, **Look.of(name, context).line)[0], name)
        for name, values in heights.items()
    ]
    switches, grid = context.cost_effect_summary.switch_points, np.array(wtp)
    winners = [point.from_ for point in switches] + [context.ceac.frontier.strategy[-1]]
    edges = [0, *(point.wtp for point in switches), np.inf]
    highlight: dict[str, Any] = {"color": _HIGHLIGHT, "linewidth": 6, "solid_capstyle": "butt"}
    for name, start, stop in zip(winners, edges, edges[1:], strict=False):
        span = (grid >= start) & (grid <= stop)
        axes.plot(grid[span], np.array(heights[name])[span], **highlight, zorder=1.8)
    return [*legend, (Line2D([], [], **highlight), best_label)]


def _threshold_label(context: ReportContext) -> str:
    return context.units.ratio_label("Threshold")


def _threshold_axis(grid: Sequence[Axes], wtp: Sequence[float], context: ReportContext) -> Legend:
    """Span the thresholds, and mark the chosen one if it is among them."""
    if len(grid) == 1:
        numeric_axis(grid[0].xaxis, _threshold_label(context))
    grid[0].set_xlim(wtp[0], wtp[-1])
    chosen = context.threshold
    if chosen > wtp[-1]:
        return []
    lines = [axes.axvline(chosen, color=INK, linewidth=0.8, linestyle=":") for axes in grid]
    return [(lines[0], context.units.threshold(chosen))]
