"""The API's one door to the queue and the store."""

import hashlib
from typing import Self

from qalyst_worker.job_status import Usage
from qalyst_worker.jobs import Jobs
from qalyst_worker.notifications import Notifications
from qalyst_worker.queue import Queue
from qalyst_worker.settings import Settings
from qalyst_worker.store import Store


class Backend:
    """Make one for each process. Enter it if the process will `wait` for jobs.

    Making one touches no network, and entering succeeds while Redis is away. It is thread-safe.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = Store(settings)
        self._queue = Queue(settings)
        self._notifications = Notifications(self._store)

    def __enter__(self) -> Self:
        self._notifications.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._notifications.stop()
        self._queue.close()
        self._store.connection.close()

    def jobs(self, api_key: str | None = None) -> Jobs:
        """The jobs of a key that the caller has checked, or the shared jobs if no keys are set."""
        owner = "shared" if api_key is None else hashlib.sha256(api_key.encode()).hexdigest()
        return Jobs(owner, self._settings, self._store, self._queue, self._notifications)

    def usage(self) -> Usage:
        """For metrics and readiness: the service is ready if this returns with `workers` > 0."""
        return self._store.job_state.usage()
