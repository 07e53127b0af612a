"""A model's survival curves and hazards in the base case, for tables and plots."""

import math
import re

import numpy as np
from scipy import special

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.curves.curve import NOBODY_LEFT, Curve, Joined
from qalyst_engine.curves.flexible import KaplanMeier
from qalyst_engine.formulas.frame import Frame, evaluated
from qalyst_engine.formulas.graph import OCCUPANCY, STATE_TIME, TIME
from qalyst_engine.model_types.partitioned.partition import Partition
from qalyst_engine.psa_records import StrategySurvival, Survival
from qalyst_engine.records import Floats
from qalyst_engine.simulation.varying import varying
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.trees import follow, timeless_frame

_LEAST_STEPS = 200
_DEAD = re.compile(r"\b(dead|death|died|deceased|d)\b", re.IGNORECASE)


def survival_curves(model: Model) -> Survival | None:
    """Each strategy's curves in the base case, before any capping, for the average patient.

    With subgroups or a tree, a curve is the mean over the people who have it.
    """
    if not model.spec.cycles or not any(cohort.curves for cohort in model.cohorts):
        return None
    parts = math.ceil(_LEAST_STEPS / model.spec.cycles)
    step = float(model.spec.cycle_length) / parts
    times = np.arange(model.spec.cycles * parts + 1) * step
    inputs = {**model.uncertainty.inputs, **model.characteristics.inputs}
    frame = Frame({name: np.float64(each.base) for name, each in inputs.items()} | {"at": times})
    strategies, labels = [], {}
    with np.errstate(all="ignore"):
        shares = _shares(model)
    for index, name in enumerate(model.strategies):
        cohorts = [each for each in model.cohorts if each.strategy == index]
        survival, hazards = {}, {}
        for key in dict.fromkeys(key for cohort in cohorts for key in cohort.curves):
            having = [each for each in cohorts if key in each.curves]
            if _is_first_part(having[0], key):
                continue
            cumulative = _cumulative_hazard(model, key, having, shares, frame)
            if cumulative is not None:
                survival[key] = np.exp(-cumulative).tolist()
                hazards[key] = _hazards(cumulative, step)
                labels[key] = _label(model, having[0], key)
        strategies.append(StrategySurvival(name=name, curves=survival, hazards=hazards))
    return Survival(time=times.tolist(), strategies=strategies, labels=labels) if labels else None


def _is_first_part(cohort: Cohort, key: str) -> bool:
    """Kaplan–Meier data that are joined to a tail would, on their own, seem to stay level."""
    curve = cohort.curves[key]
    parts = (part for each in cohort.curves.values() for part in each.parts())
    joined = any(isinstance(part, Joined) and part.base == curve for part in parts)
    return joined and isinstance(curve, KaplanMeier) and key not in cohort.dynamics.curves


def _shares(model: Model) -> dict[Cohort, float]:
    """In the base case, the share of a strategy's people who start alive in each cohort."""
    block = Block(varying(model, {})[1], np.ones(1, dtype=bool))
    frame, shares = timeless_frame(block), dict.fromkeys(model.cohorts, 0.0)
    payoffs = len(model.cohorts[0].payoffs)
    for weight, mixtures in zip(model.subgroup_weights, model.mixtures, strict=True):
        for tree, cohorts in mixtures:
            leaves = follow(tree, len(cohorts), payoffs, block, frame)[0].ravel() if tree else [1.0]
            for position, share in zip(cohorts, leaves, strict=True):
                shares[model.cohorts[position]] += weight * float(share)
    for cohort in model.cohorts:
        if isinstance(cohort.dynamics, Partition):
            first = dict(cohort.dynamics.initial.cells).get(0, model.graph.zero)
            shares[cohort] *= np.ravel(frame(first))[0]
    return shares


def _cumulative_hazard(
    model: Model, key: str, cohorts: list[Cohort], shares: dict[Cohort, float], frame: Frame
) -> Floats | None:
    """None for a curve that has no one shape, or is undefined somewhere within the horizon."""
    weights: dict[Curve, float] = {}
    for cohort in cohorts:
        weights[cohort.curves[key]] = weights.get(cohort.curves[key], 0) + shares[cohort]
    if any(curve.reads(STATE_TIME | OCCUPANCY) for curve in weights):
        return None
    at = model.graph.leaf("at", TIME)
    with np.errstate(all="ignore"):
        hazards = np.array(
            [
                np.broadcast_to(
                    evaluated(curve.cumulative_hazard(model.graph, at), frame.leaves),
                    frame(at).shape,
                )
                for curve in weights
            ]
        )
        mix = np.array(list(weights.values()))[:, None] / sum(weights.values())
        hazard = hazards[0] if len(weights) == 1 else -special.logsumexp(-hazards, axis=0, b=mix)
    return None if np.isnan(hazard).any() else np.clip(hazard, None, NOBODY_LEFT)


def _hazards(cumulative: Floats, step: float) -> list[float | None]:
    rates = (np.diff(cumulative) / step).tolist()
    return [
        rate if left else None
        for rate, left in zip(rates, cumulative[1:] < NOBODY_LEFT, strict=True)
    ]


def _label(model: Model, cohort: Cohort, key: str) -> str:
    """What a reader calls the curve: a state's curve is for that state and all before it."""
    if label := cohort.curves[key].label:
        return label
    if not isinstance(cohort.dynamics, Partition) or key not in cohort.dynamics.labels:
        return key
    states = cohort.dynamics.labels.index(key) + 1
    if states == len(model.states) - 1 and _DEAD.search(model.states[-1]):
        return "Overall survival"
    return " or ".join(model.states[:states])
