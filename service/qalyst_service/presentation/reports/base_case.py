"""The base case, in the tables that an appraisal committee expects."""

from collections.abc import Iterator, Mapping, Sequence

from qalyst_engine.analysis.decision.results import BaseCase, Summary
from qalyst_engine.simulation.by_cycle import StrategyByCycle, payoffs_by_cycle
from qalyst_service.presentation.blocks import Column, Number, Table, numbers
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import Units, effect_decimals
from qalyst_service.presentation.reports.items import Item
from qalyst_service.presentation.reports.life_years import life_years_table
from qalyst_service.presentation.tables.breakdown import discounting
from qalyst_service.presentation.tables.columns import (
    AnyComparison,
    comparison_columns,
    difference,
    effect_level_decimals,
    inb_note,
    money_level_decimals,
    saving_note,
)
from qalyst_service.presentation.tables.decision import (
    AT_BASE_VALUES,
    base_case_decimals,
    base_case_table,
    cost_effect_decimals,
)
from qalyst_service.presentation.tables.lifespans import lifespan_tables

_MOST_COMPARISONS = 4
"""With more, amounts are split up only for the best strategy against its nearest rival."""
_NICE_THRESHOLDS = {20_000.0: 30_000.0, 30_000.0: 20_000.0}
_SECOND_THRESHOLD = 1.5
_NO_STATE = "Not tied to a state"

Amounts = Mapping[str, Mapping[str, float]]
"""For each strategy, the parts of its cost or of its effect."""


def results(context: ReportContext) -> Iterator[Item]:
    if context.model is None:
        return
    base, model = context.base_case, context.model.resolved
    yield base_case_table(base)
    yield from lifespan_tables(base)
    parts = payoffs_by_cycle(context.subgroup_model) if context.model.states else []
    if parts and (years := life_years_table(context.subgroup_model, base, parts)):
        yield years
    if base.wtp and base.comparisons:
        yield _net_health_benefit(base, context.second_wtp)
    for kind in ("costs", "effects"):
        amounts = {strategy.name: getattr(strategy, kind) for strategy in base.strategies}
        rates = {name: discounting(model, kind, name) for name in amounts[base.best]}
        if len(rates) > 1:
            yield _split(base, kind, "Payoff", amounts, _rates_note(rates))
        by_state = _by_state(context.model.states, parts, kind)
        if by_state and len(by_state[base.best]) > 1:
            yield _split(base, kind, "State", by_state, _state_note(by_state, rates))
    if measures := list(base.strategies[0].measures):
        yield _measures(base, {name: discounting(model, "measures", name) for name in measures})


def _by_state(states: Sequence[str], strategies: Sequence[StrategyByCycle], kind: str) -> Amounts:
    """Without the states in which no strategy has anything."""
    amounts = {}
    for strategy in strategies:
        payoffs = [each for each in strategy.payoffs if each.kind == kind]
        own = {state: sum(each.by_state.get(state, 0) for each in payoffs) for state in states}
        amounts[strategy.name] = own | {_NO_STATE: sum(each.not_by_state for each in payoffs)}
    used = [part for part in (*states, _NO_STATE) if any(own[part] for own in amounts.values())]
    return {name: {part: own[part] for part in used} for name, own in amounts.items()}


def _state_note(amounts: Amounts, rates: Mapping[str, str | None]) -> str:
    note = f"{_rates_note(rates)} A state has what is paid for being in it, or on entering it."
    if any(_NO_STATE in parts for parts in amounts.values()):
        note += " Not tied to one are amounts paid once, in a tree, on a move or for everyone."
    return note


def _rates_note(rates: Mapping[str, str | None]) -> str:
    distinct = set(rates.values())
    if len(distinct) > 1:
        return " ".join(f"{name}: {rate}." for name, rate in rates.items())
    return "".join(f"{rate}." for rate in distinct if rate)


def _measures(base: BaseCase, rates: Mapping[str, str | None]) -> Table:
    columns = [Column("Strategy", [strategy.name for strategy in base.strategies])]
    for name, rate in rates.items():
        means = [strategy.measures[name] for strategy in base.strategies]
        heading = f"{name} ({rate[0].lower()}{rate[1:]})" if rate else name
        columns.append(numbers(heading, means, effect_level_decimals(means)))
    return Table("Other measures", columns, f"{AT_BASE_VALUES} They play no part in the decision.")


