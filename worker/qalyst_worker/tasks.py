"""What Celery calls in each process of its pool, which is forked on Linux and spawned on macOS."""

from functools import cache

from celery import shared_task, signals

from qalyst_worker.consumer import is_consuming
from qalyst_worker.logs import configure_logging
from qalyst_worker.queue import TASK
from qalyst_worker.rehearsal import rehearse
from qalyst_worker.runner import Runner
from qalyst_worker.settings import read_settings
from qalyst_worker.store.records import Step


def run_step(job_id: str, number: int) -> None:
    _runner().run(Step(job_id, number))


@cache
def _runner() -> Runner:
    return Runner(read_settings(), is_consuming)


def _set_up_logging(**_: object) -> None:
    configure_logging(read_settings())


def _start(**_: object) -> None:
    rehearse()
    _runner().start()


def _stop(**_: object) -> None:
    _runner().stop()


shared_task(run_step, name=TASK)
signals.setup_logging.connect(_set_up_logging)
signals.worker_process_init.connect(_start)
signals.worker_process_shutdown.connect(_stop)
