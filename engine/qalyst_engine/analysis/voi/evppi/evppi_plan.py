"""EVPPI: what it would be worth to know some parameters exactly."""

from collections.abc import Sequence

import numpy as np

from qalyst_engine.analysis.columns import labels_of
from qalyst_engine.analysis.decision.by_threshold import evpi
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.tasks import TaskPlan
from qalyst_engine.analysis.voi.evppi.evppi_records import (
    Evppi,
    EvppiMethod,
    EvppiRequest,
    GroupValue,
)
from qalyst_engine.analysis.voi.evppi.groups import Group, read_groups
from qalyst_engine.analysis.voi.evppi.nested import Nested
from qalyst_engine.analysis.voi.evppi.regression import Regression
from qalyst_engine.errors import InputError, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats


def evppi(
    psa: Psa,
    *,
    groups: Sequence[str | Sequence[str]] | None = None,
    wtp: float | Sequence[float] | Floats | None = None,
    method: EvppiMethod = "regression",
    model: Model | None = None,
    outer: int | None = None,
    inner: int | None = None,
    population: float | None = None,
    years: float | None = None,
    discount: float = 0.0,
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Evppi:
    """The expected value of partial perfect information: what knowing some parameters is worth.

    Parameters
    ----------
    psa : Psa
        The samples, with their parameter draws.
    groups : list, optional
        Each item is a parameter's name, or a list of names that are learnt together. Default:
        every parameter alone, ranked.
    wtp : float or list of float, optional
        Willingness to pay per unit of effect. Default: the samples' own.
    method : {"regression", "nested"}, default "regression"
        Regression works from the samples. Nested Monte Carlo reruns the model.
    model : Model, optional
        The model behind the samples. Default: the one that `run_psa` was given.
    outer, inner : int, optional
        For nested Monte Carlo: how many values of the group to try (2048), and how many draws of
        the other parameters to average at each (128).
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
    Evppi
        The value of each group at each threshold, with its standard error and its share of EVPI.

    References
    ----------
    Strong, Oakley and Brennan (2014), Medical Decision Making 34(3), 311-326.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("three-state-psa"), samples=1000, seed=1)
    >>> qalyst.evppi(psa).results[0].parameters
    ['log_rr']
    """
    request = read_keywords(
        EvppiRequest,
        groups=groups,
        wtp=wtp,
        method=method,
        outer=outer,
        inner=inner,
        population=population,
        years=years,
        discount=discount,
    )
    data = JobData.of(psa, model, limits).of_subgroup(subgroup)
    return carry_out(plan_evppi(request, data.psa, data.model, limits), progress)


def plan_evppi(request: EvppiRequest, psa: Psa, model: Model | None, limits: Limits) -> Plan[Evppi]:
    grid = request.grid(psa, limits)
    people = request.people()
    groups = read_groups(request.groups, dict.fromkeys(psa.parameters), model)
    limits.require("max_result_rows", len(groups) * len(grid), "groups × thresholds", "/wtp")
    method = _method(request, psa, model, groups, grid, limits)

    def conclude(numbers: Floats) -> Evppi:
        whole = evpi(psa, wtp=grid).evpi
        estimates = method.conclude(numbers, np.array(whole))
        results = []
        for at, wtp in enumerate(grid):
            values, errors = estimates.values[:, at], estimates.errors[:, at]
            order = range(len(groups)) if request.groups else np.argsort(-values, kind="stable")
            results += [
                GroupValue(
                    parameters=groups[index].names,
                    wtp=wtp,
                    evppi=values[index],
                    se=errors[index],
                    method=request.method,
                    samples=estimates.samples[index],
                    evpi=whole[at],
                    share_of_evpi=values[index] / whole[at] if whole[at] else None,
                    population_evppi=None if people is None else people * values[index],
                    population_se=None if people is None else people * errors[index],
                )
                for index in order
            ]
        return Evppi(
            results=results,
            samples=len(psa.numbers),
            outer=method.outer,
            inner=method.inner,
            population=request.population,
            years=request.years,
            discount=request.discount,
            discounted_population=people,
            labels=labels_of((name for group in groups for name in group.names), psa.about.labels),
            subgroup=psa.about.subgroup,
            warnings=list(dict.fromkeys([*psa.about.warnings, *estimates.warnings])),
        )

    return TaskPlan(method.tasks, conclude, limits)


def _method(
    request: EvppiRequest,
    psa: Psa,
    model: Model | None,
    groups: Sequence[Group],
    grid: Floats,
    limits: Limits,
) -> Regression | Nested:
    if request.method == "nested":
        if model is None:
            raise InputError.at(
                "/method",
                "Nested Monte Carlo reruns the model, and these samples came without one. "
                "Use the method 'regression'.",
                "not_available",
            )
        if doubt := next((x for x in psa.about.warnings if x.code == "uncertain_weight"), None):
            message = (
                f"The share of people in {quoted(doubt.subject or '')} moves with their results, "
                "which nested Monte Carlo would leave out. Use the method 'regression'."
            )
            raise InputError.at("/method", message, "not_available")
        return Nested(model, request, groups, grid, limits)
    if request.outer or request.inner:
        raise InputError.at(
            "/outer" if request.outer else "/inner",
            'This belongs to nested Monte Carlo. Remove it, or add "method": "nested".',
            "misplaced",
        )
    return Regression(psa, groups, grid, limits)
