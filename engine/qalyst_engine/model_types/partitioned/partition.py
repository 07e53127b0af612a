"""The partitioned survival model: a curve for being in each state or an earlier one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from qalyst_engine.compiler.curves import flat_curve, read_curve
from qalyst_engine.compiler.dynamics import Dynamics, by_state, movement_of, require_entries
from qalyst_engine.compiler.payoffs import Move, Payoff
from qalyst_engine.compiler.rows import Row, certain_row, read_initial
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import InputError, quoted
from qalyst_engine.formulas.graph import CLOCK, SAMPLE, Node

_DEAD = re.compile(r"\b(dead|death|died|deceased|d)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Partition(Dynamics):
    initial: Row
    """People start in the first state or, after a tree, in the last."""
    bounds: tuple[Curve, ...]
    """A curve for every state but the last."""
    places: tuple[str, ...] = field(compare=False)
    labels: tuple[str, ...] = field(compare=False)

    @property
    def rows(self) -> tuple[Row, ...]:
        return (self.initial,)

    @property
    def links(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.bounds) + 1), 2))

    @property
    def curves(self) -> Mapping[str, Curve]:
        return dict(zip(self.labels, self.bounds, strict=True))

    @property
    def at_risk(self) -> Sequence[Node]:
        return [node for state, node in self.initial.cells if state == 0]

    def title_of(self, label: str, states: Sequence[str]) -> str:
        count = self.labels.index(label) + 1
        if count == len(states) - 1 and _DEAD.search(states[-1]):
            return "Overall survival"
        return " or ".join(states[:count])

    def identified(self, move: Move) -> tuple[bool, ...]:
        """Whether the move is everyone who leaves the first state, and all who enter the last."""
        last = len(self.bounds)
        leaves_first = move.origin == 0 and (move.to is None or move.to == last == 1)
        return leaves_first, move.origin is None and move.to == last


def bind_partition(scope: Scope, payoffs: Sequence[Payoff], base: Mapping[str, float]) -> Partition:
    *states, last = scope.model.states.names
    if not states:
        scope.collector.error(
            "/states", "A partitioned survival model needs two states or more.", "wrong_length"
        )
    # A curve with an error is left flat, so that the others can still be checked.
    bounds = [flat_curve(scope)] * len(states)
    places = ["/survival"] * len(states)
    labels = [f"{name} or earlier" if index else name for index, name in enumerate(states)]
    for state, given in by_state(scope, movement_of(scope).survival):
        with scope.collector.collecting():
            if state == len(states):
                message = (
                    f"The last state, {quoted(last)}, takes whoever is left. Remove its curve."
                )
                raise InputError.at(given.place, message, "misplaced", last)
            bounds[state], places[state] = read_curve(scope, given, SAMPLE | CLOCK), given.place
    advice = "Give the curve for being in that state or an earlier one."
    require_entries(scope, "survival", states, advice)
    initial = read_initial(scope, base)
    if any(0 < state < len(states) for state, _ in initial.cells):
        ends = f"{quoted(states[0])} or {quoted(last)}"
        message = f"Survival curves run from the first state, so people start in {ends}."
        scope.collector.error(initial.place, message, "conflict")
        initial = certain_row(scope, 0)
    partition = Partition(initial, tuple(bounds), tuple(places), tuple(labels))
    for payoff in payoffs:
        for move in payoff.moves:
            at_start_only = move.on_entry and move.to == 0
            if states and not at_start_only and not any(partition.identified(move)):
                scope.collector.error(
                    move.amount.place.removesuffix("/value"),
                    "Survival curves say how many are in each state, not where each came from, "
                    f"so this flow is not known. Only two are: from {quoted(states[0])} with no "
                    f"'to', and to {quoted(last)} with no 'from'. For others, use a Markov model.",
                    "misplaced",
                )
    return partition
