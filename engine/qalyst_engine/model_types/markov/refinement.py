"""Rows of rates let nobody move twice in a cycle. Dividing its cycles shows what that does."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Payoff
from qalyst_engine.compiler.rows import Row
from qalyst_engine.compiler.timing_warnings import clock_frame, spread_cycles
from qalyst_engine.errors import quoted
from qalyst_engine.formulas.composing import substituted
from qalyst_engine.formulas.functions import OPERATIONS, OPERATORS
from qalyst_engine.formulas.graph import ADD, DIVIDE, MULTIPLY, SUBTRACT, Node, Operation, Value
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.model_type import FEWEST_PARTS, Refinement

_CYCLES_TRIED = 16
_LEAST_LEAVING = 0.02
"""Where fewer than this leave a state in a cycle, stays in it are off by under 1%."""
_HAZARD_A_PART = 0.05
_MOST_PARTS = 256
_ALL_BUT_NONE = 1 - 1e-15


def _hazard(leaving: Value) -> Value:
    return -np.log1p(-np.clip(leaving, 1e-300, _ALL_BUT_NONE))


_WHOLE_CYCLES = Operation("cycle", lambda part, parts: np.ceil(part / parts), keeps_finite=True)
_SHARE_OF_CHANCE = Operation(
    "rates", lambda p, parts: np.expm1(-_hazard(p) / parts) / np.expm1(-_hazard(p))
)
"""What a cycle's chances are multiplied by to give those of one part of it."""


def refinement_of(model: CompiledModel) -> Refinement | None:
    """None unless people enter a state that has a row of rates, and soon leave it again."""
    cycles = spread_cycles(model.cycles, _CYCLES_TRIED)
    frame = clock_frame(model.resolved.timeline, model.base_values, cycles, cycles, 0)
    chains = dict.fromkeys(map(_chain, model.cohorts))
    entered = {(x, chain.transitions[x]): None for chain in chains for x in _entered(chain)}
    with np.errstate(all="ignore"):
        leaving = {key: float(np.max(np.nan_to_num(frame(key[1].total)))) for key in entered}
    if max(leaving.values(), default=0) < _LEAST_LEAVING:
        return None
    state, row = max(leaving, key=leaving.__getitem__)
    hazard = _hazard(leaving[state, row])
    return Refinement(
        row.place,
        "With rows of rates nobody moves twice in a cycle, so those who enter "
        f"{quoted(model.states[state])} stay for the whole of the next one.",
        hazard / leaving[state, row] - 1,
        min(2 ** math.ceil(math.log2(max(hazard / _HAZARD_A_PART, FEWEST_PARTS))), _MOST_PARTS),
        partial(_divided, model),
    )


def _chain(cohort: Cohort) -> Chain:
    assert isinstance(cohort.dynamics, Chain)
    return cohort.dynamics


def _entered(chain: Chain) -> list[int]:
    """The states with rows of rates that people can enter."""
    entered = {to for origin, to in chain.links if origin != to}
    return [state for state in sorted(entered) if chain.transitions[state].form == "rates"]


def _divided(model: CompiledModel, parts: int) -> CompiledModel:
    """Each cycle in so many parts, through which its rates and amounts hold.

    Rows of chances are exact as they stand. Their moves come at the middle of each cycle, or in a
    state that lasts one cycle, a whole cycle after entering it.
    """
    graph, clocks = model.graph, model.namespace.clocks
    count = graph.constant(parts)
    whole = {x: graph.apply(_WHOLE_CYCLES, clocks[x], count) for x in ("cycle", "state_time")}
    before = graph.apply(SUBTRACT, whole["cycle"], graph.one)
    whole["time"] = graph.apply(MULTIPLY, before, clocks["cycle_length"])
    part = graph.apply(SUBTRACT, clocks["cycle"], graph.apply(MULTIPLY, before, count))

    @cache
    def held(node: Node) -> Node:
        return substituted(graph, node, {clocks[name]: whole[name] for name in whole})

    def equals(node: Node, number: float | Node) -> Node:
        return OPERATORS["=="](
            graph, node, number if isinstance(number, Node) else graph.constant(number)
        )

    def row_of(state: int, row: Row, lasts_a_cycle: bool) -> Row:
        leaving = {to: held(chance) for to, chance in row.cells if to != state}
        share = equals(part, parts / 2)
        if row.form == "rates":
            share = graph.apply(_SHARE_OF_CHANCE, held(row.total), count)
        elif lasts_a_cycle:
            stayed = clocks["state_time"]
            from_start = graph.apply(MULTIPLY, share, equals(stayed, clocks["cycle"]))
            share = graph.apply(ADD, equals(stayed, parts), from_start)
            share = graph.apply(OPERATIONS["min"], share, graph.one)
        cells = {to: graph.apply(MULTIPLY, chance, share) for to, chance in leaving.items()}
        total = graph.sum(cells.values())
        cells[state] = graph.apply(SUBTRACT, graph.one, total)
        return replace(row, cells=tuple(cells.items()), total=total, rest=state)

    def amount_of(amount: Amount, share: Node = graph.one) -> Amount:
        return replace(amount, node=graph.apply(MULTIPLY, held(amount.node), share))

    def payoff_of(payoff: Payoff) -> Payoff:
        # Counting at a cycle's start or end is the modeller's choice, so it stays there.
        weights = payoff.weighting.start.node.value, payoff.weighting.end.node.value
        share = graph.apply(DIVIDE, graph.one, count)
        if weights in ((1, 0), (0, 1)):
            share = equals(part, 1 if weights[0] else parts)
        weighting = payoff.weighting
        start, end, rate = map(amount_of, (weighting.start, weighting.end, weighting.rate))
        return replace(
            payoff,
            weighting=replace(weighting, start=start, end=end, rate=rate),
            stays=tuple((state, amount_of(each, share)) for state, each in payoff.stays),
            moves=tuple(replace(each, amount=amount_of(each.amount)) for each in payoff.moves),
        )

    def changed(cohort: Cohort) -> Cohort:
        chain = _chain(cohort)
        entered = {to for origin, to in chain.links if origin != to}
        rows, tunnels = [], []
        for state, (row, tunnel) in enumerate(zip(chain.transitions, chain.tunnels, strict=True)):
            lasts_a_cycle = state in entered and state not in dict(row.cells)
            rows.append(row_of(state, row, lasts_a_cycle))
            is_timed = tunnel > 1 or lasts_a_cycle
            tunnels.append(min(tunnel * parts, model.cycles * parts + 1) if is_timed else 1)
        chain = replace(chain, transitions=tuple(rows), tunnels=tuple(tunnels))
        return replace(cohort, dynamics=chain, payoffs=tuple(map(payoff_of, cohort.payoffs)))

    return replace(model.subdivided(parts), cohorts=tuple(map(changed, model.cohorts)))
