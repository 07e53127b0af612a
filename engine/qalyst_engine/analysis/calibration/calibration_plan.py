"""Calibration: several independent runs of sequential Monte Carlo, pooled by their evidence.

Separate runs can go to separate workers, and their agreement shows whether sampling has worked.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri, xlog1py, xlogy

from qalyst_engine import prices
from qalyst_engine.analysis.calibration.base_point import base_point
from qalyst_engine.analysis.calibration.calibration_records import (
    CalibratedParameter,
    Calibration,
    CalibrationRequest,
    Spread,
    TargetFit,
    TargetSpec,
)
from qalyst_engine.analysis.calibration.priors import Priors
from qalyst_engine.analysis.calibration.smc import (
    USUAL_MOVES,
    effective_count,
    resample,
    sample_posterior,
)
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.tasks import Task, TaskPlan
from qalyst_engine.errors import InputError, Problem, listed, pointer, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.targets import Target, evaluate_targets
from qalyst_engine.simulators.sampling import generator, sobol_points

_RUNS = 8
_FEWEST_PARTICLES = 500
_PARTICLES_A_DIMENSION = 40
_PRIOR_POINTS = 4096
_Z_95 = 1.959964
_FAR = 3
"""Standard errors between a target and a prediction that misses it."""
_FEW_SAMPLES = 400
_UNCHANGED_SPREAD, _UNCHANGED_MEAN = 0.1, 0.15
"""In standard deviations of the prior."""


def calibration(
    model: Model,
    *,
    targets: Sequence[Mapping[str, object]],
    samples: int | None = None,
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Calibration:
    """Update a model's distributions by what was observed.

    The method is sequential Monte Carlo with tempering (Del Moral, Doucet and Jasra 2006).

    Parameters
    ----------
    model : Model
        Its distributions are the priors, and its seed fixes the answer.
    targets : list of dict
        Each has a `name`, a `formula` and `after_cycle`; `mean` and `sd`, or `events` and `n`; and
        perhaps a `strategy` and a `subgroup`.
    samples : int, optional
        How many draws from the posterior. Default: 4,000.
    subgroup : str, optional
        The subgroup that all the targets were observed in.
    progress : callable, optional
        Called with the work done and the work in all.
    limits : Limits, optional

    Returns
    -------
    Calibration
        Priors beside posteriors, each target's fit, and the calibrated `model` for `load_model`.

    Examples
    --------
    >>> import qalyst
    >>> seen = {"formula": "occupancy('Smoking')", "after_cycle": 1, "events": 800, "n": 900}
    >>> model = qalyst.load_model("smoking", seed=1)
    >>> result = qalyst.calibration(model, targets=[{"name": "Still smoking", **seen}])
    >>> round(result.targets[0].fitted.mean, 2)
    0.89
    >>> qalyst.load_model(result.model).samples
    4000
    """
    request = read_keywords(CalibrationRequest, targets=targets, samples=samples, subgroup=subgroup)
    return carry_out(plan_calibration(request, None, model.of_subgroup(subgroup), limits), progress)


def plan_calibration(
    request: CalibrationRequest, _psa: None, model: Model | None, limits: Limits
) -> Plan[Calibration]:
    if model is None:
        raise InputError.at(
            "", "Calibration reruns the model, and uploaded samples have none.", "not_available"
        )
    calibrator = _Calibrator(request, model, limits)
    return TaskPlan(calibrator.tasks(), calibrator.conclude, limits)


class _Calibrator:
    def __init__(self, request: CalibrationRequest, model: Model, limits: Limits) -> None:
        limits.require("max_targets", len(request.targets), "targets", "/targets")
        self._request, self._model = request, model
        self._targets = [
            Target(
                each.formula,
                pointer("targets", index),
                each.after_cycle,
                each.strategy,
                each.subgroup,
            )
            for index, each in enumerate(request.targets)
        ]
        self._priors = priors = Priors(model, evaluate_targets(model, self._targets, {}).reads)
        if not priors.dimensions:
            raise InputError.at(
                "/targets",
                "No target depends on a parameter that has a distribution, so there is nothing to "
                "calibrate. Give each parameter that is to be calibrated its prior distribution.",
                "not_available",
            )
        draws = request.samples * len(priors.columns)
        limits.require("max_posterior_draws", draws, "samples × parameters", "/samples")
        self._particles = max(
            _FEWEST_PARTICLES,
            _PARTICLES_A_DIMENSION * priors.dimensions,
            math.ceil(request.samples / _RUNS),
        )

    def tasks(self) -> list[Task]:
        each = estimate_work(self._model).seconds_per_point
        each += prices.seconds(quantiles=3 * self._priors.dimensions)
        a_run = USUAL_MOVES * (prices.seconds(calibration_moves=1) + self._particles * each)
        runs = (Task(a_run, partial(self._run, number)) for number in range(_RUNS))
        return [Task(_PRIOR_POINTS * each, self._prior), *runs]

    def _table(self, scores: Floats) -> Floats:
        """A row a point: its parameters, then its targets, which are NaN if it is invalid."""
        values = self._model.fix(self._priors.values(scores))
        points = np.column_stack([values[name] for name in self._priors.columns])
        return np.hstack([points, self._predict(points)])

    def _predict(self, points: Floats) -> Floats:
        values = dict(zip(self._priors.columns, points.T.copy(), strict=True))
        found = evaluate_targets(self._model, self._targets, values)
        return np.where(found.valid[:, None], found.values, np.nan)

    def _log_likelihood(self, scores: Floats) -> Floats:
        predictions = self._table(scores)[:, len(self._priors.columns) :].T
        total = -0.5 * sum(
            map(_deviance, self._request.targets, predictions), np.zeros(len(scores))
        )
        return np.where(np.isfinite(total), total, -np.inf)

    def _prior(self) -> Floats:
        random = generator(self._model.seed, "calibration prior")
        return self._table(ndtri(sobol_points(self._priors.dimensions, random, 0, _PRIOR_POINTS)).T)

    def _run(self, number: int) -> Floats:
        random = generator(self._model.seed, "calibration", number)
        shape = self._particles, self._priors.dimensions
        points, log_evidence = sample_posterior(self._log_likelihood, shape, random)
        return np.append(log_evidence, self._table(points))

    def conclude(self, numbers: Floats) -> Calibration:
        columns, request = self._priors.columns, self._request
        width = len(columns) + len(self._targets)
        prior, runs = np.split(numbers, [_PRIOR_POINTS * width])
        prior, runs = prior.reshape(-1, width), runs.reshape(_RUNS, -1)
        prior, runs = prior[np.isfinite(prior).all(axis=1)], runs[np.isfinite(runs[:, 0])]
        if not len(runs) or not len(prior):
            raise InputError.at(
                "/targets",
                "With nearly every draw from the priors, the model is invalid or a target has no "
                "finite value. Check the targets' formulas, and narrow the priors.",
                "not_finite",
            )
        log_evidence, particles = runs[:, 0], runs[:, 1:].reshape(len(runs), -1, width)
        random = generator(self._model.seed, "calibration draws")
        chosen = resample(log_evidence.repeat(self._particles), request.samples, random)
        posterior = particles.reshape(-1, width)[random.permutation(chosen)]
        spreads = [
            (_spread(before), _spread(after))
            for before, after in zip(prior.T, posterior.T, strict=True)
        ]

        draws, predicted = np.hsplit(posterior, [len(columns)])
        base = base_point(draws, predicted, self._predict)
        [at_base] = self._predict(base[None])
        moved = {
            name: float(value)
            for name, value, mean in zip(columns, base, draws.mean(axis=0), strict=True)
            if value != mean
        }
        deviances = np.median([*map(_deviance, request.targets, predicted.T)], axis=1)
        met = _are_met(deviances)

        result = Calibration(
            parameters=[
                CalibratedParameter(
                    name=name,
                    label=self._model.inputs[name].label,
                    prior=before,
                    posterior=after,
                    base=value,
                )
                for name, value, (before, after) in zip(columns, base, spreads, strict=False)
            ],
            targets=[
                TargetFit(
                    name=target.name,
                    observed=_observed(target),
                    prior=spreads[len(columns) + at][0],
                    fitted=spreads[len(columns) + at][1],
                    met=bool(met[at]),
                    base=at_base[at] if np.isfinite(at_base[at]) else None,
                )
                for at, target in enumerate(request.targets)
            ],
            samples=request.samples,
            effective_samples=min(
                len(np.unique(posterior, axis=0)), _effective_samples(particles, log_evidence)
            ),
            model=self._priors.calibrated(dict(zip(columns, draws.T, strict=True)), moved, random),
            subgroup=request.subgroup,
        )
        warnings = [*self._model.warnings, *_misses(result), *_warnings(result, prior)]
        return result.model_copy(update={"warnings": warnings})


def _deviance(target: TargetSpec, predicted: Floats) -> Floats:
    """Twice the log likelihood that is lost by not fitting exactly: a squared z-score."""
    with np.errstate(all="ignore"):
        if target.mean is not None and target.sd is not None:
            return ((predicted - target.mean) / target.sd) ** 2
        events, people = target.events or 0, target.n or 1

        def log_likelihood(share: Floats | float) -> Floats:
            return np.asarray(xlogy(events, share) + xlog1py(people - events, -share))

        # An impossible share gets the worst fit that a number can hold, and so a warning.
        inside = np.clip(predicted, 1e-300, 1 - 1e-16)
        return 2 * (log_likelihood(events / people) - log_likelihood(inside))


def _are_met(deviances: Floats) -> Bools:
    """Misses that could each be chance count too, if together they could not."""
    if chdtrc(len(deviances), deviances.sum()) < chdtrc(1, _FAR**2):
        return np.asarray(deviances < min(_Z_95**2, deviances.max()))
    return deviances <= _FAR**2


def _observed(target: TargetSpec) -> Spread:
    if target.mean is not None and target.sd is not None:
        reach = _Z_95 * target.sd
        return Spread(
            mean=target.mean, sd=target.sd, lower=target.mean - reach, upper=target.mean + reach
        )
    people = target.n or 1
    share, added = (target.events or 0) / people, _Z_95**2 / people
    variance = share * (1 - share) / people
    centre = (share + added / 2) / (1 + added)
    reach = _Z_95 * math.sqrt(variance + added / (4 * people)) / (1 + added)
    return Spread(mean=share, sd=math.sqrt(variance), lower=centre - reach, upper=centre + reach)


def _spread(draws: Floats) -> Spread:
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return Spread(mean=draws.mean(), sd=draws.std(), lower=lower, upper=upper)


def _effective_samples(particles: Floats, log_evidence: Floats) -> float:
    """What the runs' weights leave, and no more than the agreement between runs can support."""
    runs, each, width = particles.shape
    by_weight = effective_count(log_evidence)
    if runs < 2:
        return float(each)
    overall, between = particles.var(axis=(0, 1)), particles.mean(axis=1).var(axis=0, ddof=1)
    varying = overall > 1e-24 * (particles**2).mean(axis=(0, 1))
    # An upper confidence limit, so that chance alone does not lower the count.
    allowance = chdtri(runs - 1, 0.01 / width) / (runs - 1)
    worth = allowance * overall[varying] / np.maximum(between[varying], 1e-300)
    return by_weight * float(worth.min(initial=each))


