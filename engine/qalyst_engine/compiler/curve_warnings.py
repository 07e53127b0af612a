"""Warnings about curves that are read where they say nothing, or that rise."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.curve_units import steady_calls
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.timing_warnings import clock_frame, spread_cycles
from qalyst_engine.curves.curve import Curve
from qalyst_engine.curves.flexible import KaplanMeierHazard, Spline
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import (
    CHOOSE,
    MULTIPLY,
    OCCUPANCY,
    STATE_TIME,
    TIME,
    Node,
    Value,
    in_order,
)
from qalyst_engine.formulas.rounding import ROUNDING

_CYCLES_TRIED = 64
_TOLERANCE = 1e-9


def curve_warnings(
    namespace: Namespace, cohorts: Sequence[Cohort], base: Mapping[str, Value]
) -> Iterator[tuple[str, str]]:
    """Each warning's place and message. `base` has each sampled input's base value."""
    with np.errstate(all="ignore"):
        found = [*_rising_splines(namespace, cohorts, base), *_past_ends(namespace, cohorts, base)]
    yield from found


def _rising_splines(
    namespace: Namespace, cohorts: Sequence[Cohort], base: Mapping[str, Value]
) -> Iterator[tuple[str, str]]:
    graph, timeline = namespace.graph, namespace.model.timeline
    times = np.linspace(0, float(timeline.horizon), max(timeline.cycles, 200) + 1)

    @cache
    def first_rise(curve: Curve) -> float | None:
        if curve.reads(STATE_TIME | OCCUPANCY):
            return None
        survival = Frame({**base, "at": times})(curve.survival(graph, graph.leaf("at", TIME)))
        rises = np.diff(np.broadcast_to(survival, times.shape)) > _TOLERANCE
        return float(times[rises.argmax()]) if rises.any() else None

    for curve in dict.fromkeys(each for cohort in cohorts for each in cohort.curves.values()):
        for spline in (part for part in curve.parts() if isinstance(part, Spline)):
            # A join or a floor may leave out the part that rises.
            if first_rise(spline) is not None and (start := first_rise(curve)) is not None:
                message = (
                    f"This spline's survival rises, from {start:.3g} years on. Check 'gamma', and "
                    "that 'knots' are logs of times in its 'time_unit'."
                )
                yield spline.place, message


def _past_ends(
    namespace: Namespace, cohorts: Sequence[Cohort], base: Mapping[str, Value]
) -> Iterator[tuple[str, str]]:
    graph, timeline, readings = namespace.graph, namespace.model.timeline, []
    cycles = spread_cycles(max(timeline.cycles, 1), _CYCLES_TRIED)
    for side in (0, 1):
        roots = dict.fromkeys(each for cohort in cohorts for each in _read(namespace, cohort, side))
        readings.append((list(roots), clock_frame(timeline, base, cycles, cycles, side)))
    for curve, t in steady_calls(graph):
        frame = clock_frame(timeline, {**base, "at": readings[0][1](t)}, cycles, cycles, 0)
        readings.append(([curve.survival(graph, graph.leaf("at", TIME))], frame))
    for nodes, frame in readings:
        for node, where in _steps_read(nodes, frame):
            assert isinstance(node.operation, KaplanMeierHazard)
            curve = node.operation.curve
            past = frame(node.arguments[0]) > curve.times[-1] * (1 + 10 * ROUNDING)
            left = frame(curve.arguments[-1])
            if np.any(where & past & (left > 0)):
                years = curve.times[-1] * float(curve.unit)
                message = (
                    f"This Kaplan–Meier curve is read past its last time, {curve.times[-1]:g}"
                    f"{f' ({years:.3g} years)' * (curve.unit != 1)}, when {np.max(left):.1%} still "
                    "survive. None of them ever has the event. Add a tail with a 'join' curve."
                )
                yield curve.place, message


def _read(namespace: Namespace, cohort: Cohort, side: int) -> Iterator[Node]:
    """The formulas that a cohort evaluates for a cycle's start row (`side` 0) or its end row."""
    graph, dynamics = namespace.graph, cohort.dynamics
    for payoff in cohort.payoffs:
        weight = (payoff.weighting.start, payoff.weighting.end)[side]
        if weight.node.value != 0:
            yield from (amount.node for _, amount in payoff.stays)
            yield from (move.amount.node for move in payoff.moves)
    yield from (node for row in dynamics.rows[1:] for _, node in row.cells)
    yield from (curve.over_cycle(graph) for curve in dynamics.curves.values())


def _steps_read(roots: list[Node], frame: Frame) -> Iterator[tuple[Node, Value]]:
    """Each look-up in a Kaplan–Meier curve, and where no test or factor of 0 sets it aside."""
    nodes = in_order(roots, lambda node: node.operation is not None)
    leading: set[Node] = set()
    for node in nodes:
        if isinstance(node.operation, KaplanMeierHazard) or not leading.isdisjoint(node.arguments):
            leading.add(node)
    wanted: dict[Node, Value] = dict.fromkeys(roots, np.True_)
    for node in (each for each in reversed(nodes) if each in leading):
        if isinstance(node.operation, KaplanMeierHazard):
            yield node, wanted[node]
        for index, argument in enumerate(node.arguments):
            where = wanted[node]
            if argument in leading and node.operation is CHOOSE and index:
                where = where & ((frame(node.arguments[0]) != 0) == (index == 1))
            elif argument in leading and node.operation is MULTIPLY:
                where = where & (frame(node.arguments[1 - index]) != 0)
            wanted[argument] = wanted.get(argument, np.False_) | where
