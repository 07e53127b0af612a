"""The decision on mean costs and effects: dominance, ICERs, switch points and the best strategy."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from qalyst_engine.analysis.decision.results import (
    ComparisonOutcome,
    Relation,
    Standing,
    SwitchPoint,
)
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import InputError, quoted
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import Breakdown, EffectDirection, gains
from qalyst_engine.records import Floats, Ints

ROUNDING = 1e-12
"""Numbers that differ by less than this share of their size differ only by rounding."""
LARGEST = 1e100
"""The largest cost or effect. Within it and its reciprocal, no square or ratio overflows."""
_NEGLIGIBLE = 1e-150


def relation(cost_sign: float, effect_sign: float) -> Relation:
    """The quadrant of an increment. The axes belong to dominance."""
    if cost_sign == effect_sign == 0:
        return "equivalent"
    if cost_sign <= 0 <= effect_sign:
        return "dominant"
    if effect_sign <= 0 <= cost_sign:
        return "dominated"
    return "more_costly_more_effective" if cost_sign > 0 else "less_costly_less_effective"


class StrategyMeans:
    """Each strategy's mean cost and effect, with those that differ only by rounding made equal."""

    def __init__(
        self,
        names: Sequence[str],
        costs: Floats,
        effects: Floats,
        direction: EffectDirection = "higher",
    ) -> None:
        """`costs` and `effects` have shape (samples, strategies), or (strategies,) for one case."""
        self.names = tuple(names)
        self.costs, self.cost_rounding = _means(np.atleast_2d(costs), "cost", names)
        self.effects, self.effect_rounding = _means(np.atleast_2d(effects), "effect", names)
        self.gains = gains(self.effects, direction)
        self._by_cost: Ints = np.lexsort((-self.gains, self.costs))
        """Cheapest first, then the more effective. Only duplicates stay in the listed order."""

    @classmethod
    def of(cls, psa: Psa) -> "StrategyMeans":
        return cls(psa.strategies, psa.scaled.costs, psa.scaled.effects, psa.about.effect_direction)

    @classmethod
    def of_base_case(cls, model: CompiledModel, breakdown: Breakdown) -> "StrategyMeans":
        costs, effects = np.transpose([(each.cost, each.effect) for each in breakdown.strategies])
        return cls(model.strategies, costs, effects, model.effect_direction)

    def increments(self, strategy: int, comparator: int) -> tuple[float, float]:
        """The incremental cost, and the effect that is gained or averted."""
        return (
            float(self.costs[strategy] - self.costs[comparator]),
            float(self.gains[strategy] - self.gains[comparator]),
        )

    def icer(self, strategy: int, comparator: int) -> float | None:
        cost, effect = self.increments(strategy, comparator)
        return cost / effect + 0.0 if effect else None  # Adding zero turns -0.0 into 0.0.

    def relation(self, strategy: int, comparator: int) -> Relation:
        return relation(*self.increments(strategy, comparator))

    def net_benefits(self, wtp: float) -> Floats:
        return wtp * self.gains - self.costs

    def inb(self, strategy: int, comparator: int, wtp: float) -> float:
        cost, effect = self.increments(strategy, comparator)
        return wtp * effect - cost

    def comparisons(self, comparator: int, wtp: float) -> list[ComparisonOutcome]:
        """Every other strategy against the comparator."""
        return [
            ComparisonOutcome(
                name=name,
                incremental_cost=self.increments(strategy, comparator)[0],
                incremental_effect=self.increments(strategy, comparator)[1],
                inb=self.inb(strategy, comparator, wtp),
                icer=self.icer(strategy, comparator),
                relation=self.relation(strategy, comparator),
            )
            for strategy, name in enumerate(self.names)
            if strategy != comparator
        ]

    def best(self, wtp: float) -> int:
        """The highest net benefit. A tie goes to the cheaper, then to the more effective."""
        return int(self.best_along(np.array([wtp]))[0])

    def rival(self, wtp: float) -> int | None:
        """The strategy that would be best without the best; None if there is no other."""
        others = self._by_cost[self._by_cost != self.best(wtp)]
        return int(self._best_among(others, np.array([wtp]))[0]) if len(others) else None

    def best_along(self, grid: Floats) -> Ints:
        """`best` at each threshold."""
        return self._best_among(self._by_cost, grid)

    def _best_among(self, strategies: Ints, grid: Floats) -> Ints:
        """A tie goes to the first of `strategies`."""
        benefits = grid[:, None] * self.gains[strategies] - self.costs[strategies]
        rounding = (grid[:, None] * self.effect_rounding + self.cost_rounding)[:, strategies]
        top = np.arange(len(grid))[:, None], benefits.argmax(axis=1, keepdims=True)
        tied = benefits[top] - benefits <= np.maximum(rounding, rounding[top])
        return np.asarray(strategies[tied.argmax(axis=1)])

    @cached_property
    def frontier(self) -> list[int]:
        """The strategies on the efficiency frontier, cheapest first."""
        undominated: list[int] = []
        for strategy in self._by_cost.tolist():
            if not undominated or self.gains[strategy] > self.gains[undominated[-1]]:
                undominated.append(strategy)
        frontier: list[int] = []
        for strategy in undominated:
            while len(frontier) > 1 and self._saving(frontier[-1], frontier[-2], strategy) < 0:
                frontier.pop()
            frontier.append(strategy)
        return frontier

    def switch_points(self) -> list[SwitchPoint]:
        """Where the best strategy changes. One that is collinear with two others is passed over."""
        corners: list[int] = []
        for strategy in self.frontier:
            while len(corners) > 1 and self._saving(corners[-1], corners[-2], strategy) <= 0:
                corners.pop()
            corners.append(strategy)
        return [
            SwitchPoint(wtp=self._slope(a, b), from_=self.names[a], to=self.names[b])
            for a, b in pairwise(corners)
        ]

    def standing(self, strategy: int) -> Standing:
        """A strategy's row in the fully incremental table."""
        dominators = self._dominators(strategy)
        against = {dearer: cheaper for cheaper, dearer in pairwise(self.frontier)}.get(strategy)
        cost, effect = (None, None) if against is None else self.increments(strategy, against)
        return Standing(
            name=self.names[strategy],
            status=("frontier", "dominated", "extendedly_dominated")[len(dominators)],
            dominated_by=[self.names[dominator] for dominator in dominators],
            against=None if against is None else self.names[against],
            incremental_cost=cost,
            incremental_effect=effect,
            icer=None if against is None else self.icer(strategy, against),
        )

    def _dominators(self, strategy: int) -> list[int]:
        """None on the frontier; else one strategy that dominates it, or the two whose mix does."""
        if strategy in self.frontier:
            return []
        for other in [*self.frontier, *self._by_cost.tolist()]:
            related = self.relation(other, strategy)
            if related == "dominant" or (related == "equivalent" and other < strategy):
                return [other]
        dearer = int(np.searchsorted(self.costs[self.frontier], self.costs[strategy]))
        return self.frontier[dearer - 1 : dearer + 1]

    def _slope(self, cheaper: int, dearer: int) -> float:
        cost, effect = self.increments(dearer, cheaper)
        return cost / effect

    def _saving(self, strategy: int, cheaper: int, dearer: int) -> float:
        """How much less it costs than an equally effective mix of two others; 0 within rounding."""
        wtp = self._slope(cheaper, dearer)
        cost, effect = self.increments(strategy, cheaper)
        three = [strategy, cheaper, dearer]
        rounding = wtp * self.effect_rounding[three].max() + self.cost_rounding[three].max()
        saving = wtp * effect - cost
        return saving if abs(saving) > rounding else 0.0


