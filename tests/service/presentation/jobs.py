"""Jobs to draw and report on."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

from qalyst import budget_impact, calibration
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.analysis.voi.evsi.evsi_plan import evsi
from qalyst_engine.loading import load_model
from qalyst_service.presentation.context import ReportContext
from tests.engine.analysis.decision.samples import normal_psa

AWKWARD_NAMES = ("<b>$x^$ #1", "=1+1", "_hidden", "Très malade")
TITLE = '#read("secret") <script>alert(1)</script> *x* $a$'
LONG_NAMES = tuple(
    f"{drug} with platinum-based chemotherapy, then maintenance until progression"
    for drug in ("Pembrolizumab", "Nivolumab", "Atezolizumab", "Durvalumab")
)

# Two strategies, with an INB of 20,000 × effect − cost that a reader can work out.
LINEAR = {
    "states": ["Alive"],
    "strategies": [
        {"name": "Old", "parameters": {"on": 0}},
        {"name": "New", "parameters": {"on": 1}},
    ],
    "cycles": 1,
    "initial": "Alive",
    "counting": "start",
    "parameters": {
        "cost": {"value": 1000, "range": [0, 4000]},
        "effect": {"value": 0.1, "range": [0.05, 0.12]},
    },
    "transitions": {"Alive": {"Alive": 1}},
    "costs": [{"name": "Cost", "one_off": "on * cost"}],
    "effects": [{"name": "QALYs", "one_off": "on * effect"}],
}


def run(document, samples=300, **options):
    model = load_model(document, samples=samples, seed=1)
    return ReportContext(psa=run_psa(model), model=model, **options)


def upload(names, samples=200, **options):
    psa = normal_psa(samples, len(names), currency="GBP", effect_unit="QALYs")
    return ReportContext(psa=replace(psa, strategies=tuple(names)), **options)


def chain(states, strategies):
    """Everyone moves on through the states. Each strategy is slower and dearer than the last."""
    return {
        "name": TITLE,
        "currency": "GBP",
        "states": list(states),
        "strategies": [
            {"name": name, "parameters": {"step": step}} for step, name in enumerate(strategies)
        ],
        "cycles": 10,
        "initial": states[0],
        "counting": "half_cycle",
        "parameters": {
            "p": {"dist": "beta", "mean": 0.4, "sd": 0.08, "description": "@SUM(A1)"},
            "price": {"dist": "gamma", "mean": 600, "sd": 200, "description": "#N/A"},
        },
        "correlations": [{"between": ["p", "price"], "rho": 0.3}],
        "curves": {"onset": {"dist": "exponential", "rate": "p * 0.8 ^ step"}},
        "transitions": {
            **{a: {a: "rest", b: "1 - onset(1)"} for a, b in pairwise(states)},
            states[-1]: {states[-1]: 1},
        },
        "costs": [{"name": "Care", "per_year": dict.fromkeys(states[:-1], "price * step ^ 2")}],
        "effects": [{"name": "QALYs", "per_year": dict.fromkeys(states[:-1], 0.8)}],
    }


@cache
def complete():
    """A job that has every chart and every kind of analysis, and awkward names throughout."""
    document = chain(AWKWARD_NAMES, AWKWARD_NAMES) | {
        "tree": {name: {"p": 0.25} for name in AWKWARD_NAMES},
        "subgroups": [{"name": name, "weight": 1} for name in AWKWARD_NAMES[:2]],
        "severity": {"expected_qalys": 20},
    }
    job = run(document, contours=True, population=1000, years=5)
    study = {"design": "binomial", "probability": "p"}
    ranges = {"p": [0.2, 0.6], "price": [0, 30_000]}
    old, new = AWKWARD_NAMES[:2]
    target = {"name": old, "formula": "p", "after_cycle": 1, "mean": 0.45, "sd": 0.05}
    analyses = [
        evppi(job.psa),
        evsi(job.psa, study=study, sizes=[10, 100], costs={"fixed": 1}, population=1000, years=5),
        sensitivity(job.model),
        sensitivity(job.model, method="two_way", parameters=["p", "price"], ranges=ranges),
        sensitivity(job.model, method="threshold"),
        sensitivity(job.model, scenarios=[{"name": "+dear", "values": {"price": 90_000}}]),
        budget_impact(job.psa, years=2, entrants=10, current={old: 1}, future={new: 1}),
        calibration(job.model, targets=[target], samples=100),
    ]
    return replace(job, analyses=analyses)
