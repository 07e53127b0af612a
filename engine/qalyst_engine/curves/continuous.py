"""Adds up a changing hazard in continuous time, and finds when it reaches a value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qalyst_engine.curves.cycles import Cycles, Rise
from qalyst_engine.curves.hazard_periods import HazardPeriods, Step, hazard_periods, moment
from qalyst_engine.curves.solving import bisected, placeholders
from qalyst_engine.formulas.composing import shared
from qalyst_engine.formulas.functions import OPERATIONS
from qalyst_engine.formulas.graph import CYCLE, DIVIDE, PATIENT, TIME, Graph, Node, Value
from qalyst_engine.formulas.undefined import Explained, why_undefined
from qalyst_engine.records import Floats, Ints

_CELLS_A_YEAR = 16
_CELLS_A_PATIENT_YEAR = 1
_FEWEST_CELLS, _MOST_CELLS = 16, 2_048
_MOST_PARTS = 128
_MOST_DOUBLINGS = 12
"""Of the horizon. Further out than this, the last period goes on for ever."""
_MOST_KEPT, _MOST_KEPT_VALUES = 64, 8_000_000


@dataclass(frozen=True)
class ContinuousTime(Cycles):
    """The time of an individual-level model, in which arguments are read at every moment."""

    finer: int = 1
    """How many times more closely than usual a hazard is looked at."""

    def up_to(self, graph: Graph, rise: Rise, t: Node, frozen: bool) -> Node:
        integral = self._integral(graph, rise)
        return graph.apply(integral.total, t, *integral.step.inputs)

    def time_to(self, graph: Graph, rise: Rise, hazard: Node) -> Node:
        integral = self._integral(graph, rise)
        return graph.apply(integral.time, hazard, *integral.step.inputs)

    def _integral(self, graph: Graph, rise: Rise) -> "_Integral":
        def make() -> _Integral:
            cycles = graph.apply(DIVIDE, moment(graph), graph.constant(float(self.length)))
            clocks = {
                graph.leaf("time", TIME): moment(graph),
                graph.leaf("cycle", CYCLE): graph.apply(OPERATIONS["ceil"], cycles),
            }
            return _Integral(Step(graph, rise, clocks), self)

        return shared(graph, (self, rise(*placeholders(graph))), make)


@dataclass(frozen=True, eq=False)
class Integrated(Explained):
    """A cumulative hazard that is summed over periods. Its arguments are a time, then inputs."""

    periods: Callable[[Sequence[Value]], tuple[HazardPeriods, Ints]] = field(kw_only=True)


class _Kept(NamedTuple):
    integral: "_Integral"
    columns: NDArray[Any]
    """Each one's inputs as bytes, in order."""
    doublings: int
    periods: HazardPeriods


class _Integral:
    _kept: ClassVar[Sequence[_Kept]] = ()
    """The latest periods of any curve, as the same patients ask again at each of their events."""

    def __init__(self, step: Step, time: ContinuousTime) -> None:
        self.step, self.horizon = step, time.horizon
        by_patient = any(each.varies & PATIENT for each in step.inputs)
        a_year = _CELLS_A_PATIENT_YEAR if by_patient else _CELLS_A_YEAR
        cells = np.clip(np.ceil(self.horizon * a_year), _FEWEST_CELLS, _MOST_CELLS)
        self.cells = int(cells) * time.finer
        self.total = Integrated(
            "cumulative hazard", self._total, explain=self._explain, periods=self.periods
        )
        self.time = Explained("event time", self._time, explain=self._explain)

    def periods(self, arguments: Sequence[Value], until: float = 0) -> tuple[HazardPeriods, Ints]:
        """To the horizon and `until`, with the column of each of the arguments' elements."""
        doublings = int(min(np.ceil(np.log2(max(until / self.horizon, 1))), _MOST_DOUBLINGS))
        inputs, places = _columns(arguments)
        columns = inputs.view(f"V{inputs[0].nbytes}").ravel()
        for kept in self._kept:
            if kept.integral is self and kept.doublings >= doublings:
                found = np.minimum(np.searchsorted(kept.columns, columns), len(kept.columns) - 1)
                if (kept.columns[found] == columns).all():
                    return kept.periods, found[places]
        columns, first, found = np.unique(columns, return_index=True, return_inverse=True)
        shares = np.arange(1, self.cells + 1) / self.cells
        grid = np.concatenate([[0], shares, *((1 + shares) * 2**x for x in range(doublings))])
        periods = hazard_periods(self.step, inputs[first, 1:].T, self.horizon * grid, _MOST_PARTS)
        latest = [_Kept(self, columns, doublings, periods), *self._kept[: _MOST_KEPT - 1]]
        held = np.cumsum([2 * each.periods.sums.size for each in latest])
        _Integral._kept = latest[: max(1, int((held <= _MOST_KEPT_VALUES).sum()))]
        return periods, found[places]

    def _total(self, t: Value, *arguments: Value) -> Value:
        if not (empty := np.empty(np.broadcast_shapes(*map(np.shape, (t, *arguments))))).size:
            return empty
        periods, columns = self.periods(arguments, float(np.max(np.nan_to_num(t))))
        t, columns = np.broadcast_arrays(np.where(t >= 0, t, np.nan), columns)
        at = _last_below(periods.bounds, columns, t)
        return periods.sums.take(at) + self.step.over(arguments, periods.bounds.take(at), t)

    def _time(self, hazard: Value, *arguments: Value) -> Value:
        if not (empty := np.empty(np.broadcast_shapes(*map(np.shape, (hazard, *arguments))))).size:
            return empty
        periods, columns = self.periods(arguments)
        hazard, columns = np.broadcast_arrays(hazard, columns)
        at = _last_below(periods.sums, columns, hazard)
        start, left = periods.bounds.take(at), hazard - periods.sums.take(at)
        time = bisected(
            lambda end: self.step.over(arguments, start, end),
            left,
            start,
            periods.bounds.take(at + 1),
        )
        spare = np.where(start < self.horizon, periods.sums.take(at + 1), -np.inf) - hazard
        return np.where(spare >= 0, time, np.where(np.isnan(spare), np.nan, np.inf))

    def _explain(self, x: float, *arguments: float) -> str:
        if x < 0:
            return "A curve's time must not be negative."
        inputs = [np.float64(each) for each in arguments]
        periods, column = self.periods(inputs)
        first = np.argmin(np.isfinite(periods.sums[column, 1:]))
        start, end = periods.bounds[column, first : first + 2]
        frame = self.step.frame(inputs, start, end, (start + end) / 2)
        return (
            f"At the curve's time {(start + end) / 2:.3g}, {why_undefined(self.step.node, frame)}"
        )


def _columns(arguments: Sequence[Value]) -> tuple[Floats, Ints]:
    """A 0 and the arguments in each row, and each element's row. Equal neighbours share one."""
    stacked = np.array(np.broadcast_arrays(0.0, *arguments), dtype=np.float64)
    inputs = stacked.reshape(len(stacked), -1)
    new = np.append(True, (inputs[:, 1:] != inputs[:, :-1]).any(axis=0))
    return inputs[:, new].T.copy(), (np.cumsum(new) - 1).reshape(stacked.shape[1:])


def _last_below(table: Floats, rows: Ints, values: Floats) -> Ints:
    """In each value's row, the flat place of the last period that starts below it, or the first."""
    at, size = rows * table.shape[1], table.shape[1] - 1
    while size > 1:
        half = size // 2
        at, size = at + half * (table.take(at + half) < values), size - half
    return np.asarray(at)
