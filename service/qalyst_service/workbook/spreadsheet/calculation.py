"""Works out every cell as Excel would, so that the file opens with its values in place.

The engine plays no part here. That is what makes comparing the two a check.
"""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

from scipy import special

from qalyst_service.workbook.spreadsheet.book import Book
from qalyst_service.workbook.spreadsheet.expressions import (
    DOWN,
    POSITION,
    Area,
    Call,
    Expr,
    Number,
    Range,
    Ref,
    Text,
)

Compute = Callable[[int, int], Any]
"""Takes a row and a position."""


class CellError(Exception):
    """An error value, such as #DIV/0!, and the cell in which it first arose."""

    def __init__(self, code: str, area: Area, row: int, position: int) -> None:
        self.code, self.area, self.row, self.position = code, area, row, position


class _NotAvailable(Exception):
    """#N/A."""


class _Empty(float):
    """An empty cell: 0 in arithmetic, and left out of MIN, MAX and COUNT."""


_EMPTY = _Empty()


class _Column(dict[int, Any]):
    """The values in a sheet's column, each worked out when it is first read."""

    def __init__(self, calculation: "Calculation", index: int) -> None:
        self.calculation, self.index = calculation, index
        self.single: dict[int, Area] = {}
        self.long: list[Area] = []
        self.errors: dict[int, CellError] = {}

    def __missing__(self, line: int) -> Any:
        if line not in self.errors:
            area = self.single.get(line) or next(
                (each for each in self.long if 0 <= line - each.top < len(each.rows)), None
            )
            if area is None:
                return _EMPTY
            # From the top down, since a cell often reads the one above.
            first = line
            while first > area.top and first - 1 not in self and first - 1 not in self.errors:
                first -= 1
            for each in range(first, line + 1):
                self.work_out(area, each)
        if line in self.errors:
            raise self.errors[line].with_traceback(None)
        return self[line]

    def work_out(self, area: Area, line: int) -> None:
        row, position = area.rows[line - area.top], area.positions[self.index - area.left]
        formula = area.formula_at(row, position) if position in area.filled(row) else None
        try:
            value = _EMPTY if formula is None else self.calculation.compiled(formula)(row, position)
            if not isinstance(value, str) and not math.isfinite(value):
                raise OverflowError
            self[line] = value
        except CellError as error:
            self.errors[line] = error
        except (ArithmeticError, ValueError, _NotAvailable) as error:
            codes = {ZeroDivisionError: "#DIV/0!", _NotAvailable: "#N/A"}
            self.errors[line] = CellError(codes.get(type(error), "#NUM!"), area, row, position)


class Calculation:
    def __init__(self, book: Book) -> None:
        self._columns: dict[tuple[str, int], _Column] = {}
        self._compiled: dict[int, Compute] = {}
        for area in book.areas():
            for position in area.positions:
                column = self._column(area.sheet, area.column(position))
                if area.varies & DOWN:
                    column.long.append(area)
                else:
                    column.single[area.top] = area
        # Row by row, so that no cell waits on a long chain of others.
        long = [area for area in book.areas() if area.varies & DOWN]
        cells = [(area, self._column(area.sheet, area.left)) for area in long]
        for row in range(max((area.rows.stop for area in long), default=0)):
            for area, column in cells:
                if area.varies & POSITION:
                    for position in area.filled(row) if row in area.rows else ():
                        self.value(area, row, position)
                elif row in area.rows and (line := area.top + row - area.rows.start) not in column:
                    column.work_out(area, line)

    def value(self, area: Area, row: int = 0, position: int = 0) -> float | str | CellError:
        try:
            value: float | str = self._column(area.sheet, area.column(position))[area.line(row)]
        except CellError as error:
            return error
        return value

    def _column(self, sheet: str, index: int) -> _Column:
        if (column := self._columns.get((sheet, index))) is None:
            column = self._columns[sheet, index] = _Column(self, index)
        return column

    def compiled(self, formula: Expr) -> Compute:
        if (compute := self._compiled.get(id(formula))) is None:
            compute = self._compiled[id(formula)] = self._compile(formula)
        return compute

    def _compile(self, formula: Expr) -> Compute:
        if isinstance(formula, Number | Text):
            value = formula.value
            return lambda row, position: value
        if isinstance(formula, Ref):
            return self._reader(formula)
        if isinstance(formula, Range):
            return self._range_reader(formula)
        assert isinstance(formula, Call)
        if formula.function == "INDEX":  # It reads one cell, so errors in the others do not matter.
            cells, index = formula.arguments[0], self._compile(formula.arguments[1])
            assert isinstance(cells, Range)
            line, across = _address(cells.first, 0, 0)
            column = self._column(cells.first.area.sheet, across)
            return lambda row, position: column[line + int(index(row, position)) - 1]
        if formula.function == "SUMPRODUCT" and isinstance(formula.arguments[-1], Call):
            return self._convolution(formula.arguments[0], formula.arguments[-1].arguments[0])
        return _applied(formula.function, [self._compile(each) for each in formula.arguments])

    def _convolution(self, growing: Expr, reversed_: Expr) -> Compute:
        """A column down to this row, times as long a `tail` of another. Cells are read once."""
        assert isinstance(growing, Range) and isinstance(reversed_, Range)
        sides = [
            (self._column(ref.area.sheet, ref.area.left), _address(ref, 0, 0)[0])
            for ref in (growing.first, reversed_.last)
        ]
        (early, top), (late, bottom) = sides
        from_top: list[float] = []
        from_bottom: list[float] = []

        def compute(row: int, position: int) -> float:
            count = row - growing.last.up + 1
            while len(from_top) < count:
                value, other = early[top + len(from_top)], late[bottom - len(from_top)]
                from_top.append(value)
                from_bottom.append(other)
            return float(sum(map(operator.mul, from_top, reversed(from_bottom[:count]))))

        return compute

    def _reader(self, ref: Ref) -> Compute:
        sheet, (line, across) = ref.area.sheet, _address(ref, 0, 0)
        down = bool(ref.varies & DOWN)
        if ref.varies & POSITION:
            return lambda row, position: self._column(sheet, across + position)[line + row * down]
        column = self._column(sheet, across)
        return lambda row, position: column[line + row * down]

    def _range_reader(self, cells: Range) -> Compute:
        assert not cells.varies & POSITION
        (top, left), (bottom, right) = _address(cells.first, 0, 0), _address(cells.last, 0, 0)
        columns = [self._column(cells.first.area.sheet, each) for each in range(left, right + 1)]
        top_moves, bottom_moves = (bool(each.varies & DOWN) for each in (cells.first, cells.last))
        fixed: list[Any] = []

        def read(row: int, position: int) -> list[Any]:
            if fixed:
                return fixed
            lines = range(top + row * top_moves, bottom + row * bottom_moves + 1)
            values = [column[line] for line in lines for column in columns]
            if not cells.varies:
                fixed.extend(values)
            return values

        return read


