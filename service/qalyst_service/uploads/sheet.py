"""Rows of cells from a text file or a workbook, before anything is known of their meaning."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qalyst_engine.errors import Code, InputError, Problem, pointer, quoted
from qalyst_service.uploads.mapping import column_letters
from qalyst_service.uploads.numerals import readings
from qalyst_service.uploads.options import DecimalMark

Cell = str | float
"""Text, empty for a blank cell; or a number that a workbook stores as one."""
SheetRow = list[Cell]
HEAD_ROWS = 100
"""How far down the header is looked for."""
_ROWS_A_BATCH = 512


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def label(cell: Cell) -> str:
    """A cell as a name: on one line, with composed accents and ordinary spaces."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return re.sub(r"\r\n|\s", " ", unicodedata.normalize("NFC", cell)).strip()


def trimmed(row: SheetRow) -> SheetRow:
    """A row without spaces around its cells or blank cells at its end."""
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


@dataclass(eq=False, kw_only=True)
class Sheet(ABC):
    part: str
    """The part of the upload that it came in."""
    title: str | None = None
    """Its name in a workbook."""
    separator: str | None = None
    """What separates its cells in a text file."""
    visible: bool = True
    transposed: bool = False
    _bodies: dict[int, pd.DataFrame] = field(default_factory=dict, init=False)

    @abstractmethod
    def rows(self) -> Iterator[SheetRow]:
        """Every row from the top, empty ones included."""

    def body(self, start: int, mark: DecimalMark, text_columns: Collection[int]) -> pd.DataFrame:
        """The rows from `start` on. Blank cells are NaN; those not plainly numbers stay text."""
        if start not in self._bodies:
            rows, batches = islice(self.rows(), start, None), []
            while batch := list(islice(rows, _ROWS_A_BATCH)):
                batches.append([_column(cells) for cells in zip(*batch, strict=True)])
            columns = map(np.concatenate, zip(*batches, strict=True))
            self._bodies[start] = pd.DataFrame(
                {index: pd.Series(cells, dtype=cells.dtype) for index, cells in enumerate(columns)}
            )
        return self._bodies[start]

    def texts(self, start: int) -> Iterator[tuple[int, int, str]]:
        """The row (from 1), the column and the text of each cell of text, from row `start` on."""
        body = self.body(start, "point", ())
        for column in np.flatnonzero(body.dtypes == np.dtype(object)).tolist():
            for number, cell in enumerate(body[column].tolist(), start + 1):
                if isinstance(cell, str):
                    yield number, column, cell

    @cached_property
    def head(self) -> list[SheetRow]:
        return [trimmed(row) for row in islice(self.rows(), HEAD_ROWS)]

    def row(self, index: int) -> SheetRow:
        if index < len(self.head):
            return self.head[index]
        return trimmed(next(islice(self.rows(), index, None), []))

    @property
    def hidden_columns(self) -> Collection[int]:
        return ()

    @property
    def blanks_errors(self) -> bool:
        """Whether a cell with an error, such as #N/A, is read as a blank one."""
        return False

    def merged_columns(self, row: int) -> list[range]:
        """The spans of the merged cells in a row, where the format records them."""
        return []

    def transpose(self) -> "Sheet":
        columns = [list(column) for column in zip_longest(*self.rows(), fillvalue="")]
        return _Transposed(
            part=self.part,
            title=self.title,
            separator=self.separator,
            transposed=True,
            cells=columns,
        )

    def place(self, row: int, column: int) -> str:
        """A cell as a spreadsheet shows it. Rows count from 1, and columns from 0."""
        if self.transposed:
            row, column = column + 1, row - 1
        return f"row {row}, column {column_letters(column)}"

    @property
    def called(self) -> str:
        if self.title is not None:
            return f"sheet {quoted(self.title)}" + (self.part != "file") * f" of the {self.part}"
        return "the file" if self.part == "file" else f"the {self.part} file"

    def problem(self, message: str, code: Code = "bad_samples") -> Problem:
        return Problem.at(pointer(self.part), f"In {self.called}, {message}", code)

    def error(self, message: str) -> InputError:
        return InputError(self.problem(message))


@dataclass(eq=False, kw_only=True)
class _Transposed(Sheet):
    cells: list[SheetRow]

    def rows(self) -> Iterator[SheetRow]:
        return iter(self.cells)


def _column(cells: Sequence[Cell]) -> NDArray[Any]:
    if str not in map(type, cells):
        return np.array(cells, dtype=np.float64)
    filled = [np.nan if cell == "" else cell for cell in cells]
    return np.array(filled, dtype=object if str in map(type, filled) else np.float64)
