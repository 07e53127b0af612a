"""The groups of parameters to value, and what a method says of them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from qalyst_engine.analysis.columns import members, not_sampled, require_parameters
from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, pointer
from qalyst_engine.loading import Model
from qalyst_engine.records import Floats


@dataclass(frozen=True)
class Group:
    names: list[str]
    """As the user wrote them."""
    columns: list[str]
    """In name order, so that the order of `names` cannot matter."""
    place: str

    @property
    def label(self) -> str:
        return " + ".join(self.names)


@dataclass(frozen=True)
class Estimates:
    values: Floats
    """Shape (groups, thresholds)."""
    errors: Floats
    samples: list[int]
    warnings: list[Problem]


def read_groups(
    named: Sequence[list[str]] | None, columns: Collection[str], model: Model | None
) -> list[Group]:
    """The groups that a request names; by default, every column alone."""
    require_parameters(columns, model)
    if named is None:
        return [Group([column], [column], "") for column in columns]
    groups = []
    problems: list[Problem] = []
    for index, names in enumerate(named):
        found: set[str] = set()
        for position, name in enumerate(names):
            if some := members(name, columns):
                found.update(some)
            elif len(problems) < MOST_PROBLEMS:
                place = pointer("groups", index, position)
                problems.append(
                    Problem.at(place, not_sampled(name, columns, model), "unknown_name", name)
                )
        groups.append(Group(names, sorted(found), pointer("groups", index)))
    if problems:
        raise InputError(*problems)
    return groups
