"""One state, for all cycles at once: how long people stay, and where they go."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qalyst_engine.formulas.graph import CLOCK, Node, Value
from qalyst_engine.model_types.markov.convolution.separation import separated
from qalyst_engine.model_types.markov.convolution.series import (
    Profiles,
    accumulated,
    present,
    products,
)
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.cohort.stepper import Charge
from qalyst_engine.simulators.row_checks import TOLERANCE, RowChecker
from qalyst_engine.simulators.windows import START, Window

_ROUNDING = 1e-13


class Term(NamedTuple):
    """A product. Each factor has samples on its first axis, unless all samples have the same."""

    by_cycle: Floats
    by_position: Floats | None


class Stay:
    """A state's row, checked, as sums of terms. The chance of staying is one product.

    Its factor by cycle is `decay`, and `survival` is the running product of its factor by
    position. Either is None where it is 1.
    """

    def __init__(self, layout: Layout, state: int, window: Window, checker: RowChecker) -> None:
        self.layout, self.state, self.window, self.cycles = layout, state, window, window.length
        self.row = layout.chain.transitions[state]
        self.doubtful: Bools = np.zeros(checker.block.width, dtype=bool)
        """Samples that this form does not fit, and that must be stepped."""
        self.decay: Floats | None = None
        self.survival: Floats | None = None
        self.cells: dict[int, list[Term]] = {}
        positions = layout.positions(state, self.cycles - 1)
        if positions and state in layout.tunnels and self.row.total.varies & CLOCK:
            self._read_changing_row(checker)
        elif positions:
            self._read_row(checker, positions)
        self.exits = {to: terms for to, terms in self.cells.items() if to != state}

    def occupants(self, entries: Floats) -> "Occupants":
        return Occupants(self, entries)

    def by_position(self, value: Value, side: int = START) -> Floats:
        """A frame's value for each length of stay, and 0 for those too long for anyone."""
        values = _turned(value)
        reach = max(0, self.cycles + side - self.layout.entered[self.state])
        spread = np.zeros((len(values), self.cycles + 1))
        spread[:, :reach] = values[:, -1:]  # The last position holds all who have stayed longer.
        spread[:, : min(reach, values.shape[1])] = values[:, :reach]
        return spread

    def profile(self, by_position: Floats | None) -> Floats:
        """What one entrant counts for at each later row, before any decay."""
        survival = np.ones((1, self.cycles + 1)) if self.survival is None else self.survival
        return survival if by_position is None else survival * by_position

    @cached_property
    def profiles(self) -> Profiles | None:
        """For occupancy, and then for each of the exits' terms that differs by position."""
        factors = [v for terms in self.exits.values() for _, v in terms if v is not None]
        if self.survival is None and not factors:
            return None
        return Profiles(np.stack(np.broadcast_arrays(*map(self.profile, [None, *factors]))))

    def _read_row(self, checker: RowChecker, positions: int) -> None:
        values = checker.cells(self.row, self.window.frame(positions), self.state, self.window)
        cells = dict(zip(self.layout.cells[self.state], values, strict=True))
        for to, value in cells.items():
            timed = self.layout.sums_positions(self.state, to)
            term = (
                Term(np.ones((1, 1)), self.by_position(value))
                if timed
                else Term(_turned(value), None)
            )
            self.cells[to] = [term]
        staying = cells.get(self.state, 0.0)
        if self.state in self.layout.tunnels:
            self.survival = products(self.by_position(staying)[:, :-1])
        elif self.layout.cells[self.state] != {self.state: self.layout.model.graph.one}:
            self.decay = self._every_cycle(_turned(staying))

    def _read_changing_row(self, checker: RowChecker) -> None:
        cells = self.layout.cells[self.state]
        self.cells = {to: self._terms(node) for to, node in cells.items()}
        # The chance of staying has rank one: stay[cycle, state_time] = a[cycle] * b[state_time].
        # So its row means are proportional to a, and its column means to b.
        reach = self.cycles - self.layout.entered[self.state]
        staying = [
            (u, self.by_position(1.0) if v is None else v) for u, v in self.cells[self.state]
        ]
        by_cycle = np.asarray(sum(u * v[:, :reach].mean(axis=1, keepdims=True) for u, v in staying))
        by_position = np.asarray(sum(v * u.mean(axis=1, keepdims=True) for u, v in staying))
        highest = by_cycle.max(axis=1, keepdims=True)
        self.decay = np.where(highest > 0, np.maximum(by_cycle, 0) / highest, 1)
        by_position = by_position / self.decay.mean(axis=1, keepdims=True)
        self.survival = products(np.maximum(by_position[:, :-1], 0))
        lowest = np.minimum(by_cycle.min(axis=1), by_position.min(axis=1))
        self.doubtful |= ~((lowest >= -_ROUNDING) & (by_position.max(axis=1) <= 1 + _ROUNDING))

        unsure = self.doubtful.copy()
        for node in self.layout.margins(self.state):
            if node is not cells[self.state]:
                unsure |= ~(self._lower_bound(node, reach) >= -TOLERANCE)
        self.doubtful |= check_each_cycle(self.layout, self.state, self.window, checker, unsure)

    def _terms(self, node: Node) -> list[Term]:
        graph = self.layout.model.graph
        frame = self.window.frame(self.layout.positions(self.state, self.cycles - 1))
        terms = separated(graph, node)
        assert terms is not None
        # A tunnel's row may hold any value before anyone can be in it.
        cycles = np.maximum(np.arange(self.cycles), self.layout.entered[self.state])
        return [
            Term(
                self._every_cycle(_turned(frame(u))).take(cycles, axis=1),
                None if v is graph.one else self.by_position(frame(v)),
            )
            for u, v in terms
        ]

    def _lower_bound(self, node: Node, reach: int) -> Floats:
        """For each sample, a number that no cycle and position falls below."""
        if separated(self.layout.model.graph, node) is None:
            return np.full(1, -np.inf)
        bound = np.zeros((1, 1))
        for u, v in self._terms(node):
            values = np.ones((1, 1)) if v is None else v[:, :reach]
            least, most = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
            bound = bound + np.minimum(u * least, u * most)
        return np.asarray(bound.min(axis=1))

    def _every_cycle(self, by_cycle: Floats) -> Floats:
        return np.broadcast_to(by_cycle, (len(by_cycle), self.cycles))


