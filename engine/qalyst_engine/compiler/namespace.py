"""Every name that a model defines, and where."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.formulas.graph import (
    CYCLE,
    OCCUPANCY,
    PATIENT,
    SAMPLE,
    STATE_TIME,
    TIME,
    Graph,
    Node,
)
from qalyst_engine.formulas.parser import NAME, OPERATOR_WORDS, Parsed, parse
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.trees import WrittenTrees
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.model_specs import ModelSpec, StrategySpec
from qalyst_engine.model.schema.parameter_specs import (
    DistributionSpec,
    FixedSpec,
    TableSpec,
)

REST = "rest"
ROW_TIME = "row_time"


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    place: str
    spec: FixedSpec | DistributionSpec | CurveSpec | TableSpec
    owner: str | None = None
    """The strategy, subgroup or branch that sets it; None for the model's own."""
    formula_place: str = ""
    varies: int = SAMPLE
    """For a distribution, what each draw belongs to."""
    inherited: "Definition | None" = None
    """What its own name means in its formula, where a branch builds on an earlier value."""

    @property
    def input_name(self) -> str:
        return self.name if self.owner is None else f"{self.name}[{self.owner}]"

    @property
    def members(self) -> list[str] | None:
        return getattr(self.spec, "members", None)


class Namespace:
    def __init__(self, spec: ModelSpec, collector: ProblemCollector, limits: Limits) -> None:
        self.spec, self.collector, self.limits = spec, collector, limits
        self.graph = graph = Graph()
        self.reserved = {
            "cycle": graph.leaf("cycle", CYCLE),
            "time": graph.leaf("time", TIME),
            "state_time": graph.leaf("state_time", STATE_TIME),
            "cycles": graph.constant(spec.cycles),
            "cycle_length": graph.constant(float(spec.cycle_length)),
        }
        self._reserved_words = {*self.reserved, *OPERATOR_WORDS, REST}
        # Unlike the names above, this one gives way to a model's own.
        self.reserved[ROW_TIME] = (
            self.reserved["time"]
            if spec.type == "individual"
            else graph.leaf(ROW_TIME, TIME | OCCUPANCY)
        )
        if spec.type == "tree":
            del self.reserved["cycles"], self.reserved[ROW_TIME]
        self.strategies = [
            StrategySpec(name=each) if isinstance(each, str) else each for each in spec.strategies
        ]
        self.states = {name: index for index, name in enumerate(spec.states)}
        self.state_groups = dict(self._state_groups())
        self.trees = WrittenTrees(spec, self.strategies, collector)
        self.shared: dict[str, Definition] = {}
        for definition in self._shared_definitions():
            if self._is_free(definition, self.shared.get(definition.name)):
                self.shared[definition.name] = definition
        self.overrides = [self._overrides(index) for index in range(len(self.strategies))]
        self.subgroup_overrides = [
            self._parameters(each.parameters, pointer("subgroups", index, "parameters"), each.name)
            for index, each in enumerate(spec.subgroups)
        ]
        self.branch_overrides = {
            each.place: self._parameters(each.spec.set, each.place + "/set", each.title)
            for each in self.trees.branches()
            if each.spec.set
        }
        self.formulas: dict[str, dict[int | None, Node]] = {}
        """By place and strategy, the node that a formula was first bound to."""
        self.used: set[Definition] = set()
        self._parsed: dict[float | str, Parsed] = {}
        self._terms = 0

    def definitions(self) -> Iterator[Definition]:
        sets = self.branch_overrides.values()
        for group in (self.shared, *self.overrides, *self.subgroup_overrides, *sets):
            yield from group.values()

    @cached_property
    def setters(self) -> dict[str, str]:
        """For each name that is overridden somewhere, by what."""
        kinds = {
            "branches": self.branch_overrides.values(),
            "subgroups": self.subgroup_overrides,
            "strategies": self.overrides,
        }
        return {name: kind for kind, groups in kinds.items() for group in groups for name in group}

    def states_in(self, name: str, place: str) -> list[int]:
        """A state, or the states of a group."""
        if name not in self.states and name not in self.state_groups:
            self.state(name, place, also=self.state_groups)
        return [self.states[name]] if name in self.states else self.state_groups[name]

    def state(self, name: str, place: str, also: Iterable[str] = ()) -> int:
        if name not in self.states:
            hint = suggestion(name, [*self.states, *also])
            if name in self.spec.state_groups:
                hint = " A group stands only in 'per_year', 'per_cycle' and occupancy()."
            raise InputError.at(place, f"{quoted(name)} is not one of the states.{hint}")
        return self.states[name]

    def parse(self, formula: float | str, place: str) -> Parsed:
        if formula not in self._parsed:
            self._parsed[formula] = parse(formula, place, self.limits)
        return self._parsed[formula]

    def count_terms(self, terms: int, place: str) -> None:
        self._terms += terms
        self.limits.require("max_formula_terms", self._terms, "terms in formulas", place)

    def _state_groups(self) -> Iterator[tuple[str, list[int]]]:
        for name, members in self.spec.state_groups.items():
            place, states = pointer("state_groups", name), set()
            if name in self.states:
                self.collector.error(place, f"{quoted(name)} is a state. Rename the group.")
            for index, member in enumerate(members):
                with self.collector.collecting():
                    states.add(self.state(member, place + pointer(index)))
            yield name, sorted(states, key=self.spec.states.__getitem__)

    def _shared_definitions(self) -> Iterator[Definition]:
        for name, parameter in sorted(self.spec.parameters.items()):
            yield _parameter(name, pointer("parameters", name), parameter)
        for name, trait in sorted(getattr(self.spec, "characteristics", {}).items()):
            yield Definition(name, pointer("characteristics", name), trait, varies=PATIENT)
        for name, curve in sorted(self.spec.curves.items()):
            yield Definition(name, pointer("curves", name), curve)
        for name, table in sorted(self.spec.tables.items()):
            yield Definition(name, pointer("tables", name), table)

    def _parameters(
        self, given: Mapping[str, float | str | FixedSpec], place: str, owner: str
    ) -> dict[str, Definition]:
        overrides = {}
        for name, value in sorted(given.items()):
            definition = _parameter(name, place + pointer(name), value, owner)
            shared = self.shared.get(name)
            is_parameter = shared and isinstance(shared.spec, FixedSpec | DistributionSpec)
            if self._is_free(definition, None if is_parameter else shared):
                overrides[name] = definition
        return overrides

    def _overrides(self, index: int) -> Mapping[str, Definition]:
        strategy, at = self.strategies[index], pointer("strategies", index, "parameters")
        overrides = self._parameters(strategy.parameters, at, strategy.name)
        for name, curve in sorted(strategy.curves.items()):
            place = pointer("strategies", index, "curves", name)
            definition = Definition(name, place, curve, strategy.name)
            holder = overrides.get(name) or self.shared.get(name)
            is_curve = holder and isinstance(holder.spec, CurveSpec)
            if self._is_free(definition, None if is_curve else holder):
                overrides[name] = definition
        return overrides

    def _is_free(self, definition: Definition, holder: Definition | None) -> bool:
        name = definition.name
        if name in self._reserved_words:
            reason = "is a reserved word. Choose another name"
        elif not NAME.fullmatch(name):
            reason = (
                "cannot be used in a formula. A name has letters, digits and underscores, "
                "and does not start with a digit, as in p_death"
            )
        elif holder:
            reason = f"is already defined at {holder.place}. Rename one of them"
        else:
            return True
        self.collector.error(definition.place, f"{quoted(name)} {reason}.")
        return False


def _parameter(
    name: str,
    place: str,
    given: float | str | FixedSpec | DistributionSpec,
    owner: str | None = None,
) -> Definition:
    if isinstance(given, float | str):
        return Definition(name, place, FixedSpec.model_construct(value=given), owner, place)
    return Definition(name, place, given, owner, place + "/value")
