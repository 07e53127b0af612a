"""A finished probabilistic sensitivity analysis: what every analysis, chart and report reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import Field

from qalyst_engine.errors import Problem
from qalyst_engine.records import Floats, Ints, Record

DEFAULT_WTP = 20_000.0


class About(Record):
    """Where samples came from, and how to label them."""

    name: str | None = None
    currency: str | None = None
    effect_unit: str | None = None
    """What the effects count, such as QALYs."""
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
    warnings: list[Problem] = Field(default_factory=list)


class StrategyTrace(Record):
    name: str
    trace: dict[str, list[float]]
    """The share in each state in rows 0 to N."""


class Trace(Record):
    """Mean occupancy over the samples kept."""

    time: list[float]
    """The time of each row, in years."""
    strategies: list[StrategyTrace]


class StrategyBreakdown(Record):
    name: str
    cost: float
    effect: float
    costs: dict[str, float]
    effects: dict[str, float]
    measures: dict[str, float]


class Breakdown(Record):
    """The mean of each payoff and measure over the samples kept."""

    strategies: list[StrategyBreakdown]


class StrategySurvival(Record):
    name: str
    curves: dict[str, list[float]]


class Survival(Record):
    """A model's survival curves in the base case."""

    time: list[float]
    """In years."""
    strategies: list[StrategySurvival]


@dataclass(frozen=True, kw_only=True, eq=False)
class Psa:
    """Per-sample results, from any type of model or from another tool."""

    strategies: tuple[str, ...]
    costs: Floats
    """Shape (samples, strategies); fastest in column-major order."""
    effects: Floats
    """Shape (samples, strategies)."""
    numbers: Ints
    """Each sample's number, from 1. Dropped samples leave gaps."""
    parameters: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    """Draws by `name` or `name.member`. A store may load a column only when it is asked for."""
    about: About = field(default_factory=About)
    trace: Trace | None = field(default=None, repr=False)
    breakdown: Breakdown | None = field(default=None, repr=False)
