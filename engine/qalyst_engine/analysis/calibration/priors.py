"""The parameters that a calibration updates, and the model with their posterior in their place."""

import copy
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from qalyst_engine.distributions.sources import Source, Supplied
from qalyst_engine.loading import Model
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulators.sampling import combine, components

_DESCRIPTIVE = ("label", "description", "source")


class Priors:
    """The distributions of some columns, and of all that are drawn with them.

    Each is a function of independent standard normal scores, in which sampling is easy.
    """

    def __init__(self, model: Model, read: Collection[str]) -> None:
        self._model = model
        sources = model.uncertainty.sources
        needed = [source for source in sources if set(_columns(source)) & set(read)]
        self._supplied = [source for source in sources if isinstance(source, Supplied)]
        # Supplied draws belong together by row, so one score picks the row of all.
        self._picks_row = any(isinstance(source, Supplied) for source in needed)
        self._sources: list[Source] = [
            source for source in needed if not isinstance(source, Supplied)
        ]
        self._sources += self._supplied if self._picks_row else []
        self._components = components(self._sources)
        self.dimensions = len(self._components) + self._picks_row
        self.columns = sorted(name for source in self._sources for name in _columns(source))

    def values(self, scores: Floats) -> dict[str, Floats]:
        """Each column, from scores of shape (points, dimensions)."""
        shares, supplied = ndtr(scores.T), self._model.uncertainty.rows or 1
        draws = {
            name: each.quantile(own)
            for (name, each), own in zip(self._components.items(), shares, strict=False)
        }
        rows = (shares[-1] * supplied).astype(np.int64).clip(max=supplied - 1)
        return combine(self._sources, draws, rows)

    def calibrated(
        self,
        posterior: Mapping[str, Floats],
        bases: Mapping[str, float],
        random: np.random.Generator,
    ) -> dict[str, Any]:
        """The model's document, with the posterior's draws under their parameters' own names.

        `bases` has the columns whose base value is not their mean.
        """
        samples = len(next(iter(posterior.values())))
        # All draws need one length, so earlier ones that the targets do not read are used in turn.
        rows: Ints = np.resize(random.permutation(self._model.uncertainty.rows or 1), samples)
        members: dict[str, dict[str, list[float]]] = {}
        for column, draws in (combine(self._supplied, {}, rows) | dict(posterior)).items():
            name, _, member = column.partition(".")
            members.setdefault(name, {})[member] = draws.tolist()

        document: dict[str, Any] = copy.deepcopy(self._model.document)
        updated = {column.partition(".")[0] for column in posterior}
        for name, draws_of in members.items():
            before = document["parameters"][name]
            # A base value or a range that was chosen for the prior does not fit the posterior.
            kept = {
                key: before[key] for key in before if name not in updated or key in _DESCRIPTIVE
            }
            values = {"values": draws_of[""]} if "" in draws_of else {"columns": draws_of}
            document["parameters"][name] = kept | {"dist": "draws"} | values
        for column, base in bases.items():
            name, _, member = column.partition(".")
            if member:
                document["parameters"][name].setdefault("bases", {})[member] = base
            else:
                document["parameters"][name]["base"] = base
        if pairs := document.get("correlations"):
            document["correlations"] = [pair for pair in pairs if pair["between"][0] not in updated]
        document["psa"] = document.get("psa", {}) | {"samples": samples}
        return document


def _columns(source: Source) -> list[str]:
    halves = {name: np.full(1, 0.5) for name in source.components}
    return list(source.combine(halves, np.zeros(1, dtype=np.int64)))
