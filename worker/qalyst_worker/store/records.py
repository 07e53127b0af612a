"""What is given to the store about a job and its steps, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from qalyst_engine.errors import Problem
from qalyst_worker.job_status import Decision, Kind

Priority = Literal["quick", "bulk"]
"""Workers take from the two queues in turn, so neither small nor large jobs starve."""


@dataclass(frozen=True, kw_only=True)
class Idempotency:
    key: str
    """The caller's `Idempotency-Key`. It is remembered for as long as its job is."""
    request: bytes
    """Whatever tells this request from another: its route, query and body, or a hash of them."""


@dataclass(frozen=True)
class Chunking:
    """How a job's work, which is samples or the steps of a plan, is cut up."""

    total: int
    step_size: int = 1

    @property
    def steps(self) -> int:
        return -(-self.total // self.step_size)

    def share(self, step: int) -> range:
        return range(step * self.step_size, min((step + 1) * self.step_size, self.total))


@dataclass(frozen=True, kw_only=True)
class NewJob:
    """A job to be."""

    kind: Kind
    name: str | None
    document: bytes
    chunking: Chunking
    result_bytes: int
    """The most room that its steps will need."""
    priority: Priority = "quick"
    parent: str | None = None
    warnings: Sequence[Problem] = ()
    unavailable: Sequence[str] = ()
    decision: Decision | None = None
    """For an upload, which has succeeded from the start."""


@dataclass(frozen=True)
class FinalOutput:
    """What a job's last step stores."""

    documents: Mapping[str, str]
    """By their names in `keys.py`."""
    warnings: Sequence[Problem] = ()
    decision: Decision | None = None


class Step(NamedTuple):
    job_id: str
    number: int


class Message(NamedTuple):
    """A step that needs a message sent for it."""

    step: Step
    queue: str
    last: bool
