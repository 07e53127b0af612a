"""A batch of simulated patients: their random numbers, characteristics and formulas' values.

Every array here has the axes (period, sample, patient), each of length 1 unless it varies.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qalyst_engine.errors import quoted
from qalyst_engine.model.compiled import Model
from qalyst_engine.model.graph import TIME, Frame, Node, Value
from qalyst_engine.model.undefined import why_undefined
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulation.block import Block
from qalyst_engine.simulation.sampling import combine, components, generator

_BASE_CASE_STREAM = (0, -1)


@dataclass(frozen=True, eq=False)
class Group:
    """Some of a batch's patients, each at a time of their own."""

    index: Ints
    """Positions in the batch, sample by sample."""
    time: Floats
    patients_a_sample: int

    @cached_property
    def sample(self) -> Ints:
        return self.index // self.patients_a_sample

    def part(self, positions: Ints) -> "Group":
        return Group(self.index.take(positions), self.time.take(positions), self.patients_a_sample)

    def pick(self, value: Value, period: Ints | int = 0) -> Value:
        """These patients' entries in a batch-wide array."""
        if np.size(value) == 1:
            return np.ravel(value)[0]
        periods, samples, patients = value.shape
        at: Ints | int = 0
        if patients > 1:
            at = self.index if samples > 1 else self.index % patients
        elif samples > 1:
            at = self.sample
        return value.take(at + period * (samples * patients) if periods > 1 else at)


class Batch:
    def __init__(self, model: Model, block: Block, number: int, patients: int) -> None:
        self.block, self.patients = block, patients
        self.size = block.width * patients
        self._seed, *self._position = *(block.stream or _BASE_CASE_STREAM), number
        self._drawn = self.size if block.stream else patients
        traits = model.characteristics
        draws = {
            name: scalar.draw(self._generator(f"characteristic:{name}"), self._drawn)
            for name, scalar in components(traits.sources).items()
        }
        rows = self._generator("characteristics").integers(traits.rows or 1, size=self._drawn)
        columns = combine(traits.sources, draws, rows)
        self.frame = Frame(
            {name: column[None, :, None] for name, column in block.values.items()}
            | {name: column.reshape(1, -1, patients) for name, column in columns.items()}
        )

    def _generator(self, name: str, *counters: int) -> np.random.Generator:
        return generator(self._seed, name, *self._position, *counters)

    def exponentials(self, purpose: str, *counters: int) -> Floats:
        """A unit exponential for each patient, which is the same in every strategy."""
        draws = self._generator(f"event:{purpose}", *counters).standard_exponential(self._drawn)
        return draws.reshape(1, -1, self.patients)

    def spread(self, value: Value) -> Floats:
        """A value for every patient: (samples, patients)."""
        return np.asarray(np.broadcast_to(value, (1, self.block.width, self.patients))[0])

    def frame_at(self, times: Floats) -> Frame:
        """The frame for all patients at each of some times."""
        return Frame(
            {"time": times},
            lambda node: None if node.varies & TIME else self.frame(node),
        )

    def frame_of(self, group: Group, **leaves: Value) -> Frame:
        """The frame for one group, each at their own time."""
        return Frame(
            {"time": group.time, **leaves},
            lambda node: None if node.varies & TIME else group.pick(self.frame(node)),
        )

    def checked(self, node: Node, frame: Frame, place: str, strategy: str) -> Value:
        """A node's value for all patients, flagging the samples in which it is not finite."""
        value = frame(node)
        if not node.finite and not np.isfinite(value).all():
            faulty = ~np.isfinite(np.array(value, ndmin=3))

            def describe(sample: int) -> str:
                period, patient = np.argwhere(faulty[:, min(sample, faulty.shape[1] - 1)])[0]
                cause = why_undefined(node, frame, (period, sample, patient))
                return f"In strategy {quoted(strategy)}: {cause}"

            self.block.flag(faulty.any(axis=(0, 2)), place, describe, [node])
        return value

    def flag_group(
        self, faulty: Value, group: Group, node: Node, frame: Frame, place: str, strategy: str
    ) -> None:
        """Flag the samples of the patients for whom `node` is faulty."""
        if np.any(faulty):
            positions = np.flatnonzero(np.broadcast_to(faulty, group.index.shape))
            samples = group.sample[positions]

            def describe(sample: int) -> str:
                at = positions[samples == sample][0]
                cause = why_undefined(node, frame, (at,))
                return f"In strategy {quoted(strategy)}, at time {group.time[at]:.6g}: {cause}"

            self.block.flag(np.isin(np.arange(self.block.width), samples), place, describe, [node])
