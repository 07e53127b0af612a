"""Job state: the Python side of `job_state.lua`, which makes every change."""

import hashlib
import json
import re
import secrets
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any, get_args

from pydantic import ByteSize, TypeAdapter

from qalyst_engine.analysis.registry import unavailable
from qalyst_engine.errors import Problem
from qalyst_worker.errors import (
    ConflictError,
    FailedOverError,
    JobNotFoundError,
    StoreFullError,
    TooManyJobsError,
)
from qalyst_worker.job_status import Job, JobError, JobPage, Progress, Status, Usage
from qalyst_worker.settings import Settings
from qalyst_worker.store.connection import Connection
from qalyst_worker.store.keys import FORMAT, job_key, key
from qalyst_worker.store.records import (
    Chunking,
    FinalOutput,
    Idempotency,
    Message,
    NewJob,
    Priority,
    Step,
)
from qalyst_worker.version import engine_version, release_of

MAX_ATTEMPTS = 5
_POISONED = JobError(
    message=f"A worker died {MAX_ATTEMPTS} times on the same part of this job, most likely for "
    "lack of memory. Give the workers more memory, or make the model smaller."
).model_dump_json()
_OUTGROWN = JobError(
    message="This job outgrew the storage that is left. Ask for less, delete old jobs, or raise "
    "the setting QALYST_STORAGE_BUDGET_BYTES."
).model_dump_json()

_NO_WORKER = (
    "This job is waiting for a worker of Qalyst {} or later. Start one with `qalyst worker`."
)
_SCRIPT = (files(__package__) / "job_state.lua").read_bytes()
_JOB_ID = re.compile("[0-9a-f]{32}")
_BOOKKEEPING_BYTES = 2_000
_WARNINGS = TypeAdapter(list[Problem])


def new_job_id() -> str:
    return secrets.token_hex(16)


def queue_names() -> list[str]:
    return [key("queue", engine_version(), priority) for priority in get_args(Priority)]


