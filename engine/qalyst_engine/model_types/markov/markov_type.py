"""The cohort Markov model: its keys, and what it declares."""

from typing import Literal

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME
from qalyst_engine.model.resolved.movement import Movement, start_from, transitions_from
from qalyst_engine.model.schema.fields import Count, State
from qalyst_engine.model.schema.model_specs import (
    CohortSpec,
    Initial,
    RowSpec,
    Strategies,
    StrategySpec,
)
from qalyst_engine.model.schema.tree_specs import Shares
from qalyst_engine.model_types.markov.chain import Chain, bind_chain
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.convolution.choice import suits_convolution
from qalyst_engine.model_types.markov.convolution.simulator import ConvolutionSimulator
from qalyst_engine.model_types.markov.kernel.simulator import KernelSimulator
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.model_types.markov.refinement import refinement_of
from qalyst_engine.model_types.markov.tunnel_advice import cut_tunnels, speed_advice
from qalyst_engine.model_types.model_type import ModelType
from qalyst_engine.simulators.block import Simulator
from qalyst_engine.simulators.cohort.simulator import CohortSimulator


class MarkovStrategySpec(StrategySpec):
    transitions: dict[State, RowSpec] = {}
    initial: Shares | None = None


class MarkovSpec(CohortSpec):
    """A cohort Markov model."""

    type: Literal["markov"] = "markov"
    strategies: Strategies[MarkovStrategySpec]
    initial: Initial = None
    transitions: dict[State, RowSpec]
    """Give a row for each state, as {from: {to: probability}}."""
    state_time_limit: dict[State, Count] = {}


def _movement(owner: MarkovSpec | MarkovStrategySpec) -> Movement:
    return Movement(
        initial=start_from(owner.initial, owner.place + "/initial"),
        transitions={
            state: transitions_from(row, owner.place + pointer("transitions", state))
            for state, row in owner.transitions.items()
        },
        state_time_limit=owner.state_time_limit if isinstance(owner, MarkovSpec) else {},
    )


def _simulator(model: CompiledModel) -> Simulator:
    """Convolution rounds differently from stepping, so only the model may decide between them."""
    stepping = CohortSimulator(MarkovStepper, model)
    chains = [each.dynamics for each in stepping.leaders if isinstance(each.dynamics, Chain)]
    layouts = [Layout(model, chain) for chain in chains]
    fast = ConvolutionSimulator if suits_convolution(layouts, stepping.plan) else KernelSimulator
    return fast(stepping, layouts)


MARKOV = ModelType(
    name="markov",
    title="Markov cohort model",
    spec=MarkovSpec,
    has_states=True,
    has_cycles=True,
    has_trace=True,
    has_patients=False,
    no_workbook=None,
    payoffs_may_vary=SAMPLE | CLOCK | STATE_TIME | OCCUPANCY,
    movement=_movement,
    bind=bind_chain,
    simulator=_simulator,
    warnings=cut_tunnels,
    refinement=refinement_of,
    speed_advice=speed_advice,
)
