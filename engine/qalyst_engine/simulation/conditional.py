"""Draws of some parameters, crossed with draws of all the others given them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from qalyst_engine.compiler.uncertainty import Uncertainty
from qalyst_engine.distributions.sources import (
    Dirichlet,
    Gaussian,
    Source,
    Supplied,
    symmetric_root,
)
from qalyst_engine.errors import InputError, listed
from qalyst_engine.records import Floats

_SINGULAR = 1e-10


@dataclass(frozen=True)
class Conditional:
    """Each independent component belongs to the known columns (outer) or to the rest (inner)."""

    uncertainty: Uncertainty
    known: Collection[str]

    @property
    def _supplied(self) -> list[str]:
        sources = self.uncertainty.sources
        return [name for each in sources if isinstance(each, Supplied) for name in each.columns]

    def require_possible(self, place: str) -> None:
        supplied = self._supplied
        unknown = [name for name in supplied if name not in self.known]
        if 0 < len(unknown) < len(supplied):
            raise InputError.at(
                place,
                "Supplied draws belong together by row, so nested Monte Carlo cannot redraw some "
                f"of them given the others. Add {listed(unknown)} to the group, or use the method "
                "'regression'.",
                "not_available",
            )

    def draw(self, outer: Floats, inner: Floats) -> dict[str, Floats]:
        """Every column at each pair of an outer and an inner point, the inner changing faster.

        Both are uniform. `outer` has a row for each known column, and `inner` for each other one.
        """
        unknown = [name for name in self.uncertainty.inputs if name not in self.known]
        uniforms = dict(zip(sorted(self.known), outer[:, :, None], strict=True))
        uniforms |= zip(unknown, inner[:, None, :], strict=True)
        shape = outer.shape[1], inner.shape[1]

        def crossed(values: Floats) -> Floats:
            return np.broadcast_to(values, shape).ravel()

        shares = uniforms[self._supplied[0]] if self._supplied else np.zeros(shape)
        rows = (crossed(shares) * (self.uncertainty.rows or 0)).astype(np.int64)

        columns: dict[str, Floats] = {}
        for source in map(self._known_first, self.uncertainty.sources):
            draws = {name: law.quantile(uniforms[name]) for name, law in source.components.items()}
            if isinstance(source, Gaussian):
                columns |= {name: crossed(v) for name, v in self._gaussian(source, draws).items()}
            else:
                columns |= source.combine({name: crossed(v) for name, v in draws.items()}, rows)
        return columns

    def _known_first(self, source: Source) -> Source:
        """Stick-breaking in this order gives a Dirichlet's known members their own components."""
        if not isinstance(source, Dirichlet):
            return source
        order = sorted(source.alpha, key=lambda column: column not in self.known)
        return Dirichlet({column: source.alpha[column] for column in order})

    def _gaussian(self, source: Gaussian, normals: dict[str, Floats]) -> dict[str, Floats]:
        """The known scores, then the others by their regression on those and what it leaves."""
        known = np.array([name in self.known for name in source.columns])
        among_known = source.correlation[np.ix_(known, known)]
        between = source.correlation[np.ix_(~known, known)]
        slopes = between @ np.linalg.pinv(among_known, _SINGULAR, hermitian=True)
        left = source.correlation[np.ix_(~known, ~known)] - slopes @ between.T

        outer = [normals[name][:, 0] for name in source.columns if name in self.known]
        inner = [normals[name][0] for name in source.columns if name not in self.known]
        given = symmetric_root(among_known) @ np.reshape(outer, (len(outer), -1 if outer else 1))
        rest = symmetric_root(left) @ np.reshape(inner, (len(inner), -1 if inner else 1))
        scores = [*given[:, :, None], *((slopes @ given)[:, :, None] + rest[:, None, :])]
        order = np.argsort(~known, kind="stable").tolist()
        return {
            source.columns[index]: source.from_score(index, score)
            for index, score in zip(order, scores, strict=True)
        }
