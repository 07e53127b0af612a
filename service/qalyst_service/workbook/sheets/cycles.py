"""A cohort's sheet, with a row for each cycle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from qalyst_engine.formulas.formula import Formula, Written
from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.spreadsheet.expressions import (
    CYCLE,
    END_ROW,
    START_ROW,
    ZERO,
    Area,
    Expr,
    Range,
    Ref,
    call,
    with_refs,
)
from qalyst_service.workbook.translation.functions import is_whole

SECTIONS = (
    "Time",
    "Parameters",
    "Curves",
    "Rates",
    "Probabilities",
    "Survival",
    "Trace",
    "Flows",
    "Weights",
    "Discounting",
    "Amounts",
    "Undiscounted payoffs",
    "Discounted payoffs",
)
_BAND, _HEADER, _NOTE, _TOTAL, _ROW_0 = range(2, 7)
_LONGEST_NOTE = 200


def note_on(source: Written | None) -> str | None:
    """The model's own formula, to show over the column that works it out."""
    is_number = isinstance(source, Formula) and source.number is not None
    return None if source is None or is_number else str(source.written)


@dataclass(eq=False)
class _Column:
    ref: Ref
    title: str
    note: str | None
    total: Ref | None = None
    up: int | None = None
    """The row that it was made for, which is shown if the other row has its own."""


class CycleSheet:
    def __init__(self, shared: SharedSheets, title: str) -> None:
        self.shared, self.title, self.count = shared, title, shared.cycles
        book = shared.book
        self.sheet = book.sheet(book.free_title(title), f"{title}, cycle by cycle", "cohorts")
        self.peers: dict[str, CycleSheet] = {}
        """Other strategies' sheets, for `occupancy()`."""
        self.timed_sheets = 0
        """How many sheets follow this one, for states that read `state_time`."""
        self._columns: dict[str, list[_Column]] = {section: [] for section in SECTIONS}
        self._placed: dict[tuple[str, Expr], Ref] = {}
        self.cycle = self.column("Time", "Cycle", None, END_ROW, style="count")
        area = self.cycle.area
        area.formula, area.first_row = self.cycle.above() + 1, ZERO
        area.varies, area.whole = CYCLE, True
        row_time = self.cycle * shared.settings.cycle_length
        self.row_time = self.column("Time", "Years, at its end", row_time, END_ROW, "row_time")
        self.trace = {
            state: self.column("Trace", state, None, END_ROW, style="share")
            for state in shared.model.states
        }
        shared.timed.update(share.area for share in self.trace.values())

    @cached_property
    def time(self) -> Ref:
        return self.column("Time", "Years, at its start", self.row_time.above(), CYCLE, "time")

    def column(
        self,
        section: str,
        title: str,
        formula: Expr | None,
        varies: int = CYCLE,
        note: str | None = None,
        style: str = "decimal",
    ) -> Ref:
        """One that belongs to the rows (`END_ROW`) starts at row 0, and the others at cycle 1."""
        rows = range(varies != END_ROW, self.count + 1)
        area = Area(self.sheet.name, formula, _ROW_0 + rows.start, 0, style, varies, rows)
        area.whole = bool(formula and is_whole(formula))
        self._columns[section].append(_Column(self.sheet.add(area), title, note))
        return Ref(area)

    def placed(
        self,
        formula: Expr,
        title: str,
        section: str,
        source: Written | None = None,
        style: str = "decimal",
        up: int | None = None,
    ) -> Ref:
        """The cells for a formula, made once however often they are asked for."""
        if formula.varies == START_ROW:  # The column for end rows serves, one line up.
            below = with_refs(formula, lambda ref: ref.above(-1))
            return self.placed(below, title, section, source, style).above()
        if (title, formula) not in self._placed:
            varies = END_ROW if formula.varies == END_ROW else CYCLE
            ref = self.column(section, title, formula, varies, note_on(source), style)
            self._placed[title, formula], ref.area.place = ref, source.place if source else ""
            self._columns[section][-1].up = up if varies == CYCLE else None
        return self._placed[title, formula]

    def running(
        self, title: str, section: str, first: Expr, following: Callable[[Expr], Expr]
    ) -> Ref:
        """A column in which each row follows from the one before."""
        key = title, following(first)
        if key not in self._placed:
            ref = self._placed[key] = self.column(section, title, None, END_ROW)
            ref.area.formula, ref.area.first_row = following(ref.above()), first
        return self._placed[key]

    def payoff(self, title: str, at_start: Expr, by_cycle: Expr, style: str) -> Ref:
        """Adds a payoff's column, and gives the cell with its total."""
        ref = self.column("Discounted payoffs", title, by_cycle, END_ROW, style=style)
        ref.area.first_row = at_start
        if by_cycle == ZERO:
            ref.area.rows = range(1)
        total = call("SUM", ref.rows(0, ref.area.rows[-1]))
        column = self._columns["Discounted payoffs"][-1]
        column.total = self.sheet.cell(_TOTAL, 0, total, f"{style} total")
        return column.total

    def header_of(self, column: Ref) -> Ref:
        return self.sheet.label_at(_HEADER, column.area.left)

    def section(self, name: str, first_row: int) -> Range | None:
        """All of a section's cells."""
        if not (columns := self._columns[name]):
            return None
        return Range(columns[0].ref.in_row(first_row), columns[-1].ref.in_row(self.count))

    def lay_out(self) -> None:
        sheet, left = self.sheet, 0
        note = (
            "Each line is a cycle, and the row of the trace that it ends on. "
            "Line 0 holds the start, and what is paid then. All figures are per person."
        )
        sheet.heading(self.title, note)
        bands = (section for section in SECTIONS if self._columns[section])
        for index, section in enumerate(bands):
            made = {(column.title, column.up) for column in self._columns[section]}
            for place, column in enumerate(self._columns[section]):
                if column.up is not None and (column.title, 1 - column.up) in made:
                    column.title += " (start row)" if column.up else " (end row)"
                column.ref.area.left = left
                sheet.label(_BAND, left, "" if place else section, f"band {index % 2}")
                sheet.label(_HEADER, left, column.title, "header right")
                sheet.label(_NOTE, left, (column.note or "")[:_LONGEST_NOTE], "column note")
                if column.total:
                    column.total.area.left = left
                else:
                    sheet.label(_TOTAL, left, "" if left else "Total", "total")
                sheet.widths[left] = 15 if left else 7
                left += 1
            if len(self._columns[section]) == 1:
                sheet.widths[left - 1] = max(15, len(section) + 1)
        sheet.heights, sheet.frozen = {_HEADER: 62, _NOTE: 36}, (_ROW_0, 1)
