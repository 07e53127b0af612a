"""Numbers, money and units, rounded and worded for a reader."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from qalyst_engine.psa_records import EffectDirection

MINUS = "−"
MOST_DECIMALS = 8
STANDARD_ERRORS_IN_95 = 1.96
"""Half of a 95% interval for Monte Carlo error."""
_LARGEST_IN_FULL = 1e15
_SYMBOLS = {"GBP": "£", "USD": "$", "EUR": "€", "JPY": "¥"}
_ABBREVIATED_UNIT = re.compile(r"(QALY|DALY|LY|YLL|YLD)s?", re.I)
_COUNTABLE_UNIT = re.compile(
    r"((?:(?:quality|disability)[ -]adjusted )?life[ -]year|death|case|event|infection)s?", re.I
)
_MOST_NAMED = 8
_MINUS_BEFORE_CURRENCY = re.compile(rf"{MINUS}(?=[^\s\d]{{1,3}}\s?\d)")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """A user's text on one line, with a space for each code that XML or a font cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def prose(text: str) -> str:
    """`printable`, with a joiner so that no line ends between a minus sign and a currency's."""
    return _MINUS_BEFORE_CURRENCY.sub(MINUS + "\N{ZERO WIDTH JOINER}", printable(text))


def decimals_for(values: Iterable[float | None], *, digits: int = 3) -> int:
    """The decimals that show the largest of some values to `digits` significant digits."""
    largest = max((abs(value) for value in values if value is not None), default=0.0)
    if largest == 0:
        return 0
    exponent = int(f"{largest:.{digits - 1}e}".partition("e")[2])
    return min(max(digits - 1 - exponent, 0), MOST_DECIMALS)


def money_decimals(values: Iterable[float | None]) -> int:
    """For a column of money: whole units from 100 up, unless that would round an amount to 0."""
    decimals = _column_decimals(values, smallest_digits=1)
    return 2 if decimals == 1 else decimals


def effect_decimals(values: Iterable[float | None]) -> int:
    """For a column of effects: three digits of the largest, and at least two of the smallest."""
    return _column_decimals(values, smallest_digits=2)


def _column_decimals(values: Iterable[float | None], smallest_digits: int) -> int:
    sizes = [abs(value) for value in values if value]
    for_smallest = decimals_for([min(sizes, default=0)], digits=smallest_digits)
    return max(decimals_for(sizes), min(for_smallest, decimals_for(sizes, digits=6)))


def within_error(decimals: int, *errors: float | None) -> int:
    """`decimals`, cut back to the second digit of the smallest standard error. −1 means tens.

    An error of 0 or None stands for an exact figure, which keeps its decimals.
    """
    if not errors or not all(errors):
        return decimals
    smallest = min(error for error in errors if error)
    return min(decimals, 1 - int(f"{smallest:.1e}".partition("e")[2]))


def money_within_error(decimals: int, *errors: float | None) -> int:
    """The same for money, which is not written to one decimal."""
    allowed = within_error(decimals, *errors)
    return 0 if allowed == 1 else allowed


def first_digit(value: float) -> int:
    """The decimals that show a value's first digit, so that it is not rounded to 0."""
    return -int(f"{value:.0e}".partition("e")[2])


def estimate(value: float, se: float | None, *, digits: int = 3) -> str:
    """A result to so many significant digits, or to fewer if its error allows no more."""
    decimals = decimals_for([value], digits=digits)
    allowed = max(within_error(decimals, se), first_digit(value))
    return number(value, None if allowed >= decimals and digits == 3 else min(allowed, decimals))


def number(value: float, decimals: int | None = None) -> str:
    """A result, to `decimals`, or else to three significant digits and all its whole ones."""
    if decimals is None:
        decimals = decimals_for([value])
        if 0 < abs(value) < 10 ** (2 - MOST_DECIMALS):
            return f"{value:.2e}".replace("-", MINUS)
    if abs(value) >= _LARGEST_IN_FULL:
        return f"{value:.2e}".replace("-", MINUS)
    if decimals < 0:
        value, decimals = round(value, decimals), 0
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def setting(value: float, *, digits: int = 6) -> str:
    """An input or a threshold as its author would write it: no trailing zeros."""
    if 0 < abs(value) < 10 ** (digits - 1 - MOST_DECIMALS):
        return f"{value:.{digits}g}".replace("-", MINUS)
    text = number(value, decimals_for([value], digits=digits))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def exact(value: float) -> str:
    """A number of the model's, with all the digits that it was given."""
    return f"{value:,}".removesuffix(".0").replace("-", MINUS)


def brief(value: float) -> str:
    """The end of a range, which was most often worked out and not written."""
    return setting(value, digits=4)


def percent(share: float) -> str:
    """A share to one decimal. Only certainty reads 0% or 100%."""
    if math.isclose(share, 1, rel_tol=1e-12) or share == 0:
        return f"{share:z.0%}"
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{share:.1%}".replace("-", MINUS)


