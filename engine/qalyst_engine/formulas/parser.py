"""The formula language: from text to a list of terms in postfix order. Nothing is executed."""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, NoReturn

from qalyst_engine.errors import Code, InputError, Problem, quoted
from qalyst_engine.formulas.hints import CELL, DECIMALS, SYMBOLS, function_hint
from qalyst_engine.limits import Limits
from qalyst_engine.numerals import decimal_warning, doubtful

OPERATOR_WORDS = frozenset({"and", "or", "not"})
NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"""
    rf"""|(?P<name>{NAME.pattern})|(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*")"""
    r"""|(?P<symbol>\*\*|[<>=!~]=|<>|=[<>]|\S)|(?P<end>\Z))"""
)
_COMPARISON, _NOT, _SIGN, _POWER = 4, 3, 7, 8
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys("+-", 5),
    **dict.fromkeys("*/", 6),
    "^": _POWER,
}
_CELL = re.compile(
    r"(?:(?:\w+|'[^']*')!)?\$?[A-Z]{1,3}\$[1-9]\d*|(?:(?:\w+|'[^']*')!\$?|\$|:\$?)[A-Z]{1,3}[1-9]\d*"
)
_POWER_OF_POWER = (
    "a^b^c is a^(b^c) here, as in R, but (a^b)^c in Excel. Add brackets to say which you mean."
)
_NOT_AS_A_CALL = (
    "'not' is an operator, so not(a) * b means not (a * b). For Excel's NOT(a) * b, write "
    "(not a) * b."
)
_EXCERPT = 30


class Term(NamedTuple):
    """Pushes one value, after popping one for each of `arguments`."""

    kind: Literal["number", "text", "name", "operator", "call"]
    text: str
    position: int
    member: str | None = None
    arguments: tuple[str | None, ...] = ()
    """Each argument's keyword, or None where it goes by position."""


@dataclass(frozen=True)
class Parsed:
    text: str
    terms: tuple[Term, ...]
    warnings: tuple[str, ...] = ()
    """Where it is valid, but a spreadsheet would read it otherwise."""


def problem_in(
    text: str,
    position: int,
    place: str,
    message: str,
    code: Code = "bad_formula",
    subject: str | None = None,
) -> Problem:
    """A problem that shows where in a formula it lies."""
    start, stop = max(0, position - _EXCERPT), position + _EXCERPT
    excerpt = f"{'…' * (start > 0)}{text[start:position]}▸{text[position:stop]}"
    excerpt += "…" * (stop < len(text))
    return Problem.at(place, f"{message} See position {position + 1}: {excerpt}", code, subject)


def parse(formula: float | str, place: str, limits: Limits) -> Parsed:
    if not isinstance(formula, str):
        return Parsed(repr(formula), (Term("number", repr(formula), 0),))
    # Millions of terms would take many seconds to parse, only to be refused.
    limits.require("max_formula_terms", sum(map(formula.count, "+-*/")), "terms in formulas", place)
    return _Parser(formula, place, limits).whole()


