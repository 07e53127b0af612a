"""The search for products of inputs' shapes that a fit is missing."""

from collections.abc import Sequence

import numpy as np

from qalyst_engine.records import Floats

Product = tuple[tuple[int, int], ...]
"""A feature: the (input, shape) of each of its factors, in order of input."""

_INTERACTING_SHAPES = 8
_MOST_SAMPLES = 20_000
_FEWEST_TESTS = 20


def multiply(shapes: Sequence[Floats], product: Product, samples: int) -> Floats:
    """A feature's values in the first so many samples."""
    values = np.ones(samples)
    for which, shape in product:
        values *= shapes[which][shape, :samples]
    return values


def missing_products(
    shapes: Sequence[Floats], known: Sequence[Product], residuals: Floats
) -> list[Product]:
    """Each known feature times one more shape, if that explains the residuals; strongest first.

    These are score tests, robust to uneven noise, at a level that allows for how many are made.
    """
    residuals = residuals[:_MOST_SAMPLES]
    parents = [(), *known]
    factors = [
        (which, shape)
        for which, found in enumerate(shapes)
        for shape in range(min(len(found), _INTERACTING_SHAPES))
    ]
    weighted = np.array([multiply(shapes, parent, len(residuals)) for parent in parents])
    weighted *= residuals
    bare = np.array([multiply(shapes, (factor,), len(residuals)) for factor in factors])
    sums = weighted @ bare.T
    errors = np.sqrt(np.square(weighted, out=weighted) @ np.square(bare, out=bare).T)
    scores = np.abs(sums) / np.where(errors > 0, errors, np.inf)

    inputs = np.array([which for which, _ in factors])
    for row, parent in zip(scores, parents, strict=True):
        row[np.isin(inputs, [which for which, _ in parent])] = 0
    level = np.sqrt(2 * np.log(max(np.count_nonzero(scores), _FEWEST_TESTS)))
    rows, columns = np.nonzero(scores > level)
    strongest_first = np.argsort(-scores[rows, columns], kind="stable")
    found = (tuple(sorted([*parents[rows[at]], factors[columns[at]]])) for at in strongest_first)
    seen = set(known)
    return [product for product in dict.fromkeys(found) if product not in seen]
