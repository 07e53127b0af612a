"""The tables of the decision at one threshold."""

from collections.abc import Sequence
from dataclasses import replace

from qalyst_engine.analysis.decision.results import (
    BaseCase,
    Estimate,
    IcerInterval,
    NetBenefitComparison,
    Standing,
    StrategyNetBenefit,
    StrategyResult,
    Summary,
)
from qalyst_service.presentation.blocks import Column, Number, Table, TableCell, cell_text, numbers
from qalyst_service.presentation.formatting import (
    Units,
    money_decimals,
    money_within_error,
    within_error,
)
from qalyst_service.presentation.sentences import AnySummary, icer_error, varies
from qalyst_service.presentation.tables.columns import (
    comparison_icers,
    effect_level_decimals,
    errors_of,
    inb_note,
    money_cell,
    money_level_decimals,
    saving_note,
)

MEANS = "Means per person."
AT_BASE_VALUES = "Per person, with every parameter at its base value."
_STATUSES = {
    "frontier": "Frontier",
    "dominated": "Dominated",
    "extendedly_dominated": "Extendedly dominated",
}
_UNCERTAIN = "*"


def incremental_table(summary: Summary) -> Table:
    rows = [(row, row.cost.mean, row.effect.mean) for row in summary.strategies]
    basis = MEANS
    if summary.contents == "increments":
        basis += " The samples hold only differences between strategies, and no totals."
    return _incremental(
        "Fully incremental analysis",
        rows,
        Units.of(summary),
        basis,
        cost_effect_decimals(summary),
        totals=summary.contents == "totals",
    )


def base_case_table(base: BaseCase) -> Table:
    rows = [(row, row.cost, row.effect) for row in base.strategies]
    title, decimals = "Deterministic base case", base_case_decimals(base)
    return _incremental(title, rows, Units.of(base), AT_BASE_VALUES, decimals)


def base_case_decimals(base: BaseCase) -> tuple[int, int]:
    """For costs and for effects."""
    return (
        money_level_decimals(row.cost for row in base.strategies),
        effect_level_decimals([row.effect for row in base.strategies]),
    )


def _incremental(
    title: str,
    strategies: Sequence[tuple[Standing, float, float]],
    units: Units,
    note: str,
    decimals: tuple[int, int],
    *,
    totals: bool = True,
) -> Table:
    """Each strategy comes with its cost and its effect."""
    better_first = 1 if units.averts else -1
    ordered = sorted(strategies, key=lambda each: (each[1], better_first * each[2]))
    rows, costs, effects = zip(*ordered, strict=True)
    cost, effect = decimals
    statuses = [_STATUSES[row.status] + _UNCERTAIN * _in_doubt(row) for row in rows]
    if len(rows) > 1:
        note += (
            " Increments and ICERs are against the next cheaper strategy on the frontier, and are "
            "worked out before rounding."
        )
    if any(map(_in_doubt, rows)):
        note += f" {_UNCERTAIN} Within Monte Carlo error: more samples could change it."
    icer = money_decimals(row.icer for row in rows)
    levels = [
        numbers(units.money_label("Cost"), costs, cost),
        numbers(units.effect_label("Effect"), effects, effect),
    ]
    columns = [
        Column("Strategy", [row.name for row in rows]),
        *(levels if totals else []),
        numbers(units.money_label("Incremental cost"), [r.incremental_cost for r in rows], cost),
        numbers(units.gain_label, [row.incremental_effect for row in rows], effect),
        Column(units.ratio_label("ICER"), [_frontier_icer(row, icer) for row in rows]),
        Column("Status", statuses if len(rows) > 1 else [None]),
    ]
    return Table(title, columns, note, name="incremental")


def _in_doubt(row: Standing) -> bool:
    return isinstance(row, StrategyResult) and row.status_uncertain


def _frontier_icer(row: Standing, decimals: int) -> TableCell:
    if row.icer is None:
        return None
    interval = row.icer_interval if isinstance(row, StrategyResult) else None
    return money_cell(row.icer, decimals, icer_error(row.icer, interval))


def outcome_tables(summary: AnySummary) -> list[Table]:
    """Each strategy alone, and then against the comparator, where there is anything to show."""
    tables = [
        outcomes_table(summary),
        *([comparisons_table(summary)] if summary.comparisons else []),
    ]
    return [table for table in tables if len(table.columns) > 1]


def outcomes_table(summary: AnySummary) -> Table:
    """Each strategy's totals, as far as the samples hold them, and its chance of being best."""
    units = Units.of(summary)
    rows: Sequence[StrategyNetBenefit] = summary.strategies
    columns = [Column("Strategy", [row.name for row in rows])]
    title, note = "Net benefit", _means_note(summary)
    if isinstance(summary, Summary) and summary.contents == "totals":
        cost, effect = cost_effect_decimals(summary)
        costs, effects = zip(*((row.cost, row.effect) for row in summary.strategies), strict=True)
        columns.append(_estimates(summary, units.money_label("Cost"), costs, cost))
        columns.append(_estimates(summary, units.effect_label("Effect"), effects, effect))
        title = "Costs, effects and net benefit"
        valued = f"effect valued at {units.threshold(summary.wtp)}"
        note += (
            f" Net benefit is the negative of cost plus {valued}: only its differences matter."
            if units.averts
            else f" Net benefit is {valued}, less cost."
        )
    if _has_totals(summary):
        benefits = [row.net_benefit for row in rows]
        heading = units.money_label("Net benefit")
        columns.append(_estimates(summary, heading, benefits, _benefit_decimals(summary)))
    else:
        title, note = "The chance that each strategy is best", ""
    uncertain = varies(summary)
    chances = [row.probability_best if uncertain and rows[1:] else None for row in rows]
    columns.append(numbers("Probability best", chances, "percent"))
    return Table(title, columns, note, name="outcomes")


