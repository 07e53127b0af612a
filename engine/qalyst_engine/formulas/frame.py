"""Works out the values of nodes, and frees each array after its last use."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from qalyst_engine.formulas.graph import Node, Value, in_order, walk


class Schedule:
    """How often each value is read on the way to some results. The results are never freed."""

    def __init__(self, results: Iterable[Node]) -> None:
        self._results = dict.fromkeys(results)
        self.reads = Counter(
            argument
            for node in walk(self._results)
            for argument in node.arguments
            if argument.operation and argument not in self._results
        )

    def most_held(self, varies: int) -> int:
        """The most arrays that a frame holds at once, of those that vary in one of these ways."""

        def is_array(node: Node) -> bool:
            return bool(node.operation and node.varies & varies)

        unread, held, most = self.reads.copy(), 0, 0
        for node in in_order(reversed(self._results), is_array, lambda node: node.by_depth):
            held += 1
            most = max(most, held)
            for argument in filter(is_array, node.arguments):
                unread[argument] -= 1
                held -= not unread[argument]
        return most


class Frame:
    """The values of nodes, for given leaves.

    `borrow` returns a node's value from a longer-lived frame, or None to have it computed here.
    Without a `schedule` every value is kept, which suits single numbers and short arrays.
    """

    def __init__(
        self,
        leaves: Mapping[Any, Value],
        borrow: Callable[[Node], Value] | None = None,
        schedule: Schedule | None = None,
    ) -> None:
        self.leaves, self._borrow, self.schedule = leaves, borrow, schedule
        self._reads: Mapping[Node, int] = schedule.reads if schedule else {}
        self._unread: dict[Node, int] = {}
        self._values: dict[Node, Value] = {}

    def __call__(self, root: Node) -> Value:
        values = self._values
        if root in values:
            return values[root]
        reads, unread = self._reads, self._unread
        pending = [root]  # A loop, since a chain of parameters can outgrow the call stack.
        while pending:
            node = pending[-1]
            if node in values:
                pending.pop()
            elif node.value is not None:
                values[node] = np.float64(node.value)
            elif self._borrow and (borrowed := self._borrow(node)) is not None:
                values[node] = borrowed
            elif node.operation is None:
                values[node] = self.leaves[node.leaf]
            elif missing := [each for each in node.by_depth if each not in values]:
                # The deepest argument goes first, so that the others are not held while it runs.
                pending.extend(missing)
            else:
                values[pending.pop()] = node.operation.apply(*[values[x] for x in node.arguments])
                for argument in node.arguments:
                    if argument in reads:
                        if left := unread.pop(argument, reads[argument]) - 1:
                            unread[argument] = left
                        else:
                            values.pop(argument, None)
        return values[root]

    def at(self, index: tuple[int, ...]) -> "Frame":
        """A frame of single numbers, for one element of this one's arrays. It keeps them all."""

        def borrow(node: Node) -> Value:
            is_known = node in self._values or node.operation is None
            return np.float64(element(self(node), index)) if is_known else None

        return Frame({}, borrow)


def evaluated(node: Node, leaves: Mapping[Any, Value]) -> Value:
    """One node's value."""
    return Frame(leaves, schedule=Schedule([node]))(node)


def element(value: np.typing.ArrayLike, at: tuple[int, ...]) -> float:
    """Element `at` of a value, as if it had been broadcast."""
    array = np.asarray(value)
    indices = zip(at[len(at) - array.ndim :], array.shape, strict=True)
    return float(array[tuple(min(index, size - 1) for index, size in indices)])
