"""The shape of a model's parameters, tables and correlations."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from qalyst_engine.distributions.scalars import FAMILIES
from qalyst_engine.model.schema.fields import (
    ZERO,
    Formula,
    ListedFormula,
    NewMember,
    NotTruthValue,
    Number,
    by_dist,
    either,
    named_by_dist,
    plain_or_object,
    with_arguments,
)
from qalyst_engine.model.schema.marks import Holds
from qalyst_engine.model.schema.parts import Labelled, Part
from qalyst_engine.records import Spec

Pair = tuple[Formula, Formula]
Draws = Annotated[list[Number], Field(min_length=1)]


class FixedSpec(Labelled):
    value: Formula
    """Give a number or a formula."""
    range: Pair | None = None
    """[low, high], for one-way sensitivity analysis."""


class SampledSpec(Labelled):
    base: Formula | None = None
    """The base-case value. Default: the stated median, else the mean."""
    range: Pair | None = None
    """[low, high], for one-way sensitivity analysis. Default: the 95% interval."""


class ScalarSpec(SampledSpec):
    dist: str
    truncate: tuple[Formula | None, Formula | None] | None = None
    """[low, high]; either may be null. It conditions the distribution, and does not clip it."""

    @property
    def arguments(self) -> dict[str, Formula | Pair]:
        """Those that are given, by key."""
        keys = dict.fromkeys([*(key for way in FAMILIES[self.dist] for key in way), "level"])
        return {key: value for key in keys if (value := getattr(self, key, None)) is not None}


class DrawsSpec(SampledSpec):
    dist: Literal["draws"]
    values: Draws | None = None
    """Draws made elsewhere, one for each sample."""
    columns: Annotated[dict[NewMember, Draws], Field(min_length=1)] | None = None
    """In place of 'values', the draws of several members, as {member: values}."""
    bases: dict[Annotated[str, Holds("member")], Number] | None = None
    """With 'columns', base-case values, as {member: value}. Default: each column's mean."""

    @property
    def members(self) -> list[str] | None:
        return list(self.columns) if self.columns else None


class DirichletSpec(Labelled):
    dist: Literal["dirichlet"]
    alpha: dict[NewMember, Formula]
    """The count for each member, as {member: count}."""
    prior: Formula = ZERO
    """Added to each count."""

    @property
    def members(self) -> list[str]:
        return list(self.alpha)


class MvnormalSpec(Labelled):
    dist: Literal["mvnormal"]
    names: Annotated[list[NewMember], Field(min_length=1)]
    """The members' names, in the order of 'mean' and 'cov'."""
    mean: list[Formula]
    """A list with each member's mean."""
    cov: list[list[Formula]]
    """The covariance matrix, as a list of rows."""

    @property
    def members(self) -> list[str]:
        return list(self.names)


_LEVEL = Field(None, description="The confidence level of 'ci'. Default: 0.95.")
_SCALARS = {
    dist: with_arguments(
        ScalarSpec,
        dist,
        {key: ((Pair if key == "ci" else Formula) | None, None) for way in ways for key in way}
        | ({"level": (Formula | None, _LEVEL)} if any("ci" in way for way in ways) else {}),
    )
    for dist, ways in FAMILIES.items()
}
_DISTRIBUTIONS: dict[str, type[Spec]] = {
    **_SCALARS,
    "draws": DrawsSpec,
    "dirichlet": DirichletSpec,
    "mvnormal": MvnormalSpec,
}


def _parameter_branch(value: Any) -> str:
    if not isinstance(value, dict):
        return "formula"
    is_fixed = "dist" not in value and value.keys() & {"value", "range"}
    return "fixed" if is_fixed else named_by_dist(_DISTRIBUTIONS, value)


DistributionSpec = ScalarSpec | DrawsSpec | DirichletSpec | MvnormalSpec
if TYPE_CHECKING:
    Distribution = DistributionSpec
    Parameter = Formula | FixedSpec | DistributionSpec
    Override = Formula | FixedSpec
else:
    Distribution = either(lambda v: named_by_dist(_DISTRIBUTIONS, v), by_dist(_DISTRIBUTIONS))
    Parameter = either(
        _parameter_branch, {"formula": Formula, "fixed": FixedSpec, **by_dist(_DISTRIBUTIONS)}
    )
    Override = plain_or_object(Formula, FixedSpec)


class TableSpec(Labelled):
    keys: Annotated[list[Number], Field(min_length=1)]
    """A list of rising numbers."""
    values: list[ListedFormula] | None = None
    """A list with one number or formula for each key."""
    columns: Annotated[dict[NewMember, list[ListedFormula]], Field(min_length=1)] | None = None
    """In place of 'values', several lists by name. Call one as in life.male(age)."""
    method: Literal["step", "linear"] = "step"

    @property
    def by_column(self) -> Mapping[str | None, Sequence[Formula]]:
        """A table with `values` has the one column None."""
        return {None: self.values or []} if self.columns is None else dict(self.columns.items())


_Correlated = Annotated[str, Holds("parameter", takes=2)]


class CorrelationSpec(Part):
    between: tuple[_Correlated, _Correlated]
    """The names of two parameters with scalar distributions."""
    rho: Annotated[float, Field(ge=-1, le=1), NotTruthValue]
    """Spearman's rank correlation."""
