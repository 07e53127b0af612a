"""What the API holds for as long as it runs."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, FastAPI, Request
from fastapi.concurrency import run_in_threadpool

from qalyst_service.api.compute_pool import Pool
from qalyst_service.api.metrics import Metrics
from qalyst_worker.backend import Backend
from qalyst_worker.job_status import Job
from qalyst_worker.settings import Settings

_REDIS_THREADS = 64


@dataclass(kw_only=True)
class Service:
    settings: Settings
    metrics: Metrics
    backend: Backend
    for_jobs: Pool
    """Computes submissions, uploads and results."""
    for_views: Pool
    """Computes checks, plots and reports, so that no flood of those can hold up a job."""
    room: int
    """How many more bytes of large bodies may be held in memory."""


@asynccontextmanager
async def lifespan(
    settings: Settings, metrics: Metrics, _: FastAPI
) -> AsyncIterator[dict[str, Service]]:
    # These threads only wait for Redis, so there can be many more of them than cores.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_REDIS_THREADS, "redis"))
    with Pool(settings) as for_jobs, Pool(settings) as for_views, Backend(settings) as backend:
        service = Service(
            settings=settings,
            metrics=metrics,
            backend=backend,
            for_jobs=for_jobs,
            for_views=for_views,
            room=2 * max(settings.max_body_bytes, settings.max_upload_bytes),
        )
        # Done now, so that no request waits for it. FastAPI's threads also start on first use.
        await asyncio.gather(
            for_jobs.warm_up(), for_views.warm_up(), run_in_threadpool(Job.model_rebuild)
        )
        yield {"service": service}


async def _service(request: Request) -> Service:
    service: Service = request.state.service
    return service


ThisService = Annotated[Service, Depends(_service)]
