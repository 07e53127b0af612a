"""A `Plan` made of many small tasks, packed into steps of about a second."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Generic

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from qalyst_engine.limits import Limits
from qalyst_engine.plan import Result_co
from qalyst_engine.records import Floats

STEP_SECONDS = 1.0
_thread_pools = cache(ThreadpoolController)


@dataclass(frozen=True)
class Task:
    seconds: float
    """Estimated from sizes alone, so that every machine packs the same steps."""
    work: Callable[[], Floats]


class TaskPlan(Generic[Result_co]):
    def __init__(
        self, tasks: Sequence[Task], conclude: Callable[[Floats], Result_co], limits: Limits
    ) -> None:
        """`conclude` is given every task's numbers, flattened and joined in order."""
        require_time(sum(task.seconds for task in tasks), limits)
        self._conclude = conclude
        self._steps: list[list[Task]] = []
        room = 0.0
        for task in tasks:
            if not self._steps or task.seconds > room:
                self._steps.append([])
                room = STEP_SECONDS
            self._steps[-1].append(task)
            room -= task.seconds

    @property
    def steps(self) -> int:
        return len(self._steps)

    def run(self, step: int) -> Floats:
        # BLAS threads change the rounding, and on a busy machine slow small matrices tenfold.
        with _thread_pools().limit(limits=1, user_api="blas"):
            return np.concatenate([task.work().ravel() for task in self._steps[step]])

    def finish(self, parts: Sequence[Floats]) -> Result_co:
        return self._conclude(np.concatenate(parts))


def require_time(seconds: float, limits: Limits) -> None:
    limits.require("max_work_seconds", seconds, "seconds of estimated work")


def slices(count: int, seconds_each: float) -> list[slice]:
    """Cut so many like items into runs that each fit in a step."""
    size = max(int(STEP_SECONDS / seconds_each), 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
