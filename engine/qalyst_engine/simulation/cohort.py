"""Simulates a cohort model: its courses move the cohort, and the ledger pays for what they do."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qalyst_engine.model.compiled import Model
from qalyst_engine.model.dynamics import Dynamics
from qalyst_engine.model.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME, Node, walk
from qalyst_engine.records import Floats
from qalyst_engine.simulation.arena import Arena
from qalyst_engine.simulation.block import Block, Outcome, Remarks
from qalyst_engine.simulation.conventions import cohort_conventions
from qalyst_engine.simulation.course import Course, Setting
from qalyst_engine.simulation.ledger import Ledger, Tariff
from qalyst_engine.simulation.sampling import STREAM_SAMPLES
from qalyst_engine.simulation.windows import END, START, Window, block_frame, lasts_for_block

# Measured with benchmarks/: a window that fits the cache, yet dwarfs the cost of a NumPy call.
_WINDOW_VALUES = 200_000
_LEAST_ARRAY_VALUES = 8192
_MOST_HELD_VALUES = 6_000_000
_TUNNEL_VALUES = 40_000
_SECONDS_A_CALL = 1e-6
_SECONDS_A_VALUE = 0.8e-9
_LONGEST_BLOCK_SECONDS = 1.5
_CALLS_A_NODE = 4
_NARROWEST = 16


class CohortSimulator:
    def __init__(self, course: type[Course], model: Model) -> None:
        self.model, self.course = model, course
        first_users = {arm.dynamics: arm.name for arm in reversed(model.arms)}
        self.strategy_of = {arm.dynamics: first_users[arm.dynamics] for arm in model.arms}
        self.shapes = {dynamics: course.shape(model, dynamics) for dynamics in self.strategy_of}
        self.tariff = Tariff(model, self.shapes)
        self.longest_tunnel = max(max(shape.tunnels) for shape in self.shapes.values())
        roots = [node for shape in self.shapes.values() for node in shape.nodes]
        self.nodes = [node for node in walk([*roots, *self.tariff.nodes]) if node.varies]
        self.occupancies = [
            node.leaf for node in self.nodes if node.leaf and node.varies == OCCUPANCY
        ]
        self.arena = Arena()

    def run(self, block: Block) -> Outcome:
        model, cycles = self.model, self.model.spec.cycles
        whole = block_frame(model, block, self.longest_tunnel)
        length = self._window_cycles(block.width)
        first = Window(whole, self.arena, 0, length)
        courses = {
            dynamics: self.course(
                Setting(model, strategy, block, self._read(dynamics)), dynamics, first
            )
            for dynamics, strategy in self.strategy_of.items()
        }
        ledger = Ledger(self.tariff, courses, block, whole)
        traces = {dynamics: np.empty((len(model.states), cycles + 1)) for dynamics in courses}
        for start in range(0, cycles, length):
            window = Window(whole, self.arena, start, min(start + length, cycles))
            for dynamics, course in courses.items():
                course.advance(window)
                new = END if start else START
                traces[dynamics][:, start + new : window.stop + 1] = course.totals(new)
            for strategy, state in self.occupancies:
                for side in (START, END):
                    course = courses[model.arms[strategy].dynamics]
                    window.occupancy[side][strategy, state] = course.occupancy(state, side)
            ledger.pay(window)
        return Outcome(
            ledger.totals(),
            np.stack([traces[arm.dynamics] for arm in model.arms]),
            np.concatenate([courses[arm.dynamics].notes() for arm in model.arms]),
        )

    def _read(self, dynamics: Dynamics) -> set[int | None]:
        sources = [tally.source for tally in self.tariff.tallies if tally.dynamics == dynamics]
        paid = {source if isinstance(source, int) else source[0] for source in sources}
        return paid | {state for _, state in self.occupancies}

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        warnings = self.course.warnings(self.model, notes, samples)
        return Remarks(cohort_conventions(self.model), warnings)

    @cached_property
    def width(self) -> int:
        width = STREAM_SAMPLES
        while width > _NARROWEST and (
            width * self._held_values > _MOST_HELD_VALUES
            or width * self.longest_tunnel > _TUNNEL_VALUES
            or self.seconds(width, False) > _LONGEST_BLOCK_SECONDS
        ):
            width //= 2
        return width

    def seconds(self, samples: int, base_patients: bool) -> float:
        cycles, shapes = self.model.spec.cycles, self.shapes.values()
        steps = sum(shape.steps for shape in shapes)
        each_window = _CALLS_A_NODE * (len(self._windowed) + self.tariff.size + steps / 2)
        calls = cycles * (steps + each_window / self._window_cycles(samples)) + len(self.nodes)
        values = cycles * (self._values_a_cycle + sum(shape.values for shape in shapes))
        return calls * _SECONDS_A_CALL + samples * (values + self._held_values) * _SECONDS_A_VALUE

    def _window_cycles(self, width: int) -> int:
        if self.longest_tunnel > 1:
            return 1  # Which tunnel states can have been reached changes with every cycle.
        fitting = _WINDOW_VALUES // (width * self._values_a_cycle)
        affordable = _MOST_HELD_VALUES // (width * self._values_a_cycle)
        wanted = max(fitting, _LEAST_ARRAY_VALUES // width)
        return max(1, min(wanted, affordable, self.model.spec.cycles))

    @cached_property
    def _windowed(self) -> Sequence[Node]:
        return [node for node in self.nodes if not lasts_for_block(node.varies)]

    @cached_property
    def _values_a_cycle(self) -> int:
        """How many numbers one sample needs in each cycle of a window."""
        occupied = sum(sum(shape.tunnels) for shape in self.shapes.values())
        return occupied + sum(map(self._positions, self._windowed))

    @cached_property
    def _held_values(self) -> int:
        """How many numbers one sample holds at once."""
        steady = [node for node in self.nodes if node.varies & SAMPLE and not node.varies & CLOCK]
        schedules = self.tariff.sampled_schedules * self.model.spec.cycles
        paid = self.tariff.size + sum(len(arm.payoffs) for arm in self.model.arms)
        return sum(map(self._positions, steady)) + 2 * self._values_a_cycle + schedules + paid

    def _positions(self, node: Node) -> int:
        return self.longest_tunnel if node.varies & STATE_TIME else 1
