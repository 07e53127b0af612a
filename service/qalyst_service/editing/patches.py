"""Lets a scenario be edited as a whole model: the model that it makes, and the patch back."""

from typing import Any

from pydantic import Field

from qalyst_engine.editing.patching import named_lists, patch_between, patched
from qalyst_engine.errors import InputError
from qalyst_engine.model.schema.slots import by_name
from qalyst_engine.records import Record, Spec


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
    patch = (edit.patch or {}) if edit.changed is None else patch_between(model, edit.changed)
    for key in named_lists(patch):
        if isinstance(patch.get(key), dict) and by_name(model.get(key, [])) is None:
            raise InputError.at(
                f"/model/{key}", f"First give each of the {key} its own name.", "repeated"
            )
    return ScenarioForms(patch=patch, changed=patched(model, patch))
