"""Analyses that run as jobs of their own, and their results."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import reduce
from operator import or_
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.json_input import doubtful_numbers, read_json, read_spec
from qalyst_service.api.bodies import JsonBody
from qalyst_service.api.dependencies import (
    CallersJobs,
    ForJobs,
    IdempotencyKey,
    JobId,
    ThisJob,
    idempotency,
)
from qalyst_service.api.problems import refusals
from qalyst_service.api.queries import TableQuery
from qalyst_service.api.responses import LOCATED, OR_CSV, as_table, created, json_body, linked_page
from qalyst_service.api.side_process import Workspace
from qalyst_worker.job_status import Job, JobPage

router = APIRouter(prefix="/jobs/{id}", tags=["Queued analyses"], responses=refusals(404))


def _submitter(kind: str) -> Callable[..., Awaitable[Response]]:
    async def submit(
        request: Request, compute: ForJobs, job: ThisJob, body: JsonBody, key: IdempotencyKey = None
    ) -> Response:
        # Checking a request reads the job's samples and model, however large they are.
        return created(request, await compute(_submit, job.id, kind, body, key, heavy=True), 202)

    return submit


def _submit(workspace: Workspace, job_id: str, kind: str, body: bytes, key: str | None) -> Job:
    data = read_json(body, workspace.settings) if body.strip() else {}
    spec = read_spec(ANALYSES[kind].request, data)
    return workspace.jobs.submit_analysis(
        job_id,
        kind,
        spec,
        idempotency=idempotency(key, f"{job_id}/{kind}", spec),
        warnings=doubtful_numbers(body) if data else (),
    )


for _kind in ANALYSES:
    _request = ANALYSES[_kind].request
    router.post(
        f"/{_kind}",
        name=f"submit_{_kind.replace('-', '_')}",
        description=f"{(_request.__doc__ or '').splitlines()[0]} The answer is at the `result` "
        "link of the job that this returns.",
        status_code=202,
        response_model=Job,
        responses={202: LOCATED} | refusals(408, 409, 429, 507),
        openapi_extra=json_body(
            _request.__name__,
            required=any(field.is_required() for field in _request.model_fields.values()),
        ),
    )(_submitter(_kind))


@router.get("/analyses")
async def list_analyses(request: Request, jobs: CallersJobs, job_id: JobId) -> JobPage:
    """The analyses of a PSA job or an upload, newest first, at any status."""
    analyses = await asyncio.to_thread(jobs.analyses, job_id)
    return linked_page(request, analyses, len(analyses))


@router.get(
    "/result",
    response_model=reduce(or_, (each.result for each in ANALYSES.values())),
    responses=OR_CSV | refusals(409),
)
async def get_result(
    compute: ForJobs, job: ThisJob, query: Annotated[TableQuery, Query()]
) -> Response:
    """The answer of an analysis. The job's `kind` says which type it has."""
    return await compute(_result, job.id, query)


def _result(workspace: Workspace, job_id: str, query: TableQuery) -> Response:
    return as_table(workspace.jobs.result(job_id), query.format)
