"""Holds sampled inputs at the values in a model's `fixed`, while the others keep their draws."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qalyst_engine.compiler.uncertainty import Uncertainty
from qalyst_engine.distributions.sources import Dirichlet
from qalyst_engine.errors import listed, pointer, quoted, suggestion
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.records import Floats

_SUM_TOLERANCE = 1e-9


def fix_columns(
    columns: Mapping[str, Floats], fixed: Mapping[str, float], uncertainty: Uncertainty
) -> dict[str, Floats]:
    """A Dirichlet's other members share what the fixed ones leave, in their own proportions."""
    held = {
        name: np.full_like(columns[name], fixed[name]) for name in fixed.keys() & columns.keys()
    }
    for source in uncertainty.sources if held else ():
        if isinstance(source, Dirichlet) and held.keys() & source.alpha.keys():
            left = max(0.0, 1 - math.fsum(fixed.get(name, 0) for name in source.alpha))
            others = {name: n for name, n in source.alpha.items() if n and name not in fixed}
            total = sum(columns[name] for name in others)
            for name, count in others.items():
                # Tiny counts can draw exactly 0 for all of the others.
                share = np.full_like(columns[name], count / sum(others.values()))
                held[name] = left * np.divide(columns[name], total, share, where=total > 0)
    return {**columns, **held}


def with_fixed_bases(
    uncertainty: Uncertainty, fixed: Mapping[str, float], collector: ProblemCollector
) -> Uncertainty:
    """Checks `fixed`, and moves the base values to it."""
    inputs = uncertainty.inputs
    for name in sorted(fixed.keys() - inputs.keys()):
        if name.partition(".")[0] not in collector.unreadable_names:
            collector.error(
                pointer("fixed", name),
                f"{quoted(name)} is not a sampled input.{suggestion(name, inputs)} Any other "
                "input is changed where it is defined.",
                "unknown_name",
                name,
            )
    for source in uncertainty.sources:
        if isinstance(source, Dirichlet) and (held := sorted(fixed.keys() & source.alpha.keys())):
            shares = [fixed[name] for name in held]
            left = 1 - math.fsum(shares)
            others = any(count for name, count in source.alpha.items() if name not in fixed)
            if min(shares) < 0 or left < -_SUM_TOLERANCE or (left > _SUM_TOLERANCE and not others):
                message = f"A Dirichlet's members are shares that sum to 1. Check {listed(held)}."
                collector.error(pointer("fixed", held[0]), message, "not_probabilities")
    if not fixed:
        return uncertainty
    bases = {name: np.array([each.base]) for name, each in inputs.items()}
    moved = {
        name: inputs[name].model_copy(
            update={"base": float(base[0])} | ({"distribution": "fixed"} if name in fixed else {})
        )
        for name, base in fix_columns(bases, fixed, uncertainty).items()
    }
    return replace(uncertainty, inputs=moved)
