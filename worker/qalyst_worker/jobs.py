"""Everything that one caller can do with jobs.

All methods but `wait` block on Redis, and any of them may raise `StoreAwayError`. Those that take
a job's id raise `JobNotFoundError` unless the caller owns it. Those that read results raise
`ConflictError` until the job has succeeded, and for a kind of job that has no such result.
"""

import asyncio
import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.errors import Problem
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model_types.registry import resolve_document
from qalyst_engine.psa import Psa
from qalyst_engine.records import Result
from qalyst_worker.errors import ConflictError
from qalyst_worker.job_status import Job, JobPage, Status
from qalyst_worker.notifications import Notifications
from qalyst_worker.queue import Queue
from qalyst_worker.settings import Settings
from qalyst_worker.store import Store
from qalyst_worker.store.job_state import new_job_id
from qalyst_worker.store.records import Idempotency, NewJob
from qalyst_worker.work import AnalysisWork, PsaWork, stored_data

__all__ = ["Idempotency", "Jobs", "Samples"]

_log = logging.getLogger(__name__)
_RECHECK_SECONDS = 1


@dataclass(frozen=True, kw_only=True)
class Samples:
    """A stretch of a job's samples, read from the store one chunk at a time."""

    strategies: tuple[str, ...]
    parameters: tuple[str, ...]
    total: int
    """How many samples the whole job kept."""
    chunks: Iterator[Psa]
    """In order, none of them empty, each with every parameter column."""


