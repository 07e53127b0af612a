"""Finds where a formula of time steps or bends, from the operations that it is made of."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qalyst_engine.formulas.composing import PLACEHOLDER
from qalyst_engine.formulas.functions import COMPARISONS, OPERATIONS
from qalyst_engine.formulas.graph import (
    DIVIDE,
    SUBTRACT,
    Graph,
    Node,
    Value,
    in_order,
)
from qalyst_engine.formulas.undefined import Explained

_WHERE_EQUAL = (*COMPARISONS.values(), OPERATIONS["min"], OPERATIONS["max"])


class InPieces(Explained):
    """After the time, the first half of its arguments are times at which it steps or bends."""


class Turn(NamedTuple):
    """A formula may step or bend when `node` passes one of the keys."""

    node: Node
    keys: tuple[float, ...] | None
    """None stands for every whole number."""

    def share(self, first: Value, last: Value) -> Value:
        """How far from the node's first value to its last a key lies; NaN if none is between."""
        low, high = np.minimum(first, last), np.maximum(first, last)
        middle = (low + high) / 2
        if self.keys is None:
            key = np.rint(middle)
        else:
            keys = np.array(self.keys)
            key = keys[np.searchsorted((keys[:-1] + keys[1:]) / 2, middle)]
        return np.where((low < key) & (key < high), (key - first) / (last - first), np.nan)


def turns(graph: Graph, formula: Node) -> list[Turn]:
    """Those of the parts that read a placeholder. Each comes after any that make it step."""
    nodes = in_order([formula], lambda node: bool(node.varies & PLACEHOLDER))
    found = dict.fromkeys(turn for node in nodes for turn in _own_turns(graph, node))
    return [turn for turn in found if turn.node.varies & PLACEHOLDER]


def _own_turns(graph: Graph, node: Node) -> Iterator[Turn]:
    operation, arguments = node.operation, node.arguments
    if operation in _WHERE_EQUAL:
        yield Turn(graph.apply(SUBTRACT, *arguments), (0.0,))
    elif operation is OPERATIONS["abs"]:
        yield Turn(arguments[0], (0.0,))
    elif operation in (OPERATIONS["floor"], OPERATIONS["ceil"]):
        yield Turn(arguments[0], None)
    elif operation is OPERATIONS["mod"]:
        yield Turn(graph.apply(DIVIDE, *arguments), None)
    elif isinstance(operation, InPieces):
        for time in arguments[1 : 1 + len(arguments) // 2]:
            yield Turn(graph.apply(SUBTRACT, arguments[0], time), (0.0,))
    elif operation and (keys := operation.jumps or operation.bends):
        yield Turn(arguments[0], keys)
