"""Takes a chain's states in the order that people reach them, and convolves each."""

from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from qalyst_engine.formulas.graph import STATE_TIME
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.convolution.choice import inseparable
from qalyst_engine.model_types.markov.convolution.loops import entries_in_loop
from qalyst_engine.model_types.markov.convolution.sizing import ConvolutionSizing
from qalyst_engine.model_types.markov.convolution.stages import Stage, stages
from qalyst_engine.model_types.markov.convolution.stays import Occupants, Stay, counted_rows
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
        solved, each_chain = Solved(self.stepped), iter(self.stages)

        def stepper(context: StepperContext, chain: Chain, first: Window) -> ConvolvedStepper:
            return ConvolvedStepper(context, chain, first, next(each_chain), solved)

        run = CohortRun(self.stepping, block, stepper)
        run.advance(self.model.cycles)
        return run.result(), np.any([stay.doubtful for stay in solved.stays.values()], axis=0)


class ConvolvedStepper(MarkovStepper):
    """It takes all cycles as one window. `rows` keeps only the first."""

    def __init__(
        self,
        context: StepperContext,
        chain: Chain,
        first: Window,
        stages: Sequence[Stage],
        solved: Solved,
    ) -> None:
        super().__init__(context, chain, first)
        self.stages, self.solved = stages, solved
        self.occupants: dict[int, Occupants | SteppedOccupants] = {}

    def advance(self, window: Window) -> None:
        for states, number in self.stages:
            if number not in self.solved.stages:
                stays = {state: self._stay(state, window) for state in states}
                entries = np.stack([self._entries(state, window) for state in states])
                if len(states) > 1:
                    # A model with a stepped tunnel in a loop is not convolved at all.
                    entries = entries_in_loop(cast(dict[int, Stay], stays), entries)
                self.solved.stages[number] = {
                    state: stays[state].occupants(own)
                    for state, own in zip(states, entries, strict=True)
                }
            self.occupants |= self.solved.stages[number]

    def occupancy(self, state: int, side: int, by_state_time: bool = False) -> Floats:
        return counted_rows(self.occupants[state].occupancy, side)

    def flow(self, flow: Flow, by_state_time: bool) -> Floats:
        origin, to = flow
        assert origin is not None and to is not None
        return self.occupants[origin].flow(to).T[:, None]

    def paid(self, source: int | Flow, charge: Charge) -> Floats:
        state, to = (source, None) if isinstance(source, int) else source
        assert state is not None
        if state in self.tunnels and charge.factor.varies & STATE_TIME:
            return self.occupants[state].paid(to, charge)
        return super().paid(source, charge)

    def totals(self, first_row: int, weights: Floats | None) -> Floats:
        if not self.occupants:
            return super().totals(first_row, weights)
        rows = (self.occupants[state].occupancy[:, first_row:].T for state in range(len(self.rows)))
        return np.array([self.block.total(each, weights) for each in rows])

    def _stay(self, state: int, window: Window) -> Stay | SteppedStay:
        layout, entered = self.layout, self.layout.entered[state]
        key = state, layout.chain.transitions[state], layout.lengths[state], entered
        if key not in self.solved.stays:
            in_tunnel = state in self.tunnels
            checker = replace(self.checker, entered=entered) if in_tunnel else self.checker
            kind = SteppedStay if in_tunnel and state in self.solved.stepped else Stay
            self.solved.stays[key] = kind(layout, state, window, checker)
        return self.solved.stays[key]

    def _entries(self, state: int, window: Window) -> Floats:
        """Those who start in a state, and those who come from earlier stages: (samples, rows)."""
        entries = np.zeros((self.block.width, window.length + 1))
        entries[:, 0] = self.rows[state, 0]
        for origin in self.layout.order:
            if origin in self.occupants and state in self.occupants[origin].flows:
                entries[:, 1:] += self.occupants[origin].flows[state]
        return entries
