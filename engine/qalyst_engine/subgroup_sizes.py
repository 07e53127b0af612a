"""Subgroups whose share of the population is uncertain.

The mean for one of a subgroup's people is E[w·x] / E[w], not E[x]: a person is more likely to be
in the subgroup in those samples in which it is large.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from qalyst_engine.errors import Problem, quoted
from qalyst_engine.records import Floats

_ROUNDING = 1e-12
_STANDARD_ERRORS = 4
_MATTERS = 0.05


def uncertain(weights: Floats) -> Floats | None:
    """The weights, unless they are the same in every sample."""
    return weights if len(weights) and np.ptp(weights) > _ROUNDING * weights.max() else None


def weight_warnings(
    subgroup: str, weights: Floats, strategies: Sequence[str], benefits: Floats
) -> Iterator[Problem]:
    """Whether the plain mean of some INB would mislead. `benefits` are (samples, strategies)."""
    inb = benefits - benefits[:, :1]
    plain = inb.mean(axis=0)
    terms = (weights / weights.mean() - 1)[:, None] * (inb - plain)
    shift, error = terms.mean(axis=0), terms.std(axis=0) / math.sqrt(len(terms))
    matters = np.abs(shift) > np.maximum(_STANDARD_ERRORS * error, _MATTERS * np.abs(plain + shift))
    if matters.any():
        at = int(np.argmax(np.abs(shift) * matters))
        message = (
            f"The share of people in {quoted(subgroup)} is uncertain, and moves with their "
            "results. So its means count each sample by that share: for one of its people, the "
            f"INB of {quoted(strategies[at])} against {quoted(strategies[0])} is "
            f"{plain[at] + shift[at]:,.0f}, where the samples' plain mean is {plain[at]:,.0f}."
        )
        yield Problem.at("/subgroups", message, "uncertain_weight", subgroup)
