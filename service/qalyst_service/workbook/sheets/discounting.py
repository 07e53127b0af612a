"""Columns of discount factors."""

from qalyst_engine.model.resolved.timeline import ResolvedPayoff
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.scope import Scope
from qalyst_service.workbook.spreadsheet.expressions import ONE, ZERO, Expr, Ref, call

_SECTION = "Discounting"
_YEAR_TOLERANCE = 1e-9


class Discounting:
    """That of one payoff. Payoffs that are discounted alike share their columns."""

    def __init__(self, scope: Scope, cycles: CycleSheet, payoff: ResolvedPayoff) -> None:
        self.scope, self.cycles, timeline = scope, cycles, scope.shared.resolved.timeline
        is_own = "discount" in payoff.own_rules
        self.given, self.at = payoff.discount, payoff.discount_at
        self.applies = is_own or payoff.kind != "measures"
        self.words = payoff.name if is_own else payoff.kind
        self.whole_years = timeline.discount.whole_years
        self.wait: Expr = ZERO
        if (duration := timeline.tree_duration).years:
            self.wait = scope.shared.settings.duration(duration, "Tree duration", "tree_duration")

    @property
    def rate(self) -> Expr:
        return self.scope.cell(self.given, f"Discount rate, {self.words}", _SECTION)

    def delay(self) -> Expr:
        """The factor for the start of cycle 1, read from that cycle's line."""
        if not self.applies or self.wait == ZERO:
            return ONE
        return 1 / (1 + self.rate) ** self._floored(self.wait)

    def factor(self, up: int) -> Expr:
        """For a cycle's start row (`up` is 1) or its end row (0)."""
        if not self.applies:
            return ONE
        rate, row_time = self.rate, self.cycles.row_time
        up = {"counted": up, "start": 1, "end": 0, "middle": 1}[self.at]
        half = self.scope.shared.settings.cycle_length / 2 if self.at == "middle" else ZERO
        years = self._floored(row_time.above(up) + half + self.wait)
        if not (isinstance(rate, Ref) and rate.varies):
            factor = 1 / (1 + rate) ** years
        elif self.whole_years:
            factor = self._at_any_time(rate, years)
        elif self.at == "middle":
            factor = self._by_row(rate).above() / (1 + rate) ** half
        else:
            return self._by_row(rate).above(up)
        middle = ", mid-cycle" if self.at == "middle" else ""
        return self.cycles.placed(factor, f"Discount factor, {self.words}{middle}", _SECTION)

    def _floored(self, years: Expr) -> Expr:
        return call("INT", years + _YEAR_TOLERANCE) if self.whole_years else years

    def _by_row(self, rate: Ref) -> Ref:
        """For a rate that changes, each row's factor follows from the one before."""
        length = self.scope.shared.settings.cycle_length
        first = ONE if self.wait == ZERO else 1 / (1 + rate.in_row(1)) ** self.wait
        title = f"Discount factor, {self.words}" + ", at the row's exact time" * self.whole_years
        return self.cycles.running(
            title, _SECTION, first, lambda before: before / (1 + rate) ** length
        )

    def _at_any_time(self, rate: Ref, years: Expr) -> Expr:
        cycles, count = self.cycles, self.cycles.count
        since = cycles.placed(years - self.wait, "Time of the last whole year", _SECTION)
        starts = cycles.row_time.rows(0, count - 1)
        found = call("MAX", since, 0), starts
        so_far = call("LOOKUP", *found, self._by_row(rate).rows(0, count - 1))
        beyond = since - call("LOOKUP", *found)
        return so_far / (1 + call("LOOKUP", *found, rate.rows(1, count))) ** beyond
