"""Excel formulas as trees, and the cells that hold them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

# What an expression varies with. A cycle takes its start row to its end row, and is written on the
# latter. So what belongs to a row is read from the same line, or for the start row, the one above.
CYCLE, END_ROW, START_ROW = 1, 2, 4
# Time in a state runs across a sheet, as a tunnel's positions, or down it, as the length of a stay.
POSITION, STAY = 8, 16
DOWN, BY_STATE_TIME = CYCLE | END_ROW | START_ROW | STAY, POSITION | STAY
COMPARISONS = frozenset({"<", "<=", ">", ">=", "=", "<>"})


class Expr:
    @property
    def varies(self) -> int:
        return 0

    def __add__(self, other: "Operand") -> "Expr":
        return total([self, expr(other)])

    def __radd__(self, other: float) -> "Expr":
        return expr(other) + self

    def __sub__(self, other: "Operand") -> "Expr":
        return self if expr(other) == ZERO else _chained("-", self, expr(other))

    def __rsub__(self, other: float) -> "Expr":
        return expr(other) - self

    def __mul__(self, other: "Operand") -> "Expr":
        if ONE in (self, expr(other)):
            return expr(other) if self == ONE else self
        return _chained("*", self, expr(other))

    def __rmul__(self, other: float) -> "Expr":
        return expr(other) * self

    def __truediv__(self, other: "Operand") -> "Expr":
        return self if expr(other) == ONE else call("/", self, other)

    def __rtruediv__(self, other: float) -> "Expr":
        return expr(other) / self

    def __pow__(self, other: "Operand") -> "Expr":
        return call("^", self, other)

    def __neg__(self) -> "Expr":
        return call("negative", self)


Operand = Expr | float | str


@dataclass(frozen=True)
class Number(Expr):
    value: float


@dataclass(frozen=True)
class Text(Expr):
    value: str


@dataclass(eq=False)
class Area:
    """One cell, or cells with one formula: down `rows`, along `positions`, or both."""

    sheet: str
    """Its sheet's name."""
    formula: Expr | None = None
    """None is an empty cell, or one whose formula is still to be set."""
    top: int = 0
    left: int = 0
    style: str = "number"
    varies: int = 0
    rows: range = range(1)
    positions: range = range(1)
    width: Callable[[int], int] | None = None
    """How many of the positions each row fills, if not all."""
    first_row: Expr | None = None
    """The formula of the first row, where that differs."""
    by_position: dict[int, Expr] = field(default_factory=dict)
    """The formulas of positions that differ."""
    name: str | None = None
    editable: bool = False
    whole: bool = False
    """Whether it only ever holds whole numbers."""
    place: str = ""
    """The part of the model that it comes from."""
    owners: tuple[str, ...] = ()
    """The strategies, subgroups and branches whose own values it rests on."""

    def formula_at(self, row: int, position: int) -> Expr | None:
        if self.first_row is not None and row == self.rows.start:
            return self.first_row
        return self.by_position.get(position, self.formula)

    def filled(self, row: int) -> range:
        return self.positions if self.width is None else self.positions[: max(self.width(row), 0)]

    def line(self, row: int) -> int:
        """The sheet's row, from 0, for one of `rows`."""
        return self.top + (row - self.rows.start if self.varies & DOWN else 0)

    def column(self, position: int) -> int:
        return self.left + (position - self.positions.start if self.varies & POSITION else 0)

    @property
    def size(self) -> int:
        """How many of its cells hold formulas."""
        if not self.varies and isinstance(self.formula, Number | Text | None):
            return 0
        if self.width is None:
            return len(self.rows) * len(self.positions)
        return sum(len(self.filled(row)) for row in self.rows)


@dataclass(frozen=True)
class Ref(Expr):
    """A cell of an area: by default, that in the same row and position as the formula."""

    area: Area
    up: int = 0
    left: int = 0
    row: int | None = None
    """A fixed row, in place of `up`."""
    position: int | None = None
    """A fixed position, in place of `left`."""

    @property
    def varies(self) -> int:
        varies = self.area.varies
        if self.row is not None:
            varies &= ~DOWN
        elif self.up and varies & END_ROW:
            varies ^= END_ROW | START_ROW
        return varies if self.position is None else varies & ~POSITION

    def above(self, rows: int = 1) -> "Ref":
        return replace(self, up=self.up + rows) if self.varies & DOWN else self

    def in_row(self, row: int) -> "Ref":
        """What this reads from a formula in that row."""
        return replace(self, up=0, row=row - self.up) if self.varies & DOWN else self

    def rows(self, first: int, last: int) -> "Range":
        return Range(self.in_row(first), self.in_row(last))


@dataclass(frozen=True)
class Range(Expr):
    first: Ref
    last: Ref
    name: str | None = None

    @property
    def varies(self) -> int:
        return self.first.varies | self.last.varies


@dataclass(frozen=True)
class Call(Expr):
    """One of Excel's functions, or an operator that applies from left to right.

    There are also `negative`, and `tail(range, n)`: the part of a column from its nth cell on.
    """

    function: str
    arguments: tuple[Expr, ...]

    @cached_property
    def varies(self) -> int:
        varies = 0
        for argument in self.arguments:
            varies |= argument.varies
        return varies


ZERO, ONE = Number(0.0), Number(1.0)


def expr(value: Operand) -> Expr:
    if isinstance(value, Expr):
        return value
    return Text(value) if isinstance(value, str) else Number(float(value))


def call(function: str, *arguments: Operand) -> Expr:
    return Call(function, tuple(map(expr, arguments)))


def _chained(operator: str, left: Expr, *others: Expr) -> Expr:
    """A long sum or product stays one level deep."""
    chain = isinstance(left, Call) and left.function == operator
    return Call(
        operator, (*(left.arguments if isinstance(left, Call) and chain else [left]), *others)
    )


def total(terms: Iterable[Expr]) -> Expr:
    kept = [term for term in terms if term != ZERO] or [ZERO]
    return kept[0] if len(kept) == 1 else _chained("+", *kept)


def rest_of(shares: Iterable[Expr]) -> Expr:
    """1 minus the shares."""
    rest: Expr = ONE
    for share in shares:
        rest -= share
    return rest


def when(test: Expr, then: Operand, otherwise: Operand) -> Expr:
    return call("IF", test, then, otherwise)


def exp(x: Operand) -> Expr:
    return call("EXP", x)


def ln(x: Operand) -> Expr:
    return call("LN", x)


def with_refs(expression: Expr, change: Callable[[Ref], Ref]) -> Expr:
    """The same formula, with each of its references changed."""
    if isinstance(expression, Ref):
        return change(expression)
    if isinstance(expression, Range):
        return replace(expression, first=change(expression.first), last=change(expression.last))
    if isinstance(expression, Call):
        arguments = tuple(with_refs(each, change) for each in expression.arguments)
        return Call(expression.function, arguments)
    return expression


def parts(expression: Expr) -> Iterator[Expr]:
    yield expression
    if isinstance(expression, Range):
        yield from (expression.first, expression.last)
    elif isinstance(expression, Call):
        for argument in expression.arguments:
            yield from parts(argument)
