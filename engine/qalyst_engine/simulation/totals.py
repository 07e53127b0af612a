"""The counts and sums that add up from chunk to chunk of a PSA, as one flat array."""

import math
from typing import NamedTuple

import numpy as np

from qalyst_engine.records import Floats
from qalyst_engine.simulation.population import Population


class Totals(NamedTuple):
    """Sums over the samples kept."""

    counts: Floats
    """Samples kept, dropped, and dropped or rescaled."""
    weights: Floats
    payoffs: Floats
    subgroup_payoffs: Floats
    """Each sample's times its subgroup's weight."""
    trace: Floats
    products: Floats
    """Of each two strategies' net benefits over the first's, for the errors of differences."""
    notes: Floats

    def packed(self) -> Floats:
        return np.concatenate([np.ravel(part) for part in self])

    @classmethod
    def unpacked(cls, population: Population, packed: Floats) -> "Totals":
        model, (groups, strategies, payoffs) = population.model, population.shape
        shapes = [
            (3,),
            (groups,),
            (strategies, payoffs),
            (len(model.subgroups), strategies, payoffs),
            (groups, strategies, len(model.states), model.cycles + 1),
            (strategies, strategies),
        ]
        *parts, notes = np.split(packed, np.cumsum([math.prod(shape) for shape in shapes]))
        return cls._make([*map(np.reshape, parts, shapes), notes])
