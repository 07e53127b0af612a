"""A Celery worker: `python -m qalyst_worker PROCESSES`. `qalyst worker` is the way to start it."""

import gc
import sys
import warnings

from celery.exceptions import SecurityWarning

from qalyst_worker import tasks
from qalyst_worker.queue import Queue
from qalyst_worker.settings import read_settings


def main(processes: int) -> None:
    warnings.simplefilter("ignore", SecurityWarning)
    # What is loaded before the fork is shared by the pool, so long as no collection touches it.
    tasks.rehearse()
    gc.freeze()
    worker = Queue(read_settings()).app.Worker(
        concurrency=processes,
        pool="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]))
