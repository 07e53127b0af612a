"""Names the numbers in a mean trace and a mean breakdown."""

from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel, total_of
from qalyst_engine.model.resolved.timeline import KINDS
from qalyst_engine.psa_records import Breakdown, StrategyBreakdown, StrategyTrace, Trace
from qalyst_engine.records import Floats
from qalyst_engine.simulators.windows import row_times


class SubgroupResults(NamedTuple):
    weight: float
    breakdown: Breakdown
    trace: Trace


def named_trace(model: CompiledModel, trace: Floats) -> Trace:
    """From shares by (strategy, state, row). Rounding may leave one a hair outside [0, 1]."""
    strategies = [
        StrategyTrace(name=name, trace=dict(zip(model.states, shares, strict=True)))
        for name, shares in zip(model.strategies, np.clip(trace, 0, 1).tolist(), strict=True)
    ]
    return Trace(
        time=row_times(model).tolist() if model.type.has_trace else [], strategies=strategies
    )


def named_breakdown(model: CompiledModel, payoffs: Floats) -> Breakdown:
    """From values by (strategy, payoff)."""
    costs, effects = total_of(model, "costs", payoffs), total_of(model, "effects", payoffs)
    strategies = []
    for name, cost, effect, values in zip(model.strategies, costs, effects, payoffs, strict=True):
        paid = list(zip(model.cohorts[0].payoffs, values, strict=True))
        named = {kind: {each.name: x for each, x in paid if each.kind == kind} for kind in KINDS}
        strategies.append(StrategyBreakdown(name=name, cost=cost, effect=effect, **named))
    return Breakdown(strategies=strategies)


def named_subgroups(
    model: CompiledModel, weights: Floats, payoffs: Floats, traces: Floats
) -> dict[str, SubgroupResults]:
    """From each subgroup's mean weight and payoffs, and its part of the whole trace."""
    results = {}
    for name, weight, paid, trace in zip(model.subgroups, weights, payoffs, traces, strict=False):
        people = trace[:, :, :1].sum(axis=1, keepdims=True)
        results[name] = SubgroupResults(
            float(weight), named_breakdown(model, paid), named_trace(model, trace / people)
        )
    return results
