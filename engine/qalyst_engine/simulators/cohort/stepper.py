"""How a cohort moves between its states, as each type of cohort model must provide it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Move
from qalyst_engine.errors import Problem
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import OCCUPANCY, STATE_TIME, Node
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.windows import Site, Window

NARROW = 128
"""For fewer samples than this, a call to NumPy costs more than its arithmetic."""

Flow = tuple[int | None, int | None]
"""From and to; None stands for all other states."""


class Shape(NamedTuple):
    """What is known of a stepper before it runs."""

    nodes: Sequence[Node]
    tunnels: Sequence[int]
    flows: Callable[[Move], Sequence[Flow]]
    steps: int
    """NumPy calls in a cycle."""
    values: int
    """Arithmetic steps in a cycle, for one sample."""


class StepperContext(NamedTuple):
    model: CompiledModel
    strategy: str
    """The first cohort that takes this stepper, as messages name it."""
    block: Block


class Charge(NamedTuple):
    """What one person is paid in a window's cycles, for being in a state or for making a move."""

    factor: Node
    schedule: Floats
    """The counting weight times the discount factor."""
    window: Window
    side: int
    site: Site

    def frame(self, positions: int) -> Frame:
        return self.window.frame(positions, self.side if self.factor.varies & OCCUPANCY else None)

    def discounted(self, positions: int) -> Floats:
        """The factor times the schedule, checked: (cycles, state times, samples)."""
        if self.factor.value == 1:
            return self.schedule
        frame = self.frame(positions)
        amounts = self.schedule * frame(self.factor)
        if not self.schedule.all():  # A row that is not counted may hold any value.
            amounts = np.where(self.schedule == 0, 0, amounts)
        self.site.check(amounts, self.factor, frame, self.window.start)
        return np.asarray(amounts)


class Stepper(ABC):
    rows: Floats
    """The share in each state in the last window: (states, cycles + 1, samples). Before the first
    window, it holds the starting row alone."""

    def __init__(self, context: StepperContext, dynamics: Any, first: Window) -> None:
        self.model, self.strategy, self.block = context

    @staticmethod
    @abstractmethod
    def shape(model: CompiledModel, dynamics: Any) -> Shape: ...

    @abstractmethod
    def advance(self, window: Window) -> None: ...

    @abstractmethod
    def flow(self, flow: Flow, by_state_time: bool) -> Floats:
        """The share that makes a move in each cycle: (cycles, state times, samples)."""

    def occupancy(self, state: int, side: int, by_state_time: bool = False) -> Floats:
        """The share in a state in each cycle's start or end row: (cycles, state times, samples)."""
        return self.rows[state, side : self.rows.shape[1] - 1 + side, None]

    def paid(self, source: int | Flow, charge: Charge) -> Floats:
        """What those in a state, or making a move, are paid: a new array of (cycles, samples)."""
        timed = bool(charge.factor.varies & STATE_TIME)
        if isinstance(source, int):
            people = self.occupancy(source, charge.side, timed)
        else:
            people = self.flow(source, timed)
        amounts = people * charge.discounted(people.shape[1])
        return amounts[:, 0] if people.shape[1] == 1 else amounts.sum(axis=1)

    def totals(self, first_row: int, weights: Floats | None) -> Floats:
        """The last window's rows, summed over the counted samples: (states, rows)."""
        return self.block.total(self.rows[:, first_row:], weights)

    def notes(self) -> Floats:
        """Sums over the counted samples, for `warnings`."""
        return np.empty(0)

    @staticmethod
    def warnings(model: CompiledModel, notes: Floats, samples: int | None) -> list[Problem]:
        return []
