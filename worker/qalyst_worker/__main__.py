"""A Celery worker: `python -m qalyst_worker PROCESSES`. `qalyst worker` is the way to start it."""

import os
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

from celery.exceptions import SecurityWarning

from qalyst_worker.start_up import long_lived


def main(processes: int) -> None:
    warnings.simplefilter("ignore", SecurityWarning)
    with long_lived():
        import qalyst_worker.tasks  # noqa: F401  Now, so that its objects are long-lived too.
        from qalyst_worker.consumer import FLAG_VARIABLE, Consuming, PatientConsumer
        from qalyst_worker.queue import Queue
        from qalyst_worker.rehearsal import rehearse
        from qalyst_worker.settings import read_settings

        rehearse()
    app = Queue(read_settings()).app
    app.steps["consumer"].add(Consuming)
    with TemporaryDirectory(prefix="qalyst-") as folder:
        os.environ[FLAG_VARIABLE] = str(Path(folder, "consuming"))
        worker = app.Worker(
            concurrency=processes,
            pool="prefork",
            consumer_cls=PatientConsumer,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
    sys.exit(worker.exitcode)


if __name__ == "__main__":
    main(int(sys.argv[1]))
