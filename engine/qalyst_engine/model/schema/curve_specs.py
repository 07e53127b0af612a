"""The shape of a survival curve in a model document."""

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field
from typing_extensions import TypeAliasType

from qalyst_engine.curves.families import CURVES, PIECEWISE
from qalyst_engine.errors import pointer
from qalyst_engine.model.schema.fields import (
    Duration,
    Formula,
    Labelled,
    NumberOrFormula,
    by_dist,
    either,
    named_by_dist,
    plain_or_object,
    with_arguments,
)
from qalyst_engine.records import Spec

Clock = Literal["reset", "forward"]
INNER_KEYS = ("curve", "first", "then", "add_hazard", "min_hazard")


class CurveSpec(Labelled):
    """What any curve takes. The changes are applied in this order."""

    model_config = ConfigDict(defer_build=True)

    if TYPE_CHECKING:
        dist: str
    time_unit: Duration = Field(default_factory=lambda: Fraction(1))
    """The unit of the curve's own times and rates, such as '1 month'. Default: a year."""
    cured: Formula = 0.0
    """The share who never have the event."""
    hazard_ratio: Formula = 1.0
    add_hazard: "CurveOrName | None" = None
    """A curve whose hazard is added."""
    min_hazard: "CurveOrName | None" = None
    """A curve whose hazard is the least that this one has in each cycle."""
    clock: Clock | None = None
    """In an individual-level model, overrides the model's clock for this curve."""

    def formulas(self, place: str, *keys: str) -> Iterator[tuple[float | str, str]]:
        """The formulas under these keys, with their places."""
        for key in keys:
            if isinstance(value := getattr(self, key), list):
                yield from ((each, place + pointer(key, i)) for i, each in enumerate(value))
            else:
                yield value, place + pointer(key)

    @property
    def argument_keys(self) -> tuple[str, ...]:
        """The keys of the formulas that give the curve its shape."""
        return CURVES[self.dist].arguments if self.dist in CURVES else _ARGUMENTS[self.dist]


class SplineSpec(CurveSpec):
    dist: Literal["spline"]
    scale: Literal["hazard", "odds", "normal"]
    """Say what the spline models, as in flexsurv: 'hazard', 'odds' or 'normal'."""
    knots: Annotated[list[Formula], Field(min_length=2)]
    """List the knots as log times, with both boundary knots."""
    gamma: list[Formula]
    """List the coefficients, as many as there are knots."""


class KaplanMeierSpec(CurveSpec):
    dist: Literal["kaplan_meier"]
    times: Annotated[list[NumberOrFormula], Field(min_length=1)]
    """List the times at which survival steps, in order."""
    survival: list[NumberOrFormula]
    """List the survival from each time on."""


class LifeTableSpec(CurveSpec):
    dist: Literal["life_table"]
    table: str
    """Name a step table of yearly rates by age, or a column of one, such as 'life.male'."""
    age: Formula
    """Give the age at the curve's time 0."""


class FormulaCurveSpec(CurveSpec):
    dist: Literal["formula"]
    survival: Formula
    """Give survival as a formula of t, which starts at 1 and never rises."""


class JoinSpec(CurveSpec):
    dist: Literal["join"]
    first: "CurveOrName"
    """Give the curve up to the join, or its name."""
    then: "CurveOrName"
    """Give the curve whose hazard holds after the join, or its name."""
    at: Formula
    """Give the time of the join."""
    restart: bool = False
    """Whether the second curve's time starts at the join."""


class DerivedCurveSpec(CurveSpec):
    """Another curve, changed."""

    dist: ClassVar[str] = "curve"  # type: ignore[misc]
    curve: "CurveOrName"
    """Give a curve, or its name."""


class CurveRateSpec(DerivedCurveSpec):
    """A curve's mean hazard over the cycle."""

    clock: Clock
    """Say whether the curve reads model time ('forward') or time in the state ('reset')."""


_ARGUMENTS = {
    "spline": ("knots", "gamma"),
    "kaplan_meier": ("times", "survival"),
    "life_table": ("age",),
    "formula": ("survival",),
    "join": ("at",),
    "curve": (),
}
_CURVES: dict[str, type[Spec]] = {
    **{
        dist: with_arguments(
            CurveSpec,
            dist,
            dict.fromkeys(family.arguments, (list[Formula] if dist == PIECEWISE else Formula, ...)),
        )
        for dist, family in CURVES.items()
    },
    "spline": SplineSpec,
    "kaplan_meier": KaplanMeierSpec,
    "life_table": LifeTableSpec,
    "formula": FormulaCurveSpec,
    "join": JoinSpec,
}


def _branch(value: Any) -> str:
    derived = isinstance(value, dict) and "curve" in value and "dist" not in value
    return "derived" if derived else named_by_dist(_CURVES, value)


if TYPE_CHECKING:
    AnyCurve = CurveSpec
    CurveOrName = str | CurveSpec
    Rate = Formula | CurveRateSpec
else:
    AnyCurve = TypeAliasType(
        "AnyCurve", either(_branch, {"derived": DerivedCurveSpec, **by_dist(_CURVES)})
    )
    CurveOrName = plain_or_object(str, AnyCurve)
    Rate = plain_or_object(Formula, CurveRateSpec)
