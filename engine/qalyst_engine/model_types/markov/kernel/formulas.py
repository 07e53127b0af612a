"""Formulas inside the kernel: it does their arithmetic, and NumPy hands it everything else."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.payoffs import Weighting
from qalyst_engine.formulas.graph import (
    CHOOSE,
    CLOCK,
    OCCUPANCY,
    SAMPLE,
    STATE_TIME,
    UNLESS_UNDEFINED,
    Node,
    in_order,
)
from qalyst_engine.model_types.markov.kernel.llvm import ZERO, Register, Writer
from qalyst_engine.simulators.cohort.payoffs import is_sampled

_BY_CYCLE = CLOCK | OCCUPANCY

# Only operations whose result IEEE 754 fixes to the bit. `exp` and its like stay in NumPy.
_OPERATIONS: Mapping[Callable[..., object], Callable[..., Register]] = {
    np.add: lambda ir, a, b: ir.arithmetic("fadd", a, b),
    np.subtract: lambda ir, a, b: ir.arithmetic("fsub", a, b),
    np.multiply: lambda ir, a, b: ir.arithmetic("fmul", a, b),
    np.divide: lambda ir, a, b: ir.arithmetic("fdiv", a, b),
    np.negative: lambda ir, a: ir.arithmetic("fneg", a),
    np.minimum: lambda ir, a, b: ir.select("uno", a, a, a, ir.select("olt", a, b, a, b)),
    np.maximum: lambda ir, a, b: ir.select("uno", a, a, a, ir.select("ogt", a, b, a, b)),
    CHOOSE.apply: lambda ir, test, yes, no: ir.select("une", test, ZERO, yes, no),
    UNLESS_UNDEFINED.apply: lambda ir, test, value: ir.select("uno", test, test, test, value),
}


class Input(NamedTuple):
    """An array that NumPy makes for each window: by cycle or by position, and perhaps by sample."""

    source: Node | Weighting
    side: int | None
    by_position: bool
    by_sample: bool


class Formulas:
    """Writes the value of a node in the current cycle, and lists what NumPy must supply.

    A group of `VECTOR_WIDTH` samples keeps all that lasts from cycle to cycle in numbered slots.
    """

    def __init__(
        self,
        ir: Writer,
        longest_tunnel: int,
        occupancy: Callable[[int, int], Register] | None = None,
    ) -> None:
        self.ir, self.longest_tunnel, self.occupancy = ir, longest_tunnel, occupancy
        self.slots = 0
        self.steady: dict[Node, int] = {}
        """The first slot of each value that is the same in every cycle."""
        self.inputs: dict[Input, int] = {}
        self.group = self.memory = self.cycle = ""
        """Registers: the group's number, its slots, and the cycle in the window."""
        self._known: dict[Hashable, Register] = {}

    def reserve(self, slots: int = 1) -> int:
        self.slots += slots
        return self.slots - slots

    def enter(self, group: Register) -> Register:
        """Begin on a group of samples. Returns the address of its slots."""
        self.group = group
        self.memory = self.ir.offset("%memory", self.ir.integer("mul", group, "%slots"))
        return self.memory

    def place(self, rows: Register, row: Register) -> Register:
        """Where this group has a row, in an array that has so many rows for each group."""
        return self.ir.integer("add", self.ir.integer("mul", self.group, rows), row)

    def value(self, root: Node, side: int | None = None, position: Register = "0") -> Register:
        def key(node: Node) -> Hashable:
            return node, node.varies & OCCUPANCY and side, node.varies & STATE_TIME and position

        for node in in_order([root], lambda node: key(node) not in self._known, _inlined):
            if node.operation and is_inline(node):
                operands = (self._known[key(each)] for each in node.arguments)
                self._known[key(node)] = _OPERATIONS[node.operation.apply](self.ir, *operands)
            else:
                self._known[key(node)] = self._read(node, side, position)
        return self._known[key(root)]

    def hoist(self, roots: Iterable[Node], side: int | None = None) -> None:
        """Before a loop over positions, get the parts that are the same for all of them."""
        for node in in_order(roots, lambda _: True, _inlined):
            if not node.varies & STATE_TIME:
                self.value(node, side)

    def schedule(self, weighting: Weighting, side: int) -> Register:
        """The counting weight times the discount factor."""
        if (weighting, side) not in self._known:
            wanted = Input(weighting, side, False, is_sampled(weighting))
            self._known[weighting, side] = self._supplied(wanted, self.cycle)
        return self._known[weighting, side]

    def _supplied(self, wanted: Input, row: Register) -> Register:
        ir, number = self.ir, self.inputs.setdefault(wanted, len(self.inputs))
        array = ir.pointer("%inputs", number)
        if not wanted.by_sample:
            return ir.broadcast(ir.offset(array, row, "double"))
        rows = "%most_positions" if wanted.by_position else "%most_cycles"
        return ir.load(array, self.place(rows, row))

    def _read(self, node: Node, side: int | None, position: Register) -> Register:
        timed = bool(node.varies & STATE_TIME)
        if not node.varies & _BY_CYCLE:
            if node not in self.steady:
                self.steady[node] = self.reserve(self.longest_tunnel if timed else 1)
            first = self.ir.offset(self.memory, self.steady[node])
            return self.ir.load(first, position if timed else 0)
        if is_occupancy(node):
            assert side is not None and self.occupancy
            return self.occupancy(node.leaf[1], side)
        side = side if node.varies & OCCUPANCY else None
        wanted = Input(node, side, timed, bool(node.varies & SAMPLE))
        return self._supplied(wanted, position if timed else self.cycle)


def can_compute(roots: Iterable[Node]) -> bool:
    """NumPy does not see the kernel's rows, so what reads occupancy() must be arithmetic."""
    reading: set[Node] = set()
    for node in in_order(roots, lambda node: bool(node.varies & OCCUPANCY)):
        if is_occupancy(node) or not reading.isdisjoint(node.arguments):
            reading.add(node)
    return all(is_occupancy(node) or is_inline(node) for node in reading)


def _inlined(node: Node) -> tuple[Node, ...]:
    return node.arguments if is_inline(node) else ()


def is_occupancy(node: Node) -> bool:
    return node.leaf is not None and node.varies == OCCUPANCY


def is_inline(node: Node) -> bool:
    """Whether the kernel computes it. What varies with the cycle alone is small, and left out."""
    large = node.varies & _BY_CYCLE and node.varies & (SAMPLE | STATE_TIME | OCCUPANCY)
    return bool(large and node.operation and node.operation.apply in _OPERATIONS)
