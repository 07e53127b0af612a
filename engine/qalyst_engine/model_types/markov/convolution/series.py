"""Sums over all who entered a state earlier. Arrays here have samples, then time, as last axes.

Someone who entered at row s counts at row t for profile[t - s] · decay[s] · … · decay[t - 1].
The profile holds what depends on the time in the state, and the decay, which is at most 1, what
depends on the cycle.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from qalyst_engine.records import Bools, Floats

_DEEPEST_DECAY = 0.01
"""Dividing by the decay magnifies the transform's rounding, so it is done only down to here."""
_ROUNDING = 4e-16
_NOISE = 1e-15
"""The most by which a transform's sum is off, as a share of the product of its two series' norms.

It is the same in every row, so a sum that is small beside those norms loses digits.
"""


class Rounded(NamedTuple):
    values: Floats
    error: Floats
    """The most by which each is off. Its last axis has length 1 if that is so in every row."""


class Profiles:
    """Several profiles on the first axis. Strategies that share a row share their transforms."""

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._spectra: dict[tuple[int, int], tuple[NDArray[np.complex128], Floats]] = {}

    @cached_property
    def highest(self) -> Floats:
        return np.asarray(np.abs(self.values).max(axis=-1, keepdims=True))

    def convolved(self, entries: Floats, rows: int, least_size: int) -> Rounded:
        """The first `rows` of a circular convolution that is at least `least_size` long."""
        size = scipy.fft.next_fast_len(least_size, real=True)
        if (rows, size) not in self._spectra:
            values = self.values[..., :rows]
            self._spectra[rows, size] = scipy.fft.rfft(values, size), _NOISE * _norm(values)
        spectra, noise = self._spectra[rows, size]
        sums = scipy.fft.irfft(spectra * scipy.fft.rfft(entries, size), size, overwrite_x=True)
        return Rounded(sums[..., :rows], noise * _norm(entries))


def present(entries: Floats, profiles: Profiles, decay: Floats | None) -> Rounded:
    """Each profile's sum at every row: (profiles, samples, rows)."""
    samples, rows = entries.shape
    if decay is None:
        return _without_noise(*profiles.convolved(entries, rows, 2 * rows - 1))
    sums = np.zeros((len(profiles.values), samples, rows))

    def add(start: int, stop: int, wanted: Bools) -> Floats:
        """Count the wanted samples' entrants of these rows, in these rows, and give the error."""
        wanted = wanted & entries[:, start:stop].any(axis=1, keepdims=True)
        since = products(decay[:, start : stop - 1])
        halved, error = wanted & (since[:, -1:] < _DEEPEST_DECAY), np.zeros_like(sums[..., :1])
        if (whole := wanted & ~halved).any():
            scaled = np.where(whole, entries[:, start:stop] / since, 0)
            length = stop - start
            own, error = profiles.convolved(scaled, length, 2 * length - 1)
            sums[..., start:stop] += own * since
        if halved.any():
            middle = (start + stop) // 2
            first, second = add(start, middle, halved), add(middle, stop, halved)
            earlier = entries[:, start:middle] * halved
            later = carried_over(earlier, profiles, decay[:, start : stop - 1])
            sums[..., middle:stop] += later.values
            error = error + np.maximum(first, second + later.error)
        return error

    error = add(0, rows, np.ones((samples, 1), dtype=bool))
    return _without_noise(sums, error)


def carried_over(entries: Floats, profiles: Profiles, decay: Floats) -> Rounded:
    """What those who entered in the first rows of a span add to its remaining rows.

    `decay` covers the cycles within the span. Nothing is divided, so any decay is safe.
    """
    first, rows = entries.shape[-1], decay.shape[-1] + 1
    until_middle = np.cumprod(decay[..., first - 1 :: -1], axis=-1)[..., ::-1]
    # The circular convolution wraps round only into the first rows, which are not wanted.
    later, error = profiles.convolved(entries * until_middle, rows, rows)
    return Rounded(later[..., first:] * products(decay[..., first:]), error)


def accumulated(entries: Floats, staying: Floats | None) -> Floats:
    """x[t + 1] = x[t] · staying[t] + entries[t + 1], in steps that double in length."""
    if staying is None:
        return np.cumsum(entries, axis=-1)
    sums, step = entries.copy(), 1
    while step < sums.shape[-1]:
        sums[:, step:] += sums[:, :-step] * staying
        staying, step = staying[:, step:] * staying[:, :-step], 2 * step
    return sums


def products(factors: Floats) -> Floats:
    """The running products along the last axis, starting with 1."""
    return np.asarray(np.cumulative_prod(factors, axis=-1, include_initial=True))


def _norm(series: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...t,...t->...", series, series))[..., None])


def _without_noise(sums: Floats, error: Floats) -> Rounded:
    """Where the sum is 0, a transform leaves rounding in proportion to the largest sum."""
    sizes = np.abs(sums)
    return Rounded(sums * (sizes > _ROUNDING * sizes.max(axis=-1, keepdims=True)), error)
