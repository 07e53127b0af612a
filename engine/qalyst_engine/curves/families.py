"""Parametric curves, as cumulative hazards and their inverses. A new one is an entry in `CURVES`.

Arguments are named as in R's flexsurv.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import special

from qalyst_engine.curves.curve import CERTAIN, Curve
from qalyst_engine.curves.gamma import (
    gamma_cumulative,
    gamma_time,
    gengamma_cumulative,
    gengamma_time,
)
from qalyst_engine.curves.turns import InPieces
from qalyst_engine.formulas.graph import DIVIDE, MULTIPLY, Graph, Node, Operation, Value
from qalyst_engine.formulas.rounding import ROUNDING
from qalyst_engine.formulas.undefined import Explained


@dataclass(frozen=True)
class CurveFamily:
    arguments: tuple[str, ...]
    cumulative_hazard: Callable[..., Value]
    """Takes a time, and then the arguments."""
    time: Callable[..., Value]
    """(cumulative hazard, *arguments) → the time it is reached; infinite if it never is."""
    valid: Callable[..., Value]
    needs: str
    in_pieces: bool = False
    """Whether its first argument gives the times at which its hazard steps."""


def _gompertz_cumulative(t: Value, shape: Value, rate: Value) -> Value:
    return rate * t * special.exprel(shape * t)


def _gompertz_time(hazard: Value, shape: Value, rate: Value) -> Value:
    # A negative shape bounds the cumulative hazard, so some never have the event.
    scaled = hazard / rate
    return np.where(shape == 0, scaled, np.log1p(np.maximum(shape * scaled, -1)) / shape)


def _lognormal_cumulative(t: Value, meanlog: Value, sdlog: Value) -> Value:
    return -special.log_ndtr((meanlog - np.log(t)) / sdlog)


def _lognormal_time(hazard: Value, meanlog: Value, sdlog: Value) -> Value:
    return np.exp(meanlog - sdlog * special.ndtri_exp(-hazard))


def _loglogistic_cumulative(t: Value, shape: Value, scale: Value) -> Value:
    hazard = np.log1p((t / scale) ** shape)
    overflowed = np.isinf(hazard)
    return np.where(overflowed, shape * np.log(t / scale), hazard) if overflowed.any() else hazard


def _loglogistic_time(hazard: Value, shape: Value, scale: Value) -> Value:
    return scale * np.exp((hazard + np.log(-np.expm1(-hazard))) / shape)


def _both_positive(first: Value, second: Value) -> Value:
    return (first > 0) & (second > 0)


def _pieces(arguments: Sequence[Value]) -> Iterator[tuple[Value, Value, Value]]:
    """Each piece's start, end and rate, from all the times followed by all the rates."""
    starts, rates = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
    return zip(starts, (*starts[1:], np.inf), rates, strict=True)


def _piecewise_cumulative(t: Value, *arguments: Value) -> Value:
    return sum(rate * (np.clip(t, start, end) - start) for start, end, rate in _pieces(arguments))


def _piecewise_time(hazard: Value, *arguments: Value) -> Value:
    time: Value = 0.0
    for start, end, rate in _pieces(arguments):
        time = np.where(hazard > 0, start + hazard / rate, time)
        hazard = hazard - rate * (end - start)
    return time


def _piecewise_valid(*arguments: Value) -> Value:
    valid = arguments[0] == 0
    for start, end, rate in _pieces(arguments):
        valid = valid & (start < end) & (rate >= 0)
    return valid


