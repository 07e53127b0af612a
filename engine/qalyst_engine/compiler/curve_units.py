"""Warnings about curves that are probably read in the wrong unit, or by the wrong clock."""

import math
from collections.abc import Iterator

from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve, Joined
from qalyst_engine.curves.families import BaseCurve
from qalyst_engine.curves.flexible import KaplanMeier, LifeTable, Spline
from qalyst_engine.errors import quoted
from qalyst_engine.formulas.composing import shared, substituted
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME, Graph, Node
from qalyst_engine.model.schema.curve_specs import CurveSpec

_LONGEST_FOLLOW_UP_YEARS = 30
_LONGEST_LIFE_YEARS = 150
_HIGHEST_DEATH_RATE = 20
_LEAST_AGE = 10


def warn_of_units(scope: Scope, spec: CurveSpec, curve: Curve, place: str) -> None:
    """`curve` is the spec's, before `cured` and the keys after it."""
    found = [*_inner_units(spec), *(() if spec.dist == "curve" else _own_units(spec, curve))]
    for at, message in found:
        scope.collector.warn(place + at, message, "doubtful_unit")
    if spec.dist != "curve" and "time_unit" not in spec.model_fields_set and not found:
        unitless_curves(scope.graph).setdefault(curve, place)


def unitless_curves(graph: Graph) -> dict[Curve, str]:
    """Each curve that is in years only by default, with its place."""
    return shared(graph, "unitless curves", dict)


def _inner_units(spec: CurveSpec) -> Iterator[tuple[str, str]]:
    for key in ("curve", "first", "then") if spec.time_unit.years != 1 else ():
        inner = getattr(spec, key, None)
        unitless = isinstance(inner, CurveSpec) and inner.dist not in ("curve", "life_table")
        unitless = unitless and "time_unit" not in getattr(inner, "model_fields_set", ())
        if unitless or (inner is not None and key == "curve"):
            message = (
                f"This does not reach the curve in '{key}', which keeps its own unit (a year, if "
                "it gives none). Put 'time_unit' on that curve."
            )
            yield "/time_unit", message


def _own_units(spec: CurveSpec, curve: Curve) -> Iterator[tuple[str, str]]:
    last = 0.0
    if isinstance(curve, KaplanMeier):
        last = curve.times[-1]
    elif isinstance(curve, Spline):
        last = math.exp(min(curve.arguments[len(curve.arguments) // 2 - 1].value or 0, 700))
    elif isinstance(curve, Joined):
        last = curve.at.value or 0
    if isinstance(curve, Spline) and last * spec.time_unit.years > _LONGEST_LIFE_YEARS:
        message = f"The last knot is at {last * spec.time_unit.years:.3g} years."
        yield "/knots", f"{message} Give knots as log times, and their unit as 'time_unit'."
    elif last > _LONGEST_FOLLOW_UP_YEARS and "time_unit" not in spec.model_fields_set:
        message = f"This curve's times reach {last:.3g}, and are read as years."
        yield "", f"""{message} Give their unit, such as "time_unit": "1 month"."""
    if isinstance(curve, LifeTable) and spec.time_unit.years != 1:
        message = "This puts 'age' and the table's keys and rates in that unit too."
        yield "/time_unit", f"{message} For a table by years of age, remove it."
    if isinstance(curve, LifeTable) and max(curve.rates.numbers or [0]) > _HIGHEST_DEATH_RATE:
        yield (
            "/table",
            "These are read as rates for one person. Write 0.012 for 12 in 1,000.",
        )
    if isinstance(curve, Joined) and curve.restart and curve.other.reads(CLOCK):
        message = "With 'restart', `time` in this curve's arguments counts from the join."
        yield "/then", f"{message} For a hazard ratio by model time, put it on the join itself."


def warn_of_reset_age(scope: Scope, curve: Curve, place: str) -> None:
    """Call for a curve that is read by time in a state."""
    if any(isinstance(part, LifeTable) for part in curve.parts()):
        scope.collector.warn(
            place,
            "This reads a life table by time in the state, which makes people young again "
            "whenever they enter it. Give the life table a move of its own, by model time "
            "(the 'forward' clock).",
            "doubtful_timing",
        )


def steady_calls(graph: Graph) -> dict[tuple[Curve, Node], None]:
    """Each curve that a formula reads at one time. The graph may hold only the resulting number."""
    return shared(graph, "steady calls", dict)


def warn_of_call(scope: Scope, name: str, curve: Curve, t: Node, place: str) -> None:
    """Call for a curve that a formula reads at `t`."""
    if not t.varies & (CLOCK | STATE_TIME | OCCUPANCY):
        steady_calls(scope.graph)[curve, t] = None
    if t.varies & (CLOCK | STATE_TIME) == STATE_TIME:
        warn_of_reset_age(scope, curve, place)
    units = {part.unit for part in curve.parts() if isinstance(part, BaseCurve)} - {1}
    if not t.varies & (CLOCK | STATE_TIME) or not (units or curve.reads(CLOCK)):
        return
    first, second = (_in_cycle(scope, t, cycle) for cycle in (1, 2))
    if first is None or second is None:
        return
    pace = (second - first) / curve.cycles.length
    if any(math.isclose(pace * unit, 1, rel_tol=0.02) for unit in units):
        scope.collector.warn(
            place,
            f"{name}(t) takes t in years, whatever its 'time_unit', but here t grows by {pace:.3g} "
            "a year. Call it with time, row_time or state_time * cycle_length.",
            "doubtful_unit",
            name,
        )
    if first >= _LEAST_AGE and curve.reads(CLOCK) and not t.varies & STATE_TIME:
        scope.collector.warn(
            place,
            f"{quoted(name)} is read from t = {first:g} on, as if by age. But `time` in its "
            "arguments follows that t, not the model's time. Apply what changes over time in "
            "this formula instead, as with apply_hr().",
            "doubtful_timing",
            name,
        )


def _in_cycle(scope: Scope, t: Node, cycle: int) -> float | None:
    """A formula's value in a cycle for those who never moved, if it is a plain number."""
    graph, names = scope.graph, scope.namespace.clocks
    time = float((cycle - 1) * scope.model.timeline.cycle_length.years)
    clock = {"time": time, "row_time": time, "cycle": cycle, "state_time": cycle}
    return substituted(graph, t, {names[key]: graph.constant(clock[key]) for key in clock}).value
