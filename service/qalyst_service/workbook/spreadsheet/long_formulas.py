"""Formulas that are too much for Excel, cut into parts that have cells of their own."""

import re
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

from qalyst_service.workbook.spreadsheet.book import Book, Sheet
from qalyst_service.workbook.spreadsheet.expressions import ZERO, Area, Call, Expr, parts
from qalyst_service.workbook.spreadsheet.formula_text import cell_name, formula_text

_MOST_CHARACTERS, _MOST_ARGUMENTS, _MOST_LEVELS = 8_192, 255, 64
_MOST_OPERANDS = 1_000
"""Excel also limits a formula to 16,384 bytes once it is parsed, and to 1,024 waiting operands."""
_FROM_THE_LEFT = frozenset({"+", "-", "*", "MIN", "MAX", "SUM", "AND", "OR"})
"""For these, f(a, b, c) is f(f(a, b), c) to the last digit."""
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")
_HEADER = 3


def split_long_formulas(book: Book) -> None:
    splitter = _Splitter(book)
    for area in list(book.areas()):
        _set_formulas(area, [each and splitter.fitted(each, area) for each in _formulas(area)])


def _formulas(area: Area) -> list[Expr | None]:
    return [area.formula, area.first_row, *area.by_position.values()]


def _set_formulas(area: Area, formulas: list[Expr | None]) -> None:
    area.formula, area.first_row, *others = formulas
    area.by_position = dict(zip(area.by_position, filter(None, others), strict=True))


def _fits(formula: Expr, host: Area) -> bool:
    if not isinstance(formula, Call):
        return True
    text = formula_text(formula, host)(host.rows[-1], host.positions[-1])
    brackets = re.findall("[()]", _QUOTED.sub("", text))
    calls = [each for each in parts(formula) if isinstance(each, Call)]
    return (
        len(text) <= _MOST_CHARACTERS
        and max(accumulate(1 if each == "(" else -1 for each in brackets), default=0)
        <= _MOST_LEVELS
        and all(len(each.arguments) <= _MOST_ARGUMENTS for each in calls if each.function.isupper())
        and sum(len(each.arguments) - 1 for each in calls) < _MOST_OPERANDS
    )


class _Splitter:
    def __init__(self, book: Book) -> None:
        self._book, self._left = book, 0

    @cached_property
    def _sheet(self) -> Sheet:
        purpose = "Parts of formulas that are too long for one of Excel's cells"
        sheet = self._book.sheet(self._book.free_title("Parts"), purpose, "workings")
        sheet.heading(sheet.name, f"{purpose}. Each is headed by the first cell that it serves.")
        sheet.heights[_HEADER] = 48
        return sheet

    def fitted(self, whole: Expr, host: Area) -> Expr:
        if _fits(whole, host):
            return whole
        # Measured as from another sheet, where every address is at its longest.
        elsewhere = replace(host, sheet="")

        def split(formula: Expr) -> Expr:
            if not isinstance(formula, Call) or _fits(formula, elsewhere):
                return formula
            function, arguments = formula.function, tuple(map(split, formula.arguments))
            if _fits(shorter := Call(function, arguments), elsewhere):
                return shorter
            if function in _FROM_THE_LEFT and len(arguments) > 2:
                half = (len(arguments) + 1) // 2
                first = self._placed(split(Call(function, arguments[:half])), whole, host)
                return split(Call(function, (first, *arguments[half:])))
            return Call(function, tuple(self._placed(each, whole, host) for each in arguments))

        return split(whole)

    def _placed(self, part: Expr, whole: Expr, host: Area) -> Expr:
        """In cells of the host's shape, which hold 0 where the host has another formula."""
        if not isinstance(part, Call) or part.function == "tail":
            return part
        sheet, left = self._sheet, self._left
        self._left += len(host.positions)
        sheet.label(_HEADER, left, cell_name(host.sheet, host.top, host.left), "header right")
        sheet.widths[left] = 18
        area = replace(host, sheet=sheet.name, top=_HEADER + 1, left=left, style="number")
        area.name, area.editable = None, False
        _set_formulas(
            area, [each and (part if each is whole else ZERO) for each in _formulas(host)]
        )
        return sheet.add(area)
