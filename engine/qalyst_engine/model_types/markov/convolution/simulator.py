"""Takes a chain's states in the order that people reach them, and convolves each."""

from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from qalyst_engine.formulas.graph import OCCUPANCY, STATE_TIME
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.convolution.choice import inseparable
from qalyst_engine.model_types.markov.convolution.digits import (
    loses_digits,
    paid_by_occupancy,
)
from qalyst_engine.model_types.markov.convolution.loops import entries_in_loop
from qalyst_engine.model_types.markov.convolution.sizing import ConvolutionSizing
from qalyst_engine.model_types.markov.convolution.stages import Stage, stages
from qalyst_engine.model_types.markov.convolution.stays import (
    Entries,
    Occupants,
    Paid,
    Stay,
    charged,
)
from qalyst_engine.model_types.markov.convolution.stepped import SteppedOccupants, SteppedStay
from qalyst_engine.model_types.markov.fast_paths import FastSimulator
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.block import Block, BlockResult
from qalyst_engine.simulators.cohort.simulator import CohortRun, CohortSimulator
from qalyst_engine.simulators.cohort.stepper import Charge, Flow, StepperContext
from qalyst_engine.simulators.windows import Window


@dataclass
class Solved:
    """What a block's chains have worked out so far, for the others to use."""

    stepped: Container[int]
    """The tunnels that cannot be convolved."""
    stays: dict[Hashable, Stay | SteppedStay] = field(default_factory=dict)
    stages: dict[int, dict[int, Occupants | SteppedOccupants]] = field(default_factory=dict)
    occupancy_errors: dict[Hashable, Floats] = field(default_factory=dict)
    """For each `occupancy()` that is read."""
    tally_errors: list[Floats] = field(default_factory=list)


class ConvolutionSimulator(FastSimulator):
    def __init__(self, stepping: CohortSimulator, layouts: list[Layout]) -> None:
        super().__init__(stepping, layouts)
        numbers: dict[Hashable, int] = {}
        self.stages = [list(stages(layout, numbers)) for layout in layouts]
        self.stepped = inseparable(layouts, self.plan)
        self.sizing = ConvolutionSizing(stepping, layouts, self.stages, self.stepped)
        self.width = self.sizing.width

    def seconds(self, samples: int, base_patients: bool) -> float:
        return self.sizing.seconds(samples)

    def attempt(self, block: Block) -> tuple[BlockResult, Bools]:
        solved, each_chain = Solved(self.stepped), enumerate(self.stages)
        occupancies = self.stepping.occupancies

        def stepper(context: StepperContext, chain: Chain, first: Window) -> ConvolvedStepper:
            number, own = next(each_chain)
            read = {key: state for key, (at, state) in occupancies.items() if at == number}
            return ConvolvedStepper(context, chain, first, own, solved, read)

        run = CohortRun(self.stepping, block, stepper)
        run.advance(self.model.cycles)
        result = run.result()
        occupancy = [x.occupancy.error for stage in solved.stages.values() for x in stage.values()]
        doubtful = loses_digits(run, result.payoffs, solved.tally_errors, occupancy)
        return result, np.any([doubtful, *(x.doubtful for x in solved.stays.values())], axis=0)


class ConvolvedStepper(MarkovStepper):
    """It takes all cycles as one window. `rows` keeps only the first."""

    def __init__(
        self,
        context: StepperContext,
        chain: Chain,
        first: Window,
        stages: Sequence[Stage],
        solved: Solved,
        read: Mapping[Hashable, int],
    ) -> None:
        """`read` has the state behind each `occupancy()` of this chain."""
        super().__init__(context, chain, first)
        self.stages, self.solved, self.read = stages, solved, read
        self.occupants: dict[int, Occupants | SteppedOccupants] = {}

    def advance(self, window: Window) -> None:
        for states, number in self.stages:
            if number not in self.solved.stages:
                stays = {state: self._stay(state, window) for state in states}
                each = (self._entries(state, window) for state in states)
                entries = Entries(*map(np.stack, zip(*each, strict=True)))
                if len(states) > 1:
                    # A model with a stepped tunnel in a loop is not convolved at all.
                    entries = entries_in_loop(cast(dict[int, Stay], stays), entries)
                self.solved.stages[number] = {
                    state: stays[state].occupants(Entries(*own))
                    for state, *own in zip(states, *entries, strict=True)
                }
            self.occupants |= self.solved.stages[number]
        for key, state in self.read.items():
            self.solved.occupancy_errors[key] = self.occupants[state].occupancy.error[:, 0]

    def occupancy(self, state: int, side: int, by_state_time: bool = False) -> Floats:
        return self.occupants[state].occupancy.values.T[side : self.model.cycles + side, None]

    def paid(self, source: int | Flow, charge: Charge) -> Floats:
        state, to = (source, None) if isinstance(source, int) else source
        assert state is not None
        occupants = self.occupants[state]

        def pay(charge: Charge) -> Paid:
            if state in self.tunnels and charge.factor.varies & STATE_TIME:
                return occupants.paid(to, charge)
            return charged(occupants.occupancy if to is None else occupants.flow(to), charge)

        if charge.factor.varies & OCCUPANCY:
            amounts, error = paid_by_occupancy(pay, charge, self.solved.occupancy_errors)
        else:
            amounts, error = pay(charge)
        self.solved.tally_errors.append(error)
        return amounts

    def totals(self, first_row: int, weights: Floats | None) -> Floats:
        if not self.occupants:
            return super().totals(first_row, weights)
        rows = (self.occupants[state].occupancy.values for state in range(len(self.rows)))
        return np.array([self.block.total(each[:, first_row:].T, weights) for each in rows])

    def _stay(self, state: int, window: Window) -> Stay | SteppedStay:
        layout, entered = self.layout, self.layout.entered[state]
        key = state, layout.chain.transitions[state], layout.lengths[state], entered
        if key not in self.solved.stays:
            in_tunnel = state in self.tunnels
            checker = replace(self.checker, entered=entered) if in_tunnel else self.checker
            kind = SteppedStay if in_tunnel and state in self.solved.stepped else Stay
            self.solved.stays[key] = kind(layout, state, window, checker)
        return self.solved.stays[key]

    def _entries(self, state: int, window: Window) -> Entries:
        """Those who start in a state, and those who come from earlier stages."""
        entries = np.zeros((self.block.width, window.length + 1))
        entries[:, 0], astray = self.rows[state, 0], np.zeros((self.block.width, 1))
        for origin in self.layout.order:
            if origin in self.occupants and state in self.occupants[origin].flows:
                entries[:, 1:] += self.occupants[origin].flows[state].values
                astray += self.occupants[origin].astray[state]
        return Entries(entries, astray)
