"""Results worded and rounded for a reader, which the web page lays out."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from qalyst_engine import analysis
from qalyst_engine.analysis.result_options import ThresholdOptions
from qalyst_service.api.bodies import SMALL_BODY_BYTES, JsonBody
from qalyst_service.api.dependencies import ForViews, ThisJob
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import as_json, json_body
from qalyst_service.api.side_process import Workspace
from qalyst_service.model_files import read_model
from qalyst_service.presentation.digests import (
    Digest,
    analysis_digest,
    base_case_digest,
    decision_digest,
)
from qalyst_worker.job_status import Job

router = APIRouter(tags=["Plots and reports"])


@router.get("/jobs/{id}/digest", response_model=Digest, responses=refusals(404, 409))
async def get_digest(
    compute: ForViews, job: ThisJob, query: Annotated[ThresholdOptions, Query()]
) -> Response:
    """A report's sentences and tables. An analysis keeps the threshold that it was run at."""
    return await compute(_of_job, job, query)


def _of_job(workspace: Workspace, job: Job, query: ThresholdOptions) -> Response:
    psa = workspace.jobs.psa(job.parent or job.id)
    model = workspace.jobs.resolved_model(job.id) if psa.about.model_hash else None
    if job.parent is not None:
        result = workspace.jobs.result(job.id)
        return as_json(analysis_digest(result, psa.about, model, psa.about.warnings))
    psa = psa.of_subgroup(query.subgroup)
    summary = analysis.summary(psa, wtp=query.wtp, comparator=query.comparator)
    return as_json(decision_digest(summary.warned(workspace.warnings), psa.breakdown, model))


@router.post(
    "/models/digest",
    response_model=Digest,
    responses=refusals(408),
    openapi_extra=json_body("Model"),
)
async def digest_base_case(
    compute: ForViews, body: JsonBody, query: Annotated[ThresholdOptions, Query()]
) -> Response:
    """A report's sentences and tables of the base case."""
    return await compute(_of_model, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _of_model(workspace: Workspace, body: bytes, query: ThresholdOptions) -> Response:
    model = read_model(body, limits=workspace.settings)
    base = analysis.base_case(model, **query.model_dump(exclude_none=True))
    return as_json(base_case_digest(model, base.warned(workspace.warnings)))
