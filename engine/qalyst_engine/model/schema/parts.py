"""The objects of a model document, and how each learns its place."""

from dataclasses import replace
from typing import Any

from pydantic import ConfigDict, PrivateAttr

from qalyst_engine.errors import pointer
from qalyst_engine.formulas import formula
from qalyst_engine.formulas.formula import Written
from qalyst_engine.limits import Limits
from qalyst_engine.model.document import ReadOnlyDict, ReadOnlyList
from qalyst_engine.model.schema.fields import Name, Text
from qalyst_engine.records import Spec


class Part(Spec):
    """An object in a model document."""

    model_config = ConfigDict(validate_default=True)
    _place: str = PrivateAttr("")

    @property
    def place(self) -> str:
        """Its JSON Pointer, once `located` has been there."""
        return self._place


def located(value: Any, place: str, limits: Limits) -> Any:
    """A copy that cannot be edited, in which each part and each formula knows its place."""
    if isinstance(value, formula.Formula):
        return formula.Formula(value.written, place, limits, value.local)
    if isinstance(value, Written):
        return replace(value, place=place)
    if isinstance(value, Part):
        part, fields = value.model_copy(), type(value).model_fields
        part._place = place
        for name, member in vars(value).items():
            if not isinstance(member, str | float | int | None):
                key = fields[name].alias or name
                vars(part)[name] = located(member, f"{place}/{key}", limits)
        return part
    if isinstance(value, dict):
        return ReadOnlyDict({k: located(x, place + pointer(k), limits) for k, x in value.items()})
    if isinstance(value, list | tuple):
        items = (
            x if isinstance(x, float) else located(x, f"{place}/{index}", limits)
            for index, x in enumerate(value)
        )
        return tuple(items) if isinstance(value, tuple) else ReadOnlyList(items)
    return value


class Documented(Part):
    description: Text | None = None
    source: Text | None = None


class Labelled(Documented):
    label: Name | None = None
    """What plots, sentences and tables show in place of the name."""
