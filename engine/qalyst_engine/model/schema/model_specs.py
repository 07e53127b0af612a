"""The shape of a model document. docs/model-format.md gives the meanings."""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from qalyst_engine.model.schema.curve_specs import AnyCurve, Clock, CurveOrName, Rate
from qalyst_engine.model.schema.fields import (
    Documented,
    Duration,
    Formula,
    Name,
    NotTruthValue,
    Number,
    Text,
    either,
    plain_or_object,
)
from qalyst_engine.model.schema.parameter_specs import (
    CorrelationSpec,
    Distribution,
    Override,
    Parameter,
    TableSpec,
)
from qalyst_engine.model.schema.tree_specs import ByState, NodeOrName, NodeSpec, Shares
from qalyst_engine.psa_records import DEFAULT_WTP
from qalyst_engine.records import Spec

SEED_LIMIT = 2**53
Count = Annotated[int, Field(ge=1), NotTruthValue]
DiscountPoint = Literal["counted", "start", "middle", "end"]
NamedCounting = Literal["start", "end", "half_cycle", "simpson"]
Sampler = Literal["random", "sobol"]
OnInvalid = Literal["error", "drop", "rescale"]


class Weights(Spec):
    start: Formula
    """The weight on the cycle's start row."""
    end: Formula
    """The weight on the cycle's end row."""


class RatesSpec(Spec):
    rates: dict[str, Rate]
    """Competing yearly rates, as {to: rate}. Those who do not move stay."""


def _row_branch(value: Any) -> str:
    if not isinstance(value, dict):
        return "name"
    return "rates" if isinstance(value.get("rates"), dict) else "probabilities"


def _zero_or_duration(value: Any, as_duration: ValidatorFunctionWrapHandler) -> Any:
    is_zero = re.fullmatch(r"\s*0+(\.0*)?\s*([a-z]{3,}\s*)?", str(value))
    return Fraction(0) if is_zero else as_duration(value)


if TYPE_CHECKING:
    Counting = NamedCounting | Weights
    RowSpec = Shares | RatesSpec
    StateAmounts = Formula | ByState
else:
    Counting = plain_or_object(NamedCounting, Weights)
    RowSpec = either(_row_branch, {"name": str, "probabilities": ByState, "rates": RatesSpec})
    StateAmounts = plain_or_object(Formula, ByState)


class DiscountSpec(Spec):
    costs: Formula = 0.0
    """A yearly rate, such as 0.035."""
    effects: Formula = 0.0
    at: DiscountPoint = "counted"
    whole_years: bool = False


class MoveSpec(Spec):
    origin: str | None = Field(None, alias="from")
    """Default: any other state."""
    to: str | None = None
    """Default: any other state."""
    value: Formula
    """What is paid for each person who moves."""


class PayoffSpec(Documented):
    name: Name
    """The label under which this payoff is reported."""
    per_year: StateAmounts = {}
    """{state or group: amount}, or one amount for everyone, alive or dead."""
    per_cycle: StateAmounts = {}
    on_transition: list[MoveSpec] = []
    on_entry: ByState = {}
    one_off: Formula = 0.0
    counting: Counting | None = None
    discount_at: DiscountPoint | None = None
    discount: Formula | None = None
    """A yearly rate. Default: the model's for a cost or an effect, and 0 for a measure."""


class PsaSpec(Spec):
    samples: Count | None = None
    """Default: 10,000, or the number of supplied draws."""
    seed: Annotated[int, Field(ge=0, lt=SEED_LIMIT), NotTruthValue] | None = None
    """Default: a fresh seed, which is reported."""
    sampler: Sampler = "random"
    on_invalid: OnInvalid = "error"
    precision: Annotated[float, Field(gt=0), NotTruthValue] | None = None
    """Stop once the standard error of the best strategy's INB is below this amount of money."""