PIECEWISE = "piecewise_exponential"
CURVES: Mapping[str, CurveFamily] = {
    "exponential": CurveFamily(
        ("rate",),
        lambda t, rate: rate * t,
        lambda hazard, rate: hazard / rate,
        lambda rate: rate >= 0,
        "'rate' must not be negative.",
    ),
    "weibull": CurveFamily(
        ("shape", "scale"),
        lambda t, shape, scale: (t / scale) ** shape,
        lambda hazard, shape, scale: scale * hazard ** (1 / shape),
        _both_positive,
        "'shape' and 'scale' must be above 0.",
    ),
    "weibull_ph": CurveFamily(
        ("shape", "scale"),
        lambda t, shape, scale: scale * t**shape,
        lambda hazard, shape, scale: (hazard / scale) ** (1 / shape),
        _both_positive,
        "'shape' and 'scale' must be above 0.",
    ),
    "gompertz": CurveFamily(
        ("shape", "rate"),
        _gompertz_cumulative,
        _gompertz_time,
        lambda shape, rate: np.isfinite(shape) & (rate > 0),
        "'rate' must be above 0.",
    ),
    "lognormal": CurveFamily(
        ("meanlog", "sdlog"),
        _lognormal_cumulative,
        _lognormal_time,
        lambda meanlog, sdlog: np.isfinite(meanlog) & (sdlog > 0),
        "'sdlog' must be above 0.",
    ),
    "loglogistic": CurveFamily(
        ("shape", "scale"),
        _loglogistic_cumulative,
        _loglogistic_time,
        _both_positive,
        "'shape' and 'scale' must be above 0.",
    ),
    "gamma": CurveFamily(
        ("shape", "rate"),
        gamma_cumulative,
        gamma_time,
        _both_positive,
        "'shape' and 'rate' must be above 0.",
    ),
    "gengamma": CurveFamily(
        ("mu", "sigma", "Q"),
        gengamma_cumulative,
        gengamma_time,
        lambda mu, sigma, q: np.isfinite(mu + q) & (sigma > 0),
        "'sigma' must be above 0.",
    ),
    "fixed": CurveFamily(
        ("time",),
        lambda t, time: np.where(t < time * (1 - ROUNDING), 0.0, CERTAIN),
        lambda hazard, time: time + np.zeros_like(hazard),
        lambda time: time > 0,
        "'time' must be above 0.",
        in_pieces=True,
    ),
    PIECEWISE: CurveFamily(
        ("times", "rates"),
        _piecewise_cumulative,
        _piecewise_time,
        _piecewise_valid,
        "'times' must start at 0 and rise, and 'rates' must not be negative.",
        in_pieces=True,
    ),
}


@cache
def operations(dist: str) -> tuple[Operation, Operation]:
    """The family's two functions, undefined for arguments that make no curve."""
    family = CURVES[dist]

    def explain(x: float, *values: float) -> str:
        shown = (
            ", ".join(f"{v:.6g}" for v in some)
            for some in np.split(np.array(values), len(family.arguments))
        )
        given = " and ".join(map("{} = {}".format, family.arguments, shown))
        if not family.valid(*values):
            return f"The {dist} curve has {given}, but {family.needs}"
        if x < 0:
            return f"The {dist} curve is read at {x:.6g}, but a curve's time must not be negative."
        return f"The {dist} curve with {given} gives a number too large to hold. Check their scale."

    def checked(function: Callable[..., Value]) -> Operation:
        def apply(x: Value, *arguments: Value) -> Value:
            result, valid = function(x, *arguments), family.valid(*arguments)
            if np.all(valid) and np.min(x, initial=0) >= 0:
                return result
            return np.where(valid & (x >= 0), result, np.nan)

        return (InPieces if family.in_pieces else Explained)(dist, apply, explain=explain)

    return checked(family.cumulative_hazard), checked(family.time)


@dataclass(frozen=True)
class BaseCurve(Curve):
    """A curve that is made from numbers alone, whose times and rates are in a unit of its own."""

    arguments: tuple[Node, ...]
    unit: Fraction = field(default=Fraction(1), kw_only=True)

    @property
    def own_nodes(self) -> tuple[Node, ...]:
        return self.arguments

    @abstractmethod
    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node: ...

    def _time_in_unit(self, graph: Graph, hazard: Node) -> Node | None:
        """None if there is no closed form."""
        return None

    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        return self._cumulative_in_unit(
            graph, graph.apply(DIVIDE, t, graph.constant(float(self.unit)))
        )

    def _inverse(self, graph: Graph, hazard: Node) -> Node:
        if (time := self._time_in_unit(graph, hazard)) is None:
            return super()._inverse(graph, hazard)
        return graph.apply(MULTIPLY, time, graph.constant(float(self.unit)))


@dataclass(frozen=True)
class Parametric(BaseCurve):
    dist: str

    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node:
        return graph.apply(operations(self.dist)[0], t, *self.arguments)

    def _time_in_unit(self, graph: Graph, hazard: Node) -> Node:
        return graph.apply(operations(self.dist)[1], hazard, *self.arguments)
