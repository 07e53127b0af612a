"""How long people live under each strategy."""

from qalyst_engine.analysis.decision.results import BaseCase
from qalyst_service.presentation.blocks import Column, Table, numbers
from qalyst_service.presentation.formatting import number, some
from qalyst_service.presentation.tables.columns import effect_level_decimals
from qalyst_service.presentation.tables.decision import AT_BASE_VALUES

_MONTHS = 12


def who_is_alive(base: BaseCase) -> str:
    states = some([f"‘{state}’" for state in base.dead])
    inferred = ", which is inferred, as the model does not list its dead" * base.dead_inferred
    return f"People are alive in every state but {states}{inferred}."


def lifespan_tables(base: BaseCase) -> list[Table]:
    """One table, or none if the model has no states of death."""
    lives = [each.lifespan for each in base.strategies if each.lifespan]
    if not lives:
        return []
    years = [each.life_expectancy for each in lives]
    medians = [each.median_survival for each in lives]
    decimals = max(effect_level_decimals(years) - 1, 1)
    columns = [
        Column("Strategy", [each.name for each in base.strategies]),
        numbers(
            "Median survival (years)",
            ["Not reached" if x is None else x for x in medians],
            decimals,
        ),
        numbers("Life expectancy (years)", years, decimals),
    ]
    for marks in zip(*(each.landmarks for each in lives), strict=True):
        heading = f"Alive (at {_length(marks[0].time)})"
        columns.append(numbers(heading, [each.alive for each in marks], "percent"))
    heading = f"Alive at the end ({_length(base.time[-1])})"
    columns.append(numbers(heading, [each.alive_at_horizon for each in lives], "percent"))
    note = f"{AT_BASE_VALUES} Life expectancy is undiscounted, and stops where the model does."
    return [Table("Survival", columns, f"{note} {who_is_alive(base)}", name="survival")]


def _length(years: float) -> str:
    amount, unit = (years * _MONTHS, "month") if years < 1 else (years, "year")
    text = number(amount, 1).removesuffix(".0")
    return f"{text} {unit}{'s' * (text != '1')}"
