"""Results by threshold: INB, acceptability, expected loss and EVPI."""

from collections.abc import Callable

import numpy as np

from qalyst_engine.analysis.decision.envelope import StretchSums, stretches
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.incremental import increments, others
from qalyst_engine.analysis.decision.monte_carlo import MonteCarlo
from qalyst_engine.analysis.decision.options import (
    Thresholds,
    comparator_index,
    discounted_population,
    given_thresholds,
)
from qalyst_engine.analysis.decision.quantiles import central_band
from qalyst_engine.analysis.decision.results import (
    AcceptabilityCurve,
    AcceptabilityFrontier,
    Ceac,
    Evpi,
    Inb,
    InbCurve,
    PairwiseCurve,
)
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

_Sums = Callable[[Floats, Floats, Floats], tuple[Floats, Floats]]
"""From costs, effects and a grid, the sums over samples of some values and of their squares."""


def inb(
    psa: Psa,
    *,
    wtp: Thresholds | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Inb:
    """Each strategy's incremental net benefit (INB) over the comparator, by threshold.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : list of float, optional
        The thresholds. Default: those of `thresholds`.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Inb
        For each other strategy: the mean INB, its standard error, and its 95% band.

    References
    ----------
    Stinnett and Mullahy (1998), Medical Decision Making 18(2 Suppl), S68-S80.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> curve = qalyst.inb(psa, wtp=[20_000]).comparisons[0]
    >>> round(curve.mean[0], 2)
    202.55
    """
    psa = psa.of_subgroup(subgroup)
    reference = comparator_index(psa.strategies, comparator)
    curves = _Curves(psa, wtp)
    return Inb(
        wtp=curves.wtp.tolist(),
        subgroup=psa.about.subgroup,
        warnings=psa.about.warnings,
        comparator=psa.strategies[reference],
        comparisons=[
            curves.inb(name, *increments(psa, index, reference))
            for index, name in others(psa.strategies, reference)
        ],
    )


def ceac(
    psa: Psa,
    *,
    wtp: Thresholds | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Ceac:
    """Cost-effectiveness acceptability curves, their frontier (CEAF) and expected loss.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : list of float, optional
        The thresholds. Default: those of `thresholds`.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Ceac
        At each threshold, each strategy's probability of being best, its probability of beating
        the comparator, and the net benefit that choosing it is expected to lose.

    References
    ----------
    Fenwick, Claxton and Sculpher (2001), Health Economics 10(8), 779-787.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> qalyst.ceac(psa, wtp=[20_000]).pairwise[0].probability
    [0.688]
    """
    psa = psa.of_subgroup(subgroup)
    reference = comparator_index(psa.strategies, comparator)
    curves = _Curves(psa, wtp)
    (probability, loss), (probability_squares, loss_squares) = curves.averages(
        _best_and_loss_sums, psa.scaled.costs, psa.scaled.gains
    )
    errors = curves.monte_carlo.standard_errors
    return Ceac(
        wtp=curves.wtp.tolist(),
        subgroup=psa.about.subgroup,
        warnings=psa.about.warnings,
        comparator=psa.strategies[reference],
        strategies=[
            AcceptabilityCurve(
                name=name,
                probability_best=probability[index].clip(max=1).tolist(),
                probability_best_se=errors(probability_squares[index]),
                expected_loss=loss[index].tolist(),
                expected_loss_se=errors(loss_squares[index]),
            )
            for index, name in enumerate(psa.strategies)
        ],
        pairwise=[
            curves.pairwise(name, *increments(psa, index, reference))
            for index, name in others(psa.strategies, reference)
        ],
        frontier=AcceptabilityFrontier(
            strategy=[psa.strategies[index] for index in curves.best],
            probability=curves.of_best(probability).tolist(),
            se=errors(curves.of_best(probability_squares)),
        ),
    )


def evpi(
    psa: Psa,
    *,
    wtp: Thresholds | None = None,
    population: float | None = None,
    years: float | None = None,
    discount: float = 0.0,
    subgroup: str | None = None,
) -> Evpi:
    """The expected value of perfect information (EVPI): the most that research could be worth.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : list of float, optional
        The thresholds. Default: those of `thresholds`.
    population, years : float, optional
        How many people face the decision each year, and for how many years.
    discount : float, default 0
        The yearly rate at which later years' people are discounted, such as 0.035.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Evpi
        The value at each threshold, per person and for the population.

    References
    ----------
    Claxton (1999), Journal of Health Economics 18(3), 341-364.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> round(qalyst.evpi(psa, wtp=[20_000]).evpi[0], 1)
    81.4
    """
    psa = psa.of_subgroup(subgroup)
    people = discounted_population(population, years, discount)
    curves = _Curves(psa, wtp)
    (_, loss), (_, loss_squares) = curves.averages(
        _best_and_loss_sums, psa.scaled.costs, psa.scaled.gains
    )
    value = curves.of_best(loss)
    errors = curves.monte_carlo.standard_errors(curves.of_best(loss_squares))
    return Evpi(
        wtp=curves.wtp.tolist(),
        subgroup=psa.about.subgroup,
        warnings=psa.about.warnings,
        evpi=value.tolist(),
        se=errors,
        discounted_population=people,
        population_evpi=None if people is None else (people * value).tolist(),
        population_se=None if people is None else [se and people * se for se in errors],
    )


class _Curves:
    """Works on the distinct thresholds in ascending order, and answers in the order asked."""

    def __init__(self, psa: Psa, wtp: Thresholds | None) -> None:
        self.wtp = given_thresholds(psa, wtp)
        self.best = StrategyMeans.of(psa).best_along(self.wtp)
        self.monte_carlo = MonteCarlo.of(psa)
        self._grid, self._order = np.unique(self.wtp, return_inverse=True)

    def of_best(self, by_strategy: Floats) -> Floats:
        return by_strategy[self.best, np.arange(len(self.wtp))]

    def averages(self, sums: _Sums, costs: Floats, effects: Floats) -> tuple[Floats, Floats]:
        """Means by threshold, and each one's sum of squared residuals over the replicates."""
        samples, scrambles = self.monte_carlo.samples, self.monte_carlo.scramble_rows
        if scrambles is None:
            total, squares = sums(costs, effects, self._grid)
            mean = total / samples
            residual_squares = squares - total * mean
        else:
            totals = [sums(costs[rows], effects[rows], self._grid)[0] for rows in scrambles]
            mean = np.sum(totals, axis=0) / samples
            residual_squares = np.zeros_like(mean)
            for total, rows in zip(totals, scrambles, strict=True):
                residual_squares += (total - len(rows) * mean) ** 2
        return mean[..., self._order], residual_squares[..., self._order]

    def inb(self, name: str, costs: Floats, effects: Floats) -> InbCurve:
        cost, effect = self.monte_carlo.residuals(costs), self.monte_carlo.residuals(effects)
        # Taken about the threshold where it is least, the sum of squares cannot cancel.
        effect_squares = np.sum(effect**2)
        waist = np.sum(cost * effect) / effect_squares if effect_squares else 0.0
        squares = np.sum((waist * effect - cost) ** 2)
        squares += ((self.wtp - waist) * np.sqrt(effect_squares)) ** 2
        lower, upper = central_band(costs, effects, self._grid)
        cost_mean, effect_mean = map(self.monte_carlo.average, (costs, effects))
        return InbCurve(
            name=name,
            mean=(self.wtp * effect_mean - cost_mean).tolist(),
            se=self.monte_carlo.standard_errors(squares),
            lower=lower[self._order].tolist(),
            upper=upper[self._order].tolist(),
        )

    def pairwise(self, name: str, costs: Floats, effects: Floats) -> PairwiseCurve:
        probability, squares = self.averages(_positive_counts, costs, effects)
        errors = self.monte_carlo.standard_errors(squares)
        return PairwiseCurve(name=name, probability=probability.tolist(), se=errors)


def _best_and_loss_sums(costs: Floats, effects: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Shapes (2, strategies, grid): the share of wins, then the net benefit forgone."""
    strategies = costs.shape[1]
    sums = StretchSums(7 * strategies, len(grid))
    for stretch in stretches(costs, effects, grid):
        share, cost, effect = stretch.shares, stretch.extra_costs, stretch.extra_effects
        terms = (share, share**2, cost, effect, cost**2, cost * effect, effect**2)
        sums.add(stretch.first, stretch.last, [row for term in terms for row in term])
    share, share2, cost, effect, cost2, product, effect2 = sums.totals().reshape(7, strategies, -1)
    loss = np.maximum(grid * effect - cost, 0)
    loss2 = grid**2 * effect2 - 2 * grid * product + cost2
    return np.array([share, loss]), np.array([share2, loss2])


def _positive_counts(costs: Floats, effects: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """How many increments have an INB above zero at each threshold.

    Even rounded, wtp * effect only rises or only falls, so a binary search is exact.
    """
    step = 1 << (len(grid).bit_length() - 1)
    padded = np.pad(grid, (0, 2 * step - len(grid)), mode="edge")
    falling = effects < 0
    change = np.zeros(len(costs), dtype=np.int64)
    while step:
        change += step * ((padded[step - 1 :].take(change) * effects > costs) == falling)
        step >>= 1
    changes = np.bincount(change, 1.0 - 2.0 * falling, minlength=len(grid))
    counts = np.count_nonzero(falling) + changes[: len(grid)].cumsum(dtype=np.float64)
    return counts, counts
