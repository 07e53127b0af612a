"""Costs, effects and measures, as one cohort is paid them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from qalyst_engine.compiler.scope import ANYTHING, Scope
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.graph import CLOCK, MULTIPLY, SAMPLE, Node
from qalyst_engine.model.resolved.timeline import Counting, Kind, ResolvedPayoff
from qalyst_engine.model.schema.model_specs import DiscountPoint


@dataclass(frozen=True)
class Amount:
    """A formula's value, and its place for when it fails."""

    node: Node
    place: str = field(compare=False)


@dataclass(frozen=True)
class Move:
    origin: int | None
    """None stands for any other state."""
    to: int | None
    amount: Amount
    on_entry: bool = False

    def covers(self, origin: int, to: int) -> bool:
        named = self.origin is not None and self.to is not None
        return self.origin in (origin, None) and self.to in (to, None) and (named or origin != to)


@dataclass(frozen=True)
class Weighting:
    start: Amount
    end: Amount
    rate: Amount
    at: DiscountPoint
    whole_years: bool
    delay: float = 0.0
    """The years that the tree takes, before the states' time 0."""


@dataclass(frozen=True)
class Payoff:
    kind: Kind
    name: str
    place: str
    weighting: Weighting
    stays: tuple[tuple[int, Amount], ...]
    """What a state pays for a whole cycle. A state may stand here more than once."""
    moves: tuple[Move, ...]
    at_start: tuple[tuple[int | None, Amount], ...]
    """What those who start in a state, or everyone, are paid at time 0."""

    def is_for_everyone(self, amount: Amount) -> bool:
        """Whether one of `stays` is paid in every state alike, to the living and the dead."""
        return amount.place.removeprefix(self.place) in ("/per_year", "/per_cycle")

    def amounts(self) -> Iterator[Amount]:
        yield from (amount for _, amount in (*self.stays, *self.at_start))
        yield from (move.amount for move in self.moves)
        yield from (self.weighting.start, self.weighting.end, self.weighting.rate)


class PayoffBinder:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.timeline = scope, scope.model.timeline
        self.may_vary = scope.model.type.payoffs_may_vary
        self._schedules: dict[Formula, Amount] = {}
        discount, counting = self.timeline.discount, self.timeline.counting
        self._schedule(discount.costs)  # It is checked even if there are no costs.
        self.of_effects = self._weighting(counting, discount.effects, discount.at)
        """How the model counts and discounts an effect that has no rules of its own."""

    def payoff(self, given: ResolvedPayoff) -> Payoff:
        graph, length = self.scope.graph, self.scope.namespace.clocks["cycle_length"]
        states, collector = self.scope.model.states, self.scope.collector
        stays = self._stays(given.per_cycle) + [
            (state, Amount(graph.apply(MULTIPLY, yearly.node, length), yearly.place))
            for state, yearly in self._stays(given.per_year)
        ]
        entries = []
        for name, formula in sorted(given.on_entry.items()):
            amount = self._amount(formula)
            with collector.collecting():
                entries.append((states.position(name, amount.place), amount))
        moves = [Move(None, state, amount, on_entry=True) for state, amount in entries]
        for move in given.on_transition:
            amount = self._amount(move.value)
            with collector.collecting():
                origin, to = (
                    None if name is None else states.position(name, move.place + key)
                    for name, key in ((move.origin, "/from"), (move.to, "/to"))
                )
                moves.append(Move(origin, to, amount))
        at_start = (*entries, (None, self._amount(given.one_off)))
        weighting = self._weighting(given.counting, given.discount, given.discount_at)
        return Payoff(
            given.kind, given.name, given.place, weighting, tuple(stays), tuple(moves), at_start
        )

    def _weighting(self, counting: Counting, rate: Formula, at: DiscountPoint) -> Weighting:
        start, end, yearly = map(self._schedule, (counting.start, counting.end, rate))
        delay = float(self.timeline.tree_duration.years)
        return Weighting(start, end, yearly, at, self.timeline.discount.whole_years, delay)

    def _stays(self, given: Mapping[str | None, Formula]) -> list[tuple[int, Amount]]:
        states, amounts = self.scope.model.states, []
        for name in sorted(given, key=str):
            amount = self._amount(given[name])
            with self.scope.collector.collecting():
                names = sorted(states.names) if name is None else [name]
                amounts += [
                    (x, amount) for each in names for x in states.within(each, amount.place)
                ]
        return amounts

    def _amount(self, formula: Formula, may_vary: int = ANYTHING) -> Amount:
        with self.scope.collector.collecting():
            return Amount(self.scope.bind(formula, self.may_vary & may_vary), formula.place)
        return Amount(self.scope.graph.zero, formula.place)

    def _schedule(self, formula: Formula) -> Amount:
        """A weight or a rate, which is the same for everyone in a cycle."""
        if formula not in self._schedules:
            self._schedules[formula] = self._amount(formula, SAMPLE | CLOCK)
        return self._schedules[formula]
