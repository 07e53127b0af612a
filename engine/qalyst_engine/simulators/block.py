"""What a simulator is given and gives back: a block of samples, and the problems found in it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from qalyst_engine.errors import Code, Problem
from qalyst_engine.formulas.graph import Node, walk
from qalyst_engine.records import Bools, Floats

MOST_HELD_VALUES = 8_000_000
"""Numbers that a simulator holds at once for one block."""
NARROWEST = 8
_MOST_VALUES_SHOWN = 12


def narrowed(width: int, held: int) -> int:
    """A block's width, halved until it has room for `held` numbers a sample."""
    while width > NARROWEST and width * held > MOST_HELD_VALUES:
        width //= 2
    return width


class SampleProblem(NamedTuple):
    sample: int
    """Its position in the block."""
    problem: Problem
    mendable: bool
    """Whether rescaling a row would get past it."""


@dataclass(eq=False)
class Block:
    values: Mapping[str, Floats]
    """Each input that varies, with one entry a sample."""
    counted: Bools
    """Which samples are wanted; the others are padding, or have been dropped."""
    stream: tuple[int, int] | None = None
    """The seed and the first sample's number; None gives every sample the base case's patients."""
    rescales: bool = False
    """Whether invalid rows are clipped and normalised, so that the simulation can go on."""
    problems: dict[str, SampleProblem] = field(default_factory=dict)
    """For each place, the problem in the earliest sample."""
    warnings: dict[Problem, Bools] = field(default_factory=dict)
    """What a base case would warn of, and in which samples."""
    weights: Floats | None = None
    """Each cohort's share of its strategy's people: (cohorts, samples). None stands for 1."""
    paid: Floats | None = None
    """What the strategies' trees pay: (strategies, payoffs, samples)."""
    by_cycle: bool = False
    """Whether payoffs are also wanted cycle by cycle."""

    def __post_init__(self) -> None:
        self.width = len(self.counted)
        self.invalid = np.zeros(self.width, dtype=bool)
        self.rescaled = np.zeros(self.width, dtype=bool)
        positions = np.flatnonzero(self.counted)
        self.count = len(positions)
        unbroken = self.count and positions[-1] - positions[0] < self.count
        self._counted = slice(positions[0], positions[-1] + 1) if unbroken else positions

    def total(self, values: Floats, weights: Floats | None = None) -> Floats:
        """The sum over the counted samples, which are on the last axis."""
        if weights is not None:
            counted = values[..., self._counted], weights[self._counted]
            return np.asarray(np.einsum("...b,b->...", *counted))
        return np.asarray(np.einsum("...b->...", values[..., self._counted]))

    def flag(
        self,
        samples: Bools,
        place: str,
        describe: Callable[[int], str],
        nodes: Iterable[Node] = (),
        mendable: bool = False,
        code: Code = "not_finite",
    ) -> None:
        """Note a problem in these samples. `describe` words it for one; `nodes` are to blame."""
        samples = samples & self.counted
        if not samples.any():
            return
        self.invalid |= samples
        first = int(samples.argmax())
        if place not in self.problems or first < self.problems[place].sample:
            message = describe(first) + self._values_behind(nodes, first)
            self.problems[place] = SampleProblem(first, Problem.at(place, message, code), mendable)

    def warn(self, samples: Bools, warning: Problem) -> None:
        """Note a warning for these samples, in words that hold for each of them."""
        if (samples := samples & self.counted).any():
            self.warnings[warning] = samples | self.warnings.get(warning, False)

    def first_problem(self) -> SampleProblem:
        return min(self.problems.values(), key=lambda found: found.sample)

    def _values_behind(self, nodes: Iterable[Node], sample: int) -> str:
        names = sorted(str(node.leaf) for node in walk(nodes) if node.leaf in self.values)
        shown = [f"{name} = {self.values[name][sample]:.6g}" for name in names[:_MOST_VALUES_SHOWN]]
        return f" Here {', '.join(shown)}{', …' * (len(names) > len(shown))}." if names else ""


class BlockResult(NamedTuple):
    payoffs: Floats
    """Shape (cohorts, payoffs, samples), for one person."""
    trace: Floats
    """Shape (cohorts, states, rows), times the block's weights, summed over counted samples."""
    notes: Floats
    """Sums over the counted samples, which only the simulator's `remarks` reads."""
    by_cycle: Floats | None = None
    """If asked for, shape (cohorts, payoffs, cycles + 1, samples). Amounts at time 0 come first."""


class Remarks(NamedTuple):
    conventions: dict[str, str]
    warnings: list[Problem]
    patient_noise: float | None = None


class Simulator(Protocol):
    @property
    def width(self) -> int:
        """The most samples in a block. No sample's digits may depend on its block's width."""

    def seconds(self, samples: int, base_patients: bool) -> float:
        """A rough processor time for one block of this many samples."""

    def run(self, block: Block) -> BlockResult: ...

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        """What users should know of a run that kept `samples`; None for the base case."""
