"""What each method of sensitivity analysis finds."""

from typing import Any

import numpy as np
from pydantic import Field

from qalyst_engine.analysis.decision.results import ComparisonOutcome, Relation, Severity, Summary
from qalyst_engine.editing.changes import Change
from qalyst_engine.records import Record


class StrategyOutcome(Record):
    name: str
    cost: float
    effect: float
    net_benefit: float


class Outcome(Record):
    """The decision at one set of input values."""

    best: str
    rival: str | None = None
    """The second best; null with one strategy."""
    strategies: list[StrategyOutcome]
    comparisons: list[ComparisonOutcome]
    severity: Severity | None = None
    """In scenario analysis, its own shortfall and weight, if the model has `severity`."""

    def repeats(self, other: "Outcome") -> bool:
        """Whether it has the other's results, but for rounding."""

        def figures(outcome: Outcome) -> list[float]:
            found = [x for each in outcome.strategies for x in (each.cost, each.net_benefit)]
            if severity := outcome.severity:
                found += [severity.absolute, *(each.inb for each in severity.comparisons)]
            return found

        ours, theirs = figures(self), figures(other)
        return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-12, atol=0)


class OneWayComparison(Record):
    """A strategy minus the comparator. Lists follow `values`, null where the model is invalid."""

    name: str
    incremental_cost: list[float | None] | None = None
    """Null, like `incremental_effect`, in a result that release 0.1 stored."""
    incremental_effect: list[float | None] | None = None
    inb: list[float | None]
    icer: list[float | None]
    """Also null at zero incremental effect."""
    relation: list[Relation | None]
    """The quadrant, without which an ICER cannot be read."""
    swing: float
    """The highest `inb` less the lowest: the length of a tornado's bar."""


class OneWay(Record):
    parameter: str
    base: float
    values: list[float]
    """From the low end of the range to the high end."""
    best: list[str | None]
    """Null where the model is invalid."""
    comparisons: list[OneWayComparison]
    swing: float
    """The largest of the comparisons' swings."""


class Axis(Record):
    parameter: str
    base: float
    values: list[float]


class TwoWayComparison(Record):
    name: str
    inb: list[list[float | None]]


class TwoWay(Record):
    """Grids have a row for each y and a column for each x; null where the model is invalid."""

    x: Axis
    y: Axis
    best: list[list[str | None]]
    comparisons: list[TwoWayComparison]


class Switch(Record):
    """As the input rises past `value`, the best strategy changes."""

    value: float
    from_: str = Field(alias="from")
    to: str
    se: float | None = None
    """In an individual-level model, the error in `value` that the simulated patients leave."""


class Threshold(Record):
    parameter: str
    base: float
    range: tuple[float, float]
    switches: list[Switch]
    """Empty when the decision does not change in the range."""
    best_throughout: str | None
    """The strategy that is best wherever the model is valid in the range, if one is."""
    invalid_ranges: list[tuple[float, float]]
    """The parts of the range in which the model is invalid."""


class ScenarioOutcome(Record):
    name: str
    values: dict[str, float]
    """What was changed, with any Dirichlet members that moved to keep their sum at 1."""
    patch: dict[str, Any] | None = None
    """The changes to the model itself, as they were asked for."""
    changes: list[Change] | None = None
    """How the scenario's model differs from the base case's. Null if stored before release 0.3."""
    description: str | None = None
    wtp: float | None = None
    """The scenario's threshold, which a patch can change. Null if release 0.1 stored this."""
    comparator: str | None = None
    """It differs from the base case's only if the patch removes or renames that strategy."""
    outcome: Outcome | None
    """Null if the model is invalid at these values; `warnings` says why."""
    psa: Summary | None = None
    """With `probabilistic`, unless the scenario or one of its samples is invalid."""
