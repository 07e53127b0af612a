"""Adds up a cohort's payoffs.

Each amount is split into a steady factor and one that changes over time. The discounted sum of
people times the changing factor is a tally, shared by all payoffs and cohorts that need it.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Payoff, Weighting
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME, Node, Value
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.cohort.stepper import Charge, Flow, Shape, Stepper
from qalyst_engine.simulators.discounting import cycle_factors, delay_factor, force_of
from qalyst_engine.simulators.windows import END, START, Site, Window, flag_undefined, row_times

_CHANGING = CLOCK | STATE_TIME | OCCUPANCY
_PAID = "states and moves that are paid for"


class Tally(NamedTuple):
    stepper: int
    source: int | Flow
    """A state or a flow."""
    weighting: Weighting
    side: int
    """The row that is counted: each cycle's start or its end."""
    factor: Node

    @property
    def origin(self) -> int:
        """In a Markov model, the state that is paid for, or that the move is from."""
        state = self.source if isinstance(self.source, int) else self.source[0]
        assert state is not None
        return state


class PayoffTerm(NamedTuple):
    cohort: int
    payoff: int
    steady: Node
    tallies: list[int]
    place: str


class PayoffPlan:
    """What is paid for what. It is the same for every block."""

    def __init__(
        self, model: CompiledModel, shapes: Sequence[Shape], stepper_of: Sequence[int]
    ) -> None:
        self.model, self.stepper_of = model, stepper_of
        self.terms: list[PayoffTerm] = []
        self.tallies: dict[Tally, PayoffTerm] = {}
        """Each tally, with the first term that needs it."""
        self.weightings: dict[Weighting, str] = {}
        self.nodes: list[Node] = []
        numbers: dict[Tally, int] = {}
        for number, (cohort, stepper) in enumerate(zip(model.cohorts, stepper_of, strict=True)):
            for index, payoff in enumerate(cohort.payoffs):
                weighting = payoff.weighting
                self.weightings.setdefault(weighting, cohort.label)
                self.nodes += [amount.node for amount in payoff.amounts()]
                for source, amount in _sources(payoff, shapes[stepper]):
                    steady, factor = model.graph.factorised(amount.node, _CHANGING)
                    term = PayoffTerm(number, index, steady, [], amount.place)
                    for side in _counted(weighting):
                        tally = Tally(stepper, source, weighting, side, factor)
                        term.tallies.append(numbers.setdefault(tally, len(numbers)))
                        self.tallies.setdefault(tally, term)
                    self.terms.append(term)
                    model.limits.require("max_formula_terms", len(self.terms), _PAID, amount.place)
        self.sampled_schedules = 4 * sum(map(is_sampled, self.weightings))


def is_sampled(weighting: Weighting) -> bool:
    parts = weighting.start, weighting.end, weighting.rate
    return any(part.node.varies & SAMPLE for part in parts)


def _counted(weighting: Weighting) -> dict[int, Amount]:
    sides = {START: weighting.start, END: weighting.end}
    return {side: weight for side, weight in sides.items() if weight.node.value != 0}


def _sources(payoff: Payoff, shape: Shape) -> Iterator[tuple[int | Flow, Amount]]:
    yield from (stay for stay in payoff.stays if stay[1].node.value != 0)
    for move in payoff.moves:
        if move.amount.node.value != 0:
            yield from ((flow, move.amount) for flow in shape.flows(move))


class PayoffSums:
    """One block's running sums."""

    def __init__(
        self, plan: PayoffPlan, steppers: Sequence[Stepper], block: Block, whole: Frame
    ) -> None:
        self.plan, self.model, self.steppers = plan, plan.model, steppers
        self.block, self.whole = block, whole
        self.schedules = {
            each: self._schedules(each, name) for each, name in plan.weightings.items()
        }
        """For each row that is counted, its counting weight times its discount factor by cycle."""
        self.sums = np.zeros((len(plan.tallies), block.width))
        cohorts, cycles = self.model.cohorts, self.model.cycles
        self._at_start = np.zeros((len(cohorts), len(cohorts[0].payoffs), block.width))
        self._by_cycle = np.empty((len(plan.tallies), cycles * block.by_cycle, block.width))

    def pay_at_start(self, frame: Frame) -> None:
        for number, cohort in enumerate(self.model.cohorts):
            stepper = self.steppers[self.plan.stepper_of[number]]
            starts = {None, *cohort.dynamics.starts}
            for index, payoff in enumerate(cohort.payoffs):
                for state, amount in payoff.at_start:
                    if amount.node.value != 0 and state in starts:
                        value = np.array(frame(amount.node), ndmin=3)
                        Site(self.block, amount.place, cohort.label).check(
                            value, amount.node, frame
                        )
                        if state is not None:
                            value = value * self._delay(payoff, frame) * stepper.rows[state, 0]
                        self._at_start[number, index] += value[0, 0]

    def pay(self, window: Window) -> None:
        cycles = slice(window.start, window.stop)
        for number, (tally, schedule, site) in enumerate(self._tallies):
            charge = Charge(tally.factor, schedule[cycles], window, tally.side, site)
            amounts = self.steppers[tally.stepper].paid(tally.source, charge)
            if self.block.by_cycle:
                self._by_cycle[number, cycles] = amounts
            # One cycle is added after another, so that the windows' length changes no digit.
            amounts[0] += self.sums[number]
            np.add.reduce(amounts, axis=0, out=self.sums[number])

    def totals(self) -> Floats:
        """Shape (cohorts, payoffs, samples)."""
        totals = self._at_start.copy()
        self._add_terms(self.sums, totals)
        return totals

    def by_cycle(self) -> Floats | None:
        """Shape (cohorts, payoffs, cycles + 1, samples), if the block asks for it."""
        if not self.block.by_cycle:
            return None
        cohorts, payoffs, samples = self._at_start.shape
        amounts = np.zeros((cohorts, payoffs, self.model.cycles + 1, samples))
        amounts[:, :, 0] = self._at_start
        self._add_terms(self._by_cycle, amounts[:, :, 1:])
        return amounts

    @cached_property
    def _tallies(self) -> list[tuple[Tally, Floats, Site]]:
        return [
            (tally, self.schedules[tally.weighting][tally.side], self._site(term))
            for tally, term in self.plan.tallies.items()
        ]

    def _add_terms(self, tallies: Floats, paid: Floats) -> None:
        for term in self.plan.terms:
            value = self.whole(term.steady)
            self._site(term).check(value, term.steady, self.whole)
            for number in term.tallies:
                paid[term.cohort, term.payoff] += np.ravel(value) * tallies[number]

    def _delay(self, payoff: Payoff, frame: Frame) -> Value:
        force = force_of(self.model.graph, payoff.weighting.rate.node)
        return delay_factor(frame(force), payoff.weighting) if payoff.weighting.delay else 1

    def _site(self, term: PayoffTerm) -> Site:
        return Site(self.block, term.place, self.model.cohorts[term.cohort].label)

    def _schedules(self, weighting: Weighting, label: str) -> dict[int, Floats]:
        whole, times = self.whole, row_times(self.model)
        force = force_of(self.model.graph, weighting.rate.node)
        flag_undefined(self.block, whole(force), force, whole, weighting.rate.place, label)
        schedules = {}
        for side, weight in _counted(weighting).items():
            value = whole(weight.node)
            flag_undefined(self.block, value, weight.node, whole, weight.place, label)
            factors = cycle_factors(
                whole(force), times, side, weighting.at, weighting.whole_years, weighting.delay
            )
            schedules[side] = value * factors
        return schedules
