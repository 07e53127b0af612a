"""The keys that types of model share. Each type adds its own, in its folder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import Field

from qalyst_engine.model.schema.curve_specs import AnyCurve, Rate
from qalyst_engine.model.schema.fields import (
    ONE,
    ZERO,
    Count,
    Duration,
    DurationOrZero,
    Formula,
    Name,
    NewParameter,
    NotTruthValue,
    Number,
    ParameterName,
    State,
    Text,
    either,
    plain_or_object,
)
from qalyst_engine.model.schema.marks import ByName, Holds, Patch
from qalyst_engine.model.schema.parameter_specs import (
    CorrelationSpec,
    Distribution,
    Override,
    Parameter,
    TableSpec,
)
from qalyst_engine.model.schema.parts import Documented, Part
from qalyst_engine.model.schema.tree_specs import ByState, NodeOrName, NodeSpec, Shares
from qalyst_engine.psa_records import DEFAULT_WTP

DiscountPoint = Literal["counted", "start", "middle", "end"]
NamedCounting = Literal["start", "end", "half_cycle", "simpson"]
Sampler = Literal["random", "sobol"]
OnInvalid = Literal["error", "drop", "rescale"]
_MoveEnd = Annotated[str, Holds("state", takes=1)]
_Input = Annotated[str, Holds("input")]
_NewState = Annotated[Name, Holds("state", defines=True)]


class Weights(Part):
    start: Formula
    """The weight on the cycle's start row."""
    end: Formula
    """The weight on the cycle's end row."""


class RatesSpec(Part):
    rates: dict[State, Rate]
    """Competing yearly rates, as {to: rate}. Those who do not move stay."""


def _row_branch(value: Any) -> str:
    if not isinstance(value, dict):
        return "name"
    return "rates" if isinstance(value.get("rates"), dict) else "probabilities"


if TYPE_CHECKING:
    Counting = NamedCounting | Weights
    RowSpec = Shares | RatesSpec
    StateAmounts = Formula | ByState
else:
    Counting = plain_or_object(NamedCounting, Weights)
    RowSpec = either(
        _row_branch, {"name": ParameterName, "probabilities": ByState, "rates": RatesSpec}
    )
    StateAmounts = plain_or_object(Formula, ByState)


class DiscountSpec(Part):
    costs: Formula = ZERO
    """A yearly rate, such as 0.035."""
    effects: Formula = ZERO
    at: DiscountPoint = "counted"
    whole_years: bool = False


class MoveSpec(Part):
    origin: _MoveEnd | None = Field(None, alias="from")
    """Default: any other state."""
    to: _MoveEnd | None = None
    """Default: any other state."""
    value: Formula
    """What is paid for each person who moves."""


class PayoffSpec(Documented):
    name: Annotated[Name, Holds("payoff", defines=True, takes=1)]
    """The label under which this payoff is reported."""
    per_year: StateAmounts = {}
    """{state or group: amount}, or one amount for everyone, alive or dead."""
    per_cycle: StateAmounts = {}
    on_transition: list[MoveSpec] = []
    on_entry: ByState = {}
    one_off: Formula = ZERO
    counting: Counting | None = None
    discount_at: DiscountPoint | None = None
    discount: Formula | None = None
    """A yearly rate. Default: the model's for a cost or an effect, and 0 for a measure."""


class PsaSpec(Part):
    samples: Count | None = None
    """Default: 10,000, or the number of supplied draws."""
    seed: Annotated[int, Field(ge=0, lt=2**53), NotTruthValue] | None = None
    """Default: a fresh seed, which is reported."""
    sampler: Sampler = "random"
    on_invalid: OnInvalid = "error"
    precision: Annotated[float, Field(gt=0), NotTruthValue] | None = None
    """Stop once the standard error of the best strategy's INB is below this amount of money."""


class SeverityBand(Part):
    weight: Annotated[float, Field(gt=0), NotTruthValue]
    """What QALYs gained are multiplied by."""
    absolute: Annotated[float, Field(ge=0), NotTruthValue]
    """The shortfall in QALYs from which the weight applies."""
    proportional: Annotated[float, Field(ge=0, le=1), NotTruthValue]
    """The shortfall, as a share of the expected QALYs, from which the weight applies."""


class SeveritySpec(Documented):
    expected_qalys: Formula
    """Give the general population's discounted QALYs at the patients' age and sex."""
    discount: Formula | None = None
    """The yearly rate at which those were discounted. Default: the model's own for effects."""
    effects: Annotated[list[Annotated[str, Holds("payoff")]], Field(min_length=1)] | None = None
    """The names of the effects that are the patients' own. Default: all."""
    bands: list[SeverityBand] = [
        SeverityBand(weight=1.2, absolute=12, proportional=0.85),
        SeverityBand(weight=1.7, absolute=18, proportional=0.95),
    ]
    """Default: NICE's."""


