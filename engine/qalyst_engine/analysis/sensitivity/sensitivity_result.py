"""The result of a sensitivity analysis, and its tidy table."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from qalyst_engine.analysis.decision.results import Summary
from qalyst_engine.analysis.sensitivity.sensitivity_records import (
    OneWay,
    Outcome,
    ScenarioOutcome,
    Threshold,
    TwoWay,
)
from qalyst_engine.analysis.sensitivity.sensitivity_request import SensitivityMethod
from qalyst_engine.psa_records import EffectDirection, JobResult
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table

Labels = dict[str, str]


class Sensitivity(JobResult):
    """Of `one_way`, `two_way`, `thresholds` and `scenarios`, all but one are null."""

    method: SensitivityMethod
    wtp: float
    comparator: str
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Under `lower`, an incremental effect is what is averted."""
    base: Outcome
    base_psa: Summary | None = None
    """With `probabilistic`: the model's own PSA, to set beside the scenarios'."""
    one_way: list[OneWay] | None = None
    """Largest swing first."""
    two_way: TwoWay | None = None
    thresholds: list[Threshold] | None = None
    scenarios: list[ScenarioOutcome] | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    """What to show in place of an input's name."""

    def table(self) -> TidyTable:
        if self.two_way is not None:
            return _two_way(self.two_way, self.comparator, self.labels)
        if self.thresholds is not None:
            return _thresholds(self.thresholds, self.labels)
        if self.scenarios is not None:
            return _scenarios(self.scenarios, self.comparator)
        return _one_way(self.one_way or [], self.comparator, self.labels)


def _one_way(inputs: list[OneWay], comparator: str, labels: Labels) -> TidyTable:
    return tidy_table(
        "parameter base value best comparator strategy inb icer relation "
        "incremental_cost incremental_effect label",
        (
            (
                *fields_of(varied, "parameter base values best"),
                comparator,
                *fields_of(
                    comparison, "name inb icer relation incremental_cost incremental_effect"
                ),
                labels.get(varied.parameter, varied.parameter),
            )
            for varied in inputs
            for comparison in varied.comparisons
        ),
    )


def _two_way(grid: TwoWay, comparator: str, labels: Labels) -> TidyTable:
    across = (grid.x.parameter, grid.x.values, grid.y.parameter)
    shown = [labels.get(axis.parameter, axis.parameter) for axis in (grid.x, grid.y)]
    return tidy_table(
        "x_parameter x y_parameter y best comparator strategy inb x_label y_label",
        (
            (*across, y, best, comparator, comparison.name, inb, *shown)
            for comparison in grid.comparisons
            for y, best, inb in zip(grid.y.values, grid.best, comparison.inb, strict=True)
        ),
    )


def _thresholds(searches: list[Threshold], labels: Labels) -> TidyTable:
    return tidy_table(
        "parameter base low high threshold from to best_throughout se label",
        (
            (
                search.parameter,
                search.base,
                *search.range,
                *fields_of(switch, "value from_ to"),
                search.best_throughout,
                *fields_of(switch, "se"),
                labels.get(search.parameter, search.parameter),
            )
            for search in searches
            for switch in search.switches or (None,)
        ),
    )


def _scenarios(scenarios: list[ScenarioOutcome], comparator: str) -> TidyTable:
    def blocks(scenario: ScenarioOutcome) -> Iterable[tuple[Any, ...]]:
        # A scenario in which the model is invalid keeps its row, with no numbers.
        outcome, psa = scenario.outcome, scenario.psa
        versus = {row.name: row for row in outcome.comparisons} if outcome else {}
        means = {row.name: row for row in psa.strategies} if psa else {}
        mean_versus = {row.name: row for row in psa.comparisons} if psa else {}
        for row in outcome.strategies if outcome else (None,):
            name = row.name if row else ""
            own, compared = means.get(name), mean_versus.get(name)
            yield (
                scenario.name,
                *fields_of(outcome, "best"),
                *fields_of(row, "name cost effect net_benefit"),
                scenario.comparator or comparator,
                *fields_of(
                    versus.get(name), "incremental_cost incremental_effect inb icer relation"
                ),
                scenario.wtp,
                *fields_of(psa, "best"),
                *((own.cost.mean, own.effect.mean) if own else (None, None)),
                *fields_of(own, "probability_best"),
                *fields_of(compared and compared.inb, "mean se"),
                *fields_of(compared, "icer probability_cost_effective"),
            )

    return tidy_table(
        "scenario best strategy cost effect net_benefit "
        "comparator incremental_cost incremental_effect inb icer_vs_comparator relation wtp "
        "psa_best psa_cost psa_effect psa_probability_best psa_inb psa_inb_se "
        "psa_icer_vs_comparator psa_probability_cost_effective",
        (block for scenario in scenarios for block in blocks(scenario)),
    )
