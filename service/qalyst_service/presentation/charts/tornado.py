"""Tornado diagrams: how far each input moves a result."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_service.presentation.analyses.sensitivity.inputs import label, upsets
from qalyst_service.presentation.analyses.sensitivity.pairs import (
    by_swing,
    compared,
    deciding_pair,
    icers,
)
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    MOST_BARS,
    Legend,
    add_context,
    add_legend,
    name_rows,
    numeric_axis,
)
from qalyst_service.presentation.charts.palette import LIGHT_NEUTRAL, NEUTRAL
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import brief, left_out, some

_ENDS = {0: (LIGHT_NEUTRAL, "Input low"), -1: (NEUTRAL, "Input high")}
_THIRD = "*"


class Bar(NamedTuple):
    label: str
    span: str
    values: Sequence[float]
    """The result at each value of the input, from low to high."""


def inb(figure: Figure, result: Sensitivity, context: ReportContext) -> None:
    units, pair = context.units, deciding_pair(result, context.strategy)
    base, ranked = compared(result.base, pair), by_swing(result, pair)
    assert base is not None
    bars: list[Bar] = []
    thirds: list[str] = []
    for varied, points in ranked[:MOST_BARS]:
        valid = [point for point in points if point]
        span = "invalid throughout"
        if valid:
            span = _span(valid[0].value, valid[-1].value)
            span += ", invalid elsewhere" * (len(valid) < len(points))
        others = [name for name in upsets(result, varied) if name not in pair]
        thirds += others
        mark = _THIRD * bool(others)
        bars.append(Bar(label(result, varied) + mark, span, [point.inb for point in valid]))
    axes = _tornado(figure, bars, (base.inb, units.money(base.inb)), (0, "Break-even"))
    numeric_axis(axes.xaxis, units.money_label("Incremental net benefit"), ticks=6)
    add_context(
        figure,
        f"{pair.strategy} compared with {pair.comparator}, at {units.threshold(result.wtp)}.",
        left_out(MOST_BARS, len(ranked), "inputs"),
        f"{_THIRD} Another strategy is best in part of the range: {some([*dict.fromkeys(thirds)])}."
        if thirds
        else "",
    )


def icer(figure: Figure, result: Sensitivity, context: ReportContext) -> None:
    units, pair = context.units, deciding_pair(result, context.strategy)
    base = compared(result.base, pair)
    assert base is not None and base.icer is not None
    bars: list[Bar] = []
    undefined = []
    for varied, points in by_swing(result, pair):
        if values := icers(points, base):
            span = _span(varied.values[0], varied.values[-1])
            bars.append(Bar(label(result, varied), span, values))
        else:
            undefined.append(label(result, varied))
    bars.sort(key=lambda bar: min(bar.values) - max(bar.values))
    threshold = result.wtp, f"Threshold: {units.chosen_money(result.wtp)}"
    axes = _tornado(figure, bars[:MOST_BARS], (base.icer, units.money(base.icer)), threshold)
    numeric_axis(axes.xaxis, units.ratio_label("ICER"), ticks=6)
    dearer, cheaper = pair if base.incremental_cost > 0 else reversed(pair)
    add_context(
        figure,
        f"{dearer} compared with {cheaper}.",
        left_out(MOST_BARS, len(bars), "inputs"),
        f"Left out, as part of the range has no ICER: {some(undefined)}." if undefined else "",
    )


def _span(low: float, high: float) -> str:
    return f"{brief(low)} to {brief(high)}"


def _tornado(
    figure: Figure, bars: Sequence[Bar], base: tuple[float, str], boundary: tuple[float, str]
) -> Axes:
    """The base case comes with its value in words, and the decision's boundary with its name."""
    axes = figure.subplots()
    axes.use_sticky_edges = False
    extras: dict[str, Artist] = {}
    for row, (_, _, values) in enumerate(bars):
        extras |= _bar(axes, row, values, base[0]) if values else {}
    name_rows(figure, axes, [bar.label for bar in bars], [f"({bar.span})" for bar in bars])
    legend: Legend = [(Patch(color=colour), name) for colour, name in _ENDS.values()]
    legend += [(artist, name) for name, artist in extras.items()]
    legend.append((axes.axvline(base[0], color=INK, linewidth=0.9), f"Base case: {base[1]}"))
    left, right = axes.get_xlim()
    if left < boundary[0] < right:
        line = axes.axvline(boundary[0], color=INK, linewidth=0.9, linestyle="--")
        legend.append((line, boundary[1]))
    add_legend(figure, legend)
    return axes


def _bar(axes: Axes, row: int, values: Sequence[float], base: float) -> dict[str, Artist]:
    """Draw one input's bar, and return whatever more the legend must then explain."""
    # Both ends can lie on one side of the base case. Then the shorter is drawn thin, on top.
    longer, shorter = sorted(_ENDS, key=lambda end: -abs(values[end] - base))
    overlap = (values[0] - base) * (values[-1] - base) > 0
    for end, height in ((longer, 0.62), (shorter, 0.3 if overlap else 0.62)):
        axes.barh(row, values[end] - base, left=base, height=height, color=_ENDS[end][0])
    ends, low, high = (values[0], values[-1], base), min(values), max(values)
    if max(high - max(ends), min(ends) - low) <= 0.05 * (high - low) + 1e-9 * abs(base):
        return {}
    (whisker,) = axes.plot([low, high], [row, row], "|-", color=GREY, linewidth=0.9)
    return {"Reached between the ends": whisker}
