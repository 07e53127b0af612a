"""Builds what is otherwise imported or built on first use, so that no job waits for it."""

from functools import cache

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.loading import load_model
from qalyst_worker.job_status import Decision, Job, Progress
from qalyst_worker.store.samples import Manifest

_MODEL = {
    "states": ["Alive", "Dead"],
    "strategies": ["Any"],
    "cycles": 2,
    "initial": "Alive",
    "counting": "end",
    "parameters": {"p_death": {"dist": "beta", "alpha": 1, "beta": 9}},
    "transitions": {"Alive": {"Alive": "rest", "Dead": "p_death"}, "Dead": {"Dead": 1}},
    "effects": [{"name": "Life years", "per_year": {"Alive": 1}}],
}


@cache
def rehearse() -> None:
    psa = run_psa(load_model(_MODEL, samples=2))
    Decision.from_means(psa.strategies, psa.costs, psa.effects, psa.about)
    for record in (Job, Progress, Manifest):
        record.model_rebuild()
