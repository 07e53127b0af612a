"""Parts of a model, written out for a reader. Numbers and formulas stay exact."""

from collections.abc import Mapping
from typing import Any, Protocol

from qalyst_engine.formulas.formula import Written
from qalyst_engine.model.schema.curve_specs import CurveOrName, CurveSpec, DerivedCurveSpec
from qalyst_engine.model.schema.parts import Part

_NOTES = ("label", "description", "source")
_FAMILIES = {
    "weibull": "Weibull",
    "weibull_ph": "Weibull, proportional-hazards form",
    "gompertz": "Gompertz",
    "lognormal": "Log-normal",
    "loglogistic": "Log-logistic",
    "gengamma": "Generalised gamma",
    "spline": "Royston–Parmar spline",
    "kaplan_meier": "Kaplan–Meier",
    "fixed": "Fixed time",
    "join": "Two curves joined",
}
"""Those that are not just their `dist` with a capital."""


class Described(Protocol):
    @property
    def description(self) -> str | None: ...

    @property
    def source(self) -> str | None: ...


def _plain(value: Any) -> Any:
    """A formula's text, or a part's given keys. A curve's own arguments come before its changes."""
    if isinstance(value, Part):
        given = [(key, member) for key, member in value if key in value.model_fields_set]
        return dict(sorted(given, key=lambda item: item[0] in CurveSpec.model_fields))
    return value.written if isinstance(value, Written) else value


def as_written(value: Any) -> str:
    """Any part of a model, with no quotes and no rounding."""
    value = _plain(value)
    if isinstance(value, Mapping):
        return "{" + "; ".join(f"{key}: {as_written(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_written, value)) + "]"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value).removesuffix(".0" * isinstance(value, float))


def pairs(value: Any) -> str | None:
    """Such as `Well = 0.9; Ill = 0.1`; None if nothing is given."""
    if isinstance(value := _plain(value), Mapping):
        return "; ".join(f"{key} = {as_written(part)}" for key, part in value.items()) or None
    return None if value is None else as_written(value)


def notes(part: Described) -> str | None:
    """Its description, and its source in brackets."""
    return " ".join(filter(None, [part.description, part.source and f"({part.source})"])) or None


def arguments(spec: CurveSpec, *skipped: str) -> str:
    """A curve's keys, such as `shape = 1.5; scale = 6.8`."""
    return "; ".join(
        f"{key} = {curve(value) if isinstance(value, CurveSpec) else as_written(value)}"
        for key, value in _plain(spec).items()
        if key not in ("dist", *_NOTES, *skipped) and value is not None
    )


def family(spec: CurveSpec) -> str:
    if isinstance(spec, DerivedCurveSpec):
        return f"The curve {as_written(spec.curve)}"
    return _FAMILIES.get(spec.dist) or spec.dist.replace("_", " ").capitalize()


def curve(given: CurveOrName) -> str:
    """A curve's name, or its family and arguments."""
    if not isinstance(given, CurveSpec):
        return given.written
    own = arguments(given, "curve")
    if isinstance(given, DerivedCurveSpec) and isinstance(given.curve, CurveSpec):
        return f"{curve(given.curve)}, with {own}"
    return family(given) + f" ({own})" * bool(own)
