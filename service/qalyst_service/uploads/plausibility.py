"""Uploaded strategies that look like a spreadsheet's other columns, and samples unlike a PSA's."""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.errors import Problem, quoted
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

_SAMPLES_COMPARED = 20
_FEWEST_REPEATS = 20
_BATCHES = 10
_STEP = 12
"""Standard errors. Samples that are merely sorted come to about 7."""
# Each column may have been rounded on its own, so a difference need not be exact.
_SHARE_OF_TOTAL = 0.01
_SHARE_OF_PART = 0.2


def doubtful_strategies(psa: Psa) -> list[Problem]:
    """Warnings only, since a true strategy can look like this too."""
    doubts = (*_indices(psa), *_differences(psa), *_zeros(psa), *_stuck(psa), *_step(psa))
    return [Problem.at("", text, "doubtful_file") for text in doubts]


def _zeros(psa: Psa) -> Iterator[str]:
    empty = (psa.costs == 0) & (psa.effects == 0)
    partly = empty & ~empty.all(axis=1, keepdims=True)
    for index, name in enumerate(psa.strategies):
        usual = psa.effects[~empty[:, index], index]
        if not usual.size and index and len(psa.strategies) > 2:
            yield (
                f"{quoted(name)} is analysed as a strategy, but its costs and effects are all 0. "
                "Unless it is the comparator of increments, leave it out."
            )
        elif partly[:, index].any() and usual.size and abs(usual.mean()) > 3 * usual.std():
            rows = psa.numbers[partly[:, index]]
            yield (
                f"{quoted(name)} has 0 for its cost and its effect in {len(rows):,} of the "
                f"samples, first in sample {rows[0]:,}, and they count in its means. If those runs "
                "failed, remove them."
            )


def _step(psa: Psa) -> Iterator[str]:
    """The increments jump, as where an earlier run's rows are left below a shorter one's."""
    increments = [each[:, 1:] - each[:, :1] for each in (psa.costs, psa.effects)]
    for values in np.hstack(increments).T:
        split = int(np.abs(np.cumsum(values - values.mean())).argmax()) + 1
        parts = np.split(values, [split])
        if min(map(len, parts)) >= 5 * _BATCHES:
            # Means of batches, since the draws of a chain are not independent.
            first, last = ([x.mean() for x in np.array_split(part, _BATCHES)] for part in parts)
            error = np.sqrt((np.var(first, ddof=1) + np.var(last, ddof=1)) / _BATCHES)
            if abs(np.mean(first) - np.mean(last)) > _STEP * error + 1e-9 * np.abs(values).max():
                yield (
                    f"The increments jump at about sample {psa.numbers[split]:,}, so these may be "
                    "two different runs. If so, keep one: give its 'rows' in a mapping."
                )
                return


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
