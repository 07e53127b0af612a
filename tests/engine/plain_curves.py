"""The curves of the model format as plain functions, written apart from the engine.

`hazard(curve, t)` is the cumulative hazard. In place of a formula, an argument is a number or a
function of `time`.
"""

import math
from itertools import pairwise

from scipy import stats

UNITS = {"1 month": 1 / 12, "1 week": 7 / 365.25}


class Formula:
    """A formula, with the same thing in Python."""

    def __init__(self, text, function):
        self.text, self.function = text, function


def written(value):
    """The curve as a model holds it."""
    if isinstance(value, dict):
        return {key: written(each) for key, each in value.items()}
    return value.text if isinstance(value, Formula) else value


class PlainCurves:
    def __init__(self, length, life_table):
        self.length, self.life_table = length, life_table

    def survival(self, curve, t):
        return math.exp(-self.hazard(curve, t))

    def hazard(self, curve, t):
        if "min_hazard" in curve:
            return self._floored(_without(curve, "min_hazard"), curve["min_hazard"], t)
        if "add_hazard" in curve:
            own = self.hazard(_without(curve, "add_hazard"), t)
            return own + self.hazard(curve["add_hazard"], t)
        if "hazard_ratio" in curve:
            inner = _without(curve, "hazard_ratio")
            return self._built(curve["hazard_ratio"], lambda hr, x: hr * self.hazard(inner, x), t)
        if "cured" in curve:
            inner, cured = _without(curve, "cured"), curve["cured"]
            return -math.log(cured + (1 - cured) * self.survival(inner, t))
        if "curve" in curve:
            return self.hazard(curve["curve"], t)
        unit = UNITS.get(curve.get("time_unit"), 1)
        if curve["dist"] == "join":
            return self._joined(curve, curve["at"] * unit, t)
        if curve["dist"] == "weibull_ph":
            return self._built(curve["scale"], lambda b, x: b * (x / unit) ** curve["shape"], t)
        return self._basic(curve, t / unit)

    def _cycles(self, t):
        """Each cycle's start, and its end or `t`."""
        count = math.ceil(t / self.length - 1e-9)
        return [(k * self.length, min(t, (k + 1) * self.length)) for k in range(count)]

    def _built(self, argument, hazard, t):
        if not isinstance(argument, Formula):
            return hazard(argument, t)
        values = ((argument.function(start), start, end) for start, end in self._cycles(t))
        return sum(hazard(value, end) - hazard(value, start) for value, start, end in values)

    def _floored(self, curve, floor, t):
        total = self.hazard(curve, t)
        for start, end in self._cycles(t):
            own, least = (
                self.hazard(each, start + self.length) - self.hazard(each, start)
                for each in (curve, floor)
            )
            total += max(0, least - own) * (end - start) / self.length
        return total

    def _joined(self, curve, at, t):
        if t <= at:
            return self.hazard(curve["first"], t)
        first, then = self.hazard(curve["first"], at), curve["then"]
        if curve.get("restart"):
            return first + self.hazard(then, t - at)
        return first + self.hazard(then, t) - self.hazard(then, at)

    def _basic(self, curve, t):
        if curve["dist"] == "exponential":
            return curve["rate"] * t
        if curve["dist"] == "formula":
            return -math.log(curve["survival"].function(t))
        if curve["dist"] == "kaplan_meier":
            steps = zip(curve["times"], curve["survival"], strict=True)
            return -math.log([1, *(value for at, value in steps if at <= t + 1e-9)][-1])
        if curve["dist"] == "life_table":
            young, old = curve["age"], curve["age"] + t
            bands = zip(
                pairwise([*self.life_table, math.inf]), self.life_table.values(), strict=True
            )
            return sum(rate * max(0, min(old, b) - max(young, a)) for (a, b), rate in bands)
        return _spline(curve, t)


class ContinuousCurves(PlainCurves):
    """Short steps, with the arguments of their middles, stand for continuous time."""

    def __init__(self, length, life_table):
        super().__init__(length, life_table)
        self._known = {}

    def hazard(self, curve, t):
        key = str(written(curve)), t
        if key not in self._known:
            self._known[key] = super().hazard(curve, t)
        return self._known[key]

    def _built(self, argument, hazard, t):
        if not isinstance(argument, Formula):
            return hazard(argument, t)
        steps = [(k / 16, min(t, (k + 1) / 16)) for k in range(math.ceil(16 * t - 1e-9))]
        values = ((argument.function((start + end) / 2), start, end) for start, end in steps)
        return sum(hazard(value, end) - hazard(value, start) for value, start, end in values)


def _spline(curve, t):
    if t == 0:
        return 0
    x, (first, *knots, last), gamma = math.log(t), curve["knots"], curve["gamma"]
    eta = gamma[0] + gamma[1] * x
    for knot, coefficient in zip(knots, gamma[2:], strict=True):
        share = (last - knot) / (last - first)
        cubes = [max(0, x - each) ** 3 for each in (knot, first, last)]
        eta += coefficient * (cubes[0] - share * cubes[1] - (1 - share) * cubes[2])
    if curve["scale"] == "hazard":
        return math.exp(eta)
    return math.log(1 + math.exp(eta)) if curve["scale"] == "odds" else -stats.norm.logsf(eta)


def _without(curve, key):
    return {name: value for name, value in curve.items() if name != key}