def _net_health_benefit(base: BaseCase, second: float | None) -> Table:
    units = Units.of(base)
    usual = _NICE_THRESHOLDS.get(base.wtp) if units.symbol == "£" else None
    thresholds = sorted({base.wtp, second or usual or _SECOND_THRESHOLD * base.wtp})
    sign = -1 if units.averts else 1
    benefits = {
        wtp: {each.name: sign * each.effect - each.cost / wtp for each in base.strategies}
        for wtp in thresholds
    }
    gains = {
        wtp: [
            None if name == base.comparator else own - at[base.comparator]
            for name, own in at.items()
        ]
        for wtp, at in benefits.items()
    }
    decimals = effect_decimals(gain for column in gains.values() for gain in column)
    columns = [Column("Strategy", [each.name for each in base.strategies])]
    for wtp, at in benefits.items():
        columns.append(numbers(f"NHB (at {units.chosen_money(wtp)})", at.values(), decimals))
    for wtp, column in gains.items():
        columns.append(numbers(f"Incremental NHB (at {units.chosen_money(wtp)})", column, decimals))
    note = (
        f"{AT_BASE_VALUES} Net health benefit (NHB) is net benefit divided by the threshold, so it "
        f"counts {units.effects}{' averted' * units.averts}. Increments are against "
        f"{base.comparator}."
    )
    return Table("Net health benefit", columns, note)


def _pairs(base: BaseCase) -> list[tuple[str, str]]:
    if len(base.comparisons) > _MOST_COMPARISONS and base.rival:
        return [(base.best, base.rival)]
    return [(comparison.name, base.comparator) for comparison in base.comparisons]


def _split(base: BaseCase, kind: str, by: str, amounts: Amounts, note: str) -> Table:
    """The parts of a cost or an effect, with each one's increment and its share of them all."""
    units, pairs = Units.of(base), _pairs(base)
    money = kind == "costs"
    unit = units.money_label if money else units.effect_label
    averted = units.averts and not money
    title = f"{'Costs' if money else 'Effects'} by {by.lower()}"
    totals = {
        name: {**parts, _total(parts): sum(parts.values())} for name, parts in amounts.items()
    }
    levels = [sum(parts.values()) for parts in amounts.values()]
    decimals = money_level_decimals(levels) if money else effect_level_decimals(levels)
    if not pairs:
        ((name, parts),) = totals.items()
        columns = [Column(by, list(parts)), numbers(unit(name), parts.values(), decimals)]
        return Table(title, columns, f"{AT_BASE_VALUES} {note}")
    rows = []
    for name, other in pairs:
        gaps = {part: difference(own, totals[other][part]) for part, own in totals[name].items()}
        moved = sum(abs(gaps[part]) for part in amounts[name])
        for part, gap in gaps.items():
            share = (abs(gap) / moved if part in amounts[name] else 1.0) if moved else None
            increment = -gap if averted else gap
            rows.append((name, part, totals[other][part], totals[name][part], increment, share))
    names, parts_, theirs, own_, increments, shares = zip(*rows, strict=True)
    several, comparator = len(pairs) > 1, pairs[0][1]
    note += " Only the best strategy and its nearest rival are shown." * (
        len(pairs) < len(base.comparisons)
    )
    columns = [
        *([Column("Strategy", names)] if several else []),
        Column(by, parts_),
        numbers(unit(comparator), theirs, decimals),
        numbers(unit("This strategy" if several else names[0]), own_, decimals),
        numbers(unit("Averted" if averted else "Increment"), increments, decimals),
        numbers("Share of absolute increments", shares, "percent"),
    ]
    return Table(title, columns, f"{AT_BASE_VALUES} {note}")


def _total(parts: Mapping[str, float]) -> str:
    """The name of the last row, which no part may have."""
    name = "Total"
    while name in parts:
        name += ", all rows"
    return name


def beside_psa(base: BaseCase, summary: Summary) -> Table:
    units = Units.of(summary)
    cost, effect = cost_effect_decimals(summary)
    exact = base_case_decimals(base)
    rows: list[tuple[str, str, Number, Number]] = []
    comparisons: list[AnyComparison | None] = []
    for own, sampled in zip(base.strategies, summary.strategies, strict=True):
        rows.append(
            (own.name, "Base case", Number(own.cost, exact[0]), Number(own.effect, exact[1]))
        )
        means = Number(sampled.cost.mean, cost), Number(sampled.effect.mean, effect)
        rows.append((own.name, "PSA mean", *means))
        sides: Sequence[Sequence[AnyComparison]] = base.comparisons, summary.comparisons
        comparisons += [next((c for c in side if c.name == own.name), None) for side in sides]
    headings = "Strategy", "Analysis", units.money_label("Cost"), units.effect_label("Effect")
    columns = [*map(Column, headings, zip(*rows, strict=True))]
    columns += comparison_columns(comparisons, units)
    note = "Per person. The two differ where results do not follow the inputs in a straight line."
    if summary.comparisons:
        note += f" Increments are against {summary.comparator}. {inb_note(summary.wtp, units)}"
    return Table("The base case beside the PSA", columns, note + saving_note(columns, units))
