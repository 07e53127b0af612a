"""Per-sample results in Redis.

A chunk is a hash of raw little-endian arrays: `numbers` (int64), `costs` and `effects` (float64,
one strategy after another), and one float64 field for each parameter column, named by its position.
Separate fields let an analysis read only what it needs. A `Manifest` gives the shapes and names.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qalyst_engine.psa import About, Breakdown, Psa, Trace
from qalyst_engine.records import Floats, Ints, Record
from qalyst_worker.errors import JobNotFoundError
from qalyst_worker.store.connection import Connection
from qalyst_worker.store.keys import job_key

FLOAT = np.dtype("<f8")
INT = np.dtype("<i8")
_BYTES_PER_READ = 4 * 2**20


class Manifest(Record):
    """The `result` document of a PSA job or an upload."""

    strategies: tuple[str, ...]
    parameters: tuple[str, ...]
    chunks: list[int]
    """How many samples each chunk holds."""
    about: About
    breakdown: Breakdown | None = None


def sample_bytes(strategies: int, parameters: int) -> int:
    return INT.itemsize + FLOAT.itemsize * (2 * strategies + parameters)


def raw(array: NDArray[Any], dtype: np.dtype[Any] = FLOAT) -> memoryview:
    """An array's bytes, copied only if they are not already in order."""
    return np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8).data


def chunk_fields(
    numbers: Ints, costs: Floats, effects: Floats, parameters: Sequence[Floats]
) -> dict[str, memoryview]:
    return {
        "numbers": raw(numbers, INT),
        "costs": raw(costs.T),
        "effects": raw(effects.T),
        **{str(position): raw(column) for position, column in enumerate(parameters)},
    }


class StoredSamples:
    """A finished job's samples. Reading raises `JobNotFoundError` if it has since been deleted."""

    def __init__(self, connection: Connection, job_id: str, manifest: Manifest) -> None:
        self._connection = connection
        self._job_id = job_id
        self._manifest = manifest
        self._starts = [0, *accumulate(manifest.chunks)]
        self.strategies = manifest.strategies
        self.parameters = manifest.parameters
        self.total = self._starts[-1]

    def psa(self, trace: Trace | None = None) -> Psa:
        return Psa(
            strategies=self.strategies,
            costs=self.gather("costs", len(self.strategies)).T,
            effects=self.gather("effects", len(self.strategies)).T,
            numbers=self.gather("numbers", 1, INT)[0],
            parameters=_LazyColumns(self),
            about=self._manifest.about,
            trace=trace,
            breakdown=self._manifest.breakdown,
        )

    def chunks(self, start: int, stop: int) -> Iterator[Psa]:
        for number, size in enumerate(self._manifest.chunks):
            first = self._starts[number]
            if wanted := range(max(start - first, 0), min(stop - first, size)):
                yield self._chunk(number, slice(wanted.start, wanted.stop))

    def gather(self, field: str, rows: int, dtype: np.dtype[Any] = FLOAT) -> NDArray[Any]:
        """One field of every chunk, side by side: shape (rows, samples)."""
        whole = np.empty((rows, self.total), dtype)
        sizes = self._manifest.chunks
        at_once = max(1, _BYTES_PER_READ // (rows * dtype.itemsize * max(sizes)))
        for first in range(0, len(sizes), at_once):
            numbers = range(first, min(first + at_once, len(sizes)))
            values = read_fields(self._connection, self._job_id, numbers, field)
            for number, value in zip(numbers, values, strict=True):
                start, stop = self._starts[number : number + 2]
                whole[:, start:stop] = np.frombuffer(value, dtype).reshape(rows, stop - start)
        return whole

    def _chunk(self, number: int, part: slice) -> Psa:
        with self._connection.use() as client:
            fields = client.hgetall(job_key(self._job_id, "step", number))
        if not fields:
            raise JobNotFoundError
        costs, effects = (
            np.frombuffer(fields[field], FLOAT).reshape(len(self.strategies), -1).T[part]
            for field in (b"costs", b"effects")
        )
        return Psa(
            strategies=self.strategies,
            costs=costs,
            effects=effects,
            numbers=np.frombuffer(fields[b"numbers"], INT)[part],
            parameters={
                name: np.frombuffer(fields[b"%d" % position], FLOAT)[part]
                for position, name in enumerate(self.parameters)
            },
            about=self._manifest.about,
        )


def read_fields(connection: Connection, job_id: str, steps: range, field: str) -> list[bytes]:
    """The same field of several steps, in one round trip."""
    with connection.use() as client:
        batch = client.pipeline(transaction=False)
        for step in steps:
            batch.hget(job_key(job_id, "step", step), field)
        values: list[bytes] = batch.execute()
    if None in values:
        raise JobNotFoundError
    return values


class _LazyColumns(Mapping[str, Floats]):
    """Keeps no column, so that going through thousands of them takes the memory of one."""

    def __init__(self, samples: StoredSamples) -> None:
        self._samples = samples
        self._positions = {name: position for position, name in enumerate(samples.parameters)}

    def __getitem__(self, name: str) -> Floats:
        column: Floats = self._samples.gather(str(self._positions[name]), 1)[0]
        return column

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)
