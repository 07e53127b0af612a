"""Applies a scenario's JSON Merge Patch (RFC 7396) to a model's document."""

from collections.abc import Iterator, Mapping
from typing import Any

from qalyst_engine.errors import Problem, nearest, pointer, quoted, suggestion
from qalyst_engine.json_input import Path

_NAMED_LISTS = ("strategies", "subgroups", "costs", "effects", "measures")
_KEYED_BY_NAME = ("parameters", "set", "pay")
"""In these objects, a key `dist` is a name that the user chose."""


def patched(document: Mapping[str, Any], patch: Mapping[str, Any]) -> dict[str, Any]:
    """The document with the patch applied. Neither is changed.

    Unlike in the RFC, an object that holds `dist` replaces the old one whole, and a list of named
    things can be patched by `{name: patch}`.
    """
    by_name = {
        key: _by_name(document.get(key, []))
        for key in _NAMED_LISTS
        if isinstance(patch.get(key), dict)
    }
    merged: dict[str, Any] = _merge({**document, **by_name}, patch, None)
    for key in by_name:
        merged[key] = [_named(name, item) for name, item in merged[key].items()]
    return merged


def _merge(old: Any, patch: Any, key: str | None) -> Any:
    if not isinstance(patch, Mapping):
        return patch
    merged = {} if _replaces(old, patch, key) else dict(old)
    for name, change in patch.items():
        if change is None:
            merged.pop(name, None)
        else:
            merged[name] = _merge(merged.get(name), change, name)
    return merged


def _replaces(old: Any, patch: Mapping[str, Any], key: str | None) -> bool:
    if not isinstance(old, Mapping):
        return True
    # The arguments of the old distribution or curve would not fit the new one.
    other_kind = isinstance(patch.get("dist"), str) or (
        isinstance(patch.get("curve"), str) and "dist" in old
    )
    return other_kind and key not in (None, *_KEYED_BY_NAME, *_NAMED_LISTS)


def _by_name(items: list[Any]) -> dict[str, Any]:
    """A strategy may be written as just its name."""
    full = ({"name": item} if isinstance(item, str) else item for item in items)
    return {item["name"]: item for item in full}


def _named(name: str, item: Any) -> Any:
    return {"name": name, **item} if isinstance(item, Mapping) else item


def likely_mistakes(document: Mapping[str, Any], patch: Mapping[str, Any]) -> Iterator[Problem]:
    """Parts of a patch that are valid, but unlikely to do what was meant. Pointers are into it."""
    named = {key: _by_name(document.get(key, [])) for key in _NAMED_LISTS}
    for key, known in named.items():
        changes = patch.get(key)
        for name, change in changes.items() if isinstance(changes, dict) else ():
            if change is not None and name not in known and (close := nearest(name, known)):
                message = f"This adds {quoted(name)} beside {quoted(close)}. Is it misspelt?"
                yield Problem(pointer=pointer(key, name), message=message)
    yield from _idle_removals({**document, **named}, patch, ())


def _idle_removals(old: Any, patch: Mapping[str, Any], path: Path) -> Iterator[Problem]:
    if _replaces(old, patch, str(path[-1]) if path else None):
        return
    for name, change in patch.items():
        if change is None and name not in old:
            message = f"There is no {quoted(name)} here to remove.{suggestion(name, old)}"
            yield Problem(pointer=pointer(*path, name), message=message)
        elif isinstance(change, Mapping):
            yield from _idle_removals(old.get(name), change, (*path, name))


def into_patch(problem: Problem, document: Mapping[str, Any], patch: Mapping[str, Any]) -> Problem:
    """A problem in the patched `document`, pointed at the nearest part of the patch."""
    steps = [step.replace("~1", "/").replace("~0", "~") for step in problem.pointer.split("/")[1:]]
    if steps[1:] and steps[0] in _NAMED_LISTS and isinstance(patch.get(steps[0]), dict):
        names = list(_merge(_by_name(document.get(steps[0], [])), patch[steps[0]], steps[0]))
        steps[1] = names[int(steps[1])]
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
        return Problem(pointer=pointer(*steps), message=problem.message)
    message = f"In the patched model, at {problem.pointer}: {problem.message}"
    return Problem(pointer=pointer(*steps[:reached]), message=message)
