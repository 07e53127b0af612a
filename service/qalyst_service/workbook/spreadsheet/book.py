"""A workbook's layout. A formula that is filled down is held once, so counting cells is quick."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qalyst_service.workbook.spreadsheet.expressions import Area, Operand, Range, Ref, expr
from qalyst_service.workbook.spreadsheet.names import DefinedNames

_LONGEST_SHEET_NAME = 31


class Label(NamedTuple):
    text: str
    style: str
    link: "Sheet | None" = None


class Chart(NamedTuple):
    row: int
    column: int
    options: dict[str, Any]
    """As XlsxWriter takes them, but with a `Ref` or a `Range` for each address."""


@dataclass(eq=False)
class Sheet:
    name: str
    purpose: str
    """For the cover's list of sheets."""
    colour: str
    areas: list[Area] = field(default_factory=list)
    labels: dict[tuple[int, int], Label] = field(default_factory=dict)
    """Text that no formula reads."""
    charts: list[Chart] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)
    heights: dict[int, float] = field(default_factory=dict)
    boxes: dict[tuple[int, int], str] = field(default_factory=dict)
    """Notes that float over the cells."""
    frozen: tuple[int, int] = (0, 0)

    def label(self, row: int, column: int, text: str | None, style: str = "text") -> None:
        if text is not None:
            self.labels[row, column] = Label(text, style)

    def label_at(self, row: int, column: int) -> Ref:
        """For a chart, which then shows the text as it is, even if it starts with '='."""
        return Ref(Area(self.name, None, row, column))

    def header(self, row: int, titles: Iterable[str], texts: int = 1) -> None:
        """The first `texts` columns hold text, and the others numbers."""
        for column, title in enumerate(titles):
            self.label(row, column, title, "header" if column < texts else "header right")

    def heading(self, title: str, note: str) -> None:
        self.label(0, 0, title, "title")
        self.label(1, 0, note, "note")

    def cell(
        self, row: int, column: int, formula: Operand | None, style: str = "number", **more: Any
    ) -> Ref:
        content = None if formula is None else expr(formula)
        return self.add(Area(self.name, content, row, column, style, **more))

    def add(self, area: Area) -> Ref:
        self.areas.append(area)
        return Ref(area)


class Book:
    def __init__(self, own_names: Iterable[str], own_sheets: Iterable[str]) -> None:
        """Names in `own_names` and `own_sheets` are given only to those who claim them."""
        self.sheets: list[Sheet] = []
        self.names = DefinedNames(own_names)
        self.ranges: list[Range] = []
        """Those that have names."""
        self._titles = {title.casefold() for title in (*own_sheets, "History")}

    def sheet(self, name: str, purpose: str, colour: str) -> Sheet:
        self.sheets.append(Sheet(name, purpose, colour))
        return self.sheets[-1]

    def free_title(self, words: str) -> str:
        """A sheet's name that Excel takes, as near to these words as may be."""
        # Excel allows more, but in a formula "Max(" would look like a call, and _x0041_ is A.
        plain = re.sub(r"[^\w +,.:>()-]|[\U00010000-\U0010ffff]|_(?=x\w{4}_)", " ", words)
        parts = [" ".join(each.split()) for each in re.split("[:>]|, ", plain.replace("(", " ("))]
        parts, count = [each for each in parts if each] or ["Strategy"], 1
        title = _shortened(parts, _LONGEST_SHEET_NAME)
        while title.casefold() in self._titles:
            count += 1
            title = _shortened(parts, _LONGEST_SHEET_NAME - len(f" {count}")) + f" {count}"
        self._titles.add(title.casefold())
        return title

    def named_range(self, first: Ref, last: Ref, words: str) -> Range:
        self.ranges.append(Range(first, last, self.names.new(words)))
        return self.ranges[-1]

    def areas(self) -> Iterator[Area]:
        for sheet in self.sheets:
            yield from sheet.areas


def _shortened(parts: list[str], length: int) -> str:
    """Strategy, subgroup and path each give way, the longest first, so that all stay in sight."""
    parts = [each[:length] for each in (parts if len(parts) <= 4 else parts[:2] + parts[-2:])]
    while len(", ".join(parts)) > length:
        longest = parts.index(max(parts, key=len))
        parts[longest] = parts[longest][:-1].rstrip()
    return ", ".join(parts)
