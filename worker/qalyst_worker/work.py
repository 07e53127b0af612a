"""The two sorts of work, a PSA and an analysis, behind one interface of steps."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from qalyst_engine.analysis.conclusion import conclude, conclude_subgroups
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.registry import ANALYSES, unavailable
from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.errors import Problem
from qalyst_engine.json_input import read_spec
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model, restore_model
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.precision import Rounds
from qalyst_engine.simulation.probabilistic import simulate
from qalyst_worker.job_status import Decision, Job, Kind
from qalyst_worker.store import Store
from qalyst_worker.store.records import Chunking, FinalOutput, NewJob
from qalyst_worker.store.samples import (
    FLOAT,
    Manifest,
    StoredSubgroup,
    chunk_fields,
    raw,
    sample_bytes,
)

# A PSA is cut into this many chunks so that all workers share it, unless they would be so short
# that queueing them, or storing their running totals, would cost a real share of the time.
_CHUNKS_WANTED = 256
_SHORTEST_CHUNK_SECONDS = 0.08
_TOTALS_BYTES_PER_SECOND = 4_000_000
_SPARE_BYTES_PER_CHUNK = 1_000
_QUICK_JOB_SECONDS = 1
_QUICK_JOB_STEPS = 2
# Most steps leave far less. A job that outgrows this takes more from the budget as it goes.
_ANALYSIS_BYTES_PER_STEP = 2**16


@dataclass(frozen=True)
class Output:
    """What one step stores."""

    part: bytes | memoryview
    """Kept only until the last step has read it."""
    samples: dict[str, memoryview] = field(default_factory=dict)


class Work(Protocol):
    def order(self) -> NewJob: ...

    def run(self, share: range) -> Output: ...

    def finish(self, store: Store, job_id: str, chunking: Chunking) -> FinalOutput | Chunking:
        """The job's result, or else the longer run that it turns out to need."""


class PsaWork:
    def __init__(self, model: Model) -> None:
        self._model, self._rounds = model, Rounds(model)

    def order(self) -> NewJob:
        """The chunks depend on the model alone, so that even the rounding in a mean trace is the
        same for any number of workers."""
        model, estimate = self._model, estimate_work(self._model)
        shortest = max(_SHORTEST_CHUNK_SECONDS, estimate.bytes_per_chunk / _TOTALS_BYTES_PER_SECOND)
        size = max(model.samples / _CHUNKS_WANTED, shortest / estimate.seconds_per_sample)
        size = math.ceil(size / estimate.block_samples) * estimate.block_samples
        chunking = Chunking(model.samples, min(size, estimate.chunk_samples))
        if self._rounds.target is not None:
            chunking = Chunking(model.samples, self._rounds.chunk_samples)
        width = sample_bytes(len(model.strategies), len(model.columns), len(model.subgroups))
        totals_bytes = (
            estimate.bytes_per_chunk + 8 * self._rounds.moments_size + _SPARE_BYTES_PER_CHUNK
        )
        quick = model.samples * estimate.seconds_per_sample <= _QUICK_JOB_SECONDS
        return NewJob(
            kind="psa",
            name=model.name,
            document=json.dumps(model.document).encode(),
            chunking=Chunking(self._rounds.first, chunking.step_size),
            # As JSON, the mean trace takes up to three times the room of one chunk's totals.
            result_bytes=model.samples * width + (chunking.steps + 3) * totals_bytes,
            priority="quick" if quick else "bulk",
            warnings=model.warnings,
            unavailable=unavailable(model, "totals"),
        )

    def run(self, share: range) -> Output:
        chunk = simulate(self._model, share.start, share.stop)
        columns = [chunk.parameters[name] for name in self._model.columns]
        moments = self._rounds.moments(chunk.numbers, chunk.costs, chunk.effects)
        return Output(
            raw(np.concatenate([moments, chunk.totals])),
            chunk_fields(chunk.numbers, chunk.costs, chunk.effects, columns, chunk.subgroups),
        )

    def finish(self, store: Store, job_id: str, chunking: Chunking) -> FinalOutput | Chunking:
        model, rounds, steps = self._model, self._rounds, chunking.steps
        parts = (np.frombuffer(each, FLOAT) for each in store.parts(job_id, steps))
        moments, totals = np.split(sum(parts, np.zeros(1)), [rounds.moments_size])
        if (end := rounds.after(chunking.total, moments)) > chunking.total:
            return Chunking(end, chunking.step_size)
        about, trace, breakdown = conclude(model, totals)
        # The model was stored as a document, which has lost what was said of the file's text.
        about = rounds.concluded(about, moments).warned(store.job_state.job(job_id).warnings)
        subgroups = conclude_subgroups(model, totals)
        manifest = Manifest(
            strategies=model.strategies,
            parameters=model.columns,
            chunks=store.chunk_sizes(job_id, steps),
            about=about,
            breakdown=breakdown,
            subgroups=tuple(
                StoredSubgroup(name=name, breakdown=own) for name, (_, own) in subgroups.items()
            ),
        )
        records = {"result": manifest, "trace": trace if model.type.has_trace else None}
        records |= {f"trace:{at}": own for at, (own, _) in enumerate(subgroups.values())}
        costs, effects = zip(
            *((each.cost, each.effect) for each in breakdown.strategies), strict=True
        )
        return FinalOutput(
            {name: record.model_dump_json() for name, record in records.items() if record},
            about.warnings,
            Decision.from_means(model.strategies, costs, effects, about),
        )


class AnalysisWork:
    def __init__(
        self,
        parent: Job,
        kind: Kind,
        request: AnalysisRequest,
        store: Store,
        limits: Limits,
        warnings: Sequence[Problem],
    ) -> None:
        self._plan = ANALYSES[kind].plan_for(stored_data(parent.id, store, limits), request)
        self._parent = parent
        self._kind = kind
        self._request = request
        self._warnings = warnings

    def order(self) -> NewJob:
        steps = self._plan.steps
        return NewJob(
            kind=self._kind,
            name=self._parent.name,
            document=self._request.model_dump_json(exclude_unset=True).encode(),
            chunking=Chunking(steps),
            result_bytes=(steps + 1) * _ANALYSIS_BYTES_PER_STEP,
            priority="quick" if steps <= _QUICK_JOB_STEPS else "bulk",
            parent=self._parent.id,
            warnings=self._warnings,
        )

    def run(self, share: range) -> Output:
        return Output(self._plan.run(share.start))

    def finish(self, store: Store, job_id: str, chunking: Chunking) -> FinalOutput:
        result = self._plan.finish(list(store.parts(job_id, chunking.steps))).warned(self._warnings)
        return FinalOutput({"result": result.model_dump_json()}, getattr(result, "warnings", ()))


def stored_data(job_id: str, store: Store, limits: Limits) -> JobData:
    def load_model() -> Model | None:
        document = store.input(job_id)
        return None if document is None else restore_model(document, limits.for_accepted_work())

    return JobData(partial(store.psa, job_id), load_model, limits)


def stored_work(job_id: str, store: Store, limits: Limits) -> Work:
    job, limits = store.job_state.job(job_id), limits.for_accepted_work()
    document = store.input(job_id)
    assert document is not None, "an upload has no work"
    if job.parent is None:
        return PsaWork(restore_model(document, limits))
    request = read_spec(ANALYSES[job.kind].request, document)
    return AnalysisWork(
        store.job_state.job(job.parent), job.kind, request, store, limits, job.warnings
    )
