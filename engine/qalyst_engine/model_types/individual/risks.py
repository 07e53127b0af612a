"""The individual-level model: competing risks in continuous time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qalyst_engine.compiler.curve_units import warn_of_reset_age
from qalyst_engine.compiler.curves import life_table, read_curve
from qalyst_engine.compiler.dead_states import dead_besides
from qalyst_engine.compiler.dynamics import Dynamics, by_state, movement_of
from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.rows import Row, read_initial
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import HAZARD_RATIO, Curve
from qalyst_engine.curves.families import Parametric
from qalyst_engine.curves.flexible import LifeTable
from qalyst_engine.errors import InputError, pointer, quoted
from qalyst_engine.formulas.graph import PATIENT, SAMPLE, TIME, Node
from qalyst_engine.model.resolved.movement import CurveRow
from qalyst_engine.model_types.individual.individual_spec import IndividualSpec, MortalitySpec


@dataclass(frozen=True)
class Risk:
    origin: int
    to: int
    curve: Curve
    place: str = field(compare=False)
    label: str = field(compare=False)
    once: bool
    """Whether it is at a fixed time on the forward clock, which does not come again."""


@dataclass(frozen=True)
class Mortality:
    to: int
    curve: LifeTable
    hazard_ratio: Node
    dead: frozenset[int]
    """Nobody dies twice, so it does not apply in these states."""


@dataclass(frozen=True)
class Risks(Dynamics):
    states: int
    initial: Row
    risks: tuple[Risk, ...]
    mortality: Mortality | None
    clock: str
    """For curves that have none of their own."""

    @property
    def rows(self) -> tuple[Row, ...]:
        return (self.initial,)

    @property
    def nodes(self) -> list[Node]:
        other = self.mortality
        return super().nodes + ([*other.curve.nodes, other.hazard_ratio] if other else [])

    @property
    def links(self) -> list[tuple[int, int]]:
        links = [(risk.origin, risk.to) for risk in self.risks]
        if self.mortality:
            to = self.mortality.to
            links += [(state, to) for state in range(self.states) if state not in self.dead]
        return list(dict.fromkeys(links))

    @property
    def dead(self) -> frozenset[int]:
        return self.mortality.dead if self.mortality else frozenset()

    @property
    def curves(self) -> Mapping[str, Curve]:
        return {risk.label: risk.curve for risk in self.risks}


def bind_risks(scope: Scope, _: Sequence[Payoff], base: Mapping[str, float]) -> Risks:
    states, spec = scope.model.states, scope.model.settings
    assert isinstance(spec, IndividualSpec)
    _refuse_cycle_rules(scope, spec)
    risks = []
    for origin, row in by_state(scope, movement_of(scope).transitions):
        assert isinstance(row, CurveRow)
        for name, given in sorted(row.curves.items()):
            at = given.place
            with scope.collector.collecting():
                curve = read_curve(scope, given, SAMPLE | PATIENT | TIME)
                forward = (curve.clock or spec.clock) == "forward"
                once = forward and isinstance(curve, Parametric) and curve.dist == "fixed"
                if not forward:
                    _check_reset(scope, curve, at)
                label = f"{spec.states[origin]} → {name}"
                risks.append(Risk(origin, states.position(name, at), curve, at, label, once))
    mortality = None
    if spec.background_mortality:
        with scope.collector.collecting():
            mortality = _mortality(scope, spec.background_mortality, risks)
    return Risks(len(spec.states), read_initial(scope, base), tuple(risks), mortality, spec.clock)


def _check_reset(scope: Scope, curve: Curve, place: str) -> None:
    warn_of_reset_age(scope, curve, place)
    if curve.reads(TIME):
        raise InputError.at(
            place,
            "This depends on time, which a curve with the 'reset' clock cannot read. Give it "
            "the 'forward' clock, or use 'piecewise_exponential' for a hazard that steps.",
            "dependency",
        )


def _mortality(scope: Scope, given: MortalitySpec, risks: Sequence[Risk]) -> Mortality:
    place = "/background_mortality"
    to = scope.model.states.position(given.to, place + "/to")
    if any(risk.origin == to for risk in risks):
        message = f"The dead must stay dead, but there are transitions out of {quoted(given.to)}."
        raise InputError.at(place + "/to", message, "conflict")
    age = scope.bind(given.age, SAMPLE | PATIENT)
    curve = life_table(scope, given.table, age)
    for node in curve.nodes:
        scope.restricted(node, place + "/table", SAMPLE | PATIENT)
    ratio = scope.bind(given.hazard_ratio, SAMPLE | PATIENT)
    dead = dead_besides(scope.model, to, {(risk.origin, risk.to) for risk in risks})
    return Mortality(to, curve, scope.graph.apply(HAZARD_RATIO, ratio), frozenset(dead))


def _refuse_cycle_rules(scope: Scope, spec: IndividualSpec) -> None:
    places = [
        pointer("discount", key) for key in spec.discount.model_fields_set & {"at", "whole_years"}
    ]
    for payoff in scope.model.payoffs:
        places += [payoff.place + pointer(key) for key in payoff.own_rules - {"discount"}]
    for place in sorted(places):
        message = "An individual-level model counts and discounts continuously. Remove this key."
        scope.collector.error(place, message, "misplaced")
