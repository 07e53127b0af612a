"""Any one strategy against any other, from results that are all against the comparator."""

from typing import NamedTuple

from qalyst_engine.analysis.decision.frontier import relation
from qalyst_engine.analysis.decision.results import ComparisonOutcome, Relation
from qalyst_engine.analysis.sensitivity.sensitivity_records import OneWay, Outcome
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_service.presentation.tables.columns import difference

_TRADE_OFFS = ("more_costly_more_effective", "less_costly_less_effective")


class Pair(NamedTuple):
    strategy: str
    comparator: str


class Point(NamedTuple):
    """A pair at one value of an input."""

    value: float
    inb: float
    icer: float | None
    relation: Relation | None
    """None if the result does not say."""


def deciding_pair(result: Sensitivity, strategy: str | None = None) -> Pair:
    """The best strategy and its nearest rival, or else `strategy` and the analysis's comparator."""
    if strategy is not None:
        names = [comparison.name for comparison in result.base.comparisons]
        if strategy not in names:
            raise InputError.at(
                "/strategy",
                f"The analysis compares no strategy {quoted(strategy)} with "
                f"{quoted(result.comparator)}.{suggestion(strategy, names)}",
                "unknown_name",
                strategy,
            )
        return Pair(strategy, result.comparator)
    best = result.base.best
    others = [each for each in result.base.strategies if each.name != best]
    rival = result.base.rival or max(others, key=lambda each: each.net_benefit).name
    return Pair(rival, best) if best == result.comparator else Pair(best, rival)


def compared(outcome: Outcome, pair: Pair) -> ComparisonOutcome | None:
    """None if a scenario has removed either strategy."""
    if not set(pair) <= {strategy.name for strategy in outcome.strategies}:
        return None
    found = {c.name: (c.incremental_cost, c.incremental_effect, c.inb) for c in outcome.comparisons}
    own, other = (found.get(name, (0.0, 0.0, 0.0)) for name in pair)
    cost, effect, inb = map(difference, own, other)
    return ComparisonOutcome(
        name=pair.strategy,
        incremental_cost=cost,
        incremental_effect=effect,
        inb=inb,
        icer=cost / effect if effect else None,
        relation=relation(cost, effect),
    )


def points(varied: OneWay, pair: Pair) -> list[Point | None]:
    """The pair at each value of an input; None where the model is invalid."""
    curves = {curve.name: curve for curve in varied.comparisons}
    own, other = (curves.get(name) for name in pair)

    def gap(field: str, index: int) -> float | None:
        sides = [getattr(curve, field) if curve else [0.0] * (index + 1) for curve in (own, other)]
        if any(side is None or side[index] is None for side in sides):
            return None
        return difference(sides[0][index], sides[1][index])

    def point(index: int) -> Point | None:
        value, inb = varied.values[index], gap("inb", index)
        if inb is None:
            return None
        if own and not other:
            return Point(value, inb, own.icer[index], own.relation[index])
        cost, effect = (gap(f"incremental_{kind}", index) for kind in ("cost", "effect"))
        if cost is None or effect is None:
            return Point(value, inb, None, None)
        return Point(value, inb, cost / effect if effect else None, relation(cost, effect))

    return [point(index) for index in range(len(varied.values))]


def by_swing(result: Sensitivity, pair: Pair) -> list[tuple[OneWay, list[Point | None]]]:
    """Each input with its points, from the one that moves the pair's INB most."""

    def swing(found: list[Point | None]) -> float:
        benefits = [point.inb for point in found if point] or [0.0]
        return max(benefits) - min(benefits)

    inputs = [(varied, points(varied, pair)) for varied in result.one_way or []]
    return sorted(inputs, key=lambda each: -swing(each[1]))


def icers(found: list[Point | None], base: ComparisonOutcome) -> list[float] | None:
    """An input's ICERs, if the pair trades cost for effect at every value as in the base case."""
    same = [p.icer for p in found if p and p.icer is not None and p.relation == base.relation]
    return same if len(same) == len(found) and base.relation in _TRADE_OFFS else None


def has_icers(result: Sensitivity, strategy: str | None) -> bool:
    """Whether any input of a one-way analysis has an ICER over all of its range."""
    if not result.one_way or not result.base.comparisons:
        return False
    pair = deciding_pair(result, strategy)
    base = compared(result.base, pair)
    return base is not None and any(icers(points(each, pair), base) for each in result.one_way)
