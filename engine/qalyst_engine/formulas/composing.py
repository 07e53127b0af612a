"""Formulas with a blank in them, which curves fill in with times of their own."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import Graph, Node, Value, walk

PLACEHOLDER = 1 << 16
"""What a blank varies with. No finished formula has one."""

T = TypeVar("T")
_SHARED: WeakKeyDictionary[Graph, dict[Hashable, Any]] = WeakKeyDictionary()


def shared(graph: Graph, key: Hashable, make: Callable[[], T]) -> T:
    """One object for each key in a graph, so that equal curves and tables give the same nodes.

    The object must not refer to the graph, or neither would ever be freed.
    """
    made = _SHARED.setdefault(graph, {})
    if key not in made:
        made[key] = make()
    return cast(T, made[key])


def substituted(graph: Graph, root: Node, values: Mapping[Node, Node]) -> Node:
    """The formula with each node in `values` replaced, all at once."""
    changing = 0
    for node in values:
        changing |= node.varies
    done, pending = dict(values), [root]
    while pending:
        node = pending[-1]
        if node in done or node.operation is None or not node.varies & changing:
            done.setdefault(pending.pop(), node)
        elif missing := [each for each in node.arguments if each not in done]:
            pending.extend(missing)
        else:
            done[node] = graph.apply(node.operation, *(done[each] for each in node.arguments))
    return done[root]


class Subformula:
    """A formula as a function of one leaf, `blank`. `inputs` are the parts free of that leaf."""

    def __init__(self, node: Node, blank: Node) -> None:
        self.node, self._blank = node, blank.leaf
        nodes = list(walk([node]))
        readers: dict[Node, list[Node]] = {}
        for each in nodes:
            for argument in each.arguments:
                readers.setdefault(argument, []).append(each)
        reading, pending = {blank}, [blank]
        while pending:
            new = [each for each in readers.get(pending.pop(), ()) if each not in reading]
            reading.update(new)
            pending.extend(new)
        parts = [node, *(part for each in nodes if each in reading for part in each.arguments)]
        self.inputs = tuple(
            part for part in dict.fromkeys(parts) if part not in reading and part.value is None
        )
        self._schedule = Schedule([node, *self.inputs])

    def frame(self, blank: Value, inputs: Sequence[Value]) -> Frame:
        given = dict(zip(self.inputs, inputs, strict=True))
        return Frame({self._blank: blank}, given.get, self._schedule)

    def __call__(self, blank: Value, inputs: Sequence[Value]) -> Value:
        return self.frame(blank, inputs)(self.node)
