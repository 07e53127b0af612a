"""Charts of cost against effect."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qalyst_engine.analysis.decision.results import Plane, PlaneCloud, StrategyResult, Summary
from qalyst_service.presentation.charts.canvas import GREY, INK
from qalyst_service.presentation.charts.layout import (
    Legend,
    add_context,
    add_legend,
    grow,
    numeric_axis,
    zero_line,
)
from qalyst_service.presentation.charts.palette import Look
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import Units
from qalyst_service.presentation.sentences import icer_error

_COST_EFFECTIVE = "#eef3f0"
_CONTOURS: dict[float, Literal["solid", "dashed"]] = {0.5: "solid", 0.95: "dashed"}
"""The share of samples that each contour holds, and its dashes."""
_FEWEST_FOR_CONTOURS = 50


def plane(figure: Figure, points: Plane, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    grow(figure, 0.3)
    shown = len(points.sample)
    opacity = float(np.clip(12 / np.sqrt(shown), 0.3, 0.8))
    legend: Legend = []
    for cloud in points.comparisons:
        look = Look.of(cloud.name, context)
        dots = cloud.incremental_effect, cloud.incremental_cost
        axes.plot(*dots, ".", color=look.colour, markersize=4, markeredgewidth=0, alpha=opacity)
        mean = cloud.mean_incremental_effect, cloud.mean_incremental_cost
        (marker,) = axes.plot(*mean, **look.point, markersize=7, markeredgecolor=INK, zorder=4)
        legend.append((marker, cloud.name))
    zero_line(axes)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=1.5)
    axes.update_datalim([(0, 0)])
    axes.margins(0.05, 0.1)
    legend += _threshold(axes, context.threshold, units)
    outlined = [c for c in points.comparisons if context.contours and _outline(axes, c, context)]
    if outlined:
        legend += [
            (Line2D([], [], color=GREY, linewidth=1, linestyle=dashes), f"{share:.0%} of samples")
            for share, dashes in _CONTOURS.items()
        ]
    numeric_axis(axes.xaxis, units.gain_label)
    numeric_axis(axes.yaxis, units.money_label("Incremental cost"))
    add_context(
        figure,
        f"Compared with {points.comparator}.",
        f"A random {shown:,} of {points.samples:,} samples are shown." * (shown < points.samples),
        "The samples are too few, or too nearly in line, for contours."
        * (context.contours and not outlined),
    )
    add_legend(figure, legend)


def _threshold(axes: Axes, wtp: float, units: Units) -> Legend:
    """The threshold's line and the region below it, in the view that the samples have set."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=(left, right), ylim=(bottom, top))
    # The line is cut at the view's edges, since renderers stumble on far-off points.
    x = np.array([left, right])
    if wtp:
        x = np.clip(np.array([bottom, top]) / wtp, left, right)
    y = wtp * x
    axes.fill([*x, right, right, x[0]], [*y, y[1], bottom, bottom], _COST_EFFECTIVE, lw=0, zorder=0)
    (line,) = axes.plot(x, y, color=INK, linewidth=1, linestyle=(0, (5, 2)), zorder=3)
    region = Patch(facecolor=_COST_EFFECTIVE, edgecolor=GREY, linewidth=0.4)
    return [(line, f"Threshold: {units.threshold(wtp)}"), (region, "Cost-effective")]


def _outline(axes: Axes, cloud: PlaneCloud, context: ReportContext) -> bool:
    """Draw a cloud's highest-density regions, if it has enough spread to have any."""
    from scipy.stats import gaussian_kde

    dots = np.array([cloud.incremental_effect, cloud.incremental_cost])
    centre, spread = dots.mean(axis=1, keepdims=True), dots.std(axis=1, keepdims=True)
    if dots.shape[1] < _FEWEST_FOR_CONTOURS or np.any(spread <= 1e-9 * np.abs(centre)):
        return False
    correlation = np.corrcoef(dots)
    if abs(correlation[0, 1]) > 1 - 1e-9:
        return False
    # The grid is laid along the cloud's own axes, so that a thin, slanting one is still smooth.
    shape = spread * np.linalg.cholesky(correlation)
    rounded = np.linalg.solve(shape, dots - centre)
    density = gaussian_kde(rounded)
    low, high = np.quantile(rounded, [0.002, 0.998], axis=1)
    grid = np.array(np.meshgrid(*np.linspace(low - 0.5, high + 0.5, 60).T)).reshape(2, -1)
    heights = density(grid).reshape(60, 60)
    x, y = (shape @ grid + centre).reshape(2, 60, 60)
    at_dots, colour = density(rounded), Look.of(cloud.name, context).colour
    darker = tuple(0.7 * channel for channel in to_rgb(colour))
    for share, dashes in _CONTOURS.items():
        level = np.quantile(at_dots, 1 - share)
        axes.contour(x, y, heights, [level], colors=[darker], linewidths=1, linestyles=dashes)
    return True


def frontier(figure: Figure, summary: Summary, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    by_cost = sorted(summary.strategies, key=lambda strategy: strategy.cost.mean)
    legend: Legend = []
    for strategy in by_cost:
        look, efficient = Look.of(strategy.name, context), strategy.status == "frontier"
        (marker,) = axes.plot(
            strategy.effect.mean,
            strategy.cost.mean,
            **look.point,
            markersize=7,
            markeredgewidth=1.3,
            markerfacecolor=look.colour if efficient else "none",
            zorder=3,
        )
        legend.append((marker, strategy.name + _standing(strategy, units)))
    steps = [(s.effect.mean, s.cost.mean) for s in by_cost if s.status == "frontier"]
    if len(steps) > 1:
        (line,) = axes.plot(*np.transpose(steps), color=INK, linewidth=1)
        legend.append((line, "Efficiency frontier"))
    axes.margins(0.08)
    kind = "Mean" if summary.contents == "totals" else "Incremental"
    effect = units.effect_label(f"{kind} effect")
    if units.averts:  # So that better is to the right, as in every other plane.
        axes.invert_xaxis()
        effect += ": more is averted to the right"
    numeric_axis(axes.xaxis, effect, room=figure.get_figwidth() - 1)
    numeric_axis(axes.yaxis, units.money_label(f"{kind} cost"))
    add_legend(figure, legend)


def _standing(strategy: StrategyResult, units: Units) -> str:
    if strategy.status != "frontier":
        return f" ({strategy.status.replace('_', ' ')})"
    if strategy.icer is None:
        return ""
    icer = units.money(strategy.icer, icer_error(strategy.icer, strategy.icer_interval))
    return f" (ICER {icer} {units.per})"
