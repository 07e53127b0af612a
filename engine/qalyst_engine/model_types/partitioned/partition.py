"""The partitioned survival model: a curve for being in each state or an earlier one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

from qalyst_engine.compiler.curves import flat_curve, read_curve
from qalyst_engine.compiler.dynamics import Dynamics, ModelType, by_state, require_entries
from qalyst_engine.compiler.payoffs import Move, Payoff
from qalyst_engine.compiler.rows import Row, read_initial
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import InputError, quoted
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE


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

    def identified(self, move: Move) -> tuple[bool, ...]:
        """Whether the move is everyone who leaves the first state, and all who enter the last."""
        last = len(self.bounds)
        leaves_first = move.origin == 0 and (move.to is None or move.to == last == 1)
        return leaves_first, move.origin is None and move.to == last


def _read_partition(
    scope: Scope, payoffs: Sequence[Payoff], base: Mapping[str, float]
) -> Partition:
    *states, last = scope.namespace.spec.states
    if not states:
        scope.collector.error("/states", "A partitioned survival model needs two states or more.")
    # A curve with an error is left flat, so that the others can still be checked.
    bounds = [flat_curve(scope)] * len(states)
    places = ["/survival"] * len(states)
    labels = [f"{name} or earlier" if index else name for index, name in enumerate(states)]
    for state, given, place in by_state(scope, "survival"):
        with scope.collector.collecting():
            if state == len(states):
                message = (
                    f"The last state, {quoted(last)}, takes whoever is left. Remove its curve."
                )
                raise InputError.at(place, message)
            bounds[state], places[state] = read_curve(scope, given, place, SAMPLE | CLOCK), place
    advice = "Give the curve for being in that state or an earlier one."
    require_entries(scope, "survival", states, advice)
    partition = Partition(read_initial(scope, base), tuple(bounds), tuple(places), tuple(labels))
    for payoff in payoffs:
        for move in payoff.moves:
            at_start_only = move.on_entry and move.to == 0
            if states and not at_start_only and not any(partition.identified(move)):
                scope.collector.error(
                    move.amount.place.removesuffix("/value"),
                    "Survival curves say how many are in each state, not where each came from, "
                    f"so this flow is not known. Only two are: from {quoted(states[0])} with no "
                    f"'to', and to {quoted(last)} with no 'from'. For others, use a Markov model.",
                )
    return partition


PARTITIONED = ModelType(SAMPLE | CLOCK | OCCUPANCY, _read_partition)
