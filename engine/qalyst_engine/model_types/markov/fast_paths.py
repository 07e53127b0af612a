"""What the kernel and convolution share: they leave the samples that they doubt to stepping."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from qalyst_engine.model_types.markov.layout import Layout
from qalyst_engine.records import Bools, Floats, Ints
from qalyst_engine.simulators.block import Block, BlockResult, Remarks
from qalyst_engine.simulators.cohort.simulator import CohortSimulator


class FastSimulator(ABC):
    def __init__(self, stepping: CohortSimulator, layouts: list[Layout]) -> None:
        self.stepping, self.layouts = stepping, layouts
        self.model, self.plan = stepping.model, stepping.plan

    @abstractmethod
    def attempt(self, block: Block) -> tuple[BlockResult, Bools]:
        """The result, and the samples for which it may be wrong."""

    def run(self, block: Block) -> BlockResult:
        result, doubtful = self.attempt(block)
        doubtful = doubtful & block.counted & ~block.invalid
        if not doubtful.any():
            return result
        places = np.flatnonzero(doubtful)
        few = samples_of(block, places, multiple=2)  # NumPy sums a lone sample in another order.
        stepped = self.stepping.run(few)
        block.invalid[places] = few.invalid[: len(places)]
        block.rescaled[places] = few.rescaled[: len(places)]
        for place, found in few.problems.items():
            sample = int(places[found.sample])
            if place not in block.problems or sample < block.problems[place].sample:
                block.problems[place] = found._replace(sample=sample)
        result.payoffs[..., places] = stepped.payoffs[..., : len(places)]
        if result.by_cycle is not None and stepped.by_cycle is not None:
            result.by_cycle[..., places] = stepped.by_cycle[..., : len(places)]
        if block.problems:
            return result  # The trace of a block with an invalid sample is of no use.
        others, _ = self.attempt(replace(block, counted=block.counted & ~doubtful, problems={}))
        return result._replace(trace=others.trace + stepped.trace)

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        return self.stepping.remarks(notes, samples)


def samples_of(block: Block, places: Ints, multiple: int) -> Block:
    """A block of these samples, with no problems yet, padded to a multiple of a width."""
    padded = np.resize(places, len(places) + -len(places) % multiple)
    if len(places) == len(padded) == block.width:
        return replace(block, problems={})
    return replace(
        block,
        values={name: column[padded] for name, column in block.values.items()},
        counted=block.counted[padded] & (np.arange(len(padded)) < len(places)),
        weights=None if block.weights is None else block.weights[:, padded],
        problems={},
    )
