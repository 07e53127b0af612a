"""A mapping, which says how an upload's rows and columns are read, and the preview of one."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from qalyst_engine.errors import Problem
from qalyst_engine.psa_records import EffectDirection
from qalyst_engine.records import Bools, Ints, Record, Spec

Part = Literal["file", "costs", "effects", "parameters"]
Role = Literal[
    "cost",
    "effect",
    "net_benefit",
    "incremental_cost",
    "incremental_effect",
    "incremental_net_benefit",
    "parameter",
    "sample",
    "strategy",
    "scramble",
    "left_out",
]
INCREMENTS: dict[str, Role] = {
    "cost": "incremental_cost",
    "effect": "incremental_effect",
    "net_benefit": "incremental_net_benefit",
}
OUTCOMES = frozenset((*INCREMENTS, *INCREMENTS.values()))
"""The roles of the columns that belong to a strategy."""
DEFAULT_COMPARATOR = "Comparator"
DEFAULT_INTERVENTION = "Intervention"

_SPAN = re.compile(r"\s*(\d{1,9})\s*(?:([-–:])\s*(\d{1,9})?\s*)?")
_LAST_ROW = 10**9
_Row = Annotated[int, Field(ge=1, le=_LAST_ROW)]


def column_letters(column: int) -> str:
    """A column, counted from 0, as a spreadsheet names it."""
    rest, letter = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


@lru_cache(1_024)
def column_index(letters: str) -> int:
    return sum(26**place * (ord(each) - 64) for place, each in enumerate(letters.upper()[::-1])) - 1


def row_spans(rows: Sequence[int] | Ints, most: int | None = None) -> str:
    """Rising row numbers as text such as '2-31, 35', cut short after `most` spans."""
    numbers = np.asarray(rows, dtype=np.int64)
    firsts = numbers[np.diff(numbers, prepend=-1) > 1]
    lasts = numbers[np.diff(numbers, append=2 * _LAST_ROW) > 1]
    spans = zip(firsts[:most].tolist(), lasts[:most].tolist(), strict=True)
    text = ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)
    return text + (", …" if most and len(firsts) > most else "")


def in_spans(rows: Ints, spans: str) -> Bools:
    """Which of some rising row numbers are in spans such as '2-31, 35'."""
    inside = np.zeros(len(rows), dtype=bool)
    for first, last in _bounds(spans):
        inside[np.searchsorted(rows, first) : np.searchsorted(rows, last + 1)] = True
    return inside


def _bounds(spans: str) -> Iterable[tuple[int, int]]:
    for span in spans.split(","):
        match = _SPAN.fullmatch(span)
        if not match or int(match[3] or match[1]) < int(match[1]):
            raise ValueError("Give rows as a spreadsheet numbers them, such as '2-1001, 1005'.")
        yield int(match[1]), int(match[3] or (_LAST_ROW if match[2] else match[1]))


def _checked_spans(spans: str) -> str:
    list(_bounds(spans))
    return spans


class ColumnMapping(Spec):
    column: Annotated[str, Field(pattern="^[A-Za-z]{1,5}$")] | None = None
    """Its letter, as in a spreadsheet."""
    heading: str | None = None
    """Its heading. This finds the column, or checks that `column` is the one meant."""
    role: Role
    strategy: str | None = None
    """Whose cost, effect or net benefit it is. Null where a column names each row's strategy."""
    name: str | None = None
    """A parameter's name. Default: the heading."""
    reason: str | None = None
    """Why the proposal leaves it out. It is ignored in a mapping that you send."""


class TableMapping(Spec):
    part: Part = "file"
    sheet: str | None = None
    """Its sheet, in a workbook."""
    transposed: bool | None = None
    """Whether each sample is a column. Rows and columns are then counted after transposing."""
    header_rows: Annotated[list[_Row], Field(max_length=10)] | None = None
    """The rows that hold the headings; empty if there are none."""
    rows: Annotated[str, AfterValidator(_checked_spans)] | None = None
    """The rows that are samples, such as `2-1001, 1005`, or `2-` for all from row 2 on."""
    columns: list[ColumnMapping] = Field(default_factory=list)


class SampleMapping(Spec):
    """How to read an upload. Whatever it does not state is proposed from the files."""

    tables: Annotated[list[TableMapping], Field(max_length=200)] = Field(default_factory=list)
    """If any table of a workbook is listed, its other sheets are not read."""
    comparator: str | None = None
    """The name of the strategy of zeros that increments are compared with."""


class PreviewRow(Record):
    row: int
    cells: list[str]
    """One for each of the table's columns in the mapping."""
    left_out: str | None
    """Why it is not a sample; null if it is one."""


class PreviewTable(Record):
    first_rows: list[PreviewRow]
    """The first few samples, and the first few rows that are left out."""


class PreviewSheet(Record):
    part: Part
    sheet: str


class Preview(Record):
    """How an upload would be read. Nothing is stored."""

    complete: bool
    """Whether the same request would succeed as an upload."""
    problems: list[Problem]
    """What stands in its way: errors, and choices between two readings. To accept the reading
    that is proposed, send `mapping` with the upload."""
    warnings: list[Problem]
    mapping: SampleMapping
    tables: list[PreviewTable]
    """One for each table of the mapping."""
    sheets: list[PreviewSheet]
    """Every sheet of the workbooks, whether it is read or not."""
    samples: int | None
    """Null if the mapping cannot be applied."""
    strategies: list[str]
    parameters: list[str]
    currency: str | None
    effect_unit: str | None
    effect_direction: EffectDirection
    wtp: float
