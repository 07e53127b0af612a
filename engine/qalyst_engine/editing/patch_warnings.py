"""Parts of a patch that are valid, but unlikely to do what was meant."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qalyst_engine.editing.patching import KEEP, Document, inherited, left_behind
from qalyst_engine.errors import Problem, listed, nearest, pointer, quoted, suggestion
from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.marks import ByName
from qalyst_engine.model.schema.slots import Slot, by_name
from qalyst_engine.model_types.registry import model_slot

_NOTES = {"label", "description", "source", "range"}
_UNITS = re.compile(r"\b([qd]alys?|costs?)\b", re.IGNORECASE)


def patch_warnings(document: Document, patch: Document) -> Iterator[Problem]:
    """Pointers are into the patch."""
    return _warnings(document, document, patch, model_slot(), ())


def _warnings(
    document: Document, old: Any, patch: Document, slot: Slot, path: Path
) -> Iterator[Problem]:
    kept, is_list = slot.kept(old, patch), slot.mark(ByName) is not None
    for key, _, change, inner, was in slot.entries(patch, old):
        place, is_new = pointer(*path, key), key not in kept
        if is_new and change is None and (kept is old or is_list):
            message = f"There is no {quoted(key)} here to remove.{suggestion(key, kept)}"
            yield Problem.at(place, message, "unknown_name", key)
        elif is_new and is_list and (close := _misspelt(key, kept)):
            message = f"This adds {quoted(key)} beside {quoted(close)}. Is it misspelt?"
            yield Problem.at(place, message, "unknown_name", key)
        if dropped := _dropped(document, was, change, inner, (*path, key)):
            yield Problem.at(place, dropped, "dropped", key)
        if isinstance(change, Mapping):
            yield from _warnings(document, was, change, inner, (*path, key))


def _misspelt(name: str, others: Iterable[str]) -> str | None:
    """'Carer QALYs' is no slip for 'Patient QALYs', with which it shares only its unit."""
    by_stem = {_UNITS.sub("", each).strip(): each for each in others}
    close = nearest(_UNITS.sub("", name).strip(), by_stem)
    return None if close is None else by_stem[close]


def _dropped(document: Document, old: Any, new: Any, slot: Slot, path: Path) -> str | None:
    """What goes without being named, because this part of the patch replaces and does not merge."""
    if isinstance(new, list) and isinstance(old, list) and new:
        return _from_list(old, new, slot)
    if not isinstance(new, Mapping):
        return None
    if KEEP not in new and (keys := left_behind(document, old, new, slot, path)):
        return (
            f"The new curve drops the old one's {listed(keys)}. Add \"keep\": true beside 'dist' "
            'to keep what it does not give itself, or "keep": false if dropping that is meant.'
        )
    is_replaced = isinstance(old, Mapping) and "dist" in old and not slot.kept(old, new)
    if is_replaced and "truncate" in old and "truncate" not in new:
        return "The new distribution drops the old one's 'truncate'. Repeat it, or give it as null."
    if old is None and path[2:3] == ("transitions",) and len(path) == 4:
        moves = _moves(inherited(document, path)) - _moves(new) - {path[3]}
        if moves:
            return (
                "A strategy's row replaces the model's whole, so under this one nobody moves from "
                f"{quoted(str(path[3]))} to {listed(sorted(moves))}. Repeat those moves, or give "
                "them as null."
            )
    return None


def _moves(row: Any) -> set[str]:
    if not isinstance(row, Mapping):
        return set()
    return set(row["rates"] if isinstance(row.get("rates"), Mapping) else row)


def _from_list(old: list[Any], new: list[Any], slot: Slot) -> str | None:
    before, after = by_name(old), by_name(new)
    if slot.mark(ByName) and before and after:
        if lost := list(_lost(before, after)):
            return (
                f"A list replaces the whole list, so this drops {listed(lost)}. To change some "
                "and keep the rest, write {name: changes}, with null to remove one."
            )
    elif len(new) < len(old) and isinstance(old[0], Mapping):
        return f"A list replaces the whole list, so these {len(new)} stand in place of {len(old)}."
    return None


def _lost(old: Document, new: Document) -> Iterator[str]:
    for key, value in old.items():
        if key not in new and key not in _NOTES:
            yield key
        elif isinstance(value, Mapping) and isinstance(new.get(key), Mapping):
            yield from (f"{key}: {each}" for each in _lost(value, new[key]))
