"""A survival curve as graph nodes, and the ways in which one curve is made from others.

Time is in years. A curve is held as its cumulative hazard H, and survival is exp(−H).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from qalyst_engine.curves.continuous import ContinuousTime
from qalyst_engine.curves.cycles import Cycles, Rise
from qalyst_engine.curves.solving import placeholders, solved
from qalyst_engine.formulas.composing import shared
from qalyst_engine.formulas.functions import OPERATIONS
from qalyst_engine.formulas.graph import (
    ADD,
    CLOCK,
    DIVIDE,
    MULTIPLY,
    OCCUPANCY,
    STATE_TIME,
    SUBTRACT,
    SURVIVAL,
    TIME,
    Graph,
    Node,
    Operation,
    Value,
)
from qalyst_engine.formulas.rounding import ROUNDING

CERTAIN = 1e100
"""The cumulative hazard once nobody survives. Unlike infinity, it can be subtracted from itself."""
NOBODY_LEFT = 1e50
"""Any hazard above this is a multiple of `CERTAIN`, or as good as one."""


def _rise(end: Value, start: Value) -> Value:
    if np.max(end, initial=0) < NOBODY_LEFT:
        return end - start
    return np.where(end >= NOBODY_LEFT, CERTAIN, end - start)


RISE = Operation("rise", _rise)
HAZARD_RATIO = Operation(
    "hazard_ratio",
    lambda ratio: np.where(ratio >= 0, ratio, np.nan),
    needs="A hazard ratio must not be negative.",
)
_CURED_SHARE = Operation(
    "cured",
    lambda share: np.where((share >= 0) & (share <= 1), share, np.nan),
    needs="The share cured must lie between 0 and 1. Write 0.2 for 20%.",
)
_JOIN_TIME = Operation(
    "at", lambda time: np.where(time >= 0, time, np.nan), needs="'at' must not be negative."
)
_MIN, _MAX = OPERATIONS["min"], OPERATIONS["max"]


def _with_cure(hazard: Value, cured: Value) -> Value:
    mixed = -np.log1p((1 - cured) * np.expm1(-hazard))
    return mixed if np.all(cured) else np.where(cured == 0, hazard, mixed)


def _without_cure(hazard: Value, cured: Value) -> Value:
    uncured = -np.log1p(np.maximum(np.expm1(-hazard) / (1 - cured), -1))
    return np.where(cured == 0, hazard, uncured)


_WITH_CURE, _WITHOUT_CURE = Operation("cure", _with_cure), Operation("cure", _without_cure)
# A second curve that has already reached 0 takes everyone, but only once the join has passed.
_AFTER_JOIN = Operation("join", lambda rise, t, at: rise * (t > at * (1 + ROUNDING)))
_EXCEEDS = Operation(">", lambda a, b: np.where(np.isnan(b), np.nan, a > b))
_EVENT_TIME = Operation(
    "event time", lambda time, hazard: np.where(np.isposinf(hazard), np.inf, time)
)


@dataclass(frozen=True, kw_only=True)
class Curve(ABC):
    """Equal between strategies when it is built from the same nodes.

    Where a method takes `frozen`, it says to use the current cycle's arguments at all times.
    """

    cycles: Cycles
    clock: str | None = None
    label: str | None = field(default=None, compare=False)
    place: str = field(default="", compare=False)

    @property
    def own_nodes(self) -> tuple[Node, ...]:
        """Its arguments, without those of its inner curves."""
        return ()

    @property
    def inner(self) -> tuple["Curve", ...]:
        return ()

    def parts(self) -> Iterator["Curve"]:
        yield self
        for curve in self.inner:
            yield from curve.parts()

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        return tuple(dict.fromkeys(node for part in self.parts() for node in part.own_nodes))

    def reads(self, varies: int) -> bool:
        return any(node.varies & varies for node in self.nodes)

    @cached_property
    def changes(self) -> bool:
        """Whether it is added up step by step, as when a treatment's effect wanes."""
        return any(part._is_stepped(frozen=False) for part in self.parts())

    @property
    def has_inverse(self) -> bool:
        """Whether event times have a closed form, or else are found by bisection."""
        return not self.changes and all(each.has_inverse for each in self.inner)

    def nested_sums(self, within_step: bool = False) -> int:
        """How many sums over cycles lie one inside another. Each multiplies the work."""
        stepped = self._is_stepped(frozen=False)
        # A cure or a join needs its inner curves' values, where the others need only their steps.
        passes_steps = (stepped or within_step) and not isinstance(self, Cured | Joined)
        inner = max((each.nested_sums(passes_steps) for each in self.inner), default=0)
        return inner + (stepped and not within_step)

    def cumulative_hazard(self, graph: Graph, t: Node) -> Node:
        frozen = bool(t.varies & STATE_TIME) or self.reads(STATE_TIME | OCCUPANCY)
        return self._cumulative(graph, t, frozen)

    def survival(self, graph: Graph, t: Node) -> Node:
        return graph.apply(SURVIVAL, self.cumulative_hazard(graph, t))

    def over_cycle(self, graph: Graph) -> Node:
        """Survival to the cycle's end: from its start if the curve `changes`, else from time 0."""
        start = graph.leaf("time", TIME)
        end = self.cycles.end_of(graph, start)
        if self.changes:
            return graph.apply(SURVIVAL, self._rise(graph, start, end, frozen=False))
        return self.survival(graph, end)

    def mean_hazard(self, graph: Graph, clock: str) -> Node:
        """The mean yearly hazard over the cycle, by model time or by time in the state."""
        start, frozen = graph.leaf("time", TIME), clock == "reset" or self.reads(STATE_TIME)
        if clock == "reset":
            stayed = graph.apply(SUBTRACT, graph.leaf("state_time", STATE_TIME), graph.one)
            start = self.cycles.time_of(graph, stayed)
        rise = self._rise(graph, start, self.cycles.end_of(graph, start), frozen)
        return graph.apply(DIVIDE, rise, graph.constant(float(self.cycles.length)))

    def time_to(self, graph: Graph, hazard: Node) -> Node:
        """When the cumulative hazard reaches a value. Past the horizon, it may be infinite."""
        if self._is_stepped(frozen=False):
            sums, step = self._steps(graph, frozen=False)
            return sums.time_to(graph, step, hazard)
        return self._inverse(graph, hazard)

    @abstractmethod
    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        """The cumulative hazard if its own arguments were always those of the current cycle."""

    def _rise(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        """The hazard gained from a cycle's or a period's start to a time within it."""
        before, after = (self._cumulative_as_now(graph, t, frozen) for t in (start, end))
        return graph.apply(RISE, after, before)

    def _inverse(self, graph: Graph, hazard: Node) -> Node:
        rising = self._cumulative(graph, placeholders(graph)[1], frozen=False)
        return solved(graph, rising, hazard, graph.zero, graph.constant(self.cycles.horizon))

    def _is_stepped(self, frozen: bool) -> bool:
        return not frozen and any(node.varies & CLOCK for node in self.own_nodes)

    def _steps(self, graph: Graph, frozen: bool) -> tuple[Cycles, Rise]:
        """How its hazard is added up, and what each step adds."""
        return self.cycles, partial(self._rise, graph, frozen=frozen)

    def _cumulative(self, graph: Graph, t: Node, frozen: bool) -> Node:
        def build() -> Node:
            if self._is_stepped(frozen):
                sums, step = self._steps(graph, frozen)
                return sums.up_to(graph, step, t, frozen)
            return self._cumulative_as_now(graph, t, frozen)

        return shared(graph, (self, t, frozen), build)


@dataclass(frozen=True)
class _Changed(Curve):
    """A curve, changed by one number."""

    base: Curve
    by: Node

    @property
    def own_nodes(self) -> tuple[Node, ...]:
        return (self.by,)

    @property
    def inner(self) -> tuple[Curve, ...]:
        return (self.base,)


class Cured(_Changed):
    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        share = graph.apply(_CURED_SHARE, self.by)
        return graph.apply(_WITH_CURE, self.base._cumulative(graph, t, frozen), share)

    def _inverse(self, graph: Graph, hazard: Node) -> Node:
        uncured = graph.apply(_WITHOUT_CURE, hazard, graph.apply(_CURED_SHARE, self.by))
        return graph.apply(_EVENT_TIME, self.base.time_to(graph, uncured), uncured)


class Proportional(_Changed):
    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        baseline = self.base._cumulative(graph, t, frozen)
        return graph.apply(MULTIPLY, baseline, graph.apply(HAZARD_RATIO, self.by))

    def _rise(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        baseline = self.base._rise(graph, start, end, frozen)
        return graph.apply(MULTIPLY, baseline, graph.apply(HAZARD_RATIO, self.by))

    def _inverse(self, graph: Graph, hazard: Node) -> Node:
        baseline = graph.apply(DIVIDE, hazard, graph.apply(HAZARD_RATIO, self.by))
        return self.base.time_to(graph, baseline)


@dataclass(frozen=True)
class _Combined(Curve):
    base: Curve
    other: Curve

    @property
    def inner(self) -> tuple[Curve, ...]:
        return self.base, self.other


class Added(_Combined):
    has_inverse = False

    def _is_stepped(self, frozen: bool) -> bool:
        # One sum of both hazards is searched far more quickly than a sum of two sums.
        return isinstance(self.cycles, ContinuousTime) and any(x.changes for x in self.inner)

    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        return graph.apply(ADD, *(each._cumulative(graph, t, frozen) for each in self.inner))

    def _rise(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        return graph.apply(ADD, *(each._rise(graph, start, end, frozen) for each in self.inner))


class Floored(_Combined):
    """In each cycle the hazard is at least the other curve's, in continuous time too."""

    def _is_stepped(self, frozen: bool) -> bool:
        return True

    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        return self._cumulative(graph, t, frozen)

    def _steps(self, graph: Graph, frozen: bool) -> tuple[Cycles, Rise]:
        cycles = Cycles(self.cycles.length, self.cycles.count)
        return cycles, partial(self._within_cycle, graph, frozen=frozen)

    def _rise(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        if isinstance(self.cycles, ContinuousTime):  # A period may begin anywhere in a cycle.
            return super()._rise(graph, start, end, frozen)
        return self._within_cycle(graph, start, end, frozen)

    def _within_cycle(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        def rise(curve: Curve, end: Node) -> Node:
            if isinstance(self.cycles, ContinuousTime) and curve.changes:
                return graph.apply(
                    RISE, *(curve._cumulative(graph, t, frozen) for t in (end, start))
                )
            return curve._rise(graph, start, end, frozen)

        cycle_end = self.cycles.end_of(graph, start)
        own, floor = (rise(each, cycle_end) for each in self.inner)
        whole = graph.apply(_MAX, own, floor)
        if end is cycle_end:
            return whole
        length = graph.constant(float(self.cycles.length))
        share = graph.apply(DIVIDE, graph.apply(SUBTRACT, end, start), length)
        added = graph.apply(MULTIPLY, graph.apply(SUBTRACT, whole, own), share)
        return graph.apply(ADD, rise(self.base, end), added)


@dataclass(frozen=True)
class NeverRising(Curve):
    """In continuous time, a curve with a hazard of 0 wherever its own is negative."""

    base: Curve

    @property
    def inner(self) -> tuple[Curve, ...]:
        return (self.base,)

    def _is_stepped(self, frozen: bool) -> bool:
        return True

    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        return self._cumulative(graph, t, frozen)

    def _rise(self, graph: Graph, start: Node, end: Node, frozen: bool) -> Node:
        return graph.apply(_MAX, self.base._rise(graph, start, end, frozen), graph.zero)


@dataclass(frozen=True)
class Joined(_Combined):
    """One curve up to a time, and the other's hazard from then on."""

    at: Node
    restart: bool

    @property
    def own_nodes(self) -> tuple[Node, ...]:
        return (self.at,)

    def _cumulative_as_now(self, graph: Graph, t: Node, frozen: bool) -> Node:
        at = graph.apply(_JOIN_TIME, self.at)
        first = self.base._cumulative(graph, graph.apply(_MIN, t, at), frozen)
        later = graph.apply(_MAX, t, at)
        if self.restart:
            rest = self.other._cumulative(graph, graph.apply(SUBTRACT, later, at), frozen)
        else:
            ends = (self.other._cumulative(graph, each, frozen) for each in (later, at))
            rest = graph.apply(_AFTER_JOIN, graph.apply(RISE, *ends), t, at)
        return graph.apply(ADD, first, rest)

    def _inverse(self, graph: Graph, hazard: Node) -> Node:
        at = graph.apply(_JOIN_TIME, self.at)
        first = self.base._cumulative(graph, at, frozen=False)
        left = graph.apply(_MAX, graph.apply(SUBTRACT, hazard, first), graph.zero)
        if self.restart:
            later = graph.apply(ADD, at, self.other.time_to(graph, left))
        else:
            reached = graph.apply(ADD, self.other._cumulative(graph, at, frozen=False), left)
            later = graph.apply(_MAX, at, self.other.time_to(graph, reached))
        earlier = self.base.time_to(graph, hazard)
        return graph.choose(graph.apply(_EXCEEDS, hazard, first), later, earlier)
