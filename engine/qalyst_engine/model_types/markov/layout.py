"""What stepping, the kernel and convolution all need to know of one Markov chain."""

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dynamics import first_reached
from qalyst_engine.formulas.graph import STATE_TIME, SUBTRACT, Node
from qalyst_engine.model_types.markov.chain import Chain


class Layout:
    """A tunnel is a state that tells values of `state_time` apart; each value is a position."""

    def __init__(self, model: CompiledModel, chain: Chain) -> None:
        self.model, self.chain, self.lengths = model, chain, chain.tunnels
        self.order = sorted(range(len(model.states)), key=model.states.__getitem__)
        """Sums go by the states' names, so that listing them in another order changes no digit."""
        self.cells = [dict(row.cells) for row in chain.transitions]
        self.links = [(origin, to) for origin in self.order for to in self.cells[origin]]
        self.tunnels = {state: None for state in self.order if self.lengths[state] > 1}.keys()
        reached = first_reached(chain.starts, self.links)
        self.entered = [reached.get(state, model.cycles + 1) for state in range(len(self.order))]
        """The first row in which anyone can be in each state."""

    def positions(self, state: int, row: int) -> int:
        """How many of a state's positions anyone can have reached by a row."""
        if state not in self.tunnels:
            return 1
        return max(0, min(row - self.entered[state] + 1, self.lengths[state]))

    def mean_positions(self, state: int) -> float:
        """Over all cycles."""
        cycles, length = self.model.cycles, self.lengths[state]
        return length * (1 - length / (2 * cycles + 2)) if state in self.tunnels else 1

    def sums_positions(self, origin: int, to: int) -> bool:
        """Whether a move's chance may differ by position. Rescaling a row mixes all its cells."""
        rescales = self.model.psa.on_invalid == "rescale"
        node = self.chain.transitions[origin].total if rescales else self.cells[origin][to]
        return origin in self.tunnels and bool(node.varies & STATE_TIME)

    def margins(self, origin: int) -> list[Node]:
        """The values that are not negative if, and only if, the state's row is valid."""
        graph, row = self.model.graph, self.chain.transitions[origin]
        sums = [] if row.rest is not None else [(row.total, graph.one), (graph.one, row.total)]
        return [*self.cells[origin].values(), *(graph.apply(SUBTRACT, *pair) for pair in sums)]
