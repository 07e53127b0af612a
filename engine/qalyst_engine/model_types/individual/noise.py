"""How much of the difference between two strategies is the chance of who was simulated."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qalyst_engine.distributions.scalars import Z_95
from qalyst_engine.errors import Problem, quoted
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.block import Block

_DISTORTING_NOISE = 0.1
"""Noise at this share of the variance inflates EVPI by 5% or more."""
_AIMED_NOISE = 0.05
_CONTENDING_SHARE = 0.02
_ROUNDING = 1e-11


class NoiseSums:
    """Gathers a block's net benefits, a batch of patients at a time."""

    def __init__(self, strategies: int, block: Block) -> None:
        self.block, self.patients, self.pairs = block, 0, 0
        self.benefits = np.zeros((strategies, block.width))
        self.products = np.zeros((strategies, strategies, block.width))

    def add(self, benefits: Floats) -> None:
        """Takes each patient's net benefit: (strategies, samples, patients)."""
        # Only differences matter, unless there is one strategy, and they round less.
        benefits = benefits - benefits[0] * (len(benefits) > 1)
        # Neighbours start in the same state, whose share is not left to chance.
        steps = np.diff(benefits)
        self.benefits += benefits.sum(axis=-1)
        self.products += np.einsum("sbn,tbn->stb", steps, steps)
        self.patients += benefits.shape[-1]
        self.pairs += benefits.shape[-1] - 1

    def close_calls(self) -> Bools:
        """The samples in which other patients might have made another strategy the best."""
        means, samples = self.benefits / self.patients, np.arange(self.block.width)
        best, own = means.argmax(axis=0), np.einsum("ssb->sb", self.products)
        size = own + own[best, samples]
        squares = size - 2 * self.products[:, best, samples]
        variance = squares * (squares > _ROUNDING * size) / (2 * self.pairs * self.patients)
        return np.asarray((means.max(axis=0) - means < Z_95 * variance**0.5).any(axis=0))

    def notes(self) -> Floats:
        """What `Noise.of` reads, summed over the counted samples."""
        means = self.benefits / self.patients
        noise = self.products / (2 * self.pairs * self.patients)
        wins = (means == means.max(axis=0)).astype(np.float64)
        parts = noise, means[:, None] * means, means[None], wins[None]
        return self.block.total(np.concatenate(parts)).ravel()


@dataclass(frozen=True)
class Noise:
    """Means over the samples. Only comparisons that can decide are judged, in any order."""

    strategies: Sequence[str]
    samples: int
    covariance: Floats
    """Of the strategies' mean net benefits within one sample."""
    products: Floats
    means: Floats
    wins: Floats

    @classmethod
    def of(cls, strategies: Sequence[str], notes: Floats, samples: int) -> "Noise":
        size = len(strategies)
        rows = notes.reshape(-1, size) / samples
        return cls(strategies, samples, rows[:size], rows[size : 2 * size], rows[-2], rows[-1])

    def _between(self, moments: Floats, a: int, b: int) -> float:
        """A second moment of the difference, or of the net benefit if `a` is `b`."""
        if a == b:
            return float(moments[a, a])
        size = moments[a, a] + moments[b, b]
        moment = size - 2 * moments[a, b]
        return float(moment) if moment > _ROUNDING * size else 0.0

    def _ranked(self) -> list[int]:
        return sorted(range(len(self.means)), key=lambda s: (-self.means[s], self.strategies[s]))

    def close_calls(self, patients: int) -> list[Problem]:
        """For the base case: each strategy that other patients might have made the best."""
        best, *others = self._ranked()
        warnings = []
        for other in others:
            gap = self.means[best] - self.means[other]
            if gap < (margin := Z_95 * self._between(self.covariance, best, other) ** 0.5):
                message = (
                    f"In the base case, {quoted(self.strategies[best])} is ahead of "
                    f"{quoted(self.strategies[other])} by a net benefit of {_rough(gap)}, give or "
                    f"take {_rough(margin)} by chance among {patients:,} patients. Read the PSA "
                    "for the decision, or raise 'patients' above that."
                )
                warnings.append(Problem.at("/patients", message, "patient_noise"))
        return warnings

    def worst_share(self) -> tuple[float, list[str]]:
        """The highest share of a deciding pair's variance that is noise, and that pair."""
        ranked = self._ranked()
        second = next((each for each in ranked if self.means[each] < self.means[ranked[0]]), None)
        least = self.means[ranked[0] if second is None else second]
        contenders = [
            each
            for each in ranked
            if self.means[each] >= least or self.wins[each] >= _CONTENDING_SHARE
        ]
        pairs = list(combinations(contenders, 2)) or [(0, 0)]
        worst = max(pairs, key=lambda pair: round(self._share(*pair), 9))
        return self._share(*worst), [self.strategies[each] for each in dict.fromkeys(worst)]

    def _share(self, a: int, b: int) -> float:
        noise, square = (self._between(each, a, b) for each in (self.covariance, self.products))
        if noise <= 1e-12 * square:
            return 0.0
        mean = self.means[a] - self.means[b] * (a != b)
        spread = (square - mean**2) * self.samples / (self.samples - 1)
        return float(noise / max(spread, noise))


def noise_warnings(share: float, pair: Sequence[str], patients: int) -> list[Problem]:
    if share < _DISTORTING_NOISE:
        return []
    advice = "Raise 'patients' tenfold or more"
    if share < 1 - _DISTORTING_NOISE:
        needed = patients * share / (1 - share) * (1 - _AIMED_NOISE) / _AIMED_NOISE
        advice = f"About {_rough(needed)} patients would bring it to {_AIMED_NOISE:.0%}"
    message = (
        f"Chance differences between simulated patients make up {share:.0%} of the variance in "
        f"{compared(pair)}, which flattens acceptability curves and inflates EVPI. {advice}."
    )
    return [Problem.at("/patients", message, "patient_noise")]


def compared(pair: Sequence[str]) -> str:
    if len(pair) == 1:
        return "net benefit"
    return f"incremental net benefit between {' and '.join(map(quoted, pair))}"


def _rough(value: float) -> str:
    """To two figures, without an exponent."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:g}"
