"""Signs that a table's rows are of several analyses: a gap, or a column that sorts them."""

import numpy as np
import pandas as pd

from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.cells import Cells
from qalyst_service.uploads.proposal.words import bare

FEWEST_IN_BLOCK = 5
_MOST_BLOCKS = 30
_GROUPS = ("scenario", "subgroup", "group", "population", "perspective", "analysis", "cohort")
_DIFFERENT = 5
"""Standard errors between two blocks' means."""


def marked_blocks(cells: Cells, column: int, positions: Ints, values: Floats) -> Ints | None:
    """Each row's analysis, counted from 0, if a column marks several among one strategy's rows."""
    numbers = cells.numbers_or_nan(column)[positions]
    with np.errstate(invalid="ignore"):
        steps = np.diff(numbers, prepend=np.inf)
    starts = steps != 1
    if 1 < starts.sum() <= len(steps) / FEWEST_IN_BLOCK and (steps[starts] < 0).all():
        blocks = np.cumsum(starts) - 1  # The rows are counted, and the count starts again.
        return blocks if differ(values, blocks) else None
    if len(np.unique(numbers[:1_000])) > _MOST_BLOCKS:
        return None
    labels = pd.Series(cells.labels(column))
    blank = (labels == "").to_numpy()
    if blank.mean() > 0.75:  # As merged cells have it, a label heads the rows below it.
        labels = labels.mask(blank).ffill()
    blocks, names = pd.factorize(labels.iloc[positions], use_na_sentinel=False)
    if not 1 < len(names) <= min(_MOST_BLOCKS, len(blocks) / FEWEST_IN_BLOCK):
        return None
    if bare(cells.headings[column]) in _GROUPS:
        return blocks
    in_turn = (blocks == np.arange(len(blocks)) % len(names)).all()
    if not (in_turn or (np.diff(blocks) >= 0).all()) or np.bincount(blocks).min() < FEWEST_IN_BLOCK:
        return None
    # Chains and batches of one PSA are numbered 1, 2 and so on, or by seed, and are alike.
    is_batch = (numbers == blocks + 1).all() or "seed" in bare(cells.headings[column])
    needs_evidence = in_turn or is_batch or blank[positions].any()
    return None if needs_evidence and not differ(values, blocks) else blocks


def differ(values: Floats, blocks: Ints) -> bool:
    """Whether some block's means are too far from the largest block's for one PSA."""
    # Two analyses may differ only in their increments.
    values = np.hstack([values, *(values[:, n:] - values[:, :-n] for n in (1, 2))])
    largest = values[blocks == np.bincount(blocks).argmax()]
    with np.errstate(over="ignore", invalid="ignore"):
        spread, centre = largest.var(axis=0), largest.mean(axis=0)
        for block in range(min(blocks.max() + 1, _MOST_BLOCKS)):
            own = values[blocks == block]
            error = np.sqrt(spread / len(largest) + np.maximum(spread, own.var(axis=0)) / len(own))
            allowed = _DIFFERENT * error + 1e-9 * np.abs(centre)
            if (np.abs(own.mean(axis=0) - centre) > allowed).any():
                return True
    return False
