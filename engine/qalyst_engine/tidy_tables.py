"""Tidy tables, with a row for each observation and a column for each quantity."""

import codecs
import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

TidyCell = str | float | bool | None
TidyRow = tuple[TidyCell, ...]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class TidyTable:
    columns: tuple[str, ...]
    rows: list[TidyRow]

    def csv(self) -> bytes:
        """UTF-8 at full precision, safe to open in a spreadsheet."""
        out = io.StringIO()
        csv.writer(out).writerows(map(_inert, row) for row in chain([self.columns], self.rows))
        text = out.getvalue()
        # Excel garbles accents without the mark, and some readers stumble over it: so only then.
        return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode()


def _inert(cell: TidyCell) -> TidyCell:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def tidy_table(columns: str, blocks: Iterable[tuple[Any, ...]]) -> TidyTable:
    """Each block has an entry for each column: a list of cells, or one cell for all its rows."""
    rows: list[TidyRow] = []
    for block in blocks:
        height = max((len(entry) for entry in block if isinstance(entry, list)), default=1)
        cells = (entry if isinstance(entry, list) else repeat(entry, height) for entry in block)
        rows.extend(zip(*cells, strict=True))
    return TidyTable(tuple(columns.split()), rows)


def fields_of(record: object, names: str) -> tuple[Any, ...]:
    """The fields that `names` lists, between spaces; all None if the record is."""
    return tuple(None if record is None else getattr(record, name) for name in names.split())
