"""The value of information by regression (Strong, Oakley and Brennan 2014).

Costs and effects are smoothed apart, so one fit serves every threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from qalyst_engine import prices
from qalyst_engine.analysis.decision.frontier import ROUNDING
from qalyst_engine.analysis.decision.monte_carlo import MonteCarlo
from qalyst_engine.analysis.voi.smoothing.collinear import small_differences
from qalyst_engine.analysis.voi.smoothing.screening import (
    MOST_CURVES,
    ScreenedSmoother,
    needs_screening,
)
from qalyst_engine.analysis.voi.smoothing.smoother import Smoother
from qalyst_engine.analysis.voi.ties import chance_differences
from qalyst_engine.errors import InputError, Problem, listed
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulators.sampling import generator

_FEWEST_SAMPLES = 30
_SAMPLES_PER_PARAMETER = 5
_ENOUGH_FOR_ANY_GROUP = 200
_ENOUGH_TO_JUDGE = 200
"""With fewer samples, the standard error is itself unsure."""
_FEATURES_PER_INPUT = 75
_MOST_FEATURES = 300
_FULL_OUTPUTS = 6
"""With more outputs than this, each is given fewer features."""
_MOST_CELLS = 24_000_000
"""Samples × features × outputs: about a second, and 100 MB."""
_SAMPLES_USED = (10_000, 100_000)
"""The fewest and the most, of a job that has them."""
_DOUBTFUL_SHARE = 0.05
"""Of EVPI: a possible bias that is worth a warning."""


@dataclass(frozen=True)
class Effort:
    """How large a regression may be, so that its time and memory are bounded."""

    samples: int
    features: int
    outputs: int
    inputs: int

    @classmethod
    def of(cls, psa: Psa, inputs: int) -> "Effort":
        outputs = max(2 * (len(psa.strategies) - 1), 1)
        allowed = _MOST_FEATURES * min(_FULL_OUTPUTS / outputs, 1)
        curves = min(inputs, MOST_CURVES)
        features = int(
            min(_FEATURES_PER_INPUT * curves, max(allowed, curves + _FEATURES_PER_INPUT))
        )
        cells = max(features * max(outputs, 2), 3 * inputs)
        affordable = int(np.clip(_MOST_CELLS // cells, *_SAMPLES_USED))
        return cls(min(len(psa.numbers), affordable), features, outputs, inputs)

    @property
    def seconds_to_fit(self) -> float:
        each = prices.seconds(cells=self.samples, pairs_of_features=self.features)
        products = self.inputs * self.samples * min(self.inputs, self.samples)
        return self.outputs * self.features * each + prices.seconds(matrix_products=products)

    @property
    def seconds_per_threshold(self) -> float:
        return prices.seconds(decisions=1, net_benefits=self.samples * (self.outputs + 2))

    def rows(self, psa: Psa) -> Ints:
        """The samples to use. Not the first few, as uploads and supplied draws may be sorted."""
        if self.samples == len(psa.numbers):
            return np.arange(self.samples)
        random = generator(0, "samples to regress")
        return np.sort(random.choice(len(psa.numbers), self.samples, replace=False))


def contenders(psa: Psa) -> Psa:
    """Without the strategies that one other matches or beats, on cost and effect, in every sample.

    No information could favour them, and their noise would only blur the fit of the others.
    """
    psa = psa.scaled
    costs, gains = psa.costs.T, psa.gains.T

    def beats(one: int, other: int, rows: slice) -> bool:
        cheaper = costs[one, rows] <= costs[other, rows]
        return bool((cheaper & (gains[one, rows] >= gains[other, rows])).all())

    kept: list[int] = []
    for strategy in np.lexsort((-gains.mean(axis=1), costs.mean(axis=1))).tolist():
        likely = (other for other in kept if beats(other, strategy, slice(_FEWEST_SAMPLES)))
        if not any(beats(other, strategy, slice(None)) for other in likely):
            kept.append(strategy)
    if len(kept) == len(costs):
        return psa
    kept.sort()
    return Psa(
        strategies=[psa.strategies[strategy] for strategy in kept],
        costs=costs[kept].T,
        effects=psa.effects[:, kept],
        numbers=psa.numbers,
        parameters=psa.parameters,
        about=psa.about,
    )


def require_samples(psa: Psa, inputs: int, place: str) -> None:
    needed = int(np.clip(_SAMPLES_PER_PARAMETER * inputs, _FEWEST_SAMPLES, _ENOUGH_FOR_ANY_GROUP))
    if len(psa.numbers) < needed:
        raise InputError.at(
            place,
            f"This regression needs at least {needed:,} samples, and the job has "
            f"{len(psa.numbers):,}. Run more: 1,000 is a fair start, and 10,000 is better.",
            "not_available",
        )


@dataclass(frozen=True)
class Benefits:
    """Costs and effects, as differences between strategies: (strategies, samples).

    Effects are `Psa.gains`, so that more is better.
    """

    costs: Floats
    effects: Floats

    def net(self, wtp: float) -> Floats:
        return wtp * self.effects - self.costs

    def given(self, inputs: Sequence[Floats], features: int) -> "Expected":
        """What each sample's costs and effects are expected to be, once `inputs` are known."""
        inputs = [*inputs, *small_differences(inputs)]
        screened = needs_screening(len(inputs), len(inputs[0]))
        smoother = (ScreenedSmoother if screened else Smoother)(inputs, features)
        costs, cost_error = _smooth(self.costs, smoother)
        effects, effect_error = _smooth(self.effects, smoother)
        return Expected(costs, effects, cost_error, effect_error)


