"""Peak memory for a chain of 9,000 parameters, each a formula of the one before."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measuring import peak_kilobytes, print_table
from qalyst_engine import load_model, run_psa

LINKS = 9_000
_SHARED = {
    "strategies": ["A", "B"],
    "parameters": {"x": {"dist": "beta", "alpha": 2, "beta": 8}, "p0": "x"}
    | {f"p{n}": f"p{n - 1} * 0.9999 + x * {n}e-9" for n in range(1, LINKS + 1)},
    "costs": [{"name": "Cost", "one_off": f"p{LINKS}"}],
    "effects": [{"name": "QALYs", "one_off": 1}],
}
_STATES = _SHARED | {"states": ["Alive", "Dead"], "initial": "Alive", "cycles": 10}
_MODELS = {
    "Decision tree, 10,000 samples": (
        _SHARED | {"type": "tree", "tree": {"Yes": {"p": "x"}, "No": {"p": "rest"}}},
        10_000,
    ),
    "Markov, 10,000 samples": (
        _STATES
        | {
            "counting": "start",
            "transitions": {"Alive": {"Alive": "rest", "Dead": "x"}, "Dead": {"Dead": 1}},
        },
        10_000,
    ),
    "Individual-level, 400 samples of 200 patients": (
        _STATES
        | {
            "type": "individual",
            "clock": "reset",
            "patients": 200,
            "parameters": _SHARED["parameters"] | {"p0": "x + frailty"},
            "characteristics": {"frailty": {"dist": "uniform", "min": 0, "max": 1}},
            "transitions": {"Alive": {"Dead": {"dist": "exponential", "rate": "x"}}},
        },
        400,
    ),
}


def _peak_megabytes(document, samples):
    run_psa(load_model(document, samples=samples, seed=1))
    return peak_kilobytes() / 1024


def memory(_rounds):
    """Each model runs in a fresh process, since a process's peak never falls."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        rows = (
            (name, pool.submit(_peak_megabytes, *job).result()) for name, job in _MODELS.items()
        )
        print_table((f"A chain of {LINKS:,} parameters", "Peak MB"), rows)
