"""Works out the values of nodes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qalyst_engine.formulas.graph import Node, Value


class Frame:
    """Evaluates nodes for given leaves, each at most once.

    `borrow` returns a node's value from a longer-lived frame, or None to have it computed here.
    """

    def __init__(
        self,
        leaves: Mapping[Any, Value],
        borrow: Callable[[Node], Value] | None = None,
    ) -> None:
        self.leaves, self._borrow = leaves, borrow
        self._values: dict[Node, Value] = {}

    def __call__(self, root: Node) -> Value:
        values = self._values
        if root in values:
            return values[root]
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
            elif missing := [each for each in node.arguments if each not in values]:
                pending.extend(missing)
            else:
                values[node] = node.operation.apply(*[values[each] for each in node.arguments])
        return values[root]
