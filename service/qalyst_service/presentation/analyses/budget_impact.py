"""Budget impact."""

from qalyst_engine.analysis.budget_impact.budget_records import Budget, BudgetImpact
from qalyst_service.presentation.analyses import AnalysisChart, Presentation
from qalyst_service.presentation.blocks import (
    Block,
    Column,
    Number,
    Paragraph,
    Table,
    amounts,
    facts,
    numbers,
)
from qalyst_service.presentation.formatting import (
    Units,
    counted,
    exact,
    money_decimals,
    money_within_error,
    series,
    setting,
)

_ASSIGNMENTS = {
    "pro_rata": "is split between them",
    "start": "belongs to the year in which it begins",
}


def is_uncertain(result: BudgetImpact) -> bool:
    return result.total.impact_psa.lower < result.total.impact_psa.upper


def _heading(result: BudgetImpact) -> str:
    new = [name for name in result.future if name not in result.current]
    what = series(new) if 0 < len(new) <= 2 else "the new mix"
    return f"Budget impact of {what} over {counted(len(result.years), 'year')}"


def _blocks(result: BudgetImpact, units: Units) -> list[Block]:
    tables = [_by_year(result, units), _assumptions(result)]
    if len(result.total.payoffs) > 1:
        tables.insert(1, _by_payoff(result, units))
    return [Paragraph(_sentences(result, units)), *tables]


def _sentences(result: BudgetImpact, units: Units) -> str:
    total, span = result.total, counted(len(result.years), "year")
    if not total.impact:
        text = f"Over {span}, the change leaves spending at {units.money(total.current)}."
    else:
        text = (
            f"Over {span}, the change {'adds' if total.impact > 0 else 'saves'} "
            f"{units.money(abs(total.impact))}: spending goes from {units.money(total.current)} to "
            f"{units.money(total.future)}."
        )
    largest = max(result.years, key=lambda year: abs(year.impact))
    if len(result.years) > 1 and largest.impact:
        text += f" The impact is largest in year {largest.year}, at {units.money(largest.impact)}."
    if is_uncertain(result):
        psa = total.impact_psa
        low, high = (units.money(end, psa.se) for end in (psa.lower, psa.upper))
        text += f" In 95% of the samples, the total impact is from {low} to {high}."
    return text


def _name(budget: Budget) -> str:
    return "Total" if budget.year is None else f"Year {budget.year}"


def _by_year(result: BudgetImpact, units: Units) -> Table:
    rows = [*result.years, result.total]
    decimals = money_decimals(row.impact for row in rows)
    estimates = [
        Number(psa.mean, money_within_error(decimals, psa.se), (psa.lower, psa.upper))
        for psa in (row.impact_psa for row in rows)
    ]
    note = "Undiscounted, with every parameter at its base value."
    columns = [
        Column("Year", [_name(row) for row in rows]),
        numbers("People who begin", [row.people for row in rows], "brief"),
        amounts(units.money_label("Current mix"), [row.current for row in rows]),
        amounts(units.money_label("Future mix"), [row.future for row in rows]),
        numbers(units.money_label("Impact"), [row.impact for row in rows], decimals),
    ]
    if is_uncertain(result):
        columns.append(Column(units.money_label("Impact in the PSA"), estimates))
        note += f" The PSA gives the mean and the middle 95% of {result.samples:,} samples."
    return Table("Spending by year", columns, note)


def _by_payoff(result: BudgetImpact, units: Units) -> Table:
    rows = [*result.years, result.total]
    decimals = money_decimals(row.impact for row in rows)
    columns = [
        numbers(units.money_label(payoff.name), [row.payoffs[at].impact for row in rows], decimals)
        for at, payoff in enumerate(result.total.payoffs)
    ]
    names = Column("Year", [_name(row) for row in rows])
    return Table("Impact by kind of cost", [names, *columns], "Future less current, undiscounted.")


def _schedule(given: float | str | list[float]) -> str:
    if isinstance(given, list):
        return f"{'; '.join(map(exact, given))}, by year"
    return given if isinstance(given, str) else exact(given)


def _assumptions(result: BudgetImpact) -> Table:
    mixes = {"Current": result.current, "Future": result.future}
    return facts(
        "What the budget assumes",
        {
            "People who begin each year": _schedule(result.entrants),
            "More who begin at once": setting(result.prevalent) if result.prevalent else None,
            **{
                f"{mix} share of {name}": _schedule(share)
                for mix, shares in mixes.items()
                for name, share in shares.items()
            },
        },
        "Shares are of those who begin, and people stay with the strategy that they began. A cycle "
        f"that straddles two years {_ASSIGNMENTS[result.assign]}.",
    )


PRESENTATION = Presentation[BudgetImpact](
    section=lambda _: "Budget impact",
    heading=_heading,
    blocks=_blocks,
    charts={
        "budget_impact": AnalysisChart(
            "Budget impact by year",
            "Undiscounted spending under each mix of treatments, and below it their difference. "
            "Bars are the base case, and a whisker holds 95% of the samples.",
            "budget_impact:by_year",
            needs="budget impact analysis",
        )
    },
)
