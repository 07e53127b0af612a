"""From a curve as it is written to a `Curve` of graph nodes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from operator import ge, le, lt
from typing import Any

from qalyst_engine.compiler.curve_units import warn_of_reset_age, warn_of_units
from qalyst_engine.compiler.scope import ANYTHING, Scope
from qalyst_engine.compiler.tables import read_column
from qalyst_engine.curves.continuous import ContinuousTime
from qalyst_engine.curves.curve import Added, Cured, Curve, Floored, Joined, Proportional
from qalyst_engine.curves.cycles import Cycles
from qalyst_engine.curves.families import PIECEWISE, Parametric
from qalyst_engine.curves.flexible import FormulaCurve, KaplanMeier, LifeTable, Spline, own_time
from qalyst_engine.errors import InputError, Problem, pointer, quoted, suggestion
from qalyst_engine.formulas.functions import OPERATIONS
from qalyst_engine.formulas.graph import (
    CLOCK,
    MULTIPLY,
    OCCUPANCY,
    SAMPLE,
    STATE_TIME,
    Graph,
    Node,
    walk,
)
from qalyst_engine.formulas.lookups import Column
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.schema.curve_specs import (
    INNER_KEYS,
    CurveOrName,
    CurveRateSpec,
    CurveSpec,
    FormulaCurveSpec,
    JoinSpec,
    KaplanMeierSpec,
    LifeTableSpec,
    SplineSpec,
)
from qalyst_engine.model.schema.fields import ColumnName, CurveName
from qalyst_engine.model.schema.parameter_specs import TableSpec

MOST_PARTS = 40
"""Inner curves, joins and changes in one curve, each use counted."""
MOST_NESTED_SUMS = 4


def read_curve(scope: Scope, given: CurveOrName, may_vary: int = ANYTHING) -> Curve:
    """A curve, or the name of one, whose arguments vary with no more than `may_vary`."""
    if isinstance(given, CurveName):
        curve = _named_curve(scope, given.written, given.place)
    else:
        curve = bind_curve(scope, given)
    for node in curve.nodes:
        scope.restricted(node, given.place, may_vary)
    return curve


def read_rate(scope: Scope, spec: CurveRateSpec) -> Node:
    """A cell in a row of rates: the curve's mean yearly hazard over the cycle."""
    unclocked = spec.model_copy(update={"clock": None})
    curve = read_curve(scope, unclocked, SAMPLE | CLOCK | STATE_TIME)
    if spec.clock == "reset":
        warn_of_reset_age(scope, curve, spec.place)
    return curve.mean_hazard(scope.graph, spec.clock)


def flat_curve(scope: Scope) -> Curve:
    """A curve on which everyone survives."""
    return Parametric((scope.graph.zero,), "exponential", cycles=_cycles(scope))


def life_table(scope: Scope, table: ColumnName, age: Node) -> LifeTable:
    scope.ages.append(age)
    return LifeTable((age,), _yearly_rates(scope, table), cycles=_cycles(scope))


def bind_curve(scope: Scope, spec: CurveSpec) -> Curve:
    """The curve, once each of its parts has been checked."""
    place = spec.place
    readers: dict[str, Callable[[], Any]] = {
        "keys": lambda: _check_keys(scope, spec, place),
        "arguments": lambda: _arguments(scope, spec),
        "changes": lambda: scope.bind_all([spec.cured, spec.hazard_ratio]),
    }
    for key in INNER_KEYS:
        if (inner := getattr(spec, key, None)) is not None:
            readers[key] = partial(read_curve, scope, inner)
    if isinstance(spec, LifeTableSpec):
        readers["table"] = partial(_yearly_rates, scope, spec.table)
    found = {}
    for key, read in readers.items():
        with scope.collector.collecting():
            found[key] = read()
    if len(found) < len(readers):
        raise Reported

    cycles, graph = _cycles(scope), scope.graph
    curve = base = _unchanged(scope, spec, found, place)
    cured, ratio = found["changes"]
    if cured is not graph.zero:
        curve = Cured(curve, cured, cycles=cycles)
    if ratio is not graph.one:
        curve = Proportional(curve, ratio, cycles=cycles)
    if "add_hazard" in found:
        curve = Added(curve, found["add_hazard"], cycles=cycles)
    if "min_hazard" in found:
        curve = _floored(scope, curve, found["min_hazard"], place)
    _check_whole(curve, place)
    warn_of_units(scope, spec, base, place)
    return replace(curve, clock=spec.clock or base.clock, label=spec.label)


