"""Finds the samples in which a risk's survival rises, which is to say its hazard is negative."""

import numpy as np

from qalyst_engine.curves.curve import Curve, Floored
from qalyst_engine.curves.flexible import FormulaCurve, Spline
from qalyst_engine.formulas.graph import PATIENT, TIME, Graph
from qalyst_engine.model_types.individual.patients import Batch
from qalyst_engine.model_types.individual.risks import Risk
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.row_checks import TOLERANCE

_TIMES = 512
_TIMES_A_PATIENT = 64
_MOST_VALUES = 1_000_000


def check_falls(graph: Graph, risk: Risk, batch: Batch, label: str) -> Bools:
    """Flag the samples in which it rises, unless the block rescales.

    Returns those in which any part of it rises. A search of that part could find the wrong time,
    so they must follow it as `NeverRising`.
    """
    block, curve = batch.block, risk.curve
    suspect, starts = np.zeros(block.width, dtype=bool), np.full(block.width, np.inf)
    # A floor holds for each cycle as a whole.
    is_floored = any(isinstance(part, Floored) for part in curve.parts())
    rows = np.linspace(0, curve.cycles.horizon, curve.cycles.count + 1)
    for part in curve.parts():
        if isinstance(part, Spline | FormulaCurve):
            # A spline turns most quickly at early times, so those are closest together.
            shares = np.linspace(0, 1, _TIMES_A_PATIENT if part.reads(PATIENT) else _TIMES) ** 2
            times = shares * curve.cycles.horizon
            # A join, a floor or a sum may make up for a part's rise.
            if (own := np.isfinite(_first_rise(graph, part, batch, times))).any():
                whole = _first_rise(graph, curve, batch, rows if is_floored else times)
                suspect, starts = suspect | own, np.minimum(starts, np.where(own, whole, np.inf))

    def describe(sample: int) -> str:
        return (
            f"In {label}, this curve's survival rises from {starts[sample]:.3g} years on, which "
            "is a negative rate. Check its arguments, or give it a 'min_hazard'."
        )

    rises = np.isfinite(starts)
    if block.rescales:
        block.rescaled |= rises & block.counted
    else:
        block.flag(rises, risk.place, describe, curve.nodes, True, "not_probabilities")
    return suspect & ~block.invalid


def _first_rise(graph: Graph, curve: Curve, batch: Batch, times: Floats) -> Floats:
    """For each sample, the first of the times after which it rises for anyone, else infinity."""
    node = curve.cumulative_hazard(graph, graph.leaf("time", TIME))
    at_once = max(1, _MOST_VALUES // (batch.size if curve.reads(PATIENT) else batch.block.width))
    starts = np.full(batch.block.width, np.inf)
    for first in range(0, len(times) - 1, at_once):
        some = times[first : first + at_once + 1, None, None]
        hazards = batch.frame_at(some)(node)
        rises = np.diff(hazards, axis=0) < -TOLERANCE * np.maximum(hazards[1:], 1)
        starts = np.minimum(starts, np.where(rises, some[:-1], np.inf).min(axis=(0, 2)))
    return starts
