"""A model's document: read-only, and the changed copies from which other models are loaded."""

import copy
from collections.abc import Mapping
from typing import Any, NoReturn

from qalyst_engine.errors import steps_of


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError(
        "A model's document cannot be edited, since the model would not change with it. Use "
        "model.with_values({...}), or edit copy.deepcopy(model.document) and load that."
    )


class ReadOnlyDict(dict[str, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # So that copies are ordinary, and can be edited.


class ReadOnlyList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def read_only(value: Any) -> Any:
    """A copy of parsed JSON that refuses to be edited, but is otherwise dicts and lists."""
    if isinstance(value, dict):
        return ReadOnlyDict({key: read_only(member) for key, member in value.items()})
    if isinstance(value, list):
        return ReadOnlyList(
            [each if isinstance(each, float) else read_only(each) for each in value]
        )
    return value


def with_formulas(document: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """A copy with a number at each of these JSON Pointers."""
    changed = copy.deepcopy(dict(document))
    for place, value in values.items():
        *steps, last = steps_of(place)
        holder: Any = changed
        for step in steps:
            holder = holder[int(step) if isinstance(holder, list) else step]
        holder[last] = value
    return changed


def with_psa(document: Any, **settings: int | None) -> Any:
    """The document with these `psa` settings, if it is sound enough to take them."""
    given = {key: value for key, value in settings.items() if value is not None}
    if given and isinstance(document, dict) and isinstance(document.get("psa", {}), dict):
        return {**document, "psa": {**document.get("psa", {}), **given}}
    return document
