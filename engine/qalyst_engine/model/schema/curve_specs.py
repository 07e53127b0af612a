"""The shape of a survival curve in a model document."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from qalyst_engine.curves.families import CURVES, PIECEWISE
from qalyst_engine.model.schema.fields import (
    ONE,
    ZERO,
    CurveName,
    Duration,
    Formula,
    FormulaOfT,
    ListedFormula,
    NamedColumn,
    NamedCurve,
    by_dist,
    either,
    named_by_dist,
    plain_or_object,
    with_arguments,
)
from qalyst_engine.model.schema.parts import Labelled
from qalyst_engine.records import Spec

Clock = Literal["reset", "forward"]
INNER_KEYS = ("curve", "first", "then", "add_hazard", "min_hazard")


class CurveSpec(Labelled):
    """What any curve takes. The changes are applied in this order."""

    if TYPE_CHECKING:
        dist: str
    time_unit: Duration = ONE
    """The unit of the curve's own times and rates, such as '1 month'. Default: a year."""
    cured: Formula = ZERO
    """The share who never have the event."""
    hazard_ratio: Formula = ONE
    add_hazard: "CurveOrName | None" = None
    """A curve whose hazard is added."""
    min_hazard: "CurveOrName | None" = None
    """A curve whose hazard is the least that this one has in each cycle."""
    clock: Clock | None = None
    """In an individual-level model, overrides the model's clock for this curve."""

    @property
    def arguments(self) -> list[Formula]:
        """The formulas that give the curve its shape, with lists spread out."""
        keys = CURVES[self.dist].arguments if self.dist in CURVES else _ARGUMENTS[self.dist]
        given = (getattr(self, key) for key in keys)
        return [each for value in given for each in (value if isinstance(value, list) else [value])]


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
    times: Annotated[list[ListedFormula], Field(min_length=1)]
    """List the times at which survival steps, in order."""
    survival: list[ListedFormula]
    """List the survival from each time on."""


class LifeTableSpec(CurveSpec):
    dist: Literal["life_table"]
    table: NamedColumn
    """Name a step table of yearly rates by age, or a column of one, such as 'life.male'."""
    age: Formula
    """Give the age at the curve's time 0."""


class FormulaCurveSpec(CurveSpec):
    dist: Literal["formula"]
    survival: FormulaOfT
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
CURVE_SPECS: dict[str, type[Spec]] = {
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
    return "derived" if derived else named_by_dist(CURVE_SPECS, value)


if TYPE_CHECKING:
    AnyCurve = CurveSpec
    CurveOrName = CurveName | CurveSpec
    Rate = Formula | CurveRateSpec
else:
    AnyCurve = TypeAliasType(
        "AnyCurve", either(_branch, {"derived": DerivedCurveSpec, **by_dist(CURVE_SPECS)})
    )
    CurveOrName = plain_or_object(NamedCurve, AnyCurve)
    Rate = plain_or_object(Formula, CurveRateSpec)
