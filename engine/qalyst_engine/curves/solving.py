"""Finds the time at which a cumulative hazard reaches a value, where no formula gives it."""

from collections.abc import Callable

import numpy as np

from qalyst_engine.formulas.composing import PLACEHOLDER, Subformula, shared
from qalyst_engine.formulas.graph import Graph, Node, Value
from qalyst_engine.formulas.undefined import Explained, why_undefined

_BISECTIONS = 42


def placeholders(graph: Graph) -> tuple[Node, Node]:
    """The `start` and `end` of a step."""
    return graph.leaf("<start>", PLACEHOLDER), graph.leaf("<end>", PLACEHOLDER)


def bisected(rising: Callable[[Value], Value], target: Value, low: Value, high: Value) -> Value:
    """The first time from `low` to `high` at which `rising` reaches `target`, else `high`."""
    width = high - low
    for _ in range(_BISECTIONS):
        width = width / 2
        high = high - width * (rising(high - width) >= target)
    return high


def solved(graph: Graph, rising: Node, target: Node, low: Node, high: Node) -> Node:
    """The first `end` from `low` to `high` at which `rising` reaches `target`, else infinity."""
    formula = Subformula(rising, placeholders(graph)[1])

    def search(target: Value, low: Value, high: Value, *inputs: Value) -> Value:
        most = formula(high, inputs)
        time = bisected(lambda end: formula(end, inputs), target, low, high)
        return np.where(most >= target, time, np.where(np.isnan(most - target), np.nan, np.inf))

    def explain(target: float, low: float, high: float, *inputs: float) -> str:
        frame = formula.frame(np.float64(high), [np.float64(each) for each in inputs])
        return why_undefined(formula.node, frame)

    operation = shared(
        graph, ("solved", rising), lambda: Explained("event time", search, explain=explain)
    )
    return graph.apply(operation, target, low, high, *formula.inputs)
