"""Uploaded strategies that look like a spreadsheet's other columns, and samples that repeat."""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.errors import Problem, quoted
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

_SAMPLES_COMPARED = 20
_FEWEST_REPEATS = 20
# Each column may have been rounded on its own, so a difference need not be exact.
_SHARE_OF_TOTAL = 0.01
_SHARE_OF_PART = 0.2


def doubtful_strategies(psa: Psa) -> list[Problem]:
    """Warnings only, since a true strategy can look like this too."""
    doubts = (*_indices(psa), *_differences(psa), *_stuck(psa))
    return [Problem.at("", text, "doubtful_file") for text in doubts]


def _stuck(psa: Psa) -> Iterator[str]:
    moves = (np.diff(np.hstack([psa.costs, psa.effects]), axis=0) != 0).any(axis=1)
    starts = np.flatnonzero(np.r_[True, moves, True])
    lengths = np.diff(starts)
    if lengths.max() >= max(_FEWEST_REPEATS, len(psa.costs) / 50):
        yield (
            f"{lengths.max():,} samples in a row, from sample "
            f"{psa.numbers[starts[lengths.argmax()]]:,}, have the same results, which understates "
            "the uncertainty. Check that the model was set to sample, and recalculated each time."
        )


def _indices(psa: Psa) -> Iterator[str]:
    if np.array_equal(psa.costs, psa.effects):
        return  # The fault is then in the choice of files, not in a column.
    for name, costs, effects in zip(psa.strategies, psa.costs.T, psa.effects.T, strict=True):
        if costs.any() and np.array_equal(costs, effects):
            sign = "the same numbers"
        elif len(costs) > 1 and all(
            (values[1:] > values[:-1]).all() and not (values % 1).any()
            for values in (costs, effects)
        ):
            sign = "rising whole numbers"
        else:
            continue
        yield (
            f"{quoted(name)} is analysed as a strategy, but has {sign} for its costs and its "
            "effects. If it only labels the samples, remove it and upload them again."
        )


def _differences(psa: Psa) -> Iterator[str]:
    found = differences(np.stack([psa.costs.T, psa.effects.T]))
    # Of three that add up, two are differences. The later one is named.
    for part, one, other in {frozenset(each): each for each in found}.values():
        yield (
            f"{quoted(psa.strategies[part])} is analysed as a strategy, but its costs and effects "
            f"are the differences between those of {quoted(psa.strategies[one])} and "
            f"{quoted(psa.strategies[other])}. If one of the three is an incremental column, "
            "remove it and upload the samples again."
        )


def differences(values: Floats) -> Iterator[tuple[int, int, int]]:
    """Each strategy that is the difference of two others, in either direction, and those two.

    The axes of `values` are costs or effects, strategies, and samples.
    """
    values = values[..., np.linspace(0, values.shape[2] - 1, _SAMPLES_COMPARED).astype(int)]
    sizes = np.abs(values).max(axis=2)
    gaps = np.abs(values[:, :, None] - values[:, None])
    allowed = np.minimum(
        _SHARE_OF_TOTAL * np.maximum(sizes[:, :, None], sizes[:, None]),
        _SHARE_OF_PART * np.minimum(sizes[:, :, None], sizes[:, None]),
    )
    for part in np.flatnonzero(sizes.any(axis=0)).tolist():
        misses = np.abs(gaps - np.abs(values[:, part, None, None])).max(axis=3)
        fits = misses <= np.minimum(allowed, _SHARE_OF_PART * sizes[:, part, None, None])
        pairs = np.argwhere(np.triu(fits.all(axis=0), 1)).tolist()
        yield from [(part, one, other) for one, other in pairs if part not in (one, other)][:1]
