"""What each design of study would report, given the truth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import assert_never

import numpy as np
import scipy
from scipy.special import ndtri

from qalyst_engine.analysis.voi.evsi.evsi_records import (
    BinomialStudy,
    NormalStudy,
    PoissonStudy,
    Study,
    TwoArmStudy,
)
from qalyst_engine.records import Floats

_MOST_EXACT_EVENTS = 10_000
"""Past this, a Poisson count is all but normal, and its exact quantile is slow."""


@dataclass(frozen=True)
class Arm:
    key: str
    """The study's key that names the parameter."""
    parameter: str
    bounds: tuple[float, float]
    """What the parameter must lie within, to be what the study takes it for."""
    observe: Callable[[Floats, int, Floats], Floats]
    """From true values, a size and uniform draws to the arm's sufficient statistic."""


def arms_of(study: Study) -> list[Arm]:
    match study:
        case BinomialStudy():
            return [Arm("probability", study.probability, (0, 1), _events)]
        case TwoArmStudy():
            return [
                Arm("control", study.control, (0, 1), _events),
                Arm("treatment", study.treatment, (0, 1), _events),
            ]
        case NormalStudy(sd=sd):

            def mean(truth: Floats, size: int, uniforms: Floats) -> Floats:
                return np.asarray(truth + sd / np.sqrt(size) * ndtri(uniforms))

            return [Arm("mean", study.mean, (-np.inf, np.inf), mean)]
        case PoissonStudy(exposure=exposure):

            def count(truth: Floats, size: int, uniforms: Floats) -> Floats:
                return _count(truth * exposure * size, uniforms)

            return [Arm("rate", study.rate, (0, np.inf), count)]
    assert_never(study)


def _events(probabilities: Floats, size: int, uniforms: Floats) -> Floats:
    return np.asarray(scipy.stats.binom.ppf(uniforms, size, probabilities))


def _count(means: Floats, uniforms: Floats) -> Floats:
    counts: Floats = means + np.sqrt(means) * ndtri(uniforms)
    exact = means <= _MOST_EXACT_EVENTS
    counts[exact] = scipy.stats.poisson.ppf(uniforms[exact], means[exact])
    return counts
