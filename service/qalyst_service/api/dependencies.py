"""What a route can ask for."""

import asyncio
import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar, TypeVarTuple, cast

from fastapi import Depends, Header, Path, Request

from qalyst_engine.records import Spec
from qalyst_service.api.access import checked_key
from qalyst_service.api.compute_pool import Pool
from qalyst_service.api.side_process import Task, Workspace
from qalyst_service.api.state import ThisService
from qalyst_worker.job_status import Job
from qalyst_worker.jobs import Idempotency, Jobs

Answer = TypeVar("Answer")
Arguments = TypeVarTuple("Arguments")
ApiKey = Annotated[str | None, Depends(checked_key)]


@dataclass(frozen=True)
class Compute:
    """Runs `function(workspace, *arguments)` in a side process, on the caller's behalf."""

    pool: Pool
    request: Request
    api_key: str | None

    async def __call__(
        self,
        function: Callable[[Workspace, *Arguments], Answer],
        *arguments: *Arguments,
        heavy: bool = False,
        patient: bool = False,
    ) -> Answer:
        task = Task(function, arguments, self.api_key, self.request.state.query_warnings)
        abandoned = self.request.is_disconnected
        await abandoned()  # After a large body, uvicorn watches the socket only once asked again.
        return cast(Answer, await self.pool.run(task, abandoned, heavy=heavy, patient=patient))


async def _for_jobs(request: Request, service: ThisService, api_key: ApiKey) -> Compute:
    return Compute(service.for_jobs, request, api_key)


async def _for_views(request: Request, service: ThisService, api_key: ApiKey) -> Compute:
    return Compute(service.for_views, request, api_key)


async def _jobs(service: ThisService, api_key: ApiKey) -> Jobs:
    return service.backend.jobs(api_key)


ForJobs = Annotated[Compute, Depends(_for_jobs)]
ForViews = Annotated[Compute, Depends(_for_views)]
CallersJobs = Annotated[Jobs, Depends(_jobs)]
JobId = Annotated[str, Path(alias="id", description="The job's id.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of yours. Repeating a request with it returns the same job.",
    ),
]


async def _job(jobs: CallersJobs, job_id: JobId) -> Job:
    return await asyncio.to_thread(jobs.get, job_id)


ThisJob = Annotated[Job, Depends(_job)]


def idempotency(key: str | None, route: str, options: Spec, *bodies: bytes) -> Idempotency | None:
    """An `Idempotency-Key`, with what makes its request the same as another."""
    if key is None:
        return None
    parts = (route.encode(), options.model_dump_json().encode(), *bodies)
    return Idempotency(key=key, request=b"".join(hashlib.sha256(part).digest() for part in parts))
