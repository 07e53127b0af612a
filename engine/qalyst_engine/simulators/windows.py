"""Evaluates a cohort model's formulas a few cycles at a time, so that arrays stay in the cache.

Every array here has the axes (cycle, state time, sample), each of length 1 unless it varies.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.formulas.formula import ROW_TIME
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME, Node, Value
from qalyst_engine.formulas.undefined import why_undefined
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.block import Block

Element = tuple[int, int, int]
START, END = 0, 1
"""A cycle's two rows."""


def row_times(model: CompiledModel) -> Floats:
    """The time of rows 0 to N. Dividing last makes twelve months exactly a year."""
    length = model.cycle_length
    return np.arange(model.cycles + 1.0) * float(length.numerator) / float(length.denominator)


def block_frame(
    model: CompiledModel, block: Block, longest_tunnel: int, schedule: Schedule
) -> Frame:
    cycles = model.cycles
    return Frame(
        {
            **{name: column[None, None] for name, column in block.values.items()},
            "cycle": np.arange(1.0, cycles + 1)[:, None, None],
            "time": row_times(model)[:cycles, None, None],
            ROW_TIME: row_times(model)[:, None, None],
            "state_time": np.arange(1.0, longest_tunnel + 1)[None, :, None],
        },
        schedule=schedule,
    )


def lasts_for_block(varies: int) -> bool:
    """Whether a value is small enough to compute once for all cycles."""
    return not (varies & OCCUPANCY or (varies & CLOCK and varies & (SAMPLE | STATE_TIME)))


class Window:
    """Cycles `start + 1` to `stop`, which take row `start` to row `stop`."""

    def __init__(self, whole: Frame, start: int, stop: int) -> None:
        self.whole, self.start, self.stop, self.length = whole, start, stop, stop - start
        times = whole.leaves[ROW_TIME]
        self.by_row: list[dict[Any, Floats]] = [
            {ROW_TIME: times[start + side : stop + side]} for side in (START, END)
        ]
        """For the start rows and the end rows, their time and each `occupancy()` that is read."""
        self._frames: dict[tuple[int, int | None], Frame] = {}

    def frame(self, positions: int = 1, side: int | None = None) -> Frame:
        """The frame for a state's first `positions` values of state_time, in one of the rows."""
        key = positions, side
        if key not in self._frames:
            plain = None if key == (1, None) else self.frame()
            leaves: Mapping[Any, Value] = {} if side is None else self.by_row[side]
            # The frames hold no reference to the window, so their arrays are freed along with it.
            cycles = slice(self.start, self.stop)
            borrow = partial(_borrow, self.whole, plain, cycles, positions)
            self._frames[key] = Frame(leaves, borrow, self.whole.schedule)
        return self._frames[key]


def _borrow(whole: Frame, plain: Frame | None, cycles: slice, positions: int, node: Node) -> Value:
    varies = node.varies
    if lasts_for_block(varies):
        if varies & CLOCK:
            return whole(node)[cycles]
        return whole(node)[:, :positions] if varies & STATE_TIME else whole(node)
    return plain(node) if plain and not varies & (STATE_TIME | OCCUPANCY) else None


def by_sample(faulty: Value) -> tuple[Bools, Callable[[int], Element]]:
    """Which samples have a faulty element, and a function that finds a sample's first."""
    faulty = np.reshape(faulty, (1,) * (3 - np.ndim(faulty)) + np.shape(faulty))

    def first(sample: int) -> Element:
        cycle, position = np.argwhere(faulty[:, :, min(sample, faulty.shape[2] - 1)])[0]
        return int(cycle), int(position), sample

    return faulty.any(axis=(0, 1)), first


def moment(label: str, varies: int, first_cycle: int, at: Element, entered: int = -1) -> str:
    """When a problem arose, to begin a message. Cycles are given counted from 0.

    Where one value stands for all cycles, `entered` is the first in which the state is occupied.
    """
    number = max(first_cycle + at[0], entered + at[1]) + 1
    cycle = f", cycle {number}" if varies & (CLOCK | STATE_TIME | OCCUPANCY) else ""
    position = f", state_time {at[1] + 1}" if varies & STATE_TIME else ""
    return f"In {label}{cycle}{position}"


def flag_undefined(
    block: Block,
    value: Value,
    node: Node,
    frame: Frame,
    place: str,
    label: str,
    cycle: int = 0,
    entered: int = -1,
) -> None:
    """Flag the samples in which `value`, which comes from `node`, is not finite."""
    finite = np.isfinite(value)
    if not finite.all():
        samples, first = by_sample(~finite)

        def describe(sample: int) -> str:
            at = first(sample)
            when = moment(label, node.varies, cycle, at, entered)
            return f"{when}: {why_undefined(node, frame, at)}"

        block.flag(samples, place, describe, [node])


class Site(NamedTuple):
    """Where a payoff's formula is used, for when it has no value."""

    block: Block
    place: str
    label: str

    def check(
        self, value: Value, node: Node, frame: Frame, cycle: int = 0, entered: int = -1
    ) -> None:
        if not node.finite:
            flag_undefined(self.block, value, node, frame, self.place, self.label, cycle, entered)