def _address(ref: Ref, row: int, position: int) -> tuple[int, int]:
    return (
        ref.area.line(row - ref.up if ref.row is None else ref.row),
        ref.area.column(position - ref.left if ref.position is None else ref.position),
    )


def _applied(name: str, arguments: list[Compute]) -> Compute:
    if name == "IF":
        test, then, otherwise = arguments
        return lambda r, p: then(r, p) if test(r, p) else otherwise(r, p)
    function = _OPERATORS.get(name) or _FUNCTIONS[name]
    if len(arguments) == 1:
        (only,) = arguments
        return lambda r, p: function(only(r, p))
    if len(arguments) == 2:
        first, second = arguments
        return lambda r, p: function(first(r, p), second(r, p))
    if name in _OPERATORS:
        return lambda r, p: reduce(function, [each(r, p) for each in arguments])
    return lambda r, p: function(*[each(r, p) for each in arguments])


def _numbers(*arguments: Any) -> Iterator[float]:
    for argument in arguments:
        for value in argument if isinstance(argument, list) else [argument]:
            if not isinstance(value, str | _Empty):
                yield value


def _power(base: float, exponent: float) -> float:
    if base == 0 and exponent <= 0:  # Excel has no 0^0.
        raise ZeroDivisionError if exponent else ValueError
    return math.pow(base, exponent)


def _look_up(key: float, keys: list[float], values: list[float] | None = None) -> float:
    if not (found := bisect_right(keys, key)):
        raise _NotAvailable
    return (values or keys)[found - 1]


def _not_available() -> float:
    raise _NotAvailable


def _finite(function: Callable[..., Any]) -> Callable[..., float]:
    def checked(*arguments: float) -> float:
        if not math.isfinite(value := float(function(*arguments))):
            raise ValueError
        return value

    return checked


_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "negative": operator.neg,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# Excel 2007 has all of these, so none needs a prefix in the file.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ABS": abs,
    "AND": lambda *tests: all(tests),
    "BETADIST": _finite(lambda x, alpha, beta: special.betainc(alpha, beta, x)),
    "COUNT": lambda *values: sum(1.0 for _ in _numbers(*values)),
    "EXP": math.exp,
    "GAMMADIST": _finite(lambda x, shape, scale, _: special.gammainc(shape, x / scale)),
    "GAMMALN": math.lgamma,
    "INT": lambda x: float(math.floor(x)),
    "LN": math.log,
    "LOG10": math.log10,
    "LOOKUP": _look_up,
    "MAX": lambda *values: max(_numbers(*values), default=0.0),
    "MIN": lambda *values: min(_numbers(*values), default=0.0),
    "MOD": operator.mod,
    "NA": _not_available,
    "NORMSDIST": _finite(special.ndtr),
    "NORMSINV": _finite(special.ndtri),
    "NOT": operator.not_,
    "OR": lambda *tests: any(tests),
    "ROUND": lambda x, digits: round(x, int(digits)),
    "SQRT": math.sqrt,
    "SUM": lambda *values: sum(_numbers(*values), 0.0),
    "SUMPRODUCT": lambda *ranges: sum(map(math.prod, zip(*ranges, strict=True)), 0.0),
}
