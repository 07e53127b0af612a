"""Adds up a curve's hazard cycle by cycle, and finds the time at which it reaches a value.

A step is a formula for the hazard gained between the placeholders `start` and `end`, within one
cycle. Its sum over cycles is one operation, which evaluates the step for as many as it needs.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from qalyst_engine.curves.solving import placeholders, solved
from qalyst_engine.formulas.composing import PLACEHOLDER, Subformula, shared, substituted
from qalyst_engine.formulas.graph import (
    ADD,
    CYCLE,
    DIVIDE,
    MULTIPLY,
    SUBTRACT,
    TIME,
    Graph,
    Node,
    Operation,
    Value,
)
from qalyst_engine.formulas.rounding import snapped
from qalyst_engine.formulas.undefined import Explained, why_undefined
from qalyst_engine.records import Floats, Ints

_CYCLES_PAST_HORIZON = 20_000
"""Further out than this, the last cycle goes on for ever."""
_CHUNK_VALUES = 65_536
_CHECKPOINTS = 8

Rise = Callable[[Node, Node], Node]
"""Gives the step from a start to an end."""

_EARLIER_CYCLES = Operation(
    "cycles before", lambda cycles, most: np.clip(np.ceil(snapped(cycles)) - 1, 0, most)
)


@dataclass(frozen=True)
class Cycles:
    """A model's cycles. With `frozen`, `time` and `cycle` stay those of the current cycle."""

    length: Fraction
    count: int

    @property
    def horizon(self) -> float:
        return float(self.length * self.count)

    def end_of(self, graph: Graph, start: Node) -> Node:
        return graph.apply(ADD, start, graph.constant(float(self.length)))

    def time_of(self, graph: Graph, row: Node) -> Node:
        """Dividing last makes twelve months exactly a year."""
        years = graph.apply(MULTIPLY, row, graph.constant(float(self.length.numerator)))
        return graph.apply(DIVIDE, years, graph.constant(float(self.length.denominator)))

    def up_to(self, graph: Graph, rise: Rise, t: Node, frozen: bool) -> Node:
        """The hazard gained in the whole cycles before `t`, and from there to `t`."""
        start, end = placeholders(graph)
        whole, part = rise(start, self.end_of(graph, start)), rise(start, end)
        cycles = graph.apply(DIVIDE, t, graph.constant(float(self.length)))
        most = graph.constant(self.count + _CYCLES_PAST_HORIZON)
        row = graph.apply(_EARLIER_CYCLES, cycles, most)
        last = self._from_row(graph, part, row, t, frozen)
        return graph.apply(ADD, self.total(graph, whole, row, frozen), last)

    def total(self, graph: Graph, whole: Node, row: Node, frozen: bool = False) -> Node:
        """The sum of a step over the cycles up to `row`."""
        sums = self._sums(graph, whole, frozen)
        return graph.apply(sums.total, row, *sums.step.inputs)

    def time_to(self, graph: Graph, rise: Rise, hazard: Node) -> Node:
        """When the hazard gained reaches `hazard`; infinite if not within the horizon."""
        start, end = placeholders(graph)
        whole = rise(start, self.end_of(graph, start))
        sums = self._sums(graph, whole, frozen=False)
        row = graph.apply(sums.row_below, hazard, *sums.step.inputs)
        left = graph.apply(SUBTRACT, hazard, self.total(graph, whole, row))
        rising = self._from_row(graph, rise(start, end), row, end, frozen=False)
        low = self.time_of(graph, row)
        return solved(graph, rising, left, low, self.end_of(graph, low))

    def _sums(self, graph: Graph, whole: Node, frozen: bool) -> "_Sums":
        row = graph.leaf("<row>", PLACEHOLDER)
        end = self.time_of(graph, graph.apply(ADD, row, graph.one))
        step = self._from_row(graph, whole, row, end, frozen)
        return shared(graph, ("sums", step), lambda: _Sums(Subformula(step, row), self.count))

    def _from_row(self, graph: Graph, step: Node, row: Node, end: Node, frozen: bool) -> Node:
        start = self.time_of(graph, row)
        values = dict(zip(placeholders(graph), (start, end), strict=True))
        values[self.end_of(graph, placeholders(graph)[0])] = self.time_of(
            graph, graph.apply(ADD, row, graph.one)
        )
        if not frozen:
            values[graph.leaf("time", TIME)] = start
            values[graph.leaf("cycle", CYCLE)] = graph.apply(ADD, row, graph.one)
        return substituted(graph, step, values)


