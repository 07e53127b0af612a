"""How much time and room a model's runs will take."""

from typing import NamedTuple

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulators.sampling import seconds_to_draw

_CHUNK_BYTES = 8_000_000
_TOTALS_BYTES_A_SECOND = 2_000_000
"""Each chunk stores a whole trace. Where that is large, chunks are made longer, and so fewer."""
_BYTES_A_NUMBER = 8


class WorkEstimate(NamedTuple):
    """Estimates, for limits and for cutting a job into chunks."""

    seconds_per_sample: float
    seconds_per_point: float
    """For a deterministic run."""
    bytes_per_sample: int
    bytes_per_chunk: int
    block_samples: int
    """Whole blocks are always computed, so a chunk should be a multiple of this."""
    chunk_samples: int


def estimate_work(model: CompiledModel) -> WorkEstimate:
    population = population_of(model)
    width, results = population.width, 1 + 2 * len(model.strategies)
    seconds = population.seconds(width, False) / width + seconds_to_draw(model)
    size = _BYTES_A_NUMBER * (results * (1 + len(model.subgroups)) + len(model.columns))
    totals = _BYTES_A_NUMBER * population.totals_size
    longest = max(prices.STEP_SECONDS, totals / _TOTALS_BYTES_A_SECOND)
    blocks = max(1, int(min(longest / seconds, _CHUNK_BYTES / size)) // width)
    per_point = population.seconds(width, True) / width
    return WorkEstimate(seconds, per_point, size, totals, width, blocks * width)
