"""Formulas as one shared graph, in which each node knows what it varies with.

Equal expressions are one node and constants are folded, so work that cells, payoffs or strategies
have in common is done once.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

# What a node varies with. Plain integers, as enum flags are slow in the inner loops.
SAMPLE, CYCLE, TIME, STATE_TIME, OCCUPANCY, PATIENT = (1 << bit for bit in range(6))
CLOCK = CYCLE | TIME

Value = Any
"""A NumPy scalar, or an array that broadcasts against the others in its frame."""


@dataclass(frozen=True, eq=False)
class Operation:
    name: str
    apply: Callable[..., Value]
    keeps_finite: bool = False
    """Finite arguments of ordinary size give a finite result."""
    needs: str = ""
    """What the arguments must be, for the message when the result is not a number."""
    jumps: tuple[float, ...] = ()
    """The values of its one argument at which the result steps."""
    bends: tuple[float, ...] = ()
    """The values of its first argument at which the result's slope changes."""


@dataclass(eq=False, slots=True)
class Node:
    varies: int
    finite: bool
    """Sure to be finite, so that a product with 0 may be folded without hiding a fault."""
    value: float | None = None
    leaf: Any = None
    """The key under which a frame holds this value."""
    operation: Operation | None = None
    arguments: tuple["Node", ...] = field(default=(), repr=False)
    depth: int = 0
    """The most operations between this node and a leaf or a constant."""
    by_depth: tuple["Node", ...] = field(default=(), repr=False)
    """The arguments, with the deepest last."""


ADD = Operation("+", np.add, keeps_finite=True)
SUBTRACT = Operation("-", np.subtract, keeps_finite=True)
MULTIPLY = Operation("*", np.multiply, keeps_finite=True)
DIVIDE = Operation("/", np.divide, needs="The divisor must not be 0.")
CHOOSE = Operation("ifelse", lambda test, yes, no: np.where(test, yes, no), keeps_finite=True)
UNLESS_UNDEFINED = Operation("", lambda test, value: np.where(np.isnan(test), np.nan, value))
SURVIVAL = Operation("survival", lambda cumulative_hazard: np.exp(-cumulative_hazard))


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, value: float) -> Node:
        return self._nodes.setdefault(("constant", value), Node(0, True, value=float(value)))

    def leaf(self, key: Hashable, varies: int) -> Node:
        """A value that the frame supplies under `key`."""
        return self._nodes.setdefault(("leaf", key), Node(varies, True, leaf=key))

    def apply(self, operation: Operation, *arguments: Node) -> Node:
        key = (operation, arguments)
        if key not in self._nodes:
            self._nodes[key] = self._simplified(operation, arguments) or _node(operation, arguments)
        return self._nodes[key]

    def sum(self, terms: Iterable[Node]) -> Node:
        total = self.zero
        for term in steadiest_first(terms):
            total = self.apply(ADD, total, term)
        return total

    def guarded(self, result: Node, *tests: Node) -> Node:
        """`result`, but undefined wherever a test is: a comparison must not swallow a fault."""
        for test in tests:
            if not test.finite:
                result = self.apply(UNLESS_UNDEFINED, test, result)
        return result

    def choose(self, test: Node, yes: Node, no: Node) -> Node:
        return self.guarded(self.apply(CHOOSE, test, yes, no), test)

    def factorised(self, node: Node, changing: int) -> tuple[Node, Node]:
        """A node as the product of a factor free of what is `changing`, and the remaining one."""
        steady = self.one
        while node.varies & changing and node.operation is MULTIPLY:
            factor, other = sorted(node.arguments, key=lambda each: bool(each.varies & changing))
            if factor.varies & changing:
                break
            steady, node = self.apply(MULTIPLY, steady, factor), other
        return (steady, node) if node.varies & changing else (node, self.one)

    def _simplified(self, operation: Operation, arguments: tuple[Node, ...]) -> Node | None:
        # Survival is left unfolded for the rule on conditional survival below.
        if operation is not SURVIVAL and all(each.value is not None for each in arguments):
            with np.errstate(all="ignore"):
                value = float(operation.apply(*(np.float64(each.value) for each in arguments)))
            # An undefined result stays in the graph, where its cause can be shown.
            return self.constant(value) if math.isfinite(value) else None
        first, last = arguments[0], arguments[-1]
        if operation is CHOOSE and first.value is not None:
            return arguments[1] if first.value else last
        if operation in (ADD, SUBTRACT) and last is self.zero:
            return first
        if operation in (MULTIPLY, DIVIDE) and last is self.one:
            return first
        if (operation, first) in ((ADD, self.zero), (MULTIPLY, self.one)):
            return last
        if operation is MULTIPLY and self.zero in arguments and first.finite and last.finite:
            return self.zero
        if operation is DIVIDE and first.operation is last.operation is SURVIVAL:
            # Conditional survival stays defined in the far tail, where both would round to 0.
            return self.apply(SURVIVAL, self.apply(SUBTRACT, *first.arguments, *last.arguments))
        return None


def _node(operation: Operation, arguments: tuple[Node, ...]) -> Node:
    varies = 0
    for argument in arguments:
        varies |= argument.varies
    finite = bool(varies) and operation.keeps_finite and all(each.finite for each in arguments)
    by_depth = tuple(sorted(arguments, key=attrgetter("depth")))
    return Node(varies, finite, None, None, operation, arguments, by_depth[-1].depth + 1, by_depth)


def steadiest_first(nodes: Iterable[Node]) -> list[Node]:
    """The order in which to combine nodes so that the fewest steps are on large arrays."""
    return sorted(nodes, key=lambda node: (node.varies & SAMPLE, node.varies.bit_count()))


def walk(roots: Iterable[Node]) -> Iterator[Node]:
    """Every node that the roots depend on, once, the roots included."""
    pending = list(dict.fromkeys(roots))
    seen = set(pending)
    while pending:
        node = pending.pop()
        yield node
        pending.extend(each for each in dict.fromkeys(node.arguments) if each not in seen)
        seen.update(node.arguments)


def in_order(
    roots: Iterable[Node],
    wanted: Callable[[Node], bool],
    below: Callable[[Node], Iterable[Node]] = attrgetter("arguments"),
) -> list[Node]:
    """The wanted nodes that the roots reach through wanted nodes, each after its arguments.

    `below` gives the arguments to go on to, of which the last is taken first.
    """
    done: dict[Node, None] = {}
    pending = [root for root in roots if wanted(root)]
    while pending:
        if missing := [each for each in below(pending[-1]) if each not in done and wanted(each)]:
            pending += missing
        else:
            done[pending.pop()] = None
    return list(done)
