"""For whoever runs the service. These routes need no key."""

import asyncio
from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from qalyst_engine.records import Record
from qalyst_service.api.problems import refusals
from qalyst_service.api.state import ThisService
from qalyst_worker.errors import StoreAwayError

router = APIRouter(tags=["Operations"])


class Health(Record):
    status: Literal["ok"] = "ok"
    version: str


class Readiness(Record):
    status: Literal["ready"] = "ready"
    workers: int
    """Worker processes that are alive."""


@router.get("/health")
async def get_health(request: Request) -> Health:
    """The API process is alive. This asks nothing of Redis."""
    return Health(version=request.app.version)


@router.get("/ready", responses=refusals(503))
async def get_readiness(service: ThisService) -> Readiness:
    """A job that is submitted now will run: Redis and a worker are reachable."""
    usage = await asyncio.to_thread(service.backend.usage)
    if not usage.workers:
        raise HTTPException(503, "No worker is running. Start one with `qalyst worker`.")
    return Readiness(workers=usage.workers)


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(service: ThisService) -> Response:
    """Prometheus metrics. They answer while Redis is away, with `qalyst_redis_up` at 0."""
    usage = None
    with suppress(StoreAwayError):
        usage = await asyncio.to_thread(service.backend.usage)
    text = service.metrics.render(usage, {"jobs": service.for_jobs, "views": service.for_views})
    return Response(text, media_type=CONTENT_TYPE_LATEST)
