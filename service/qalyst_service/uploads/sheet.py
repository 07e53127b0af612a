"""Rows of cells from a text file or a workbook, before anything is known of their meaning."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import pandas as pd

from qalyst_engine.errors import InputError, Problem, pointer, quoted
from qalyst_service.uploads.numerals import readings
from qalyst_service.uploads.options import DecimalMark

Cell = str | float
"""Text, empty for a blank cell; or a number that a workbook stores as one."""
Row = list[Cell]
HEAD_ROWS = 100
"""How far down the header is looked for."""


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def trimmed(row: Row) -> Row:
    """A row without spaces around its cells or blank cells at its end."""
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def column_letters(column: int) -> str:
    """A column, counted from 0, as a spreadsheet names it."""
    rest, letter = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


@dataclass(eq=False, kw_only=True)
class Sheet(ABC):
    part: str
    """The part of the upload that it came in."""
    title: str | None = None
    """Its name in a workbook."""
    separator: str | None = None
    """What parts its cells in a text file."""

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row from the top, empty ones included."""

    @abstractmethod
    def body(self, start: int, mark: DecimalMark, text_columns: Collection[int]) -> pd.DataFrame:
        """The rows from `start` on. Blank cells are NaN; those not plainly numbers stay text."""

    @cached_property
    def head(self) -> list[Row]:
        return [trimmed(row) for row in islice(self.rows(), HEAD_ROWS)]

    @property
    def called(self) -> str:
        if self.title is not None:
            return f"sheet {quoted(self.title)}" + (self.part != "file") * f" of the {self.part}"
        return "the file" if self.part == "file" else f"the {self.part} file"

    def problem(self, message: str) -> Problem:
        return Problem(pointer=pointer(self.part), message=f"In {self.called}, {message}")

    def error(self, message: str) -> InputError:
        return InputError(self.problem(message))
