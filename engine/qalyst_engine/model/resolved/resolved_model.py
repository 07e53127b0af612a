"""The resolved model: what the engine, the workbook, the report and the editor all read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.resolved.branches import WrittenTrees
from qalyst_engine.model.resolved.declaration import Declaration
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.movement import Movement, Start
from qalyst_engine.model.resolved.states import States
from qalyst_engine.model.resolved.timeline import ResolvedPayoff, Timeline
from qalyst_engine.model.schema.model_specs import SettingsSpec

LEAST_BASE_CASE_PATIENTS = 20_000

Sets = frozenset[tuple[str, tuple[Definition | None, ...]]]
"""Each name that a path through a tree has set, with the definitions that build on each other,
earliest first. None stands for the value that the name has before the tree.
"""


@dataclass(frozen=True, eq=False)
class Owner:
    """A strategy or a subgroup, which may have values and a starting row of its own."""

    name: str
    place: str
    description: str | None
    source: str | None
    definitions: Mapping[str, Definition]
    own: Movement


@dataclass(frozen=True, eq=False)
class Strategy(Owner):
    movement: Movement
    """The model's, with its `own` applied."""


@dataclass(frozen=True, eq=False)
class Subgroup(Owner):
    weight: Formula


@dataclass(frozen=True, kw_only=True, eq=False)
class ResolvedModel:
    """Names and lists keep the order in which they were written."""

    type: Declaration
    settings: SettingsSpec
    """The type's own folder may narrow this to its spec, to read the keys that only it has."""
    states: States
    timeline: Timeline
    movement: Movement
    patients: int
    """In each sample; 0 if the type follows none."""
    shared: Mapping[str, Definition]
    """The names that the model itself defines."""
    strategies: tuple[Strategy, ...]
    subgroups: tuple[Subgroup, ...]
    trees: WrittenTrees
    payoffs: tuple[ResolvedPayoff, ...]
    """The costs, then the effects, then the measures."""

    @property
    def base_case_patients(self) -> int:
        return max(self.patients, LEAST_BASE_CASE_PATIENTS)

    def definitions(self) -> Iterator[Definition]:
        """The model's own, and all that override them."""
        yield from self.shared.values()
        for owner in (*self.strategies, *self.subgroups):
            yield from owner.definitions.values()
        for branch in self.trees.branches():
            yield from branch.definitions.values()

    @cached_property
    def setters(self) -> dict[str, str]:
        """For each name that is overridden somewhere, by what."""
        branches = {name: "branches" for x in self.trees.branches() for name in x.definitions}
        subgroups = {name: "subgroups" for x in self.subgroups for name in x.definitions}
        strategies = {name: "strategies" for x in self.strategies for name in x.definitions}
        return branches | subgroups | strategies

    def overrides(
        self, strategy: int | None, subgroup: int | None, sets: Sets = frozenset()
    ) -> dict[str, Definition]:
        """What replaces the model's own names for some people, after a path through the tree."""
        found = {
            **({} if subgroup is None else self.subgroups[subgroup].definitions),
            **({} if strategy is None else self.strategies[strategy].definitions),
        }
        for name, chain in sets:
            latest = None
            for each in chain:
                if each is None:
                    latest = found.get(name) or self.shared.get(name)
                else:
                    latest = replace(each, inherited=latest) if latest else each
            assert latest is not None
            found[name] = latest
        return found

    def start(self, strategy: int, subgroup: int | None) -> Start | None:
        """Where these people start, unless their path through the tree says otherwise."""
        own = None if subgroup is None else self.subgroups[subgroup].own.initial
        return own or self.strategies[strategy].movement.initial