class _Sums:
    """Running sums of a step. They are added in order, so no rounding depends on who asks."""

    def __init__(self, step: Subformula, cycles: int) -> None:
        self.step, self.cycles = step, cycles
        self.total = Explained("cumulative hazard", self._total, explain=self._explain)
        self.row_below = Explained("cycle reached", self._row_below, explain=self._explain)
        self._checkpoints: Sequence[tuple[bytes, int, Floats]] = ()
        """Inputs, a row and its sums, so that a run through the cycles adds each only once."""

    def _tables(
        self, inputs: Floats, row: int, sums: Floats, last: int
    ) -> Iterator[tuple[int, Floats]]:
        """From `row` and its sums to `last`: each chunk's first row, and its (rows, columns)."""
        length = max(1, _CHUNK_VALUES // len(sums))
        for first in range(row, max(last, row + 1), length):
            rows = np.arange(first, min(first + length, last), dtype=np.float64)[:, None]
            table = np.empty((len(rows) + 1, len(sums)))
            table[0] = sums
            if len(rows):
                table[1:] = self.step(rows, list(inputs))
            sums = np.cumsum(table, axis=0, out=table)[-1]
            yield first, table

    def _total(self, row: Value, *arguments: Value) -> Value:
        inputs, columns = _as_columns(arguments)
        rows, columns = np.broadcast_arrays(np.nan_to_num(row).astype(np.int64), columns)
        totals = np.empty(rows.shape)
        if not rows.size:
            return totals
        key, low, high = inputs.tobytes(), int(rows.min()), int(rows.max())
        known: Mapping[int, Floats] = {0: np.zeros(inputs.shape[1])} | {
            at: sums for each, at, sums in self._checkpoints if at <= low and each == key
        }
        checkpoints = list(self._checkpoints)
        for first, table in self._tables(inputs, max(known), known[max(known)], high):
            within = (rows >= first) & (rows < first + len(table))
            totals[within] = table[rows[within] - first, columns[within]]
            ends = {at for at in (low, high) if first <= at < first + len(table)}
            checkpoints += [(key, at, table[at - first].copy()) for at in ends]
        self._checkpoints = checkpoints[-_CHECKPOINTS:]
        return totals

    def _row_below(self, hazard: Value, *arguments: Value) -> Value:
        inputs, columns = _as_columns(arguments)
        hazard, columns = np.broadcast_arrays(hazard, columns)
        rows = np.zeros(hazard.shape)
        if rows.size:
            for _, table in self._tables(inputs, 0, np.zeros(inputs.shape[1]), self.cycles - 1):
                for sums in table[1:]:
                    rows += sums[columns] < hazard
        return rows

    def _explain(self, _: float, *arguments: float) -> str:
        rows = np.arange(self.cycles + _CYCLES_PAST_HORIZON, dtype=np.float64)
        frame = self.step.frame(rows, [np.float64(each) for each in arguments])
        first = int(np.argmin(np.isfinite(frame(self.step.node))))
        cause = why_undefined(self.step.node, frame, (first,))
        return f"In the curve's cycle {first + 1}, {cause}"


def _as_columns(arguments: Sequence[Value]) -> tuple[Floats, Ints]:
    """The arguments as (arguments, columns), and the column of each of their elements."""
    if not arguments:
        return np.empty((0, 1)), np.zeros((), dtype=np.int64)
    stacked = np.array(np.broadcast_arrays(*arguments), dtype=np.float64)
    inputs = stacked.reshape(len(arguments), -1)
    if stacked.ndim != 2 or not inputs.size:
        return inputs, np.arange(inputs.shape[1]).reshape(stacked.shape[1:])
    # These are patients, many of whom share their arguments.
    order = np.lexsort(inputs)
    new = np.append(True, np.diff(inputs[:, order]).any(axis=0))
    columns = np.empty_like(order)
    columns[order] = np.cumsum(new) - 1
    return inputs[:, order[new]], columns
