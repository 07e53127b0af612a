"""A cohort's costs, effects and measures, cycle by cycle."""

from collections.abc import Iterator

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.resolved.timeline import ResolvedPayoff
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.discounting import Discounting
from qalyst_service.workbook.sheets.dynamics import Dynamics
from qalyst_service.workbook.sheets.scope import AT_START, Moment, Scope
from qalyst_service.workbook.spreadsheet.expressions import (
    BY_STATE_TIME,
    ONE,
    ZERO,
    Expr,
    Number,
    call,
    total,
    when,
    with_refs,
)

_SIDES = {1: "start", 0: "end"}
"""By how many lines up a cycle's row is."""


def style_of(payoff: ResolvedPayoff) -> str:
    return "money" if payoff.kind == "costs" else "effect"


def once(scope: Scope, given: Formula | None, title: str) -> Expr:
    """An amount that is paid at time 0."""
    return scope.value(given, title) if given and given.number != 0 else ZERO


def one_off(scope: Scope, payoff: ResolvedPayoff) -> Expr:
    return once(scope, payoff.one_off, f"{payoff.name}: one-off")


class PayoffColumns:
    def __init__(self, scope: Scope, cycles: CycleSheet, dynamics: Dynamics) -> None:
        self.scope, self.cycles, self.dynamics = scope, cycles, dynamics

    def total(self, payoff: ResolvedPayoff) -> Expr:
        """Writes a payoff's columns, and gives the cell with its total."""
        discounting = Discounting(self.scope, self.cycles, payoff)
        by_cycle = []
        for up, weight in self._weights(payoff):
            amounts = [self._in_states(payoff, up), self._on_moves(payoff, up)]
            title = f"{payoff.name}: a cycle in the states", f"{payoff.name}: on moves"
            paid = total(
                self._undiscounted(amount, words, up, style_of(payoff))
                for amount, words in zip(amounts, title, strict=True)
            )
            if paid != ZERO:
                term = weight * discounting.factor(up) * paid
                # A row that is not counted may hold an error.
                free = payoff.counting.rule is None
                by_cycle.append(
                    when(call("=", weight, 0), 0, term) if free and weight.varies else term
                )
        entering = total(
            self.cycles.trace[state].above()
            * self._amount(given, f"{payoff.name}: entering {state}", AT_START)
            for state, given in payoff.on_entry.items()
            if state in self.dynamics.starts and given.number != 0
        )
        if entering != ZERO:
            entering *= discounting.delay()
        at_start = with_refs(one_off(self.scope, payoff) + entering, lambda ref: ref.in_row(1))
        if at_start == ZERO and not by_cycle:
            return ZERO
        return self.cycles.payoff(payoff.name, at_start, total(by_cycle), style_of(payoff))

    def _undiscounted(self, amount: Expr, title: str, up: int, style: str) -> Expr:
        if amount == ZERO:
            return ZERO
        return self.cycles.placed(amount, title, "Undiscounted payoffs", style=style, up=up)

    def _weights(self, payoff: ResolvedPayoff) -> Iterator[tuple[int, Expr]]:
        counting, cycles = payoff.counting, self.cycles
        for up, side in _SIDES.items():
            title = f"Weight on the {side} row" + f", {payoff.name}" * (
                "counting" in payoff.own_rules
            )
            if counting.rule is None:
                if (given := counting.start if up else counting.end).number != 0:
                    yield up, self.scope.cell(given, title, "Weights")
            elif counting.rule == "simpson":
                odd = call("MOD", cycles.cycle, 2)
                weight = (2 - odd if up else 1 + odd) / 3
                yield up, cycles.placed(weight, f"Simpson's weight on the {side} row", "Weights")
            elif counting.rule in ("half_cycle", side):
                yield up, ONE if counting.rule == side else Number(0.5)

    def _amount(self, given: Formula, title: str, moment: Moment) -> Expr:
        return ONE if given.number == 1 else self.scope.cell(given, title, "Amounts", moment)

    def _in_states(self, payoff: ResolvedPayoff, up: int) -> Expr:
        states, sums = self.scope.shared.model.states, []
        for key in ("per_year", "per_cycle"):
            terms = []
            for name, given in getattr(payoff, key).items():
                if given.number == 0:
                    continue
                title = " ".join(filter(None, [f"{payoff.name}:", name, key.replace("_", " ")]))
                shares: dict[Expr, list[Expr]] = {}
                for state in states if name is None else self.scope.shared.states_in(name):
                    stays = self.dynamics.stays(state, up)
                    amount = self._amount(given, title, Moment(up, stays))
                    if stays and amount.varies & BY_STATE_TIME:
                        terms.append(stays.summed(amount))
                    else:
                        shares.setdefault(amount, []).append(self.cycles.trace[state].above(up))
                for amount, people in shares.items():
                    everyone = name is None and len(people) == len(states)
                    terms.append(amount if everyone else total(people) * amount)
            length = self.scope.shared.settings.cycle_length if key == "per_year" else ONE
            sums.append(total(terms) * length if terms else ZERO)
        return total(sums)

    def _on_moves(self, payoff: ResolvedPayoff, up: int) -> Expr:
        terms: list[Expr] = []
        moves = [(each.origin, each.to, each.value) for each in payoff.on_transition]
        moves[:0] = [(None, state, given) for state, given in payoff.on_entry.items()]
        for origin, to, given in moves:
            title = f"{payoff.name}: " + (
                f"{origin} → {to}"
                if origin and to
                else f"leaving {origin}"
                if origin
                else f"entering {to}"
                if to
                else "any move"
            )
            for start, end in self.dynamics.flows(origin, to) if given.number != 0 else ():
                amount = self._amount(given, title, Moment(up, self.dynamics.stays(start, 1)))
                terms.append(self.dynamics.paid(start, end, amount))
        return total(terms)
