"""What callers see of jobs and of the service's state."""

from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.psa_records import About
from qalyst_engine.records import Record

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[("psa", "upload", *ANALYSES)]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(Record):
    """Samples for a PSA or an upload, and steps for an analysis."""

    done: int
    total: int


class JobError(Record):
    """Why a job failed."""

    message: str
    errors: list[Problem] = Field(default_factory=list)
    """The places in the model or the request that are to blame, if any are."""


class Decision(Record):
    """What a finished PSA or upload decides, at its own threshold."""

    best: str
    wtp: float
    currency: str | None
    icer: float | None
    """The ICER that decides: the best strategy's or, if that is the cheapest, the next one's."""
    of: str | None
    """Whose ICER that is."""
    against: str | None

    @classmethod
    def from_means(
        cls, strategies: Sequence[str], costs: ArrayLike, effects: ArrayLike, about: About
    ) -> "Decision | None":
        """None if the means are too large or small to analyse, which reading them will say."""
        try:
            means = StrategyMeans(
                strategies, np.asarray(costs), np.asarray(effects), about.effect_direction
            )
        except InputError:
            return None
        best = strategies[means.best(about.wtp)]
        steps = [row for row in map(means.standing, range(len(strategies))) if row.against]
        step: Any = next((row for row in steps if row.name == best), None)
        step = step or min(steps, key=attrgetter("icer"), default=None)
        return cls(
            best=best,
            wtp=about.wtp,
            currency=about.currency,
            icer=step and step.icer,
            of=step and step.name,
            against=step and step.against,
        )


class Job(Record):
    id: str
    kind: Kind
    status: Status
    name: str | None = None
    """The name of the model or the upload."""
    parent: str | None = None
    """For an analysis, the job whose samples or model it reads."""
    note: str | None = None
    """Any text of yours. Set it with PATCH."""
    progress: Progress
    waiting_for: str | None = None
    """Says so if no worker that is running can run this job."""
    decision: Decision | None = None
    """Null until a PSA has succeeded, and for jobs that release 0.1 stored."""
    stored_bytes: int = 0
    """The room that it holds or, until it ends, that is set aside for it."""
    error: JobError | None = None
    warnings: list[Problem] = Field(default_factory=list)
    links: dict[str, str] = Field(default_factory=dict)
    """Where the job and its results are, by name."""
    unavailable: SkipJsonSchema[list[str]] = Field(default_factory=list, exclude=True)
    """The results and analyses that `links` leaves out."""
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    """When the job will be deleted, if a retention time is set."""

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class JobPage(Record):
    jobs: list[Job]
    """Newest first."""
    total: int
    """How many jobs match, on all pages."""


class Usage(Record):
    """The whole service, over all API keys."""

    workers: int
    """Worker processes that are alive."""
    jobs: dict[Status, int]
    """Stored jobs, by status."""
    accepted_jobs: int
    """Jobs ever accepted."""
    retried_steps: int
    """Chunks and steps ever queued again after a worker or a message was lost."""
    storage_bytes: int
    """Held by finished jobs, and set aside for unfinished ones."""
    storage_budget_bytes: int
