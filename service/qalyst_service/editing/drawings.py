"""The points behind an editor's drawings: traces, survival curves and a distribution's density."""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.compiler.scope import Scope
from qalyst_engine.curves.curve import Curve
from qalyst_engine.distributions.scalars import Scalar
from qalyst_engine.distributions.sources import Copula, Independent, Supplied
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import OCCUPANCY, STATE_TIME, TIME, Node
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.psa_records import Trace
from qalyst_engine.records import Floats, Record

_POINTS = 160
_MOST_TRACE_POINTS = 40_000
_YEARS_IN_A_TREE = 10.0
_TAIL = 0.001
_BINS = 30
_FLAT = 0.001


class Line(Record):
    label: str
    x: list[float]
    y: list[float]

    @classmethod
    def of(cls, label: str, x: Floats, y: Floats) -> "Line":
        """Five digits are more than a drawing shows, and keep the answer small."""
        return cls(label=label, x=x.tolist(), y=[float(f"{each:.5g}") for each in y.tolist()])


def trace_lines(trace: Trace) -> list[list[Line]]:
    """For each strategy, a line for each state."""
    lines = sum(len(each.trace) for each in trace.strategies)
    if not lines:
        return []
    count = min(len(trace.time), _POINTS, max(12, _MOST_TRACE_POINTS // lines))
    rows = np.linspace(0, len(trace.time) - 1, count).round().astype(int)
    time = np.array(trace.time)[rows].round(5)
    return [
        [Line.of(state, time, np.array(shares)[rows]) for state, shares in each.trace.items()]
        for each in trace.strategies
    ]


def curve_lines(model: Model, base: dict[str, np.float64]) -> dict[str, list[Line]]:
    """By `curves/NAME`, `survival/STATE` or `transitions/FROM → TO`: a line for each version."""
    years = float(model.horizon) or _YEARS_IN_A_TREE
    users: dict[str, dict[Curve, list[str]]] = {}
    for strategy, groups in zip(model.strategies, model.mixtures[0], strict=True):
        for key, curve in _curves(model, groups.cohorts[0]):
            if not curve.reads(STATE_TIME | OCCUPANCY):
                users.setdefault(key, {}).setdefault(curve, []).append(strategy)

    def survival(curve: Curve, times: Floats) -> Floats:
        node = curve.survival(model.graph, model.graph.leaf("at", TIME))
        return np.broadcast_to(
            value_of(Frame({**base, "at": times}, schedule=Schedule([node])), node), times.shape
        )

    lines: dict[str, list[Line]] = {}
    for key, versions in users.items():
        # A trial's curve may end in the horizon's first year, so the flat stretch is left out.
        times = np.linspace(0, years, _POINTS)
        whole = np.array([survival(curve, times) for curve in versions])
        moving = np.flatnonzero((np.abs(whole - whole[:, -1:]) > _FLAT).any(axis=0))
        if moving.size:
            times *= min(1.0, 1.25 * (moving[-1] + 1) / (_POINTS - 1))
        for curve, names in versions.items():
            if np.isfinite(shares := survival(curve, times)).all():
                is_shared = len(names) == len(model.strategies)
                label = "All strategies" if is_shared else ", ".join(names)
                lines.setdefault(key, []).append(Line.of(label, times.round(6), shares))
    return lines


def _curves(model: Model, index: int) -> Iterator[tuple[str, Curve]]:
    cohort = model.cohorts[index]
    bounds = model.resolved.strategies[cohort.strategy].movement.survival
    for place, (label, curve) in enumerate(cohort.dynamics.curves.items()):
        yield f"survival/{model.states[place]}" if bounds else f"transitions/{label}", curve
    yield from _named_curves(cohort.scope)


def _named_curves(scope: Scope) -> Iterator[tuple[str, Curve]]:
    """Those that nothing uses yet, too."""
    for name, definition in scope.definitions.items():
        if isinstance(definition.spec, CurveSpec):
            with ProblemCollector().collecting():
                if isinstance(curve := scope.value_of(name), Curve):
                    yield f"curves/{name}", curve


def value_of(frame: Frame, node: Node) -> Floats:
    """NaN where the frame lacks something that the formula reads."""
    try:
        with np.errstate(all="ignore"):
            return np.asarray(frame(node))
    except KeyError:
        return np.asarray(np.nan)


def density(model: Model, place: str) -> Line | None:
    """Of the parameter or characteristic at this JSON Pointer, if it is a single number."""
    name = place.rpartition("/")[2]
    for source in (*model.uncertainty.sources, *model.characteristics.sources):
        if isinstance(source, Independent) and source.name == name:
            return _density(place, source.distribution)
        if isinstance(source, Copula) and name in source.columns:
            return _density(place, source.marginals[list(source.columns).index(name)])
        if isinstance(source, Supplied) and name in source.columns:
            counts, edges = np.histogram(source.columns[name], _BINS, density=True)
            return Line.of(place, edges.repeat(2)[1:-1], counts.repeat(2))
    return None


def _density(label: str, distribution: Scalar) -> Line | None:
    """From the slope of the quantiles, which every distribution has, truncated or not."""
    shares = _TAIL + (1 - 2 * _TAIL) * (1 - np.cos(np.linspace(0, np.pi, _POINTS))) / 2
    values = distribution.quantile(shares)
    widths = np.diff(values)
    kept = widths > 1e-4 * (values[-1] - values[0]) / _POINTS
    if not (np.isfinite(values).all() and kept.any()):
        return None
    return Line.of(label, (values[:-1] + widths / 2)[kept], np.diff(shares)[kept] / widths[kept])
