"""Curves whose shape is the user's own: splines, Kaplan–Meier steps, life tables and formulas."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy import special

from qalyst_engine.curves.curve import CERTAIN
from qalyst_engine.curves.families import BaseCurve
from qalyst_engine.curves.solving import placeholders
from qalyst_engine.formulas.composing import PLACEHOLDER, shared, substituted
from qalyst_engine.formulas.graph import (
    ADD,
    CLOCK,
    MULTIPLY,
    PATIENT,
    SAMPLE,
    SUBTRACT,
    Graph,
    Node,
    Operation,
    Value,
)
from qalyst_engine.formulas.lookups import Column, picked
from qalyst_engine.formulas.rounding import ROUNDING
from qalyst_engine.formulas.undefined import Explained

_TOLERANCE = 1e-9
_TIME = Operation(
    "time", lambda t: np.where(t >= 0, t, np.nan), needs="A curve's time must not be negative."
)


def _basis(x: Value, first: Value, knot: Value, last: Value) -> Value:
    """Royston and Parmar's natural cubic basis, which is linear outside the boundary knots."""
    weight = (last - knot) / (last - first)
    low, middle, high = (np.maximum(x - each, 0) ** 3 for each in (first, knot, last))
    value = middle - weight * low - (1 - weight) * high
    return np.where((first < knot) & (knot < last), value, np.nan)


_BASIS = Explained(
    "spline",
    _basis,
    explain=lambda _, first, knot, last: (
        f"A spline's knots must rise, but {knot:.6g} is not between {first:.6g} and {last:.6g}."
    ),
)
_LOG_TIME = Operation("log", lambda t: np.log(np.where(t == 0, 1, t)))
_LINKS = {
    "hazard": Operation("spline", lambda eta, t: np.exp(np.minimum(eta, 200)) * (t > 0)),
    "odds": Operation("spline", lambda eta, t: np.logaddexp(0, eta) * (t > 0)),
    "normal": Operation("spline", lambda eta, t: -special.log_ndtr(-eta) * (t > 0)),
}


@dataclass(frozen=True)
class Spline(BaseCurve):
    """Its arguments are the knots, then as many coefficients."""

    scale: str
    has_inverse = False

    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node:
        size = len(self.arguments) // 2
        (first, *knots, last), gamma = self.arguments[:size], self.arguments[size:]
        x = graph.apply(_LOG_TIME, graph.apply(_TIME, t))
        basis = [graph.one, x, *(graph.apply(_BASIS, x, first, knot, last) for knot in knots)]
        eta = graph.zero
        for pair in zip(gamma, basis, strict=True):
            eta = graph.apply(ADD, eta, graph.apply(MULTIPLY, *pair))
        return graph.apply(_LINKS[self.scale], eta, t)


def _hazard_of(survival: Value) -> Value:
    hazard = np.where(survival > 0, -np.log(np.minimum(survival, 1)), CERTAIN)
    return np.where((survival >= -_TOLERANCE) & (survival <= 1 + _TOLERANCE), hazard, np.nan)


_HAZARD_OF = Explained(
    "survival",
    _hazard_of,
    explain=lambda value: f"survival is {value:.6g}, but must lie between 0 and 1.",
)
_NO_HIGHER = Explained(
    "survival",
    lambda earlier, later: np.where(later <= earlier + _TOLERANCE, later, np.nan + earlier),
    explain=lambda earlier, later: (
        f"survival rises from {earlier:.6g} to {later:.6g}, but a curve must never rise."
    ),
)
_STARTS_AT_ONE = Explained(
    "survival",
    lambda start: np.where(np.abs(start - 1) <= _TOLERANCE, 0.0, np.nan),
    explain=lambda start: f"survival at t = 0 is {start:.6g}, but a curve must start at 1.",
)


@dataclass(frozen=True, eq=False)
class KaplanMeierHazard(Operation):
    curve: "KaplanMeier" = field(kw_only=True)
    """Kept so that a warning can say when the curve is read past its last time."""


class KaplanMeierSteps:
    """The operations on one set of times. Their further arguments are the cumulative hazards."""

    def __init__(self, curve: "KaplanMeier", hazards: tuple[float, ...] | None) -> None:
        times = curve.times
        # Everyone is alive at time 0 itself, as in a trace's first row.
        tolerant = np.maximum(np.array(times) * (1 - ROUNDING), np.finfo(np.float64).tiny)
        reached = np.array([*times, np.inf])
        known = None if hazards is None else np.array([0.0, *hazards])

        def hazard(t: Value, *values: Value) -> Value:
            step = np.searchsorted(tolerant, t, side="right")
            found = picked(step, (0.0, *values)) if known is None else known[step]
            return np.where(t >= 0, found, np.nan) + (0 * values[-1] if values else 0)

        def time(target: Value, *values: Value) -> Value:
            if known is not None:
                return np.where(target >= 0, reached[np.searchsorted(known[1:], target)], np.nan)
            step = sum((each < target).astype(np.int64) for each in values)
            return np.where(target >= 0, reached[step], np.nan) + 0 * values[-1]

        self.hazard = KaplanMeierHazard("kaplan_meier", hazard, jumps=times, curve=curve)
        self.time = Operation("kaplan_meier", time)


