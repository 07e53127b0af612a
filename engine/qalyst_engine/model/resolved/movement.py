"""How people start, and how they move between states."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.schema.curve_specs import CurveOrName, Rate
from qalyst_engine.model.schema.model_specs import RatesSpec, RowSpec
from qalyst_engine.model.schema.tree_specs import Shares


@dataclass(frozen=True, eq=False)
class StateRow:
    """Everyone is in one state."""

    place: str
    state: str


@dataclass(frozen=True, eq=False)
class MemberRow:
    """The shares are the members of a Dirichlet, or the columns of supplied draws."""

    place: str
    parameter: str


@dataclass(frozen=True, eq=False)
class ShareRow:
    """A formula for each state's share. One may be `rest`."""

    place: str
    cells: Mapping[str, Formula]


@dataclass(frozen=True, eq=False)
class RateRow:
    """Competing yearly rates. Those who do not move stay."""

    place: str
    rates: Mapping[str, Rate]


@dataclass(frozen=True, eq=False)
class CurveRow:
    """Competing risks in continuous time."""

    place: str
    curves: Mapping[str, CurveOrName]


Start = StateRow | MemberRow | ShareRow
Transitions = MemberRow | ShareRow | RateRow | CurveRow


def transitions_from(given: RowSpec, place: str) -> Transitions:
    if isinstance(given, RatesSpec):
        return RateRow(place, given.rates)
    return MemberRow(place, given) if isinstance(given, str) else ShareRow(place, given)


def start_from(given: Shares | None, place: str) -> Start | None:
    """A name is taken for a state's, until `resolve` has looked it up."""
    if given is None:
        return None
    return StateRow(place, given) if isinstance(given, str) else ShareRow(place, given)


@dataclass(frozen=True, kw_only=True)
class Movement:
    """What a model, or one of its strategies, says about how people move."""

    initial: Start | None = None
    transitions: Mapping[str, Transitions] = field(default_factory=dict)
    """By the state that people leave."""
    survival: Mapping[str, CurveOrName] = field(default_factory=dict)
    """For each state but the last, the share who are in it or in an earlier one."""
    state_time_limit: Mapping[str, int] = field(default_factory=dict)
    particulars: Mapping[str, object] = field(default_factory=dict)
    """Whatever else a report should list, by heading."""

    def overridden(self, by: "Movement") -> "Movement":
        return replace(
            self,
            initial=by.initial or self.initial,
            transitions={**self.transitions, **by.transitions},
            survival={**self.survival, **by.survival},
        )
