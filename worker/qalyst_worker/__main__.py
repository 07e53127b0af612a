"""A Celery worker: `python -m qalyst_worker PROCESSES`. `qalyst worker` is the way to start it."""

import gc
import sys
import warnings
from functools import cache

from celery import signals
from celery.exceptions import SecurityWarning

from qalyst_engine.simulation.run import load_model, run_psa
from qalyst_worker.logs import configure_logging
from qalyst_worker.queue import TASK, Queue
from qalyst_worker.runner import Runner
from qalyst_worker.settings import read_settings
from qalyst_worker.store.ledger import Step

_REHEARSAL = {
    "states": ["Alive", "Dead"],
    "strategies": ["Any"],
    "cycles": 2,
    "initial": "Alive",
    "counting": "end",
    "parameters": {"p_death": {"dist": "beta", "alpha": 1, "beta": 9}},
    "transitions": {"Alive": {"Alive": "rest", "Dead": "p_death"}, "Dead": {"Dead": 1}},
    "effects": [{"name": "Life years", "per_year": {"Alive": 1}}],
}


def main(processes: int) -> None:
    settings = read_settings()
    configure_logging(settings)
    queue = Queue(settings)

    # Called first after the fork, so each process of the pool has a runner of its own.
    @cache
    def runner() -> Runner:
        return Runner(settings, queue)

    def run_step(job_id: str, number: int) -> None:
        runner().run(Step(job_id, number))

    queue.app.task(run_step, name=TASK)
    signals.worker_process_init.connect(lambda **_: runner().start(), weak=False)
    signals.worker_process_shutdown.connect(lambda **_: runner().stop(), weak=False)
    # A listener for this signal is how Celery is told to leave logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    warnings.simplefilter("ignore", SecurityWarning)

    # Whatever the engine imports on first use is then shared by the pool, and no job waits for it.
    run_psa(load_model(_REHEARSAL, samples=2))
    gc.freeze()

    worker = queue.app.Worker(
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
