"""The QALYs that patients lose to their condition, and the weight that this earns."""

import numpy as np

from qalyst_engine.psa_records import Breakdown, Shortfall
from qalyst_engine.simulation.deterministic import BaseResults

_ROUNDING = 1e-9
"""A shortfall that only rounding keeps below a band is in it."""


def shortfalls(base: BaseResults) -> list[Shortfall]:
    """With each strategy as current care, overall and by subgroup; none without `severity`."""
    model = base.model
    if model.resolved.settings.severity is None or model.expected_qalys is None:
        return []
    overall = float(np.dot(model.subgroup_weights, model.expected_qalys))
    groups: list[tuple[str | None, float, Breakdown]] = [(None, overall, base.breakdown)]
    for (name, own), expected in zip(base.subgroups.items(), model.expected_qalys, strict=False):
        groups.append((name, expected, own.breakdown))
    found = []
    for subgroup, expected, breakdown in groups:
        for strategy in breakdown.strategies:
            absolute = expected - strategy.effect
            earned = [
                band.weight
                for band in model.resolved.settings.severity.bands
                if absolute >= band.absolute - _ROUNDING
                or absolute / expected >= band.proportional - _ROUNDING
            ]
            found.append(
                Shortfall(
                    subgroup=subgroup,
                    comparator=strategy.name,
                    expected_qalys=expected,
                    comparator_qalys=strategy.effect,
                    absolute=absolute,
                    proportional=absolute / expected,
                    weight=max(earned, default=1),
                )
            )
    return found
