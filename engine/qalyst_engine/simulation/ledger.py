"""Adds up a cohort's payoffs.

Each amount is split into a steady factor and one that changes over time. The discounted sum of
people times the changing factor is a tally, shared by all payoffs and strategies that need it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from qalyst_engine.model.compiled import Model
from qalyst_engine.model.dynamics import Dynamics
from qalyst_engine.model.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME, Frame, Node
from qalyst_engine.model.payoffs import Amount, Weighting
from qalyst_engine.records import Floats
from qalyst_engine.simulation.block import Block
from qalyst_engine.simulation.course import Course, Flow, Shape
from qalyst_engine.simulation.discounting import cycle_factors, force_of
from qalyst_engine.simulation.windows import END, START, Window, flag_undefined, row_times

_CHANGING = CLOCK | STATE_TIME | OCCUPANCY


class Tally(NamedTuple):
    dynamics: Dynamics
    source: int | Flow
    """A state or a flow."""
    weighting: Weighting
    factor: Node


class Charge(NamedTuple):
    strategy: int
    payoff: int
    steady: Node
    tally: Tally
    place: str


class Tariff:
    """What is paid for what. It is the same for every block."""

    def __init__(self, model: Model, shapes: Mapping[Dynamics, Shape]) -> None:
        self.model = model
        self.charges: list[Charge] = []
        self.weightings: dict[Weighting, str] = {}
        self.nodes: list[Node] = []
        for strategy, arm in enumerate(model.arms):
            flows = shapes[arm.dynamics].flows
            for index, payoff in enumerate(arm.payoffs):
                self.weightings.setdefault(payoff.weighting, arm.name)
                self.nodes += [amount.node for amount in payoff.amounts()]
                moves = [(flow, move.amount) for move in payoff.moves for flow in flows(move)]
                paid: list[tuple[int | Flow, Amount]] = [*payoff.stays, *moves]
                for source, amount in paid:
                    if amount.node.value != 0:
                        steady, factor = model.graph.factorised(amount.node, _CHANGING)
                        tally = Tally(arm.dynamics, source, payoff.weighting, factor)
                        self.charges.append(Charge(strategy, index, steady, tally, amount.place))
        self.tallies = {charge.tally: charge for charge in reversed(self.charges)}
        """Each tally, with the first charge that needs it."""
        self.size = len(self.tallies)
        self.sampled_schedules = 4 * sum(
            any(part.node.varies & SAMPLE for part in (each.start, each.end, each.rate))
            for each in self.weightings
        )


class Ledger:
    """One block's running sums."""

    def __init__(
        self, tariff: Tariff, courses: Mapping[Dynamics, Course], block: Block, whole: Frame
    ) -> None:
        self.tariff, self.model, self.courses = tariff, tariff.model, courses
        self.block, self.whole = block, whole
        self.weights = {each: self._weights(each, name) for each, name in tariff.weightings.items()}
        self.sums = {tally: np.zeros(block.width) for tally in tariff.tallies}
        self.paid = np.zeros((len(self.model.arms), len(self.model.arms[0].payoffs), block.width))

    def pay(self, window: Window) -> None:
        if window.start == 0:
            self._pay_at_start(window)
        for tally, charge in self.tariff.tallies.items():
            course, factor = self.courses[tally.dynamics], tally.factor
            timed = bool(factor.varies & STATE_TIME)
            moved = None if isinstance(tally.source, int) else course.flow(tally.source, timed)
            for side, schedule in self.weights[tally.weighting]:
                people = course.occupancy(tally.source, side, timed) if moved is None else moved  # type: ignore[arg-type]
                weights = schedule[window.start : window.stop]
                if factor.value is None:
                    frame = window.frame(
                        people.shape[1], side if factor.varies & OCCUPANCY else None
                    )
                    # A row that is not counted may hold any value.
                    weights = np.where(weights == 0, 0, weights * frame(factor))
                    self._check(weights, factor, frame, charge.place, charge.strategy, window.start)
                self.sums[tally] += np.einsum("tkb,tkb->b", people, weights)

    def totals(self) -> Floats:
        for strategy, payoff, steady, tally, place in self.tariff.charges:
            value = self.whole(steady)
            self._check(value, steady, self.whole, place, strategy)
            self.paid[strategy, payoff] += np.ravel(value) * self.sums[tally]
        return self.paid

    def _weights(self, weighting: Weighting, strategy: str) -> list[tuple[int, Floats]]:
        """For each row that is counted, its counting weight times its discount factor by cycle."""
        whole, times = self.whole, row_times(self.model)
        force = force_of(self.model.graph, weighting.rate.node)
        flag_undefined(self.block, whole(force), force, whole, weighting.rate.place, strategy)
        weights = []
        for side, weight in ((START, weighting.start), (END, weighting.end)):
            if weight.node.value != 0:
                value = whole(weight.node)
                flag_undefined(self.block, value, weight.node, whole, weight.place, strategy)
                factors = cycle_factors(
                    whole(force), times, side, weighting.at, weighting.whole_years
                )
                weights.append((side, value * factors))
        return weights

    def _pay_at_start(self, window: Window) -> None:
        frame = window.frame(1, START)
        for strategy, arm in enumerate(self.model.arms):
            for index, payoff in enumerate(arm.payoffs):
                for state, amount in payoff.at_start:
                    if amount.node.value != 0 and (state is None or state in arm.dynamics.starts):
                        value = np.array(frame(amount.node), ndmin=3)[:1]
                        self._check(value, amount.node, frame, amount.place, strategy)
                        share = 1 if state is None else self.courses[arm.dynamics].rows[state, 0]
                        self.paid[strategy, index] += value[0, 0] * share

    def _check(
        self, value: Floats, node: Node, frame: Frame, place: str, strategy: int, cycle: int = 0
    ) -> None:
        if not node.finite:
            name = self.model.strategies[strategy]
            flag_undefined(self.block, value, node, frame, place, name, cycle)
