"""The process that side processes are forked from.

Forking from a process that has imported everything takes milliseconds; importing takes seconds.
This module imports nothing slow, so that the API and the fork server can start side by side.
"""

import multiprocessing
import multiprocessing.forkserver
import os

from qalyst_worker.start_up import reusing_memory

FORKS = multiprocessing.get_context("forkserver")
_PRELOAD = ["qalyst_service.api.warm_up", "celery.app.task", "kombu.transport.redis", "uvicorn"]
# Import nothing from the current folder, and leave the parallelism to the processes.
_ENVIRONMENT = dict.fromkeys(("PYTHONSAFEPATH", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_SUMMARY_MEGABYTES = 128
"""Enough for the summary of a million samples of two strategies."""


def start_fork_server() -> None:
    """Start it unless it is running, and return without waiting for its imports."""
    os.environ.update(_ENVIRONMENT | reusing_memory(_SUMMARY_MEGABYTES))
    FORKS.set_forkserver_preload(_PRELOAD)
    multiprocessing.forkserver.ensure_running()
