"""The cells below a header, by column. Every error about a cell names its row and column."""

import copy
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, takewhile
from typing import Self

import numpy as np
import pandas as pd

from qalyst_engine.analysis.decision.frontier import LARGEST
from qalyst_engine.errors import InputError, Problem, quoted
from qalyst_engine.records import Bools, Floats, Ints
from qalyst_service.uploads.numerals import MISSING, read_numeral, readings
from qalyst_service.uploads.options import DecimalMark
from qalyst_service.uploads.sheet import Sheet, SheetRow, is_number, label

_MOST_CELLS_NAMED = 20
ACCOUNTING_ZERO = re.compile(r"\s*-\s*")
"""Excel's accounting format shows zero as a dash."""


def headings(sheet: Sheet, header: Sequence[int]) -> list[str]:
    """Each column's heading. A cell in an upper row also heads the blank ones to its right."""
    rows = [[label(cell) for cell in sheet.row(index)] for index in header]
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    lowest = rows[-1] if rows else []
    counts = Counter(lowest)
    for index, row in zip(header, rows[:-1], strict=False):
        merged = sheet.merged_columns(index)
        start = 0
        for block in _repeated_blocks(lowest, sheet.row(header[-1] + 2)):
            if len(own := list(filter(None, row[block]))) == 1:  # Centred over it, by hand.
                row[block] = own * len(lowest[block])
        for column in range(1, width):
            name = lowest[column]
            # Past the end of a merged cell, only a name that the other groups have belongs to it.
            is_open = not any(start in span for span in merged) or (
                counts[name] > 1 and name not in lowest[start:column]
            )
            is_merged = any(column in span[1:] for span in merged)
            if not row[column] and (is_merged or (is_open and lowest[column - 1] and name)):
                row[column] = row[column - 1]
            else:
                start = column
    return [" ".join(filter(None, cells)) for cells in zip(*rows, strict=True)]


def _repeated_blocks(names: list[str], sample: SheetRow) -> list[slice]:
    """The places of the first run of names that comes again, as strategies do for each result."""
    counts = Counter(names)
    first = next((column for column, name in enumerate(names) if name and counts[name] > 1), None)
    if first is None:
        return []
    starts = [column for column, name in enumerate(names) if name == names[first]]
    pairs = zip(names[first : starts[1]], names[starts[1] :], strict=False)
    run = [name for name, _ in takewhile(lambda pair: pair[0] and pair[0] == pair[1], pairs)]
    # Each block may begin with the sample numbers again, and its title is not theirs.
    cells = [sample[at] for at in starts if at < len(sample)]
    skipped = int(len(set(cells)) == 1 and bool(cells[0]))
    return [slice(at + skipped, at + len(run)) for at in starts if names[at : at + len(run)] == run]