class JobState:
    def __init__(self, connection: Connection, settings: Settings) -> None:
        self._connection = connection
        self._settings = settings
        self._lease_ms = round(settings.lease_seconds * 1000)

    # What the API does

    def admit(self, owner: str, order: NewJob, idempotency: Idempotency | None) -> Job | None:
        """Refuse as `accept` would, but change nothing. Returns the job of a repeated request."""
        terms = self._terms(new_job_id(), owner, order, idempotency)
        return self._earlier_job(self._change("admit", **terms), terms)

    def accept(
        self, job_id: str, owner: str, order: NewJob, idempotency: Idempotency | None
    ) -> tuple[Job, list[Message]]:
        terms = self._terms(job_id, owner, order, idempotency)
        verdict = self._change("accept", order.document, **terms)
        if earlier := self._earlier_job(verdict, terms):
            return earlier, []
        _, state, messages = verdict
        return _job(dict(zip(state[::2], state[1::2], strict=True))), _messages(messages)

    def job(self, job_id: str, owner: str | None = None) -> Job:
        if not _JOB_ID.fullmatch(job_id):
            raise JobNotFoundError
        with self._connection.use() as client:
            state = client.hgetall(job_key(job_id))
        if not state or owner not in (None, state[b"owner"].decode()):
            raise JobNotFoundError
        if int(state[b"format"]) > FORMAT:
            raise ConflictError("A newer release of Qalyst stored this job. Upgrade to read it.")
        return self._with_waits([state])[0]

    def page(self, owner: str, status: Status | None, offset: int, limit: int) -> JobPage:
        index = key("jobs", owner, status) if status else key("jobs", owner)
        with self._connection.use() as client:
            total = client.zcard(index)
        jobs = self._listed(index, offset, min(offset + limit, total))
        return JobPage(jobs=[job for job in jobs if status in (None, job.status)], total=total)

    def analyses(self, job_id: str) -> list[Job]:
        index = job_key(job_id, "analyses")
        with self._connection.use() as client:
            return self._listed(index, 0, client.zcard(index))

    def cancel(self, job_id: str) -> None:
        self._change("cancel", id=job_id)

    def set_note(self, job_id: str, note: str | None) -> None:
        self._change("note", id=job_id, note=json.dumps(note))

    def delete(self, job_id: str) -> None:
        self._change("delete", id=job_id)

    def workers(self) -> list[str]:
        """The names of the worker processes that are alive, whatever their engine."""
        return [name.decode() for name in self._change("workers")]

    def usage(self) -> Usage:
        with self._connection.use() as client:
            counts = client.hgetall(key("usage"))
        count = {name.decode(): int(value) for name, value in counts.items()}
        return Usage(
            workers=len(self.workers()),
            jobs={status: count.get(status, 0) for status in get_args(Status)},
            accepted_jobs=count.get("accepted", 0),
            retried_steps=count.get("retried", 0),
            storage_bytes=count.get("bytes", 0),
            storage_budget_bytes=self._connection.storage_budget(),
        )

    # What a worker does

    def claim(self, step: Step) -> Chunking | None:
        """Take a lease on a step, unless it is unwanted or another worker has it."""
        terms = {"max_attempts": MAX_ATTEMPTS, "error": _POISONED, "lease": self._lease_ms}
        chunking = self._change("claim", **_about(step), **terms)
        return Chunking(*chunking) if chunking else None

    def renew(self, step: Step) -> bool:
        """Extend a lease. False means that the step is no longer wanted."""
        return bool(self._change("renew", **_about(step), lease=self._lease_ms))

    def commit(
        self, step: Step, *, done: int, part: memoryview, kept: Mapping[str, memoryview]
    ) -> list[Message]:
        """Store a step's arrays. `part` is for the last step alone, and is removed after it."""
        sizes = {"part_bytes": len(part), "kept_bytes": sum(map(len, kept.values()))}
        terms = json.dumps({**_about(step), **sizes, "done": done, "error": _OUTGROWN})
        with self._connection.use() as client:
            transaction = client.pipeline()
            transaction.hset(key("incoming"), mapping={"part": part, **kept})
            transaction.eval(_SCRIPT, 0, "commit", terms)
            transaction.unlink(key("incoming"))
            return _messages(transaction.execute()[1])

    def extend(self, step: Step, chunking: Chunking) -> list[Message]:
        """From the last step: give the job more steps, after those that it has stored."""
        return _messages(self._change("extend", **_about(step), fields=_fields(chunking)))

    def succeed(self, step: Step, final: FinalOutput) -> bool:
        fields = {"warnings": _dump(final.warnings)}
        if final.decision:
            fields["decision"] = final.decision.model_dump_json()
        documents = final.documents
        terms = {**_about(step), "names": list(documents), "fields": fields}
        return bool(self._change("succeed", *documents.values(), **terms))

    def fail(self, step: Step, error: JobError) -> None:
        self._change("fail", **_about(step), error=error.model_dump_json())

    def beat(self, worker: str) -> None:
        self._change("beat", engine=engine_version(), worker=worker, lease=self._lease_ms)

    def leave(self, worker: str) -> None:
        self._change("beat", engine=engine_version(), worker=worker, lease=-1)

    def sweep(self) -> tuple[list[Message], dict[str, str]]:
        """The steps that were lost, and the engine of each job that no living worker can run."""
        messages, stranded = self._change(
            "sweep",
            engine=engine_version(),
            priorities=get_args(Priority),
            interval=self._lease_ms // 20,
            patience=self._lease_ms // 2,
        )
        return _messages(messages), {
            job_id.decode(): engine.decode() for job_id, engine in stranded
        }

    def tidy(self) -> None:
        """Remove the messages and other keys of engines that have gone."""
        with self._connection.use() as client:
            queues = [name.decode() for name in client.scan_iter(key("queue", "*"), count=10_000)]
            swept = [name.decode() for name in client.hkeys(key("swept"))]
        for engine in {*swept, *(name.split(":")[2] for name in queues)} - {engine_version()}:
            self._change("tidy", engine=engine, priorities=get_args(Priority))

    def adopt(self, job_id: str, previous_engine: str, fate: Chunking | JobError) -> list[Message]:
        """Restart a job under this engine, or fail it with this engine's reason."""
        fields = _fields(fate) if isinstance(fate, Chunking) else {"error": fate.model_dump_json()}
        engines = {"previous": previous_engine, "engine": engine_version()}
        return _messages(self._change("adopt", id=job_id, fields=fields, **engines))

    def _change(self, change: str, /, *documents: bytes | str, **terms: object) -> Any:
        def attempt() -> Any:
            with self._connection.use() as client:
                return client.eval(_SCRIPT, 0, change, json.dumps(terms), *documents)

        try:
            return attempt()
        except FailedOverError:  # Nothing was written, and the next connection is a new one.
            return attempt()

    def _listed(self, index: str, start: int, stop: int) -> list[Job]:
        if start >= stop:
            return []
        with self._connection.use() as client:
            batch = client.pipeline(transaction=False)
            for job_id in client.zrevrange(index, start, stop - 1):
                batch.hgetall(job_key(job_id.decode()))
            states = [state for state in batch.execute() if state]
        return self._with_waits(states)

    def _with_waits(self, states: Sequence[Mapping[bytes, bytes]]) -> list[Job]:
        """The jobs, each saying so if it has no worker to run it."""
        jobs = [(_job(state), state[b"engine"].decode()) for state in states]
        unserved = set()
        for engine in {engine for job, engine in jobs if not job.ended}:
            with self._connection.use() as client:
                batch = client.pipeline(transaction=False)
                (seconds, micro), latest = (
                    batch.time().zrange(key("workers", engine), -1, -1, withscores=True).execute()
                )
            if not latest or latest[0][1] < seconds * 1000 + micro // 1000:
                unserved.add(engine)
        return [
            job.model_copy(update={"waiting_for": _NO_WORKER.format(release_of(engine))})
            if engine in unserved and not job.ended
            else job
            for job, engine in jobs
        ]

    def _terms(
        self, job_id: str, owner: str, order: NewJob, idempotency: Idempotency | None
    ) -> dict[str, Any]:
        retention = self._settings.retention_seconds
        input_bytes = len(order.document) + _BOOKKEEPING_BYTES
        state = {
            "format": FORMAT,
            "id": job_id,
            "owner": owner,
            "kind": order.kind,
            "name": None if order.name is None else json.dumps(order.name),
            "parent": order.parent,
            "warnings": _dump(order.warnings),
            "unavailable": json.dumps(order.unavailable),
            "decision": order.decision and order.decision.model_dump_json(),
            "engine": engine_version(),
            "lane": order.priority,
            **_fields(order.chunking),
            "input_bytes": input_bytes,
            "retention": retention and retention * 1000,
            "idempotency": idempotency and _digest(json.dumps(idempotency.key).encode()),
            "request": idempotency and _digest(idempotency.request),
        }
        return {
            "job": {field: value for field, value in state.items() if value is not None},
            "bytes": input_bytes + order.result_bytes,
            "budget": self._connection.storage_budget(),
            "max_unfinished": self._settings.max_queued_jobs,
        }

    def _earlier_job(self, verdict: list[Any], terms: Mapping[str, Any]) -> Job | None:
        match verdict:
            case [b"repeated", job_id]:
                return self.job(job_id.decode())
            case [b"reused", job_id]:
                raise ConflictError(
                    f"This idempotency key made job {job_id.decode()} from a different request. "
                    "Use a new key for each new request."
                )
            case [b"orphan"]:
                raise JobNotFoundError
            case [b"busy"]:
                raise TooManyJobsError(
                    f"You have {terms['max_unfinished']:,} unfinished jobs, which is the limit. "
                    "Wait, cancel some, or raise the setting QALYST_MAX_QUEUED_JOBS."
                )
            case [b"full", used]:
                raise StoreFullError(
                    f"This job needs {_size(terms['bytes'])} of storage, and other jobs have "
                    f"{_size(used)} of the {_size(terms['budget'])} in all. Use fewer samples, "
                    "delete old jobs, or raise the setting QALYST_STORAGE_BUDGET_BYTES."
                )
        return None


