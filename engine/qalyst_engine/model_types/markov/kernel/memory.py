"""The arrays that the kernel works on. It trusts their shapes, so all of them are made here."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qalyst_engine.formulas.graph import Node, Value
from qalyst_engine.model_types.markov.kernel.arguments import Arguments
from qalyst_engine.model_types.markov.kernel.formulas import Input
from qalyst_engine.model_types.markov.kernel.llvm import VECTOR_WIDTH
from qalyst_engine.model_types.markov.kernel.program import Program
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.cohort.simulator import CohortRun
from qalyst_engine.simulators.row_checks import TOLERANCE
from qalyst_engine.simulators.windows import Window

_VECTOR = np.dtype((np.void, VECTOR_WIDTH * np.dtype(np.float64).itemsize))
"""A group's samples as one item, which NumPy moves much faster than the numbers one by one."""


class Code(NamedTuple):
    """A model's compiled programs."""

    chains: list[Program]
    arguments: Arguments | None


class Inputs:
    """What NumPy computes for each window, once for all chains. Those by position need one cycle.

    An array has the shape (rows,), or by sample (groups of samples, rows, samples in a group).
    """

    def __init__(self, run: CohortRun, code: Code, cycles: int) -> None:
        self.run = run
        self.cycles, self.positions = cycles, run.simulator.sizing.longest_tunnel
        """The most that a window can have."""
        programs: list[Program | Arguments] = [
            *code.chains,
            *([code.arguments] if code.arguments else []),
        ]
        wanted = dict.fromkeys(each for program in programs for each in program.formulas.inputs)
        self.arrays = {each: self._empty(each) for each in wanted}
        self._steps = code.arguments.outputs if code.arguments else {}
        self._arguments = code.arguments and Slots(
            code.arguments, self, _addresses(self.arrays[each] for each in self._steps)
        )

    def fill(self, window: Window, positions: int) -> None:
        for wanted, array in self.arrays.items():
            if wanted in self._steps:
                continue
            rows = positions if wanted.by_position else window.length
            table = as_table(self._value(wanted, window, positions if wanted.by_position else 1))
            if wanted.by_sample:
                _copy_by_group(table, array[:, :rows])
            else:
                array[:rows] = table[:, 0]
        if self._arguments:
            self._arguments.run(window)
        for wanted, steps in self._steps.items():
            values = self.arrays[wanted][:, : window.length]
            for function in steps.then:
                function(values, out=values)

    def _empty(self, wanted: Input) -> Floats:
        rows = self.positions if wanted.by_position else self.cycles
        if wanted.by_sample:
            return _aligned(np.empty, self.run.block.width // VECTOR_WIDTH, rows, VECTOR_WIDTH)
        return np.empty(rows)

    def _value(self, wanted: Input, window: Window, positions: int) -> Value:
        if not isinstance(wanted.source, Node):
            assert wanted.side is not None
            schedule = self.run.payoffs.schedules[wanted.source][wanted.side]
            return schedule[window.start : window.stop]
        return window.frame(positions, wanted.side)(wanted.source)


class Slots:
    """What a program keeps for a block: (groups of samples, slots, samples in a group)."""

    def __init__(self, program: Program | Arguments, inputs: Inputs, outputs: NDArray[Any]) -> None:
        formulas, self._code = program.formulas, program.code
        self._slots = _aligned(
            np.zeros, inputs.run.block.width // VECTOR_WIDTH, formulas.slots, VECTOR_WIDTH
        )
        self._arrays = (
            self._slots,
            _addresses(map(inputs.arrays.__getitem__, formulas.inputs)),
            outputs,
        )
        sizes = *self._slots.shape[:2], inputs.cycles, inputs.positions
        self._arguments = *(each.ctypes.data for each in self._arrays), *sizes
        for node, slot in formulas.steady.items():
            self.write(slot, as_table(inputs.run.whole(node))[: formulas.longest_tunnel])

    def run(self, window: Window) -> None:
        """Take the program through the window whose inputs were last filled."""
        self._code.call(*self._arguments, window.start, window.length)

    def write(self, slot: int, table: Floats) -> None:
        _copy_by_group(table, self._slots[:, slot : slot + len(table)])

    def read(self, slot: int, count: int) -> Floats:
        vectors = self._slots.view(_VECTOR)[:, slot : slot + count, 0]
        return vectors.T.copy().view(np.float64)


class ChainMemory:
    """One chain's slots, and the shares that it adds up for its traces."""

    def __init__(self, program: Program, inputs: Inputs, chain: int) -> None:
        self.program, self.run = program, inputs.run
        run, states = inputs.run, len(program.layout.order)
        self.traces = [at for at, (number, _) in enumerate(run.traced) if number == chain]
        self._shares = _aligned(np.zeros, inputs.cycles, len(self.traces), states, VECTOR_WIDTH)
        self._slots = slots = Slots(program, inputs, self._shares)
        first_row = run.steppers[chain].rows[:, 0]
        slots.write(program.row, first_row)
        for state, slot in program.tunnels.items():
            slots.write(slot, first_row[state, None])
        for slot, trace in enumerate(self.traces, start=program.trace_weights):
            weights = run.traced[trace][1]
            slots.write(
                slot, np.where(run.block.counted, 1.0 if weights is None else weights, 0)[None]
            )

    def advance(self, window: Window) -> None:
        self._slots.run(window)
        rows, shares = slice(window.start + 1, window.stop + 1), self._shares[: window.length]
        self.run.traces[self.traces, :, rows] = np.einsum("tcsl->cst", shares)
        shares.fill(0)

    def sums(self) -> Floats:
        return self._slots.read(self.program.sums, len(self.program.tallies))

    def passed(self) -> Bools:
        """The samples whose cells were valid in every cycle."""
        # A cell that is not a number slips past the comparisons, but it spoils the last row.
        row = self._slots.read(self.program.row, len(self.program.layout.order))
        lowest = self._slots.read(self.program.lowest, 1)[0]
        return np.asarray(np.isfinite(row.sum(axis=0)) & (lowest >= -TOLERANCE))


def as_table(value: Value) -> Floats:
    """A frame's value as (cycles or positions, samples). It must not vary by both of the first."""
    array = np.array(value, ndmin=3, copy=None)
    return array.reshape(-1, array.shape[2])


def _copy_by_group(table: Floats, target: Floats) -> None:
    """From (rows or 1, samples or 1) to (groups, rows, samples in a group)."""
    if table.shape[1] == 1:
        target[:] = table
    else:
        target.view(_VECTOR)[..., 0] = np.ascontiguousarray(table, np.float64).view(_VECTOR).T


def _addresses(arrays: Iterable[Floats]) -> NDArray[np.uintp]:
    return np.array([each.ctypes.data for each in arrays], dtype=np.uintp)


def _aligned(make: Callable[[int], Floats], *shape: int) -> Floats:
    """NumPy's arrays may start in the middle of a cache line, which slows every vector."""
    size = math.prod(shape)
    memory = make(size + VECTOR_WIDTH)
    start = -memory.ctypes.data // memory.itemsize % VECTOR_WIDTH
    return memory[start : start + size].reshape(shape)