def _misses(result: Calibration) -> Iterator[Problem]:
    for index, target in enumerate(result.targets):
        if not target.met:
            errors = abs(target.fitted.mean - target.observed.mean) / (target.observed.sd or 1)
            yield Problem.at(
                pointer("targets", index),
                f"The target {quoted(target.name)} is missed by {errors:,.1f} standard "
                f"errors: {target.observed.mean:.4g} was observed, and the calibrated model gives "
                f"{target.fitted.lower:.4g} to {target.fitted.upper:.4g}. It conflicts with the "
                "priors, the other targets or the model's structure, and the posterior is a "
                "compromise that may be too narrow. Check its formula, cycle, units and precision.",
                "poor_fit",
                target.name,
            )


def _warnings(result: Calibration, prior: Floats) -> Iterator[Problem]:
    """`prior` has a row for each valid draw from the priors, starting with its parameters."""
    if outside := [
        each.label or each.name
        for each, draws in zip(result.parameters, prior.T, strict=False)
        if each.posterior.lower > draws.max() or each.posterior.upper < draws.min()
    ]:
        yield Problem.at(
            "/targets",
            f"The targets take {listed(outside)} beyond every draw from the prior, so the "
            "two conflict, and the posterior may be cut short. Check the targets' units, or widen "
            "the prior.",
            "poor_fit",
        )
    if result.effective_samples < _FEW_SAMPLES:
        yield Problem.at(
            "/samples",
            f"The posterior has few effective samples, about "
            f"{result.effective_samples:,.0f}, so its figures are rough. Raise 'samples', or "
            "loosen targets that are too tight.",
            "imprecise",
        )
    if unchanged := [each.label or each.name for each in result.parameters if _is_unchanged(each)]:
        yield Problem.at(
            "/targets",
            f"The targets leave {listed(unchanged)} much as before: the posterior is close "
            "to the prior. What the model says there rests on the prior, not on the targets.",
            "poor_fit",
        )
    if invalid_share := 1 - len(prior) / _PRIOR_POINTS:
        yield Problem.at(
            "",
            f"{100 * invalid_share:.2g}% of the draws from the priors make the model "
            "invalid, or a target not a number. They were given no weight.",
            "invalid_runs",
        )


def _is_unchanged(parameter: CalibratedParameter) -> bool:
    before, after = parameter.prior, parameter.posterior
    return (
        abs(after.sd - before.sd) < _UNCHANGED_SPREAD * before.sd
        and abs(after.mean - before.mean) < _UNCHANGED_MEAN * before.sd
    )