def _means(samples: Floats, kind: str, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Each column's mean, and how far rounding may have moved it."""
    sizes = np.array([max(column.max(), -column.min()) for column in samples.T])
    _check_sizes(sizes, kind, names)
    means = np.array([column.mean() for column in samples.T])
    # The root mean square, since a mean near zero still carries the rounding of its terms.
    squares = np.array([np.einsum("i,i", column, column) for column in samples.T])
    rounding = ROUNDING * np.sqrt(squares / len(samples)) + _NEGLIGIBLE
    levelled = means.copy()
    for lower, higher in pairwise(means.argsort(kind="stable")):
        if means[higher] - means[lower] <= max(rounding[lower], rounding[higher]):
            levelled[higher] = levelled[lower]
    return levelled, rounding


def _check_sizes(sizes: Floats, kind: str, names: Sequence[str]) -> None:
    largest = int(sizes.argmax())
    size, name = sizes[largest], quoted(names[largest])
    if not np.isfinite(size):
        raise InputError.at("", f"Not every {kind} of {name} is a finite number.", "not_finite")
    if size and not 1 / LARGEST <= size <= LARGEST:
        raise InputError.at(
            "",
            f"The largest {kind}, in {name}, is {size:.3g} in size, and the analysis needs it to "
            f"be between {1 / LARGEST:g} and {LARGEST:g}. Look for a typo, or use other units.",
            "bad_value",
        )
