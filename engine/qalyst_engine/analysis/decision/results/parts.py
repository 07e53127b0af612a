"""The parts that several of the decision's results share."""

from typing import Literal

from pydantic import Field

from qalyst_engine.psa_records import JobResult, Shortfall
from qalyst_engine.records import Record
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table

Status = Literal["frontier", "dominated", "extendedly_dominated"]
Relation = Literal[
    "dominant",
    "dominated",
    "more_costly_more_effective",
    "less_costly_less_effective",
    "equivalent",
]


class Mean(Record):
    mean: float
    se: float | None
    """The Monte Carlo standard error of the mean; null for one sample."""


class Estimate(Mean):
    lower: float
    """The 2.5% quantile of the samples."""
    upper: float
    """The 97.5% quantile of the samples."""


class IcerInterval(Record):
    """Fieller's 95% interval for an ICER's Monte Carlo error. More samples narrow it."""

    bounded: bool
    """False when the incremental effect is within Monte Carlo error of zero."""
    lower: float | None
    upper: float | None


class Standing(Record):
    """A strategy's row in the fully incremental table."""

    name: str
    status: Status
    dominated_by: list[str]
    """One strategy that dominates it, or the two whose mix does; empty on the frontier."""
    against: str | None
    """The next cheaper frontier strategy, which the increments and `icer` refer to."""
    incremental_cost: float | None
    incremental_effect: float | None
    icer: float | None
    """Null off the frontier, and for its cheapest strategy."""


class SwitchPoint(Record):
    """Up to this threshold `from` has the highest expected net benefit, and above it `to` has."""

    wtp: float
    from_: str = Field(alias="from")
    to: str


class ComparisonOutcome(Record):
    """A strategy minus the comparator, in plain numbers."""

    name: str
    incremental_cost: float
    incremental_effect: float
    inb: float
    icer: float | None
    relation: Relation


class Severity(Shortfall, JobResult):
    """The weight that the patients' QALY shortfall earns, and the decision under that weight."""

    wtp: float
    best: str
    """The highest net benefit once QALYs are weighted."""
    comparisons: list[ComparisonOutcome]
    """With gains in the patients' effects multiplied by `weight`: weighted ICERs and INBs."""

    def table(self) -> TidyTable:
        shortfall = (
            "comparator expected_qalys comparator_qalys absolute proportional weight wtp best"
        )
        return tidy_table(
            "comparator expected_qalys comparator_qalys absolute_shortfall proportional_shortfall "
            "weight wtp best strategy incremental_cost weighted_incremental_effect weighted_inb "
            "weighted_icer relation",
            (
                (
                    *fields_of(self, shortfall),
                    *fields_of(row, "name incremental_cost incremental_effect inb icer relation"),
                )
                for row in self.comparisons or (None,)
            ),
        )
