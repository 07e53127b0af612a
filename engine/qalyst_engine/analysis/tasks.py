"""A `Plan` made of many small tasks, packed into steps of about a second."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Generic, NamedTuple

import numpy as np
from pydantic import TypeAdapter
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from qalyst_engine.analysis.run_warnings import RunWarning, merged
from qalyst_engine.limits import Limits
from qalyst_engine.plan import Result_co
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.psa_records import JobResult
from qalyst_engine.records import Floats

_thread_pools = cache(ThreadpoolController)
_WARNINGS = TypeAdapter(list[RunWarning])


class Output(NamedTuple):
    """A task's numbers, with what the model warned of as it ran."""

    numbers: Floats
    warnings: Sequence[RunWarning] = ()


@dataclass(frozen=True)
class Task:
    seconds: float
    """Estimated from sizes alone, so that every machine packs the same steps."""
    work: Callable[[], Floats | Output]


class TaskPlan(Generic[Result_co]):
    def __init__(
        self, tasks: Sequence[Task], conclude: Callable[[Floats], Result_co], limits: Limits
    ) -> None:
        """`conclude` is given every task's numbers, flattened and joined in order.

        The tasks' warnings are added to those of its result.
        """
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

    def run(self, step: int) -> bytes:
        # BLAS threads change the rounding, and on a busy machine slow small matrices tenfold.
        with _thread_pools().limit(limits=1, user_api="blas"):
            done = [task.work() for task in self._steps[step]]
        outputs = [each if isinstance(each, Output) else Output(each) for each in done]
        warnings = _WARNINGS.dump_json([warning for each in outputs for warning in each.warnings])
        numbers = (np.ascontiguousarray(each.numbers, "<f8").tobytes() for each in outputs)
        return b"".join([warnings, b"\n", *numbers])

    def finish(self, parts: Sequence[bytes]) -> Result_co:
        texts, numbers = zip(*(part.split(b"\n", 1) for part in parts), strict=True)
        result = self._conclude(np.frombuffer(bytearray().join(numbers), "<f8"))
        found = [each for text in texts for each in _WARNINGS.validate_json(text)]
        if not isinstance(result, JobResult):
            return result
        added = merged(found, result.warnings, getattr(result, "labels", {}))
        warnings = list(dict.fromkeys([*result.warnings, *added]))
        return result.model_copy(update={"warnings": warnings})


def require_time(seconds: float, limits: Limits) -> None:
    grows = "it grows with the samples or points asked for, and with cycles and patients"
    limits.require("max_work_seconds", seconds, f"seconds of estimated work ({grows})")


def slices(count: int, seconds_each: float) -> list[slice]:
    """Cut so many like items into runs that each fit in a step."""
    size = max(int(STEP_SECONDS / seconds_each), 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
