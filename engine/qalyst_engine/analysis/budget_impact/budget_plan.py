"""Budget impact: everyone's undiscounted costs by year, with and without a change in treatment."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.budget_impact.budget_records import (
    Assignment,
    Budget,
    BudgetImpact,
    BudgetImpactRequest,
    PayoffBudget,
)
from qalyst_engine.analysis.budget_impact.uptake import Uptake
from qalyst_engine.analysis.decision.monte_carlo import MonteCarlo
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.tasks import Task, TaskPlan, slices
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulation.by_cycle import costs_by_cycle
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulators.sampling import generator

MOST_SAMPLES = 100_000
_Schedule = float | str | Sequence[float]


def budget_impact(
    psa: Psa,
    *,
    years: int,
    entrants: _Schedule,
    current: Mapping[str, _Schedule],
    future: Mapping[str, _Schedule],
    prevalent: float = 0,
    assign: Assignment = "pro_rata",
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> BudgetImpact:
    """What a change in the mix of treatments would cost the payer, year by year.

    Parameters
    ----------
    psa : Psa
        From `run_psa`.
    years : int
        How many budget years.
    entrants : number, list by year, or formula of `time` or `cycle`
        People who begin treatment each year.
    current, future : dict
        Each strategy's share of those who begin, without and with the change. A share is written
        like `entrants`, and one can be "rest".
    prevalent : float, optional
        More people who begin at once.
    assign : {"pro_rata", "start"}, optional
        A cycle that straddles two years is split between them, or belongs to the first.
    subgroup : str, optional
        Everyone who begins is of this subgroup.
    progress : callable, optional
        Called with the work done and the work in all.
    limits : Limits, optional

    Returns
    -------
    BudgetImpact
        Undiscounted spending in each of its `years`, and in `total`.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking"), samples=100)
    >>> future = {"SoC with website": [0.1, 0.3], "SoC": "rest"}
    >>> budget = qalyst.budget_impact(
    ...     psa, years=2, entrants=1000, current={"SoC": 1}, future=future
    ... )
    >>> [round(year.impact) for year in budget.years]
    [5000, 15000]
    """
    request = read_keywords(
        BudgetImpactRequest,
        years=years,
        entrants=entrants,
        prevalent=prevalent,
        current=current,
        future=future,
        assign=assign,
    )
    data = JobData.of(psa, None, limits).of_subgroup(subgroup)
    return carry_out(plan_budget_impact(request, data.psa, data.model, limits), progress)


def plan_budget_impact(
    request: BudgetImpactRequest, psa: Psa, model: Model | None, limits: Limits
) -> Plan[BudgetImpact]:
    if model is None:
        raise InputError.at(
            "",
            "A budget impact needs a model's costs by year, and uploaded samples hold only totals.",
            "not_available",
        )
    budgets = _Budgets(request, psa, model, limits)
    return TaskPlan(budgets.tasks(), budgets.conclude, limits)


def base_impact(request: BudgetImpactRequest, psa: Psa, model: Model) -> float:
    """The total impact in the base case, for a request that has been within its limits."""
    budgets = _Budgets(request, psa, model, model.limits.for_accepted_work())
    current, future = budgets.spending({}, None)[0]
    return float(future.sum() - current.sum())


class _Budgets:
    def __init__(
        self, request: BudgetImpactRequest, psa: Psa, model: Model, limits: Limits
    ) -> None:
        self._request, self._psa, self._model = request, psa, model
        self._uptake = Uptake(request, model, limits)
        self._cycles = min(self._uptake.cycles, model.cycles)
        self._samples = min(len(psa.numbers), MOST_SAMPLES)
        self._payoffs = [payoff.name for payoff in model.resolved.payoffs if payoff.kind == "costs"]
        self._delay = model.resolved.timeline.tree_duration.years

    def tasks(self) -> list[Task]:
        work = estimate_work(self._model)
        amounts = len(self._model.strategies) * len(self._payoffs) * (self._cycles + 2)
        # Their price also bounds a step's memory, at 80 MB.
        each = 2 * work.seconds_per_sample + prices.seconds(kept_values=amounts)
        return [
            Task(work.seconds_per_point, lambda: self.spending({}, None)),
            *(
                Task((some.stop - some.start) * each, partial(self._impacts, some))
                for some in slices(self._samples, each)
            ),
        ]

    @cached_property
    def _rows(self) -> Ints:
        """The first samples keep a Sobol sequence even, but supplied draws may be sorted."""
        if self._model.uncertainty.rows is None:
            return np.arange(self._samples)
        random = generator(self._model.seed, "budget samples")
        return np.sort(random.choice(len(self._psa.numbers), self._samples, replace=False))

    @cached_property
    def _draws(self) -> dict[str, Floats]:
        return {name: self._psa.parameters[name][self._rows] for name in self._model.columns}

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """For amounts on beginning; and for those on entering the states, then in each cycle."""
        entering = self._uptake.at_entry(self._delay)[:, :, None]
        in_states = np.concatenate([entering, self._uptake.by_cycle(self._delay, self._cycles)], 2)
        return self._uptake.at_entry(Fraction(0)), in_states

    def spending(self, values: Mapping[str, Floats], seed: int | None) -> Floats:
        """Shape (points, current and future, payoffs, years); NaN where the model is invalid."""
        costs, (at_once, in_states) = (
            costs_by_cycle(self._model, values, self._cycles, seed=seed),
            self._weights,
        )
        spending = np.einsum("nsp,msy->nmpy", costs.at_once, at_once)
        spending += np.einsum("nspc,mscy->nmpy", costs.in_states, in_states, optimize=True)
        return np.where(costs.valid[:, None, None, None], spending, np.nan)

    def _impacts(self, some: slice) -> Floats:
        values = {name: draws[some] for name, draws in self._draws.items()}
        current, future = (
            self.spending(values, self._model.seed + some.start).sum(axis=2).swapaxes(0, 1)
        )
        # A model with no distribution has one answer for all its samples.
        return np.broadcast_to(future - current, (some.stop - some.start, self._request.years))

    def conclude(self, numbers: Floats) -> BudgetImpact:
        request, years = self._request, self._request.years
        base, impacts = np.split(numbers, [2 * len(self._payoffs) * years])
        base, impacts = base.reshape(2, len(self._payoffs), years), impacts.reshape(-1, years)
        kept = np.flatnonzero(np.isfinite(impacts).all(axis=1))
        monte_carlo = MonteCarlo.of(self._psa.take(self._rows[kept]))
        people = self._uptake.people_by_year

        def budget(year: int | None) -> Budget:
            span = slice(None) if year is None else slice(year - 1, year)
            current, future = base[..., span].sum(axis=-1)
            return Budget(
                year=year,
                people=people[span].sum(),
                current=current.sum(),
                future=future.sum(),
                impact=future.sum() - current.sum(),
                impact_psa=monte_carlo.estimate(impacts[kept, span].sum(axis=1)),
                payoffs=[
                    PayoffBudget(name=name, current=before, future=after, impact=after - before)
                    for name, before, after in zip(self._payoffs, current, future, strict=True)
                ],
            )

        return BudgetImpact(
            years=[budget(year + 1) for year in range(years)],
            total=budget(None),
            samples=len(kept),
            currency=self._model.currency,
            **request.model_dump(exclude={"years", "subgroup"}),
            subgroup=self._psa.about.subgroup,
            warnings=[*self._psa.about.warnings, *self._uptake.warnings, *self._horizon_warnings()],
        )

    def _horizon_warnings(self) -> list[Problem]:
        horizon = self._model.horizon + self._delay
        if not self._model.type.has_states or horizon >= self._request.years:
            return []
        message = (
            f"The model follows each person for {float(horizon):.4g} years, and the budget runs "
            f"for {self._request.years}. Any later costs are left out: add cycles to count them."
        )
        return [Problem.at("/years", message, "doubtful_timing")]
