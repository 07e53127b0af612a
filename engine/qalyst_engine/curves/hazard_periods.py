"""Cuts continuous time into periods, within each of which a changing hazard is nearly steady.

A period is cut where the hazard steps or bends, and then halved while its arguments change too
much within it. Each sample or patient is a column of inputs, and has periods of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qalyst_engine.curves.cycles import Rise
from qalyst_engine.curves.solving import placeholders
from qalyst_engine.curves.turns import turns
from qalyst_engine.formulas.composing import PLACEHOLDER, substituted
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import ADD, Graph, Node, Value, walk
from qalyst_engine.records import Bools, Floats, Ints

_MOMENT = 1e-6
"""In years. A period's ends are read this far inside it, clear of a step that bounds it."""
_SHORTEST = 4 * _MOMENT
_TOLERANCE = 3e-4
"""How far two ways of summing a period's hazard may differ, as a share of it."""
_MOST_CHANGE = 0.02
_NEGLIGIBLE = 1e-8
_PERIODS_AT_ONCE = 16_384


class Step:
    """The hazard gained from a start to an end, under the arguments that hold at one moment."""

    def __init__(self, graph: Graph, rise: Rise, clocks: dict[Node, Node]) -> None:
        """`clocks` gives `time` and `cycle` as formulas of `moment`."""
        at = moment(graph)
        self.node = substituted(graph, rise(*placeholders(graph)), clocks)
        # The hazard itself is the rise over an instant. Its turns include those of a floor.
        instant = rise(at, graph.apply(ADD, at, graph.constant(_MOMENT / 2)))
        self.turns = turns(graph, substituted(graph, instant, clocks))
        self._blanks = [each.leaf for each in (*placeholders(graph), at)]
        roots = [self.node, *(turn.node for turn in self.turns)]
        read = (part for x in walk(roots) if x.varies & PLACEHOLDER for part in x.arguments)
        self.inputs = tuple(
            part
            for part in dict.fromkeys([self.node, *read])
            if not part.varies & PLACEHOLDER and part.value is None
        )
        self._schedule = Schedule([self.node, *self.inputs])
        self._turns_schedule = Schedule([*roots[1:], *self.inputs])

    def frame(self, inputs: Sequence[Value], start: Value, end: Value, at: Value) -> Frame:
        leaves = dict(zip(self._blanks, (start, end, at), strict=True))
        return Frame(leaves, dict(zip(self.inputs, inputs, strict=True)).get, self._schedule)

    def over(self, inputs: Sequence[Value], start: Floats, end: Floats, at: Value = None) -> Floats:
        """Unless `at` is given, the arguments are those of the middle."""
        frame = self.frame(inputs, start, end, (start + end) / 2 if at is None else at)
        return np.broadcast_to(frame(self.node), start.shape)

    def turn_within(self, inputs: Sequence[Value], start: Floats, end: Floats) -> Floats:
        """A time at which it turns, or else NaN. It is exact where that turn is linear in time."""
        ends, given = (start + _MOMENT, end - _MOMENT), dict(zip(self.inputs, inputs, strict=True))
        first, last = (Frame({self._blanks[2]: x}, given.get, self._turns_schedule) for x in ends)
        shares = np.full(len(start), np.nan)
        for turn in self.turns:
            own = turn.share(first(turn.node), last(turn.node))
            shares = np.where(np.isnan(shares), own, shares)
        return np.asarray(ends[0] + shares * (ends[1] - ends[0]))

    def is_rough(self, inputs: Sequence[Value], start: Floats, end: Floats, rise: Floats) -> Bools:
        """Whether the arguments at the two ends tell another story than those of the middle."""
        middle = (start + end) / 2
        early = self.over(inputs, start, middle, start + _MOMENT)
        late = self.over(inputs, middle, end, end - _MOMENT)
        change = early - self.over(inputs, start, middle, middle)
        size = np.abs(rise)
        return np.asarray(
            (np.abs(early + late - rise) > _TOLERANCE * size + _NEGLIGIBLE)
            | (np.abs(change) > _MOST_CHANGE * size + _NEGLIGIBLE)
        )


def moment(graph: Graph) -> Node:
    """The time at which a step's arguments are read."""
    return graph.leaf("<moment>", PLACEHOLDER)


class HazardPeriods(NamedTuple):
    """Each has the axes (column, period), and is padded with periods of no length."""

    bounds: Floats
    sums: Floats
    """The cumulative hazard at each bound."""


def hazard_periods(step: Step, inputs: Floats, grid: Floats, most_parts: int) -> HazardPeriods:
    """`inputs` is (inputs, columns). No cell of the grid gets much more than `most_parts`."""
    columns, cells = inputs.shape[1], len(grid) - 1
    every = np.arange(columns * cells)
    chunks = np.split(every, range(_PERIODS_AT_ONCE, len(every), _PERIODS_AT_ONCE))
    found = [_cut(step, inputs, grid, chunk, most_parts) for chunk in chunks]
    cell, start, rise = map(np.concatenate, zip(*found, strict=True))
    counts = np.bincount(cell // cells, minlength=columns)
    held = np.arange(counts.max() + 1) < counts[:, None]
    bounds, sums = np.full(held.shape, grid[-1]), np.zeros(held.shape)
    bounds[held], sums[:, 1:][held[:, :-1]] = start, rise
    return HazardPeriods(bounds, np.cumsum(sums, axis=1, out=sums))


def _cut(
    step: Step, inputs: Floats, grid: Floats, cells: Ints, most_parts: int
) -> tuple[Ints, Floats, Floats]:
    """The periods of some cells, numbered column by column: their cells, starts and rises."""
    cell, size = cells, len(grid) - 1
    start, end = grid[cell % size], grid[cell % size + 1]
    parts = np.ones(len(cells), np.int64)
    done: list[tuple[Ints, Floats, Floats]] = []
    while len(cell):
        own = inputs[:, cell // size]
        may_cut = (end - start > _SHORTEST) & (parts[cell - cells[0]] < most_parts)
        cuts = np.where(may_cut, step.turn_within(list(own), start, end), np.nan)
        if len(done) % 4 == 3:  # Halving now and then closes in on a turn that is far from linear.
            cuts = np.where(np.isnan(cuts), np.nan, (start + end) / 2)
        smooth = np.flatnonzero(np.isnan(cuts))
        span = list(own[:, smooth]), start[smooth], end[smooth]
        rise = step.over(*span)
        rough = step.is_rough(*span, rise) & may_cut[smooth]
        cuts[smooth[rough]] = (span[1] + span[2])[rough] / 2
        done.append((cell[smooth[~rough]], span[1][~rough], rise[~rough]))
        cut = np.flatnonzero(~np.isnan(cuts))
        np.add.at(parts, cell[cut] - cells[0], 1)
        cell = np.tile(cell[cut], 2)
        start, end = np.append(start[cut], cuts[cut]), np.append(cuts[cut], end[cut])
    cell, start, rise = map(np.concatenate, zip(*done, strict=True))
    order = np.lexsort((start, cell))
    return cell[order], start[order], rise[order]
