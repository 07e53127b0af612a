"""Warnings about curves that give no unit, and whose figures say that it is not a year."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.curve_units import unitless_curves
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.curves.curve import Added, Curve, Floored, Joined
from qalyst_engine.curves.families import PIECEWISE, BaseCurve, Parametric
from qalyst_engine.curves.flexible import KaplanMeier, LifeTable, Spline
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME, TIME, Value

_USUAL_FOLLOW_UP = 5
"""Times up to this many years are never doubted."""
_LONG_FOLLOW_UP = 10
_LONGEST_TRIAL_MONTHS = 72
_HARDLY_ANY = 0.01
_STEEPEST_DROP = 6
_MONTHS_A_QUARTER = 3
_BY_AGE = ("exponential", "gompertz", PIECEWISE, "fixed")
"""Families that often give slow, yearly risks beside a trial's curves."""
_ADVICE = """Give its unit, such as "time_unit": "1 month", or "1 year" if that is meant."""


def years_by_default(
    namespace: Namespace, cohorts: Sequence[Cohort], base: Mapping[str, Value]
) -> Iterator[tuple[str, str]]:
    """Each warning's place and message. `base` has each sampled input's base value."""
    used = {part for x in cohorts for curve in x.curves.values() for part in curve.parts()}
    judge = _Judge(namespace, base, used)
    for curve, place in unitless_curves(namespace.graph).items():
        if not curve.reads(STATE_TIME | OCCUPANCY):
            with np.errstate(all="ignore"):
                doubt = judge.doubt(curve)
            if doubt:
                yield place, f"{doubt} {_ADVICE}"


class _Judge:
    def __init__(self, namespace: Namespace, base: Mapping[str, Value], used: set[Curve]) -> None:
        self._graph, self._base = namespace.graph, base
        self._horizon = float(namespace.model.timeline.horizon) or math.inf
        self._has_other_units = any(map(_units, used))
        self._tails = {
            part: join
            for join in used
            if isinstance(join, Joined) and _units(join.base)
            for part in join.other.parts()
        }
        self._is_continuous = namespace.model.type.is_continuous
        self._others = {x.other for x in used if isinstance(x, Added | Floored | Joined)}

    def _is_alone(self, curve: Curve) -> bool:
        """In cycles, where a plain rate needs no curve: neither added to another, nor its tail."""
        return not self._is_continuous and curve not in self._others

    def doubt(self, curve: Curve) -> str | None:
        times = self._own_times(curve)
        last = max(times, default=0)
        if last > _USUAL_FOLLOW_UP and (why := self._against_years(curve, times, last)):
            what = "The join is at" if isinstance(curve, Joined) else "This curve's times reach"
            return f"{what} {last:.3g}, which is read as years, {why}."
        if not isinstance(curve, Parametric) or not self._has_other_units:
            return None
        left = self._survival(curve, _USUAL_FOLLOW_UP)
        is_fitted = curve.dist not in _BY_AGE or (
            curve.dist == "exponential" and self._is_alone(curve)
        )
        if (is_fitted and left > 0.5) or self._drops(curve):
            return (
                "This curve is read in years, unlike others in the model, so "
                f"{left:.0%} survive on it for {_USUAL_FOLLOW_UP} years."
            )
        return None

    def _against_years(self, curve: Curve, times: list[float], last: float) -> str | None:
        if isinstance(curve, Joined) and not _units(curve):
            return None
        before = curve.base if isinstance(curve, Joined) else curve
        is_data = isinstance(curve, KaplanMeier | Spline)
        if last >= self._horizon * (2 if is_data else 1):
            return f"though the model ends after {self._horizon:.3g}"
        if (
            not is_data
            and last <= _LONGEST_TRIAL_MONTHS
            and self._survival(before, last) < _HARDLY_ANY
        ):
            return "by when hardly anyone is left"
        if last <= _LONG_FOLLOW_UP:
            return None
        if isinstance(curve, Joined):
            both = _units(curve.base) and _units(curve.other)
            return "though the curves that it joins are in another unit" if both else None
        in_quarters = all(each % _MONTHS_A_QUARTER == 0 for each in times) and last % 6 == 0
        if in_quarters and any(each % 5 for each in times):
            return "though such numbers are usually months"
        return (
            "though other curves are in another unit" if self._has_other_units and is_data else None
        )

    def _own_times(self, curve: Curve) -> list[float]:
        if isinstance(curve, KaplanMeier):
            return list(curve.times)
        nodes = [curve.at] if isinstance(curve, Joined) else []
        if isinstance(curve, Spline) or (isinstance(curve, Parametric) and curve.dist == PIECEWISE):
            nodes = list(curve.arguments[: len(curve.arguments) // 2])
        values = [float(Frame(self._base)(each)) for each in nodes if not each.varies & CLOCK]
        return np.exp(values).tolist() if isinstance(curve, Spline) else values

    def _survival(self, curve: Curve, years: float) -> float:
        survival = curve.survival(self._graph, self._graph.leaf("at", TIME))
        return float(Frame({**self._base, "at": np.float64(years)})(survival))

    def _drops(self, tail: Curve) -> bool:
        """Whether it follows a curve in another unit, and cuts the hazard as a wrong unit would."""
        if (join := self._tails.get(tail)) is None or not (times := self._own_times(join)):
            return False
        (at,) = times
        before, after = -np.log([self._survival(join, each) for each in (at, 2 * at)])
        return bool(at < _USUAL_FOLLOW_UP and before > _STEEPEST_DROP * (after - before))


def _units(curve: Curve) -> set[Fraction]:
    """Those of its parts, other than a year."""
    parts = (x for x in curve.parts() if isinstance(x, BaseCurve) and not isinstance(x, LifeTable))
    return {part.unit for part in parts} - {Fraction(1)}
