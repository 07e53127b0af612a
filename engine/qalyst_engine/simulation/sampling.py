"""Parameter draws that depend on the seed and the sample's number, and on nothing else."""

import hashlib
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.stats import qmc

from qalyst_engine.model.compiled import Model
from qalyst_engine.model.distributions import Scalar
from qalyst_engine.model.sources import Source
from qalyst_engine.records import Floats, Ints

STREAM_SAMPLES = 4096
"""Each parameter has a random stream for every block of this many samples."""
SCRAMBLES = 16
_SOBOL_BITS = 30


def generator(seed: int, name: str, *counters: int) -> np.random.Generator:
    """The random stream that belongs to a seed, a name and a position."""
    key = hashlib.blake2b(f"{seed}/{counters}/{name}".encode(), digest_size=16).digest()
    return np.random.Generator(np.random.PCG64(np.frombuffer(key, "<u4")))


def components(sources: Iterable[Source]) -> dict[str, Scalar]:
    """Every independent scalar that has to be drawn, in name order."""
    return dict(sorted(item for source in sources for item in source.components.items()))


def combine(
    sources: Iterable[Source], draws: Mapping[str, Floats], rows: Ints
) -> dict[str, Floats]:
    """Columns in name order, from each component's draws and the rows of any supplied draws."""
    return dict(sorted(item for source in sources for item in source.combine(draws, rows).items()))


def draw(model: Model, start: int, stop: int, *, seed: int | None = None) -> dict[str, Floats]:
    """The columns of samples `start` to `stop - 1`, counted from 0."""
    sampler = _sobol if model.spec.psa.sampler == "sobol" else _random
    sources = model.uncertainty.sources
    draws = sampler(components(sources), model.seed if seed is None else seed, start, stop)
    return combine(sources, draws, np.arange(start, stop))


def _random(scalars: Mapping[str, Scalar], seed: int, start: int, stop: int) -> dict[str, Floats]:
    first = start - start % STREAM_SAMPLES
    draws = {}
    for name, scalar in scalars.items():
        blocks = [
            scalar.draw(generator(seed, name, at // STREAM_SAMPLES), min(STREAM_SAMPLES, stop - at))
            for at in range(first, stop, STREAM_SAMPLES)
        ]
        draws[name] = np.concatenate(blocks)[start - first :]
    return draws


def _sobol(scalars: Mapping[str, Scalar], seed: int, start: int, stop: int) -> dict[str, Floats]:
    if not scalars:
        return {}
    shares = np.empty((len(scalars), stop - start))
    for first in range(start, min(stop, start + SCRAMBLES)):
        skipped, scramble = divmod(first, SCRAMBLES)
        sequence = qmc.Sobol(len(scalars), bits=_SOBOL_BITS, rng=generator(seed, "", scramble))
        own = shares[:, first - start :: SCRAMBLES]
        # SciPy warns about a first request that is not a power of 2, so the first is for one point.
        if skipped:
            sequence.fast_forward(skipped)
        own[:, :1] = sequence.random(1).T
        own[:, 1:] = sequence.random(own.shape[1] - 1).T
    shares += 2.0 ** -(_SOBOL_BITS + 1)  # The middle of each cell, so that no share is 0.
    return {
        name: each.quantile(row) for (name, each), row in zip(scalars.items(), shares, strict=True)
    }
