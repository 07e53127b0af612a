"""Costs, effects and measures, as one cohort is paid them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.graph import CLOCK, MULTIPLY, SAMPLE, Node
from qalyst_engine.model.schema.model_specs import (
    CohortSpec,
    DiscountPoint,
    NamedCounting,
    PayoffSpec,
    StateAmounts,
    Weights,
)

Kind = Literal["costs", "effects", "measures"]
KINDS: tuple[Kind, ...] = ("costs", "effects", "measures")

_WITHOUT_TIME = {"name", "description", "source", "one_off"}
_COUNTING: Mapping[NamedCounting, tuple[str, str]] = {
    "start": ("1", "0"),
    "end": ("0", "1"),
    "half_cycle": ("1 / 2", "1 / 2"),
    # Odd cycles are told from even ones with operators alone, as a model may shadow `mod`.
    "simpson": ("(3 + (-1)^cycle) / 6", "(3 - (-1)^cycle) / 6"),
}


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

    def amounts(self) -> Iterator[Amount]:
        yield from (amount for _, amount in (*self.stays, *self.at_start))
        yield from (move.amount for move in self.moves)
        yield from (self.weighting.start, self.weighting.end, self.weighting.rate)


class PayoffReader:
    def __init__(self, scope: Scope, may_vary: int) -> None:
        self.scope, self.may_vary = scope, may_vary
        self.model = model = scope.namespace.spec
        self.rates = {
            "costs": self._schedule(model.discount.costs, "/discount/costs"),
            "effects": self._schedule(model.discount.effects, "/discount/effects"),
            "measures": Amount(scope.graph.zero, "/measures"),
        }
        counting = model.counting if isinstance(model, CohortSpec) else None
        self.weights = self._weights(counting or Weights(start=1.0, end=0.0), "/counting")

    def payoffs(self) -> tuple[Payoff, ...]:
        return tuple(
            self._payoff(kind, spec, pointer(kind, index))
            for kind in KINDS
            for index, spec in enumerate(getattr(self.model, kind))
        )

    def weighting(self, kind: Kind) -> Weighting:
        """The model's own counting and discounting, which a payoff may override."""
        discount, delay = self.model.discount, float(self.model.tree_duration)
        return Weighting(*self.weights, self.rates[kind], discount.at, discount.whole_years, delay)

    def _payoff(self, kind: Kind, spec: PayoffSpec, place: str) -> Payoff:
        if self.model.type == "tree":
            spec = self._without_time(spec, place)
        graph, length = self.scope.graph, self.scope.namespace.reserved["cycle_length"]
        stays = self._stays(spec.per_cycle, place + "/per_cycle") + [
            (state, Amount(graph.apply(MULTIPLY, yearly.node, length), yearly.place))
            for state, yearly in self._stays(spec.per_year, place + "/per_year")
        ]
        entries = self._by_state(spec.on_entry, place + "/on_entry")
        moves = [Move(None, state, amount, on_entry=True) for state, amount in entries]
        for index, move in enumerate(spec.on_transition):
            at = place + pointer("on_transition", index)
            amount = self._amount(move.value, at + "/value", self.may_vary)
            with self.scope.collector.collecting():
                origin, to = (
                    None if name is None else self.scope.namespace.state(name, at + key)
                    for name, key in ((move.origin, "/from"), (move.to, "/to"))
                )
                moves.append(Move(origin, to, amount))
        one_off = self._amount(spec.one_off, place + "/one_off", self.may_vary)
        weighting = self.weighting(kind)
        if spec.counting:
            start, end = self._weights(spec.counting, place + "/counting")
            weighting = replace(weighting, start=start, end=end)
        if spec.discount is not None:
            weighting = replace(weighting, rate=self._schedule(spec.discount, place + "/discount"))
        if spec.discount_at:
            weighting = replace(weighting, at=spec.discount_at)
        at_start = (*entries, (None, one_off))
        return Payoff(kind, spec.name, place, weighting, tuple(stays), tuple(moves), at_start)

    def _without_time(self, spec: PayoffSpec, place: str) -> PayoffSpec:
        for key in sorted(spec.model_fields_set - _WITHOUT_TIME):
            self.scope.collector.error(
                place + pointer(key),
                f"A plain tree has no states or time, so it has no '{key}'. Pay on a branch with "
                "'pay', or to everyone with 'one_off'.",
            )
        return PayoffSpec(name=spec.name, one_off=spec.one_off)

    def _stays(self, given: StateAmounts, place: str) -> list[tuple[int, Amount]]:
        namespace = self.scope.namespace
        if not isinstance(given, dict):
            amount = self._amount(given, place, self.may_vary)
            return [(state, amount) for _, state in sorted(namespace.states.items())]
        amounts = []
        for name, formula in sorted(given.items()):
            amount = self._amount(formula, place + pointer(name), self.may_vary)
            with self.scope.collector.collecting():
                amounts += [(state, amount) for state in namespace.states_in(name, amount.place)]
        return amounts

    def _amount(self, formula: float | str, place: str, may_vary: int) -> Amount:
        with self.scope.collector.collecting():
            return Amount(self.scope.bind(formula, place, may_vary), place)
        return Amount(self.scope.graph.zero, place)

    def _schedule(self, formula: float | str, place: str) -> Amount:
        """A weight or a rate, which is the same for everyone in a cycle."""
        return self._amount(formula, place, self.may_vary & (SAMPLE | CLOCK))

    def _by_state(self, given: Mapping[str, float | str], place: str) -> list[tuple[int, Amount]]:
        amounts = []
        for name, formula in sorted(given.items()):
            amount = self._amount(formula, place + pointer(name), self.may_vary)
            with self.scope.collector.collecting():
                amounts.append((self.scope.namespace.state(name, amount.place), amount))
        return amounts

    def _weights(self, counting: NamedCounting | Weights, place: str) -> tuple[Amount, Amount]:
        if isinstance(counting, Weights):
            start, end = counting.start, counting.end
            return self._schedule(start, place + "/start"), self._schedule(end, place + "/end")
        if counting == "simpson" and self.model.cycles % 2:
            self.scope.collector.error(
                place,
                f"Simpson's rule needs an even number of cycles, not {self.model.cycles}. "
                "Change 'cycles', or use 'half_cycle'.",
            )
        start, end = _COUNTING[counting]
        return self._schedule(start, place), self._schedule(end, place)
