"""Exact sample quantiles (R's and NumPy's default, type 7), without sorting the samples."""

import math

import numpy as np

from qalyst_engine.records import Floats, Ints

TAIL = 0.025
_SCOUTS = 4096
_DIRECT_CELLS = 20_000


def central_interval(values: Floats) -> tuple[float, float]:
    """The 2.5% and 97.5% quantiles. Only the tails are ranked, cut where a few values suggest."""
    rank, fraction = _position(len(values))
    scouts = np.sort(values[:: (len(values) // _SCOUTS) | 1])
    depth = int(1.5 * TAIL * len(scouts))
    tails = values.compress((values <= scouts[depth]) | (values >= scouts[-1 - depth]))
    low, high = tails.compress(tails <= scouts[depth]), tails.compress(tails >= scouts[-1 - depth])
    if min(len(low), len(high)) < rank + 2:
        low = high = values
    lower, upper = _interpolate(low, rank, fraction), 0.0 - _interpolate(-high, rank, fraction)
    return float(lower), float(upper)


def central_band(costs: Floats, effects: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The `central_interval` of wtp * effects - costs at each threshold of an ascending grid."""
    spread = _spread(costs, effects, grid)
    lower = _lower_quantiles(costs, effects, grid, spread)
    return lower, 0.0 - _lower_quantiles(-costs, -effects, grid, spread)


def _lower_quantiles(costs: Floats, effects: Floats, grid: Floats, spread: Floats) -> Floats:
    """Halve the grid again and again, keeping in each half the samples that can hold the quantile.

    A sample is a line in the threshold, so its values at a half's two ends decide that.
    """
    rank, fraction = _position(len(costs))
    quantiles = np.empty(len(grid))
    # The lines swap sides where they are closest together, so no piece spans that point.
    waist = int(spread.argmin())
    pieces = [
        (costs, effects, rank, start, stop)
        for start, stop in ((0, waist), (waist, waist + 1), (waist + 1, len(grid)))
        if start < stop
    ]
    while pieces:
        costs, effects, rank, start, stop = pieces.pop()
        if stop - start <= 2 or len(costs) * (stop - start) <= _DIRECT_CELLS:
            benefits = grid[start:stop, None] * effects - costs
            quantiles[start:stop] = _interpolate(benefits, rank, fraction)
            continue
        ends = [start, stop - 1]
        low = _may_be_lowest(costs, effects, rank + 2, grid[ends], spread[ends])
        costs, effects = costs[low], effects[low]
        high = _may_be_lowest(-costs, -effects, len(low) - rank, grid[ends], spread[ends])
        costs, effects, rank = costs[high], effects[high], rank - (len(low) - len(high))
        middle = (start + stop) // 2
        pieces += [(costs, effects, rank, start, middle), (costs, effects, rank, middle, stop)]
    return quantiles


def _position(samples: int) -> tuple[int, float]:
    position = (samples - 1) * TAIL
    return math.floor(position), position % 1


def _interpolate(values: Floats, rank: int, fraction: float) -> Floats:
    """The point `fraction` of the way from the value of this rank to the next, on the last axis."""
    following = min(rank + 1, values.shape[-1] - 1)
    ranked = np.partition(values, following)
    below: Floats = ranked[..., : rank + 1].max(axis=-1)
    return below + fraction * (ranked[..., following] - below)


def _spread(costs: Floats, effects: Floats, grid: Floats) -> Floats:
    """The standard deviation of net benefit at each threshold, kept above zero."""
    costs, effects = costs - costs.mean(), effects - effects.mean()
    in_effects, in_costs = grid**2 * np.mean(effects**2), np.mean(costs**2)
    variance = in_effects + in_costs - 2 * grid * np.mean(costs * effects)
    spread: Floats = np.sqrt(np.maximum(variance, 1e-16 * (in_effects + in_costs)))
    return np.maximum(spread, 1e-150)


def _may_be_lowest(
    costs: Floats, effects: Floats, count: int, ends: Floats, spreads: Floats
) -> Ints:
    """The indices of enough lines to give the `count` lowest values all the way between two ends.

    A line that is no lower than `count` others at both ends is no lower in between. The ends
    are standardised first, so that one cut serves for both and leaves few lines.
    """
    if count >= len(costs):
        return np.arange(len(costs))
    stride = (len(costs) // (4 * _SCOUTS)) | 1
    left, right = (wtp * effects - costs for wtp in ends)
    for benefits, spread in zip((left, right), spreads, strict=True):
        scout_rank = (count - 1) // stride
        benefits -= np.partition(benefits[::stride], scout_rank)[scout_rank]
        benefits *= 1 / spread
    highest = np.maximum(left, right)
    cut = np.partition(highest, count - 1)[count - 1]
    keep = np.minimum(left, right, out=left) < cut
    keep[np.flatnonzero(highest <= cut)[:count]] = True
    return np.flatnonzero(keep)
