"""What every type of model says about how people move under one strategy."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.rows import Row
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import nearest, pointer, quoted
from qalyst_engine.formulas.graph import Node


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
    def starts(self) -> list[int]:
        """The states in which someone may start."""
        return [state for row in self.rows[:1] for state, _ in row.cells]

    @property
    def nodes(self) -> list[Node]:
        """The formulas that decide who is where."""
        cells = [node for row in self.rows for _, node in row.cells]
        return cells + [node for curve in self.curves.values() for node in curve.nodes]


@dataclass(frozen=True)
class ModelType:
    payoffs_may_vary: int
    read: Callable[[Scope, Sequence[Payoff], Mapping[str, float]], Dynamics]
    """Takes a strategy's scope and payoffs, and each leaf's value in the base case."""


def by_state(scope: Scope, section: str) -> Iterator[tuple[int, Any, str]]:
    """Each state's entry in a section and its place; a strategy's entries replace the model's."""
    namespace = scope.namespace
    assert scope.strategy is not None
    entries = {}
    for owner, place in (
        (namespace.spec, pointer(section)),
        (namespace.strategies[scope.strategy], pointer("strategies", scope.strategy, section)),
    ):
        for name, entry in getattr(owner, section, {}).items():
            entries[name] = entry, place + pointer(name)
    for name, (entry, place) in sorted(entries.items()):
        with scope.collector.collecting():
            state = namespace.state(name, place)
        if name in namespace.states:
            yield state, entry, place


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


def require_entries(scope: Scope, section: str, states: Iterable[str], advice: str) -> None:
    """Report each state without an entry, unless its entry is there and already has an error."""
    namespace = scope.namespace
    assert scope.strategy is not None
    strategy = namespace.strategies[scope.strategy]
    given = {*getattr(namespace.spec, section), *getattr(strategy, section, ())}
    missing = [name for name in states if name not in given]
    misspelt = {nearest(name, missing) for name in given - namespace.states.keys()}
    for name in missing:
        own_place = pointer("strategies", scope.strategy, section, name)
        if name not in misspelt and own_place not in scope.collector.set_aside:
            elsewhere = any(name in getattr(each, section, ()) for each in namespace.strategies)
            whose = f" under strategy {quoted(strategy.name)}" if elsewhere else ""
            message = f"The state {quoted(name)} has no entry in '{section}'{whose}. {advice}"
            scope.collector.error(pointer(section, name), message)
