"""Sources of uncertainty: independent scalar components, combined into a model's columns.

A sampler only ever draws scalar components, so every source works under every sampler.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from qalyst_engine.distributions.scalars import Scalar, beta, normal
from qalyst_engine.records import Floats, Ints

_STANDARD_NORMAL = normal(0.0, 1.0)


@dataclass(frozen=True, eq=False)
class Independent:
    name: str
    distribution: Scalar

    @property
    def components(self) -> Mapping[str, Scalar]:
        return {self.name: self.distribution}

    def combine(self, draws: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
        return {self.name: draws[self.name]}


@dataclass(frozen=True, eq=False)
class Supplied:
    """Draws made elsewhere."""

    name: str
    columns: Mapping[str, Floats]
    """By `name`, or by `name.member`."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def components(self) -> Mapping[str, Scalar]:
        return {}

    def combine(self, draws: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
        return {column: values[rows] for column, values in self.columns.items()}


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """Drawn by stick-breaking, which unlike normalised gammas holds up for tiny counts."""

    alpha: Mapping[str, float]
    """By column, in name order."""

    @cached_property
    def components(self) -> Mapping[str, Scalar]:
        counts = list(self.alpha.values())
        later = np.append(np.cumsum(counts[:0:-1])[::-1], 0.0)
        return {
            column: beta(count, float(others))
            for (column, count), others in zip(self.alpha.items(), later, strict=True)
            if count and others
        }

    def combine(self, draws: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
        left, columns = np.ones(len(rows)), {}
        for column, count in self.alpha.items():
            share = draws[column] if column in self.components else float(count > 0)
            columns[column], left = left * share, left * (1 - share)
        return columns


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Columns that are each a rising function of one of several correlated standard normals."""

    columns: Sequence[str]
    """In name order."""
    correlation: Floats

    @property
    def components(self) -> Mapping[str, Scalar]:
        return dict.fromkeys(self.columns, _STANDARD_NORMAL)

    def from_score(self, index: int, score: Floats) -> Floats:
        """The values of column `index` at these standard normal scores."""
        raise NotImplementedError

    @cached_property
    def _root(self) -> Floats:
        return symmetric_root(self.correlation)

    def combine(self, draws: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
        # Not a matrix product, whose rounding would depend on how many samples are drawn at once.
        scores = np.zeros((len(self.columns), len(rows)))
        for weights, column in zip(self._root, self.columns, strict=True):
            scores += weights[:, None] * draws[column]
        return {name: self.from_score(i, scores[i]) for i, name in enumerate(self.columns)}


@dataclass(frozen=True, eq=False)
class Multivariate(Gaussian):
    mean: Floats
    sd: Floats

    def from_score(self, index: int, score: Floats) -> Floats:
        return np.asarray(self.mean[index] + self.sd[index] * score)


@dataclass(frozen=True, eq=False)
class Copula(Gaussian):
    marginals: Sequence[Scalar]

    def from_score(self, index: int, score: Floats) -> Floats:
        return self.marginals[index].quantile(special.ndtr(score))


Source = Independent | Supplied | Dirichlet | Multivariate | Copula


def symmetric_root(matrix: Floats) -> Floats:
    """The square root of a positive semi-definite matrix; unlike Cholesky's, it may be singular."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
