"""Cumulative hazards of the gamma and generalised gamma, and their inverses, far into the tails.

SciPy's incomplete gamma functions underflow there, and lose accuracy for very large shapes.
"""

import numpy as np
from scipy import special

from qalyst_engine.formulas.graph import Value

_UNDERFLOWING_HAZARD = 690.0
_TINY_LOG = -40.0
"""For a smaller log x, the lower incomplete gamma ratio is the first term of its series."""
_HUGE_LOG = 200.0
_NEARLY_LOGNORMAL_Q = 0.005
_NEWTON_STEPS = 8


def _upper_tail(x: Value, shape: Value) -> Value:
    """Minus the log of the upper ratio where it underflows, from its continued fraction."""
    fraction = x + 1 - shape + (shape - 1) / (x + 3 - shape)
    return x + special.gammaln(shape) - shape * np.log(x) + np.log(fraction)


def _lower_tail(log_x: Value, shape: Value) -> Value:
    """Minus the log of the lower ratio where it, or x itself, underflows."""
    x = np.exp(log_x)
    fraction = x / (shape + 1 + x / (shape + 2 - (shape + 1) * x / (shape + 3)))
    return x + special.gammaln(shape + 1) - shape * log_x + np.log1p(-fraction)


def gamma_cumulative(t: Value, shape: Value, rate: Value) -> Value:
    hazard = -np.log(special.gammaincc(shape, rate * t))
    return np.where(hazard > _UNDERFLOWING_HAZARD, _upper_tail(rate * t, shape), hazard)


def gamma_time(hazard: Value, shape: Value, rate: Value) -> Value:
    x = special.gammainccinv(shape, np.exp(-np.minimum(hazard, _UNDERFLOWING_HAZARD)))
    far = hazard > _UNDERFLOWING_HAZARD
    for _ in range(_NEWTON_STEPS if np.any(far) else 0):
        step = (hazard - _upper_tail(x, shape)) / (1 - (shape - 1) / x)
        x = np.where(far & np.isfinite(x), x + step, x)
    return x / rate


def _normal_score(w: Value, q: Value) -> tuple[Value, Value]:
    """The z with survival 1 − Φ(z), and roughly its slope in w. The error is of order Q³.

    This is the modified signed likelihood root, r*, of the gamma distribution.
    """
    y = np.clip(q * w, -_HUGE_LOG, _HUGE_LOG)
    near = np.abs(y) < 0.01
    series = 1 + y * (1 / 3 + y * (1 / 12 + y * (1 / 60 + y / 360)))
    stretch = np.sqrt(np.where(near, series, 2 * (np.expm1(y) - y) / y**2))
    eta, slope = y * stretch, special.exprel(y) / stretch
    skew = np.where(near, 1 / 3 - eta / 36 - eta**2 / 1620, np.log(slope) / eta)
    return np.where(np.isinf(w), w, w * stretch + q * skew), slope


def gengamma_cumulative(t: Value, mu: Value, sigma: Value, q: Value) -> Value:
    w, shape = (np.log(t) - mu) / sigma, q**-2.0
    log_x = np.minimum(np.log(shape) + q * w, _HUGE_LOG)
    x, tiny, tail = np.exp(log_x), log_x < _TINY_LOG, _lower_tail(log_x, shape)
    hazard: Value = np.zeros_like(x)
    if np.any(q > 0):
        hazard = np.where(tiny, -np.log(-np.expm1(-tail)), gamma_cumulative(x, shape, 1.0))
    if np.any(q < 0):
        lower = -np.log(special.gammainc(shape, x))
        lower = np.where(tiny | (lower > _UNDERFLOWING_HAZARD), tail, lower)
        hazard = np.where(q < 0, lower, hazard)
    if np.any(near := np.abs(q) < _NEARLY_LOGNORMAL_Q):
        hazard = np.where(near, -special.log_ndtr(-_normal_score(w, q)[0]), hazard)
    return hazard


def gengamma_time(hazard: Value, mu: Value, sigma: Value, q: Value) -> Value:
    shape = q**-2.0
    log_x: Value = 0.0
    if np.any(q > 0):
        log_x = np.log(gamma_time(hazard, shape, 1.0))
    if np.any(q < 0):
        log_x = np.where(q < 0, _lower_log_quantile(hazard, shape), log_x)
    log_lower = np.where(q > 0, np.log(-np.expm1(-hazard)), -hazard)
    first_term = (log_lower + special.gammaln(shape + 1)) / shape
    w = (np.where(first_term < _TINY_LOG, first_term, log_x) - np.log(shape)) / q
    if np.any(near := np.abs(q) < _NEARLY_LOGNORMAL_Q):
        w = np.where(near, _inverse_score(-special.ndtri_exp(-hazard), q), w)
    return np.exp(mu + sigma * w)


def _lower_log_quantile(hazard: Value, shape: Value) -> Value:
    log_x = np.log(special.gammaincinv(shape, np.exp(-np.minimum(hazard, _UNDERFLOWING_HAZARD))))
    far = hazard > _UNDERFLOWING_HAZARD
    for _ in range(_NEWTON_STEPS if np.any(far) else 0):
        step = (_lower_tail(log_x, shape) - hazard) / (shape - np.exp(log_x))
        log_x = np.where(far, log_x + step, log_x)
    return log_x


def _inverse_score(z: Value, q: Value) -> Value:
    w = z
    for _ in range(_NEWTON_STEPS):
        score, slope = _normal_score(w, q)
        w = w - (score - z) / slope
    return np.where(np.isinf(z), z, w)
