"""A model as a live Excel workbook, and back."""

from typing import Any

from fastapi import APIRouter, Response

from qalyst_engine.errors import Problem
from qalyst_engine.loading import Model
from qalyst_engine.records import Record
from qalyst_service.api.bodies import JsonBody
from qalyst_service.api.dependencies import ForViews, ThisJob
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import as_json, json_body, saved_as
from qalyst_service.api.side_process import Workspace
from qalyst_service.model_files import read_model
from qalyst_service.workbook import MEDIA_TYPE

router = APIRouter()
_WORKBOOK = {"content": {MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}}}}


class ModelDocument(Record):
    """A checked model, as JSON."""

    model: dict[str, Any]
    warnings: list[Problem]
    """Those of the model, and what a changed Value of an uncertain input means for the PSA."""


@router.post(
    "/models/workbook",
    tags=["Models"],
    response_class=Response,
    responses={200: _WORKBOOK} | refusals(408),
    openapi_extra=json_body("Model"),
)
async def export_workbook(compute: ForViews, body: JsonBody) -> Response:
    """The model as an Excel workbook of live formulas, which is accepted wherever a model is."""
    return await compute(_export, body, heavy=True)


def _export(workspace: Workspace, body: bytes) -> Response:
    return _as_workbook(workspace, read_model(body, limits=workspace.settings))


@router.get(
    "/jobs/{id}/model.xlsx",
    tags=["Jobs"],
    response_class=Response,
    responses={200: _WORKBOOK} | refusals(404, 409),
)
async def get_workbook(compute: ForViews, job: ThisJob) -> Response:
    """The model as run, seed included, as an Excel workbook of live formulas."""
    return await compute(_export_job, job.id, heavy=True)


def _export_job(workspace: Workspace, job_id: str) -> Response:
    document, limits = workspace.jobs.document(job_id), workspace.settings.for_accepted_work()
    return _as_workbook(workspace, read_model(document, limits=limits))


def _as_workbook(workspace: Workspace, model: Model) -> Response:
    from qalyst_service.workbook.export import workbook_of  # Slow to import, and seldom needed.

    headers = saved_as("model.xlsx", title=model.name)
    return Response(workbook_of(model, workspace.settings), media_type=MEDIA_TYPE, headers=headers)


@router.post(
    "/models/document",
    tags=["Models"],
    response_model=ModelDocument,
    responses=refusals(408),
    openapi_extra={"requestBody": {"required": True} | _WORKBOOK},
)
async def read_workbook(compute: ForViews, body: JsonBody) -> Response:
    """The JSON of the model in a workbook, with its inputs as they now stand."""
    return await compute(_document, body, heavy=True)


def _document(workspace: Workspace, body: bytes) -> Response:
    model = read_model(body, limits=workspace.settings)
    return as_json(ModelDocument(model=model.as_written(), warnings=list(model.warnings)))
