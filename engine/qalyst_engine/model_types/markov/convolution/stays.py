"""One state, for all cycles at once: how long people stay, and where they go."""

from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from qalyst_engine.formulas.graph import CLOCK, Node, Value
from qalyst_engine.model_types.markov.convolution.separation import separated
from qalyst_engine.model_types.markov.convolution.series import (
    Profiles,
    Rounded,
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


class Entries(NamedTuple):
    """Those who enter a state, at each row."""

    values: Floats
    astray: Floats
    """The most that their errors add up to, over all rows: (samples, 1)."""


class Paid(NamedTuple):
    amounts: Floats
    """Shape (cycles, samples)."""
    error: Floats
    """The most by which each sample's total is off."""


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

    def occupants(self, entries: Entries) -> "Occupants":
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

    @cached_property
    def shares(self) -> dict[int, Floats]:
        """For each exit, the most that an entrant's chance of taking it can be."""

        def most(term: Term) -> Floats:
            highest = np.abs(term.by_cycle).max(axis=1, keepdims=True)
            return np.asarray(highest * np.abs(self.profile(term.by_position)).sum(axis=1)[:, None])

        return {to: np.minimum(sum(map(most, terms)), 1) for to, terms in self.exits.items()}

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
    """Those in a state at each row, and those who leave in each cycle, given those who enter.

    An error comes from this state's own transforms, or from entrants who should not be there.
    """

    def __init__(self, stay: Stay, entries: Entries) -> None:
        self.stay, self.entries = stay, entries
        if stay.profiles:
            sums, noise = present(entries.values, stay.profiles, stay.decay)
            errors = noise + entries.astray * stay.profiles.highest
        else:
            sums, errors = accumulated(entries.values, stay.decay)[None], entries.astray[None]
            noise = np.zeros_like(errors)
        self.occupancy = Rounded(np.maximum(sums[0], 0, out=sums[0]), errors[0])
        self.flows: dict[int, Rounded] = {}
        self.astray: dict[int, Floats] = {}
        """For each exit, the most that the errors in its flow add up to."""
        numbers = count(1)
        for to, terms in stay.exits.items():
            used = [(u, 0 if v is None else next(numbers)) for u, v in terms]
            moved = np.maximum(sum(u * sums[at, :, :-1] for u, at in used), 0)
            self.flows[to] = Rounded(moved, np.asarray(sum(abs(u) * errors[at] for u, at in used)))
            own = sum(abs(u).mean(axis=1, keepdims=True) * noise[at] for u, at in used)
            self.astray[to] = own * stay.cycles + entries.astray * stay.shares[to]

    def weighted(self, *factors: Floats | None) -> Rounded:
        """The occupancy, with each position counted by the product of these factors."""
        given = [each for each in factors if each is not None]
        if not given:
            return self.occupancy
        profiles = Profiles(self.stay.profile(np.prod(np.broadcast_arrays(*given), axis=0))[None])
        sums, noise = present(self.entries.values, profiles, self.stay.decay)
        return Rounded(sums[0], noise[0] + self.entries.astray * profiles.highest[0])

    def flow(self, to: int, by_position: Floats | None = None) -> Rounded:
        """Those who make a move in each cycle, with each position counted by a factor."""
        if by_position is None and to in self.flows:
            return self.flows[to]
        moved, error = np.zeros_like(self.entries.values[:, 1:]), np.zeros((1, 1))
        for u, v in self.stay.cells.get(to, ()):
            people = self.weighted(v, by_position)
            moved, error = moved + u * people.values[:, :-1], error + abs(u) * people.error
        return Rounded(moved, error)

    def paid(self, to: int | None, charge: Charge) -> Paid:
        """For being in the state, or for a move, by a factor that reads `state_time`."""
        layout, state, cycles = self.stay.layout, self.stay.state, self.stay.cycles
        side = charge.side if to is None else START
        first_cycle, positions = (
            layout.entered[state] - side,
            layout.positions(state, cycles - 1 + side),
        )
        schedule = charge.schedule.copy()
        schedule[: max(0, first_cycle)] = 0  # Nobody is there yet, so any value will do.
        frame, samples = charge.frame(positions), len(self.entries.values)
        amounts, error = np.zeros((cycles, samples)), np.zeros(samples)
        terms = separated(layout.model.graph, charge.factor)
        assert terms is not None
        for by_cycle, by_position in terms if positions and schedule.any() else ():
            charge.site.check(frame(by_position), by_position, frame, 0, first_cycle)
            weights = self.stay.by_position(frame(by_position), side)
            people = self.weighted(weights) if to is None else self.flow(to, weights)
            own = charged(people, charge._replace(factor=by_cycle, schedule=schedule))
            amounts, error = amounts + own.amounts, error + own.error
        return Paid(amounts, error)


def charged(people: Rounded, charge: Charge) -> Paid:
    """What people are paid, given at each row or else as those who move in each cycle."""
    each, cycles = charge.discounted(1), charge.window.length
    side = charge.side if people.values.shape[1] > cycles else START
    amounts = (people.values.T[side : cycles + side, None] * each)[:, 0]
    sizes = np.abs(each[:, 0])
    if people.error.shape[1] == 1:
        return Paid(amounts, people.error[:, 0] * sizes.sum(axis=0))
    return Paid(amounts, np.einsum("bt,tb->b", people.error, sizes))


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


def _turned(value: Value) -> Floats:
    """From a frame's axes, of which cycle or position has length 1, to (samples, the other)."""
    array = np.array(value, ndmin=3, copy=None)
    return np.ascontiguousarray(array.reshape(-1, array.shape[2]).T)
