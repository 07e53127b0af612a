"""Steps a cohort through a Markov chain. The kernel and convolution must agree with this."""

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Move
from qalyst_engine.formulas.graph import CLOCK, Value
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Floats
from qalyst_engine.simulators.cohort.stepper import NARROW, Flow, Shape, Stepper, StepperContext
from qalyst_engine.simulators.row_checks import RowChecker
from qalyst_engine.simulators.windows import START, Window


class MarkovStepper(Stepper):
    """A model with tunnels must be given windows of one cycle."""

    @staticmethod
    def shape(model: CompiledModel, dynamics: Chain) -> Shape:
        layout = Layout(model, dynamics)
        links = layout.links
        touching: dict[int | None, list[tuple[int, int]]] = {None: links}
        for link in links:
            for state in set(link):
                touching.setdefault(state, []).append(link)

        def flows(move: Move) -> list[Flow]:
            near = touching.get(move.to if move.origin is None else move.origin, [])
            return [link for link in near if move.covers(*link)]

        return Shape(
            dynamics.nodes,
            dynamics.tunnels,
            flows,
            steps=2 * len(links),
            values=round(3 * sum(layout.mean_positions(origin) for origin, _ in links)),
        )

    def __init__(self, context: StepperContext, dynamics: Chain, first: Window) -> None:
        super().__init__(context, dynamics, first)
        self.layout = layout = Layout(self.model, dynamics)
        self.checker = RowChecker(self.block, self.model.states, self.strategy)
        self.rows = np.zeros((len(layout.order), 1, self.block.width))
        shares = self.checker.cells(dynamics.initial, first.frame(), None)
        for state, share in zip(dynamics.starts, shares, strict=True):
            self.rows[state, 0] = np.ravel(share)
        self.tunnels = {
            state: [self.rows[state, : layout.positions(state, 0)]] for state in layout.tunnels
        }
        """Each tunnel in the last cycle's start and end rows: (positions reached, samples)."""
        self.cells: dict[int, dict[int, Value]] = {}

    def advance(self, window: Window) -> None:
        last = self.rows[:, -1]
        self.rows = np.empty((len(last), window.length + 1, self.block.width))
        self.rows[:, 0] = last
        for origin in self.layout.order:
            self._read_row(origin, window)
        if self.tunnels:
            self._step_with_tunnels(window.stop)
        elif self.block.width < NARROW:
            self._step_all_links_at_once(window.length)
        else:
            self._step(window.length)

    def occupancy(self, state: int, side: int, by_state_time: bool = False) -> Floats:
        if by_state_time and state in self.tunnels:
            return self.tunnels[state][side][None]
        return super().occupancy(state, side)

    def flow(self, flow: Flow, by_state_time: bool) -> Floats:
        origin, to = flow
        assert origin is not None and to is not None
        summed = not by_state_time and self.layout.sums_positions(origin, to)
        people = self.occupancy(origin, START, by_state_time or summed) * self.cells[origin][to]
        return np.asarray(people.sum(axis=1, keepdims=True) if summed else people)

    def _read_row(self, origin: int, window: Window) -> None:
        row, targets = self.layout.chain.transitions[origin], self.layout.cells[origin]
        positions = self.layout.positions(origin, window.start)
        if positions == 0:
            self.cells[origin] = dict.fromkeys(targets, 0.0)
        elif window.start == 0 or row.total.varies & CLOCK or origin in self.tunnels:
            values = self.checker.cells(row, window.frame(positions), origin, window)
            self.cells[origin] = dict(zip(targets, values, strict=True))

    def _step(self, cycles: int) -> None:
        rows = [list(each) for each in self.rows]
        inflows: dict[int, list[tuple[list[Floats], list[Value]]]] = {}
        for origin, to in self.layout.links:
            chance = _by_cycle(self.cells[origin][to], cycles)
            inflows.setdefault(to, []).append((rows[origin], chance))
        self.rows[[state for state in self.layout.order if state not in inflows], 1:] = 0
        for cycle in range(cycles):
            for to, ((people, chance), *others) in inflows.items():
                total = np.multiply(people[cycle], chance[cycle], out=rows[to][cycle + 1])
                for people, chance in others:
                    total += people[cycle] * chance[cycle]

    def _step_all_links_at_once(self, cycles: int) -> None:
        """The sums of `_step`, in the same order, with fewer calls."""
        states, _, width = self.rows.shape
        origins, targets = np.reshape(self.layout.links, (-1, 2)).T.astype(int)
        chances = np.empty((len(origins), cycles, 1, width))
        for link, (origin, to) in enumerate(self.layout.links):
            chances[link] = self.cells[origin][to]
        bins = (targets[:, None] * width + np.arange(width)).ravel()
        for cycle in range(cycles):
            flows = self.rows[origins, cycle] * chances[:, cycle, 0]
            sums = np.bincount(bins, flows.ravel(), states * width)
            self.rows[:, cycle + 1] = sums.reshape(states, width)

    def _step_with_tunnels(self, row: int) -> None:
        self.tunnels = {state: rows[-1:] for state, rows in self.tunnels.items()}
        self.rows[:, 1] = 0
        for origin, to in self.layout.links:
            if origin != to or origin not in self.tunnels:
                self.rows[to, 1] += self.flow((origin, to), False)[0, 0]
        for state, rows in self.tunnels.items():
            # Newcomers take the first position, and those who stay move on by one.
            after = np.empty((len(rows[START]) + 1, self.block.width))
            after[0] = self.rows[state, 1]
            np.multiply(rows[START][None], self.cells[state][state], out=after[None, 1:])
            if self.layout.sums_positions(state, state):
                self.rows[state, 1] += after[1:].sum(axis=0)
            else:
                self.rows[state, 1] += self.flow((state, state), False)[0, 0]
            if len(after) > self.layout.lengths[state]:
                after[-2] += after[-1]
            rows.append(after[: self.layout.positions(state, row)])


def _by_cycle(chance: Value, cycles: int) -> list[Value]:
    rows = np.array(chance, ndmin=3, copy=None)[:, 0]
    return list(rows) * (cycles // len(rows))
