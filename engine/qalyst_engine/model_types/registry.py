"""The simulator for each type of model."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.model_types.individual.simulator import IndividualSimulator
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.convolution.choice import suits_convolution
from qalyst_engine.model_types.markov.convolution.simulator import ConvolutionSimulator
from qalyst_engine.model_types.markov.kernel.simulator import KernelSimulator
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.model_types.partitioned.partition_stepper import PartitionedStepper
from qalyst_engine.simulators.block import Simulator
from qalyst_engine.simulators.cohort.simulator import CohortSimulator

# glibc hands freed memory back to the system, to be faulted in again, until it has seen a large
# block freed. This untouched one makes it keep a window's worth, which can halve the time.
np.empty(4_000_000)


def _markov_simulator(model: Model) -> Simulator:
    """Convolution rounds differently from stepping, so only the model may decide between them."""
    stepping = CohortSimulator(MarkovStepper, model)
    chains = [each.dynamics for each in stepping.leaders if isinstance(each.dynamics, Chain)]
    layouts = [Layout(model, chain) for chain in chains]
    fast = ConvolutionSimulator if suits_convolution(layouts, stepping.plan) else KernelSimulator
    return fast(stepping, layouts)


SIMULATORS: Mapping[str, Callable[[Model], Simulator]] = {
    "markov": _markov_simulator,
    "partitioned_survival": partial(CohortSimulator, PartitionedStepper),
    "individual": IndividualSimulator,
}


def simulator_for(model: Model) -> Simulator:
    return SIMULATORS[model.spec.type](model)
