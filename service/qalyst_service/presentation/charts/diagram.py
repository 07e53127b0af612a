"""The state diagram: boxes and arrows for a few states, and a grid of moves for many."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch
from matplotlib.path import Path

from qalyst_engine.records import Floats
from qalyst_service.presentation.charts.layout import (
    add_legend,
    inch_axes,
    spaced_names,
    text_height,
    text_width,
    wrapped,
)
from qalyst_service.presentation.charts.palette import LIGHT_NEUTRAL, NEUTRAL
from qalyst_service.presentation.context import ReportContext

if TYPE_CHECKING:
    from qalyst_engine.loading import Model

_MOST_BOXES = 8
_BOX = "#f1f5fa"
_ARROW: dict[str, Any] = {
    "arrowstyle": "-|>",
    "mutation_scale": 11,
    "color": NEUTRAL,
    "linewidth": 0.9,
}
_ROUNDED = "round,pad=0,rounding_size=0.12"
_LOOP_HEIGHT = 0.45


def states(figure: Figure, model: Model, context: ReportContext) -> None:
    place = {state: index for index, state in enumerate(model.states)}
    moves = {(place[origin], place[target]) for origin, target in model.links}
    draw = _boxes_and_arrows if len(place) <= _MOST_BOXES else _grid_of_moves
    draw(figure, list(place), moves)


def _centres(halves: Floats, width: float) -> Floats:
    """Clockwise on an ellipse, so that no arrow crosses a third box, with the last at the foot."""
    count, (half_width, half_height) = len(halves), halves.max(axis=0)
    last = 0 if count == 2 else -np.pi / 2
    angles = last - 2 * np.pi * np.arange(1, count + 1) / count
    x, y = np.cos(angles).round(9), np.sin(angles).round(9)
    across = min(width / 2 - half_width - 0.15, 0.7 + 0.25 * count + half_width / 2)
    down = 0.35 + count * (0.08 + half_height / 3)
    return np.column_stack([across * x / (np.abs(x).max() or 1), down * y])


def _boxes_and_arrows(figure: Figure, names: list[str], moves: set[tuple[int, int]]) -> None:
    """All lengths are in inches."""
    page = figure.get_figwidth()
    room = min(1.5 if len(names) <= 4 else 1.1, page / 4)
    labels = [wrapped(name, room, lines=8) for name in names]
    width = max(*map(text_width, labels), 0.6)
    halves = np.array([(width, text_height(label)) for label in labels]) / 2 + 0.13
    centres = _centres(halves, page)
    bottom = (centres - halves)[:, 1].min() - _LOOP_HEIGHT
    top = (centres + halves)[:, 1].max() + _LOOP_HEIGHT
    axes = inch_axes(figure, top - bottom)
    axes.set(xlim=(-page / 2, page / 2), ylim=(bottom, top))
    leavers = {origin for origin, target in moves if origin != target}
    boxes = []
    for state, (centre, half, label) in enumerate(zip(centres, halves, labels, strict=True)):
        fill = _BOX if state in leavers else LIGHT_NEUTRAL
        box = FancyBboxPatch(
            centre - half, 2 * half[0], 2 * half[1], _ROUNDED, fc=fill, ec=NEUTRAL, lw=0.9
        )
        boxes.append(axes.add_patch(box))
        axes.text(centre[0], centre[1], label, ha="center", va="center")
    for origin, target in sorted(moves):
        if origin == target:
            _loop(axes, centres[origin], halves[origin])
            continue
        bend = -0.13 if (target, origin) in moves else 0
        arrow = FancyArrowPatch(
            centres[origin],
            centres[target],
            patchA=boxes[origin],
            patchB=boxes[target],
            connectionstyle=f"arc3,rad={bend}",
            **_ARROW,
        )
        axes.add_patch(arrow)


def _loop(axes: Axes, centre: Floats, half: Floats) -> None:
    """Staying in a state: on the box's outer corner, where no other arrow passes."""
    side, outward = np.sign(centre[0]), np.sign(centre[1]) or 1.0
    foot = centre + np.array([side * (half[0] - 0.27), outward * (half[1] + 0.02)])
    curve = np.array([(-0.1, 0), (-0.3, _LOOP_HEIGHT), (0.3, _LOOP_HEIGHT), (0.1, 0)])
    path = Path(foot + curve * (1, outward), [Path.MOVETO, *[Path.CURVE4] * 3])
    axes.add_patch(FancyArrowPatch(path=path, **_ARROW))


def _grid_of_moves(figure: Figure, names: list[str], moves: set[tuple[int, int]]) -> None:
    axes = figure.subplots()
    room = max(text_width(wrapped(name, 1.6)) for name in names)
    side = min(max(figure.get_figwidth() - room - 0.7, 1), 0.3 * len(names))
    places, labels = spaced_names(names, length=side, room=1.6)
    figure.set_figheight(side + room + 0.6)
    grid = np.full((len(names), len(names)), np.nan)
    for origin, target in moves:
        grid[origin, target] = origin != target
    colours = ListedColormap([LIGHT_NEUTRAL, NEUTRAL])
    axes.imshow(grid, cmap=colours, vmin=0, vmax=1, interpolation="none", zorder=3)
    axes.set_xticks(places, labels, rotation=90)
    axes.set_yticks(places, labels)
    axes.set(xlabel="To", ylabel="From")
    axes.xaxis.set_label_position("top")
    axes.xaxis.tick_top()
    axes.spines[:].set_visible(True)
    add_legend(figure, [(Patch(color=NEUTRAL), "Moving"), (Patch(color=LIGHT_NEUTRAL), "Staying")])
