"""Scalar distributions, and every way of giving each. A new one is one entry in `FAMILIES`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from scipy import special

from qalyst_engine.records import Floats

LEVEL = 0.95
Z_95 = 1.959964
Interval = tuple[float, float]
# Uniform numbers stay off 0 and 1, where quantiles are infinite.
_EDGE = 2.0**-53


class Impossible(ValueError):
    """No distribution has these arguments. Holds the argument's key and the reason."""


@dataclass(frozen=True)
class Scalar:
    """A distribution. `scipy.stats` is slow to import, so only truncation calls for it."""

    family: str
    """Its name in `scipy.stats`, whose `arguments` these are."""
    arguments: tuple[float, ...]
    sampler: Callable[[np.random.Generator, int], Floats]
    inverse: Callable[[Floats], Any]
    whole_mean: float
    whole_support: Interval = (0.0, math.inf)
    bounds: Interval | None = None

    def truncated(self, low: float, high: float) -> "Scalar":
        if low >= high:
            raise Impossible("truncate", "The lower bound must be below the upper one.")
        kept = replace(self, bounds=(low, high))
        _, start, stop = kept._kept_tail
        if not abs(stop - start) > 1e-300:
            raise Impossible("truncate", "The distribution has no values between these bounds.")
        return kept

    @cached_property
    def _kept_tail(self) -> tuple[Callable[..., Floats], float, float]:
        """The inverse to use and its range; the upper tail is only precise when read from above."""
        family = getattr(scipy.stats, self.family)
        from_above = family.cdf(self.support[0], *self.arguments) > 0.5
        forward, inverse = (family.sf, family.isf) if from_above else (family.cdf, family.ppf)
        return inverse, *forward(self.support, *self.arguments)

    @cached_property
    def support(self) -> Interval:
        low, high = self.whole_support
        floor, ceiling = self.bounds or (low, high)
        return float(max(low, floor)), float(min(high, ceiling))

    def quantile(self, shares: Any) -> Floats:
        shares = np.clip(shares, _EDGE, 1 - _EDGE)
        if self.bounds is None:
            return np.asarray(self.inverse(shares))
        inverse, start, stop = self._kept_tail
        shares = np.minimum(start + shares * (stop - start), 1 - _EDGE)
        return np.clip(inverse(shares, *self.arguments), *self.support)

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        if self.bounds is None:
            return self.sampler(generator, size)
        return self.quantile(generator.random(size))

    @cached_property
    def mean(self) -> float:
        if self.bounds is None:
            return self.whole_mean
        return float(
            scipy.integrate.tanhsinh(self.quantile, 0.0, 1.0, minlevel=4, maxlevel=7).integral
        )

    @cached_property
    def interval(self) -> Interval:
        low, high = self.quantile([0.025, 0.975])
        return float(low), float(high)


def _positive(**arguments: float) -> None:
    for key, value in arguments.items():
        if not value > 0:
            hint = " For a value with no uncertainty, give a plain number." * key.startswith("sd")
            raise Impossible(key, f"'{key}' must be above 0, not {value:g}.{hint}")


def beta(alpha: float, beta: float) -> Scalar:
    _positive(alpha=alpha, beta=beta)
    return Scalar(
        "beta",
        (alpha, beta),
        lambda rng, size: rng.beta(alpha, beta, size),
        lambda share: special.betaincinv(alpha, beta, share),
        alpha / (alpha + beta),
        (0.0, 1.0),
    )


def _beta_by_moments(mean: float, sd: float) -> Scalar:
    if not 0 < mean < 1:
        raise Impossible("mean", f"A beta's mean must lie between 0 and 1, not {mean:g}.")
    _positive(sd=sd)
    count = mean * (1 - mean) / sd**2 - 1
    if count <= 0:
        raise Impossible(
            "sd",
            f"No beta distribution has mean {mean:g} and sd {sd:g}: the sd must be below "
            f"{math.sqrt(mean * (1 - mean)):.4g}. Use the standard error of the mean, "
            "not the spread between patients.",
        )
    return beta(mean * count, (1 - mean) * count)


def _gamma(shape: float, scale: float) -> Scalar:
    _positive(shape=shape, scale=scale)
    return Scalar(
        "gamma",
        (shape, 0, scale),
        lambda rng, size: rng.gamma(shape, scale, size),
        lambda share: special.gammaincinv(shape, share) * scale,
        shape * scale,
    )


def _gamma_by_rate(shape: float, rate: float) -> Scalar:
    _positive(rate=rate)
    return _gamma(shape, 1 / rate)


