"""What a scenario changes, in words."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from qalyst_engine.editing.changes import Change
from qalyst_service.presentation.formatting import some

_SUBJECTS = {
    "cycles": "number of cycles",
    "initial": "starting shares",
    "wtp": "threshold",
    "whole_years": "discounting in whole years",
    "at": "time of discounting",
    "costs": "discount rate for costs",
    "effects": "discount rate for effects",
}
_NAMED = {
    "parameters": "parameter",
    "characteristics": "characteristic",
    "curves": "curve",
    "tables": "table",
    "strategies": "strategy",
    "subgroups": "subgroup",
    "costs": "cost",
    "effects": "effect",
    "measures": "measure",
    "transitions": "moves from",
    "survival": "survival curve for",
}


def changes_in_words(changes: Sequence[Change], labels: Mapping[str, str]) -> str | None:
    """Such as `discount rate for costs = 0.015 (was 0.035); curve os: shape = 1.7 (was 1.2)`."""
    texts = []
    for subject, group in groupby(changes, lambda each: _split(each.place, labels)[0]):
        own = list(group)
        keys = [" > ".join(_split(each.place, labels)[1]) for each in own]
        parts = [f"{key} {_outcome(each)}".lstrip() for key, each in zip(keys, own, strict=True)]
        text = subject + (": " if keys[0] else " ") + ", ".join(parts)
        kept_by = list(dict.fromkeys(name for each in own for name in each.kept_by))
        texts.append(text + (f", but not for {some(kept_by)}" if kept_by else ""))
    return "; ".join(texts) or None


def _split(place: Sequence[str], labels: Mapping[str, str]) -> tuple[str, Sequence[str]]:
    """What is changed, and the keys within it."""
    first, *rest = place
    if first == "values" or (first == "parameters" and rest and rest[0] in labels):
        return labels.get(rest[0], rest[0]), rest[1:]
    if first in _NAMED and rest:
        return f"{_NAMED[first]} {rest[0]}", rest[1:]
    if first == "discount" and rest:
        return _SUBJECTS[rest[0]], rest[1:]
    return _SUBJECTS.get(first, first.replace("_", " ")), rest


def _outcome(change: Change) -> str:
    if change.after is None:
        return f"removed (was {change.before})"
    was = "new" if change.before is None else f"was {change.before}"
    return f"= {change.after} ({was})"
