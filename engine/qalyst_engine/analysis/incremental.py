"""The decision at one threshold: the fully incremental table and the comparisons."""

import numpy as np

from qalyst_engine.analysis.frontier import Outcomes
from qalyst_engine.analysis.monte_carlo import MonteCarlo
from qalyst_engine.analysis.options import chosen_wtp, comparator_index
from qalyst_engine.analysis.results import (
    Comparison,
    Icer,
    IcerInterval,
    Mean,
    StrategyResult,
    Summary,
)
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats


def summary(psa: Psa, *, wtp: float | None = None, comparator: str | None = None) -> Summary:
    """The best strategy, the incremental table, the comparisons and the EVPI at one threshold."""
    decision, about = Decision(psa, wtp, comparator), psa.about
    return Summary(
        **dict(decision.table()),
        name=about.name,
        currency=about.currency,
        effect_unit=about.effect_unit,
        samples=len(psa.numbers),
        invalid_samples=about.invalid_samples,
        seed=about.seed,
        best=psa.strategies[decision.best],
        evpi=decision.evpi(),
        patient_noise=about.patient_noise,
        conventions=about.conventions,
        warnings=about.warnings,
    )


def icer(psa: Psa, *, wtp: float | None = None, comparator: str | None = None) -> Icer:
    """Dominance, ICERs and switch points, and each strategy against the comparator."""
    return Decision(psa, wtp, comparator).table()


def increments(psa: Psa, strategy: int, comparator: int) -> tuple[Floats, Floats]:
    """Each sample's incremental cost and effect."""
    return (
        psa.costs[:, strategy] - psa.costs[:, comparator],
        psa.effects[:, strategy] - psa.effects[:, comparator],
    )


def others(strategies: tuple[str, ...], comparator: int) -> list[tuple[int, str]]:
    """The position and name of every strategy but the comparator."""
    return [(index, name) for index, name in enumerate(strategies) if index != comparator]


class Decision:
    """Every sample's net benefits at one threshold."""

    def __init__(self, psa: Psa, wtp: float | None, comparator: str | None) -> None:
        self.psa = psa
        self.wtp = chosen_wtp(wtp, psa.about.wtp)
        self.comparator = comparator_index(psa.strategies, comparator)
        self.outcomes = Outcomes.of(psa)
        self.best = self.outcomes.best(self.wtp)
        self.monte_carlo = MonteCarlo.of(psa)
        self.benefits = np.multiply(self.wtp, psa.effects.T, order="C")
        self.benefits -= psa.costs.T
        self.highest = self.benefits.max(axis=0)
        self._intervals: dict[tuple[int, int], IcerInterval | None] = {}

    def table(self) -> Icer:
        names = self.psa.strategies
        wins = self.benefits == self.highest
        winners = wins.sum(axis=0, dtype=np.uint16)
        return Icer(
            wtp=self.wtp,
            comparator=names[self.comparator],
            strategies=[self._strategy(index, won / winners) for index, won in enumerate(wins)],
            comparisons=[self._comparison(index) for index, _ in others(names, self.comparator)],
            switch_points=self.outcomes.switch_points(),
        )

    def evpi(self) -> Mean:
        return self.monte_carlo.mean(self.highest - self.benefits[self.best])

    def _strategy(self, strategy: int, win_shares: Floats) -> StrategyResult:
        standing = self.outcomes.standing(strategy)
        interval = None
        if standing.against is not None:
            interval = self._interval(strategy, self.psa.strategies.index(standing.against))
        probability = self.monte_carlo.mean(win_shares)
        return StrategyResult(
            **dict(standing),
            cost=self.monte_carlo.estimate(self.psa.costs[:, strategy]),
            effect=self.monte_carlo.estimate(self.psa.effects[:, strategy]),
            net_benefit=self.monte_carlo.estimate(self.benefits[strategy]),
            probability_best=probability.mean,
            probability_best_se=probability.se,
            icer_interval=interval,
        )

    def _comparison(self, strategy: int) -> Comparison:
        costs, effects = increments(self.psa, strategy, self.comparator)
        benefits = self.wtp * effects - costs
        probability = self.monte_carlo.share(benefits > 0)
        return Comparison(
            name=self.psa.strategies[strategy],
            incremental_cost=self.monte_carlo.estimate(costs),
            incremental_effect=self.monte_carlo.estimate(effects),
            inb=self.monte_carlo.estimate(benefits),
            probability_cost_effective=probability.mean,
            probability_cost_effective_se=probability.se,
            icer=self.outcomes.icer(strategy, self.comparator),
            icer_interval=self._interval(strategy, self.comparator),
            relation=self.outcomes.relation(strategy, self.comparator),
        )

    def _interval(self, strategy: int, against: int) -> IcerInterval | None:
        pair = (strategy, against)
        if pair not in self._intervals:
            ratio, samples = self.outcomes.icer(*pair), increments(self.psa, *pair)
            self._intervals[pair] = self.monte_carlo.icer_interval(ratio, *samples)
        return self._intervals[pair]
