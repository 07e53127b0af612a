"""Ridge regression in which the data choose a penalty for each term."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qalyst_engine.records import Floats, Ints

_MOST_ROUNDS = 40
_SETTLED_DEGREES = 0.02
_SIGNAL_TO_NOISE = (1e-4, 1e10)
"""Bounds on a term's prior variance, over the sampling variance of a coefficient."""
_LEAST_NOISE = 1e-12
"""As a share of the output's variance. Below it, rounding would decide."""


@dataclass(frozen=True)
class Ridge:
    coefficients: Floats
    degrees: Floats
    """How freely each coefficient was fitted, from 0 to 1."""


def fit_ridge(
    gram: Floats, moments: Floats, terms: Ints, local_noise: Floats, samples: int
) -> Ridge:
    """Maximise the marginal likelihood by MacKay's (1992) updates.

    For centred features X and a centred output y of variance 1, `gram` is X'X and `moments` is X'y,
    both over `samples`. Features with the same number in `terms` share a penalty. `local_noise`
    is the noise where each feature is large, over the mean noise: a noisy tail is no evidence.
    """
    identity = np.eye(len(terms))
    least, most = np.divide(_SIGNAL_TO_NOISE, samples)
    variances = np.ones(terms.max() + 1)
    previous = np.zeros_like(variances)
    for _ in range(_MOST_ROUNDS):
        scales = np.sqrt(samples * variances[terms])
        signal = gram * np.outer(scales, scales)
        posterior = cho_solve(cho_factor(identity + signal), identity)
        coefficients = scales * (posterior @ (scales * moments))
        freedom = np.einsum("ij,ij->i", posterior, signal)
        degrees = np.bincount(terms, freedom)
        if np.abs(degrees - previous).max() < _SETTLED_DEGREES:
            break
        previous = degrees
        unexplained = max(1 - coefficients @ (2 * moments - gram @ coefficients), _LEAST_NOISE)
        noise = unexplained * samples / (samples - 1 - degrees.sum())
        sizes = np.bincount(terms, coefficients**2 / local_noise)
        variances = np.clip(sizes / (noise * np.maximum(degrees, least)), least, most)
    return Ridge(coefficients, freedom)
