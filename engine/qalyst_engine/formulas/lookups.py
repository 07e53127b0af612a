"""Look-up tables, which formulas call like functions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qalyst_engine.errors import listed, quoted, suggestion
from qalyst_engine.formulas.composing import shared
from qalyst_engine.formulas.graph import Graph, Node, Operation, Value
from qalyst_engine.formulas.undefined import Explained
from qalyst_engine.records import Floats

_KEY_TOLERANCE = 1e-9


def picked(index: Value, values: Sequence[Value]) -> Value:
    """For each element, the one of `values` that its index names."""
    result = np.zeros(np.broadcast_shapes(np.shape(index), *{np.shape(each) for each in values}))
    for each in np.unique(index):
        np.copyto(result, values[each], where=index == each)
    return result


class LookUp(Explained):
    """Reads a table. Its first argument is the key."""


@dataclass(frozen=True)
class Column:
    """One value for each of a table's rising keys. Below the first key it is undefined."""

    name: str
    method: str
    keys: tuple[float, ...]
    numbers: tuple[float, ...] | None
    """The values, if they are all plain numbers."""
    formulas: tuple[Node, ...]
    """Otherwise, the values."""

    @cached_property
    def _tolerant_keys(self) -> Floats:
        exact = np.array(self.keys)
        gaps = np.diff(exact, prepend=-np.inf)
        return np.asarray(exact - np.minimum(_KEY_TOLERANCE * np.maximum(1, abs(exact)), gaps / 2))

    @property
    def lowest(self) -> float:
        return float(self._tolerant_keys[0])

    def look_up(self, graph: Graph, key: Node) -> Node:
        return graph.apply(shared(graph, self, self._operation), key, *self.formulas)

    def _operation(self) -> Operation:
        keys, tolerant, numbers = np.array(self.keys), self._tolerant_keys, np.array(self.numbers)
        positions = np.arange(len(keys))

        def step(x: Value, values: Sequence[Value]) -> Value:
            index = np.searchsorted(tolerant[1:], x, side="right")
            return picked(index, values) if values else numbers[index]

        def linear(x: Value, values: Sequence[Value]) -> Value:
            if not values:
                return np.interp(x, keys, numbers)
            position = np.interp(np.nan_to_num(x), keys, positions)
            below, above = np.floor(position).astype(np.intp), np.ceil(position).astype(np.intp)
            low = picked(below, values)
            return low + (picked(above, values) - low) * (position - below)

        find = linear if self.method == "linear" else step
        return LookUp(
            self.name,
            lambda x, *values: np.where(x >= tolerant[0], find(x, values), np.nan),
            jumps=self.keys if self.method == "step" else (),
            bends=self.keys if self.method == "linear" else (),
            explain=self.below_first_key,
        )

    def below_first_key(self, key: float, *_: float) -> str:
        return (
            f"{self.name}({key:.6g}) has no finite value. The table {quoted(self.name)} starts at "
            f"the key {self.keys[0]:g}; add a lower key."
        )


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: Mapping[str | None, Column]
    """A table with `values` has the one column None."""

    def column(self, member: str | None) -> Column:
        """Raises `LookupError`, with what to tell the user."""
        if member in self.columns:
            return self.columns[member]
        names = [each for each in self.columns if each is not None]
        if member is None:
            example = f"{self.name}.{names[0]}"
            raise LookupError(f"Pick one column, as in {example}, from {listed(names)}.")
        hint = suggestion(member, names) or " It has only 'values'."
        raise LookupError(f"{quoted(self.name)} has no column {quoted(member)}.{hint}")
