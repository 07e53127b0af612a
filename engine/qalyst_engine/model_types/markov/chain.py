"""The cohort Markov model: a starting row, a row for each state, and tunnels where needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qalyst_engine.compiler.dynamics import Dynamics, by_state, movement_of, require_entries
from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.rows import Row, certain_row, read_initial, read_rates, read_row
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.graph import CLOCK, SAMPLE, STATE_TIME
from qalyst_engine.model.resolved.movement import CurveRow, RateRow


@dataclass(frozen=True)
class Chain(Dynamics):
    initial: Row
    transitions: tuple[Row, ...]
    tunnels: tuple[int, ...]
    """How many values of `state_time` each state tells apart: 1 for a plain state."""

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.initial, *self.transitions

    @property
    def links(self) -> list[tuple[int, int]]:
        return [(origin, to) for origin, row in enumerate(self.transitions) for to, _ in row.cells]


def bind_chain(scope: Scope, payoffs: Sequence[Payoff], base: Mapping[str, float]) -> Chain:
    states, movement = scope.model.states, movement_of(scope)
    limits, may_vary = movement.state_time_limit, SAMPLE | CLOCK | STATE_TIME
    # A row with an error is left absorbing, so that the other rows can still be checked.
    rows = [certain_row(scope, state) for state in range(len(states.names))]
    for state, given in by_state(scope, movement.transitions):
        with scope.collector.collecting():
            if isinstance(given, RateRow):
                rows[state] = read_rates(scope, given, may_vary, state)
            else:
                assert not isinstance(given, CurveRow)
                rows[state] = read_row(scope, given, may_vary)
    advice = 'Add its row; one that nobody leaves is like "Dead": {"Dead": 1}.'
    require_entries(scope, "transitions", states.names, advice)
    for name in limits:
        with scope.collector.collecting():
            states.position(name, pointer("state_time_limit", name))
    stayable = {state for state, row in enumerate(rows) if state in dict(row.cells)}
    timed = _timed_states(rows, payoffs) & stayable
    longest = scope.model.timeline.cycles + 1
    tunnels = tuple(
        min(limits.get(name, longest), longest) if state in timed else 1
        for state, name in enumerate(states.names)
    )
    return Chain(read_initial(scope, base), tuple(rows), tunnels)


def _timed_states(rows: Sequence[Row], payoffs: Sequence[Payoff]) -> set[int]:
    """The states whose probabilities or payoffs depend on `state_time`."""
    timed = {state for state, row in enumerate(rows) if row.total.varies & STATE_TIME}
    for payoff in payoffs:
        timed.update(state for state, amount in payoff.stays if amount.node.varies & STATE_TIME)
        for move in payoff.moves:
            if move.amount.node.varies & STATE_TIME:
                timed.update(
                    origin
                    for origin, row in enumerate(rows)
                    if any(move.covers(origin, to) for to, _ in row.cells)
                )
    return timed
