"""The decision at one threshold: the fully incremental table and the comparisons."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from qalyst_engine.analysis.decision.close_calls import CloseCalls
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.monte_carlo import MonteCarlo
from qalyst_engine.analysis.decision.options import (
    comparator_index,
    require_costs_and_effects,
    samples_wtp,
)
from qalyst_engine.analysis.decision.results import (
    Choice,
    Comparison,
    Icer,
    Mean,
    NetBenefitComparison,
    StrategyNetBenefit,
    StrategyResult,
)
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats


def icer(
    psa: Psa,
    *,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Icer:
    """The fully incremental analysis: dominance, ICERs and switch points.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : float, optional
        Willingness to pay per unit of effect. Default: the samples' own.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Icer
        Each strategy's place on or off the efficiency frontier, and its comparison with the
        comparator. An ICER is a ratio of means, with Fieller's interval for its Monte Carlo error.

    References
    ----------
    Fieller (1954), Journal of the Royal Statistical Society B 16(2), 175-185.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> round(qalyst.icer(psa).comparisons[0].icer, 2)
    3959.62
    """
    return Decision(psa.of_subgroup(subgroup), wtp, comparator).table()


def increments(psa: Psa, strategy: int, comparator: int) -> tuple[Floats, Floats]:
    """Each sample's incremental cost, and the effect that it gains or averts."""
    return (
        psa.costs[:, strategy] - psa.costs[:, comparator],
        psa.gains[:, strategy] - psa.gains[:, comparator],
    )


def others(strategies: tuple[str, ...], comparator: int) -> list[tuple[int, str]]:
    """The position and name of every strategy but the comparator."""
    return [(index, name) for index, name in enumerate(strategies) if index != comparator]


class Decision:
    """Every sample's net benefits at one threshold."""

    def __init__(self, psa: Psa, wtp: float | None, comparator: str | None) -> None:
        self.psa = psa
        self.wtp = samples_wtp(psa, wtp)
        self.comparator = comparator_index(psa.strategies, comparator)
        self.means = StrategyMeans.of(psa)
        self.best = self.means.best(self.wtp)
        self.monte_carlo = MonteCarlo.of(psa)
        self.benefits = np.multiply(self.wtp, psa.gains.T, order="C")
        self.benefits -= psa.costs.T
        self.highest = self.benefits.max(axis=0)

    @cached_property
    def _close_calls(self) -> CloseCalls:
        return CloseCalls(self.psa, self.means, self.monte_carlo, self.best)

    @cached_property
    def choice(self) -> Choice:
        names, rival = self.psa.strategies, self.means.rival(self.wtp)
        if rival is None:
            return Choice(best=names[self.best])
        lead, error = self._close_calls.margin(self.best, rival, self.wtp)
        se = error / self.monte_carlo.errors_in_95 if self.monte_carlo.replicates > 1 else None
        return Choice(
            best=names[self.best],
            rival=names[rival],
            margin=Mean(mean=max(lead, 0), se=se),
            close_calls=[names[other] for other in self._close_calls.near(self.best, self.wtp)],
        )

    def table(self) -> Icer:
        require_costs_and_effects(self.psa, "An ICER")
        names, about = self.psa.strategies, self.psa.about
        compared = others(names, self.comparator)
        comparisons = {name: self._comparison(index) for index, name in compared}
        return Icer(
            **dict(self.choice),
            wtp=self.wtp,
            comparator=names[self.comparator],
            effect_direction=about.effect_direction,
            strategies=[
                self._strategy(index, net_benefit, comparisons)
                for index, net_benefit in enumerate(self.net_benefits())
            ],
            comparisons=list(comparisons.values()),
            switch_points=self.means.switch_points(),
            subgroup=about.subgroup,
            warnings=about.warnings,
        )

    def evpi(self) -> Mean:
        return self.monte_carlo.mean(self.highest - self.benefits[self.best])

    def net_benefits(self) -> list[StrategyNetBenefit]:
        return [
            StrategyNetBenefit(
                name=name,
                net_benefit=self.monte_carlo.estimate(benefits),
                probability_best=probability.mean,
                probability_best_se=probability.se,
            )
            for name, benefits, probability in zip(
                self.psa.strategies, self.benefits, self._probabilities_best(), strict=True
            )
        ]

    def inb(self, strategy: int, costs: Floats, effects: Floats) -> NetBenefitComparison:
        """From a strategy's `increments` over the comparator."""
        benefits = self.wtp * effects - costs
        probability = self.monte_carlo.share(benefits > 0)
        return NetBenefitComparison(
            name=self.psa.strategies[strategy],
            inb=self.monte_carlo.estimate(benefits),
            inb_uncertain=strategy in self._close_calls.near(self.comparator, self.wtp),
            probability_cost_effective=probability.mean,
            probability_cost_effective_se=probability.se,
        )

    def _probabilities_best(self) -> list[Mean]:
        wins = self.benefits == self.highest
        if np.count_nonzero(wins) == len(self.highest):
            return [self.monte_carlo.share(won) for won in wins]
        winners = wins.sum(axis=0, dtype=np.uint16)
        return [self.monte_carlo.plain.mean(won / winners) for won in wins]

    def _strategy(
        self, strategy: int, net_benefit: StrategyNetBenefit, comparisons: Mapping[str, Comparison]
    ) -> StrategyResult:
        standing = self.means.standing(strategy)
        interval = None
        if standing.against is not None:
            against = self.psa.strategies.index(standing.against)
            if against == self.comparator:
                interval = comparisons[standing.name].icer_interval
            else:
                samples = increments(self.psa, strategy, against)
                interval = self.monte_carlo.icer_interval(standing.icer, *samples)
        return StrategyResult(
            **(dict(standing) | dict(net_benefit)),
            cost=self.monte_carlo.estimate(self.psa.costs[:, strategy]),
            effect=self.monte_carlo.estimate(self.psa.effects[:, strategy]),
            icer_interval=interval,
            status_uncertain=self._close_calls.status_uncertain(strategy, standing),
        )

    def _comparison(self, strategy: int) -> Comparison:
        costs, effects = increments(self.psa, strategy, self.comparator)
        ratio = self.means.icer(strategy, self.comparator)
        return Comparison(
            **dict(self.inb(strategy, costs, effects)),
            incremental_cost=self.monte_carlo.estimate(costs),
            incremental_effect=self.monte_carlo.estimate(effects),
            icer=ratio,
            icer_interval=self.monte_carlo.icer_interval(ratio, costs, effects),
            relation=self.means.relation(strategy, self.comparator),
            relation_uncertain=self._close_calls.relation_uncertain(strategy, self.comparator),
        )
