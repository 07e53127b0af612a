"""The decision with every parameter at its base value."""

from pydantic import Field

from qalyst_engine.analysis.decision.results.parts import (
    ComparisonOutcome,
    Severity,
    Standing,
    SwitchPoint,
)
from qalyst_engine.implications.lifespans import Lifespan
from qalyst_engine.psa_records import EffectDirection, JobResult, StrategyBreakdown
from qalyst_engine.records import Record
from qalyst_engine.simulation.by_cycle import StrategyByCycle
from qalyst_engine.simulation.tree_results import TreePath
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table


class BaseCaseStrategy(StrategyBreakdown, Standing):
    net_benefit: float
    trace: dict[str, list[float]]
    """The share in each state in rows 0 to N. Empty in a plain tree, and in a list of subgroups."""
    lifespan: Lifespan | None = None
    """Null if the model has no states of death."""
    paths: list[TreePath] | None = None
    """Each way through its tree; null without one, and in a list of subgroups."""
    path_count: int | None = None
    """How many paths its tree has."""
    paths_cut: bool = False
    """Whether there are so many that `paths` has only the first."""


class BaseCaseComparison(ComparisonOutcome):
    """A strategy minus the comparator."""

    probability_cost_effective: float
    """1 if the INB is above zero, else 0."""


class SubgroupBaseCase(Record):
    """The decision for one subgroup alone."""

    name: str
    weight: float
    """Its share of the population."""
    best: str
    strategies: list[BaseCaseStrategy]
    comparisons: list[BaseCaseComparison]
    severity: Severity | None = None
    """Its own shortfall and weight, if the model has `severity`."""


class BaseCase(JobResult):
    """The decision with every parameter at its base value."""

    name: str | None
    currency: str | None
    effect_unit: str | None = None
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Under `lower`, an incremental effect is what is averted."""
    wtp: float
    comparator: str
    best: str
    rival: str | None = None
    """The second best; null with one strategy."""
    strategies: list[BaseCaseStrategy]
    comparisons: list[BaseCaseComparison]
    switch_points: list[SwitchPoint]
    time: list[float]
    """The time of each row of a trace, in years."""
    dead: list[str] = Field(default_factory=list)
    """The states in which people are dead, on which each `lifespan` rests."""
    dead_inferred: bool = False
    """Whether those were inferred, as the model does not list them."""
    subgroups: list[SubgroupBaseCase] = Field(default_factory=list)
    stratification_gain: float | None = None
    """The net benefit per person that is gained by choosing for each subgroup apart."""
    severity: Severity | None = None
    """Null unless the model has `severity`. Nothing else here is weighted."""
    by_cycle: list[StrategyByCycle] | None = None
    """If it was asked for: each payoff by cycle and by state. The table then has a row a cycle."""

    def table(self) -> TidyTable:
        if self.by_cycle:
            return _by_cycle_table(self.by_cycle)
        versus = {comparison.name: comparison for comparison in self.comparisons}
        return tidy_table(
            "strategy cost effect status against icer wtp net_benefit "
            "comparator incremental_cost incremental_effect inb icer_vs_comparator relation",
            (
                (
                    *fields_of(row, "name cost effect status against icer"),
                    self.wtp,
                    row.net_benefit,
                    self.comparator,
                    *fields_of(
                        versus.get(row.name),
                        "incremental_cost incremental_effect inb icer relation",
                    ),
                )
                for row in self.strategies
            ),
        )


def _by_cycle_table(strategies: list[StrategyByCycle]) -> TidyTable:
    return tidy_table(
        "strategy kind name cycle discounted undiscounted",
        (
            (
                strategy.name,
                payoff.kind.removesuffix("s"),
                payoff.name,
                list(range(len(payoff.discounted))),
                *fields_of(payoff, "discounted undiscounted"),
            )
            for strategy in strategies
            for payoff in strategy.payoffs
        ),
    )
