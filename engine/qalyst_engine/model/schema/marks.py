"""Marks on the schema that say what its text means. Renaming, removal and patching follow them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal[
    "state", "strategy", "subgroup", "parameter", "member", "payoff", "subtree", "branch"
]
"""A group of states counts as a state, and a table or a curve as a parameter."""

Role = Kind | Literal["formula", "input", "start", "column", "text"]
"""An `input` is named as in sensitivity analysis, and a `column` as in life.male. A `start` is a
state or a Dirichlet parameter. `text` refers to nothing."""


@dataclass(frozen=True)
class Holds:
    """Every string in the schema has this mark, keys too. Where it has two, the outer counts."""

    role: Role
    defines: bool = False
    takes: int | None = 0
    """When the thing named is removed, the levels above this value that go too. With None even
    the value stays, for the modeller to mend."""
    local: str = ""
    """A name that means something else in this formula than in the model."""


@dataclass(frozen=True)
class ByName:
    """On a list of things with names, which a patch may give as {name: patch}."""

    role: Role


@dataclass(frozen=True)
class Choice:
    """On a union. `choose` gives the tag of the branch that a value belongs to."""

    choose: Callable[[Any], str]


@dataclass(frozen=True)
class Whole:
    """On shares by state. A patch whose numbers sum to 1 is all of them, and is not merged."""


@dataclass(frozen=True)
class Patch:
    """On an object that is a patch of the whole model."""
