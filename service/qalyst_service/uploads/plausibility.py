"""Uploaded strategies that look like a spreadsheet's other columns."""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.errors import Problem, quoted
from qalyst_engine.psa import Psa

_SAMPLES_COMPARED = 20
# Each column may have been rounded on its own, so a difference need not be exact.
_SHARE_OF_TOTAL = 0.01
_SHARE_OF_PART = 0.2


def doubtful_strategies(psa: Psa) -> list[Problem]:
    """Warnings only, since a true strategy can look like this too."""
    return [Problem.at("", text, "doubtful_file") for text in (*_indices(psa), *_differences(psa))]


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
    rows = np.linspace(0, len(psa.numbers) - 1, _SAMPLES_COMPARED).astype(int)
    values = np.stack([psa.costs[rows].T, psa.effects[rows].T])
    sizes = np.abs(values).max(axis=2)
    for part, name in enumerate(psa.strategies):
        if not sizes[:, part].any():
            continue
        # Axes: costs or effects, the total, and the part that is listed before this one.
        rests = values[:, :, None] - values[:, None, :part] - values[:, part, None, None]
        allowed = np.minimum(
            _SHARE_OF_TOTAL * sizes[:, :, None],
            _SHARE_OF_PART * np.minimum(sizes[:, None, :part], sizes[:, part, None, None]),
        )
        for total, other in np.argwhere((np.abs(rests).max(axis=3) <= allowed).all(axis=0)):
            if total not in (part, other):
                yield (
                    f"{quoted(name)} is analysed as a strategy, but its costs and effects are "
                    f"those of {quoted(psa.strategies[total])} less those of "
                    f"{quoted(psa.strategies[other])}. If one of the three is an incremental "
                    "column, remove it and upload the samples again."
                )
                break
