"""The cohort Markov model: a starting row, a row for each state, and tunnels where needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qalyst_engine.compiler.dynamics import Dynamics, ModelType, by_state, require_entries
from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.rows import Row, certain_row, read_initial, read_row
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, STATE_TIME
from qalyst_engine.model.schema.model_specs import MarkovSpec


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


def _read_chain(scope: Scope, payoffs: Sequence[Payoff], base: Mapping[str, float]) -> Chain:
    spec = scope.namespace.spec
    assert isinstance(spec, MarkovSpec)
    # A row with an error is left absorbing, so that the other rows can still be checked.
    rows = [certain_row(scope, state) for state in range(len(spec.states))]
    for state, given, place in by_state(scope, "transitions"):
        with scope.collector.collecting():
            rows[state] = read_row(scope, given, place, SAMPLE | CLOCK | STATE_TIME, state)
    advice = 'Add its row; one that nobody leaves is like "Dead": {"Dead": 1}.'
    require_entries(scope, "transitions", spec.states, advice)
    for name in spec.state_time_limit:
        with scope.collector.collecting():
            scope.namespace.state(name, pointer("state_time_limit", name))
    stayable = {state for state, row in enumerate(rows) if state in dict(row.cells)}
    timed = _timed_states(rows, payoffs) & stayable
    longest = spec.cycles + 1
    tunnels = tuple(
        min(spec.state_time_limit.get(name, longest), longest) if state in timed else 1
        for state, name in enumerate(spec.states)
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


MARKOV = ModelType(SAMPLE | CLOCK | STATE_TIME | OCCUPANCY, _read_chain)
