"""The tables of the decision at one threshold."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from qalyst_engine.analysis.frontier import ROUNDING
from qalyst_engine.analysis.results import BaseCase, Comparison, Estimate, Standing, Summary
from qalyst_engine.psa import Breakdown
from qalyst_service.formatting import (
    Units,
    decimals_for,
    effect_decimals,
    money_decimals,
    number,
    series,
)
from qalyst_service.reports.blocks import Cell, Column, Number, Table, amounts, numbers

RELATIONS = {
    "dominant": "Dominant",
    "dominated": "Dominated",
    "more_costly_more_effective": "More costly, more effective",
    "less_costly_less_effective": "Less costly, less effective",
    "equivalent": "Equivalent",
}
_TRADE_OFFS = ("more_costly_more_effective", "less_costly_less_effective")


def trade_off(icer: float | None, relation: str | None) -> float | None:
    """An ICER if it means something. Under dominance it is negative, and does not."""
    return icer if relation in _TRADE_OFFS else None


def _gaps(values: Iterable[float]) -> list[float]:
    """The differences that a column's decimals must show; the values, if all are equal."""
    rising = sorted(values)
    size = max(-rising[0], rising[-1])
    return [b - a for a, b in pairwise(rising) if b - a > ROUNDING * size] or rising


def incremental_table(summary: Summary) -> Table:
    rows = [(row, row.cost.mean, row.effect.mean) for row in summary.strategies]
    return _incremental("Fully incremental analysis", rows, Units.of(summary), "Means per person")


def base_case_table(base: BaseCase, units: Units) -> Table:
    rows = [(row, row.cost, row.effect) for row in base.strategies]
    basis = "Per person, with every parameter at its base value"
    return _incremental("Deterministic base case", rows, units, basis)


def _incremental(
    title: str, strategies: Sequence[tuple[Standing, float, float]], units: Units, basis: str
) -> Table:
    """Each strategy comes with its cost and its effect."""
    rows, costs, effects = zip(*sorted(strategies, key=lambda s: (s[1], -s[2])), strict=True)
    cost, effect = money_decimals(_gaps(costs)), _effect_level_decimals(effects)
    note = f"{basis}."
    if len(rows) > 1:
        note += (
            " Increments and ICERs are against the next cheaper strategy on the frontier, and are "
            "worked out before rounding."
        )
    return Table(
        title,
        [
            Column("Strategy", [row.name for row in rows]),
            numbers(units.money_label("Cost"), costs, cost),
            numbers(units.effect_label("Effect"), effects, effect),
            numbers(
                units.money_label("Incremental cost"), [r.incremental_cost for r in rows], cost
            ),
            numbers(
                units.effect_label("Incremental effect"),
                [r.incremental_effect for r in rows],
                effect,
            ),
            amounts(units.ratio_label("ICER"), [row.icer for row in rows]),
            Column("Status", [_status(row) if len(rows) > 1 else None for row in rows]),
        ],
        note,
    )


def outcomes_table(summary: Summary) -> Table:
    units, (cost, effect), rows = Units.of(summary), _decimals(summary), summary.strategies
    benefit = money_decimals(_gaps(row.net_benefit.mean for row in rows))
    uncertain_choice = summary.samples > 1 and len(rows) > 1
    return Table(
        "Costs, effects and net benefit",
        [
            Column("Strategy", [row.name for row in rows]),
            _estimates(summary, units.money_label("Cost"), [row.cost for row in rows], cost),
            _estimates(summary, units.effect_label("Effect"), [row.effect for row in rows], effect),
            _estimates(
                summary, units.money_label("Net benefit"), [r.net_benefit for r in rows], benefit
            ),
            numbers(
                "Probability best",
                [row.probability_best if uncertain_choice else None for row in rows],
                "percent",
            ),
        ],
        f"{_means_note(summary)} Net benefit is effect valued at "
        f"{units.threshold(summary.wtp)}, less cost.",
    )


