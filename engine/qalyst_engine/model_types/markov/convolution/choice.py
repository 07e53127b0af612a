"""Which models are convolved. The rule reads nothing but the model."""

from collections.abc import Iterable, Sequence
from functools import cache

from qalyst_engine.formulas.graph import CLOCK, Node
from qalyst_engine.model_types.markov.convolution.separation import is_one_product, separated
from qalyst_engine.model_types.markov.convolution.sizing import MOST_HELD_VALUES, table_values
from qalyst_engine.model_types.markov.convolution.stages import looping
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.simulators.cohort.payoffs import PayoffPlan

# Positions in the longest tunnel. Up to these, the kernel steps it much more quickly.
SHORTEST = 100
SHORTEST_BY_CYCLE = 500
SHORTEST_WITH_LOOP = 2_000
_KERNEL_POSITIONS_A_STEPPED_ONE = 24
"""Beside convolution, a tunnel is stepped in NumPy, which is about this much slower."""


def suits_convolution(layouts: Sequence[Layout], plan: PayoffPlan) -> bool:
    if max(max(layout.lengths) for layout in layouts) <= SHORTEST:
        return False
    stepped = inseparable(layouts, plan)
    tunnels = [(layout, state) for layout in layouts for state in layout.tunnels]
    own = [(layout, state) for layout, state in tunnels if state in stepped]
    others = [(layout, state) for layout, state in tunnels if state not in stepped]
    loops = {layout: looping(layout) for layout in layouts}
    shortest = SHORTEST
    if any(loops.values()):
        shortest = SHORTEST_WITH_LOOP
    elif own or any(
        layout.chain.transitions[state].total.varies & CLOCK for layout, state in others
    ):
        shortest = SHORTEST_BY_CYCLE
    return (
        any(layout.lengths[state] > shortest for layout, state in others)
        and not any(state in loops[layout] for layout, state in own)
        and _KERNEL_POSITIONS_A_STEPPED_ONE * _positions(own) <= _positions(others)
        and table_values(layouts, plan, stepped) <= MOST_HELD_VALUES
    )


def inseparable(layouts: Sequence[Layout], plan: PayoffPlan) -> dict[int, str]:
    """The tunnels that can only be stepped, each with the place of the formula that is why."""

    @cache
    def parts(node: Node) -> bool:
        return separated(plan.model.graph, node) is not None

    found = {}
    for tally, term in plan.tallies.items():
        if tally.origin in layouts[tally.stepper].tunnels and not parts(tally.factor):
            found[tally.origin] = term.place
    for layout in layouts:
        for state in layout.tunnels:
            cells = layout.cells[state]
            if not (all(map(parts, cells.values())) and is_one_product(cells[state])):
                found[state] = layout.chain.transitions[state].place
    return found


def _positions(tunnels: Iterable[tuple[Layout, int]]) -> float:
    return sum(layout.mean_positions(state) for layout, state in tunnels)
