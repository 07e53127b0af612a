"""Tries each hazard that changes over time on a few patients, for its cost and its accuracy."""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.curves.continuous import ContinuousTime, Integrated
from qalyst_engine.curves.curve import NOBODY_LEFT, Curve
from qalyst_engine.errors import Problem
from qalyst_engine.formulas.graph import PATIENT, SAMPLE, TIME, walk
from qalyst_engine.model_types.individual.patients import Batch, pilot_batch
from qalyst_engine.model_types.individual.risks import Risk

_PATIENTS = 8
_PATIENTS_COUNTED = 1_000
_TIMES = 200
_FINER = 13
"""Odd, so that what repeats in step with the usual periods does not with these."""
_TOLERATED_ERROR = 0.005
_LEAST_HAZARD = 1e-3


class ChangingHazards:
    """Measured in the base case."""

    def __init__(self, model: CompiledModel, risks: Iterable[Risk]) -> None:
        self.model = model
        self.periods: dict[Curve, float] = {}
        """How many are held for one patient. A sample's own are shared among its patients."""
        self.seconds: dict[Curve, float] = {}
        """To find them."""
        self.warnings: list[Problem] = []
        changing = {risk.curve: risk.place for risk in risks if risk.curve.changes}
        if changing:
            few = pilot_batch(model, _PATIENTS)
            many = pilot_batch(model, min(model.resolved.patients, _PATIENTS_COUNTED))
            with np.errstate(all="ignore"):
                for curve, place in changing.items():
                    self._count(curve, few, many)
                    self._compare(curve, place, few)

    def _count(self, curve: Curve, few: Batch, many: Batch) -> None:
        graph, held, found = self.model.graph, 0.0, 0.0
        for node in walk([curve.cumulative_hazard(graph, graph.leaf("time", TIME))]):
            inputs = node.arguments[1:]
            if isinstance(node.operation, Integrated) and node.varies & (SAMPLE | PATIENT):
                periods = node.operation.periods([*map(few.frame, inputs)])[0].sums.shape[1]
                held += periods / (1 if node.varies & PATIENT else self.model.resolved.patients)
                # Patients with the same inputs share their periods.
                kinds = np.unique([many.spread(many.frame(x))[0] for x in inputs], axis=1)
                found += periods * kinds.shape[1] / many.patients
        parts = len(list(curve.parts())) * curve.nested_sums() ** 2
        self.periods[curve], self.seconds[curve] = (
            held,
            prices.seconds(hazard_periods=found * parts),
        )

    def _compare(self, curve: Curve, place: str, batch: Batch) -> None:
        graph, times = self.model.graph, np.linspace(0, curve.cycles.horizon, _TIMES)
        frame, now = batch.frame_at(times[:, None, None]), graph.leaf("time", TIME)
        found, right = (frame(x.cumulative_hazard(graph, now)) for x in (curve, _finer(curve)))
        errors = np.abs(found - right) / np.maximum(right, _LEAST_HAZARD)
        errors = np.where(right < NOBODY_LEFT, np.nan_to_num(errors), 0).mean(axis=(1, 2))
        if errors.max() > _TOLERATED_ERROR:
            message = (
                "This hazard changes too fast to be followed, so its total up to "
                f"{times[errors.argmax()]:.3g} years is off by about {errors.max():.1%}. Write a "
                "brief change with a test such as time < 0.04, and a rapid one as its average."
            )
            self.warnings.append(Problem.at(place, message, "doubtful_timing"))


def _finer(curve: Curve) -> Curve:
    own: dict[str, Any] = {each.name: getattr(curve, each.name) for each in fields(curve)}
    inner: dict[str, Any] = {key: _finer(x) for key, x in own.items() if isinstance(x, Curve)}
    time = ContinuousTime(curve.cycles.length, curve.cycles.count, _FINER)
    return replace(curve, cycles=time, **inner)
