"""Charts of scenarios and of two-way analyses."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.ndimage import zoom

from qalyst_engine.analysis.sensitivity.sensitivity_records import TwoWay
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.records import Floats, Ints
from qalyst_service.presentation.analyses.sensitivity.inputs import label
from qalyst_service.presentation.analyses.sensitivity.pairs import compared, deciding_pair
from qalyst_service.presentation.analyses.sensitivity.scenarios import cases
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    Legend,
    add_context,
    add_legend,
    grow,
    name_rows,
    numeric_axis,
)
from qalyst_service.presentation.charts.palette import LIGHT_NEUTRAL, NEUTRAL, Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out

_MOST_SCENARIOS = 30
_PIXELS = 700


def scenarios(figure: Figure, result: Sensitivity, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    pair, every = deciding_pair(result, context.strategy), cases(result)
    shown = every[: _MOST_SCENARIOS + 1]
    keys: dict[str, Artist] = {}
    labels = []
    for row, case in enumerate(shown):
        found = compared(case.outcome, pair) if case.outcome else None
        labels.append(case.name + " (no result)" * (found is None))
        if found:
            colour = LIGHT_NEUTRAL if row else NEUTRAL
            axes.barh(row, found.inb, height=0.62, color=colour)
        if found and not row:
            line = axes.axvline(found.inb, color=INK, linewidth=0.9, linestyle=":")
            keys[f"Base case: {units.money(found.inb)}"] = line
        paired = case.psa.comparisons if case.psa and case.psa.comparator == pair.comparator else []
        for inb in (each.inb for each in paired if each.name == pair.strategy):
            axes.hlines(row, inb.lower, inb.upper, color=INK, linewidth=0.8)
            (keys["Mean in the PSA"],) = axes.plot(inb.mean, row, "o", color=INK, markersize=3.5)
    name_rows(figure, axes, labels)
    axes.use_sticky_edges = False
    axes.axvline(0, color=INK, linewidth=0.9)
    numeric_axis(axes.xaxis, units.money_label("Incremental net benefit"), ticks=6)
    shared = all(case.wtp in (None, result.wtp) for case in shown)
    threshold = units.threshold(result.wtp) if shared else "each scenario's threshold"
    add_context(
        figure,
        f"{pair.strategy} compared with {pair.comparator}, at {threshold}.",
        left_out(_MOST_SCENARIOS, len(every) - 1, "scenarios"),
    )
    add_legend(figure, [(artist, name) for name, artist in keys.items()])


def two_way(figure: Figure, result: Sensitivity, context: ReportContext) -> None:
    axes, grid = figure.subplots(), result.two_way
    assert grid is not None
    grow(figure, 0.6)
    found = {name for row in grid.best for name in row}
    winners = [name for name in context.psa.strategies if name in found]
    tints = [1 - 0.6 * (1 - np.array(to_rgb(Look.of(w, context).colour))) for w in winners]
    extent = grid.x.values[0], grid.x.values[-1], grid.y.values[0], grid.y.values[-1]
    regions = _regions(grid, winners)
    picture = np.array([*tints, np.ones(3)])[regions]
    picture[np.any(np.gradient(regions), axis=0)] = 1  # White borders survive greyscale.
    axes.imshow(picture, extent=extent, origin="lower", aspect="auto", interpolation="none")
    legend: Legend = [
        (Patch(color=tuple(tint)), name) for tint, name in zip(tints, winners, strict=True)
    ]
    if None in found:
        legend.append((Patch(facecolor="white", edgecolor=GREY), "The model is invalid"))
    if all(axis.values[0] <= axis.base <= axis.values[-1] for axis in (grid.x, grid.y)):
        base = grid.x.base, grid.y.base
        (dot,) = axes.plot(*base, "o", color=INK, mec="white", ms=7, clip_on=False)
        legend.append((dot, "Base case"))
    axes.grid(visible=False)
    numeric_axis(axes.xaxis, label(result, grid.x))
    numeric_axis(axes.yaxis, label(result, grid.y))
    add_context(figure, f"The best strategy at {context.units.threshold(result.wtp)}.")
    add_legend(figure, legend)


def _regions(grid: TwoWay, winners: Sequence[str]) -> Ints:
    """Each pixel's winner, or -1. Net benefits are interpolated, so borders are not staircases."""

    def enlarged(values: Floats, order: Literal[0, 1]) -> Floats:
        return zoom(values, _PIXELS / np.array(values.shape), order=order, mode="nearest")

    best = np.array([[winners.index(w) if w else -1 for w in row] for row in grid.best], float)
    regions = enlarged(best, order=0).astype(np.int64)
    if len(winners) < 2:
        return regions
    inb = {comparison.name: comparison.inb for comparison in grid.comparisons}
    # The comparator is the one winner with no INB: its own is 0.
    benefits = np.array([enlarged(np.array(inb.get(w, 0 * best), float), order=1) for w in winners])
    return np.where(np.isnan(benefits).any(axis=0), regions, benefits.argmax(axis=0))
