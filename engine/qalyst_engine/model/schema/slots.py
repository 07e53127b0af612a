"""Follows the schema through a document, which need not be valid and may be a patch."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import Tag
from typing_extensions import TypeAliasType

from qalyst_engine.model.schema.marks import ByName, Choice, Holds, Whole
from qalyst_engine.records import Spec

Mark = TypeVar("Mark")


@dataclass(frozen=True, eq=False)
class Slot:
    """What the schema allows at one place in a document."""

    kind: Any = None
    """Its type, without marks. None where the schema knows no such place."""
    marks: tuple[object, ...] = ()
    branches: tuple["Slot", ...] = ()
    """Those of a union."""

    @classmethod
    def of(cls, kind: Any, marks: tuple[object, ...] = ()) -> "Slot":
        if isinstance(kind, TypeAliasType):
            return cls.of(kind.__value__, marks)
        if get_origin(kind) is Annotated:
            return cls.of(kind.__origin__, (*kind.__metadata__, *marks))
        if get_origin(kind) not in (Union, UnionType):
            return cls(kind, marks)
        kinds = [each for each in get_args(kind) if each is not NoneType]
        return cls(None, marks, tuple(map(cls.of, kinds))) if kinds[1:] else cls.of(kinds[0], marks)

    def mark(self, kind: type[Mark]) -> Mark | None:
        return next((each for each in reversed(self.marks) if isinstance(each, kind)), None)

    def options(self, value: Any) -> Iterator["Slot"]:
        """The types that may stand here, starting with the one that `value` is meant as.

        The others let a draft be followed even if its `dist` or its `type` is wrong.
        """
        if not self.branches:
            yield self
        chosen = (choice := self.mark(Choice)) and Tag(choice.choose(value))
        for branch in sorted(self.branches, key=lambda each: each.mark(Tag) != chosen):
            yield from branch.options(value)

    def holds(self, text: str) -> Holds | None:
        """The mark for text that stands here. One of the format's own words has none."""
        return next(filter(None, (each.mark(Holds) for each in self.options(text))), None)

    def item(self) -> "Slot":
        """The slot for the items of a list that stands here."""
        lists = (each.kind for each in self.options([]) if get_origin(each.kind) in (list, tuple))
        return next((_arguments(each)[0] for each in lists), Slot())

    def member(self, value: Mapping[str, Any], key: str) -> tuple[Holds | None, "Slot"]:
        """For one key of an object: the key's mark if the user chose it, and its value's slot."""
        is_first = True
        for each in self.options(value):
            if get_origin(each.kind) is dict and is_first:
                keys, values = _arguments(each.kind)
                return keys.mark(Holds), values
            if is_spec(each.kind):
                is_first = False
                if key in fields_of(each.kind):
                    return None, fields_of(each.kind)[key]
        return None, Slot()

    def kept(self, old: Any, patch: Mapping[str, Any]) -> Mapping[str, Any]:
        """What a patch that stands here is merged into.

        Another distribution or curve keeps nothing, as the old one's arguments would not fit it.
        """
        if self.mark(ByName):
            return by_name(old) or {}
        is_whole = self.mark(Whole) is not None and _sum_to_one(patch)
        if is_whole or not isinstance(old, Mapping):
            return {}
        names_curve = isinstance(patch.get("curve"), str) and "dist" in old
        if names_curve or isinstance(patch.get("dist"), str):
            keys, dist = self.member({**old, **patch}, "dist")
            return {} if keys is None and get_origin(dist.kind) is Literal else old
        return old

    def entries(self, value: Mapping[str, Any], old: Any = None) -> Iterator["Entry"]:
        """The entries of an object that stands here. If it is a patch, `old` is what it changes."""
        kept, named = self.kept(old, value), self.mark(ByName)
        whole = {**kept, **value}
        for key, member in value.items():
            keys, slot = (Holds(named.role), self.item()) if named else self.member(whole, key)
            yield Entry(key, keys, member, slot, kept.get(key))


class Entry(NamedTuple):
    key: str
    key_holds: Holds | None
    """None for one of the format's own keys."""
    value: Any
    slot: Slot
    old: Any


def _sum_to_one(shares: Mapping[str, Any]) -> bool:
    try:
        return math.isclose(math.fsum(float(x) for x in shares.values() if x is not None), 1)
    except (TypeError, ValueError, OverflowError):
        return False


def by_name(items: Any) -> dict[str, Any] | None:
    """None unless it is a list of things with distinct names. One may be just its name."""
    if not isinstance(items, list | tuple):
        return None
    whole = [item if isinstance(item, Mapping) else {"name": item} for item in items]
    named = {item["name"]: item for item in whole if isinstance(item.get("name"), str)}
    return named if len(named) == len(items) else None


def is_spec(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Spec)


@cache
def fields_of(spec: type[Spec]) -> dict[str, Slot]:
    """By key."""
    hints = get_type_hints(spec, include_extras=True)
    return {each.alias or name: Slot.of(hints[name]) for name, each in spec.model_fields.items()}


@cache
def _arguments(kind: Any) -> tuple[Slot, ...]:
    return tuple(map(Slot.of, get_args(kind)))
