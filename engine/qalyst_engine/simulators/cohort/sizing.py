"""How many samples and cycles are stepped at once, and roughly how long that takes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qalyst_engine import prices
from qalyst_engine.formulas.graph import CLOCK, SAMPLE, STATE_TIME, Node
from qalyst_engine.simulators.block import MOST_HELD_VALUES, NARROWEST
from qalyst_engine.simulators.cohort.payoffs import PayoffPlan
from qalyst_engine.simulators.cohort.stepper import NARROW, Shape
from qalyst_engine.simulators.windows import lasts_for_block

_ARRAY_VALUES = 65_536
"""Arrays of this size dwarf the cost of a call, and fit the cache."""
_TUNNEL_VALUES = 160_000
_CALLS_A_NODE = 6
_CALLS_A_STEP_WITH_TUNNELS = 4
_VALUES_A_FUNCTION = 6
_ARITHMETIC = {np.add, np.subtract, np.multiply, np.divide, np.negative, np.minimum, np.maximum}
_LONGEST_BLOCK_SECONDS = 1.5
_USUAL_SAMPLES = 10_000
_WIDTHS = {1024: 2048, 4096: 40_000, 16384: math.inf}
"""The most samples of a job for each width, so that workers can share a small job too."""


def passes_to_evaluate(nodes: Iterable[Node], positions: float) -> float:
    """The cost of these nodes for one sample and one cycle, counted in additions."""
    return sum(
        (1 if node.operation.apply in _ARITHMETIC else _VALUES_A_FUNCTION)
        * (positions if node.varies & STATE_TIME else 1)
        for node in nodes
        if node.operation
    )


class Sizing:
    def __init__(self, shapes: Sequence[Shape], plan: PayoffPlan, nodes: Sequence[Node]) -> None:
        model = plan.model
        self.longest_tunnel = longest = max(max(shape.tunnels) for shape in shapes)
        self._cycles = cycles = model.cycles
        windowed = [node for node in nodes if not lasts_for_block(node.varies)]
        steady = [node for node in nodes if node.varies & SAMPLE and not node.varies & CLOCK]

        # Numbers held for one sample: in each cycle of a window, and for the whole block.
        self._a_cycle = sum(sum(shape.tunnels) for shape in shapes) + self._values(windowed)
        paid = len(plan.tallies) + sum(len(cohort.payoffs) for cohort in model.cohorts)
        self.lasting = self._values(steady) + plan.sampled_schedules * cycles + paid

        self._steps = sum(shape.steps for shape in shapes)
        self._block_calls = _CALLS_A_NODE * (len(nodes) + 2 * len(plan.terms) + 20 * len(shapes))
        self._window_calls = _CALLS_A_NODE * (len(windowed) + len(plan.tallies) + self._steps / 4)
        self._chains = len(shapes)
        self._block_values = passes_to_evaluate(steady, longest) + 4 * self.lasting
        arithmetic = 2 * len(plan.tallies) + sum(shape.values for shape in shapes)
        reached = longest * (1 - longest / (2 * cycles + 2))
        self._cycle_values = arithmetic + passes_to_evaluate(windowed, reached)

        # No sample's digits depend on the width, so it may follow the size of the job, if known.
        samples = model.samples if model.psa.precision is None else _USUAL_SAMPLES
        self.width = next(width for width, most in _WIDTHS.items() if samples <= most)
        while self.width > NARROWEST and self._too_wide(self.width):
            self.width //= 2

    def window_cycles(self, width: int) -> int:
        if self.longest_tunnel > 1:
            return 1  # Which positions can have been reached changes with every cycle.
        held = self._a_cycle + self._steps * (width < NARROW)
        return max(1, min(_ARRAY_VALUES // width, MOST_HELD_VALUES // (width * held), self._cycles))

    def seconds(self, width: int) -> float:
        windows = self._cycles / self.window_cycles(width)
        at_once = width < NARROW and self.longest_tunnel == 1
        stepping = 8 * self._chains + self._steps * width / NARROW if at_once else self._steps
        stepping *= _CALLS_A_STEP_WITH_TUNNELS if self.longest_tunnel > 1 else 1
        calls = windows * self._window_calls + self._cycles * stepping
        in_cycles = prices.seconds(calls=calls, values=width * self._cycles * self._cycle_values)
        return self.seconds_outside_cycles(width) + in_cycles

    def seconds_outside_cycles(self, width: int) -> float:
        """For what is done once a block, however its cycles are run."""
        return prices.seconds(calls=self._block_calls, values=width * self._block_values)

    def _too_wide(self, width: int) -> bool:
        # Calls cost the same at any width, so narrowing helps only while arithmetic is the cost.
        slow = self.seconds(width) > max(_LONGEST_BLOCK_SECONDS, 1.5 * self.seconds(width // 2))
        held = width * (self.lasting + 2 * self._a_cycle)
        return slow or held > MOST_HELD_VALUES or width * self.longest_tunnel > _TUNNEL_VALUES

    def _values(self, nodes: Sequence[Node]) -> int:
        return sum(self.longest_tunnel if node.varies & STATE_TIME else 1 for node in nodes)
