"""Paragraphs and tables, in no particular format. All text is plain: it is never markup."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qalyst_service.presentation.formatting import (
    brief,
    effect_decimals,
    exact,
    left_out,
    money_decimals,
    money_within_error,
    number,
    percent,
    printable,
    setting,
)

MOST_ROWS = 2_500
_SQUEEZE = 1.06
"""How far a table may be squeezed, since commas and points are narrower than digits."""
_LONGEST_WHOLE_WORD = 20
_SMALL_PRINT = 0.8

_WRITERS: dict[str, Callable[[float], str]] = {
    "percent": percent,
    "setting": setting,
    "brief": brief,
    "exact": exact,
}

Style = int | Literal["percent", "setting", "brief", "exact"]
"""A count of decimals (−1 for tens), or the function of `formatting` that writes a number."""


@dataclass(frozen=True)
class Number:
    """A cell that a spreadsheet keeps in full, and that a page shows rounded."""

    value: float
    style: Style
    interval: tuple[float, float] | None = None
    mark: str = ""
    """Refers to the table's note."""

    def write(self, value: float) -> str:
        if isinstance(self.style, int):
            return number(value, self.style)
        return _WRITERS[self.style](value)


TableCell = str | Number | None


def cell_text(cell: TableCell) -> str:
    if isinstance(cell, Number):
        return cell.write(cell.value) + cell.mark
    return "–" if cell is None else printable(cell)


def cell_interval(cell: TableCell) -> str:
    """`(1.2 to 3.4)`, or nothing."""
    if not isinstance(cell, Number) or cell.interval is None:
        return ""
    low, high = map(cell.write, cell.interval)
    return f"({low} to {high})"


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[TableCell]

    @property
    def numeric(self) -> bool:
        return any(isinstance(cell, Number) for cell in self.cells)

    @property
    def has_intervals(self) -> bool:
        return any(isinstance(cell, Number) and cell.interval for cell in self.cells)

    @property
    def heading_lines(self) -> tuple[str, str]:
        """The quantity, and its unit in brackets if it has one."""
        quantity, bracket, unit = printable(self.heading).partition(" (")
        return quantity, bracket.lstrip() + unit

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The characters that it needs to be read at all, and to break no cell."""
        quantity, unit = self.heading_lines
        texts = [cell_text(cell) for cell in self.cells]
        words = [len(word) for text in (quantity, *texts) for word in text.split()]
        small = [_SMALL_PRINT * len(line) for line in (unit, *map(cell_interval, self.cells))]
        unbroken = min(max(*words, max(map(len, texts)) // 4), _LONGEST_WHOLE_WORD)
        figures = [len(cell_text(cell)) for cell in self.cells if isinstance(cell, Number)]
        least = max(*small, unbroken, *figures)
        return least, max(least, len(quantity) / 2, *map(len, texts))


def numbers(heading: str, values: Iterable[float | str | None], style: Style) -> Column:
    """A column of numbers, among which words and gaps may stand."""
    return Column(heading, [Number(v, style) if isinstance(v, int | float) else v for v in values])


def amounts(
    heading: str, values: Sequence[float | str | None], errors: Iterable[float | None] = ()
) -> Column:
    """A column of money, rounded alike, and no further than its standard errors allow."""
    decimals = money_decimals(v for v in values if not isinstance(v, str))
    return numbers(heading, values, money_within_error(decimals, *filter(None, errors)))


def effects(heading: str, values: Sequence[float | None]) -> Column:
    """A column of effects, rounded alike."""
    return numbers(heading, values, effect_decimals(values))


def text_table(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str | None]], note: str = ""
) -> "Table":
    columns = [Column(heading, [row[at] for row in rows]) for at, heading in enumerate(headings)]
    return Table(title, columns, note)


def facts(title: str, known: Mapping[str, str | None], note: str = "") -> "Table":
    """A table of items and their values, without those that have none."""
    return text_table(title, ("Item", "Value"), [row for row in known.items() if row[1]], note)


class Table:
    """The first column names the rows. A column with nothing in it is left out."""

    def __init__(
        self, title: str, columns: Sequence[Column], note: str = "", *, name: str = "analysis"
    ) -> None:
        """`name` tells a program what kind of table this is."""
        self.title, self.name = title, name
        self.columns = [
            Column(column.heading, column.cells[:MOST_ROWS])
            for column in columns
            if any(cell is not None for cell in column.cells)
        ]
        self.note = " ".join(f"{note} {left_out(MOST_ROWS, len(columns[0].cells), 'rows')}".split())

    @property
    def rows(self) -> list[tuple[TableCell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def parts(self, line: "Line") -> list["Table"]:
        """The table whole if it fits a page. If not, its columns take turns beside the names."""
        names, *others = self.columns
        groups = [[names]]
        for column in others:
            needed = sum(each.extent[0] + line.gutter for each in (*groups[-1], column))
            if len(groups[-1]) > 1 and needed > _SQUEEZE * line.characters:
                groups.append([names])
            groups[-1].append(column)
        return [Table(self.title, columns) for columns in groups]

    def widths(self, line: "Line") -> list[float]:
        """Each column's share of a page's width. What is spare goes to those that would wrap."""
        least, most = np.array([column.extent for column in self.columns], float).T + line.gutter
        widths = most
        if most.sum() > line.characters:
            wanted, spare = np.sqrt(most - least), max(line.characters - least.sum(), 0)
            widths = least + spare * wanted / (wanted.sum() or 1)
        return list(map(float, widths / widths.sum()))


class Line(NamedTuple):
    """The room across a page, in digits of a table's font."""

    characters: float
    gutter: float


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "verdict", "warning", "subheading"] = "plain"


Block = Paragraph | Table