def comparisons_table(summary: Summary) -> Table:
    """For two strategies or more."""
    units, (cost, effect), rows = Units.of(summary), _decimals(summary), summary.comparisons
    benefit = money_decimals(_gaps(row.net_benefit.mean for row in summary.strategies))
    costs, effects = [r.incremental_cost for r in rows], [r.incremental_effect for r in rows]
    note = (
        f"{_means_note(summary)} INB is incremental net benefit at {units.threshold(summary.wtp)}."
    )
    if any(row.relation == "less_costly_less_effective" for row in rows):
        note += (
            " For a less costly, less effective strategy the ICER is the saving per "
            f"{units.one_effect} lost, so higher is better."
        )
    return Table(
        f"Each strategy against {summary.comparator}",
        [
            Column("Strategy", [row.name for row in rows]),
            _estimates(summary, units.money_label("Incremental cost"), costs, cost),
            _estimates(summary, units.effect_label("Incremental effect"), effects, effect),
            _estimates(summary, units.money_label("INB"), [row.inb for row in rows], benefit),
            numbers(
                "Probability INB > 0",
                [row.probability_cost_effective if summary.samples > 1 else None for row in rows],
                "percent",
            ),
            amounts(units.ratio_label("ICER"), [trade_off(r.icer, r.relation) for r in rows]),
            Column("Relation", [RELATIONS[row.relation] for row in rows]),
        ],
        note,
    )


def precision_table(summary: Summary) -> Table:
    """For two strategies or more, and two samples or more."""
    units, rows = Units.of(summary), summary.comparisons
    errors = [row.inb.se for row in rows]
    return Table(
        f"Monte Carlo error of the results against {summary.comparator}",
        [
            Column("Strategy", [row.name for row in rows]),
            amounts(units.money_label("Standard error of INB"), errors),
            numbers(
                "Standard error of probability INB > 0",
                [row.probability_cost_effective_se for row in rows],
                "percent",
            ),
            Column(units.ratio_label("ICER"), [_icer_with_error(row) for row in rows]),
        ],
        "The error that comes from drawing only so many samples; more samples shrink it. Brackets "
        "hold Fieller's 95% interval, which is unbounded when the incremental effect is within "
        "Monte Carlo error of zero.",
    )


def breakdown_table(breakdown: Breakdown, units: Units) -> Table:
    """One row a payoff and strategy, since both can be many and a page grows only downwards."""
    kinds = {"costs": units.money_label("Cost"), "effects": "Effect", "measures": "Measure"}
    names, labels, strategies, values = [], [], [], []
    for kind, label in kinds.items():
        by_strategy: list[dict[str, float]] = [getattr(s, kind) for s in breakdown.strategies]
        for payoff in by_strategy[0]:
            means = [payoffs[payoff] for payoffs in by_strategy]
            decimals = (money_decimals if kind == "costs" else effect_decimals)(_gaps(means))
            blanks = [""] * (len(means) - 1)
            names += [payoff, *blanks]
            labels += [label, *blanks]
            strategies += [strategy.name for strategy in breakdown.strategies]
            values += [Number(mean, decimals) for mean in means]
    return Table(
        "Where costs and effects come from",
        [
            Column("Payoff", names),
            Column("Kind", labels),
            Column("Strategy", strategies),
            Column("Mean per person", values),
        ],
        "Measures play no part in the decision." if breakdown.strategies[0].measures else "",
    )


def _decimals(summary: Summary) -> tuple[int, int]:
    """For costs and for effects, the same in every table."""
    return (
        money_decimals(_gaps(strategy.cost.mean for strategy in summary.strategies)),
        _effect_level_decimals([strategy.effect.mean for strategy in summary.strategies]),
    )


def _effect_level_decimals(effects: Sequence[float]) -> int:
    return max(effect_decimals(_gaps(effects)), decimals_for(effects))


def _estimates(summary: Summary, heading: str, values: Sequence[Estimate], decimals: int) -> Column:
    return Column(
        heading,
        [
            Number(v.mean, decimals, (v.lower, v.upper) if summary.samples > 1 else None)
            for v in values
        ],
    )


def _means_note(summary: Summary) -> str:
    if summary.samples == 1:
        return "Per person, from a single sample."
    return f"Means per person. Brackets hold the middle 95% of the {summary.samples:,} samples."


def _status(row: Standing) -> str:
    if row.status == "frontier":
        return "On the frontier"
    how = "Dominated" if row.status == "dominated" else "Extendedly dominated"
    return f"{how} by {series(row.dominated_by)}"


def _icer_with_error(row: Comparison) -> Cell:
    icer, interval = trade_off(row.icer, row.relation), row.icer_interval
    if icer is None or interval is None:
        return None
    if interval.lower is None or interval.upper is None:
        return f"{number(icer)} (unbounded)"
    return Number(icer, money_decimals([icer]), (interval.lower, interval.upper))