def series(words: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `a and b`, `a, b and c`."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def some(names: Sequence[str]) -> str:
    """A series that counts the rest once it grows long."""
    if len(names) > _MOST_NAMED + 1:
        return series([*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} others"])
    return series(names)


def counted(count: int, one: str, several: str = "") -> str:
    """`1 sample`, `2,000 samples`."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def left_out(shown: int, total: int, what: str) -> str:
    """A sentence if there is no room for everything, and otherwise nothing."""
    return f"The first {shown:,} of {total:,} {what} are shown." if total > shown else ""


class HasUnits(Protocol):
    """A `Summary`, an `About`, a `BaseCase` or a `Model`."""

    @property
    def currency(self) -> str | None: ...
    @property
    def effect_unit(self) -> str | None: ...


@dataclass(frozen=True)
class Units:
    """What costs and effects are counted in. Either may be unknown."""

    currency: str | None = None
    effect_unit: str | None = None
    effect_direction: EffectDirection = "higher"

    @classmethod
    def of(cls, source: HasUnits) -> "Units":
        # A summary of net benefits has no effects, and so no direction.
        direction: EffectDirection = getattr(source, "effect_direction", "higher")
        return cls(source.currency, source.effect_unit, direction)

    @property
    def averts(self) -> bool:
        """Whether a lower effect is better, so that an incremental effect is what is averted."""
        return self.effect_direction == "lower"

    @property
    def symbol(self) -> str | None:
        return _SYMBOLS.get(self.currency, self.currency) if self.currency else None

    @property
    def one_effect(self) -> str:
        """`QALY`, as in "per QALY". A name that may not be a countable noun is not declined."""
        if abbreviated := _ABBREVIATED_UNIT.fullmatch(self.effect_unit or ""):
            return abbreviated[1].upper()
        countable = _COUNTABLE_UNIT.fullmatch(self.effect_unit or "")
        return countable[1].lower() if countable else "unit of effect"

    @property
    def effects(self) -> str:
        """`QALYs`, as in "0.5 more QALYs"."""
        return "units of effect" if self.one_effect == "unit of effect" else self.one_effect + "s"

    @property
    def per(self) -> str:
        """`per QALY`, `per DALY averted`."""
        return f"per {self.one_effect}{' averted' * self.averts}"

    @property
    def per_gain(self) -> str:
        """`per QALY gained`, `per DALY averted`."""
        return self.per if self.averts else f"{self.per} gained"

    @property
    def per_loss(self) -> str:
        """`per QALY lost`, `per extra DALY`."""
        return f"per extra {self.one_effect}" if self.averts else f"{self.per} lost"

    def gain(self, amount: float, se: float | None = None) -> str:
        """An incremental effect in words: `gives 0.5 more QALYs`, `averts 0.5 DALYs`."""
        size = estimate(abs(amount), se)
        if not amount:
            return "has the same effect"
        if not self.averts:
            return f"gives {size} {'more' if amount > 0 else 'fewer'} {self.effects}"
        verb, more = ("averts", "") if amount > 0 else ("leads to", " more")
        return f"{verb} {size}{more} {self.effects}"

    def money(self, value: float, se: float | None = None) -> str:
        """`£3,960`, `−£12.50`, `CHF 1,200`. Given an error, only the digits that it allows."""
        decimals = money_decimals([value])
        allowed = max(money_within_error(decimals, se), first_digit(value))
        if allowed < decimals:
            return self._with_currency(number(value, allowed))
        return self._with_currency(number(value, decimals if decimals <= 2 else None))

    def threshold(self, wtp: float) -> str:
        """`£20,000 per QALY`: a threshold that someone chose, so not rounded to whole units."""
        return f"{self.chosen_money(wtp)} {self.per}"

    def chosen_money(self, value: float) -> str:
        return self._with_currency(setting(value, digits=7))

    def money_label(self, quantity: str) -> str:
        """`Cost (£)`: a heading or an axis."""
        return f"{quantity} ({self.symbol})" if self.symbol else quantity

    def effect_label(self, quantity: str) -> str:
        """`Effect (QALYs)`."""
        return f"{quantity} ({self.effect_unit})" if self.effect_unit else quantity

    @property
    def gain_label(self) -> str:
        """`Incremental effect (QALYs)`, `Effect averted (DALYs)`."""
        return self.effect_label("Effect averted" if self.averts else "Incremental effect")

    def ratio_label(self, quantity: str) -> str:
        """`ICER (£ per QALY)`."""
        return f"{quantity} ({self.symbol or 'cost'} {self.per})"

    def _with_currency(self, amount: str) -> str:
        if self.symbol is None:
            return amount
        if len(self.symbol) > len("CHF"):
            return f"{amount} {self.symbol}"
        sign = MINUS if amount.startswith(MINUS) else ""
        gap = "\N{NO-BREAK SPACE}" if self.symbol[-1].isalpha() else ""
        return sign + self.symbol + gap + amount.removeprefix(MINUS)
