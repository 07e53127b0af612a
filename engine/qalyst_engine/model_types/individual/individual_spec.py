"""The keys of an individual-level model."""

from typing import Literal

from qalyst_engine.model.schema.curve_specs import Clock, CurveOrName
from qalyst_engine.model.schema.fields import ONE, Formula, NamedColumn, State
from qalyst_engine.model.schema.model_specs import Initial, PatientsSpec, Strategies, StrategySpec
from qalyst_engine.model.schema.parts import Part
from qalyst_engine.model.schema.tree_specs import Shares


class MortalitySpec(Part):
    to: State
    """The state that the dead enter."""
    age: Formula
    """Age at the start, in years."""
    table: NamedColumn
    """The name of a step table of yearly rates by age."""
    hazard_ratio: Formula = ONE


class IndividualStrategySpec(StrategySpec):
    transitions: dict[State, dict[State, CurveOrName]] = {}
    initial: Shares | None = None


class IndividualSpec(PatientsSpec):
    """An individual-level model in continuous time."""

    type: Literal["individual"]
    strategies: Strategies[IndividualStrategySpec]
    initial: Initial = None
    transitions: dict[State, dict[State, CurveOrName]]
    """Give the competing risks, as {from: {to: curve}}."""
    clock: Clock
    """Say whether curves read time since entering the state ('reset') or the start ('forward')."""
    background_mortality: MortalitySpec | None = None
