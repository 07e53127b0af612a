"""The sheet of a state whose probabilities or payoffs read `state_time`. It has two forms."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.formula import Written
from qalyst_service.workbook.sheets.cycles import CycleSheet, note_on
from qalyst_service.workbook.spreadsheet.book import Sheet
from qalyst_service.workbook.spreadsheet.expressions import (
    BY_STATE_TIME,
    CYCLE,
    DOWN,
    END_ROW,
    ONE,
    POSITION,
    STAY,
    ZERO,
    Area,
    Expr,
    Range,
    Ref,
    call,
)
from qalyst_service.workbook.translation.functions import is_whole

_LONGEST_PLAIN_TUNNEL = 100


class TimedState(ABC):
    """Its sheet is made only once some formula reads `state_time`."""

    def __init__(self, cycles: CycleSheet, state: str, entered: int, length: int) -> None:
        """`entered` is the first row with anyone in the state; `state_time` stops at `length`."""
        self.cycles, self.state, self.entered, self.length = cycles, state, entered, length
        self.is_used = False
        self.steady = True
        """Whether nothing in the state depends on the model's clock as well as on `state_time`."""
        self._placed: dict[tuple[str, Expr, int], Ref] = {}

    @property
    def key(self) -> tuple[str, str]:
        return self.cycles.sheet.name, self.state

    @property
    def suits_convolution(self) -> bool:
        """A short tunnel is left as one, since that is the form that assessors know."""
        return self.steady and self.length > _LONGEST_PLAIN_TUNNEL

    @cached_property
    def sheet(self) -> Sheet:
        cycles, book = self.cycles, self.cycles.shared.book
        title = f"{cycles.title}: {self.state}"
        sheet = Sheet(book.free_title(title), f"{title}, by time in the state", "tunnels")
        cycles.timed_sheets += 1
        self.is_used = True
        book.sheets.insert(book.sheets.index(cycles.sheet) + cycles.timed_sheets, sheet)
        sheet.heading(title, self.explanation())
        return sheet

    @abstractmethod
    def explanation(self) -> str: ...

    @cached_property
    def state_time(self) -> Ref:
        return self._state_time()

    @abstractmethod
    def _state_time(self) -> Ref: ...

    @abstractmethod
    def placed(self, formula: Expr, title: str, note: str | None, up: int) -> Ref:
        """The cells for a formula of `state_time`."""

    @abstractmethod
    def summed(self, factors: list[Ref], up: int) -> Expr:
        """The people at each time in the state, times the factors for that time, added up."""

    @abstractmethod
    def fill(self, staying: Expr, entering: Expr, at_start: Expr) -> None:
        """Says how people move, from the chance of staying and each cycle's newcomers."""

    @abstractmethod
    def in_use(self, probability: Ref) -> Range:
        """Those of a probability's cells that apply to someone."""


class Tunnel(TimedState):
    """A column for each time in the state."""

    _next_line = 4

    def explanation(self) -> str:
        return (
            f"A column for each cycle spent in {quoted(self.state)}, and a line for each cycle of "
            "the model. Cells that nobody can have reached are empty."
        )

    def _state_time(self) -> Ref:
        sheet, positions = self.sheet, range(1, self.length + 1)
        sheet.label(2, 0, "state_time", "header")
        sheet.widths, sheet.frozen = {0: 34, **dict.fromkeys(positions, 11)}, (3, 1)
        area = Area(
            sheet.name, None, 2, 1, "header count", POSITION, positions=positions, whole=True
        )
        area.formula, area.by_position = Ref(area, left=1) + 1, {1: ONE}
        return sheet.add(area)

    def placed(self, formula: Expr, title: str, note: str | None, up: int) -> Ref:
        down = CYCLE if formula.varies & DOWN else 0
        key = title, formula, up if down else 0
        if key not in self._placed:
            self.steady &= not down
            side = " (end row)" if down and not up else ""
            self._placed[key] = self._block(formula, title + side, note, down, up)
        return self._placed[key]

    def summed(self, factors: list[Ref], up: int) -> Expr:
        lines = [self._along(each, up) for each in (self._people.above(up), *factors)]
        return call("SUMPRODUCT" if factors else "SUM", *lines)

    def fill(self, staying: Expr, entering: Expr, at_start: Expr) -> None:
        """Each cycle, those who stay move one position on. The last position keeps its own."""
        people, area, before = self._people, self._people.area, staying
        if isinstance(staying, Ref) and staying.varies & POSITION:
            before = replace(staying, left=1)
        area.formula, area.first_row = replace(people.above(), left=1) * before, at_start
        title = f"Entering {self.state}"
        area.by_position[1] = self.cycles.column("Flows", title, entering, style="share")
        if self.length <= self.cycles.count - self.entered:
            area.by_position[self.length] = area.formula + people.above() * staying

    def in_use(self, probability: Ref) -> Range:
        line = self._along(probability, 1)
        return Range(line.first.in_row(1), line.last.in_row(self.cycles.count))

    @cached_property
    def _people(self) -> Ref:
        return self._block(None, f"Share of the cohort in {self.state}", None, END_ROW, 0)

    def _along(self, ref: Ref, up: int) -> Range:
        last = min(self.length, self.cycles.count - up - self.entered + 1)
        return Range(replace(ref, position=1), replace(ref, position=last))

    def _block(self, formula: Expr | None, title: str, note: str | None, down: int, up: int) -> Ref:
        """A line along the tunnel; or if it varies `down` the cycles, a line for each."""
        sheet, top = self.sheet, self._next_line
        sheet.label(top, 0, title, "subtitle")
        sheet.label(top, 2, note, "code")
        rows = range(down != END_ROW, self.cycles.count + 1) if down else range(1)
        positions = range(1, self.length + 1)
        area = Area(sheet.name, formula, top + 1, 1, "share", down | POSITION, rows, positions)
        if down:
            area.width = lambda row: row - up - self.entered + 1
            sheet.add(Area(sheet.name, self.cycles.cycle, top + 1, 0, "cycle", CYCLE, rows))
        if formula is not None:
            area.style, area.whole = "decimal", is_whole(formula)
        self._next_line += len(rows) + 2
        return sheet.add(area)


