"""Long analyses, cut into steps that can run in any order, on any machine, and more than once."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from qalyst_engine.records import Record

Result_co = TypeVar("Result_co", bound=Record, covariant=True)
Progress = Callable[[int, int], None]
"""Called with the work done and the work in all."""


class Plan(Protocol[Result_co]):
    @property
    def steps(self) -> int: ...

    def run(self, step: int) -> bytes:
        """One step's partial result, which is the same on every run."""

    def finish(self, parts: Sequence[bytes]) -> Result_co:
        """The answer, from every step's partial result in order."""


def carry_out(plan: Plan[Result_co], progress: Progress | None = None) -> Result_co:
    """Run every step in this process."""
    parts = []
    for step in range(plan.steps):
        parts.append(plan.run(step))
        if progress:
            progress(step + 1, plan.steps)
    return plan.finish(parts)