class Scenario(Documented):
    name: Name
    """The label under which this scenario is reported."""
    values: dict[_Input, Number] = {}
    """The inputs to change, as {input: value}."""
    patch: Annotated[dict[str, Any] | None, Patch()] = None
    """Changes to the model itself, as a JSON Merge Patch, made before 'values'."""


class StrategySpec(Documented):
    name: Annotated[Name, Holds("strategy", defines=True, takes=1)]
    """The label under which this strategy is reported."""
    parameters: dict[NewParameter, Override] = {}
    curves: dict[NewParameter, AnyCurve] = {}
    """Curves that replace the model's of the same name."""
    tree: NodeOrName | None = None
    """A decision tree, or a subtree's name, that replaces the model's."""


class SubgroupSpec(Documented):
    name: Annotated[Name, Holds("subgroup", defines=True, takes=1)]
    """The label under which this subgroup is reported."""
    weight: Formula
    """Give its share of the population, or its size: the weights are rescaled to sum to 1."""
    parameters: dict[NewParameter, Override] = {}
    initial: Shares | None = None


_Strategy = TypeVar("_Strategy", bound=StrategySpec)
_NewStrategy = Annotated[Name, Holds("strategy", defines=True)]
if TYPE_CHECKING:
    Strategies = Sequence[str | _Strategy]
else:
    Strategies = Annotated[
        list[plain_or_object(_NewStrategy, _Strategy)],
        Field(min_length=1, description="List the strategies; the first is the comparator."),
        ByName("strategy"),
    ]


class SettingsSpec(Documented):
    """A model's keys that mean what they say, whatever else the model has."""

    json_schema: Annotated[str, Holds("text")] | None = Field(None, alias="$schema")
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
    correlations: list[CorrelationSpec] = []
    fixed: dict[_Input, Number] = {}
    """Sampled inputs to hold at one value, as {input: value}. The others keep their draws."""
    wtp: Annotated[float, Field(ge=0, le=1e15), NotTruthValue] = DEFAULT_WTP
    """The default willingness to pay per unit of effect."""
    psa: PsaSpec = PsaSpec()
    severity: SeveritySpec | None = None
    scenarios: Annotated[list[Scenario], ByName("text")] = []


class ModelSpec(SettingsSpec):
    """What every type of model has."""

    if TYPE_CHECKING:
        strategies: Strategies[StrategySpec]

    parameters: dict[NewParameter, Parameter] = {}
    tables: dict[NewParameter, TableSpec] = {}
    curves: dict[NewParameter, AnyCurve] = {}
    costs: Annotated[list[PayoffSpec], ByName("payoff")] = []
    effects: Annotated[list[PayoffSpec], ByName("payoff")] = []
    measures: Annotated[list[PayoffSpec], ByName("payoff")] = []
    tree: NodeOrName | None = None
    """A decision tree, as {branch name: branch}, or a subtree's name."""
    subtrees: dict[Annotated[Name, Holds("subtree", defines=True)], NodeSpec] = {}
    subgroups: Annotated[list[SubgroupSpec], ByName("subgroup")] = []


class StatesSpec(ModelSpec):
    """What every model has in which people move among states over time."""

    states: Annotated[list[_NewState], Field(min_length=1)]
    """List the states' names."""
    state_groups: dict[_NewState, Annotated[list[State], Field(min_length=1)]] = {}
    """Names for sets of states, for payoffs and occupancy()."""
    dead: list[State] | None = None
    """The states in which people are dead. Default: those that seem to be."""
    cycles: Count
    """The number of cycles to run."""
    cycle_length: Duration = ONE
    """Years, or text such as '6 months'. Default: 1."""
    tree_duration: DurationOrZero = ZERO
    """The time that the tree takes, by which the states' payoffs are discounted. Default: 0."""
    discount: DiscountSpec = DiscountSpec()


class CohortSpec(StatesSpec):
    counting: Counting
    """Say which occupancy a cycle pays for: 'start', 'end', 'half_cycle' or 'simpson'."""


INITIAL_ADVICE = "Name the state that everyone starts in, or give {state: share}."
Initial = Annotated[Shares | None, Field(description=INITIAL_ADVICE)]


class PatientsSpec(StatesSpec):
    """The keys of any model that follows patients one by one."""

    patients: Annotated[int, Field(ge=2), NotTruthValue] = 1000
    """Patients simulated in each sample."""
    characteristics: dict[NewParameter, Distribution] = {}
