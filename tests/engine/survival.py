"""Curves with their survival functions from SciPy or a closed form, and small models on them."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.engine.building import mortal


def _gengamma(mu, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=math.exp(mu + sigma * math.log(q**2) / q)).sf


CURVES = [
    ({"dist": "exponential", "rate": 0.3}, stats.expon(scale=1 / 0.3).sf),
    ({"dist": "weibull", "shape": 1.4, "scale": 3}, stats.weibull_min(1.4, scale=3).sf),
    ({"dist": "gompertz", "shape": 0.2, "rate": 0.1}, stats.gompertz(0.5, scale=5).sf),
    ({"dist": "gompertz", "shape": 0, "rate": 0.1}, stats.expon(scale=10).sf),
    ({"dist": "gompertz", "shape": -0.5, "rate": 0.4}, lambda t: np.exp(0.8 * np.expm1(-0.5 * t))),
    ({"dist": "lognormal", "meanlog": 1, "sdlog": 0.7}, stats.lognorm(0.7, scale=math.e).sf),
    ({"dist": "loglogistic", "shape": 2.5, "scale": 3}, stats.fisk(2.5, scale=3).sf),
    ({"dist": "gamma", "shape": 2.5, "rate": 0.8}, stats.gamma(2.5, scale=1.25).sf),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": 0.6}, _gengamma(1, 0.8, 0.6)),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": -1.2}, _gengamma(1, 0.8, -1.2)),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": 0}, stats.lognorm(0.8, scale=math.e).sf),
    (
        {"dist": "piecewise_exponential", "times": [0, 2, 5], "rates": [0.1, 0, 0.4]},
        lambda t: np.exp(-np.interp(t, [0, 2, 5, 105], [0, 0.2, 0.2, 40.2])),
    ),
]
EACH_CURVE = pytest.mark.parametrize(("curve", "sf"), CURVES, ids=[c["dist"] for c, _ in CURVES])
YEARS = np.arange(11.0)


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


def partitioned(survival, **changes):
    return (
        mortal(type="partitioned_survival", transitions=None, initial=None, survival=survival)
        | changes
    )


def individual(transitions, **changes):
    options = {"type": "individual", "clock": "reset", "patients": 40_000, "counting": None}
    return mortal(transitions=transitions, **options | changes)
