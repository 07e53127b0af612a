"""Whether the kernel can run a model, and roughly how long it takes to compile and to run.

It reads only the model, and never the platform, as a job's chunks follow from it.
"""

from collections import Counter
from collections.abc import Sequence

from qalyst_engine import prices
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME, Node, in_order, walk
from qalyst_engine.model_types.markov.kernel.arguments import is_prepared
from qalyst_engine.model_types.markov.kernel.formulas import can_compute, is_inline, is_occupancy
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.simulators.cohort.payoffs import Tally
from qalyst_engine.simulators.cohort.simulator import CohortSimulator
from qalyst_engine.simulators.cohort.sizing import passes_to_evaluate

MOST_LINES = 100_000
"""Of IR, for all chains that differ. It bounds the time to compile, at a few seconds."""
WINDOW_VALUES = 500_000
_LINES_A_TERM = 12
_CALLS_A_CHAIN = 40
_POSITIONS_IN_CACHE = 5_000


class KernelSizing:
    def __init__(
        self, stepping: CohortSimulator, layouts: Sequence[Layout], tallies: Sequence[list[Tally]]
    ) -> None:
        self._stepping, self._cycles = stepping, stepping.model.cycles
        self._chains = len(layouts)
        self.obstacle = ""
        """Why the kernel cannot run this model, to follow "because"; empty if it can."""
        lines, self._lines_run, supplied = [], 0.0, set[Node]()
        for chain, (layout, own) in enumerate(zip(layouts, tallies, strict=True)):
            roots = [node for state in layout.order for node in layout.margins(state)]
            roots += [tally.factor for tally in own]
            inline = in_order(roots, is_inline)
            read = [*roots, *(each for node in inline for each in node.arguments)]
            supplied.update(each for each in read if each.varies & CLOCK and not is_inline(each))
            terms = len(layout.links) + len(layout.order) + len(own) + len(inline) // 2
            lines.append(_LINES_A_TERM * terms)
            moves = sum(
                layout.mean_positions(s) * (1 + len(layout.cells[s])) for s in layout.tunnels
            )
            if sum(layout.lengths) > _POSITIONS_IN_CACHE:
                moves *= 2
            self._lines_run += self._cycles * _LINES_A_TERM * (terms + moves / 2)
            if not can_compute(roots):
                self.obstacle = "a payoff passes occupancy() to a function or a comparison"
            leaves = (each.leaf for each in filter(is_occupancy, read))
            if any(stepping.occupancies[leaf][0] != chain for leaf in leaves):
                self.obstacle = "a payoff reads another strategy's occupancy()"
        # Chains of one size are mostly the same code with other numbers, and are compiled once.
        if sum(set(lines)) > MOST_LINES:
            self.obstacle = "it has too many cells and payoffs to compile in a few seconds"
        self._evaluated = [
            node
            for node in walk(supplied)
            if node.varies & CLOCK and node.varies & (SAMPLE | STATE_TIME | OCCUPANCY)
        ]
        uses = Counter([*supplied, *(each for node in self._evaluated for each in node.arguments)])
        # What NumPy needs for another formula, it has to work out in any case.
        prepared = {node for node in supplied if uses[node] == 1 and is_prepared(node)}
        inline = in_order((each for node in prepared for each in node.arguments), is_inline)
        more = _LINES_A_TERM * (len(prepared) + len(inline) // 2)
        fits = sum(set(lines)) + more <= MOST_LINES
        self.prepared = prepared if fits else set()
        """The functions whose arguments the kernel works out."""
        self.compiling_seconds = prices.seconds(
            loads_of_llvm=1,
            starts_of_llvm=1,
            lines_written=sum(lines),
            lines_compiled=sum(set(lines)) + more * fits,
        )
        self._by_position = any(node.varies & STATE_TIME for node in supplied)
        self._by_sample = sum(bool(node.varies & SAMPLE) for node in supplied)
        self._inputs = len(supplied) + 1

    def window_cycles(self, width: int) -> int:
        if self._by_position:
            return 1
        traces = 8 * len(self._stepping.model.states)
        return max(1, min(self._cycles, WINDOW_VALUES // (traces + width * self._by_sample)))

    def seconds(self, width: int) -> float:
        """For one block, once compiled."""
        sizing, windows = self._stepping.sizing, self._cycles / self.window_cycles(width)
        calls = windows * (
            _CALLS_A_CHAIN * self._chains + 6 * (self._inputs + len(self._evaluated))
        )
        formulas = self._cycles * passes_to_evaluate(self._evaluated, sizing.longest_tunnel / 2)
        own = prices.seconds(
            calls=calls, values=width * formulas, lines_run=width * self._lines_run
        )
        return sizing.seconds_outside_cycles(width) + own
