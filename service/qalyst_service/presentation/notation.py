"""Parts of a model, written out for a reader. Numbers and formulas stay exact."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from qalyst_engine.formulas.formula import Written
from qalyst_engine.model.schema.curve_specs import CurveOrName, CurveSpec
from qalyst_engine.model.schema.parts import Part
from qalyst_engine.model.schema.slots import Slot
from qalyst_engine.model_types.registry import model_slot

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
_SUBJECTS = {
    "discount": "discount rate",
    "cycles": "number of cycles",
    "parameters": "parameter",
    "curves": "curve",
    "tables": "table",
    "strategies": "strategy",
    "subgroups": "subgroup",
    "costs": "cost",
    "effects": "effect",
    "measures": "measure",
    "wtp": "threshold",
}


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


def arguments(spec: CurveSpec | Mapping[str, Any], *skipped: str) -> str:
    """The keys of a curve or a distribution, such as `shape = 1.5; scale = 6.8`."""
    return "; ".join(
        f"{key} = {curve(value) if _is_curve(value) else as_written(value)}"
        for key, value in _plain(spec).items()
        if key not in ("dist", *_NOTES, *skipped) and value is not None
    )


def family(curve: CurveSpec | Mapping[str, Any]) -> str:
    spec = _plain(curve)
    if "dist" not in spec:
        return f"The curve {as_written(spec.get('curve'))}"
    return _FAMILIES.get(spec["dist"]) or str(spec["dist"]).replace("_", " ").capitalize()


def curve(given: CurveOrName | Mapping[str, Any]) -> str:
    """A curve's name, or its family and arguments."""
    if isinstance(spec := _plain(given), str):
        return spec
    if "dist" not in spec and _is_curve(spec.get("curve")):
        return f"{curve(spec['curve'])}, with {arguments(spec, 'curve')}"
    own = arguments(spec, "curve")
    return family(spec) + f" ({own})" * bool(own)


def _is_curve(value: Any) -> bool:
    if isinstance(value, Mapping):  # In a patch, a number under 'dist' is a Dirichlet's member.
        return any(isinstance(value.get(key), str | Mapping) for key in ("dist", "curve"))
    return isinstance(value, CurveSpec)


def changes(
    patch: Mapping[str, Any] | None, values: Mapping[str, float], labels: Mapping[str, str]
) -> str | None:
    """What a scenario changes, such as `discount rate for costs = 0.015; Price = 900`."""
    changed = [*_patched(patch or {}, model_slot(), (), labels)]
    changed += [f"{labels.get(name, name)} = {value:.6g}" for name, value in values.items()]
    return "; ".join(changed) or None


def _patched(
    patch: Any, slot: Slot, path: tuple[str, ...], labels: Mapping[str, str]
) -> Iterator[str]:
    entries = list(slot.entries(patch)) if isinstance(patch, Mapping) else []
    # A distribution or a curve is shown whole. A state or a parameter may be called dist too.
    is_whole = any(
        x.key == "dist" and not x.key_holds and isinstance(x.value, str) for x in entries
    )
    if isinstance(patch, Mapping) and not is_whole:
        for each in entries:
            yield from _patched(each.value, each.slot, (*path, each.key), labels)
        return
    first, *rest = path
    if first == "parameters" and rest and rest[0] in labels:
        first = labels[rest.pop(0)]
    elif first in _SUBJECTS and first.endswith("s") and rest:
        first = f"{_SUBJECTS[first]} {rest.pop(0)}"
    else:
        first = _SUBJECTS.get(first, first.replace("_", " "))
    joint = " for " if path[0] == "discount" and rest[:1] in (["costs"], ["effects"]) else ": "
    place = joint.join([first, ", ".join(rest)]) if rest else first
    if patch is None:
        yield f"{place} removed"
    else:
        yield f"{place} = {curve(patch) if _is_curve(patch) else as_written(patch)}"