def _has_totals(summary: AnySummary) -> bool:
    """Increments, of net benefit too, are kept against a first strategy of zeros."""
    if isinstance(summary, Summary):
        return summary.contents == "totals"
    first = summary.strategies[0].net_benefit
    return any((first.mean, first.lower, first.upper))


def comparisons_table(summary: AnySummary) -> Table:
    """For two strategies or more."""
    units = Units.of(summary)
    rows: Sequence[NetBenefitComparison] = summary.comparisons
    note = f"{_means_note(summary)} {inb_note(summary.wtp, units)}"
    increments, icers = [], []
    if isinstance(summary, Summary):
        cost, effect = cost_effect_decimals(summary)
        costs = [row.incremental_cost for row in summary.comparisons]
        gains = [row.incremental_effect for row in summary.comparisons]
        increments = [
            _estimates(summary, units.money_label("Incremental cost"), costs, cost),
            _estimates(summary, units.gain_label, gains, effect),
        ]
        icers = [comparison_icers(summary.comparisons, units.ratio_label("ICER"))]
        if len(rows) > 1:
            note += (
                " Among three or more strategies, the fully incremental analysis decides, not "
                "these."
            )
    uncertain = varies(summary)
    chances = [row.probability_cost_effective if uncertain else None for row in rows]
    benefits = [row.inb for row in rows]
    columns = [
        Column("Strategy", [row.name for row in rows]),
        *increments,
        _estimates(summary, units.money_label("INB"), benefits, _benefit_decimals(summary)),
        numbers("Probability INB > 0", chances, "percent"),
        *icers,
    ]
    title = f"Each strategy against {summary.comparator}"
    return Table(title, columns, note + saving_note(icers, units), name="comparisons")


def precision_table(summary: AnySummary) -> Table:
    """For two strategies or more, and two samples or more."""
    units = Units.of(summary)
    rows: Sequence[NetBenefitComparison] = summary.comparisons
    errors = [row.inb.se for row in rows]
    decimals = money_within_error(money_decimals(errors), *filter(None, errors))
    chances = [row.probability_cost_effective_se for row in rows]
    columns = [
        Column("Strategy", [row.name for row in rows]),
        numbers(units.money_label("Standard error of INB"), errors, decimals),
        numbers("Standard error of probability", chances, "percent"),
    ]
    note = (
        "The error that comes from drawing only so many samples; more samples shrink it. Results "
        "from the samples are rounded to the second digit of their error."
    )
    if isinstance(summary, Summary):
        icers = comparison_icers(summary.comparisons, units.ratio_label("ICER"))
        intervals = (row.icer_interval for row in summary.comparisons)
        columns.append(Column(icers.heading, list(map(_with_error, icers.cells, intervals))))
        note += (
            " An ICER has Fieller's 95% interval, which is unbounded when the incremental effect "
            "is within Monte Carlo error of zero."
        )
    title = f"Monte Carlo error of the results against {summary.comparator}"
    return Table(title, columns, note + saving_note(columns, units), name="precision")


def cost_effect_decimals(summary: Summary) -> tuple[int, int]:
    """For costs and for effects, the same in every table: what the surest figure allows."""
    costs, effects = zip(*((row.cost, row.effect) for row in summary.strategies), strict=True)
    cost_errors = errors_of([*costs, *(row.incremental_cost for row in summary.comparisons)])
    effect_errors = errors_of([*effects, *(row.incremental_effect for row in summary.comparisons)])
    return (
        money_within_error(money_level_decimals(cost.mean for cost in costs), *cost_errors),
        within_error(effect_level_decimals([effect.mean for effect in effects]), *effect_errors),
    )


def _benefit_decimals(summary: AnySummary) -> int:
    levels = [row.net_benefit for row in summary.strategies]
    errors = errors_of([*levels, *(row.inb for row in summary.comparisons)])
    return money_within_error(money_level_decimals(level.mean for level in levels), *errors)


def _estimates(
    summary: AnySummary, heading: str, values: Sequence[Estimate], decimals: int
) -> Column:
    spread = varies(summary)
    return Column(
        heading, [Number(v.mean, decimals, (v.lower, v.upper) if spread else None) for v in values]
    )


def _means_note(summary: AnySummary) -> str:
    if not varies(summary):
        return "Per person."
    return f"Means per person. Intervals hold the middle 95% of the {summary.samples:,} samples."


def _with_error(icer: TableCell, interval: IcerInterval | None) -> TableCell:
    if not isinstance(icer, Number) or interval is None:
        return None
    if interval.lower is None or interval.upper is None:
        return f"{cell_text(icer)} (unbounded)"
    return replace(icer, interval=(interval.lower, interval.upper))
