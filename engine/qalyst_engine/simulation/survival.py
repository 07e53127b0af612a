"""A model's survival curves and hazards in the base case, for tables and plots."""

import math

import numpy as np
from scipy import special

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.curves.curve import NOBODY_LEFT, Curve, Joined
from qalyst_engine.curves.flexible import KaplanMeier
from qalyst_engine.formulas.frame import Frame, evaluated
from qalyst_engine.formulas.graph import OCCUPANCY, STATE_TIME, TIME
from qalyst_engine.psa_records import StrategySurvival, Survival
from qalyst_engine.records import Floats
from qalyst_engine.simulation.varying import varying
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.trees import follow, timeless_frame

_LEAST_STEPS = 200


def survival_curves(model: CompiledModel) -> Survival | None:
    """Each strategy's curves in the base case, before any capping, for the average patient.

    With subgroups or a tree, a curve is the mean over the people who have it.
    """
    if not model.cycles or not any(cohort.curves for cohort in model.cohorts):
        return None
    parts = math.ceil(_LEAST_STEPS / model.cycles)
    step = float(model.cycle_length) / parts
    times = np.arange(model.cycles * parts + 1) * step
    frame = Frame({**model.base_values, "at": times})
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


def _shares(model: CompiledModel) -> dict[Cohort, float]:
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
        shares[cohort] *= sum(np.ravel(frame(each))[0] for each in cohort.dynamics.at_risk)
    return shares


def _cumulative_hazard(
    model: CompiledModel, key: str, cohorts: list[Cohort], shares: dict[Cohort, float], frame: Frame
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


def _label(model: CompiledModel, cohort: Cohort, key: str) -> str:
    own = cohort.dynamics.title_of(key, model.states) if key in cohort.dynamics.curves else key
    return cohort.curves[key].label or own
