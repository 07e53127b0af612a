"""A tunnel that cannot be convolved, between others that are: it is stepped for all cycles at once.

Those at a position are those at the one before, a row earlier, times their chance of staying.
Tables here have the axes (position, sample, cycle).
"""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.formulas.graph import Value
from qalyst_engine.model_types.markov.convolution.series import Rounded, accumulated
from qalyst_engine.model_types.markov.convolution.stays import Entries, Paid, check_each_cycle
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.cohort.stepper import Charge
from qalyst_engine.simulators.row_checks import TOLERANCE, RowChecker
from qalyst_engine.simulators.windows import START, Window


class SteppedStay:
    """A state's row, checked, as a table for each cell."""

    def __init__(self, layout: Layout, state: int, window: Window, checker: RowChecker) -> None:
        self.layout, self.state, self.cycles = layout, state, window.length
        reached = self.reached(START)
        frame, unsure = window.frame(reached.shape[1]), np.zeros(checker.block.width, dtype=bool)
        self.cells = {to: self.table(frame(node)) for to, node in layout.cells[state].items()}
        for node in layout.margins(state):
            unsure |= ((frame(node) >= -TOLERANCE) < reached).any(axis=(0, 1))
        # A position that nobody reaches may hold any value, and no chance is above 1.
        self.highest = {to: np.fmin(_highest(table), 1) for to, table in self.cells.items()}
        """For each cell, its largest value in each cycle."""
        self.doubtful = check_each_cycle(layout, state, window, checker, unsure)

    def occupants(self, entries: Entries) -> "SteppedOccupants":
        return SteppedOccupants(self, entries)

    def reached(self, side: int) -> Bools:
        """Whether anyone can be at each position in each cycle's row, in the axes of a frame."""
        rows = np.arange(self.cycles)[:, None, None] + side
        positions = np.arange(self.layout.positions(self.state, self.cycles - 1 + side))[:, None]
        return np.asarray(rows >= self.layout.entered[self.state] + positions)

    def table(self, value: Value) -> Floats:
        turned = np.moveaxis(np.array(value, ndmin=3, copy=None), 0, -1).copy()
        positions = self.layout.lengths[self.state] if len(turned) == 1 else len(turned)
        return np.broadcast_to(turned, (positions, turned.shape[1], self.cycles))


class SteppedOccupants:
    """Those in a state at each row, and those who leave in each cycle, given those who enter."""

    def __init__(self, stay: SteppedStay, entries: Entries) -> None:
        self.stay, (self.entries, self.error) = stay, entries
        occupancy = np.zeros_like(self.entries)
        flows = {to: np.zeros_like(self.entries[:, 1:]) for to in stay.cells if to != stay.state}
        for position, first, people in self._by_position():
            occupancy[:, first:] += people
            for to, flow in flows.items() if first < stay.cycles else ():
                flow[:, first:] += people[:, :-1] * stay.cells[to][position, :, first:]
        self.occupancy = Rounded(np.maximum(occupancy, 0), self.error)
        self.flows = {
            to: Rounded(np.maximum(flow, 0), self.error * stay.highest[to])
            for to, flow in flows.items()
        }
        self.astray = {
            to: self.error * np.minimum(stay.highest[to].sum(axis=1, keepdims=True), 1)
            for to in flows
        }

    def flow(self, to: int) -> Rounded:
        if to in self.flows:
            return self.flows[to]
        return Rounded(self._counted(START, self.stay.cells[to]), self.error)

    def paid(self, to: int | None, charge: Charge) -> Paid:
        """For being in the state, or for a move, by a factor that reads `state_time`."""
        side = charge.side if to is None else START
        reached = self.stay.reached(side)
        frame = charge.frame(reached.shape[1])
        counted = reached & (charge.schedule != 0)
        amounts = np.where(counted, charge.schedule * frame(charge.factor), 0)
        charge.site.check(amounts, charge.factor, frame)
        table, moving = self.stay.table(amounts), () if to is None else (self.stay.cells[to],)
        most = _highest(table) * (1 if to is None else self.stay.highest[to])
        return Paid(
            self._counted(side, table, *moving).T.copy(), self.error[:, 0] * most.sum(axis=1)
        )

    def _counted(self, side: int, *tables: Floats) -> Floats:
        """Those in each cycle's start or end row, each times the tables: (samples, cycles)."""
        cycles, total = self.stay.cycles, np.zeros_like(self.entries[:, 1:])
        for position, first, people in self._by_position():
            if (cycle := max(first - side, 0)) < cycles:
                term = people[:, cycle + side - first : cycles + side - first]
                for table in tables:
                    term = term * table[position, :, cycle:]
                total[:, cycle:] += term
        return total

    def _by_position(self) -> Iterator[tuple[int, int, Floats]]:
        """Each position, the first row in which it can be reached, and its people from then on."""
        stay, layout = self.stay, self.stay.layout
        staying, entered = stay.cells[stay.state], layout.entered[stay.state]
        people = self.entries[:, entered:]
        for position in range(layout.positions(stay.state, stay.cycles)):
            first = entered + position
            if position:
                people = people[:, :-1] * staying[position - 1, :, first - 1 :]
            if position == layout.lengths[stay.state] - 1 and first < stay.cycles:
                people = accumulated(people, staying[position, :, first:])
            yield position, first, people


def _highest(table: Floats) -> Floats:
    """The largest size at any position: (samples, cycles)."""
    return np.asarray(np.maximum(table.max(axis=0, initial=0), -table.min(axis=0, initial=0)))
