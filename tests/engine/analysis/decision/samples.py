"""Small PSAs for the decision analysis' tests."""

import numpy as np
from hypothesis import strategies as st

from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About


def psa_of(costs, effects, *, numbers=None, **about):
    """One row a sample; the strategies are A, B, C and so on."""
    costs, effects = (np.atleast_2d(np.asarray(side, dtype=float)) for side in (costs, effects))
    return Psa(
        strategies=tuple(chr(ord("A") + index) for index in range(costs.shape[1])),
        costs=costs,
        effects=effects,
        numbers=np.arange(1, len(costs) + 1) if numbers is None else np.asarray(numbers),
        about=About(**about),
    )


def normal_psa(samples, strategies, seed=0, **about):
    random, step = np.random.default_rng(seed), np.arange(strategies)
    shape = (samples, strategies)
    return psa_of(
        random.normal(10_000 + 1_000 * step**1.5, 2_000, shape),
        random.normal(5 + 0.1 * step, 0.2, shape),
        **about,
    )


@st.composite
def coarse_tables(draw, most_samples=12, most_strategies=5):
    """Costs and effects in small whole numbers, which are full of ties and collinear strategies."""
    strategies = draw(st.integers(1, most_strategies))
    samples = draw(st.integers(1, most_samples))
    row = st.lists(st.integers(-3, 4), min_size=strategies, max_size=strategies)
    table = st.lists(row, min_size=samples, max_size=samples)
    return np.array(draw(table)), np.array(draw(table))


def plain_standard_error(values, scrambles):
    """The textbook error of a ratio estimator over clusters; with clusters of one, sd / sqrt(n)."""
    clusters = [values[scrambles == scramble] for scramble in set(scrambles.tolist())]
    if len(clusters) < 2:
        return None
    squares = sum((cluster.sum() - len(cluster) * values.mean()) ** 2 for cluster in clusters)
    return (squares * len(clusters) / (len(clusters) - 1)) ** 0.5 / len(values)
