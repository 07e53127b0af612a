"""What a report is made of, in no particular format. All text is plain: it is never markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qalyst_service.charts import CHARTS, ChartFormat, render_chart
from qalyst_service.findings import Findings
from qalyst_service.formatting import money_decimals, number, percent, printable, setting

_CHARACTERS_ON_A_LINE = 100
_LONGEST_WHOLE_WORD = 26
_GUTTER = 3

Style = int | Literal["percent", "setting"]
"""A count of decimals, or the function of `formatting` that writes a number."""


@dataclass(frozen=True)
class Number:
    """A cell that a spreadsheet keeps in full, and that a page shows rounded."""

    value: float
    style: Style
    interval: tuple[float, float] | None = None

    def write(self, value: float) -> str:
        if isinstance(self.style, int):
            return number(value, self.style)
        return percent(value) if self.style == "percent" else setting(value)


Cell = str | Number | None


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Number):
        return cell.write(cell.value)
    return "–" if cell is None else printable(cell)


def cell_interval(cell: Cell) -> str:
    """`(1.2 to 3.4)`, or nothing."""
    if not isinstance(cell, Number) or cell.interval is None:
        return ""
    low, high = map(cell.write, cell.interval)
    return f"({low} to {high})"


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]

    @property
    def numeric(self) -> bool:
        return any(isinstance(cell, Number) for cell in self.cells)

    @property
    def has_intervals(self) -> bool:
        return any(isinstance(cell, Number) and cell.interval for cell in self.cells)

    @property
    def extent(self) -> tuple[int, int]:
        """The characters that it needs to break no word or number, and to break no cell."""
        lines = [write(cell) for cell in self.cells for write in (cell_text, cell_interval)]
        words = [*self.heading.split(), *(word for line in lines for word in line.split())]
        numbers = [cell_interval(cell) for cell in self.cells]
        least = min(max(map(len, [*words, *numbers])), _LONGEST_WHOLE_WORD)
        return least + _GUTTER, max(least, len(self.heading) // 2, *map(len, lines)) + _GUTTER


def numbers(heading: str, values: Iterable[float | str | None], style: Style) -> Column:
    """A column of numbers, among which words and gaps may stand."""
    return Column(heading, [Number(v, style) if isinstance(v, int | float) else v for v in values])


def amounts(heading: str, values: Sequence[float | str | None]) -> Column:
    """A column of money, rounded alike."""
    return numbers(heading, values, money_decimals(v for v in values if not isinstance(v, str)))


class Table:
    """The first column names the rows. A column with nothing in it is left out."""

    def __init__(self, title: str, columns: Sequence[Column], note: str = "") -> None:
        self.title = title
        self.columns = [c for c in columns if any(cell is not None for cell in c.cells)]
        self.note = note

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def widths(self) -> list[float]:
        """Each column's share of a page's width. What is spare goes to those that would wrap."""
        least, most = np.array([column.extent for column in self.columns], float).T
        wanted = np.sqrt(most - least)
        spare = max(_CHARACTERS_ON_A_LINE - least.sum(), 0)
        widths = (
            most
            if most.sum() <= _CHARACTERS_ON_A_LINE
            else least + spare * wanted / (wanted.sum() or 1)
        )
        return list(map(float, widths / widths.sum()))


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "verdict", "warning"] = "plain"


@dataclass(frozen=True)
class Picture:
    chart: str
    findings: Findings

    @property
    def title(self) -> str:
        return CHARTS[self.chart].title

    @property
    def note(self) -> str:
        return CHARTS[self.chart].caption

    def render(self, format: ChartFormat) -> bytes:
        return render_chart(self.chart, format, self.findings)


Block = Paragraph | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    sections: Sequence[Section]

    @cached_property
    def captions(self) -> dict[Table | Picture, str]:
        """`Table 1. Its title`, numbered alike in every format."""
        blocks = [block for section in self.sections for block in section.blocks]
        return {
            block: f"{word} {count}. {printable(block.title)}"
            for word, kind in (("Table", Table), ("Figure", Picture))
            for count, block in enumerate((b for b in blocks if isinstance(b, kind)), start=1)
        }
