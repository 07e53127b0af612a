"""What a scenario changes: the difference between the resolved model before it and after it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import Field

from qalyst_engine.compiler.inputs import Input
from qalyst_engine.editing.differences import Difference, differences
from qalyst_engine.formulas.formula import Formula, Written
from qalyst_engine.model.resolved.resolved_model import Owner, ResolvedModel
from qalyst_engine.model.schema.curve_specs import DerivedCurveSpec
from qalyst_engine.model.schema.fields import Length
from qalyst_engine.model.schema.model_specs import StrategySpec
from qalyst_engine.model.schema.parts import Part

_UNCOMPARED = ("description", "source", "label", "scenarios", "json_schema", "seed", "samples")


class Change(Difference):
    """An input that `values` sets has the place ["values", name]."""

    kept_by: list[str] = Field(default_factory=list)
    """The strategies, subgroups, branches or payoffs that give their own, and so keep it."""


class _Settled(dict[str, Any]):
    """The keys that a part of a model gives. Those that it leaves out read as their defaults."""

    def __init__(self, part: Part) -> None:
        super().__init__()
        self._defaults: dict[str, Any] = {}
        for name, field in sorted(type(part).model_fields.items(), key=lambda x: x[0] != "dist"):
            has_no_say = name == "time_unit" and isinstance(part, DerivedCurveSpec)
            if name not in _UNCOMPARED and not has_no_say:
                into = self if name in part.model_fields_set else self._defaults
                into[field.alias or name] = _settled(getattr(part, name))

    def get(self, key: str, default: Any = None, /) -> Any:
        return self[key] if key in self else self._defaults.get(key, default)


def _settled(value: Any) -> Any:
    if isinstance(value, Part):
        return _Settled(value)
    if isinstance(value, Length) and not isinstance(value.written, str):
        return _years(value.written)
    if isinstance(value, Written):
        number = value.number if isinstance(value, Formula) else None
        value = value.written if number is None else number
    if isinstance(value, Mapping):
        return {key: _settled(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_settled, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _years(years: float) -> str:
    return f"{years:.4g} year{'s' * (years != 1)}"


def _document(model: ResolvedModel) -> Mapping[str, Any]:
    document = _Settled(model.settings)
    document["strategies"] = [
        _Settled(StrategySpec(name=each)) if isinstance(each, str) else each
        for each in document["strategies"]
    ]
    if model.type.has_states:
        document["horizon"] = _years(float(model.timeline.horizon))
    return document


def changes(
    before: ResolvedModel,
    after: ResolvedModel,
    values: Mapping[str, float],
    inputs: Mapping[str, Input],
) -> list[Change]:
    """`after` has the patch, and `inputs` are those that the `values` then set."""
    found = [] if before is after else differences(*map(_document, (before, after))).differences
    for name, value in values.items():
        was = f"{inputs[name].base:.6g}" if name in inputs else None
        found.append(Difference(place=["values", name], before=was, after=f"{value:.6g}"))
    return [Change(**dict(each), kept_by=[*_keepers(after, each.place)]) for each in found]


def _keepers(model: ResolvedModel, place: Sequence[str]) -> Iterator[str]:
    section, key, *_ = *place, ""
    owners: list[Owner] = [*model.strategies, *model.subgroups]
    if section in ("parameters", "curves", "values"):
        name = key.partition(".")[0]
        yield from (x.owner for x in model.definitions() if x.name == name and x.owner)
    elif section in ("transitions", "survival"):
        yield from (each.name for each in owners if key in getattr(each.own, section))
    elif section == "initial":
        yield from (each.name for each in owners if each.own.initial)
        yield from (each.name for each in model.trees.branches() if each.start)
    elif section == "tree":
        roots = zip(model.strategies, model.trees.roots, strict=True)
        yield from (each.name for each, root in roots if root != model.trees.shared)
    elif section in ("discount", "counting"):
        rule = "discount_at" if key == "at" else section
        kinds = (key,) if key in ("costs", "effects") else ("costs", "effects")
        if key != "whole_years":
            yield from (x.name for x in model.payoffs if x.kind in kinds and rule in x.own_rules)