@dataclass(frozen=True)
class KaplanMeier(BaseCurve):
    """Its arguments are the survival from each time on."""

    times: tuple[float, ...]

    def steps(self, graph: Graph) -> tuple[KaplanMeierSteps, list[Node]]:
        def make() -> tuple[KaplanMeierSteps, list[Node]]:
            survival, hazards = graph.one, []
            for value in self.arguments:
                survival = graph.apply(_NO_HIGHER, survival, value)
                hazards.append(graph.apply(_HAZARD_OF, survival))
            known = tuple(each.value for each in hazards if each.value is not None)
            if len(known) == len(hazards):
                return KaplanMeierSteps(self, known), []
            return KaplanMeierSteps(self, None), hazards

        return shared(graph, ("kaplan_meier", self.times, self.arguments, self.unit), make)

    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node:
        steps, values = self.steps(graph)
        return graph.apply(steps.hazard, graph.apply(_TIME, t), *values)

    def _time_in_unit(self, graph: Graph, hazard: Node) -> Node:
        steps, values = self.steps(graph)
        return graph.apply(steps.time, hazard, *values)


_RATE = Operation(
    "rate", lambda rate: np.where(rate >= 0, rate, np.nan), needs="A rate must not be negative."
)


class _Integral:
    """A step table's integral from its first key, and the inverse.

    For a table of formulas, the further arguments are the rates and then the integral at each key.
    """

    def __init__(self, column: Column) -> None:
        keys = np.array(column.keys)
        known = None if column.numbers is None else np.array(column.numbers)
        with np.errstate(over="ignore"):
            totals = None if known is None else np.append(0, np.cumsum(known[:-1] * np.diff(keys)))

        def in_band(band: Value, values: tuple[Value, ...]) -> tuple[Value, Value]:
            if known is None or totals is None:
                return picked(band, values[: len(keys)]), picked(band, values[len(keys) :])
            return known[band], totals[band]

        def hazard(age: Value, *values: Value) -> Value:
            band = np.maximum(np.searchsorted(keys, age, side="right") - 1, 0)
            rate, total = in_band(band, values)
            return np.where(age >= column.lowest, total + rate * (age - keys[band]), np.nan)

        def age(target: Value, *values: Value) -> Value:
            if totals is None:
                band = sum((each <= target).astype(np.int64) for each in values[len(keys) :])
            else:
                band = np.searchsorted(totals, target, side="right")
            band = np.maximum(band - 1, 0)
            rate, total = in_band(band, values)
            return keys[band] + np.where(rate == 0, np.inf + 0 * total, (target - total) / rate)

        self.hazard = Explained(
            column.name, hazard, bends=column.keys, explain=column.below_first_key
        )
        self.age = Operation(column.name, age)


@dataclass(frozen=True)
class LifeTable(BaseCurve):
    """Its one argument is the age at time 0."""

    rates: Column

    @property
    def own_nodes(self) -> tuple[Node, ...]:
        return *self.arguments, *self.rates.formulas

    def _integral(self, graph: Graph) -> tuple[_Integral, list[Node]]:
        def make() -> tuple[_Integral, list[Node]]:
            rates = [graph.apply(_RATE, each) for each in self.rates.formulas]
            totals = [graph.zero] if rates else []
            for rate, (start, end) in zip(rates, pairwise(self.rates.keys), strict=False):
                gained = graph.apply(MULTIPLY, rate, graph.constant(end - start))
                totals.append(graph.apply(ADD, totals[-1], gained))
            return _Integral(self.rates), [*rates, *totals]

        return shared(graph, ("integral", self.rates), make)

    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node:
        (integral, values), (age,) = self._integral(graph), self.arguments
        older = graph.apply(ADD, age, graph.apply(_TIME, t))
        ends = (graph.apply(integral.hazard, each, *values) for each in (older, age))
        return graph.apply(SUBTRACT, *ends)

    def _time_in_unit(self, graph: Graph, hazard: Node) -> Node:
        (integral, values), (age,) = self._integral(graph), self.arguments
        fatal = graph.apply(ADD, graph.apply(integral.hazard, age, *values), hazard)
        return graph.apply(SUBTRACT, graph.apply(integral.age, fatal, *values), age)


def own_time(graph: Graph) -> Node:
    """What `t` stands for in a curve's formula."""
    return graph.leaf("<t>", PLACEHOLDER)


@dataclass(frozen=True)
class FormulaCurve(BaseCurve):
    """Its one argument is survival, as a formula of `own_time`."""

    has_inverse = False

    def _cumulative_in_unit(self, graph: Graph, t: Node) -> Node:
        hazard = graph.apply(_HAZARD_OF, self._survival_at(graph, graph.apply(_TIME, t)))
        return graph.guarded(hazard, *self._checks(graph))

    def _survival_at(self, graph: Graph, t: Node) -> Node:
        return substituted(graph, self.arguments[0], {own_time(graph): t})

    def _checks(self, graph: Graph) -> list[Node]:
        """Nodes that are undefined unless it starts at 1, and falls in every cycle."""
        starts = graph.apply(_STARTS_AT_ONE, self._survival_at(graph, graph.zero))
        if not self.cycles.count or self.reads(~(SAMPLE | PATIENT | CLOCK | PLACEHOLDER)):
            return [starts]
        start, per_year = placeholders(graph)[0], graph.constant(float(1 / self.unit))
        ends = (
            self._survival_at(graph, graph.apply(MULTIPLY, each, per_year))
            for each in (start, self.cycles.end_of(graph, start))
        )
        falls = graph.apply(_NO_HIGHER, *ends)
        return [starts, self.cycles.total(graph, falls, graph.constant(self.cycles.count))]
