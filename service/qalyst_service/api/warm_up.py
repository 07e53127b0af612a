"""Imported once, by the process that side processes are forked from, so that they start warm."""

import gc

import qalyst_service.api.app  # noqa: F401  The tasks are defined beside their routes.
from qalyst_engine import analysis
from qalyst_engine.simulation.run import load_model, run_psa
from qalyst_service.examples import read_example

_model = load_model(read_example("smoking"), samples=100)
analysis.base_case(_model)
analysis.summary(run_psa(_model))
# Otherwise each child's first collection would touch, and so copy, every page that it shares.
gc.freeze()
