"""Runs a Markov model by a chosen path: stepping in NumPy, the kernel, or convolution."""

import json
import math
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

from qalyst_engine import QalystError, load_model, run_psa
from qalyst_engine.model_types.markov.chain_stepper import MarkovStepper
from qalyst_engine.model_types.markov.convolution.choice import inseparable
from qalyst_engine.model_types.markov.convolution.simulator import ConvolutionSimulator
from qalyst_engine.model_types.markov.convolution.stages import looping
from qalyst_engine.model_types.markov.kernel.simulator import KernelSimulator
from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulators.cohort.simulator import CohortSimulator


def stepping(model):
    return CohortSimulator(MarkovStepper, model)


def kernel(model):
    simulator = KernelSimulator(*_stepping_and_layouts(model))
    simulator.sizing.compiling_seconds = -math.inf
    return simulator


def convolution(model):
    stepped, layouts = _stepping_and_layouts(model)
    own = inseparable(layouts, stepped.plan)
    assert not any(own.keys() & looping(layout) & layout.tunnels for layout in layouts)
    return ConvolutionSimulator(stepped, layouts)


def _stepping_and_layouts(model):
    stepped = stepping(model)
    return stepped, [Layout(model, cohort.dynamics) for cohort in stepped.leaders]


@contextmanager
def taking(path, width=8):
    def simulator(model):
        made = path(model)
        made.width = width
        return made

    with patch.dict(MODEL_TYPES, markov=replace(MODEL_TYPES["markov"], simulator=simulator)):
        yield


def psa_by(path, document, width=8, **options):
    with taking(path, width):
        return run_psa(load_model(json.dumps(document), **options))


def refusal_by(path, document, **options):
    """The pointer and the message of each problem that stops the job."""
    try:
        psa_by(path, document, **options)
    except QalystError as error:
        return {(problem.pointer, problem.message) for problem in error.problems}
    raise AssertionError("the model ran")


def simulator_of(model):
    [(_, simulator)] = population_of(model).batches
    return simulator


def traces(psa):
    return [[*strategy.trace.values()] for strategy in psa.trace.strategies]