class SeverityBand(Spec):
    weight: Annotated[float, Field(gt=0), NotTruthValue]
    """What QALYs gained are multiplied by."""
    absolute: Annotated[float, Field(ge=0), NotTruthValue]
    """The shortfall in QALYs from which the weight applies."""
    proportional: Annotated[float, Field(ge=0, le=1), NotTruthValue]
    """The shortfall, as a share of the expected QALYs, from which the weight applies."""


class SeveritySpec(Documented):
    expected_qalys: Formula
    """Give the general population's discounted QALYs at the patients' age and sex."""
    bands: list[SeverityBand] = [
        SeverityBand(weight=1.2, absolute=12, proportional=0.85),
        SeverityBand(weight=1.7, absolute=18, proportional=0.95),
    ]
    """Default: NICE's."""


class Scenario(Documented):
    name: Name
    """The label under which this scenario is reported."""
    values: dict[str, Number] = {}
    """The inputs to change, as {input: value}."""
    patch: dict[str, Any] | None = None
    """Changes to the model itself, as a JSON Merge Patch, made before 'values'."""


class MortalitySpec(Spec):
    to: str
    """The state that the dead enter."""
    age: Formula
    """Age at the start, in years."""
    table: str
    """The name of a step table of yearly rates by age."""
    hazard_ratio: Formula = 1.0


class StrategySpec(Documented):
    name: Name
    """The label under which this strategy is reported."""
    parameters: dict[str, Override] = {}
    curves: dict[str, AnyCurve] = {}
    """Curves that replace the model's of the same name."""
    tree: NodeOrName | None = None
    """A decision tree, or a subtree's name, that replaces the model's."""


class SubgroupSpec(Documented):
    name: Name
    """The label under which this subgroup is reported."""
    weight: Formula
    """Give its share of the population, or its size: the weights are rescaled to sum to 1."""
    parameters: dict[str, Override] = {}
    initial: Shares | None = None


class MarkovStrategySpec(StrategySpec):
    transitions: dict[str, RowSpec] = {}
    initial: Shares | None = None


class PartitionedStrategySpec(StrategySpec):
    survival: dict[str, CurveOrName] = {}


class IndividualStrategySpec(StrategySpec):
    transitions: dict[str, dict[str, CurveOrName]] = {}
    initial: Shares | None = None


if TYPE_CHECKING:
    TreeStrategy = str | StrategySpec
    MarkovStrategy = str | MarkovStrategySpec
    PartitionedStrategy = str | PartitionedStrategySpec
    IndividualStrategy = str | IndividualStrategySpec
else:
    TreeStrategy = plain_or_object(Name, StrategySpec)
    MarkovStrategy = plain_or_object(Name, MarkovStrategySpec)
    PartitionedStrategy = plain_or_object(Name, PartitionedStrategySpec)
    IndividualStrategy = plain_or_object(Name, IndividualStrategySpec)


class SharedSpec(Documented):
    """What every type of model has."""

    json_schema: str | None = Field(None, alias="$schema")
    """Ignored; it lets an editor find the JSON Schema."""
    format: Annotated[int, Field(ge=1, le=1), NotTruthValue] = 1
    name: Name | None = None
    currency: Name | None = None
    effect_unit: Name | None = None
    """What the effects count. Default: an effect's name."""
    effect_direction: Literal["higher", "lower"] = "higher"
    """Which is better: 'lower' for DALYs, deaths or events."""
    perspective: Text | None = None
    """Whose costs and effects are counted. For reports, like the next three."""
    price_year: Annotated[int, NotTruthValue] | Name | None = None
    target_population: Text | None = None
    setting: Text | None = None
    parameters: dict[str, Parameter] = {}
    tables: dict[str, TableSpec] = {}
    curves: dict[str, AnyCurve] = {}
    correlations: list[CorrelationSpec] = []
    costs: list[PayoffSpec] = []
    effects: list[PayoffSpec] = []
    measures: list[PayoffSpec] = []
    tree: NodeOrName | None = None
    """A decision tree, as {branch name: branch}, or a subtree's name."""
    subtrees: dict[Name, NodeSpec] = {}
    subgroups: list[SubgroupSpec] = []
    fixed: dict[str, Number] = {}
    """Sampled inputs to hold at one value, as {input: value}. The others keep their draws."""
    wtp: Annotated[float, Field(ge=0, le=1e15), NotTruthValue] = DEFAULT_WTP
    """The default willingness to pay per unit of effect."""
    psa: PsaSpec = PsaSpec()
    severity: SeveritySpec | None = None
    scenarios: list[Scenario] = []


