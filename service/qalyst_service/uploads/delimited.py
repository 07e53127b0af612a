"""CSV and its kin: text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import cast

import pandas as pd

from qalyst_engine.errors import InputError, LimitError, pointer
from qalyst_engine.limits import Limits
from qalyst_service.uploads.numerals import MARKS
from qalyst_service.uploads.options import DecimalMark
from qalyst_service.uploads.sheet import HEAD_ROWS, Sheet, SheetRow, is_number

# The rarer in numbers and names, the earlier: a file with semicolons has commas in its numbers.
_SEPARATORS = "\t;|, "
_DECLARED = re.compile(rb'"?sep=([\t;|, ])"?[ \t;,]*\n', re.IGNORECASE)
_SNIFFED_CELLS = 8


@dataclass(eq=False, kw_only=True)
class TextSheet(Sheet):
    separator: str
    data: bytes
    """UTF-8, with Unix line ends."""
    limits: Limits

    def rows(self) -> Iterator[SheetRow]:
        return self._rows(io.BytesIO(self.data))

    def body(self, start: int, mark: DecimalMark, text_columns: Collection[int]) -> pd.DataFrame:
        stream = io.BytesIO(self.data)
        for _ in islice(self._rows(stream), start):
            pass
        offset = stream.tell()
        lines = self.data.count(b"\n", offset)
        if not lines:
            return pd.DataFrame()
        width = max(map(len, islice(self.rows(), HEAD_ROWS + 1)))
        try:
            frame = self._parse(offset, lines, width, mark, text_columns)
        except pd.errors.ParserError:  # A row further down is wider, or a quote is left open.
            width = max(map(len, self.rows()))
            try:
                frame = self._parse(offset, lines, width, mark, text_columns)
            except pd.errors.ParserError:
                frame = pd.DataFrame()
        if len(frame) != lines:
            self._refuse_line_break(start)
        return frame

    def texts(self, start: int) -> Iterator[tuple[int, int, str]]:
        for number, row in islice(enumerate(self.rows(), 1), start, None):
            for column, cell in enumerate(row):
                yield number, column, str(cell)

    def _rows(self, stream: io.BytesIO) -> Iterator[SheetRow]:
        lines = map(self._line, stream)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        done = 0
        try:
            for row in reader:
                done += 1
                yield cast(SheetRow, row)
        except csv.Error:
            raise self.error(
                f"row {done + 1} has a cell of over {csv.field_size_limit():,} characters. "
                "Look for a quotation mark that is never closed."
            ) from None

    def _line(self, line: bytes) -> str:
        if len(line) > self.limits.max_upload_columns:
            cells = line.count(self.separator.encode()) + 1
            self.limits.require("max_upload_columns", cells, "columns", pointer(self.part))
        return line.decode()

    def _parse(
        self, offset: int, lines: int, width: int, mark: DecimalMark, text_columns: Collection[int]
    ) -> pd.DataFrame:
        place = pointer(self.part)
        self.limits.require("max_upload_cells", lines * width, "cells", place)
        stream = io.BytesIO(self.data)
        stream.seek(offset)
        return pd.read_csv(
            stream,
            sep=self.separator,
            decimal=MARKS[mark],
            header=None,
            names=range(width),
            dtype=dict.fromkeys(text_columns, object),
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )

    def _refuse_line_break(self, start: int) -> None:
        """A stray quotation mark would swallow the rows after it."""
        places = (
            self.place(number, column) for number, column, cell in self.texts(start) if "\n" in cell
        )
        raise self.error(
            f"{next(places, 'a cell')} runs over the end of its line. "
            "Close its quotation mark, or remove the line break."
        )


def text_sheet(part: str, text: str, limits: Limits) -> TextSheet:
    data = text.encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.startswith(b"```"):  # Pasted with its code fence. The first line passes as a title.
        data = data.rstrip().removesuffix(b"```")
    if not data.endswith(b"\n"):
        data += b"\n"
    sheet = _best_separated(
        [TextSheet(part=part, data=data, separator=mark, limits=limits) for mark in _SEPARATORS]
    )
    cells = data.count(b"\n") * max(1, *map(len, sheet.head))
    limits.require("max_upload_cells", cells, "cells", pointer(part))
    return sheet


def _best_separated(sheets: Sequence[TextSheet]) -> TextSheet:
    if declared := _DECLARED.match(sheets[0].data):
        return sheets[_SEPARATORS.index(declared[1].decode())]
    readable, errors = [], []
    for sheet in sheets:
        try:
            readable.append((sheet, _rows_split(sheet)))
        except InputError as error:  # Under the wrong separator, a wide row is one endless cell.
            errors.append(error)
    if most := max((count for _, count in readable), default=0):
        return next(sheet for sheet, count in readable if 2 * count > most)
    if errors:
        raise next((error for error in errors if isinstance(error, LimitError)), errors[0])
    return max(sheets[:-1], key=_header_width)  # A space in a lone name does not part it.


def _rows_split(sheet: TextSheet) -> int:
    """How many of the first rows this separator splits into cells with a number among them."""
    split = [row for row in sheet.head if len(row) > 1]
    numbers = [list(map(is_number, row[:_SNIFFED_CELLS] + row[-_SNIFFED_CELLS:])) for row in split]
    # One column of decimal commas splits into numbers too, but under a header that does not.
    return 0 if sheet.separator == "," and all(map(all, numbers)) else sum(map(any, numbers))


def _header_width(sheet: TextSheet) -> int:
    return next((len(row) for row in islice(sheet.rows(), HEAD_ROWS) if row), 0)
