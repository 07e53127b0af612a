"""What every type of model says about how people move under one strategy."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.rows import Row
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import nearest, pointer, quoted
from qalyst_engine.formulas.graph import Node
from qalyst_engine.model.resolved.movement import Movement, Transitions
from qalyst_engine.model.schema.curve_specs import CurveOrName


@dataclass(frozen=True)
class Dynamics:
    """How a cohort moves. Cohorts that move alike have equal dynamics, and are simulated once."""

    @property
    def rows(self) -> Sequence[Row]:
        """Its rows of shares or probabilities, with the starting row first."""
        return ()

    @property
    def curves(self) -> Mapping[str, Curve]:
        """The survival curves that move people, by label."""
        return {}

    @property
    def links(self) -> Sequence[tuple[int, int]]:
        """The moves that someone may make."""
        return ()

    @property
    def dead(self) -> Collection[int]:
        """The states that it takes to be those of the dead."""
        return ()

    @property
    def starts(self) -> list[int]:
        """The states in which someone may start."""
        return [state for row in self.rows[:1] for state, _ in row.cells]

    @property
    def at_risk(self) -> Sequence[Node]:
        """The starting shares of those whom its curves describe."""
        return [node for row in self.rows[:1] for _, node in row.cells]

    def title_of(self, label: str, states: Sequence[str]) -> str:
        """What a reader calls one of its curves."""
        return label

    @property
    def nodes_in_play(self) -> list[Node]:
        """`nodes`, without those that only the rows of unreachable states have."""
        reached = first_reached(self.starts, self.links)
        rows = [row for state, row in enumerate(self.rows, -1) if state < 0 or state in reached]
        idle = {node for row in self.rows for _, node in row.cells}
        idle -= {node for row in rows for _, node in row.cells}
        return [node for node in self.nodes if node not in idle]

    @property
    def nodes(self) -> list[Node]:
        """The formulas that decide who is where."""
        cells = [node for row in self.rows for _, node in row.cells]
        return cells + [node for curve in self.curves.values() for node in curve.nodes]


def first_reached(starts: Iterable[int], links: Iterable[tuple[int, int]]) -> dict[int, int]:
    """The fewest moves to each state that can be reached."""
    onward: dict[int, list[int]] = {}
    for origin, to in links:
        onward.setdefault(origin, []).append(to)
    moves = dict.fromkeys(starts, 0)
    queue = list(moves)
    for origin in queue:
        for to in onward.get(origin, ()):
            if to not in moves:
                moves[to] = moves[origin] + 1
                queue.append(to)
    return moves


BindDynamics = Callable[[Scope, Sequence[Payoff], Mapping[str, float]], Dynamics]
"""Takes a cohort's scope and payoffs, and each leaf's value in the base case. It notes errors with
`scope.collector`, and still returns dynamics that can be run, so that more errors can be found."""

Entry = TypeVar("Entry", bound=Transitions | CurveOrName)


def movement_of(scope: Scope) -> Movement:
    assert scope.strategy is not None
    return scope.model.strategies[scope.strategy].movement


def by_state(scope: Scope, entries: Mapping[str, Entry]) -> Iterator[tuple[int, Entry]]:
    """Each entry with its state's position. Those for unknown states are reported."""
    states = scope.model.states
    for name, entry in sorted(entries.items()):
        with scope.collector.collecting():
            states.position(name, entry.place)
        if name in states.positions:
            yield states.positions[name], entry


def require_entries(scope: Scope, section: str, states: Iterable[str], advice: str) -> None:
    """Report each state without an entry, unless its entry is there and already has an error."""
    assert scope.strategy is not None
    strategies = scope.model.strategies
    strategy, given = strategies[scope.strategy], getattr(movement_of(scope), section).keys()
    missing = [name for name in states if name not in given]
    misspelt = {nearest(name, missing) for name in given - scope.model.states.positions.keys()}
    for name in missing:
        own_place = strategy.place + pointer(section, name)
        if name not in misspelt and own_place not in scope.collector.set_aside:
            elsewhere = any(name in getattr(each.own, section) for each in strategies)
            whose = f" under strategy {quoted(strategy.name)}" if elsewhere else ""
            message = f"The state {quoted(name)} has no entry in '{section}'{whose}. {advice}"
            scope.collector.error(pointer(section, name), message, "missing_key", name)