class Occupants:
    """Those in a state at each row, and those who leave in each cycle, given those who enter."""

    def __init__(self, stay: Stay, entries: Floats) -> None:
        self.stay, self.entries = stay, entries
        if stay.profiles:
            sums = iter(present(entries, stay.profiles, stay.decay))
        else:
            sums = iter([accumulated(entries, stay.decay)])
        self.occupancy = np.maximum(next(sums), 0)
        self.flows: dict[int, Floats] = {}
        for to, terms in stay.exits.items():
            moved = (u * (self.occupancy if v is None else next(sums))[:, :-1] for u, v in terms)
            self.flows[to] = np.maximum(sum(moved), 0)

    def weighted(self, *factors: Floats | None) -> Floats:
        """The occupancy, with each position counted by the product of these factors."""
        given = [each for each in factors if each is not None]
        if not given:
            return np.asarray(self.occupancy)
        profile = self.stay.profile(np.prod(np.broadcast_arrays(*given), axis=0))
        return np.asarray(present(self.entries, Profiles(profile[None]), self.stay.decay)[0])

    def flow(self, to: int, by_position: Floats | None = None) -> Floats:
        """Those who make a move in each cycle, with each position counted by a factor."""
        if by_position is None and to in self.flows:
            return self.flows[to]
        moved = (u * self.weighted(v, by_position)[:, :-1] for u, v in self.stay.cells.get(to, ()))
        return np.asarray(sum(moved, np.zeros_like(self.entries[:, 1:])))

    def paid(self, to: int | None, charge: Charge) -> Floats:
        """For being in the state, or for a move, by a factor that reads `state_time`."""
        layout, state, cycles = self.stay.layout, self.stay.state, self.stay.cycles
        side = charge.side if to is None else START
        first_cycle, positions = (
            layout.entered[state] - side,
            layout.positions(state, cycles - 1 + side),
        )
        schedule = charge.schedule.copy()
        schedule[: max(0, first_cycle)] = 0  # Nobody is there yet, so any value will do.
        frame, amounts = charge.frame(positions), np.zeros((cycles, len(self.entries)))
        terms = separated(layout.model.graph, charge.factor)
        assert terms is not None
        for by_cycle, by_position in terms if positions and schedule.any() else ():
            charge.site.check(frame(by_position), by_position, frame, 0, first_cycle)
            weights = self.stay.by_position(frame(by_position), side)
            if to is None:
                people = counted_rows(self.weighted(weights), side)
            else:
                people = self.flow(to, weights).T[:, None]
            each = charge._replace(factor=by_cycle, schedule=schedule).discounted(1)
            amounts += (people * each)[:, 0]
        return amounts


def check_each_cycle(
    layout: Layout, state: int, window: Window, checker: RowChecker, unsure: Bools
) -> Bools:
    """Check a row as stepping does, until each unsure sample is known to be valid or not.

    Returns those that were rescaled, whose rows are no longer what their formulas say.
    """
    block = checker.block
    for cycle in range(layout.entered[state], window.length):
        if not (unsure & block.counted & ~block.invalid).any():
            break
        one = Window(window.whole, cycle, cycle + 1)
        checker.cells(
            layout.chain.transitions[state], one.frame(layout.positions(state, cycle)), state, one
        )
    return unsure & block.rescaled


def counted_rows(rows: Floats, side: int) -> Floats:
    """From (samples, rows) to the axes of a frame, for each cycle's start or end row."""
    return rows.T[side : rows.shape[1] - 1 + side, None]


def _turned(value: Value) -> Floats:
    """From a frame's axes, of which cycle or position has length 1, to (samples, the other)."""
    array = np.array(value, ndmin=3, copy=None)
    return np.ascontiguousarray(array.reshape(-1, array.shape[2]).T)
