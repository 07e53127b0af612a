"""A scenario's patch: a JSON Merge Patch (RFC 7396), with the two changes in `Slot.kept`."""

from collections.abc import Iterator, Mapping
from typing import Any

from qalyst_engine.errors import Problem, nearest, pointer, quoted, steps_of, suggestion
from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.marks import ByName
from qalyst_engine.model.schema.slots import Slot, by_name
from qalyst_engine.model_types.registry import model_slot

Document = Mapping[str, Any]


def patched(document: Document, patch: Document) -> dict[str, Any]:
    """The document with the patch applied. Neither is changed."""
    merged: dict[str, Any] = _merged(document, patch, model_slot())
    return merged


def _merged(old: Any, patch: Any, slot: Slot) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(slot.kept(old, patch))
    for entry in slot.entries(patch, old):
        if entry.value is None:
            merged.pop(entry.key, None)
        else:
            merged[entry.key] = _merged(entry.old, entry.value, entry.slot)
    if slot.mark(ByName):
        return [{"name": key, **x} if isinstance(x, Mapping) else x for key, x in merged.items()]
    return merged


def patch_between(old: Any, new: Any, slot: Slot | None = None) -> Any:
    """As little as will do, so that later changes to the model reach the scenario too."""
    slot = slot or model_slot()
    is_list = slot.mark(ByName) is not None
    before, after = (by_name(old), by_name(new)) if is_list else (old, new)
    if not (isinstance(before, Mapping) and isinstance(after, Mapping)):
        return new
    both = {**before, **after}
    changed = {key: after.get(key) for key in both if before.get(key) != after.get(key)}
    reorders = is_list and [key for key in both if key in after] != list(after)
    if reorders or (before and not slot.kept(old, changed)):
        return new
    return {x.key: patch_between(x.old, x.value, x.slot) for x in slot.entries(changed, old)}


def named_lists(document: Document) -> list[str]:
    """Those of its keys that hold lists of things with names."""
    return [each.key for each in model_slot().entries(document) if each.slot.mark(ByName)]


def likely_mistakes(document: Document, patch: Document) -> Iterator[Problem]:
    """Parts of a patch that are valid, but unlikely to do what was meant. Pointers are into it."""
    return _likely_mistakes(document, patch, model_slot(), ())


def _likely_mistakes(old: Any, patch: Document, slot: Slot, path: Path) -> Iterator[Problem]:
    kept = slot.kept(old, patch)
    is_list = slot.mark(ByName) is not None
    for key, _, change, inner, was in slot.entries(patch, old):
        place, is_new = pointer(*path, key), key not in kept
        if is_new and change is None and (kept is old or is_list):
            message = f"There is no {quoted(key)} here to remove.{suggestion(key, kept)}"
            yield Problem.at(place, message, "unknown_name", key)
        elif is_new and is_list and (close := nearest(key, kept)):
            message = f"This adds {quoted(key)} beside {quoted(close)}. Is it misspelt?"
            yield Problem.at(place, message, "unknown_name", key)
        if isinstance(change, Mapping):
            yield from _likely_mistakes(was, change, inner, (*path, key))


def into_patch(problem: Problem, document: Document, patch: Document) -> Problem:
    """A problem in the patched `document`, pointed at the nearest part of the patch."""
    steps = steps_of(problem.pointer)
    if steps[1:] and steps[0] in named_lists(patch) and isinstance(given := patch[steps[0]], dict):
        names = (by_name(document.get(steps[0])) or {}) | given
        steps[1] = [name for name in names if names[name] is not None][int(steps[1])]
    part: Any = patch
    reached = 0
    for step in steps:
        if isinstance(part, Mapping) and step in part:
            part = part[step]
        elif isinstance(part, list) and step.isdecimal() and int(step) < len(part):
            part = part[int(step)]
        else:
            break
        reached += 1
    if reached == len(steps):
        return problem.moved(pointer(*steps))
    message = f"In the patched model, at {problem.pointer}: {problem.message}"
    return problem.moved(pointer(*steps[:reached]), message)
