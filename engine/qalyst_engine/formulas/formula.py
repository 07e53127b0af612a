"""A formula as a model holds it: its text, its place, and its terms."""

from dataclasses import dataclass, field
from functools import cached_property

from qalyst_engine.errors import InputError
from qalyst_engine.formulas.parser import OPERATOR_WORDS, Parsed, Term, parse
from qalyst_engine.limits import DEFAULT_LIMITS, Limits

REST = "rest"
ROW_TIME = "row_time"
CLOCKS = {
    "cycle": "The cycle’s number, from 1",
    "time": "Years at the start of the cycle",
    "state_time": "Cycles in this state, from 1",
    ROW_TIME: "Years at the row that a payoff counts",
    "cycles": "The number of cycles",
    "cycle_length": "A cycle’s length in years",
}
"""The names that formulas have without defining them, and what each means."""
RESERVED = frozenset({*CLOCKS, *OPERATOR_WORDS, REST} - {ROW_TIME})
"""No model may define these. Any other built-in name gives way to a model's own."""


@dataclass(frozen=True, eq=False)
class Written:
    """A value that remembers how it was written, and where."""

    written: float | str
    place: str = ""
    """A JSON Pointer into the model."""


@dataclass(frozen=True, eq=False)
class Formula(Written):
    """A number or a formula. A mistake in one counts only where the formula is used."""

    limits: Limits = field(default=DEFAULT_LIMITS, repr=False)
    local: str = ""
    """A name that means something else in this formula than in the model, as a curve's t does."""

    @cached_property
    def _parsed(self) -> Parsed | InputError:
        try:
            return parse(self.written, self.place, self.limits)
        except InputError as error:
            return error

    def parsed(self) -> Parsed:
        if isinstance(self._parsed, InputError):
            raise self._parsed.with_traceback(None)
        return self._parsed

    @property
    def terms(self) -> tuple[Term, ...]:
        """In postfix order; none if it has a mistake."""
        return self._parsed.terms if isinstance(self._parsed, Parsed) else ()

    @property
    def number(self) -> float | None:
        """Its value if it is a plain number, in quotes or not."""
        if not isinstance(self.written, str):
            return self.written
        match self.terms:
            case [Term("number", text)]:
                return float(text)
            case [Term("number", text), Term("operator", "negative")]:
                return -float(text)
        return None

    @property
    def is_rest(self) -> bool:
        return isinstance(self.written, str) and self.written.strip() == REST
