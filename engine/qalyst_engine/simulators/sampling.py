"""Parameter draws that depend on the seed and the sample's number, and on nothing else."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.distributions.scalars import Scalar
from qalyst_engine.distributions.sources import Copula, Gaussian, Source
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


def draw(
    model: CompiledModel, start: int, stop: int, *, seed: int | None = None
) -> dict[str, Floats]:
    """The columns of samples `start` to `stop - 1`, counted from 0."""
    sampler = _sobol if model.psa.sampler == "sobol" else _random
    sources = model.uncertainty.sources
    draws = sampler(components(sources), model.seed if seed is None else seed, start, stop)
    return combine(sources, draws, np.arange(start, stop))


def seconds_to_draw(model: CompiledModel) -> float:
    """Roughly, for one sample."""
    sources, sobol = model.uncertainty.sources, model.psa.sampler == "sobol"
    inverted = sum(sobol or bool(each.bounds) for each in components(sources).values())
    inverted += sum(len(each.columns) for each in sources if isinstance(each, Copula))
    products = sum(len(each.columns) ** 2 for each in sources if isinstance(each, Gaussian))
    return prices.seconds(draws=len(model.columns), quantiles=inverted, products=products)


def sobol_points(dimensions: int, scramble: np.random.Generator, start: int, count: int) -> Floats:
    """Part of one scrambled sequence: (dimensions, count)."""
    if not dimensions:
        return np.empty((0, count))
    sequence = scipy.stats.qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=scramble)
    if start:
        sequence.fast_forward(start)
    # SciPy warns about a first request that is not a power of 2, so the first is for one point.
    points = np.concatenate([sequence.random(1), sequence.random(count - 1)])
    return np.asarray(points.T + 2.0 ** -(_SOBOL_BITS + 1))  # Mid-cell, so that none is 0.


def streamed(
    sampler: Callable[[np.random.Generator, int], NDArray[Any]], seed: int, name: str, part: range
) -> NDArray[Any]:
    """Part of an endless sequence of draws, which is the same however it is cut."""
    first = part.start - part.start % STREAM_SAMPLES
    blocks = [
        sampler(generator(seed, name, at // STREAM_SAMPLES), min(STREAM_SAMPLES, part.stop - at))
        for at in range(first, part.stop, STREAM_SAMPLES)
    ]
    return np.concatenate(blocks)[part.start - first :]


def _random(scalars: Mapping[str, Scalar], seed: int, start: int, stop: int) -> dict[str, Floats]:
    part = range(start, stop)
    return {name: streamed(scalar.draw, seed, name, part) for name, scalar in scalars.items()}


def _sobol(scalars: Mapping[str, Scalar], seed: int, start: int, stop: int) -> dict[str, Floats]:
    shares = np.empty((len(scalars), stop - start))
    for first in range(start, min(stop, start + SCRAMBLES)):
        skipped, scramble = divmod(first, SCRAMBLES)
        own = shares[:, first - start :: SCRAMBLES]
        own[:] = sobol_points(len(scalars), generator(seed, "", scramble), skipped, own.shape[1])
    return {
        name: each.quantile(row) for (name, each), row in zip(scalars.items(), shares, strict=True)
    }