def _floored(scope: Scope, curve: Curve, floor: Curve, place: str) -> Curve:
    floored = Floored(curve, floor, cycles=curve.cycles)
    if (end := _end_of_steps(scope.graph, curve)) is None:
        return floored
    scope.namespace.floored_steps.setdefault(place + "/min_hazard", end)
    if scope.namespace.floors_steps:
        return floored
    return Joined(curve, floored, end, False, cycles=curve.cycles)


def _end_of_steps(graph: Graph, curve: Curve) -> Node | None:
    """Until when, in years, a curve follows Kaplan–Meier data that skip cycles; else None."""
    if isinstance(curve, KaplanMeier):
        steps = {math.ceil(Fraction(x) * curve.unit / curve.cycles.length) for x in curve.times}
        skips = len(steps - {0}) < max(steps)
        return graph.constant(curve.times[-1] * float(curve.unit)) if skips else None
    end = _end_of_steps(graph, curve.inner[0]) if curve.inner else None
    return (
        graph.apply(OPERATIONS["min"], end, curve.at) if end and isinstance(curve, Joined) else end
    )


def _cycles(scope: Scope) -> Cycles:
    kind = ContinuousTime if scope.model.type.is_continuous else Cycles
    return kind(scope.model.timeline.cycle_length.years, scope.model.timeline.cycles)


def _named_curve(scope: Scope, name: str, place: str) -> Curve:
    definition = scope.lookup(name)
    if definition and isinstance(definition.spec, CurveSpec):
        curve = scope.value_of(name)
        assert isinstance(curve, Curve)
        return curve
    if not definition and (reason := scope.defined_elsewhere(name)):
        raise InputError.at(place, reason, "misused_name", name)
    curves = [key for key, each in scope.definitions.items() if isinstance(each.spec, CurveSpec)]
    if definition and isinstance(definition.spec, TableSpec):
        example = (
            f'For a table of rates, write {{"dist": "life_table", "table": "{name}", "age": 60}}.'
        )
    else:
        example = 'A curve can also stand here, as in {"dist": "exponential", "rate": 0.1}.'
    message = f"{quoted(name)} is not a name in 'curves'.{suggestion(name, curves)} {example}"
    raise InputError.at(place, message, "unknown_name", name)


def _arguments(scope: Scope, spec: CurveSpec) -> tuple[Node, ...]:
    if isinstance(spec, FormulaCurveSpec):
        t = own_time(scope.graph)
        node = scope.node_of(spec.survival, t)
        if t not in walk([node]) and node.varies & CLOCK:
            message = "Write survival as a formula of t, the curve's own time, in place of 'time'."
            raise InputError.at(spec.survival.place, message, "dependency")
        return (node,)
    nodes = scope.bind_all(spec.arguments)
    if isinstance(spec, LifeTableSpec) and nodes[0].varies & (CLOCK | STATE_TIME):
        raise InputError.at(
            spec.age.place,
            "This is the age at the curve's time 0, so it cannot read the clock: the curve "
            "ages people itself. Give the starting age.",
            "dependency",
        )
    return nodes


def _yearly_rates(scope: Scope, given: ColumnName) -> Column:
    column = read_column(scope, given)
    if column.method != "step" or min(column.numbers or [0]) < 0:
        message = "This must be a step table of yearly rates, none of them negative."
        raise InputError.at(given.place, message, "bad_value")
    return column


def _unchanged(scope: Scope, spec: CurveSpec, found: dict[str, Any], place: str) -> Curve:
    """The curve before `cured` and the keys after it."""
    arguments, cycles = found["arguments"], _cycles(scope)
    common: dict[str, Any] = {"cycles": cycles, "unit": spec.time_unit.years, "place": place}
    if isinstance(spec, JoinSpec):
        at = scope.graph.apply(
            MULTIPLY, *arguments, scope.graph.constant(float(spec.time_unit.years))
        )
        return Joined(found["first"], found["then"], at, spec.restart, cycles=cycles)
    if isinstance(spec, SplineSpec):
        knots = [node.value for node in arguments[: len(spec.knots)]]
        if problems := _out_of_order(knots, place + "/knots", lt, "Knots must rise"):
            raise InputError(*problems)
        return Spline(arguments, spec.scale, **common)
    if isinstance(spec, KaplanMeierSpec):
        times, survival = arguments[: len(spec.times)], arguments[len(spec.times) :]
        return KaplanMeier(survival, _step_times(times, survival, place), **common)
    if isinstance(spec, LifeTableSpec):
        scope.ages.extend(arguments)
        return LifeTable(arguments, found["table"], **common)
    if isinstance(spec, FormulaCurveSpec):
        return FormulaCurve(arguments, **common)
    curve: Curve = found.get("curve") or Parametric(arguments, spec.dist, **common)
    return curve


