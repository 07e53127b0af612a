"""Discount factors at any time, for rates that may step from cycle to cycle."""

import numpy as np

from qalyst_engine.compiler.payoffs import Weighting
from qalyst_engine.formulas.graph import Graph, Node, Operation, Value
from qalyst_engine.model.schema.model_specs import DiscountPoint
from qalyst_engine.records import Floats

_FORCE = Operation("log1p", np.log1p, needs="A discount rate must be above -1.")
_YEAR_TOLERANCE = 1e-9


def force_of(graph: Graph, rate: Node) -> Node:
    """The continuous rate that discounts as the yearly `rate` does."""
    return graph.apply(_FORCE, rate)


def running_total(amounts: Floats) -> Floats:
    """The sum of all earlier entries along the first axis, for each entry."""
    return np.cumulative_sum(amounts, axis=0, include_initial=True)[:-1]


def delay_factor(force: Value, weighting: Weighting) -> Value:
    """The factor at the states' time 0, which the tree delays. `force` is that of cycle 1."""
    delay = weighting.delay
    return np.exp(-force * (np.floor(delay + _YEAR_TOLERANCE) if weighting.whole_years else delay))


def cycle_factors(
    force: Value, times: Floats, side: int, at: DiscountPoint, whole_years: bool, delay: float = 0
) -> Floats:
    """The factor for each cycle's start (`side` 0) or end row.

    `times` are those of the rows, which start after `delay` years at cycle 1's rate.
    """
    ends = times[:-1], times[1:]
    when = (
        (ends[0] + ends[1]) / 2
        if at == "middle"
        else ends[side if at == "counted" else at == "end"]
    )
    when = when + delay
    if whole_years:
        when = np.floor(when + _YEAR_TOLERANCE)
    if np.ndim(force) == 0 or len(force) == 1:
        return np.asarray(np.exp(-force * when[:, None, None]))
    when = when - delay  # Below 0 where whole years reach back into the tree.
    cycle = np.maximum(np.searchsorted(ends[0], when, side="right") - 1, 0)
    elapsed = running_total(force * times[1])[cycle] + force[:1] * delay
    return np.asarray(np.exp(-elapsed - force[cycle] * (when - times[cycle])[:, None, None]))
