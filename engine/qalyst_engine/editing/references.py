"""Finds every name and formula in a model document, which need not be valid."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.marks import ByName, Holds, Patch, Role
from qalyst_engine.model.schema.slots import Slot, by_name
from qalyst_engine.model_types.registry import model_slot


class Reference(NamedTuple):
    role: Role
    text: str
    path: Path
    in_model: Path
    """The same as `path`; or in a scenario's patch, the place in the model that it changes."""
    is_key: bool
    goes_with: Path | None
    """The part of the document that has no meaning once the thing named is removed."""
    defines: bool
    local: str


def references(document: Any) -> list[Reference]:
    """In the document's order, with each key before what it holds."""
    root = model_slot()

    def within(value: Any, slot: Slot, path: Path, at: Path, old: Any) -> Iterator[Reference]:
        if slot.mark(Patch):
            slot, at, old = root, (), document
        # A patch finds a strategy or a payoff by its name, wherever that stands in the model.
        names = (slot.mark(ByName) and by_name(old)) or {}
        positions = {name: index for index, name in enumerate(names)}
        if isinstance(value, str):
            yield from _reference(slot.holds(value), value, path, at, is_key=False)
        elif isinstance(value, list):
            item, own = slot.item(), list((names and by_name(value)) or ())
            for index, each in enumerate(value):
                if not isinstance(each, float):
                    step = positions.get(own[index], own[index]) if own else index
                    yield from within(each, item, (*path, index), (*at, step), None)
        elif isinstance(value, dict):
            for key, holds, member, inner, was in slot.entries(value, old):
                places = (*path, key), (*at, positions.get(key, key))
                yield from _reference(holds, key, *places, is_key=True)
                yield from within(member, inner, *places, was)

    return list(within(document, root, (), (), None))


def _reference(
    holds: Holds | None, text: str, path: Path, in_model: Path, is_key: bool
) -> Iterator[Reference]:
    if holds and holds.role != "text":
        goes_with = None if holds.takes is None else path[: len(path) - holds.takes]
        role, defines, local = holds.role, holds.defines, holds.local
        yield Reference(role, text, path, in_model, is_key, goes_with, defines, local)
