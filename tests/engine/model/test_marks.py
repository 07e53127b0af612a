"""Renaming, removal and patching follow the schema's marks, so no text may lack one."""

from typing import Annotated, Any, get_args, get_origin

import pytest

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.schema.fields import State
from qalyst_engine.model.schema.marks import Holds, Patch
from qalyst_engine.model.schema.parts import Written
from qalyst_engine.model.schema.slots import Slot, fields_of, is_spec
from qalyst_engine.model_types.registry import model_slot
from qalyst_engine.records import Spec


def unmarked(slot, place, seen):
    """The places that can hold text, and do not say what it means."""
    kind = slot.kind
    if slot.mark(Holds) or slot.mark(Patch) or (key := (kind, slot.marks)) in seen:
        return
    if kind in (str, Any) or (isinstance(kind, type) and issubclass(kind, Written | Formula)):
        yield place
        return
    seen.append(key)
    inner = [(each, place) for each in slot.branches]
    if is_spec(kind):
        inner = [(each, f"{kind.__name__}.{key}") for key, each in fields_of(kind).items()]
    elif get_origin(kind) in (list, tuple, dict):
        inner = [(Slot.of(each), place) for each in get_args(kind)]
    for each in inner:
        yield from unmarked(*each, seen)


def test_all_text_in_a_model_says_what_it_holds():
    assert list(unmarked(model_slot(), "", [])) == []


@pytest.mark.parametrize(
    "kind", [str, str | None, dict[str, float], dict[State, list[str]], Annotated[Any, "note"]]
)
def test_a_forgotten_mark_is_found(kind):
    class Careless(Spec):
        state: State
        forgotten: kind

    assert list(unmarked(Slot.of(Careless), "", [])) == ["Careless.forgotten"]