def _step_times(
    times: tuple[Node, ...], survival: tuple[Node, ...], place: str
) -> tuple[float, ...]:
    """A Kaplan–Meier curve's times, once its numbers have been checked."""
    numbers = tuple(node.value for node in times if node.value is not None)
    shares, problems = [node.value for node in survival], []
    if len(numbers) < len(times) or min(numbers) < 0:
        message = "Times must be fixed numbers, and none of them negative."
        problems.append(Problem.at(place + "/times", message, "bad_value"))
    for index, share in enumerate(shares):
        if share is not None and not 0 <= share <= 1:
            message = f"Survival must lie between 0 and 1, not at {share:g}. Write 0.85 for 85%."
            problems.append(Problem.at(place + pointer("survival", index), message, "bad_value"))
            break
    problems += _out_of_order(numbers, place + "/times", le, "Times must be in order")
    problems += _out_of_order(shares, place + "/survival", ge, "Survival must never rise")
    if problems:
        raise InputError(*problems)
    return numbers


def _out_of_order(
    values: Sequence[float | None], place: str, follows: Callable[[float, float], bool], rule: str
) -> list[Problem]:
    """The first known value that breaks the rule, if any does."""
    for index, (before, value) in enumerate(pairwise(values), start=1):
        if before is not None and value is not None and not follows(before, value):
            message = f"{rule}, but {value:.10g} follows {before:.10g}."
            return [Problem.at(place + pointer(index), message, "out_of_order")]
    return []


def _check_keys(scope: Scope, spec: CurveSpec, place: str) -> None:
    """What can be told from the curve as it is written."""
    problems = [Problem.at(place + at, why, "conflict") for at, why in _misused_keys(scope, spec)]
    if problems:
        raise InputError(*problems)


def _misused_keys(scope: Scope, spec: CurveSpec) -> Iterator[tuple[str, str]]:
    lengths = [len(value) for _, value in spec if isinstance(value, list)]
    if lengths and (lengths[0] != lengths[1] or not lengths[0]):
        if spec.dist == PIECEWISE:
            yield "", "Give one rate for each time: the time at which it starts."
        elif isinstance(spec, SplineSpec):
            counts = f"There are {lengths[0]} knots and {lengths[1]} coefficients."
            yield "/gamma", f"{counts} Give as many of each, with both boundary knots."
        else:
            counts = f"There are {lengths[0]} times and {lengths[1]} values."
            yield "/survival", f"{counts} Give one value for each time."
    if spec.clock and not scope.model.type.is_continuous:
        yield (
            "/clock",
            "Only individual-level models and rows of rates have a clock. Remove this key.",
        )
    if spec.min_hazard is not None and not scope.model.type.has_states:
        yield "/min_hazard", "This works cycle by cycle, and a tree has no cycles. Remove this key."
    if spec.dist == "fixed" and spec.hazard_ratio.written != 1:
        yield "/hazard_ratio", "A fixed time has no hazard to scale. Change 'time' instead."


def _check_whole(curve: Curve, place: str) -> None:
    if len(list(curve.parts())) > MOST_PARTS:
        raise InputError.at(
            place,
            f"A curve can have at most {MOST_PARTS} parts: inner curves, joins and changes such as "
            "a hazard ratio. For many pieces, use 'piecewise_exponential' or 'formula'.",
            "limit",
        )
    if curve.nested_sums() > MOST_NESTED_SUMS:
        raise InputError.at(
            place,
            "Curves that change by cycle or have 'min_hazard' can lie inside joins or cures at "
            f"most {MOST_NESTED_SUMS} deep. Put those changes on the outermost curve.",
            "limit",
        )
    if curve.reads(CLOCK) and not curve.cycles.count:
        raise InputError.at(
            place, "A tree has no cycles, so a curve cannot read 'time' or 'cycle'.", "dependency"
        )
    if any(
        node.leaf == "row_time"
        for node in walk(each for each in curve.nodes if each.varies & OCCUPANCY)
    ):
        raise InputError.at(
            place,
            "A curve's arguments cannot read row_time. Use `time` in them, and call the curve "
            "with row_time.",
            "dependency",
        )