class Jobs:
    """Get one from `Backend.jobs`."""

    def __init__(
        self,
        owner: str,
        settings: Settings,
        store: Store,
        queue: Queue,
        notifications: Notifications,
    ) -> None:
        self._owner = owner
        self._settings = settings
        self._store = store
        self._queue = queue
        self._notifications = notifications

    def submit_psa(self, model: Model, *, idempotency: Idempotency | None = None) -> Job:
        """Queue a PSA of a model from `load_model`.

        With an idempotency key that was used for the same request, this returns the job that it
        made then. Raises `TooManyJobsError`, `StoreFullError`, or `ConflictError` if the key was
        used for another request. So do `submit_analysis` and `save_upload`.
        """
        return self._submit(PsaWork(model).order(), idempotency)

    def submit_analysis(
        self,
        job_id: str,
        kind: str,
        request: AnalysisRequest,
        *,
        idempotency: Idempotency | None = None,
        warnings: Sequence[Problem] = (),
    ) -> Job:
        """Queue an analysis of a PSA job or an upload. A request that does not fit it raises
        `InputError` at once. `request` is an instance of `ANALYSES[kind].request`."""
        parent = self._with_samples(job_id)
        order = AnalysisWork(parent, kind, request, self._store, self._settings, warnings).order()
        return self._submit(order, idempotency)

    def save_upload(self, psa: Psa, *, idempotency: Idempotency | None = None) -> Job:
        """Store samples from another tool, as a job that has already succeeded."""
        job = self._store.save_upload(self._owner, psa, idempotency)
        _log.info("job %s: accepted (%s)", job.id, job.kind)
        return job

    def get(self, job_id: str) -> Job:
        return self._store.job_state.job(job_id, self._owner)

    async def wait(self, job_id: str, seconds: float) -> Job:
        """The job as soon as it ends, or as it stands after `seconds`. Holds no thread."""
        deadline = time.monotonic() + seconds
        with self._notifications.watch(job_id) as ending:
            while True:
                job = await asyncio.to_thread(self.get, job_id)
                left = deadline - time.monotonic()
                if job.ended or left <= 0:
                    return job
                await ending.wait(min(left, _RECHECK_SECONDS))

    def page(self, *, status: Status | None = None, offset: int = 0, limit: int = 50) -> JobPage:
        """The caller's jobs, newest first."""
        return self._store.job_state.page(self._owner, status, offset, limit)

    def cancel(self, job_id: str) -> Job:
        """Stop a job. Cancelling twice is harmless; after success or failure it is a conflict."""
        self.get(job_id)
        self._store.job_state.cancel(job_id)
        job = self.get(job_id)
        if job.status != "cancelled":
            raise ConflictError(f"This job has already {job.status}. Delete it to remove it.")
        _log.info("job %s: cancelled", job_id)
        return job

    def set_note(self, job_id: str, note: str | None) -> Job:
        self.get(job_id)
        self._store.job_state.set_note(job_id, note)
        return self.get(job_id)

    def delete(self, job_id: str) -> None:
        """Stop a job if need be, and remove it with its results and its analyses."""
        self.get(job_id)
        self._store.job_state.delete(job_id)
        _log.info("job %s: deleted", job_id)

    def document(self, job_id: str) -> dict[str, Any]:
        """The model as run, at any status. An analysis gives its parent's; an upload has none."""
        job = self.get(job_id)
        document = self._store.input(job.parent or job.id)
        if document is None:
            raise ConflictError("These samples were uploaded, so there is no model behind them.")
        return document

    def resolved_model(self, job_id: str) -> ResolvedModel:
        """What `document` means, without the time that compiling takes."""
        limits = self._settings.for_accepted_work()
        return resolve_document(self.document(job_id), ProblemCollector(), limits)

    def model(self, job_id: str) -> Model | None:
        """The compiled form of `document`, or None for an upload."""
        job = self.get(job_id)
        return stored_data(job.parent or job.id, self._store, self._settings).model

    def psa(self, job_id: str, *, with_trace: bool = False) -> Psa:
        """Costs, effects and the breakdown now, and each parameter column when it is asked for.

        The trace can be large, so `Psa.trace` is None unless `with_trace` is set.
        """
        self._with_samples(job_id)
        return self._store.psa(job_id, with_trace)

    def data(self, job_id: str) -> JobData:
        """What the job's results are computed from."""
        self._with_samples(job_id)
        return stored_data(job_id, self._store, self._settings)

    def samples(
        self, job_id: str, *, offset: int = 0, limit: int | None = None, subgroup: str | None = None
    ) -> Samples:
        """Up to `limit` of the samples kept, skipping `offset`. Refusals come before any chunk."""
        stored = self._store.samples(self._with_samples(job_id).id)
        stop = stored.total if limit is None else min(offset + limit, stored.total)
        return Samples(
            strategies=stored.strategies,
            parameters=stored.parameters,
            total=stored.total,
            chunks=stored.chunks(offset, stop, subgroup),
        )

    def result(self, job_id: str) -> Result:
        """An analysis's answer: an instance of `ANALYSES[job.kind].result`."""
        job = self.get(job_id)
        if job.parent is None:
            raise ConflictError(
                "Only a queued analysis, such as EVPPI, has a result. Read this job's summary."
            )
        _require_success(job)
        return ANALYSES[job.kind].result.model_validate_json(self._store.result(job_id))

    def analyses(self, job_id: str) -> list[Job]:
        """The analyses of a job, newest first, at any status. Read answers with `result`."""
        self.get(job_id)
        return self._store.job_state.analyses(job_id)

    def _submit(self, order: NewJob, idempotency: Idempotency | None) -> Job:
        job, messages = self._store.job_state.accept(new_job_id(), self._owner, order, idempotency)
        _log.info("job %s: accepted (%s)", job.id, job.kind)
        self._queue.send(messages)
        return job

    def _with_samples(self, job_id: str) -> Job:
        job = self.get(job_id)
        if job.parent is not None:
            raise ConflictError(
                f"This {job.kind} job has a result but no samples. They belong to job {job.parent}."
            )
        _require_success(job)
        return job


def _require_success(job: Job) -> None:
    if job.error:
        raise ConflictError(f"This job failed, so it has no results. {job.error.message}")
    if job.status == "cancelled":
        raise ConflictError("This job was cancelled, so it has no results. Submit it again.")
    if not job.ended:
        raise ConflictError(f"This job is still {job.status}. Wait for it to succeed.")