class Cells:
    """Rows that are blank throughout are skipped. A position counts the rows that remain."""

    def __init__(
        self,
        sheet: Sheet,
        header: Sequence[int],
        mark: DecimalMark,
        holds_names: Callable[[int, str], bool],
    ) -> None:
        """`holds_names` tells by a column's index and heading whether to keep '01' as typed."""
        self.sheet, self.header, self.mark = sheet, header, mark
        start = header[-1] + 1 if header else 0
        names, lowest = headings(sheet, header), headings(sheet, header[-1:])
        if sheet.separator and _lacks_row_name_heading(names, sheet.head[start:]):
            names, lowest = ["", *names], ["", *lowest]
        texts = [column for column, name in enumerate(names) if holds_names(column, name)]
        frame = sheet.body(start, mark, texts)
        frame = frame.reindex(columns=range(max(len(names), frame.shape[1])))
        names += [""] * (frame.shape[1] - len(names))
        blank = np.array([_blanks(frame[column]) for column in frame], dtype=bool, ndmin=2)
        filled = ~blank.all(axis=0)
        self._frame = frame if filled.all() else frame[filled]
        self._parsed: dict[int, Floats] = {}
        self.rows: Ints = np.flatnonzero(filled) + start + 1
        """Each position's row in the file, from 1."""
        self.headings = {
            column: name for column, name in enumerate(names) if name or not blank[column].all()
        }
        """The heading of each column that is in use; empty if it has none."""
        self.short_headings = self.headings | {
            column: name for column, name in enumerate(lowest) if name
        }
        """Without the upper rows of the header."""

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, kept: Bools) -> Self:
        if kept.all():
            return self
        some = copy.copy(self)
        some._frame, some.rows = self._frame[kept], self.rows[kept]
        some._parsed = {column: values[kept] for column, values in self._parsed.items()}
        return some

    def numbers_or_nan(self, column: int) -> Floats:
        cells = self._frame[column]
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(dtype=np.float64)
        if column not in self._parsed:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            numbers = np.array(list(map(self._number, distinct.tolist())), dtype=np.float64)
            self._parsed[column] = numbers[codes]
        return self._parsed[column]

    def blanks(self, column: int) -> Bools:
        return _blanks(self._frame[column])

    def texts(self, column: int) -> list[str]:
        """The distinct cells of a column that are not stored as plain numbers."""
        cells = self._frame[column]
        if cells.dtype.kind in "iuf":
            return []
        return [cell for cell in cells.unique() if isinstance(cell, str)]

    def matching(self, column: int, test: Callable[[str], object]) -> Bools:
        """The rows whose cell is text that passes a test."""
        passed = [text for text in self.texts(column) if test(text)]
        if not passed:
            return np.zeros(len(self), dtype=bool)
        return self._frame[column].isin(passed).to_numpy()

    def text(self, position: int, column: int) -> str:
        return _text(self._frame[column].iloc[position])

    def holds_words(self, column: int) -> bool:
        """Whether a column has words, and nothing that could have been meant as a number."""
        if self._frame[column].dtype.kind in "iuf":
            return False
        texts = (text for cell in self._frame[column].unique() if (text := _text(cell)))
        numeric = (re.search(r"\d", text) or MISSING.fullmatch(text) for text in texts)
        return not any(numeric) and not self.blanks(column).all()

    def currencies(self, column: int) -> dict[str, str]:
        """Each currency sign in a column, and the first cell that has it."""
        found: dict[str, str] = {}
        for text in self.texts(column):
            if (numeral := read_numeral(text, self.mark)) and numeral.currency:
                found.setdefault(numeral.currency, text)
        return found

    def problem(self, position: int, column: int, complaint: str) -> Problem:
        heading = f" ({quoted(self.headings[column])})" if self.headings[column] else ""
        place = self.sheet.place(self.rows[position], column)
        return self.sheet.problem(f"{place}{heading} {complaint}")

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Some columns, in which every cell must be a number, with shape (rows, columns)."""
        values = np.empty((len(self), len(columns)), order="F")
        for index, column in enumerate(columns):
            values[:, index] = self.numbers_or_nan(column)
        bad = ~(np.abs(values) <= LARGEST)
        if count := np.count_nonzero(bad):
            rows = np.flatnonzero(bad.any(axis=1))[:_MOST_CELLS_NAMED]
            cells = np.argwhere(bad[rows])[:_MOST_CELLS_NAMED].tolist()
            problems = [self._not_a_number(rows[row], columns[index]) for row, index in cells]
            if count > len(cells):
                problems.append(self.sheet.problem(f"{count:,} cells in all are not numbers."))
            raise InputError(*problems)
        return values

    def labels(self, column: int) -> pd.Categorical:
        """A column as names, with categories in order of first appearance."""
        codes, cells = pd.factorize(self._frame[column], use_na_sentinel=False)
        merged, names = pd.factorize(np.array([_text(cell) for cell in cells], dtype=object))
        return pd.Categorical.from_codes(merged[codes], pd.Index(names))

    def _number(self, cell: object) -> float:
        if isinstance(cell, float):
            return cell
        if numeral := read_numeral(str(cell), self.mark):
            return numeral.value
        return 0.0 if ACCOUNTING_ZERO.fullmatch(str(cell)) else math.nan

    def _not_a_number(self, position: int, column: int) -> Problem:
        cell = self._frame[column].iloc[position]
        text = _text(cell)
        values = readings(text) if isinstance(cell, str) else {}
        size = abs(cell) if isinstance(cell, float) else abs(values.get(self.mark, 0))
        if not text:
            complaint = "is empty" + self.sheet.blanks_errors * ", or has an error such as #N/A"
            complaint += ". Fill it in, or remove the whole sample."
        elif LARGEST < size < math.inf:
            complaint = f"has {quoted(text)}, which is past the largest size, {LARGEST:g}."
        elif values and self.mark not in values:
            complaint = (
                f"has {quoted(text)}, but this file is read with a decimal {self.mark}. "
                "Use one decimal mark throughout, or set the option decimal."
            )
        elif text.startswith("="):
            complaint = f"has {quoted(text)}, a formula with no value. Open and save it in Excel."
        else:
            complaint = f"has {quoted(text)}, which is not a number. Mend it, or remove the sample."
        return self.problem(position, column, complaint)


def _lacks_row_name_heading(names: Sequence[str], rows: Sequence[SheetRow]) -> bool:
    """R's write.table starts each row but the header with its name or its rising number."""
    if not names or not names[0] or {len(row) for row in rows if row} != {len(names) + 1}:
        return False
    firsts = [label(row[0]) for row in rows if row]
    if all(first.isdecimal() for first in firsts):
        return all(float(first) < float(second) for first, second in pairwise(firsts))
    return not any(map(is_number, firsts))


def _blanks(cells: pd.Series) -> Bools:
    if cells.dtype.kind in "iufb":
        return cells.isna().to_numpy()
    spaces = [cell for cell in cells.unique() if isinstance(cell, str) and cell.isspace()]
    return (cells.isna() | cells.isin(spaces)).to_numpy()


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else label(cell)
    return label(str(cell))