def _could_be_one_number(function: str, arguments: int, split: str) -> bool:
    """Whether the call would be valid with one argument fewer, or makes no sense as it is."""
    if function in ("min", "max"):
        return arguments > 2
    return function == "rate_to_prob" or (function == "prob_to_rate" and split.startswith("0,"))


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Parser:
    """Precedence climbing. A long sum is a loop, so only true nesting counts as depth."""

    def __init__(self, text: str, place: str, limits: Limits) -> None:
        self.text, self.place, self.limits = text, place, limits
        self.terms: list[Term] = []
        self.warnings: list[str] = []
        self.depth = 0
        self.token, self.read_to = self._scan(0)

    def whole(self) -> Parsed:
        try:
            self._expression(0)
        except RecursionError:
            self._fail("This formula nests too deeply. Split it into parameters.")
        if self.token.kind != "end":
            unmatched = self.token.text == ")"
            self._unexpected("This bracket was never opened." if unmatched else None)
        return Parsed(self.text, tuple(self.terms), tuple(self.warnings))

    def _scan(self, position: int) -> tuple[_Token, int]:
        match = _TOKEN.match(self.text, position)
        assert match and match.lastgroup  # The pattern takes any character, and the end.
        kind, text = match.lastgroup, match[match.lastgroup]
        if text in OPERATOR_WORDS:
            kind = "symbol"
        return _Token(
            kind, "^" if text == "**" else text, match.start(match.lastgroup)
        ), match.end()

    def _take(self) -> _Token:
        taken = self.token
        self.token, self.read_to = self._scan(self.read_to)
        return taken

    def _accept(self, symbol: str) -> bool:
        return self.token.text == symbol and bool(self._take())

    def _emit(self, term: Term) -> None:
        self.terms.append(term)
        self.limits.require("max_formula_terms", len(self.terms), "terms in formulas", self.place)

    def _expression(self, weakest: int) -> None:
        self._operand()
        compared = False
        while (precedence := _PRECEDENCE.get(self.token.text, -1)) >= weakest:
            if compared and precedence == _COMPARISON:
                self._fail("Comparisons do not chain. Write a < b and b < c.")
            compared = precedence == _COMPARISON
            operator = self._take()
            if precedence == _POWER:
                self._nested(_SIGN)
                if self._ends_unbracketed(operator, "^"):
                    self.warnings.append(_POWER_OF_POWER)
            else:
                self._expression(precedence + 1)
            self._emit(Term("operator", operator.text, operator.position, arguments=(None, None)))

    def _ends_unbracketed(self, after: _Token, *operators: str) -> bool:
        """Whether the last term is one of these operators, with no bracket open around it."""
        last = self.terms[-1]
        between = self.text[after.position : last.position]
        is_one = last.kind == "operator" and last.text in operators
        return is_one and between.count("(") == between.count(")")

    def _nested(self, weakest: int) -> None:
        self.depth += 1
        self.limits.require("max_formula_depth", self.depth, "levels in a formula", self.place)
        self._expression(weakest)
        self.depth -= 1

    def _operand(self) -> None:
        token = self.token
        if token.kind == "number":
            self._number()
        elif token.kind == "name":
            self._name()
        elif token.kind == "text":
            self._emit(Term("text", self._unquoted(), token.position))
        elif self._accept("("):
            self._nested(0)
            self._close(token, ")")
        elif token.text in ("-", "+", "not"):
            self._take()
            self._nested(_NOT if token.text == "not" else _SIGN)
            called = token.text == "not" and self.text.startswith("not(", token.position)
            if called and self._ends_unbracketed(token, *"+-*/^"):
                self.warnings.append(_NOT_AS_A_CALL)
            if token.text != "+":
                name = "negative" if token.text == "-" else "not"
                self._emit(Term("operator", name, token.position, arguments=(None,)))
        elif token.kind == "end":
            self._fail("The formula ends where a number or a name should come.")
        else:
            self._unexpected("A number or a name should come here.")

    def _number(self) -> None:
        if re.match(r"0\d", self.token.text):
            self._fail(f"A number does not start with 0 and a digit. {DECIMALS}")
        if not math.isfinite(float(self.token.text)):
            self._fail("This number is too large.")
        token = self._take()
        if doubtful(token.text):
            self.warnings.append(decimal_warning(token.text))
        self._emit(Term("number", token.text, token.position))

    def _name(self) -> None:
        name, member = self._take(), None
        bracket = self.token
        if self._accept("."):
            if not NAME.fullmatch(self.token.text):
                self._fail("A member's name should follow the dot, as in row.B or row['B 2'].")
            member = self._take().text
        elif self._accept("["):
            if self.token.kind != "text":
                self._fail("Write row['B'] for a member, and table(age) to look up a table.")
            member = self._unquoted()
            self._close(bracket, "]")
        bracket = self.token
        if self._accept("("):
            self._call(name, member, bracket)
        else:
            self._emit(Term("name", name.text, name.position, member))

    def _call(self, name: _Token, member: str | None, bracket: _Token) -> None:
        keywords: list[str | None] = []
        split = None
        while self.token.text != ")" and (not keywords or self._accept(",")):
            named = NAME.fullmatch(self.token.text) and self._scan(self.read_to)[0].text == "="
            keywords.append(self._take().text if named else None)
            if named:
                self._take()
            self._nested(0)
            split = split or self._split_number()
        self._close(bracket, ")")
        if split and _could_be_one_number(name.text, len(keywords), split):
            self.warnings.append(
                f"{split} is read as two numbers. If it is one, drop the comma between thousands, "
                "or write a decimal point. If it is two, put a space after the comma."
            )
        self._emit(Term("call", name.text, name.position, member, tuple(keywords)))

    def _split_number(self) -> str | None:
        """Two whole numbers that the comma at hand joins, with no space."""
        at = self.token.position
        before = re.search(r"(?<![\w.])\d+$", self.text[max(0, at - _EXCERPT) : at])
        after = re.match(r",\d+(?![\d.])|,\d{3}(?=\.)", self.text[at : at + _EXCERPT])
        return before[0] + after[0] if before and after else None

    def _unquoted(self) -> str:
        text = self._take().text
        return text[1:-1].replace(text[0] * 2, text[0])

    def _close(self, opening: _Token, closing: str) -> None:
        if self.token.kind == "end":
            self._fail("This bracket is never closed.", opening)
        if not self._accept(closing):
            self._unexpected(None)

    def _unexpected(self, advice: str | None) -> NoReturn:
        at = self.token.position
        near = self.text[max(0, at - _EXCERPT) : at], self.text[at : at + _EXCERPT]
        if any(each.start() <= len(near[0]) < each.end() for each in _CELL.finditer("".join(near))):
            advice = CELL
        elif re.match(r"#[A-Z]", near[1]):
            advice = "This is a spreadsheet's error, in place of a number. Mend it there."
        elif re.search(r"\d[\s'’_]?$", near[0]) and re.match(r"['’_]?\d{3}(?!\d)", near[1]):
            advice = DECIMALS
        elif self.token.text == "." and (dotted := re.search(r"[\w.]+$", near[0])):
            advice = function_hint(dotted[0] + near[1].partition("(")[0].strip(), ()) or advice
        else:
            advice = SYMBOLS.get(self.token.text, advice)
        advice = advice or "Is an operator, such as *, missing?"
        self._fail(f"{quoted(self.token.text)} is not expected here. {advice}")

    def _fail(self, message: str, token: _Token | None = None) -> NoReturn:
        raise InputError(problem_in(self.text, (token or self.token).position, self.place, message))