def _about(step: Step) -> dict[str, Any]:
    return {"id": step.job_id, "step": step.number, "engine": engine_version()}


def _fields(chunking: Chunking) -> dict[str, Any]:
    return {"total": chunking.total, "step_size": chunking.step_size, "steps": chunking.steps}


def _messages(rows: list[list[Any]]) -> list[Message]:
    return [
        Message(Step(job_id.decode(), number), queue.decode(), bool(last))
        for job_id, number, queue, last in rows
    ]


def _job(raw: Mapping[bytes, bytes]) -> Job:
    state: dict[str, Any] = {field.decode(): value.decode() for field, value in raw.items()}
    times: dict[str, Any] = {
        f"{event}_at": datetime.fromtimestamp(int(state[event]) / 1000, UTC)
        for event in ("created", "started", "finished", "expires")
        if event in state
    }
    failed = state["status"] == "failed"
    return Job(
        id=state["id"],
        kind=state["kind"],
        status=state["status"],
        name=json.loads(state.get("name", "null")),
        parent=state.get("parent"),
        note=json.loads(state.get("note", "null")),
        decision=json.loads(state.get("decision", "null")),
        unavailable=json.loads(state["unavailable"])
        if "unavailable" in state
        else _not_in_format_1(state["kind"]),
        stored_bytes=state["bytes"],
        progress=Progress(done=state["done"], total=state["total"]),
        error=JobError.model_validate_json(state["error"]) if failed else None,
        warnings=_WARNINGS.validate_json(state["warnings"]),
        **times,
    )


def _not_in_format_1(kind: str) -> list[str]:
    return unavailable(None, "totals") if kind == "upload" else ["severity"]


def _dump(warnings: Sequence[Problem]) -> str:
    return _WARNINGS.dump_json(list(warnings)).decode()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _size(count: int) -> str:
    return ByteSize(count).human_readable(decimal=True, separator=" ")
