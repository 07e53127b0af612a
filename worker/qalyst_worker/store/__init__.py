"""Everything that is kept in Redis. No other code knows a key; `keys.py` lists them."""

import json
from collections.abc import Iterator
from typing import Any

from qalyst_engine.analysis.registry import unavailable
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import Trace
from qalyst_worker.errors import JobNotFoundError
from qalyst_worker.job_status import Decision, Job
from qalyst_worker.settings import Settings
from qalyst_worker.store.connection import Connection
from qalyst_worker.store.job_state import JobState, new_job_id
from qalyst_worker.store.keys import job_key, key
from qalyst_worker.store.records import Chunking, Idempotency, NewJob
from qalyst_worker.store.samples import (
    INT,
    Manifest,
    StoredSamples,
    chunk_fields,
    read_fields,
    sample_bytes,
)

_UPLOAD_CHUNK_BYTES = 8_000_000
_UNACCEPTED_UPLOAD_SECONDS = 3_600


class Store:
    def __init__(self, settings: Settings) -> None:
        self.connection = Connection(settings)
        self.job_state = JobState(self.connection, settings)

    def input(self, job_id: str) -> dict[str, Any] | None:
        """A job's model or request. An upload has none."""
        document = self._document(job_id, "input")
        return None if document is None else json.loads(document)

    def result(self, job_id: str) -> bytes:
        document = self._document(job_id, "result")
        if document is None:
            raise JobNotFoundError
        return document

    def psa(self, job_id: str, with_trace: bool = False) -> Psa:
        def read_trace(name: str) -> Trace | None:
            document = self._document(job_id, name) if with_trace else None
            return None if document is None else Trace.model_validate_json(document)

        return self.samples(job_id).psa(read_trace)

    def samples(self, job_id: str) -> StoredSamples:
        manifest = Manifest.model_validate_json(self.result(job_id))
        return StoredSamples(self.connection, job_id, manifest)

    def parts(self, job_id: str, steps: int) -> Iterator[bytes]:
        """What each step left for the last one, one at a time."""
        for step in range(steps):
            [part] = read_fields(self.connection, job_id, range(step, step + 1), "part")
            yield part

    def chunk_sizes(self, job_id: str, steps: int) -> list[int]:
        """How many samples each step kept."""
        with self.connection.use() as client:
            batch = client.pipeline(transaction=False)
            for step in range(steps):
                batch.hstrlen(job_key(job_id, "step", step), "numbers")
            return [length // INT.itemsize for length in batch.execute()]

    def save_upload(self, owner: str, psa: Psa, idempotency: Idempotency | None) -> Job:
        width = sample_bytes(len(psa.strategies), len(psa.parameters))
        chunking = Chunking(len(psa.numbers), max(1, _UPLOAD_CHUNK_BYTES // width))
        shares = [chunking.share(step) for step in range(chunking.steps)]
        manifest = Manifest(
            strategies=psa.strategies,
            parameters=tuple(psa.parameters),
            chunks=[len(share) for share in shares],
            about=psa.about,
        )
        order = NewJob(
            kind="upload",
            name=psa.about.name,
            document=manifest.model_dump_json().encode(),
            chunking=chunking,
            result_bytes=chunking.total * width,
            warnings=psa.about.warnings,
            unavailable=unavailable(None, psa.about.contents),
            decision=Decision.from_means(
                psa.strategies, psa.costs.mean(axis=0), psa.effects.mean(axis=0), psa.about
            ),
        )
        if earlier := self.job_state.admit(owner, order, idempotency):
            return earlier

        job_id = new_job_id()
        for step, share in enumerate(shares):
            rows = slice(share.start, share.stop)
            columns = [column[rows] for column in psa.parameters.values()]
            fields = chunk_fields(psa.numbers[rows], psa.costs[rows], psa.effects[rows], columns)
            name = job_key(job_id, "step", step)
            with self.connection.use() as client:
                transaction = client.pipeline().hset(name, mapping=fields)
                transaction.expire(name, _UNACCEPTED_UPLOAD_SECONDS).execute()
        return self.job_state.accept(job_id, owner, order, idempotency)[0]

    def ended_jobs(self) -> Iterator[str | None]:
        """The id of each job as it ends or is deleted, and None now and then in between."""
        with self.connection.use() as client, client.pubsub() as subscription:
            subscription.subscribe(key("ended"))
            while self.connection.is_current(client):
                message = subscription.get_message(ignore_subscribe_messages=True, timeout=0.2)
                yield message and message["data"].decode()

    def _document(self, job_id: str, name: str) -> bytes | None:
        with self.connection.use() as client:
            documents = job_key(job_id, "documents")
            # Not a transaction, which a full Redis refuses even if it only reads.
            batch = client.pipeline(transaction=False)
            document, exists = batch.hget(documents, name).exists(documents).execute()
        if not exists:
            raise JobNotFoundError
        return None if document is None else bytes(document)
