"""The names that a model defines, and which of them a part of the model reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.formula import RESERVED, Formula
from qalyst_engine.formulas.functions import FUNCTIONS
from qalyst_engine.formulas.graph import SAMPLE
from qalyst_engine.formulas.parser import NAME
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.movement import MemberRow
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.fields import ColumnName, CurveName
from qalyst_engine.model.schema.parameter_specs import DistributionSpec, FixedSpec, TableSpec
from qalyst_engine.model.schema.parts import Part

Defined = FixedSpec | DistributionSpec | CurveSpec | TableSpec


@dataclass(frozen=True, eq=False)
class Definition:
    name: str
    place: str
    spec: Defined
    owner: str | None = None
    """The strategy, subgroup or branch that sets it; None for the model's own."""
    varies: int = SAMPLE
    """For a distribution, what each draw belongs to."""
    inherited: "Definition | None" = None
    """What its own name means in its formula, where a branch builds on an earlier value."""

    @property
    def input_name(self) -> str:
        return self.name if self.owner is None else f"{self.name}[{self.owner}]"

    @property
    def members(self) -> list[str] | None:
        """In the order in which they were written."""
        return getattr(self.spec, "members", None)

    @property
    def formula(self) -> Formula | None:
        """That of a parameter with no distribution."""
        return self.spec.value if isinstance(self.spec, FixedSpec) else None

    @property
    def is_called(self) -> bool:
        """Formulas call a curve or a table, as they do a function."""
        return isinstance(self.spec, CurveSpec | TableSpec)


def define(
    given: Mapping[str, Formula | Defined],
    into: dict[str, Definition],
    collector: ProblemCollector,
    owner: str | None = None,
    shared: Mapping[str, Definition] = {},
    varies: int = SAMPLE,
) -> dict[str, Definition]:
    """Adds each name that is free, or that overrides one of its own kind in `shared`."""
    for name, value in given.items():
        spec = FixedSpec.model_construct(value=value) if isinstance(value, Formula) else value
        definition, holder = Definition(name, value.place, spec, owner, varies), into.get(name)
        if not holder and name in shared and _kind(shared[name].spec) != _kind(spec):
            holder = shared[name]
        if name in RESERVED:
            reason = "is a reserved word. Choose another name"
        elif not NAME.fullmatch(name):
            reason = (
                "cannot be used in a formula. A name has letters, digits and underscores, "
                "and does not start with a digit, as in p_death"
            )
        elif holder:
            reason = f"is already defined at {holder.place}. Rename one of them"
        else:
            into[name] = definition
            continue
        collector.error(definition.place, f"{quoted(name)} {reason}.", "bad_name", name)
    return into


def _kind(spec: Defined) -> tuple[bool, bool]:
    return isinstance(spec, CurveSpec), isinstance(spec, TableSpec)


def names_read(part: Any, shared: Mapping[str, Definition]) -> Iterator[str]:
    """The names that the formulas and curves in any part of a resolved model read directly."""
    if isinstance(part, Formula):
        for term in part.terms if isinstance(part.written, str) else ():
            is_called = term.kind == "call" and (
                # A parameter may be called `exp`, and exp(1) does not read it.
                term.text not in FUNCTIONS or term.text not in shared or shared[term.text].is_called
            )
            if is_called or (term.kind == "name" and term.text != part.local):
                yield term.text
    elif isinstance(part, CurveName | ColumnName):
        yield part.written if isinstance(part, CurveName) else part.table
    elif isinstance(part, MemberRow):
        yield part.parameter
    elif isinstance(part, Part) or is_dataclass(part):
        yield from names_read(vars(part), shared)
    elif isinstance(part, Mapping | list | tuple):
        for member in part.values() if isinstance(part, Mapping) else part:
            if not isinstance(member, str | float | None):
                yield from names_read(member, shared)