@dataclass(frozen=True)
class Expected(Benefits):
    cost_error: Floats
    """The covariance between strategies of the error in a fitted cost."""
    effect_error: Floats


def _smooth(outputs: Floats, smoother: Smoother | ScreenedSmoother) -> tuple[Floats, Floats]:
    """Smooth each principal component of the differences, so that no strategy is a reference."""
    means = outputs.mean(axis=1, keepdims=True)
    contrasts = outputs - means
    contrasts -= contrasts.mean(axis=0)
    variances, directions = np.linalg.eigh(contrasts @ contrasts.T)
    directions = directions[:, variances > ROUNDING * variances[-1]]
    fits = [smoother.fit(component) for component in directions.T @ contrasts]
    components = np.reshape([fit.values for fit in fits], (len(fits), outputs.shape[1]))
    errors = np.array([fit.error_variance for fit in fits])
    return means + directions @ components, (directions * errors) @ directions.T


class Worth(NamedTuple):
    """The value of some information, per person."""

    value: float
    se: float
    doubt: float
    """How far the fit's own error could move `value`. It is part of `se`."""


@dataclass(frozen=True)
class Sample(Benefits):
    """The costs and effects that some of a job's samples really have."""

    monte_carlo: MonteCarlo

    @classmethod
    def of(cls, psa: Psa, rows: Ints) -> "Sample":
        some = psa.take(rows)
        costs, effects = (np.take(each.T, rows, axis=1) for each in (psa.costs, psa.gains))
        return cls(costs - costs[0], effects - effects[0], MonteCarlo.of(some))

    def worth(self, expected: Expected, wtp: float) -> Worth:
        """The gain from choosing after learning. `expected` may repeat the samples many times."""
        fitted, realised = expected.net(wtp), self.net(wtp)
        if self.monte_carlo.scramble is None:  # Sobol sampling leaves little luck in a mean.
            luck = chance_differences(realised)[:, None]
            fitted -= luck
            realised -= luck
        current = int(fitted.mean(axis=1).argmax())
        fitted -= fitted[current].copy()
        realised -= realised[current].copy()
        value = float(fitted.max(axis=0).mean())

        # The estimate's influence function is the gain that each sample really has by the choice.
        choices = fitted.argmax(axis=0).reshape(-1, realised.shape[1])
        gains = np.take_along_axis(realised, choices, axis=0).mean(axis=0)
        # Where a few far samples have pulled the fit, it promises other gains than are realised.
        misfit = abs(float(gains.mean()) - value)
        sampling_error = max(self._error(gains) * allowance_for_tails(gains), misfit)

        # That misses what matters most near zero: noise that passes for signal, and the reverse.
        error = wtp**2 * expected.effect_error + expected.cost_error
        noise = np.maximum(np.diag(error) - 2 * error[current] + error[current, current], 0)
        signal = fitted.var(axis=1)
        # A rival may be nearer than its mean suggests, by that mean's own error.
        shortfall = np.maximum(-fitted.mean(axis=1) - list(map(self._error, realised)), 0)
        doubt = np.max(_normal_gain(shortfall, signal + noise) - _normal_gain(shortfall, signal))
        return Worth(value, float(np.hypot(sampling_error, doubt)), float(doubt))

    def _error(self, values: Floats) -> float:
        error = self.monte_carlo.standard_error(values)
        # Samples from a single scramble have no error of their own; that of random ones is a bound.
        return float(values.std() / np.sqrt(len(values))) if error is None else error


def allowance_for_tails(values: Floats) -> float:
    """A factor that raises a variance by its own standard error, which is large for long tails.

    A run that misses a long tail has both too low a mean and too low a standard error.
    """
    spread = values.std()
    kurtosis = np.mean(np.square(((values - values.mean()) / spread) ** 2)) if spread else 1
    return float(np.sqrt(1 + np.sqrt(max(kurtosis - 1, 0) / len(values))))


def _normal_gain(shortfall: Floats, variance: Floats) -> Floats:
    """E max(X, 0) for a normal X with mean -`shortfall`."""
    sd = np.sqrt(variance)
    z = np.divide(shortfall, sd, out=np.zeros_like(sd), where=sd > 0).clip(max=40)
    gain: Floats = sd * (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    return gain


def doubtful(names: Sequence[str], doubts: Floats, evpi: Floats) -> list[str]:
    """The names whose value may be well off. `doubts` has shape (names, thresholds)."""
    large = (doubts > _DOUBTFUL_SHARE * evpi) & (evpi > 0)
    return [name for name, own in zip(names, large, strict=True) if own.any()]


def few_samples_warnings(
    psa: Psa, names: Sequence[str], doubts: Floats, evpi: Floats
) -> list[Problem]:
    if len(psa.numbers) >= _ENOUGH_TO_JUDGE:
        names = doubtful(names, doubts, evpi)
    message = (
        f"There are too few samples for a firm estimate for {listed(names)}: noise in the "
        f"regression could move it by more than {_DOUBTFUL_SHARE:.0%} of EVPI. Run more samples."
    )
    return [Problem.at("", message, "imprecise")] if names else []
