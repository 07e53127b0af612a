"""Steps a cohort through its cycles, and adds up its discounted payoffs."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dynamics import Dynamics
from qalyst_engine.formulas.frame import Schedule
from qalyst_engine.formulas.graph import OCCUPANCY, walk
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block, BlockResult, Remarks
from qalyst_engine.simulators.cohort.payoffs import PayoffPlan, PayoffSums
from qalyst_engine.simulators.cohort.sizing import Sizing
from qalyst_engine.simulators.cohort.stepper import Stepper, StepperContext
from qalyst_engine.simulators.conventions import cohort_conventions
from qalyst_engine.simulators.windows import END, START, Window, block_frame


class CohortSimulator:
    def __init__(self, stepper: type[Stepper], model: CompiledModel) -> None:
        self.model, self.stepper = model, stepper
        numbers: dict[Dynamics, int] = {}
        self.stepper_of = [
            numbers.setdefault(cohort.dynamics, len(numbers)) for cohort in model.cohorts
        ]
        """Cohorts whose people move alike share one stepper."""
        self.leaders = [model.cohorts[self.stepper_of.index(each)] for each in numbers.values()]
        shapes = [stepper.shape(model, dynamics) for dynamics in numbers]
        self.plan = PayoffPlan(model, shapes, self.stepper_of)
        roots = [*(node for shape in shapes for node in shape.nodes), *self.plan.nodes]
        self.nodes = [node for node in walk(roots) if node.varies]
        self.schedule = Schedule(roots)
        by_key = {each.key: at for each, at in zip(model.cohorts, self.stepper_of, strict=True)}
        self.occupancies = {
            node.leaf: (by_key[node.leaf[0]], node.leaf[1])
            for node in self.nodes
            if node.leaf and node.varies == OCCUPANCY
        }
        """The stepper and the state behind each occupancy()."""
        self.sizing = Sizing(shapes, self.plan, self.nodes)
        self.width = self.sizing.width

    def run(self, block: Block) -> BlockResult:
        run = CohortRun(self, block, self.stepper)
        run.advance(self.sizing.window_cycles(block.width))
        return run.result()

    def seconds(self, samples: int, base_patients: bool) -> float:
        return self.sizing.seconds(samples)

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        warnings = self.stepper.warnings(self.model, notes, samples)
        return Remarks(cohort_conventions(self.model), warnings)


class CohortRun:
    """One block on its way through the cycles. It begins at time 0, with that paid for."""

    def __init__(
        self,
        simulator: CohortSimulator,
        block: Block,
        stepper: Callable[[StepperContext, Any, Window], Stepper],
    ) -> None:
        self.simulator, self.block, model = simulator, block, simulator.model
        self.whole = block_frame(model, block, simulator.sizing.longest_tunnel, simulator.schedule)
        first = Window(self.whole, 0, 1)
        self.steppers = [
            stepper(StepperContext(model, cohort.label, block), cohort.dynamics, first)
            for cohort in simulator.leaders
        ]
        self.traced: list[tuple[int, Floats | None]] = (
            [(number, None) for number in range(len(self.steppers))]
            if block.weights is None
            else list(zip(simulator.stepper_of, block.weights, strict=True))
        )
        """Each trace's stepper and weights. Without weights, cohorts that move alike share one."""
        self.traces = np.empty((len(self.traced), len(model.states), model.cycles + 1))
        self._trace(0, slice(0, 1))
        for key, (number, state) in simulator.occupancies.items():
            first.by_row[START][key] = self.steppers[number].rows[state, :1, None]
        self.payoffs = PayoffSums(simulator.plan, self.steppers, block, self.whole)
        self.payoffs.pay_at_start(first.frame(1, START))

    def windows(self, length: int) -> Iterator[Window]:
        cycles = self.simulator.model.cycles
        return (Window(self.whole, at, min(at + length, cycles)) for at in range(0, cycles, length))

    def advance(self, window_cycles: int) -> None:
        """Go through every cycle, this many at a time."""
        for window in self.windows(window_cycles):
            for stepper in self.steppers:
                stepper.advance(window)
            self._trace(1, slice(window.start + 1, window.stop + 1))
            for key, (number, state) in self.simulator.occupancies.items():
                for side in (START, END):
                    window.by_row[side][key] = self.steppers[number].occupancy(state, side)
            self.payoffs.pay(window)

    def result(self) -> BlockResult:
        stepper_of = self.simulator.stepper_of
        return BlockResult(
            self.payoffs.totals(),
            self.traces[stepper_of] if self.block.weights is None else self.traces,
            np.concatenate([self.steppers[number].notes() for number in stepper_of]),
            self.payoffs.by_cycle(),
        )

    def _trace(self, first_row: int, rows: slice) -> None:
        for trace, (number, weights) in zip(self.traces, self.traced, strict=True):
            trace[:, rows] = self.steppers[number].totals(first_row, weights)
