"""A scenario's patch: a JSON Merge Patch (RFC 7396), with `keep` and the rules in `Slot.kept`."""

from collections.abc import Mapping
from typing import Any

from qalyst_engine.errors import Problem, pointer, steps_of
from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.marks import ByName
from qalyst_engine.model.schema.slots import Slot, by_name, is_spec
from qalyst_engine.model_types.registry import model_slot

Document = Mapping[str, Any]

KEEP = "keep"
_CARRIED = ("time_unit", "cured", "hazard_ratio", "add_hazard", "min_hazard", "clock")


def patched(document: Document, patch: Document) -> dict[str, Any]:
    """The document with the patch applied. Neither is changed."""
    merged: dict[str, Any] = _merged(document, document, patch, model_slot(), ())
    return merged


def _merged(document: Document, old: Any, patch: Any, slot: Slot, path: Path) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    merged = dict(slot.kept(old, patch))
    if isinstance(patch.get(KEEP), bool) and _is_curve(slot, patch):
        merged |= left_behind(document, old, patch, slot, path) if patch[KEEP] else {}
        patch = {key: value for key, value in patch.items() if key != KEEP}
    for entry in slot.entries(patch, old):
        if entry.value is None:
            merged.pop(entry.key, None)
        else:
            inner = entry.old, entry.value, entry.slot, (*path, entry.key)
            merged[entry.key] = _merged(document, *inner)
    if slot.mark(ByName):
        return [{"name": key, **x} if isinstance(x, Mapping) else x for key, x in merged.items()]
    return merged


def _is_curve(slot: Slot, value: Document) -> bool:
    kind = next(slot.options(value)).kind
    return is_spec(kind) and issubclass(kind, CurveSpec)


def inherited(document: Document, path: Path) -> Any:
    """For a place in a strategy, the model's value, which holds until the strategy gives one."""
    value: Any = document if path[:1] == ("strategies",) and path[3:] else None
    for step in path[2:]:
        value = value.get(step) if isinstance(value, Mapping) else None
    return value


def left_behind(
    document: Document, old: Any, patch: Document, slot: Slot, path: Path
) -> dict[str, Any]:
    """If the patch puts a new curve here, the old one's changes that it does not mention."""
    if not _is_curve(slot, patch) or slot.kept(old, patch):
        return {}
    old = inherited(document, path) if old is None else old
    if isinstance(old, str) and "dist" in patch and isinstance(document.get("curves"), Mapping):
        old = document["curves"].get(old)
    keys = _CARRIED if "dist" in patch else _CARRIED[1:]  # A named curve has its own unit.
    if not isinstance(old, Mapping):
        return {}
    return {key: old[key] for key in keys if key in old and key not in patch}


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
    if reorders:
        return new
    if before and not slot.kept(old, changed):
        return {**new, KEEP: False} if left_behind({}, old, new, slot, ()) else new
    return {x.key: patch_between(x.old, x.value, x.slot) for x in slot.entries(changed, old)}


def named_lists(document: Document) -> list[str]:
    """Those of its keys that hold lists of things with names."""
    return [each.key for each in model_slot().entries(document) if each.slot.mark(ByName)]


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
