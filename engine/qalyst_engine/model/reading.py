"""From parsed JSON to a model spec, setting faulty parts aside so that the rest is checked too."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.json_input import Path, SchemaProblem, check_spec
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.hints import reworded
from qalyst_engine.model.schema.marks import ByName, Holds
from qalyst_engine.model.schema.model_specs import ModelSpec
from qalyst_engine.model.schema.parts import located
from qalyst_engine.model.schema.slots import Slot, fields_of

_ROW_SECTIONS = ("transitions", "survival")
_ESSENTIAL = ("states", "strategies", "subgroups", "subtrees")
_UNREADABLE = "?"
"""Stands in for an unreadable formula. It and the formulas that read it fail with no new error."""
_STAND_INS: dict[str | int, Any] = {
    "weight": _UNREADABLE,
    "p": _UNREADABLE,
    "counting": "start",
    "clock": "reset",
    "cycles": 2,
    "initial": {},
    "transitions": {},
    "survival": {},
}


def type_of_document(data: Any) -> Any:
    return data.get("type", "markov") if isinstance(data, dict) else None


def read_model_spec(
    data: Any, specs: Mapping[str, type[ModelSpec]], collector: ProblemCollector, limits: Limits
) -> ModelSpec:
    """With errors in `collector`, the spec is fit only for finding more of them."""
    if not isinstance(data, dict):
        raise InputError.at(
            "",
            "A model is a JSON object, {…}. Start from a shipped example.",
            "wrong_type",
            "object",
        )
    kind = type_of_document(data)
    if not isinstance(kind, str) or kind not in specs:
        hint = suggestion(str(kind), specs)
        raise InputError.at(
            "/type",
            f"{quoted(str(kind))} is not a type of model.{hint}",
            "unknown_choice",
            str(kind),
        )
    for key in ("states", "strategies", "subgroups", "parameters"):
        if isinstance(data.get(key), list | dict):
            limits.require(f"max_{key}", len(data[key]), key, pointer(key))
    while isinstance(checked := check_spec(specs[kind], data), list):
        problems = reworded(checked, kind, specs)
        collector.add(*(problem.with_pointer for problem in problems))
        mended = copy.deepcopy(data)
        if (
            not all(_set_aside(mended, specs[kind], problem, collector) for problem in problems)
            or mended == data
        ):
            raise InputError(*collector.errors)
        data = mended
    spec: ModelSpec = located(checked, "", limits)
    return spec


def _set_aside(
    data: dict[str, Any], spec: type[ModelSpec], problem: SchemaProblem, collector: ProblemCollector
) -> bool:
    """Correct or remove what a problem points at. False if the model is nothing without it."""
    path = problem.path
    if collector.is_set_aside(pointer(*path)):
        return True
    if problem.code == "unknown_key":
        parent = _holder(data, path)
        value = parent.pop(path[-1], None)
        if problem.meant:
            parent.setdefault(problem.meant, value)
            collector.respelt[pointer(*path[:-1], problem.meant)] = pointer(*path)
        return True
    # The sections of a strategy or a subgroup are treated like the model's.
    depth = 2 if path[0] in ("strategies", "subgroups") and path[2:3] not in ((), ("name",)) else 0
    section, has_entry = path[depth], len(path) > depth + 1
    slot = fields_of(spec).get(str(section), Slot())
    defines_names = slot.member({}, "")[0] == Holds("parameter", defines=True)
    lists_payoffs = slot.mark(ByName) == ByName("payoff")
    stand_in: Any
    if section == "tree" or (section == "subtrees" and has_entry):
        path, stand_in = _part_of_tree(path, depth + (section == "subtrees") + 1, collector)
    elif has_entry and section == "state_groups":
        path, stand_in = path[:2], [_UNREADABLE]
    elif has_entry and (defines_names or lists_payoffs or section in _ROW_SECTIONS):
        path = path[: depth + 2]
        stand_in = {"name": pointer(*path)} if lists_payoffs else None
        if defines_names:
            collector.unreadable_names.add(str(path[-1]))
    elif defines_names or section in _ESSENTIAL:
        return False
    else:
        path, stand_in = path[: depth + 1], _STAND_INS.get(section)
    collector.set_aside.add(pointer(*path))
    if stand_in is None:
        _holder(data, path).pop(path[-1], None)
    else:
        _holder(data, path)[path[-1]] = stand_in
    return True


def _part_of_tree(path: Path, depth: int, collector: ProblemCollector) -> tuple[Path, Any]:
    """The smallest part to set aside, and what takes its place. `path[:depth]` is a node."""
    while path[depth + 1 : depth + 2] == ("then",):
        depth += 2
    name, key, entry, *_ = (*path[depth:], None, None, None)
    if name is None:
        return path, {_UNREADABLE: {"p": _UNREADABLE}}
    if key is None:
        return path, {"p": _UNREADABLE}
    if key == "set" and entry is not None:
        collector.unreadable_names.add(str(entry))
    whole = depth + (3 if key in ("set", "pay") else 2)
    return path[:whole], _STAND_INS.get(key)


def _holder(data: Any, path: Path) -> Any:
    for step in path[:-1]:
        data = data[step]
    return data


def require_distinct(
    names: Sequence[str], place: str, noun: str, collector: ProblemCollector
) -> None:
    seen = set()
    for index, name in enumerate(names):
        if (visible := " ".join(name.split())) in seen:
            message = f"There is already a {noun} named {quoted(visible)}. Give each its own name."
            collector.error(place + pointer(index), message, "repeated", visible)
        seen.add(visible)
