"""One table's mapping while it is being proposed."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np

from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.records import Bools, Ints
from qalyst_service.uploads.cells import Cells
from qalyst_service.uploads.mapping import (
    ColumnMapping,
    Part,
    Role,
    TableMapping,
    column_index,
    column_letters,
    row_spans,
)
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.sheet import Sheet

MOST_SPANS_NAMED = 20
_MOST_STRATEGIES = 1_000
DERIVED = "Increments, ICERs and net benefits are worked out from the costs and effects."
RUNNING = "They are running means or totals of other columns."
BEST = "They hold the best strategy's results in each sample."


@dataclass(frozen=True)
class Use:
    role: Role
    name: str | None = None
    """Its strategy's, or the parameter's."""
    reason: str | None = None
    """Why it is left out, as a sentence that holds for one column or several."""


LABELS = Use("left_out", reason="They label the rows.")


@dataclass(eq=False)
class Draft:
    cells: Cells
    contents: str | None
    """What all of its columns hold, if its part or its title says: 'cost', 'parameter'…"""
    given: TableMapping
    """What the user's mapping says of it."""
    stated: dict[int, Use]
    """The columns that the user's mapping lists."""
    guessed: bool
    """Whether it is a sheet that is only guessed, by its title, to hold the parameters."""
    uses: dict[int, Use] = field(default_factory=dict)
    left_out_rows: dict[str, Bools] = field(default_factory=dict)
    """By reason."""

    @property
    def sheet(self) -> Sheet:
        return self.cells.sheet

    @property
    def is_long(self) -> bool:
        """Whether a column names each row's strategy."""
        return bool(self.columns("strategy"))

    @property
    def kept(self) -> Bools:
        """Which rows are samples."""
        kept = np.ones(len(self.cells), dtype=bool)
        for rows in self.left_out_rows.values():
            kept &= ~rows
        return kept

    @property
    def captions(self) -> list[str]:
        """The text above its header, and in a row of units below it."""
        header, head = self.cells.header, self.sheet.head
        if not header:
            return []
        below = head[header[-1] + 1 : header[-1] + 2] if not self.kept[:1].all() else []
        return [e for row in (*head[: header[0]], *below) for e in row if e and isinstance(e, str)]

    def by_strategy(self, positions: Ints, name: str = "") -> dict[str, Ints]:
        """Each strategy's rows among some in the long form; otherwise all, under one name."""
        if not self.is_long:
            return {name: positions}
        labels = self.cells.labels(self.columns("strategy")[0])[positions]
        return {each: positions[labels == each] for each in labels.unique()[:_MOST_STRATEGIES]}

    def leave_out_rows(self, which: Bools | Ints, reason: str) -> None:
        rows = np.zeros(len(self.cells), dtype=bool)
        rows[which] = True
        if (rows := rows & self.kept).any():
            self.left_out_rows[reason] = rows | self.left_out_rows.get(reason, rows)

    def unclaimed(self) -> dict[int, str]:
        """The heading of each column that has no role yet."""
        return {
            column: heading
            for column, heading in self.cells.headings.items()
            if column not in self.uses
        }

    def columns(self, *roles: str) -> list[int]:
        return sorted(column for column, use in self.uses.items() if use.role in roles)

    def say_what_is_left_out(self, notes: Notes) -> None:
        for reason, rows in self.left_out_rows.items():
            spans = row_spans(self.cells.rows[rows], MOST_SPANS_NAMED)
            which = f"rows {spans} were" if rows.sum() > 1 else f"row {spans} was"
            notes.warn(self.sheet, f"{which} left out: {reason}.")
        by_reason: dict[str, list[str]] = {}
        for column, use in sorted(self.uses.items()):
            if use.reason:
                name = self.cells.headings[column] or column_letters(column)
                by_reason.setdefault(use.reason, []).append(quoted(name))
        for reason, names in by_reason.items():
            notes.warn(self.sheet, f"these columns were left out: {', '.join(names)}. {reason}")

    def mapping(self) -> TableMapping:
        cells, samples = self.cells, self.cells.rows[self.kept]
        # A span runs on over blank rows, so that it breaks only where a row is left out.
        whole = np.arange(samples[0], samples[-1] + 1) if len(samples) else samples
        return TableMapping(
            part=cast(Part, self.sheet.part),
            sheet=self.sheet.title,
            transposed=self.sheet.transposed,
            header_rows=[index + 1 for index in cells.header],
            rows=row_spans(np.setdiff1d(whole, cells.rows[~self.kept])) or self.given.rows,
            columns=[
                ColumnMapping(
                    column=column_letters(column),
                    heading=cells.headings[column],
                    role=use.role,
                    strategy=None if use.role == "parameter" else use.name,
                    name=use.name if use.role == "parameter" else None,
                    reason=use.reason,
                )
                for column, use in sorted(self.uses.items())
            ],
        )


def stated_uses(cells: Cells, given: TableMapping, index: int) -> dict[int, Use]:
    """Find the columns that the mapping's table number `index` lists."""
    uses = {}
    for position, entry in enumerate(given.columns):
        place = pointer("mapping", "tables", index, "columns", position)
        if (column := _column_of(cells, entry, place)) in uses:
            message = f"Column {column_letters(column)} is listed twice."
            raise InputError.at(place, message, "repeated")
        name = entry.name if entry.role == "parameter" else entry.strategy
        uses[column] = Use(entry.role, (name or "").strip() or None)
    return uses


def _column_of(cells: Cells, entry: ColumnMapping, place: str) -> int:
    called, headings = cells.sheet.called, cells.headings
    if entry.column is not None:
        column = column_index(entry.column)
        if column not in headings:
            raise InputError.at(place, f"Column {entry.column} of {called} is empty.", "conflict")
        if entry.heading not in (None, headings[column]):
            raise InputError.at(
                place,
                f"Column {entry.column} of {called} is headed {quoted(headings[column])}, not "
                f"{quoted(entry.heading or '')}. Is the mapping for another file?",
                "conflict",
            )
        return column
    if entry.heading is None:
        message = "Give the column's letter as 'column', or its 'heading'."
        raise InputError.at(place, message, "missing_key", "column")
    columns = [column for column, heading in headings.items() if heading == entry.heading]
    if len(columns) != 1:
        hint = " Give its letter." if columns else suggestion(entry.heading, headings.values())
        count = len(columns) or "No"
        message = f"{count} columns of {called} are headed {quoted(entry.heading)}.{hint}"
        raise InputError.at(place, message, "conflict")
    return columns[0]
