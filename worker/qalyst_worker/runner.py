"""One worker process. It runs steps, while a second thread renews leases and recovers lost work."""

import logging
import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial

from qalyst_engine.errors import InputError, QalystError
from qalyst_worker.errors import JobNotFoundError, StoreAwayError
from qalyst_worker.job_status import JobError
from qalyst_worker.queue import Queue
from qalyst_worker.settings import Settings
from qalyst_worker.store import Store
from qalyst_worker.store.records import Chunking, Message, Step
from qalyst_worker.version import may_take_over
from qalyst_worker.work import stored_work

_log = logging.getLogger(__name__)
_BEATS_PER_LEASE = 10
_LONGEST_BEAT_SECONDS = 1
# After an outage every lease looks lost, so give their holders time to renew them.
_BEATS_BEFORE_SWEEPING = 3
_BEATS_BETWEEN_TIDYING = 60
_JOBS_REMEMBERED = 4
_STARTING_PAUSE_SECONDS = 0.02


class _Unwanted(BaseException):
    """Breaks off a step whose job was cancelled, deleted or restarted."""


class Runner:
    """Make it in the process's main thread, which is the one that must call `run`."""

    def __init__(self, settings: Settings, is_consuming: Callable[[], bool]) -> None:
        self._is_consuming = is_consuming
        self._name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        self._settings = settings
        self._queue = Queue(settings)
        self._store = Store(settings)
        self._job_state = self._store.job_state
        self._load = partial(stored_work, store=self._store, limits=settings)
        self._work = lru_cache(_JOBS_REMEMBERED)(self._load)
        self._held: Step | None = None
        self._unwanted: Step | None = None
        self._last_busy = time.monotonic()
        self._stopped = threading.Event()

    def start(self) -> None:
        signal.signal(signal.SIGUSR2, self._break_off)
        threading.Thread(target=self._keep_watch, name="watch", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()
        with suppress(QalystError):
            self._job_state.leave(self._name)

    def run(self, step: Step) -> None:
        try:
            messages = self._attempt(step)
        except _Unwanted:
            _log.info("job %s: step %d is no longer wanted", *step)
        except StoreAwayError as error:
            _log.warning("job %s: step %d will run again. %s", *step, error)
        else:
            self._queue.send(message for message in messages if not message.last)
            # The last step is short, and the caller is waiting: spare it the queue.
            for message in messages:
                if message.last:
                    self.run(message.step)

    def _attempt(self, step: Step) -> list[Message]:
        chunking = self._job_state.claim(step)
        if chunking is None:
            return []
        _log.debug("job %s: step %d started", *step)
        try:
            if step.number < chunking.steps:
                return self._compute(step, chunking.share(step.number))
            return self._finish(step, chunking)
        except StoreAwayError:
            raise
        except JobNotFoundError:
            _log.info("job %s: deleted during step %d", *step)
        except Exception as error:
            self._job_state.fail(step, _explain(step, error))
        return []

    def _compute(self, step: Step, share: range) -> list[Message]:
        with self._holding(step):
            output = self._work(step.job_id).run(share)
        part = memoryview(output.part)
        return self._job_state.commit(step, done=len(share), part=part, kept=output.samples)

    def _finish(self, step: Step, chunking: Chunking) -> list[Message]:
        with self._holding(step):
            final = self._work(step.job_id).finish(self._store, step.job_id, chunking)
        if isinstance(final, Chunking):
            return self._job_state.extend(step, final)
        if self._job_state.succeed(step, final):
            _log.info("job %s: succeeded", step.job_id)
        return []

    @contextmanager
    def _holding(self, step: Step) -> Iterator[None]:
        """Within this, the watch renews the step's lease, and breaks in if it is unwanted."""
        self._unwanted, self._held = None, step
        try:
            yield
        finally:
            self._held, self._last_busy = None, time.monotonic()

    def _break_off(self, *_: object) -> None:
        if self._held is not None and self._held is self._unwanted:
            self._held = None
            raise _Unwanted

    def _keep_watch(self) -> None:
        pause = min(self._settings.lease_seconds / _BEATS_PER_LEASE, _LONGEST_BEAT_SECONDS)
        beats = 0
        while not (self._is_consuming() or self._stopped.wait(_STARTING_PAUSE_SECONDS)):
            pass
        while not self._stopped.is_set():
            try:
                self._beat()
                beats += 1
                if beats > _BEATS_BEFORE_SWEEPING:
                    self._sweep()
                if beats % _BEATS_BETWEEN_TIDYING == _BEATS_BEFORE_SWEEPING + 2:
                    self._job_state.tidy()
            except StoreAwayError as error:
                if beats:
                    _log.warning("Lost touch with Redis, and will keep trying. %s", error)
                beats = 0
            except Exception:
                _log.exception("The watch over leases failed, and will try again")
            self._stopped.wait(pause)

    def _beat(self) -> None:
        if self._is_consuming():
            self._job_state.beat(self._name)
        else:  # No message can reach this process, so it must not count as ready.
            self._job_state.leave(self._name)
        step = self._held
        if step is None:
            if time.monotonic() - self._last_busy > self._settings.lease_seconds:
                self._work.cache_clear()
        elif not self._job_state.renew(step):
            self._unwanted = step
            os.kill(os.getpid(), signal.SIGUSR2)

    def _sweep(self) -> None:
        lost, stranded = self._job_state.sweep()
        for message in lost:
            _log.warning("job %s: step %d was lost, and is queued again", *message.step)
        self._queue.send(lost)
        for job_id, engine in stranded.items():
            if not (may_take_over(engine) and self._is_consuming()):
                continue
            _log.warning("job %s: no worker has %s, so it starts afresh here", job_id, engine)
            self._queue.send(self._job_state.adopt(job_id, engine, self._divide(job_id)))
            self._beat()

    def _divide(self, job_id: str) -> Chunking | JobError:
        try:
            return self._load(job_id).order().chunking
        except StoreAwayError:
            raise
        except Exception as error:
            return _explain(Step(job_id, 0), error)


def _explain(step: Step, error: Exception) -> JobError:
    if isinstance(error, QalystError):
        # The message quotes the model, which may be confidential, so it stays out of the log.
        _log.info("job %s: step %d failed (%s)", *step, type(error).__name__)
        problems = list(error.problems) if isinstance(error, InputError) else []
        message = " ".join(problem.message for problem in problems) or str(error)
        return JobError(message=message, errors=problems)
    _log.exception("job %s: step %d failed", *step)
    if isinstance(error, MemoryError):
        return JobError(
            message="A worker ran out of memory. Give it more, or make the model smaller."
        )
    return JobError(
        message=f"Qalyst met a fault of its own ({type(error).__name__}). "
        "The worker's log has the details, under this job's id. Please report it."
    )