def _gamma_by_moments(mean: float, sd: float) -> Scalar:
    _positive(mean=mean, sd=sd)
    return _gamma((mean / sd) ** 2, sd**2 / mean)


def normal(mean: float, sd: float) -> Scalar:
    _positive(sd=sd)
    return Scalar(
        "norm",
        (mean, sd),
        lambda rng, size: rng.normal(mean, sd, size),
        lambda share: special.ndtri(share) * sd + mean,
        mean,
        (-math.inf, math.inf),
    )


def _spread(low: float, high: float, level: float) -> float:
    if low >= high:
        raise Impossible("ci", "Give the interval as [low, high], with low below high.")
    if not 0 < level < 1:
        raise Impossible(
            "level", f"'level' must lie between 0 and 1. Write 0.9 for 90%, not {level:g}."
        )
    return (high - low) / (2 * (Z_95 if level == LEVEL else float(special.ndtri((1 + level) / 2))))


def _by_interval(by_moments: Callable[[float, float], Scalar]) -> Callable[..., Scalar]:
    def make(mean: float, ci: Interval, level: float = LEVEL) -> Scalar:
        try:
            return by_moments(mean, _spread(*ci, level))
        except Impossible as error:
            key, reason = error.args
            if key != "sd":
                raise
            raise Impossible("ci", f"This interval is too wide. {reason}") from None

    return make


def _lognormal(meanlog: float, sdlog: float) -> Scalar:
    _positive(sdlog=sdlog)
    return Scalar(
        "lognorm",
        (sdlog, 0, math.exp(meanlog)),
        lambda rng, size: np.exp(rng.normal(meanlog, sdlog, size)),
        lambda share: np.exp(sdlog * special.ndtri(share)) * math.exp(meanlog),
        math.sqrt(math.exp(sdlog * sdlog)) * math.exp(meanlog),
    )


def _lognormal_by_moments(mean: float, sd: float) -> Scalar:
    _positive(mean=mean, sd=sd)
    variance = math.log1p((sd / mean) ** 2)
    return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _lognormal_by_interval(median: float, ci: Interval, level: float = LEVEL) -> Scalar:
    _positive(median=median, ci=min(ci))
    return _lognormal(math.log(median), _spread(math.log(ci[0]), math.log(ci[1]), level))


def _width(low: float, high: float) -> float:
    if low >= high:
        raise Impossible("max", f"'max' ({high:g}) must be above 'min' ({low:g}).")
    return high - low


def _uniform(low: float, high: float) -> Scalar:
    width = _width(low, high)
    return Scalar(
        "uniform",
        (low, width),
        lambda rng, size: rng.uniform(low, high, size),
        lambda share: share * width + low,
        0.5 * width + low,
        (low, high),
    )


def _triangular(low: float, mode: float, high: float) -> Scalar:
    width = _width(low, high)
    if not low <= mode <= high:
        raise Impossible("mode", f"'mode' must lie between 'min' and 'max', not at {mode:g}.")
    peak = (mode - low) / width

    def inverse(share: Floats) -> Floats:
        rising, falling = np.sqrt(peak * share), 1 - np.sqrt((1 - peak) * (1 - share))
        return np.where(share < peak, rising, falling) * width + low

    return Scalar(
        "triang",
        (peak, low, width),
        lambda rng, size: rng.triangular(low, mode, high, size),
        inverse,
        (peak + 1) / 3 * width + low,
        (low, high),
    )


FAMILIES: Mapping[str, Mapping[tuple[str, ...], Callable[..., Scalar]]] = {
    "beta": {
        ("alpha", "beta"): beta,
        ("mean", "sd"): _beta_by_moments,
        ("mean", "ci"): _by_interval(_beta_by_moments),
    },
    "gamma": {
        ("shape", "scale"): _gamma,
        ("shape", "rate"): _gamma_by_rate,
        ("mean", "sd"): _gamma_by_moments,
        ("mean", "ci"): _by_interval(_gamma_by_moments),
    },
    "normal": {("mean", "sd"): normal, ("mean", "ci"): _by_interval(normal)},
    "lognormal": {
        ("meanlog", "sdlog"): _lognormal,
        ("mean", "sd"): _lognormal_by_moments,
        ("median", "ci"): _lognormal_by_interval,
    },
    "uniform": {("min", "max"): _uniform},
    "triangular": {("min", "mode", "max"): _triangular},
}
"""For each `dist`, the sets of arguments that give it."""
