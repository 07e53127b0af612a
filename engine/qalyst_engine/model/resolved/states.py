"""A model's states, and the groups that they form."""

from collections.abc import Iterable, Mapping, Sequence

from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.model.collector import ProblemCollector


class States:
    def __init__(
        self, names: Sequence[str], groups: Mapping[str, Sequence[str]], collector: ProblemCollector
    ) -> None:
        self.names = tuple(names)
        self.positions: Mapping[str, int] = {name: index for index, name in enumerate(names)}
        self.groups: Mapping[str, Sequence[str]] = groups
        for name, members in groups.items():
            place = pointer("state_groups", name)
            if name in self.positions:
                collector.error(
                    place, f"{quoted(name)} is a state. Rename the group.", "repeated", name
                )
            for index, member in enumerate(members):
                with collector.collecting():
                    self.position(member, place + pointer(index))

    def position(self, name: str, place: str, also: Iterable[str] = ()) -> int:
        """`also` has other names to suggest, if this one is no state's."""
        if name not in self.positions:
            hint = suggestion(name, [*self.names, *also])
            if name in self.groups:
                hint = " A group stands only in 'per_year', 'per_cycle' and occupancy()."
            raise InputError.at(
                place, f"{quoted(name)} is not one of the states.{hint}", "unknown_name", name
            )
        return self.positions[name]

    def within(self, name: str, place: str = "") -> list[int]:
        """A state, or the states of a group in name order."""
        if name in self.positions or name not in self.groups:
            return [self.position(name, place, also=self.groups)]
        return [self.positions[each] for each in sorted(self.positions.keys() & self.groups[name])]
