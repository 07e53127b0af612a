"""One cycle of `MarkovStepper` and `PayoffSums`, written out for one chain.

Each sum takes its terms in the order that those two do, so that the results have the same bits.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce

from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME
from qalyst_engine.model_types.markov.kernel.formulas import Formulas
from qalyst_engine.model_types.markov.kernel.llvm import ZERO, Register, Writer, compiled
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.simulators.cohort.payoffs import Tally
from qalyst_engine.simulators.windows import END, START


class Program:
    """The code that takes every group of samples through a window of cycles, and its slots."""

    def __init__(self, layout: Layout, tallies: Sequence[Tally], traces: int) -> None:
        self.layout, self.tallies, self.traces = layout, tallies, traces
        self.ir = Writer()
        self.formulas = formulas = Formulas(self.ir, max(layout.lengths), self._occupancy)

        # The first two come in this order, and stay in registers from cycle to cycle.
        self.row = formulas.reserve(len(layout.order))
        self.lowest = formulas.reserve()
        """The least of the values that must not be negative, and change from cycle to cycle."""
        self.sums = formulas.reserve(len(tallies))
        self.trace_weights = formulas.reserve(traces)
        first = formulas.slots
        self.tunnels = {
            state: formulas.reserve(layout.lengths[state] + 1) for state in layout.tunnels
        }
        # Two copies of the tunnels take turns, as a cycle's start and its end.
        self._tunnel_slots = formulas.slots - first
        formulas.reserve(self._tunnel_slots)

        self.ir.loop("%groups", self._group)
        self.code = compiled(self.ir.module())

    def _group(self, group: Register, _: object) -> None:
        ir, formulas = self.ir, self.formulas
        memory = formulas.enter(group)
        carried = [ir.load(memory, slot) for slot in range(self.lowest + 1)]
        for slot, value in enumerate(ir.loop("%cycles", self._cycle, carried)):
            ir.store(value, memory, slot)

    def _cycle(self, cycle: Register, carried: list[Register]) -> list[Register]:
        """A state is paid for and traced as soon as it is known, while it is in a register."""
        ir, states = self.ir, len(self.layout.order)
        self.formulas.cycle, self._lowest = cycle, carried[self.lowest]
        self._shares = carried[:states], [ZERO] * states
        start = ir.integer("add", "%first", cycle)
        self._row_numbers = start, ir.integer("add", start, 1)
        self._rows = [
            ir.offset(
                self.formulas.memory,
                ir.integer("mul", ir.integer("and", number, 1), self._tunnel_slots),
            )
            for number in self._row_numbers
        ]
        waiting: dict[int | None, list[int]] = defaultdict(list)
        for number, tally in enumerate(self.tallies):
            waiting[None if tally.factor.varies & OCCUPANCY else tally.origin].append(number)

        def pay(state: int | None) -> None:
            for number in waiting[state]:
                ir.add_to(
                    self._amount(self.tallies[number]), self.formulas.memory, self.sums + number
                )

        traces = ir.offset("%outputs", ir.integer("mul", cycle, self.traces * states))
        weights = [
            ir.load(self.formulas.memory, self.trace_weights + each) for each in range(self.traces)
        ]
        for state in self._step():
            pay(state)
            for number, weight in enumerate(weights):
                share = self._weighted(self._occupancy(state, END), weight)
                ir.add_to(share, traces, number * states + state)
        pay(None)
        return [*self._shares[END], self._lowest]

    def _step(self) -> Iterator[int]:
        """Yields each state once its own row, and every row that leads to it, has been read."""
        layout = self.layout
        last_origin = {
            to: origin for origin in layout.order for to in (origin, *layout.cells[origin])
        }
        entering: dict[int, Register] = {}
        staying: dict[int, Register] = {}
        for origin in layout.order:
            for to, flow in self._flows(origin).items():
                if to == origin and origin in self.tunnels:
                    staying[to] = flow
                else:
                    entering[to] = self._add(entering[to], flow) if to in entering else flow
            for state in dict.fromkeys([origin, *layout.cells[origin]]):
                if last_origin[state] == origin:
                    total = entering.get(state, ZERO)
                    if state in self.tunnels:
                        self.ir.store(total, self._rows[END], self.tunnels[state])
                        total = self._add(total, staying[state])
                    self._shares[END][state] = total
                    yield state

    def _flows(self, origin: int) -> dict[int, Register]:
        """Those who make each move. It also checks the row, and moves a tunnel's stayers on."""
        ir, value, layout = self.ir, self.formulas.value, self.layout
        cells, in_tunnel = layout.cells[origin], origin in self.tunnels
        margins = [node for node in layout.margins(origin) if node.varies & CLOCK]
        timed = [node for node in margins if in_tunnel and node.varies & STATE_TIME]
        untimed = [value(node) for node in margins if node not in timed]
        self._lowest = self._least([*untimed, self._lowest])
        people = self._occupancy(origin, START)
        summed = [to for to in cells if layout.sums_positions(origin, to)]
        flows = {to: self._multiply(people, value(cells[to])) for to in cells if to not in summed}
        if not in_tunnel:
            return flows
        before, after = (ir.offset(row, self.tunnels[origin]) for row in self._rows)

        def move(position: Register, carried: list[Register]) -> list[Register]:
            here = ir.load(before, position)
            moved = {
                to: self._multiply(here, value(cells[to], None, position))
                for to in dict.fromkeys([origin, *summed])
            }
            ir.store(moved[origin], after, ir.integer("add", position, 1))
            lowest = self._least([*(value(node, None, position) for node in timed), carried[-1]])
            return [*map(self._add, carried, (moved[to] for to in summed)), lowest]

        self.formulas.hoist([*cells.values(), *timed])
        initial = [*[ZERO] * len(summed), self._lowest]
        *sums, self._lowest = ir.loop(self._positions(origin, START), move, initial)
        # The slot past the end holds 0 until the tunnel is full. After that, its people stay last.
        last = layout.lengths[origin] - 1
        ir.add_to(ir.load(after, last + 1), after, last)
        return flows | dict(zip(summed, sums, strict=True))

    def _amount(self, tally: Tally) -> Register:
        """What one cycle adds to a tally."""
        _, source, weighting, side, factor = tally
        value, layout = self.formulas.value, self.layout
        weight = self.formulas.schedule(weighting, side)
        state, to = tally.origin, None if isinstance(source, int) else source[1]
        cell, row = (None, side) if to is None else (layout.cells[state][to], START)

        def moving(people: Register, position: Register = "0") -> Register:
            return self._multiply(people, value(cell, None, position)) if cell else people

        def paid(people: Register, position: Register = "0") -> Register:
            if factor.value == 1:
                return self._multiply(people, weight)
            return self._multiply(people, self._weighted(value(factor, side, position), weight))

        self.formulas.hoist([cell or factor, factor], side)
        if state in self.tunnels and factor.varies & STATE_TIME:
            return self._over_positions(state, row, lambda people, at: paid(moving(people, at), at))
        if to is not None and layout.sums_positions(state, to):
            return paid(self._over_positions(state, row, moving))
        return paid(moving(self._occupancy(state, row)))

    def _over_positions(
        self, state: int, side: int, term: Callable[[Register, Register], Register]
    ) -> Register:
        tunnel = self.ir.offset(self._rows[side], self.tunnels[state])
        [total] = self.ir.loop(
            self._positions(state, side),
            lambda at, sums: [self._add(sums[0], term(self.ir.load(tunnel, at), at))],
            [ZERO],
        )
        return total

    def _occupancy(self, state: int, side: int) -> Register:
        return self._shares[side][state]

    def _positions(self, state: int, side: int) -> Register:
        """As `Layout.positions`."""
        ir, layout = self.ir, self.layout
        reached = ir.integer("sub", self._row_numbers[side], layout.entered[state] - 1)
        return ir.integer("smax", ir.integer("smin", reached, layout.lengths[state]), 0)

    def _weighted(self, value: Register, weight: Register) -> Register:
        """The product, but 0 for a weight of 0 even where the value is undefined."""
        return self.ir.select("une", weight, ZERO, self._multiply(weight, value), ZERO)

    def _least(self, values: Sequence[Register]) -> Register:
        return reduce(lambda a, b: self.ir.select("olt", a, b, a, b), values)

    def _add(self, a: Register, b: Register) -> Register:
        return self.ir.arithmetic("fadd", a, b)

    def _multiply(self, a: Register, b: Register) -> Register:
        return self.ir.arithmetic("fmul", a, b)
