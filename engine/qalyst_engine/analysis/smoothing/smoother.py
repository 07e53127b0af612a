"""A smooth curve for each input, and then the interactions that the residuals call for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from qalyst_engine.analysis.smoothing.basis import shapes_of
from qalyst_engine.analysis.smoothing.interactions import Product, missing_products, multiply
from qalyst_engine.analysis.smoothing.ridge import fit_ridge
from qalyst_engine.records import Floats

SAMPLES_PER_FEATURE = 3
_FEWEST_SHAPES = 4
_MOST_SHAPES = 28
_TREND_SHAPES = 6
_SEARCH_ROUNDS = 6
_GOOD_ENOUGH = 1e-5
"""The share of the output's variance that is not worth explaining."""


@dataclass(frozen=True)
class Fit:
    values: Floats
    """The output's estimated expectation, given each sample's inputs."""
    error_variance: float
    """The mean variance of `values` that comes from having only so many samples."""


class Smoother:
    """Regresses any number of outputs, one at a time, on the same inputs."""

    def __init__(self, inputs: Sequence[Floats], most_features: int) -> None:
        samples = len(inputs[0])
        self._most_features = max(min(most_features, samples // SAMPLES_PER_FEATURE), len(inputs))
        # Curves start with up to two fifths of the features, and so do pairs of lines.
        allowance = 2 * self._most_features // 5
        each = max(allowance // len(inputs), 1)
        count = int(np.clip(min(samples**0.4, each), _FEWEST_SHAPES, _MOST_SHAPES))
        self._shapes = [found for values in inputs if len(found := shapes_of(values, count))]
        varying = range(len(self._shapes))
        self._lines: list[Product] = [((which, 0),) for which in varying]
        self._curves: list[list[Product]] = [
            [((which, shape),) for shape in range(1, min(len(found), each))]
            for which, found in enumerate(self._shapes)
        ]
        self._pairs: list[Product] = []
        if comb(len(varying), 2) <= allowance:
            self._pairs = [((first, 0), (second, 0)) for first, second in combinations(varying, 2)]

    def fit(self, output: Floats) -> Fit:
        mean, spread = output.mean(), output.std()
        if not self._shapes or spread == 0:
            return Fit(np.full_like(output, mean), 0.0)
        regression = _Regression((output - mean) / spread, self._shapes, self._most_features)
        regression.add([[line] for line in self._lines])
        if len(self._lines) > 1 and (trend := shapes_of(regression.fitted, _TREND_SHAPES)).size:
            # Risks and rates multiply, which bends the whole linear trend: give it curves too.
            regression.shapes.append(trend)
            bends = [((len(self._lines), shape),) for shape in range(1, len(trend))]
            regression.add([*self._curves, self._pairs, bends])
        else:
            regression.add([*self._curves, self._pairs])

        for _ in range(_SEARCH_ROUNDS):
            if not regression.room or regression.residuals.var() < _GOOD_ENOUGH:
                break
            found = missing_products(regression.shapes, regression.products, regression.residuals)
            if not found:
                break
            regression.add([[product] for product in found[: (regression.room + 1) // 2]])
        regression.add([])
        return Fit(mean + spread * regression.fitted, spread**2 * regression.error_variance)


class _Regression:
    """A fit to a standardised output, to which terms can be added."""

    def __init__(self, target: Floats, shapes: Sequence[Floats], most_features: int) -> None:
        self.shapes = list(shapes)
        self.products: list[Product] = []
        self.fitted = np.zeros_like(target)
        self.residuals = target
        self.error_variance = 0.0
        self._target = target
        self._lines = len(shapes)
        self._terms: list[int] = []
        self._features = np.empty((most_features, len(target)))
        self._gram = np.empty((0, 0))

    @property
    def room(self) -> int:
        return len(self._features) - len(self.products)

    def add(self, terms: Sequence[Sequence[Product]]) -> None:
        """Add the terms there is room for, and fit again. A term's features share a penalty."""
        samples, known = len(self._target), len(self.products)
        for term in terms:
            if 0 < len(term) <= self.room:
                block = np.array([multiply(self.shapes, product, samples) for product in term])
                block -= block.mean(axis=1, keepdims=True)
                block /= block.std(axis=1).max() or 1
                self._features[len(self.products) :][: len(term)] = block
                self._terms += [max(self._terms, default=-1) + 1] * len(term)
                self.products += term
        features = self._features[: len(self.products)]
        added = features[known:] @ features.T / samples
        self._gram = np.block([[self._gram, added[:, :known].T], [added]])

        squares = self.residuals**2
        local = np.array([feature**2 @ squares for feature in features])
        even = np.diag(self._gram) * squares.sum()
        local_noise = np.divide(local, even, out=np.ones_like(even), where=local > even)
        moments = features @ self._target / samples
        ridge = fit_ridge(self._gram, moments, np.array(self._terms), local_noise, samples)
        self.fitted = ridge.coefficients @ features
        self.residuals = self._target - self.fitted

        # A line too faint to be seen is shrunk away, but it is no better known for that.
        degrees = np.where(np.arange(len(features)) < self._lines, 1, ridge.degrees)
        noise = self.residuals @ self.residuals / (samples - 1 - ridge.degrees.sum())
        self.error_variance = float(noise * (degrees @ local_noise) / samples)
