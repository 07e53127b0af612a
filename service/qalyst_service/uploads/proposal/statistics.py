"""Finding unlabelled rows of means, SDs and percentiles at the top or the bottom of a table.

Each way of cutting a few rows from the two ends is tried. A row that is cut off counts as evidence
if, in every column, it equals one statistic of the rows that remain, to the digits shown. Numbers
with few digits, or columns that move together, count for less.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from qalyst_engine.records import Floats

MOST_AT_AN_END = 10
_FEWEST_SAMPLES = 4
_MOST_COLUMNS = 12
_SURE = 1e-7
_LIKELY = 1e-3
_SHARES = np.array([50, 0, 100, 1, 2.5, 5, 10, 25, 75, 90, 95, 97.5, 99]) / 100
_Z = 1.959964
_NAMES = [
    *("mean", "median", "minimum", "maximum"),
    *[f"{100 * share:g}% point" for share in _SHARES[3:]] * 2,
    *("SD", "SD", "standard error", "variance", "variance", "sum"),
    *["95% limit"] * 8,
]


class SummaryRows(NamedTuple):
    rows: tuple[int, ...] = ()
    statistics: tuple[str, ...] = ()
    sure: bool = False
    """If not, they have too few digits to rule out chance."""


def summary_rows(values: Floats) -> SummaryRows:
    """The rows at the ends of a table, with shape (rows, columns), that summarise the others."""
    count = len(values)
    values = values[:, np.ptp(values, axis=0) > 0][:, :_MOST_COLUMNS] if count else values
    if count <= _FEWEST_SAMPLES or not values.size or np.abs(values).max() > 1e100:
        return SummaryRows()
    usual = np.median(_last_digit(values[:1_000]), axis=0)
    best, least = SummaryRows(), _LIKELY
    for top, bottom in product(range(MOST_AT_AN_END + 1), repeat=2):
        if not 0 < top + bottom <= min(count - _FEWEST_SAMPLES, count // 2):
            continue
        cut = np.r_[:top, count - bottom : count]
        ends, samples = values[cut], values[top : count - bottom]
        slack = (usual + np.where(ends == 0, usual, _last_digit(ends))) / 2 + 1e-9 * np.abs(ends)
        matches = np.ones((len(cut), len(_NAMES)), dtype=bool)
        for own, within, column in zip(ends.T, slack.T, samples.T, strict=True):
            if matches.any():
                matches &= np.abs(own[:, None] - _statistics(column)) <= within[:, None]
        found = np.flatnonzero(matches.any(axis=1))
        # A row that equals no statistic is cut off only if the others make up for it.
        chance = _LIKELY ** -float(len(cut) - len(found))
        for row in found:
            is_mean = matches[row, 0]
            # The centre of a regular design is both its mean and its median, and a true sample.
            if not (is_mean and np.allclose(samples.mean(0), np.median(samples, 0), 1e-9, 0)):
                chance *= _chance(samples, ends[row], slack[row], 1 if is_mean else len(_NAMES))
        if chance < least:
            names = dict.fromkeys(_NAMES[matches[row].argmax()] for row in found)
            best, least = SummaryRows(tuple(cut), tuple(names), chance < _SURE), chance
    return best


def _statistics(values: Floats) -> Floats:
    count, mean, variance = len(values), values.mean(), values.var(ddof=1)
    sd, se, whole = np.sqrt(variance), np.sqrt(variance / count), variance * (count - 1) / count
    # Excel's PERCENTILE.INC, which is also R's and NumPy's default, and its PERCENTILE.EXC.
    places = np.r_[_SHARES * (count - 1), _SHARES[3:] * (count + 1) - 1]
    ranked = np.interp(places, np.arange(count), np.sort(values))
    limits = [mean + z * spread for spread in (sd, se) for z in (-_Z, _Z, -1.96, 1.96)]
    return np.hstack([mean, ranked, sd, np.sqrt(whole), se, variance, whole, mean * count, limits])


def _chance(samples: Floats, row: Floats, slack: Floats, tries: int) -> float:
    """About how likely a normal sample is to fall within `slack` of one of some such rows."""
    near, spread = np.abs(samples - row) <= slack, samples.std(axis=0)
    # A value that the samples often take, such as 0, shows nothing however many digits it has.
    often = near.sum(axis=0) > np.maximum(1, 5 * len(samples) * slack / (spread + slack))
    scaled = samples[:2_000] / np.maximum(slack, spread / 1e6) * (~often & (row != 0))
    chance = tries / np.sqrt(np.linalg.det(np.eye(len(row)) + np.cov(scaled.T) * np.pi / 2))
    return 2.0 if near.all(axis=1).any() else min(float(chance), 2.0)


def _last_digit(values: Floats) -> Floats:
    """The size of each number's last digit that is not 0, such as 0.01 for 4.25."""
    size = np.maximum(np.abs(values), 1e-100)
    units = 10.0 ** (np.floor(np.log10(size))[..., None] - np.arange(12))
    multiples = size[..., None] / units
    whole = np.abs(multiples - np.round(multiples)) <= 1e-14 * multiples
    whole[..., -1] = True
    last = np.take_along_axis(units, whole.argmax(axis=-1)[..., None], axis=-1)
    return np.asarray(last[..., 0], dtype=np.float64)
