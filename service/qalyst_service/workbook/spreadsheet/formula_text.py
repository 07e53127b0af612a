"""The text of a formula, in each cell that it is filled into."""

from collections.abc import Callable
from functools import cache

from qalyst_service.workbook.spreadsheet.expressions import (
    COMPARISONS,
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

_Piece = str | Callable[[int, int], str]
_SIGN, _POWER, _ATOM = 3, 4, 5
_PRECEDENCE = {**dict.fromkeys(COMPARISONS, 0), "+": 1, "-": 1, "*": 2, "/": 2, "^": _POWER}


@cache
def letters(column: int) -> str:
    """The letters of a column that is counted from 0."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def cell_name(sheet: str, row: int, column: int) -> str:
    """A cell as a message names it."""
    return f"{sheet if sheet.isalpha() else repr(sheet)}!{letters(column)}{row + 1}"


def absolute(target: Ref | Range) -> str:
    """The full address of fixed cells, for a defined name or a chart."""
    pieces = _address(target, None)
    return "".join(piece if isinstance(piece, str) else piece(0, 0) for piece in pieces)


def formula_text(formula: Expr, host: Area) -> Callable[[int, int], str]:
    """Gives the text for a row and a position of the host."""
    pieces = _pieces(formula, host)
    moving = [piece for piece in pieces if not isinstance(piece, str)]
    pattern = "=" + "".join(
        piece.replace("%", "%%") if isinstance(piece, str) else "%s" for piece in pieces
    )
    return lambda row, position: pattern % tuple([piece(row, position) for piece in moving])


def _pieces(formula: Expr, host: Area) -> list[_Piece]:
    if isinstance(formula, Number):
        return [f"{formula.value:.15G}"]  # Excel keeps no more digits of a formula's number.
    if isinstance(formula, Text):
        return ['"' + formula.value.replace('"', '""') + '"']
    if isinstance(formula, Ref | Range):
        name = formula.area.name if isinstance(formula, Ref) else formula.name
        return [name] if name else _address(formula, host)
    assert isinstance(formula, Call)
    function, arguments = formula.function, formula.arguments
    if function == "negative":  # Excel reads -2^2 as 4, so a power is bracketed too.
        first = negated = arguments[0]
        if isinstance(negated, Call) and negated.function == "*":
            first = negated.arguments[0]
        return ["-", *_bracketed(negated, host, _precedence(first) < _ATOM)]
    if function == "tail":
        assert isinstance(arguments[0], Range)
        return [*_pieces(Call("INDEX", arguments), host), ":", *_address(arguments[0].last, host)]
    pieces: list[_Piece] = []
    if function not in _PRECEDENCE:
        for index, argument in enumerate(arguments):
            pieces += [","] * bool(index) + _pieces(argument, host)
        return [function, "(", *pieces, ")"]
    own = _PRECEDENCE[function]
    for index, argument in enumerate(arguments):
        inner = _precedence(argument)
        if index:
            weak = inner <= own or (inner == _SIGN and own > 0)
        else:
            weak = inner < own or inner == own in (0, _POWER)
        pieces += [function] * bool(index) + _bracketed(argument, host, weak)
    return pieces


def _precedence(formula: Expr) -> int:
    if isinstance(formula, Call):
        return _SIGN if formula.function == "negative" else _PRECEDENCE.get(formula.function, _ATOM)
    return _SIGN if isinstance(formula, Number) and formula.value < 0 else _ATOM


def _bracketed(formula: Expr, host: Area, needed: bool) -> list[_Piece]:
    return ["(", *_pieces(formula, host), ")"] if needed else _pieces(formula, host)


def _address(target: Ref | Range, host: Area | None) -> list[_Piece]:
    first, last = (target, target) if isinstance(target, Ref) else (target.first, target.last)
    sheet = first.area.sheet
    pieces: list[_Piece] = [] if host and host.sheet == sheet else [f"'{sheet}'!"]
    pieces += _corner(first, host)
    return pieces if first == last else [*pieces, ":", *_corner(last, host)]


def _corner(ref: Ref, host: Area | None) -> list[_Piece]:
    """With a $ wherever filling the host's formula down or across must not move it."""
    area = ref.area
    fills = DOWN | POSITION if host is None else host.varies
    pieces: list[_Piece] = []
    if ref.varies & POSITION:
        across = area.column(0) - ref.left
        pieces.append(lambda _, position: letters(across + position))
    else:
        pieces.append("$" * bool(fills & POSITION) + letters(area.column(ref.position or 0)))
    if ref.varies & DOWN:
        down = area.line(0) - ref.up + 1
        pieces.append(lambda row, _: str(down + row))
    else:
        pieces.append("$" * bool(fills & DOWN) + str(area.line(ref.row or 0) + 1))
    return pieces
