"""Cuts continuous time into periods, within which a formula of `time` is smooth."""

import math
from collections.abc import Iterator

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.functions import COMPARISONS, OPERATIONS
from qalyst_engine.formulas.graph import DIVIDE, PATIENT, TIME, Graph, Node, Value, walk
from qalyst_engine.model_types.individual.patients import Batch, Group
from qalyst_engine.records import Floats, Ints

_PERIODS_A_YEAR = 12
_MOST_PERIODS = 2_000 * _PERIODS_A_YEAR
_MOST_JUMPS = 120
_SEARCHED_A_PERIOD = 32
_MOST_SEARCHED = 200_000
_SEARCHES = 3
_BISECTIONS = 30


def monthly_periods(model: CompiledModel) -> int:
    """How many even periods, each a month or less and within one cycle, make up the horizon."""
    cycles, monthly = model.cycles, math.ceil(model.cycle_length * _PERIODS_A_YEAR)
    return cycles * max(1, min(monthly, _MOST_PERIODS // cycles))


class Periods:
    """Even periods, cut again wherever one of the formula's comparisons or tables steps.

    Steps that are the same for every patient may be given as `jumps`. Any others are placed as if
    their arguments were linear in time.
    """

    def __init__(
        self,
        model: CompiledModel,
        batch: Batch,
        formula: Node,
        even: int,
        jumps: Floats | None = None,
    ) -> None:
        horizon = float(model.horizon)
        self._even, self._length, self._jumps = even, horizon / even, jumps
        ends = batch.frame_at(np.array([0, horizon])[:, None, None])
        nodes = (node for node in walk([formula]) if jumps is None or node.varies & PATIENT)
        self._cuts = [horizon * turn for node in nodes for turn in _turns(node, ends)]
        parts = [np.arange(even)[:, None, None] * self._length, *self._cuts]
        parts += [] if jumps is None else [jumps[:, None, None]]
        shape = np.broadcast_shapes(*(part.shape[1:] for part in parts))
        starts = np.concatenate([np.broadcast_to(part, (len(part), *shape)) for part in parts])
        self.starts: Floats = np.sort(starts, axis=0)
        self.lengths: Floats = np.diff(self.starts, axis=0, append=horizon)
        self.middles: Floats = self.starts + self.lengths / 2

    def of(self, group: Group) -> tuple[Ints | int, Value]:
        """Each patient's period, and the time since it began."""
        if len(self.starts) == 1:
            return 0, group.time
        period = np.minimum((group.time / self._length).astype(np.int64), self._even - 1)
        for cut in self._cuts:
            period += group.time >= group.pick(cut)
        if self._jumps is not None:
            period += np.searchsorted(self._jumps, group.time, side="right")
        return period, group.time - group.pick(self.starts, period)


def _turns(node: Node, ends: Frame) -> list[Floats]:
    """Where a node steps, as shares of the horizon; exact if its arguments are linear in time."""
    if not node.varies & TIME or node.operation is None:
        return []
    if node.operation in COMPARISONS.values():
        gaps = [ends(node.arguments[0]) - ends(node.arguments[1])]
    else:
        gaps = [ends(node.arguments[0]) - key for key in node.operation.jumps[:_MOST_JUMPS]]
    turns = (gap[:1] / (gap[:1] - gap[1:]) for gap in gaps)
    return [np.where((turn > 0) & (turn < 1), turn, 1) for turn in turns]


def find_jumps(model: CompiledModel, batch: Batch, formula: Node) -> Floats:
    """The times at which a formula steps for every patient of a batch with one sample."""
    horizon = float(model.horizon)
    counters = list(_step_counters(model.graph, formula))

    def steps_at(times: Floats) -> Floats:
        frame = batch.frame_at(times[:, None, None])
        values = [frame(node).ravel() for node, _ in counters]
        counted = (
            np.searchsorted(keys, value, side="right") if keys else np.nan_to_num(value)
            for value, (_, keys) in zip(values, counters, strict=True)
        )
        return np.array(list(counted)).reshape(len(counters), len(times))

    searched = min(monthly_periods(model) * _SEARCHED_A_PERIOD, _MOST_SEARCHED)
    grid, narrow, jumps = np.linspace(0, horizon, searched + 1), horizon / searched * 1e-6, []
    # One step, such as a mod() starting again, shows where a test on it briefly holds.
    for _ in range(_SEARCHES):
        steps = steps_at(grid)
        cells = np.flatnonzero(np.diff(steps).any(axis=0) & (np.diff(grid) > narrow))
        if not 0 < len(cells) <= _MOST_PERIODS:
            break
        low, high, before = grid[cells], grid[cells + 1], steps[:, cells]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = (steps_at(middle) == before).all(axis=0)
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        jumps += high.tolist()
        grid = np.union1d(grid, [low, high])
    return np.unique(np.array(jumps))


def _step_counters(graph: Graph, formula: Node) -> Iterator[tuple[Node, tuple[float, ...]]]:
    """Nodes that change only where the formula may step, or else when they pass given keys."""
    floor = OPERATIONS["floor"]
    for node in walk([formula]):
        if node.operation is None or not node.varies & TIME:
            continue
        counter, keys = node, node.operation.jumps
        if keys:
            counter = node.arguments[0]
        elif node.operation is OPERATIONS["mod"]:
            counter = graph.apply(floor, graph.apply(DIVIDE, *node.arguments))
        elif node.operation not in (floor, OPERATIONS["ceil"], *COMPARISONS.values()):
            continue
        if counter.varies & TIME and not counter.varies & PATIENT:
            yield counter, keys
