"""The request for a budget impact analysis, and its result."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import ConfigDict, Field

from qalyst_engine.analysis.decision.results import Estimate
from qalyst_engine.analysis.requests import AnalysisRequest, NotNegative
from qalyst_engine.model.schema.fields import NotTruthValue, Number, NumberOrText, either
from qalyst_engine.psa_records import JobResult
from qalyst_engine.records import Record
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table

Assignment = Literal["pro_rata", "start"]
if TYPE_CHECKING:
    Schedule = float | str | list[float]
else:
    Schedule = either(
        lambda value: "list" if isinstance(value, list) else "formula",
        {"formula": NumberOrText, "list": list[Number]},
    )


class BudgetImpactRequest(AnalysisRequest):
    """What would a change in the mix of treatments cost, year by year?

    `entrants` and each share is a number, a list by year, or a formula of `time` or `cycle`.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "years": 3,
                    "entrants": 10000,
                    "current": {"SoC": 1},
                    "future": {"SoC with website": [0.1, 0.3, 0.5], "SoC": "rest"},
                }
            ]
        }
    )

    years: Annotated[int, Field(ge=1, le=100), NotTruthValue]
    """Give the number of budget years."""
    entrants: Schedule
    """Give the people who begin treatment each year."""
    prevalent: NotNegative = 0
    """More people who begin at once, as new patients."""
    current: dict[str, Schedule]
    """Give each strategy's share of those who begin, as {strategy: share}, without the change."""
    future: dict[str, Schedule]
    """Give each strategy's share of those who begin, as {strategy: share}, with the change."""
    assign: Assignment = "pro_rata"
    """A cycle that straddles two years is split between them, or belongs to the first."""


class PayoffBudget(Record):
    name: str
    current: float
    future: float
    impact: float


class Budget(Record):
    """Undiscounted spending on everyone in treatment. All but `impact_psa` are the base case."""

    year: int | None
    """From 1; null for the total."""
    people: float
    """How many begin."""
    current: float
    future: float
    impact: float
    """`future` less `current`."""
    impact_psa: Estimate
    payoffs: list[PayoffBudget]


class BudgetImpact(JobResult):
    years: list[Budget]
    total: Budget
    samples: int
    """How many of the job's samples `impact_psa` rests on."""
    currency: str | None
    entrants: float | str | list[float]
    """As requested, like the rest."""
    prevalent: float
    current: dict[str, float | str | list[float]]
    future: dict[str, float | str | list[float]]
    assign: Assignment

    def table(self) -> TidyTable:
        """A row a year, so that any column can be summed; each payoff's impact has a column."""
        own = "year people current future impact"
        table = tidy_table(
            f"{own} impact_psa impact_psa_se impact_psa_lower impact_psa_upper",
            (
                (*fields_of(year, own), *fields_of(year.impact_psa, "mean se lower upper"))
                for year in self.years
            ),
        )
        return TidyTable(
            (*table.columns, *(f"impact:{payoff.name}" for payoff in self.total.payoffs)),
            [
                (*row, *(payoff.impact for payoff in year.payoffs))
                for row, year in zip(table.rows, self.years, strict=True)
            ],
        )
