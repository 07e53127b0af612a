"""Operators and built-in functions. A new function is one entry in `FUNCTIONS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import special

from qalyst_engine.formulas.graph import (
    ADD,
    DIVIDE,
    MULTIPLY,
    SUBTRACT,
    Graph,
    Node,
    Operation,
    Value,
)
from qalyst_engine.formulas.rounding import same, snapped

Build = Callable[..., Node]
"""Takes the graph and the arguments' nodes."""

_LEAST_PROBABILITY = -1e-9


@dataclass(frozen=True)
class Function:
    parameters: tuple[str, ...]
    build: Build
    last_default: str | None = None
    """The reserved name that stands for the last argument when it is left out."""
    variadic: bool = False


OPERATIONS: dict[str, Operation] = {}
"""The operation behind each operator and function that has just one, by its name."""


def applying(operation: Operation) -> Build:
    OPERATIONS[operation.name] = operation
    return lambda graph, *arguments: graph.apply(operation, *arguments)


def _function(name: str, parameters: str, apply: Callable[..., Value], needs: str = "") -> Function:
    return Function(tuple(parameters.split()), applying(Operation(name, apply, needs=needs)))


def _extreme(name: str, pairwise: Callable[..., Value]) -> Function:
    build = applying(Operation(name, pairwise, keeps_finite=True))
    return Function(
        ("a", "b"), lambda graph, *all_: reduce(partial(build, graph), all_), variadic=True
    )


def _mod(a: Value, b: Value) -> Value:
    times = a / b
    return np.where(same(times, np.rint(times)), 0.0, np.mod(a, b))


def _comparison(name: str, compare: Callable[..., Value]) -> Operation:
    def apply(a: Value, b: Value) -> Value:
        return compare(np.where(same(a, b), b, a), b).astype(np.float64)

    return Operation(name, apply, keeps_finite=True)


COMPARISONS = {
    name: _comparison(name, compare)
    for name, compare in {
        "<": np.less,
        "<=": np.less_equal,
        ">": np.greater,
        ">=": np.greater_equal,
        "==": np.equal,
        "!=": np.not_equal,
    }.items()
}


def _compare(name: str, graph: Graph, a: Node, b: Node) -> Node:
    return graph.guarded(graph.apply(COMPARISONS[name], a, b), a, b)


def _truth(graph: Graph, node: Node) -> Node:
    return _compare("!=", graph, node, graph.zero)


OPERATORS: dict[str, Build] = {
    **{operation.name: applying(operation) for operation in (ADD, SUBTRACT, MULTIPLY, DIVIDE)},
    **{name: partial(_compare, name) for name in COMPARISONS},
    "^": applying(
        Operation("^", np.power, needs="A negative base needs a whole power, and 0 a positive one.")
    ),
    "negative": applying(Operation("negative", np.negative, keeps_finite=True)),
    "not": lambda graph, a: _compare("==", graph, a, graph.zero),
    "and": lambda graph, a, b: graph.choose(a, _truth(graph, b), graph.zero),
    "or": lambda graph, a, b: graph.choose(a, graph.one, _truth(graph, b)),
}


def _apply_odds_ratio(p: Value, ratio: Value) -> Value:
    odds = p * ratio
    return np.where((p >= 0) & (p <= 1) & (ratio >= 0), odds / (1 - p + odds), np.nan)


def _log_survival(p: Value) -> Value:
    return np.where(p >= _LEAST_PROBABILITY, np.log1p(-p), np.nan)


_RATE_TO_PROB = Operation("rate_to_prob", lambda rate, years: -np.expm1(rate * -years))
_POSITIVE = "Its argument must be above 0."
_PROBABILITY = "The probability must lie between 0 and 1."

FUNCTIONS: dict[str, Function] = {
    "ifelse": Function(("test", "a", "b"), Graph.choose),
    "min": _extreme("min", np.minimum),
    "max": _extreme("max", np.maximum),
    "exp": _function("exp", "x", np.exp, "Its argument must be below 709."),
    "log": _function("log", "x", np.log, _POSITIVE),
    "log10": _function("log10", "x", np.log10, _POSITIVE),
    "sqrt": _function("sqrt", "x", np.sqrt, "Its argument must not be negative."),
    "abs": _function("abs", "x", np.abs),
    "floor": _function("floor", "x", lambda x: np.floor(snapped(x))),
    "ceil": _function("ceil", "x", lambda x: np.ceil(snapped(x))),
    "mod": _function("mod", "a b", _mod, DIVIDE.needs),
    "logit": _function("logit", "p", special.logit, _PROBABILITY),
    "expit": _function("expit", "x", special.expit),
    "pnorm": _function("pnorm", "x", special.ndtr),
    "qnorm": _function("qnorm", "p", special.ndtri, _PROBABILITY),
    "rate_to_prob": Function(("rate", "years"), applying(_RATE_TO_PROB), "cycle_length"),
    "prob_to_rate": _function(
        "prob_to_rate", "p years", lambda p, years: _log_survival(p) / -years, _PROBABILITY
    ),
    "apply_hr": _function(
        "apply_hr", "p hr", lambda p, hr: -np.expm1(_log_survival(p) * hr), _PROBABILITY
    ),
    "apply_or": _function(
        "apply_or", "p or", _apply_odds_ratio, f"{_PROBABILITY} The ratio must not be negative."
    ),
}