class Convolution(TimedState):
    """A line for each time in the state. Those in it are each earlier cycle's newcomers times the
    share of them who are still there, which is one SUMPRODUCT: N cells where a tunnel has N²/2."""

    _columns = 0

    def explanation(self) -> str:
        return (
            f"A line for each cycle spent in {quoted(self.state)}. Those who are in it are each "
            "cycle's newcomers times the share still there. The reversed columns line the two up "
            "for SUMPRODUCT."
        )

    def _state_time(self) -> Ref:
        if self.length > self.cycles.count - self.entered:
            return self._spent
        return self._column(call("MIN", self._spent, self.length), "Up to its limit", "state_time")

    def placed(self, formula: Expr, title: str, note: str | None, up: int) -> Ref:
        if (title, formula, 0) not in self._placed:
            self._placed[title, formula, 0] = self._column(formula, title, note)
        return self._placed[title, formula, 0]

    def summed(self, factors: list[Ref], up: int) -> Expr:
        count, product = self.cycles.count, ONE * ONE
        for each in (self._still_there, *factors):
            product *= call("INDEX", each.rows(0, count), self._countdown)
        titles = [
            self.sheet.labels[2, each.area.left].text for each in (self._still_there, *factors)
        ]
        backwards = self.placed(product, f"Reversed: {' × '.join(titles)}", None, up)
        newcomers = Range(self._newcomers.in_row(0), self._newcomers.above(up))
        first = self.cycles.shared.settings.cycles + (1 + up) - self.cycles.cycle
        return call("SUMPRODUCT", newcomers, call("tail", backwards.rows(0, count), first))

    def fill(self, staying: Expr, entering: Expr, at_start: Expr) -> None:
        still_there, newcomers = self._still_there, self._newcomers.area
        if isinstance(staying, Ref):
            staying = staying.above() if staying.varies & STAY else staying.in_row(1)
        still_there.area.formula, still_there.area.first_row = still_there.above() * staying, ONE
        newcomers.formula, newcomers.first_row = entering, at_start

    def in_use(self, probability: Ref) -> Range:
        return probability.rows(0, self.cycles.count - 1 - self.entered)

    @cached_property
    def _spent(self) -> Ref:
        spent = self._column(None, "Cycles in the state", None)
        spent.area.formula, spent.area.first_row, spent.area.whole = spent.above() + 1, ONE, True
        return spent

    @cached_property
    def _countdown(self) -> Ref:
        longest = self.cycles.shared.settings.cycles + 2
        return self._column(longest - self._spent, "Reversed: cycles in the state", None)

    @cached_property
    def _still_there(self) -> Ref:
        return self._column(None, "Share still there", None)

    @cached_property
    def _newcomers(self) -> Ref:
        return self.cycles.column("Flows", f"Entering {self.state}", ZERO, END_ROW, style="share")

    def _column(self, formula: Expr | None, title: str, note: str | None) -> Ref:
        sheet, left = self.sheet, self._columns
        self._columns += 1
        sheet.label(2, left, title, "header right")
        sheet.label(3, left, note or "", "column note")
        sheet.widths[left], sheet.heights, sheet.frozen = 16, {2: 62, 3: 36}, (4, 1)
        rows, whole = range(self.cycles.count + 1), bool(formula and is_whole(formula))
        return sheet.add(Area(sheet.name, formula, 4, left, "decimal", STAY, rows, whole=whole))


@dataclass(frozen=True)
class Stays:
    """The people in a state by their time in it: in a cycle's start row (`up` is 1) or end row."""

    state: TimedState
    up: int

    def placed(self, formula: Expr, title: str, source: Written | None) -> Ref:
        ref = self.state.placed(formula, title, note_on(source), self.up)
        ref.area.place = source.place if source else ""
        return ref

    def summed(self, *factors: Expr) -> Expr:
        """Those people times the factors, added up."""
        timed = [each for each in factors if isinstance(each, Ref) and each.varies & BY_STATE_TIME]
        total = self.state.summed(timed, self.up)
        for factor in factors:
            total = total if factor.varies & BY_STATE_TIME else total * factor
        return total
