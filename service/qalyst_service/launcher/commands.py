"""How each part is started as a process."""

import math
import os
import socket
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from qalyst_worker.settings import Settings

# The processes are the parallelism; threads in each would only fight over the same cores.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_CONTAINER_CPU_LIMIT = Path("/sys/fs/cgroup/cpu.max")


@dataclass(frozen=True)
class Command:
    name: str
    arguments: list[str]
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    inherited: Sequence[int] = ()
    """File descriptors to pass on."""


def api_command(settings: Settings, listener: socket.socket) -> Command:
    arguments = _python("qalyst_service.launcher.api", listener.fileno())
    return Command("The API", arguments, _environment(settings), [listener.fileno()])


def worker_command(settings: Settings, processes: int | None) -> Command:
    arguments = _python("qalyst_worker", processes or _cores())
    return Command("The worker", arguments, _environment(settings))


def _python(module: str, argument: int) -> list[str]:
    # -P keeps a user's `numpy.py` or `redis.py` in the current folder from being imported.
    return [sys.executable, "-P", "-m", module, str(argument)]


def _environment(settings: Settings) -> dict[str, str]:
    return {**os.environ, **settings.environment(), **_ONE_THREAD}


def _cores() -> int:
    cores = os.cpu_count() or 1
    if sys.platform == "linux":
        cores = len(os.sched_getaffinity(0))
    with suppress(OSError, ValueError):
        quota, period = map(int, _CONTAINER_CPU_LIMIT.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