class StatesSpec(SharedSpec):
    """What every model has in which people move among states over time."""

    states: Annotated[list[Name], Field(min_length=1)]
    """List the states' names."""
    state_groups: dict[Name, Annotated[list[str], Field(min_length=1)]] = {}
    """Names for sets of states, for payoffs and occupancy()."""
    cycles: Count
    """The number of cycles to run."""
    cycle_length: Duration = Field(default_factory=lambda: Fraction(1))
    """Years, or text such as '6 months'. Default: 1."""
    tree_duration: Annotated[Duration, WrapValidator(_zero_or_duration)] = Field(
        default_factory=Fraction
    )
    """The time that the tree takes, by which the states' payoffs are discounted. Default: 0."""
    discount: DiscountSpec = DiscountSpec()


class CohortSpec(StatesSpec):
    counting: Counting
    """Say which occupancy a cycle pays for: 'start', 'end', 'half_cycle' or 'simpson'."""


_STRATEGIES = Field(min_length=1, description="List the strategies; the first is the comparator.")
INITIAL_ADVICE = "Name the state that everyone starts in, or give {state: share}."
_INITIAL = Field(description=INITIAL_ADVICE)


class TreeSpec(SharedSpec):
    """A decision tree, with no time in it."""

    type: Literal["tree"]
    strategies: Annotated[list[TreeStrategy], _STRATEGIES]

    states: ClassVar[list[str]] = []
    state_groups: ClassVar[dict[str, list[str]]] = {}
    cycles: ClassVar[int] = 0
    cycle_length: ClassVar[Fraction] = Fraction(1)
    tree_duration: ClassVar[Fraction] = Fraction(0)
    discount: ClassVar[DiscountSpec] = DiscountSpec()


class MarkovSpec(CohortSpec):
    """A cohort Markov model."""

    type: Literal["markov"] = "markov"
    strategies: Annotated[list[MarkovStrategy], _STRATEGIES]
    initial: Annotated[Shares | None, _INITIAL] = None
    transitions: dict[str, RowSpec]
    """Give a row for each state, as {from: {to: probability}}."""
    state_time_limit: dict[str, Count] = {}


class PartitionedSpec(CohortSpec):
    """A partitioned survival model."""

    type: Literal["partitioned_survival"]
    strategies: Annotated[list[PartitionedStrategy], _STRATEGIES]
    survival: dict[str, CurveOrName]
    """Give a curve for every state but the last, as {state: curve}."""


class IndividualSpec(StatesSpec):
    """An individual-level model in continuous time."""

    type: Literal["individual"]
    strategies: Annotated[list[IndividualStrategy], _STRATEGIES]
    initial: Annotated[Shares | None, _INITIAL] = None
    transitions: dict[str, dict[str, CurveOrName]]
    """Give the competing risks, as {from: {to: curve}}."""
    clock: Clock
    """Say whether curves read time since entering the state ('reset') or the start ('forward')."""
    patients: Annotated[int, Field(ge=2), NotTruthValue] = 1000
    """Patients simulated in each sample."""
    characteristics: dict[str, Distribution] = {}
    background_mortality: MortalitySpec | None = None


ModelSpec = MarkovSpec | PartitionedSpec | IndividualSpec | TreeSpec
SPECS: Mapping[str, type[ModelSpec]] = {
    "markov": MarkovSpec,
    "partitioned_survival": PartitionedSpec,
    "individual": IndividualSpec,
    "tree": TreeSpec,
}


def model_schema() -> dict[str, Any]:
    """The format's JSON Schema."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Qalyst model",
        **TypeAdapter(ModelSpec).json_schema(),
    }
