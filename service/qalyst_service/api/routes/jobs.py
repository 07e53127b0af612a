"""Submitting, watching and removing jobs."""

import asyncio
import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import check_scenarios
from qalyst_engine.errors import LimitError
from qalyst_engine.json_input import read_json, read_spec
from qalyst_engine.records import Spec
from qalyst_service.api.bodies import SMALL_BODY_BYTES, JsonBody
from qalyst_service.api.dependencies import (
    CallersJobs,
    ForJobs,
    IdempotencyKey,
    JobId,
    ThisJob,
    idempotency,
)
from qalyst_service.api.problems import refusals
from qalyst_service.api.queries import OffsetQuery, RunQuery
from qalyst_service.api.responses import (
    JSON,
    LOCATED,
    created,
    json_body,
    json_content,
    linked,
    linked_page,
)
from qalyst_service.api.side_process import Workspace
from qalyst_service.model_files import read_model
from qalyst_worker.job_status import Job, JobPage, Status

router = APIRouter(prefix="/jobs", tags=["Jobs"])

_LONGEST_NOTE = 2_000


class ListQuery(OffsetQuery):
    limit: int = Field(50, ge=1, le=500)
    status: Status | None = None


class JobChange(Spec):
    note: Annotated[str, Field(max_length=_LONGEST_NOTE)] | None
    """Any text of yours."""


class WaitQuery(Spec):
    wait: float = Field(0, ge=0, le=60)
    """Answer as soon as the job ends, or after this many seconds."""


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses={202: LOCATED} | refusals(408, 409, 429, 507),
    openapi_extra=json_body("Model"),
)
async def submit_job(
    request: Request,
    compute: ForJobs,
    query: Annotated[RunQuery, Query()],
    body: JsonBody,
    key: IdempotencyKey = None,
) -> Response:
    """Check a model and queue its PSA. The body is the model itself, under any content type."""
    job = await compute(_submit, body, query, key, heavy=len(body) > SMALL_BODY_BYTES)
    return created(request, job, 202)


def _submit(workspace: Workspace, body: bytes, query: RunQuery, key: str | None) -> Job:
    model = read_model(body, samples=query.samples, seed=query.seed, limits=workspace.settings)
    check_scenarios(model, limits=workspace.settings)
    workspace.commit()
    return workspace.jobs.submit_psa(model, idempotency=idempotency(key, "psa", query, body))


@router.get("")
async def list_jobs(
    request: Request, jobs: CallersJobs, query: Annotated[ListQuery, Query()]
) -> JobPage:
    """Your jobs, newest first."""
    page = await asyncio.to_thread(jobs.page, **dict(query))
    return linked_page(request, page.jobs, page.total)


@router.get("/{id}", responses=refusals(404))
async def get_job(
    request: Request, jobs: CallersJobs, job_id: JobId, query: Annotated[WaitQuery, Query()]
) -> Job:
    """The job's status, progress and links."""
    return linked(request, await jobs.wait(job_id, query.wait))


@router.patch("/{id}", responses=refusals(404, 408), openapi_extra=json_body(JobChange.__name__))
async def change_job(request: Request, jobs: CallersJobs, job: ThisJob, body: JsonBody) -> Job:
    """Set the job's note, or remove it with null."""
    if len(body) > SMALL_BODY_BYTES:
        raise LimitError.at("/note", f"A note holds up to {_LONGEST_NOTE:,} characters.", "limit")
    change = read_spec(JobChange, read_json(body))
    return linked(request, await asyncio.to_thread(jobs.set_note, job.id, change.note))


@router.post("/{id}/cancel", responses=refusals(404, 409))
async def cancel_job(request: Request, jobs: CallersJobs, job_id: JobId) -> Job:
    """Stop a job that has not ended. Cancelling twice is harmless."""
    return linked(request, await asyncio.to_thread(jobs.cancel, job_id))


@router.delete("/{id}", status_code=204, responses=refusals(404))
async def delete_job(jobs: CallersJobs, job_id: JobId) -> None:
    """Remove a job with its results and its analyses, stopping it first if need be."""
    await asyncio.to_thread(jobs.delete, job_id)


@router.get("/{id}/model", responses={200: json_content("Model")} | refusals(404, 409))
async def get_model(compute: ForJobs, job: ThisJob) -> Response:
    """The model as run, seed included. Posted to the same version, it gives the same numbers."""
    return await compute(_document, job.id)


def _document(workspace: Workspace, job_id: str) -> Response:
    document = workspace.jobs.document(job_id)
    return Response(json.dumps(document, ensure_ascii=False), media_type=JSON)
