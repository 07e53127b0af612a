"""Which findings are within Monte Carlo error, each judged on the strategies that decide it."""

import numpy as np

from qalyst_engine.analysis.decision.frontier import ROUNDING, StrategyMeans
from qalyst_engine.analysis.decision.monte_carlo import MonteCarlo
from qalyst_engine.analysis.decision.results import Standing
from qalyst_engine.psa import Psa
from qalyst_engine.records import Bools, Floats

_ODDS = np.geomspace(1e-6, 1e6, 49)
"""The thresholds t to try between a low and a high one, each as the odds (t - low) / (high - t)."""


class CloseCalls:
    """The 95% Monte Carlo error of every paired difference between strategies."""

    def __init__(
        self, psa: Psa, means: StrategyMeans, monte_carlo: MonteCarlo, centre: int
    ) -> None:
        """Samples are taken relative to `centre`, so that what all strategies share cancels."""
        self._means, count = means, len(psa.strategies)
        others = np.flatnonzero(np.arange(count) != centre)

        def series(samples: slice) -> Floats:
            sides = psa.costs[samples].T, psa.gains[samples].T
            return np.concatenate([side[others] - side[centre] for side in sides])

        spread = np.zeros((2 * count, 2 * count))
        if count > 1:
            rows = np.concatenate([others, count + others])
            spread[np.ix_(rows, rows)] = monte_carlo.covariances(series)
        self._spread = spread * monte_carlo.errors_in_95**2
        self._cost = _of_differences(self._spread[:count, :count], means.cost_rounding)
        """Shape (strategies, strategies): the half-width of the interval for a difference."""
        self._gain = _of_differences(self._spread[count:, count:], means.effect_rounding)
        both = _paired(self._spread[:count, count:])
        self._both = both.clip(-self._cost * self._gain, self._cost * self._gain)

    def near(self, strategy: int, wtp: float) -> list[int]:
        """Those whose net benefit is within error of this one's, nearest first."""
        leads, errors = self._leads(strategy, np.array([wtp]))
        gaps = np.abs(leads[0])
        return [
            int(other) for other in gaps.argsort(kind="stable") if gaps[other] < errors[0, other]
        ]

    def margin(self, strategy: int, other: int, wtp: float) -> tuple[float, float]:
        """Its net benefit minus the other's, and the half-width of that one's interval."""
        leads, errors = self._leads(strategy, np.array([wtp]))
        return float(leads[0, other]), float(errors[0, other])

    def relation_uncertain(self, strategy: int, other: int) -> bool:
        cost, gain = self._means.increments(strategy, other)
        return bool(
            abs(cost) < self._cost[strategy, other] or abs(gain) < self._gain[strategy, other]
        )

    def status_uncertain(self, strategy: int, standing: Standing) -> bool:
        if standing.status == "frontier":
            leads, errors = self._leads(strategy, self._thresholds_where_best(strategy))
            return not (leads >= errors).all(axis=1).any()
        if standing.status == "dominated":
            return not self._surely_dominating(strategy).any()
        cheaper, dearer = map(self._means.names.index, standing.dominated_by)
        return self._near_mix(strategy, cheaper, dearer)

    def _leads(self, strategy: int, grid: Floats) -> tuple[Floats, Floats]:
        """Its net benefit minus each strategy's, and that one's error: (thresholds, strategies)."""
        means, wtp = self._means, grid[:, None]
        gains, costs = (
            wtp * (means.gains[strategy] - means.gains),
            means.costs[strategy] - means.costs,
        )
        leads = np.where(np.abs(gains - costs) > ROUNDING * np.abs(costs), gains - costs, 0)
        apart = (wtp * self._gain[strategy]) ** 2 + self._cost[strategy] ** 2
        squares = apart - 2 * wtp * self._both[strategy]
        return leads, np.sqrt(np.where(squares > ROUNDING * apart, squares, 0))

    def _thresholds_where_best(self, strategy: int) -> Floats:
        """To be surely on the frontier, it must surely be the best at one of these."""
        means = self._means
        at = means.frontier.index(strategy)
        low = means.icer(strategy, means.frontier[at - 1]) if at else None
        high = means.icer(means.frontier[at + 1], strategy) if means.frontier[at + 1 :] else None
        if high is not None:
            return np.asarray(((low or 0) + high * _ODDS) / (1 + _ODDS))
        if low is not None:
            return np.asarray(low * (1 + _ODDS))
        return np.asarray(_ODDS * (np.ptp(means.costs) or 1) / (np.ptp(means.gains) or 1))

    def _surely_dominating(self, strategy: int) -> Bools:
        means = self._means
        cheaper = means.costs[strategy] - means.costs >= self._cost[strategy]
        better = means.gains - means.gains[strategy] >= self._gain[strategy]
        return np.asarray(cheaper & better & (np.arange(len(better)) != strategy))

    def _near_mix(self, strategy: int, cheaper: int, dearer: int) -> bool:
        """Whether its cost is within error of that of the equally effective mix (delta method)."""
        means = self._means
        cost, gain = means.increments(dearer, cheaper)
        share = (means.gains[strategy] - means.gains[cheaper]) / gain
        contrast = np.zeros(len(means.names))
        contrast[[strategy, cheaper, dearer]] = 1, share - 1, -share
        weights = np.concatenate([contrast, -cost / gain * contrast])
        return bool(
            means.inb(strategy, cheaper, cost / gain) ** 2 < weights @ self._spread @ weights
        )


def _paired(covariances: Floats) -> Floats:
    """The covariance of two series' differences, for each pair of strategies."""
    own = np.diag(covariances)
    return np.asarray(own[:, None] + own - covariances - covariances.T)


def _of_differences(covariances: Floats, rounding: Floats) -> Floats:
    """The spread of each pair's difference; 0 if it is only rounding."""
    own, squares = np.diag(covariances), _paired(covariances)
    floor = ROUNDING * (own[:, None] + own) + np.maximum(rounding[:, None], rounding) ** 2
    return np.asarray(np.sqrt(np.where(squares > floor, squares, 0)))
