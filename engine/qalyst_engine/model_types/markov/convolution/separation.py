"""Parts a formula into what depends on the cycle and what depends on `state_time`."""

import random
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from qalyst_engine.formulas.graph import (
    ADD,
    CLOCK,
    DIVIDE,
    MULTIPLY,
    OCCUPANCY,
    STATE_TIME,
    SUBTRACT,
    Graph,
    Node,
    in_order,
)

Terms = list[tuple[Node, Node]]
"""A sum of products, each of a factor by cycle and a factor by position."""

BY_CYCLE = CLOCK | OCCUPANCY
_MOST_TERMS = 8
_PRIME = 2**61 - 1
_MODULAR: Mapping[Callable[..., object], Callable[..., int]] = {
    np.add: lambda a, b: a + b,
    np.subtract: lambda a, b: a - b,
    np.multiply: lambda a, b: a * b,
    np.divide: lambda a, b: a * pow(b, _PRIME - 2, _PRIME),
    np.negative: lambda a: -a,
}


def is_mixed(node: Node) -> bool:
    return bool(node.varies & BY_CYCLE and node.varies & STATE_TIME)


def separated(graph: Graph, root: Node) -> Terms | None:
    """The formula as a short sum of products, or None if it cannot be written so."""
    found: dict[Node, Terms] = {}

    def terms_of(node: Node) -> Terms:
        if is_mixed(node):
            return found[node]
        return [(graph.one, node) if node.varies & STATE_TIME else (node, graph.one)]

    for node in in_order([root], is_mixed):
        a, b = terms_of(node.arguments[0]), terms_of(node.arguments[-1])
        minus_b = [(graph.apply(SUBTRACT, graph.zero, u), v) for u, v in b]
        if node.operation is ADD:
            terms = a + b
        elif node.operation is SUBTRACT:
            terms = a + minus_b
        elif node.operation and node.operation.apply is np.negative:
            terms = minus_b
        elif node.operation is MULTIPLY or (node.operation is DIVIDE and len(b) == 1):
            how = node.operation
            terms = [(graph.apply(how, u, x), graph.apply(how, v, y)) for u, v in a for x, y in b]
        else:
            return None
        by_position = _gathered(graph, ((v, u) for u, v in terms))
        found[node] = _gathered(graph, ((u, v) for v, u in by_position))
        if len(found[node]) > _MOST_TERMS:
            return None
    return terms_of(root)


def _gathered(graph: Graph, terms: Iterable[tuple[Node, Node]]) -> Terms:
    """The same sum, with terms that have the same first factor made one."""
    others: dict[Node, Node] = {}
    for shared, other in terms:
        others[shared] = graph.apply(ADD, others.get(shared, graph.zero), other)
    return list(others.items())


def is_one_product(root: Node) -> bool:
    """Whether a formula that can be `separated` equals f(cycle)·g(state_time), however written.

    `1 - d - (1 - d) * p` does, as `(1 - d) * (1 - p)`. The test is that its values at two cycles
    and two positions have a determinant of 0. Whatever is not arithmetic gets a random value, and
    the arithmetic is exact, modulo a large prime (the Schwartz–Zippel test).
    """
    corners = (0, 0), (1, 1), (0, 1), (1, 0)
    chance = random.Random(0)
    values: dict[Node, list[int]] = {}

    def is_arithmetic(node: Node) -> bool:
        return node.operation is not None and node.operation.apply in _MODULAR

    def at_corners(node: Node) -> list[int]:
        if node.value is not None:
            return [_MODULAR[np.divide](*node.value.as_integer_ratio()) % _PRIME] * len(corners)
        if node not in values:
            two = chance.randrange(_PRIME), chance.randrange(_PRIME)
            by_cycle, by_position = bool(node.varies & BY_CYCLE), bool(node.varies & STATE_TIME)
            values[node] = [two[t * by_cycle or k * by_position] for t, k in corners]
        return values[node]

    for node in in_order([root], is_arithmetic):
        assert node.operation
        apply = _MODULAR[node.operation.apply]
        values[node] = [each % _PRIME for each in map(apply, *map(at_corners, node.arguments))]
    a, b, c, d = at_corners(root)
    return (a * b - c * d) % _PRIME == 0
