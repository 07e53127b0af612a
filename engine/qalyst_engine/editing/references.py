"""Finds every name and formula in a model document, which need not be valid."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.marks import Holds, Patch, Role
from qalyst_engine.model.schema.slots import Slot
from qalyst_engine.model_types.registry import model_slot


class Reference(NamedTuple):
    role: Role
    text: str
    path: Path
    is_key: bool
    goes_with: Path | None
    """The part of the document that has no meaning once the thing named is removed."""
    defines: bool
    local: str


def references(document: Any) -> list[Reference]:
    """In the document's order, with each key before what it holds."""
    root = model_slot()

    def within(value: Any, slot: Slot, path: Path, old: Any = None) -> Iterator[Reference]:
        if slot.mark(Patch):
            slot, old = root, document
        if isinstance(value, str):
            yield from _reference(slot.holds(value), value, path, is_key=False)
        elif isinstance(value, list):
            item = slot.item()
            for index, each in enumerate(value):
                if not isinstance(each, float):
                    yield from within(each, item, (*path, index))
        elif isinstance(value, dict):
            for entry in slot.entries(value, old):
                yield from _reference(entry.key_holds, entry.key, (*path, entry.key), is_key=True)
                yield from within(entry.value, entry.slot, (*path, entry.key), entry.old)

    return list(within(document, root, ()))


def _reference(holds: Holds | None, text: str, path: Path, is_key: bool) -> Iterator[Reference]:
    if holds and holds.role != "text":
        goes_with = None if holds.takes is None else path[: len(path) - holds.takes]
        yield Reference(holds.role, text, path, is_key, goes_with, holds.defines, holds.local)
