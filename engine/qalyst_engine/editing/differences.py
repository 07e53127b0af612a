"""How two models differ, in the modeller's own names."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from qalyst_engine.editing.patching import named_lists
from qalyst_engine.model.schema.slots import by_name
from qalyst_engine.records import Record

MOST_DIFFERENCES = 500
_LONGEST_TEXT = 120
_LONGEST_ITEMISED = 200
"""A life table is compared row by row, and a list of draws as a whole."""


class Difference(Record):
    place: list[str]
    """The keys that lead to it, with the name of a strategy or a payoff in place of its number."""
    before: str | None
    """Null if it was added."""
    after: str | None
    """Null if it was removed."""


class Differences(Record):
    differences: list[Difference]
    cut_short: bool
    """Whether there are more than the 500 listed."""


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> Differences:
    found = list(islice(_between(before, after, []), MOST_DIFFERENCES + 1))
    return Differences(
        differences=found[:MOST_DIFFERENCES], cut_short=len(found) > MOST_DIFFERENCES
    )


def _between(before: Any, after: Any, place: list[str]) -> Iterator[Difference]:
    if before == after:
        return
    if len(place) == 1 and named_lists({place[0]: after}):
        before, after = by_name(before) or {}, by_name(after) or {}
        common = [
            [name for name in one if name in other]
            for one, other in [(before, after), (after, before)]
        ]
        if common[0] != common[1]:
            yield Difference(
                place=[*place, "order"], before=_text(common[0]), after=_text(common[1])
            )
    if isinstance(before, Mapping) and isinstance(after, Mapping):
        keys = before.get("keys")
        for key in {**before, **after}:
            old, new = before.get(key), after.get(key)
            if keys and keys == after.get("keys") and key in ("values", "columns"):
                old, new = _by_key(keys, old), _by_key(keys, new)
            yield from _between(old, new, [*place, key])
    else:
        yield Difference(place=place, before=_text(before), after=_text(after))


def _by_key(keys: Any, values: Any) -> Any:
    """A table's values, each under its key."""
    if isinstance(values, Mapping):
        return {name: _by_key(keys, column) for name, column in values.items()}
    if isinstance(values, list | tuple) and len(values) == len(keys) <= _LONGEST_ITEMISED:
        return {f"at {key:g}": value for key, value in zip(keys, values, strict=True)}
    return values


def _text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, Mapping):
        text = "; ".join(f"{key}: {_text(member)}" for key, member in value.items())
    elif isinstance(value, list | tuple):
        text = ", ".join(str(_text(item)) for item in value[:_LONGEST_TEXT])
    else:
        return value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
