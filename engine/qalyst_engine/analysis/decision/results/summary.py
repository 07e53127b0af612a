"""The decision at one threshold, from a PSA."""

from typing import Any, Literal

from pydantic import Field

from qalyst_engine.analysis.decision.results.parts import (
    Estimate,
    IcerInterval,
    Mean,
    Relation,
    Severity,
    Standing,
    SwitchPoint,
)
from qalyst_engine.psa_records import EffectDirection, JobResult, Precision
from qalyst_engine.records import Record
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table


class StrategyNetBenefit(Record):
    name: str
    net_benefit: Estimate
    probability_best: float
    """The share of samples in which its net benefit is highest. Exact ties are split equally."""
    probability_best_se: float | None


class StrategyResult(StrategyNetBenefit, Standing):
    cost: Estimate
    effect: Estimate
    """As it was given, whichever direction is the better."""
    icer_interval: IcerInterval | None
    """Null without an ICER, and for one sample."""
    status_uncertain: bool = False
    """Whether `status` is within Monte Carlo error, so that more samples could change it."""


class NetBenefitComparison(Record):
    """A strategy's net benefit minus the comparator's."""

    name: str
    inb: Estimate
    inb_uncertain: bool = False
    """Whether the mean INB is within Monte Carlo error of zero."""
    probability_cost_effective: float
    """The share of samples with an INB above zero."""
    probability_cost_effective_se: float | None


class Comparison(NetBenefitComparison):
    """A strategy minus the comparator."""

    incremental_cost: Estimate
    incremental_effect: Estimate
    icer: float | None
    """The ratio of the means; null at zero incremental effect. Read it with `relation`."""
    icer_interval: IcerInterval | None
    """Null without an ICER, and for one sample."""
    relation: Relation
    relation_uncertain: bool = False
    """Whether the incremental cost or effect is within Monte Carlo error of zero."""


class Choice(Record):
    """The best strategy, and how clear its lead is."""

    best: str
    """The highest expected net benefit. A tie goes to the cheaper, then to the more effective,
    then to the first listed."""
    rival: str | None = None
    """The second best; null with one strategy."""
    margin: Mean | None = None
    """The net benefit of `best` minus that of `rival`."""
    close_calls: list[str] = Field(default_factory=list)
    """The strategies within Monte Carlo error of `best`, nearest first: more samples could make
    one of them the best."""


class Icer(Choice, JobResult):
    """The fully incremental table, and each strategy against the comparator."""

    wtp: float
    comparator: str
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Under `lower`, an incremental effect is what is averted."""
    strategies: list[StrategyResult]
    """In the model's order."""
    comparisons: list[Comparison]
    switch_points: list[SwitchPoint]

    def table(self) -> TidyTable:
        return _decision_table(self)


class Overview(Choice, JobResult):
    """What a summary says of any samples."""

    name: str | None
    currency: str | None
    effect_unit: str | None
    wtp: float
    comparator: str
    samples: int
    """How many samples were kept."""
    invalid_samples: int
    """How many samples were dropped or rescaled."""
    seed: int | None
    evpi: Mean
    """Per person."""
    patient_noise: float | None
    """In an individual-level model, the share of the variance in INB due to patients' luck."""
    precision: Precision | None = None
    """Null unless the model has `psa.precision`."""
    conventions: dict[str, str]
    labels: dict[str, str] = Field(default_factory=dict)
    """What to show in place of an input's name."""


class SubgroupSummary(Choice):
    """The decision for one subgroup alone."""

    name: str
    weight: float
    """Its mean share of the population."""
    strategies: list[StrategyResult]
    comparisons: list[Comparison]
    severity: Severity | None = None
    """Its own shortfall and weight, if the model has `severity`."""


class Summary(Icer, Overview):
    """The decision at one threshold."""

    contents: Literal["totals", "increments"] = "totals"
    """Under `increments`, each cost and effect is a difference from the first strategy's."""
    subgroups: list[SubgroupSummary] = Field(default_factory=list)
    stratification_gain: float | None = None
    """The net benefit per person that is gained by choosing for each subgroup apart."""
    stratification_gain_se: float | None = None
    severity: Severity | None = None
    """Null unless the model has `severity`. Nothing else here is weighted."""


class NetBenefitSummary(Overview):
    """The decision from samples that hold only net benefits, and so have no costs or ICERs."""

    contents: Literal["net_benefits"]
    strategies: list[StrategyNetBenefit]
    comparisons: list[NetBenefitComparison]

    def table(self) -> TidyTable:
        return _decision_table(self)


def _known(record: Record | None, names: str) -> tuple[Any, ...]:
    return tuple(getattr(record, name, None) for name in names.split())


def _estimate(record: Record | None, name: str) -> tuple[Any, ...]:
    return fields_of(getattr(record, name, None), "mean se lower upper")


def _estimate_columns(*names: str) -> str:
    return " ".join(f"{name} {name}_se {name}_lower {name}_upper" for name in names)


def _decision_table(result: Icer | NetBenefitSummary) -> TidyTable:
    """Samples of net benefit alone leave the columns on costs and effects empty."""
    versus = {comparison.name: comparison for comparison in result.comparisons}
    return tidy_table(
        f"strategy {_estimate_columns('cost', 'effect')} status against icer "
        f"wtp {_estimate_columns('net_benefit')} probability_best "
        f"comparator {_estimate_columns('incremental_cost', 'incremental_effect', 'inb')} "
        "probability_cost_effective icer_vs_comparator relation close_call status_uncertain",
        (
            (
                row.name,
                *_estimate(row, "cost"),
                *_estimate(row, "effect"),
                *_known(row, "status against icer"),
                result.wtp,
                *_estimate(row, "net_benefit"),
                row.probability_best,
                result.comparator,
                *_estimate(versus.get(row.name), "incremental_cost"),
                *_estimate(versus.get(row.name), "incremental_effect"),
                *_estimate(versus.get(row.name), "inb"),
                *_known(versus.get(row.name), "probability_cost_effective icer relation"),
                row.name in result.close_calls,
                *_known(row, "status_uncertain"),
            )
            for row in result.strategies
        ),
    )
