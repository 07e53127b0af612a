"""Which of the names that subgroups and branches set can matter to a part of the model.

People who differ only in names that a part cannot read share that part's work. Any word counts
as a name here: a name too many costs time, but can never change a number.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.formulas.parser import NAME

_NO_FORMULAS = {"name", "label", "description", "source"}
_OUTSIDE_COHORTS = {"parameters", "tables", "curves", "tree", "subtrees", "scenarios", "weight"}


class Reads:
    def __init__(self, namespace: Namespace) -> None:
        settable = {
            name
            for group in (*namespace.subgroup_overrides, *namespace.branch_overrides.values())
            for name in group
        }
        readers: dict[str, set[str]] = {}
        for definition in namespace.definitions() if settable else ():
            for word in _words(definition.spec):
                readers.setdefault(word, set()).add(definition.name)
        self._behind: dict[str, set[str]] = {}
        for name in settable:
            pending = [name]
            while pending:
                reader = pending.pop()
                if name not in self._behind.setdefault(reader, set()):
                    self._behind[reader].add(name)
                    pending.extend(readers.get(reader, ()))
        spec, starts = namespace.spec, [each.spec.start for each in namespace.trees.branches()]
        owners = (spec, *namespace.strategies, *spec.subgroups)
        skipped = _NO_FORMULAS | _OUTSIDE_COHORTS | {"strategies", "subgroups"}
        self.cohorts = self.of(
            [starts, *(value for owner in owners for key, value in owner if key not in skipped)]
        )
        """What the states and the payoffs can read."""

    def of(self, part: Any) -> frozenset[str]:
        """What the formulas in a part of the spec can read, directly or through other names."""
        if not self._behind:
            return frozenset()
        return frozenset(name for word in set(_words(part)) for name in self._behind.get(word, ()))


def _words(part: Any) -> Iterator[str]:
    if isinstance(part, str):
        yield from NAME.findall(part)
    elif isinstance(part, BaseModel):
        yield from _words([value for key, value in part if key not in _NO_FORMULAS])
    elif isinstance(part, dict | list | tuple):
        for member in part.values() if isinstance(part, dict) else part:
            if not isinstance(member, float):
                yield from _words(member)
