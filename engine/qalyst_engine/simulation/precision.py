"""`psa.precision`: a PSA that runs in rounds, until the decision is precise enough.

The rounds are whole chunks of a size that the model fixes, and each round's length follows from
the samples before it. So the stopping point depends only on the model and the seed.
"""

import math

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import Problem
from qalyst_engine.psa_records import About, Precision
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.time_limits import require_psa_time
from qalyst_engine.simulators.sampling import SCRAMBLES

_FEWEST_SAMPLES = 1_000
"""With fewer, the standard error is itself too unsure to stop on."""
_MOST_CHUNKS = 1_024
_MOST_GROWTH = 4


class Rounds:
    """A model's stopping rule. With no `psa.precision` there is one round, of all samples."""

    def __init__(self, model: CompiledModel) -> None:
        require_psa_time(model)  # Every PSA, in this process or as a job, begins with its rounds.
        self._model, self.target = model, model.psa.precision
        estimate = estimate_work(model)
        self.chunk_samples, self.first = estimate.chunk_samples, model.samples
        self.moments_size = 0
        if self.target is not None:
            wanted = max(_FEWEST_SAMPLES, model.samples / _MOST_CHUNKS)
            blocks = math.ceil(wanted / estimate.block_samples)
            self.chunk_samples = min(blocks * estimate.block_samples, estimate.chunk_samples)
            # Supplied draws may be sorted, or come chain after chain, so all of them are run.
            if model.uncertainty.rows is None:
                self.first = self._in_whole_chunks(_FEWEST_SAMPLES)
            self.moments_size = (SCRAMBLES + len(model.strategies)) * (1 + len(model.strategies))

    def moments(self, numbers: Ints, costs: Floats, effects: Floats) -> Floats:
        """Sums over a chunk's samples, which add up from chunk to chunk.

        They are of 1 and of each INB over the first strategy: by scramble, then times each INB.
        """
        if self.target is None:
            return np.empty(0)
        worth = self._model.wtp * (-1 if self._model.effect_direction == "lower" else 1)
        inb = worth * (effects - effects[:, :1]) - (costs - costs[:, :1])
        terms = np.column_stack([np.ones(len(numbers)), inb])
        by_scramble = [np.bincount((numbers - 1) % SCRAMBLES, term, SCRAMBLES) for term in terms.T]
        return np.vstack([np.transpose(by_scramble), np.einsum("ni,nj->ij", inb, terms)]).ravel()

    def after(self, samples: int, moments: Floats) -> int:
        """How many samples the next round ends at; the same number, if the run is to stop."""
        if self.target is None:
            return samples
        error = self._standard_error(moments)
        if error < self.target:
            return samples
        # Sobol sampling's error falls at most as 1 / n, and random sampling's as its square root.
        growth = min(error / self.target, _MOST_GROWTH) ** (1 if self._is_sobol else 2)
        return self._in_whole_chunks(max(samples * min(growth, _MOST_GROWTH), samples + 1))

    def concluded(self, about: About, moments: Floats) -> About:
        """`about`, saying whether the precision was reached."""
        if self.target is None:
            return about
        error = self._standard_error(moments)
        known = math.isfinite(error)
        precision = Precision(
            target=self.target, se=error if known else None, reached=error < self.target
        )
        warnings = list(about.warnings)
        if not precision.reached:
            left = f": the standard error is still {error:,.3g}" if known else ""
            used_up = self._model.samples == self._model.uncertainty.rows
            way_out = "Supply more draws" if used_up else "Raise psa.samples"
            message = (
                f"The precision of {self.target:,g} was not reached within "
                f"{self._model.samples:,} samples{left}. {way_out}."
            )
            warnings.append(Problem.at("/psa/precision", message, "imprecise"))
        return about.model_copy(update={"precision": precision, "warnings": warnings})

    @property
    def _is_sobol(self) -> bool:
        return self._model.psa.sampler == "sobol"

    def _in_whole_chunks(self, samples: float) -> int:
        return min(
            math.ceil(samples / self.chunk_samples) * self.chunk_samples, self._model.samples
        )

    def _standard_error(self, moments: Floats) -> float:
        """The largest, of the best strategy's INB against each other one."""
        by_scramble, products = np.split(
            moments.reshape(-1, 1 + len(self._model.strategies)), [SCRAMBLES]
        )
        counts, sums = by_scramble[:, 0], by_scramble[:, 1:]
        kept = counts.sum()
        replicates = np.count_nonzero(counts) if self._is_sobol else kept
        if replicates < 2:
            return math.inf
        means = sums.sum(axis=0) / kept
        if self._is_sobol:
            residuals = sums - np.outer(counts, means)
            squares = np.einsum("ri,rj->ij", residuals, residuals)
        else:
            squares = products[:, 1:] - kept * np.outer(means, means)
        best = means.argmax()
        largest = (squares[best, best] + squares.diagonal() - 2 * squares[best]).max()
        return math.sqrt(max(largest, 0) * replicates / (replicates - 1)) / float(kept)
