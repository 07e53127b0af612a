"""How many samples are convolved at once, and roughly how long that takes."""

from collections.abc import Container, Sequence

from qalyst_engine import prices
from qalyst_engine.formulas.graph import CLOCK, STATE_TIME, Node, in_order
from qalyst_engine.model_types.markov.convolution.separation import is_mixed
from qalyst_engine.model_types.markov.convolution.stages import Stage
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.simulators.cohort.payoffs import PayoffPlan
from qalyst_engine.simulators.cohort.simulator import CohortSimulator
from qalyst_engine.simulators.cohort.sizing import passes_to_evaluate
from qalyst_engine.simulators.sampling import STREAM_SAMPLES
from qalyst_engine.simulators.windows import lasts_for_block

MOST_HELD_VALUES = 16_000_000
_ARRAY_VALUES = 32_768
_CALLS_A_STATE = 200
_CALLS_A_CYCLE_IN_LOOP = 15
# Passes over the cycles, for each series that a state needs: its occupancy, or a flow.
_PASSES = 25
_PASSES_WITH_DECAY = 80
_PASSES_IN_LOOP = 200
# For each position of a stepped tunnel: in each of its series, and in each table.
_PASSES_A_POSITION = 3
_CALLS_A_POSITION = 4
_PASSES_A_TABLE = 5


def table_values(layouts: Sequence[Layout], plan: PayoffPlan, stepped: Container[int]) -> int:
    """How many numbers a sample holds for the stepped tunnels, by cycle and by position."""
    roots: dict[tuple[int, int], list[Node]] = {}
    for chain, layout in enumerate(layouts):
        roots |= {(chain, each): layout.margins(each) for each in layout.tunnels if each in stepped}
    for tally in plan.tallies:
        roots.get((tally.stepper, tally.origin), []).append(tally.factor)
    tables = {
        (node, layouts[chain].lengths[state])
        for (chain, state), nodes in roots.items()
        for node in in_order(nodes, is_mixed)
    }
    # Each may be held twice: as a frame has it, and turned.
    return 2 * plan.model.cycles * sum(length for _, length in tables)


class ConvolutionSizing:
    def __init__(
        self,
        stepping: CohortSimulator,
        layouts: Sequence[Layout],
        stages: Sequence[list[Stage]],
        stepped: Container[int],
    ) -> None:
        self._stepping, cycles, tallies = (
            stepping.sizing,
            stepping.model.cycles,
            stepping.plan.tallies,
        )
        distinct = {
            number: (layout, states)
            for layout, own in zip(layouts, stages, strict=True)
            for states, number in own
        }
        timed = sum(bool(tally.factor.varies & STATE_TIME) for tally in tallies)
        passes, series = 3.0 * len(tallies) + 2 * _PASSES * timed, 0
        self._calls = 20.0 * len(tallies) + _CALLS_A_STATE * timed
        for layout, states in distinct.values():
            self._calls += _CALLS_A_CYCLE_IN_LOOP * cycles * (len(states) > 1)
            for state in states:
                series += 1 + len(layout.cells[state])
                if state in layout.tunnels and state in stepped:
                    own = len(layout.cells[state]) + timed / len(layouts)
                    passes += own * _PASSES_A_POSITION * layout.mean_positions(state)
                    self._calls += own * _CALLS_A_POSITION * layout.lengths[state]
                decays = (
                    state in layout.tunnels and layout.chain.transitions[state].total.varies & CLOCK
                )
                each = _PASSES_WITH_DECAY if decays else _PASSES
                passes += len(layout.cells[state]) * (each + _PASSES_IN_LOOP * (len(states) > 1))
                self._calls += _CALLS_A_STATE * each // _PASSES
        by_cycle = [node for node in stepping.nodes if not lasts_for_block(node.varies)]
        tables = table_values(layouts, stepping.plan, stepped)
        self._a_sample = (
            cycles * (passes + passes_to_evaluate(by_cycle, 1)) + tables * _PASSES_A_TABLE
        )

        held = cycles * (series + len(by_cycle)) + tables + stepping.sizing.lasting
        self.width = STREAM_SAMPLES
        # Narrow blocks stay in the cache, but a loop makes calls in every cycle, at any width.
        loops = any(len(states) > 1 for _, states in distinct.values())
        widest = min(MOST_HELD_VALUES / held, max(8, _ARRAY_VALUES * (8 if loops else 1) / cycles))
        while self.width > max(1, widest):
            self.width //= 2

    def seconds(self, width: int) -> float:
        own = prices.seconds(calls=self._calls, values=width * self._a_sample)
        return self._stepping.seconds_outside_cycles(width) + own
