"""Lets a scenario be edited as a whole model: the model that it makes, and the patch back."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from qalyst_engine.errors import InputError
from qalyst_engine.model.patching import patched
from qalyst_engine.records import Record, Spec

NAMED_LISTS = ("strategies", "subgroups", "costs", "effects", "measures")


class ScenarioEdit(Spec):
    model: dict[str, Any]
    patch: dict[str, Any] | None = None
    """A scenario's patch, to get the model that it makes."""
    changed: dict[str, Any] | None = None
    """Or that model, to get its patch."""


class ScenarioForms(Record):
    patch: dict[str, Any]
    changed: dict[str, Any] = Field(description="The patched model, without its scenarios.")


def scenario_forms(edit: ScenarioEdit) -> ScenarioForms:
    model = {key: value for key, value in edit.model.items() if key != "scenarios"}
    if edit.changed is None:
        patch = edit.patch or {}
    else:
        patch = _patch(model, edit.changed)
        for key in patch.keys() & NAMED_LISTS:
            patch[key] = _by_name_if_possible(model.get(key), edit.changed.get(key))
    for key in NAMED_LISTS:
        if isinstance(patch.get(key), dict) and by_name(model.get(key, [])) is None:
            raise InputError.at(f"/model/{key}", f"First give each of the {key} its own name.")
    return ScenarioForms(patch=patch, changed=patched(model, patch))


def by_name(items: Any) -> dict[str, Any] | None:
    """None unless it is a list of things with distinct names."""
    if not isinstance(items, list | tuple):
        return None
    whole = [item if isinstance(item, Mapping) else {"name": item} for item in items]
    named = {item["name"]: item for item in whole if isinstance(item.get("name"), str)}
    return named if len(named) == len(items) else None


def _patch(old: Any, new: Any) -> Any:
    """As little as will do, so that later changes to the model reach the scenario too."""
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    patch = {key: _patch(old.get(key), new.get(key)) for key in keys}
    # Naming another distribution or curve replaces the object whole.
    return (
        new if isinstance(patch.get("dist") or patch.get("curve"), str) and "dist" in old else patch
    )


def _by_name_if_possible(old: Any, new: Any) -> Any:
    before, after = by_name(old), by_name(new)
    if before is None or after is None:
        return new
    keeps_order = [name for name in {**before, **after} if name in after] == list(after)
    return _patch(before, after) if keeps_order else new
