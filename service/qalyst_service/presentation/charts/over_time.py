"""Charts against model time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from qalyst_engine.psa_records import Survival, Trace
from qalyst_engine.records import Floats
from qalyst_service.presentation.charts.layout import (
    MOST_PANELS,
    add_context,
    add_legend,
    numeric_axis,
    panels,
    share_axis,
    spaced_names,
    text_height,
    wrapped,
)
from qalyst_service.presentation.charts.palette import STATE_COLOURS, Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out

_TIMES_IN_A_STACK = 300
_MOST_HAZARDS = 6
_HAZARD_PERIODS = 100
_FEWEST_SURVIVORS = 1e-6


def trace(figure: Figure, occupancy: Trace, context: ReportContext) -> None:
    names = [strategy.name for strategy in occupancy.strategies]
    grid = _time_panels(figure, names, occupancy.time, "Share of people")
    states = list(occupancy.strategies[0].trace)
    add_context(figure, left_out(MOST_PANELS, len(names), "strategies"))
    if len(states) > len(STATE_COLOURS):
        _stack(figure, grid, occupancy, states)
        return
    for axes, strategy in zip(grid, occupancy.strategies, strict=False):
        for index, state in enumerate(states):
            axes.plot(occupancy.time, strategy.trace[state], **Look.nth(index, STATE_COLOURS).line)
    add_legend(figure, list(zip(grid[0].lines, states, strict=True)))


def _stack(figure: Figure, grid: Sequence[Axes], occupancy: Trace, states: Sequence[str]) -> None:
    """Too many states to tell lines apart: they are stacked in order, along a colour scale."""
    scale = colormaps["viridis"].resampled(len(states))
    rows = np.unique(np.linspace(0, len(occupancy.time) - 1, _TIMES_IN_A_STACK).round().astype(int))
    for axes, strategy in zip(grid, occupancy.strategies, strict=False):
        shares = np.array([strategy.trace[state] for state in states])[:, rows]
        colours = scale(np.arange(len(states)))
        axes.stackplot(
            np.array(occupancy.time)[rows], shares, colors=colours, lw=0, rasterized=True
        )
        axes.set_ylim(0, 1)
        axes.grid(visible=False)
    key = figure.colorbar(
        ScalarMappable(Normalize(-0.5, len(states) - 0.5), scale),
        ax=list(grid),
        aspect=40,
        pad=0.02,
    )
    places, labels = spaced_names(states, length=figure.get_figheight() - 1, room=1.6)
    key.set_ticks(places, labels=labels)


def survival(figure: Figure, curves: Survival, context: ReportContext) -> None:
    keys = _curve_keys(curves)
    titles = [curves.labels.get(key, key) for key in keys]
    grid = _time_panels(figure, titles, curves.time, "Survival")
    lines = {}
    for axes, key in zip(grid, keys, strict=False):
        for strategy in curves.strategies:
            if key in strategy.curves:
                style = Look.of(strategy.name, context).line
                (lines[strategy.name],) = axes.plot(curves.time, strategy.curves[key], **style)
    add_context(figure, left_out(MOST_PANELS, len(keys), "curves"))
    add_legend(figure, [(lines[name], name) for name in context.psa.strategies if name in lines])


def hazards(figure: Figure, curves: Survival, context: ReportContext) -> None:
    """A row for each curve: its survival, and beside it its hazard."""
    keys, width = _curve_keys(curves), figure.get_figwidth()
    shown, time = keys[:_MOST_HAZARDS], np.array(curves.time)
    titles = [wrapped(curves.labels.get(key, key), width / 2 - 0.6, lines=3) for key in shown]
    figure.set_figheight(sum(1.1 + text_height(title) for title in titles) + 0.45)
    grid = figure.subplots(len(shown), 2, sharex=True, squeeze=False)
    lines = {}
    for (left, right), key, title in zip(grid, shown, titles, strict=True):
        for strategy in (each for each in curves.strategies if key in each.curves):
            style = Look.of(strategy.name, context).line
            (lines[strategy.name],) = left.plot(time, strategy.curves[key], **style)
            right.plot(*_mean_hazards(time, np.array(strategy.curves[key])), **style)
        left.set_title(title)
        share_axis(left, "Survival")
        right.set_ylim(0, 1.05 * right.get_ylim()[1])
        numeric_axis(right.yaxis, "Hazard a year", ticks=4)
    for axes in grid[-1]:
        numeric_axis(axes.xaxis, "Time (years)", ticks=6)
    grid[0, 0].set_xlim(time[0], time[-1])
    figure.align_ylabels()
    add_context(figure, left_out(_MOST_HAZARDS, len(keys), "curves"))
    add_legend(figure, [(lines[name], name) for name in context.psa.strategies if name in lines])


def _mean_hazards(time: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """The middle of each period, and its mean hazard: NaN once next to nobody survives.

    The periods are longer than a short cycle, or each Kaplan–Meier step would be a spike.
    """
    stride = max((len(time) - 1) // _HAZARD_PERIODS, 1)
    time, survival = time[::stride], survival[::stride]
    logs = np.log(np.where(survival > _FEWEST_SURVIVORS, survival, np.nan))
    return (time[1:] + time[:-1]) / 2, -np.diff(logs) / np.diff(time)


def _curve_keys(curves: Survival) -> list[str]:
    return list(dict.fromkeys(key for strategy in curves.strategies for key in strategy.curves))


def _time_panels(
    figure: Figure, titles: Sequence[str], time: Sequence[float], label: str
) -> list[Axes]:
    grid = panels(figure, titles, "Time (years)", label)
    grid[0].set_xlim(time[0], time[-1])
    share_axis(grid[0], "")
    return grid
