"""Per-sample results in Redis.

A chunk is a hash of raw little-endian arrays: `numbers` (int64), `costs` and `effects` (float64,
one strategy after another), and one float64 field for each parameter column, named by its position.
`subgroup:N` holds the Nth subgroup's weights, then its costs, then its effects.
Separate fields let an analysis read only what it needs. A `Manifest` gives the shapes and names.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qalyst_engine.psa import Psa, SubgroupSamples
from qalyst_engine.psa_records import About, Breakdown, Trace
from qalyst_engine.records import Floats, Ints, Record
from qalyst_worker.errors import JobNotFoundError
from qalyst_worker.store.connection import Connection
from qalyst_worker.store.keys import job_key

FLOAT = np.dtype("<f8")
INT = np.dtype("<i8")
_BYTES_PER_READ = 4 * 2**20


Item = TypeVar("Item")
ReadTrace = Callable[[str], Trace | None]
"""Reads the document of this name."""


class StoredSubgroup(Record):
    name: str
    breakdown: Breakdown | None


class Manifest(Record):
    """The `result` document of a PSA job or an upload."""

    strategies: tuple[str, ...]
    parameters: tuple[str, ...]
    chunks: list[int]
    """How many samples each chunk holds."""
    about: About
    breakdown: Breakdown | None = None
    subgroups: tuple[StoredSubgroup, ...] = ()


def sample_bytes(strategies: int, parameters: int, subgroups: int = 0) -> int:
    floats = 2 * strategies + parameters + subgroups * (1 + 2 * strategies)
    return INT.itemsize + FLOAT.itemsize * floats


def raw(array: NDArray[Any], dtype: np.dtype[Any] = FLOAT) -> memoryview:
    """An array's bytes, copied only if they are not already in order."""
    return np.ascontiguousarray(array, dtype).reshape(-1).view(np.uint8).data


def chunk_fields(
    numbers: Ints,
    costs: Floats,
    effects: Floats,
    parameters: Sequence[Floats],
    subgroups: Iterable[Floats] = (),
) -> dict[str, memoryview]:
    return {
        "numbers": raw(numbers, INT),
        "costs": raw(costs.T),
        "effects": raw(effects.T),
        **{str(position): raw(column) for position, column in enumerate(parameters)},
        **{f"subgroup:{position}": raw(rows) for position, rows in enumerate(subgroups)},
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

    def psa(self, read_trace: ReadTrace = lambda _: None) -> Psa:
        """Costs and effects now, and each parameter and subgroup when it is asked for."""
        manifest, strategies = self._manifest, len(self.strategies)

        def subgroup(position: int) -> SubgroupSamples:
            rows = self.gather(f"subgroup:{position}", 1 + 2 * strategies)
            return SubgroupSamples(
                weights=rows[0],
                costs=rows[1 : 1 + strategies].T,
                effects=rows[1 + strategies :].T,
                trace=read_trace(f"trace:{position}"),
                breakdown=manifest.subgroups[position].breakdown,
            )

        # A simulated job has a breakdown, and only its dropped samples leave gaps in the numbers.
        unbroken = manifest.breakdown is not None and not manifest.about.invalid_samples
        return Psa(
            strategies=self.strategies,
            costs=self.gather("costs", strategies).T,
            effects=self.gather("effects", strategies).T,
            numbers=None if unbroken else self.gather("numbers", 1, INT)[0],
            parameters=_OnDemand(self.parameters, lambda at: self.gather(str(at), 1)[0]),
            about=manifest.about,
            trace=read_trace("trace"),
            breakdown=manifest.breakdown,
            subgroups=_OnDemand([each.name for each in manifest.subgroups], subgroup),
        )

    def chunks(self, start: int, stop: int, subgroup: str | None = None) -> Iterator[Psa]:
        for number, size in enumerate(self._manifest.chunks):
            first = self._starts[number]
            if wanted := range(max(start - first, 0), min(stop - first, size)):
                yield self._chunk(number, slice(wanted.start, wanted.stop)).of_subgroup(subgroup)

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
        strategies = len(self.strategies)

        def table(field: str, columns: int) -> Floats:
            return np.frombuffer(fields[field.encode()], FLOAT).reshape(columns, -1).T[part]

        def subgroup(position: int) -> SubgroupSamples:
            own = table(f"subgroup:{position}", 1 + 2 * strategies)
            weights, costs, effects = np.split(own, [1, 1 + strategies], axis=1)
            return SubgroupSamples(weights=weights[:, 0], costs=costs, effects=effects)

        return Psa(
            strategies=self.strategies,
            costs=table("costs", strategies),
            effects=table("effects", strategies),
            numbers=np.frombuffer(fields[b"numbers"], INT)[part],
            parameters={name: table(str(at), 1)[:, 0] for at, name in enumerate(self.parameters)},
            about=self._manifest.about,
            subgroups=_OnDemand([each.name for each in self._manifest.subgroups], subgroup),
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


class _OnDemand(Mapping[str, Item]):
    """Keeps no item, so that going through thousands of them takes the memory of one."""

    def __init__(self, names: Sequence[str], load: Callable[[int], Item]) -> None:
        self._load = load
        self._positions = {name: position for position, name in enumerate(names)}

    def __getitem__(self, name: str) -> Item:
        return self._load(self._positions[name])

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)
