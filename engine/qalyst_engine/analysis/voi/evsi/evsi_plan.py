"""EVSI: what a study would be worth, and how large it should be."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from qalyst_engine.analysis.columns import labels_of, require_parameters
from qalyst_engine.analysis.decision.by_threshold import evpi
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.tasks import Task, TaskPlan, slices
from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi, EvsiCurve, EvsiRequest
from qalyst_engine.analysis.voi.evsi.regression import StudyRegression
from qalyst_engine.analysis.voi.evsi.studies import arms_of
from qalyst_engine.analysis.voi.regression import few_samples_warnings, require_samples
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats


def evsi(
    psa: Psa,
    *,
    study: Mapping[str, str | float],
    sizes: Sequence[int] | None = None,
    costs: Mapping[str, float] | None = None,
    wtp: float | Sequence[float] | Floats | None = None,
    model: Model | None = None,
    population: float | None = None,
    years: float | None = None,
    discount: float = 0.0,
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Evsi:
    """The expected value of sample information: what a study is worth at each size.

    Parameters
    ----------
    psa : Psa
        The samples, with their parameter draws.
    study : dict
        Its `design` and what it measures: "binomial" with `probability`; "two_arm_binomial" with
        `control` and `treatment`; "normal" with `mean` and `sd`; or "poisson" with `rate` and
        `exposure`.
    sizes : list of int, optional
        Participants in each arm. Default: ten sizes from 10 to 10,000.
    costs : dict, optional
        The study's `fixed` and `per_participant` costs. With a population, they give the best size.
    wtp : float or list of float, optional
        Willingness to pay per unit of effect. Default: the samples' own.
    model : Model, optional
        The model behind the samples, which lets a study measure a formula of its parameters.
        Default: the one that `run_psa` was given.
    population, years : float, optional
        How many people face the decision each year, and for how many years.
    discount : float, default 0
        The yearly rate at which later years' people are discounted, such as 0.035.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.
    progress : callable, optional
        Called with the steps done and the steps in all.
    limits : Limits, optional
        How large the analysis may be.

    Returns
    -------
    Evsi
        For each threshold, the value at each size, with its standard error.

    References
    ----------
    Strong, Oakley, Brennan and Breeze (2015), Medical Decision Making 35(5), 570-583.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking"), samples=1000, seed=1)
    >>> study = {"design": "binomial", "probability": "p_stay_website"}
    >>> small, large = qalyst.evsi(psa, study=study, sizes=[50, 500]).results[0].evsi
    >>> small < large
    True
    """
    request = read_keywords(
        EvsiRequest,
        study=study,
        sizes=sizes,
        costs=costs,
        wtp=wtp,
        population=population,
        years=years,
        discount=discount,
    )
    data = JobData.of(psa, model, limits).of_subgroup(subgroup)
    return carry_out(plan_evsi(request, data.psa, data.model, limits), progress)


def plan_evsi(request: EvsiRequest, psa: Psa, model: Model | None, limits: Limits) -> Plan[Evsi]:
    grid = request.grid(psa, limits)
    people = request.people()
    sizes = sorted(set(request.sizes))
    limits.require("max_grid_points", len(sizes), "study sizes", "/sizes")
    limits.require("max_result_rows", len(sizes) * len(grid), "sizes × thresholds", "/sizes")
    arms = arms_of(request.study)
    require_parameters(psa.parameters, model)
    require_samples(psa, len(arms), "")
    study_cost = _study_cost(request, len(arms) * np.array(sizes, dtype=np.float64))

    method = StudyRegression(psa, model, arms)
    tasks = [
        Task(
            method.seconds_to_fit + len(grid[some]) * method.seconds_per_threshold,
            partial(method.estimate, size, grid[some]),
        )
        for size in [*sizes, None]
        for some in slices(len(grid), method.seconds_per_threshold)
    ]

    def conclude(numbers: Floats) -> Evsi:
        whole = np.array(evpi(psa, wtp=grid).evpi)
        values, errors, doubts = numbers.reshape(len(sizes) + 1, -1, 3).transpose(2, 0, 1)
        # Only the fits' error can make a study beat an endless one, or that beat knowing all.
        endless = np.minimum(values[-1], whole)
        curves = []
        for at, wtp in enumerate(grid):
            each = np.minimum(values[:-1, at], endless[at])
            total = None if people is None else people * each
            net = None if total is None or study_cost is None else total - study_cost
            curves.append(
                EvsiCurve(
                    wtp=wtp,
                    evsi=each.tolist(),
                    se=errors[:-1, at].tolist(),
                    evppi=endless[at],
                    evpi=whole[at],
                    population_evsi=None if total is None else total.tolist(),
                    enbs=None if net is None else net.tolist(),
                    best_size=None if net is None else sizes[net.argmax()] if net.max() > 0 else 0,
                )
            )
        parameters = [arm.parameter for arm in arms]
        return Evsi(
            design=request.study.design,
            parameters=parameters,
            sizes=sizes,
            study_cost=None if study_cost is None else study_cost.tolist(),
            results=curves,
            samples=len(psa.numbers),
            population=request.population,
            years=request.years,
            discount=request.discount,
            discounted_population=people,
            labels=labels_of(parameters, psa.about.labels),
            subgroup=psa.about.subgroup,
            warnings=[
                *psa.about.warnings,
                *few_samples_warnings(psa, [" + ".join(parameters)], doubts[-1:], whole),
                *_edge_warnings(curves, sizes),
            ],
        )

    return TaskPlan(tasks, conclude, limits)


def _study_cost(request: EvsiRequest, participants: Floats) -> Floats | None:
    if request.costs is None:
        return None
    if request.population is None:
        raise InputError.at(
            "/population",
            "A study's costs are weighed against its value to everyone affected. "
            "Give population and years too.",
            "missing_key",
            "population",
        )
    return request.costs.fixed + request.costs.per_participant * participants


def _edge_warnings(curves: Sequence[EvsiCurve], sizes: Sequence[int]) -> list[Problem]:
    if len(sizes) == 1:
        return []
    edges = (sizes[0], "smallest", "smaller"), (sizes[-1], "largest", "larger")
    return [
        Problem.at(
            "/sizes",
            f"The best size, {size:,}, is the {most} that was tried. Try {more} ones too.",
            "imprecise",
        )
        for size, most, more in edges
        if size > 1 and any(curve.best_size == size for curve in curves)
    ]
