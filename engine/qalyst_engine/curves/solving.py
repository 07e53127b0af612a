"""Finds the time at which a cumulative hazard reaches a value, where no formula gives it."""

from collections.abc import Callable

import numpy as np

from qalyst_engine.curves.cycles import placeholders
from qalyst_engine.formulas.composing import Subformula, shared
from qalyst_engine.formulas.graph import Graph, Node, Value
from qalyst_engine.formulas.undefined import Explained, why_undefined

_BISECTIONS = 42


def bisected(rising: Callable[[Value], Value], target: Value, low: Value, high: Value) -> Value:
    """The first time from `low` to `high` at which `rising` reaches `target`, else `high`."""
    width = high - low
    for _ in range(_BISECTIONS):
        width = width / 2
        high = high - width * (rising(high - width) >= target)
    return high


def solved(graph: Graph, rising: Node, target: Node, horizon: float) -> Node:
    """The first `end` within the horizon at which `rising` reaches `target`, else infinity."""
    formula, last = Subformula(rising, placeholders(graph)[1]), np.float64(horizon)

    def search(target: Value, *inputs: Value) -> Value:
        most = formula(last, inputs)
        time = bisected(lambda end: formula(end, inputs), target, 0.0, last)
        return np.where(most >= target, time, np.where(np.isnan(most - target), np.nan, np.inf))

    def explain(target: float, *inputs: float) -> str:
        frame = formula.frame(last, [np.float64(each) for each in inputs])
        return why_undefined(formula.node, frame)

    operation = shared(
        graph, ("solved", rising), lambda: Explained("event time", search, explain=explain)
    )
    return graph.apply(operation, target, *formula.inputs)
