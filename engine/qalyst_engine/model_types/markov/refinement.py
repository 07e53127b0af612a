"""Rows of rates let nobody move twice in a cycle. These variants of a model show what that does."""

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
from qalyst_engine.formulas.functions import OPERATORS
from qalyst_engine.formulas.graph import DIVIDE, MULTIPLY, SUBTRACT, Node, Operation, Value
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.model_type import Refinement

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
_SHARE_OF_STAY = Operation("rates", lambda p: -np.expm1(-_hazard(p)) / _hazard(p))
"""The true mean stay, 1 / H, as a share of the stay in whole cycles, 1 / (1 − exp(−H))."""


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
    rows = ((at, each) for chain in chains for at, each in enumerate(chain.transitions))
    has_chances = any(x.form != "rates" and {to for to, _ in x.cells} != {at} for at, x in rows)
    needed = 2 ** math.ceil(math.log2(max(_hazard(leaving[state, row]) / _HAZARD_A_PART, 4)))
    return Refinement(
        row.place,
        "With rows of rates nobody moves twice in a cycle, so those who enter "
        f"{quoted(model.states[state])} stay for the whole of the next one.",
        1 if has_chances else min(needed, _MOST_PARTS),
        partial(_divided, model),
        _with_true_stays(model),
    )


def _chain(cohort: Cohort) -> Chain:
    assert isinstance(cohort.dynamics, Chain)
    return cohort.dynamics


def _entered(chain: Chain) -> list[int]:
    """The states with rows of rates that people can enter."""
    entered = {to for origin, to in chain.links if origin != to}
    return [state for state in sorted(entered) if chain.transitions[state].form == "rates"]


def _with_true_stays(model: CompiledModel) -> CompiledModel:
    """What is paid for a stay is cut to the stay's true length, where nobody starts in it."""
    graph = model.graph

    def changed(cohort: Cohort) -> Cohort:
        chain = _chain(cohort)
        shares = {
            state: graph.apply(_SHARE_OF_STAY, chain.transitions[state].total)
            for state in _entered(chain)
            if state not in chain.starts
        }

        def cut(payoff: Payoff, state: int, amount: Amount) -> Amount:
            share = graph.one if payoff.is_for_everyone(amount) else shares.get(state, graph.one)
            return replace(amount, node=graph.apply(MULTIPLY, amount.node, share))

        payoffs = (
            replace(each, stays=tuple((x, cut(each, x, amount)) for x, amount in each.stays))
            for each in cohort.payoffs
        )
        return replace(cohort, payoffs=tuple(payoffs))

    return replace(model, cohorts=tuple(map(changed, model.cohorts)))


def _divided(model: CompiledModel, parts: int) -> CompiledModel:
    """Each cycle in so many parts, through which its rates and amounts hold."""
    graph, clocks, timeline = model.graph, model.namespace.clocks, model.resolved.timeline
    count = graph.constant(parts)
    whole = {x: graph.apply(_WHOLE_CYCLES, clocks[x], count) for x in ("cycle", "state_time")}
    before = graph.apply(SUBTRACT, whole["cycle"], graph.one)
    whole["time"] = graph.apply(MULTIPLY, before, clocks["cycle_length"])
    part = graph.apply(SUBTRACT, clocks["cycle"], graph.apply(MULTIPLY, before, count))

    @cache
    def held(node: Node) -> Node:
        return substituted(graph, node, {clocks[name]: whole[name] for name in whole})

    def row_of(row: Row) -> Row:
        if row.form != "rates":
            return replace(
                row, cells=tuple((x, held(p)) for x, p in row.cells), total=held(row.total)
            )
        share = graph.apply(_SHARE_OF_CHANCE, held(row.total), count)
        total = graph.apply(MULTIPLY, held(row.total), share)
        cells = {to: graph.apply(MULTIPLY, held(p), share) for to, p in row.cells}
        assert row.rest is not None
        cells[row.rest] = graph.apply(SUBTRACT, graph.one, total)
        return replace(row, cells=tuple(cells.items()), total=total)

    def amount_of(amount: Amount, share: Node = graph.one) -> Amount:
        return replace(amount, node=graph.apply(MULTIPLY, held(amount.node), share))

    def payoff_of(payoff: Payoff) -> Payoff:
        # Counting at a cycle's start or end is the modeller's choice, so it stays there.
        weights = payoff.weighting.start.node.value, payoff.weighting.end.node.value
        share = graph.apply(DIVIDE, graph.one, count)
        if weights in ((1, 0), (0, 1)):
            share = OPERATORS["=="](graph, part, graph.one if weights[0] else count)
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
        tunnels = tuple(
            x if x == 1 else min(x * parts, model.cycles * parts + 1) for x in chain.tunnels
        )
        chain = replace(chain, transitions=tuple(map(row_of, chain.transitions)), tunnels=tunnels)
        return replace(cohort, dynamics=chain, payoffs=tuple(map(payoff_of, cohort.payoffs)))

    length = replace(timeline.cycle_length, years=timeline.cycle_length.years / parts)
    timeline = replace(timeline, cycles=model.cycles * parts, cycle_length=length)
    return replace(
        model,
        resolved=replace(model.resolved, timeline=timeline),
        cycles=timeline.cycles,
        cohorts=tuple(map(changed, model.cohorts)),
    )
