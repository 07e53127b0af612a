"""A batch of simulated patients: their random numbers, characteristics and formulas' values.

Every array here has the axes (period, sample, patient), each of length 1 unless it varies.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.scope import is_set
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import TIME, Node, Value
from qalyst_engine.formulas.undefined import why_undefined
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.sampling import combine, components, streamed

_BASE_CASE_SEED = -1
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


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

    @staticmethod
    def merged(groups: Sequence["Group"]) -> "Group":
        if len(groups) == 1:
            return groups[0]
        index, time = zip(*((group.index, group.time) for group in groups), strict=True)
        return Group(np.concatenate(index), np.concatenate(time), groups[0].patients_a_sample)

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
    """Patients `part` of each sample in a block: all of them, or else the block has one sample.

    A patient's random numbers depend only on the seed, the sample and their own number.
    """

    def __init__(self, model: CompiledModel, block: Block, part: range, of: int) -> None:
        self.block, self.patients, self.size = block, len(part), block.width * len(part)
        seed, first = block.stream or (_BASE_CASE_SEED, 0)
        samples = range(first, first + (block.width if block.stream else 1))
        everyone = range(first * of + part.start, samples[-1] * of + part.stop)

        def drawn(sampler: Callable[[np.random.Generator, int], Any], name: str) -> Any:
            return streamed(sampler, seed, f"patient:{name}", everyone)

        traits, shape = model.characteristics, (1, len(samples), len(part))
        draws = {name: drawn(each.draw, name) for name, each in components(traits.sources).items()}
        self._keys = drawn(lambda rng, size: rng.bit_generator.random_raw(size), "").reshape(shape)
        rows = (self._keys.ravel() % (traits.rows or 1)).astype(np.int64)
        columns = combine(traits.sources, draws, rows)
        self.frame = Frame(
            {name: column[None, :, None] for name, column in block.values.items()}
            | {name: column.reshape(shape) for name, column in columns.items()},
            schedule=model.schedule,
        )
        offsets = streamed(np.random.Generator.random, seed, "patient tickets", samples)
        self.tickets = self.spread((np.arange(part.start, part.stop) + offsets[:, None]) / of)
        """Evenly spaced in [0, 1) within each sample."""

    def everyone(self, time: float = 0.0) -> Group:
        return Group(np.arange(self.size), np.full(self.size, time), self.patients)

    def exponentials(self, group: Group, purpose: str, count: Ints | int = 0) -> Floats:
        """Each patient's `count`-th unit exponential for a purpose, the same in every strategy.

        This is SplitMix64 (Steele, Lea and Flood 2014): NumPy's generators cannot give each of
        many patients a different place in a stream of their own.
        """
        salt = np.frombuffer(hashlib.blake2b(purpose.encode(), digest_size=8).digest(), "<u8")
        state = (group.pick(self._keys) ^ salt) + np.asarray(count, np.uint64) * _GOLDEN_GAMMA
        for shift, multiplier in _MIXERS:
            state ^= state >> shift
            state *= multiplier
        state ^= state >> 31
        return np.asarray(-np.log(((state >> 12).view(np.int64) + 0.5) * 2.0**-52))

    def spread(self, value: Value) -> Floats:
        """A value for every patient: (samples, patients)."""
        return np.asarray(np.broadcast_to(value, (1, self.block.width, self.patients))[0])

    def frame_at(self, times: Floats) -> Frame:
        """The frame for all patients at each of some times."""
        return Frame(
            {"time": times},
            lambda node: None if node.varies & TIME else self.frame(node),
            self.frame.schedule,
        )

    def frame_of(self, group: Group, **leaves: Value) -> Frame:
        """The frame for one group, each at their own time."""
        return Frame(
            {"time": group.time, **leaves},
            lambda node: None if node.varies & TIME else group.pick(self.frame(node)),
            self.frame.schedule,
        )

    def checked(self, node: Node, frame: Frame, place: str, label: str) -> Value:
        """A node's value for all patients, flagging the samples in which it is not finite."""
        value = frame(node)
        if not node.finite and not np.isfinite(value).all():
            faulty = ~np.isfinite(np.array(value, ndmin=3))

            def describe(sample: int) -> str:
                period, patient = np.argwhere(faulty[:, min(sample, faulty.shape[1] - 1)])[0]
                cause = why_undefined(node, frame, (period, sample, patient))
                return f"In {label}: {cause}"

            self.block.flag(faulty.any(axis=(0, 2)), place, describe, [node])
        return value

    def flag_group(
        self, faulty: Value, group: Group, node: Node, frame: Frame, place: str, label: str
    ) -> None:
        """Flag the samples of the patients for whom `node` is faulty."""
        if np.any(faulty):
            positions = np.flatnonzero(np.broadcast_to(faulty, group.index.shape))
            samples = group.sample[positions]

            def describe(sample: int) -> str:
                at = positions[samples == sample][0]
                cause = why_undefined(node, frame, (at,))
                return f"In {label}, at time {group.time[at]:.6g}: {cause}"

            self.block.flag(np.isin(np.arange(self.block.width), samples), place, describe, [node])


def pilot_batch(model: CompiledModel, patients: int) -> Batch:
    """A few of the base case's patients."""
    base = {name: np.array([each.base]) for name, each in model.inputs.items()}
    base |= {is_set(name): np.zeros(1) for name in model.inputs}
    return Batch(model, Block(base, np.ones(1, dtype=bool)), range(patients), patients)
