"""Means and their Monte Carlo errors, under random and Sobol sampling alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from qalyst_engine.analysis.decision.quantiles import TAIL, central_interval
from qalyst_engine.analysis.decision.results import Estimate, IcerInterval, Mean
from qalyst_engine.psa import Psa
from qalyst_engine.records import Bools, Floats, Ints

_BLOCK = 32_768


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """The independent replicates in a PSA: its samples, or under Sobol sampling its scrambles."""

    samples: int
    scramble: Ints | None = None
    """Each sample's scramble, from 0."""
    sizes: Ints | None = None
    """How many samples each scramble has. Dropped samples make them unequal."""
    weights: Floats | None = None
    """What each sample counts for in a mean, if they differ. Their own mean is 1."""

    @classmethod
    def of(cls, psa: Psa) -> "MonteCarlo":
        weights = None if psa.weights is None else psa.weights / psa.weights.mean()
        if psa.about.scrambles is None:
            return cls(len(psa.numbers), weights=weights)
        scramble = (psa.numbers - 1) % psa.about.scrambles
        return cls(len(scramble), scramble, np.bincount(scramble), weights)

    @property
    def plain(self) -> "MonteCarlo":
        """For probabilities, which are shares of the samples."""
        return replace(self, weights=None)

    @property
    def replicates(self) -> int:
        return self.samples if self.sizes is None else int(np.count_nonzero(self.sizes))

    @property
    def errors_in_95(self) -> float:
        """How many standard errors a 95% interval reaches to each side, by Student's t."""
        return float(stdtrit(max(self.replicates - 1, 1), 1 - TAIL))

    @cached_property
    def scramble_rows(self) -> list[Ints] | None:
        """The rows of each scramble that has any."""
        if self.scramble is None or self.sizes is None:
            return None
        rows = np.split(self.scramble.argsort(kind="stable"), self.sizes.cumsum())
        return [some for some in rows if len(some)]

    def standard_error(self, values: Floats) -> float | None:
        """The standard error of the mean of one value a sample; None for a single replicate."""
        return self.mean(values).se

    def average(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weights))

    def mean(self, values: Floats) -> Mean:
        mean = self.average(values)
        if self.replicates < 2:
            return Mean(mean=mean, se=None)
        if self.scramble is None and self.weights is None:
            squares = _squared_deviations(values, mean)
        else:
            squares = float(np.sum(self.residuals(values) ** 2))
        return Mean(mean=mean, se=math.sqrt(squares * self._variance_factor))

    def share(self, flags: Bools) -> Mean:
        """The share of samples that are flagged."""
        if self.scramble is not None or self.samples < 2:
            return self.plain.mean(flags.astype(np.float64))
        share = np.count_nonzero(flags) / self.samples
        return Mean(mean=share, se=math.sqrt(share * (1 - share) / (self.samples - 1)))

    def estimate(self, values: Floats) -> Estimate:
        lower, upper = central_interval(values)
        return Estimate(**dict(self.mean(values)), lower=lower, upper=upper)

    def icer_interval(
        self, icer: float | None, costs: Floats, effects: Floats
    ) -> IcerInterval | None:
        """The ratios r for which mean(costs - r * effects) is within 95% Monte Carlo error of 0.

        Fieller (1954), with Student's t. The quadratic is solved about the ICER, in units of
        cost, so that it neither cancels nor overflows.
        """
        if icer is None or self.replicates < 2:
            return None
        t_squared = self.errors_in_95**2
        effect = self.average(effects)
        noise = self.residuals(effects)
        variance = t_squared * self._covariance(noise, noise)
        if variance >= effect**2:
            return IcerInterval(bounded=False, lower=None, upper=None)
        room = 1 - variance / effect**2
        misfit = self.residuals(costs) - icer * noise
        lean = t_squared * self._covariance(misfit, noise) / effect
        reach = math.hypot(lean, math.sqrt(room * t_squared * self._covariance(misfit, misfit)))
        lower, upper = sorted(icer + (side - lean) / room / effect for side in (-reach, reach))
        return IcerInterval(bounded=True, lower=lower, upper=upper)

    def residuals(self, values: Floats) -> Floats:
        """Each replicate's total deviation from the mean."""
        deviations: Floats = values - values[0]  # A constant then has no rounding error.
        if self.weights is not None:
            deviations = self.weights * (deviations - self.average(deviations))
        if self.scramble is None or self.sizes is None:
            deviations -= deviations.mean()
            return deviations
        totals = np.bincount(self.scramble, deviations).astype(np.float64)
        return totals - self.sizes * (float(totals.sum()) / self.samples)

    def covariances(self, series: Callable[[slice], Floats]) -> Floats:
        """The covariance matrix of several means; zeros for a single replicate.

        `series` gives the values of some samples, with shape (series, samples).
        """
        if self.scramble is not None or self.weights is not None:
            residuals = np.array([self.residuals(values) for values in series(slice(None))])
            products = residuals @ residuals.T
        else:
            # In blocks that stay in the cache, about a first guess at the means.
            guess = series(slice(_BLOCK)).mean(axis=1, keepdims=True)
            totals, products = np.zeros(len(guess)), np.zeros((len(guess), len(guess)))
            for start in range(0, self.samples, _BLOCK):
                deviations = series(slice(start, start + _BLOCK)) - guess
                totals += deviations.sum(axis=1)
                products += deviations @ deviations.T
            products -= np.outer(totals, totals) / self.samples
        return np.asarray(products * (self._variance_factor if self.replicates > 1 else 0))

    def _covariance(self, first: Floats, second: Floats) -> float:
        """The covariance of two means, from their `residuals`."""
        return float(np.einsum("i,i", first, second)) * self._variance_factor

    def standard_errors(self, squared_residuals: Floats) -> list[float | None]:
        """The standard errors of several means, from the sum of squared `residuals` of each."""
        if self.replicates < 2:
            return [None] * len(squared_residuals)
        return list(np.sqrt(np.maximum(squared_residuals, 0) * self._variance_factor).tolist())

    @property
    def _variance_factor(self) -> float:
        return self.replicates / (self.replicates - 1) / self.samples**2


def _squared_deviations(values: Floats, mean: float) -> float:
    """The corrected two-pass sum of squares, in blocks that stay in the cache."""
    total = squares = 0.0
    for start in range(0, len(values), _BLOCK):
        deviations = values[start : start + _BLOCK] - mean
        total += deviations.sum()
        squares += np.einsum("i,i", deviations, deviations)
    return max(squares - total * (total / len(values)), 0.0)
