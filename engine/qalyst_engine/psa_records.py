"""What a run of a model tells beside its samples: its labels, trace, breakdown and curves."""

from typing import Any, Literal

from pydantic import Field

from qalyst_engine.errors import Problem
from qalyst_engine.records import Floats, Record, Result
from qalyst_engine.tidy_tables import TidyTable, tidy_table

DEFAULT_WTP = 20_000.0
EffectDirection = Literal["higher", "lower"]
Contents = Literal["totals", "increments", "net_benefits"]


def gains(effects: Floats, direction: EffectDirection) -> Floats:
    """Effects with the sign that makes more of them better. Every decision is made on these."""
    return effects if direction == "higher" else 0.0 - effects


class Shortfall(Record):
    """How many QALYs the patients lose to their condition, in the base case."""

    subgroup: str | None = None
    """Null for the whole population."""
    comparator: str
    """The strategy that stands for current care."""
    expected_qalys: float
    """The general population's discounted QALYs, at the patients' age and sex."""
    comparator_qalys: float
    absolute: float
    """`expected_qalys` less `comparator_qalys`."""
    proportional: float
    """`absolute` as a share of `expected_qalys`."""
    weight: float
    """What the patients' QALYs gained are multiplied by."""
    discount: float | None = None
    """The yearly rate at which `comparator_qalys` are taken; null in a plain tree."""
    effects: list[str] | None = None
    """The effects that are the patients' own; null if all are."""


class Precision(Record):
    """How a run with `psa.precision` ended."""

    target: float
    se: float | None
    """The largest standard error of the best strategy's INB against another, at the job's `wtp`."""
    reached: bool


class About(Record):
    """Where samples came from, and how to label them."""

    name: str | None = None
    currency: str | None = None
    effect_unit: str | None = None
    """What the effects count, such as QALYs."""
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Effects are kept as they were given, either way."""
    wtp: float = DEFAULT_WTP
    """The default willingness to pay per unit of effect."""
    seed: int | None = None
    scrambles: int | None = None
    """Under Sobol sampling, sample number i belongs to independent scramble (i - 1) mod this."""
    invalid_samples: int = 0
    """How many samples were dropped or rescaled."""
    patient_noise: float | None = None
    """In an individual-level model, the share of the variance in INB due to patients' luck."""
    conventions: dict[str, str] = Field(default_factory=dict)
    """Counting, discounting and sampling, in words."""
    versions: dict[str, str] = Field(default_factory=dict)
    """The versions of Qalyst, NumPy and SciPy that made the samples."""
    model_hash: str | None = None
    """SHA-256 of the model as run, with its keys sorted."""
    precision: Precision | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    """What to show in place of an input's name."""
    subgroup: str | None = None
    """The subgroup that the samples are of; null for the whole population."""
    contents: Contents = "totals"
    """`increments` are against a comparator of zeros. `net_benefits` hold only at `wtp`, and are
    kept as costs of the opposite sign, with effects of 0."""
    mapping: dict[str, Any] | None = None
    """How an upload's rows and columns were read."""
    shortfalls: list[Shortfall] = Field(default_factory=list)
    """If the model has `severity`: one for each possible comparator, overall and by subgroup."""
    warnings: list[Problem] = Field(default_factory=list)


class JobResult(Result):
    """A result of a job, which says whom it is for and passes on the job's warnings."""

    subgroup: str | None = None
    """The subgroup that this is for; null for the whole population."""
    warnings: list[Problem] = Field(default_factory=list)


class StrategyTrace(Record):
    name: str
    trace: dict[str, list[float]]
    """The share in each state in rows 0 to N."""


class Trace(JobResult):
    """Mean occupancy over the samples kept."""

    time: list[float]
    """The time of each row, in years."""
    strategies: list[StrategyTrace]

    def table(self) -> TidyTable:
        cycles = list(range(len(self.time)))
        return tidy_table(
            "strategy state cycle time share",
            (
                (strategy.name, state, cycles, self.time, shares)
                for strategy in self.strategies
                for state, shares in strategy.trace.items()
            ),
        )


class StrategyBreakdown(Record):
    name: str
    cost: float
    effect: float
    costs: dict[str, float]
    effects: dict[str, float]
    measures: dict[str, float]


class Breakdown(JobResult):
    """The mean of each payoff and measure over the samples kept."""

    strategies: list[StrategyBreakdown]

    def table(self) -> TidyTable:
        return tidy_table(
            "strategy kind name mean",
            (
                (row.name, kind, list(means), list(means.values()))
                for row in self.strategies
                for kind, means in (
                    ("cost", row.costs),
                    ("effect", row.effects),
                    ("measure", row.measures),
                )
            ),
        )


class StrategySurvival(Record):
    name: str
    curves: dict[str, list[float]]
    hazards: dict[str, list[float | None]] = Field(default_factory=dict)
    """Each curve's mean yearly hazard in each step of `time`; null once nobody survives."""


class Survival(JobResult):
    """A model's survival curves in the base case."""

    time: list[float]
    """In years."""
    strategies: list[StrategySurvival]
    labels: dict[str, str] = Field(default_factory=dict)
    """What to call each curve, by its key."""

    def table(self) -> TidyTable:
        return tidy_table(
            "strategy curve time survival",
            (
                (strategy.name, curve, self.time, shares)
                for strategy in self.strategies
                for curve, shares in strategy.curves.items()
            ),
        )
