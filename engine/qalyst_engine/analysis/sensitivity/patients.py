"""The error that an individual-level model's patients leave in a threshold."""

import math

import numpy as np

from qalyst_engine.analysis.decision.frontier import ROUNDING
from qalyst_engine.analysis.sensitivity.evaluator import Evaluator
from qalyst_engine.analysis.sensitivity.inputs import Varied
from qalyst_engine.psa_records import gains
from qalyst_engine.simulation.deterministic import evaluate

_FEWEST_REPLICATES = 32
_BASE_CASES_OF_PATIENTS = 4
"""The replicates have at least this many times the base case's patients, to meet rare events."""
_SLOPE_SPAN = 1 / 16
"""Of the range, to each side. Over a short span, INB moves in steps as single patients change."""


def switch_error(
    evaluator: Evaluator, varied: Varied, value: float, before: int, after: int
) -> float:
    """The standard error of the value at which two strategies tie; NaN in a cohort model.

    It is the error in their INB, seen by rerunning with other patients, over that INB's slope.
    """
    model, wtp = evaluator.model, evaluator.wtp
    if not model.type.has_patients:
        return math.nan
    share = model.resolved.patients / model.resolved.base_case_patients
    replicates = max(_FEWEST_REPLICATES, math.ceil(_BASE_CASES_OF_PATIENTS / share))
    sweep, _ = evaluator.balance({varied.name: np.full(replicates, value)})
    runs = evaluate(model, sweep, seed=0)
    benefits = (wtp * gains(runs.effects, model.effect_direction) - runs.costs)[runs.valid]
    inb = benefits[:, after] - benefits[:, before]
    if len(inb) < 2 or inb.std() <= ROUNDING * np.abs(benefits).max():
        return 0.0
    width = varied.high - varied.low
    near = np.clip(value + width * _SLOPE_SPAN * np.array([-1, 0, 1]), varied.low, varied.high)
    cases = evaluator.cases(evaluator.run([{varied.name: near}]).numbers)
    line = [(x, case.inb(after, before, wtp)) for x, case in zip(near, cases, strict=True) if case]
    run, rise = np.abs(np.subtract(line[-1], line[0]))
    noise = inb.std(ddof=1) * math.sqrt(share)
    return float(min(noise * run / rise, width)) if rise else width
