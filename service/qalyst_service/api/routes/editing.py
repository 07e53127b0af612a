"""What an editor asks about a draft, and how the models of two jobs differ."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from qalyst_engine.editing.differences import Differences, differences
from qalyst_engine.json_input import read_json, read_spec
from qalyst_engine.records import Spec
from qalyst_service.api.bodies import SMALL_BODY_BYTES, JsonBody
from qalyst_service.api.dependencies import ForViews, ThisJob
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import JSON, as_json, json_body
from qalyst_service.api.side_process import Workspace
from qalyst_service.editing.pasting import PastedCells, PastedNumbers, pasted_numbers
from qalyst_service.editing.patches import ScenarioEdit, ScenarioForms, scenario_forms
from qalyst_service.editing.preview import Preview, PreviewOptions, preview
from qalyst_service.editing.renaming import Edits, Named, remove, rename
from qalyst_service.editing.vocabulary import Vocabulary, vocabulary

router = APIRouter(tags=["Editing"], responses=refusals(408))


class RenameQuery(Named):
    to: str
    """The new name."""


class DifferencesQuery(Spec):
    since: str
    """The id of the job to compare with."""


@router.post("/models/preview", response_model=Preview, openapi_extra=json_body("Model"))
async def preview_model(
    compute: ForViews, query: Annotated[PreviewOptions, Query()], body: JsonBody
) -> Response:
    """A draft's problems, formulas' values and base case. A draft with errors also gets 200."""
    return await compute(_preview, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _preview(workspace: Workspace, body: bytes, query: PreviewOptions) -> Response:
    return as_json(preview(body, query, workspace.settings))


@router.post("/models/rename", response_model=Edits, openapi_extra=json_body("Model"))
async def rename_in_model(
    compute: ForViews, query: Annotated[RenameQuery, Query()], body: JsonBody
) -> Response:
    """The edits that rename something, in every formula too. The model need not be valid."""
    return await compute(_rename, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _rename(workspace: Workspace, body: bytes, query: RenameQuery) -> Response:
    limits = workspace.settings
    return as_json(rename(read_json(body, limits), query, query.to, limits))


@router.post("/models/remove", response_model=Edits, openapi_extra=json_body("Model"))
async def remove_from_model(
    compute: ForViews, query: Annotated[Named, Query()], body: JsonBody
) -> Response:
    """The edits that remove something, with the rows and values that are only about it."""
    return await compute(_remove, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _remove(workspace: Workspace, body: bytes, query: Named) -> Response:
    return as_json(remove(read_json(body, workspace.settings), query, workspace.settings))


def _body(spec: type[Spec]) -> dict[str, Any]:
    content = {JSON: {"schema": spec.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


@router.get("/vocabulary")
async def get_vocabulary() -> Vocabulary:
    """The types of model, distributions, curves, functions and reserved names that there are."""
    return vocabulary()


@router.post("/numbers", response_model=PastedNumbers, openapi_extra=_body(PastedCells))
async def read_numbers(compute: ForViews, body: JsonBody) -> Response:
    """The numbers in cells that were copied from a spreadsheet, such as 1,200, 3.5% or (£12)."""
    return await compute(_numbers, body, heavy=len(body) > SMALL_BODY_BYTES)


def _numbers(workspace: Workspace, body: bytes) -> Response:
    return as_json(pasted_numbers(read_spec(PastedCells, read_json(body, workspace.settings))))


@router.post("/models/patch", response_model=ScenarioForms, openapi_extra=_body(ScenarioEdit))
async def patch_model(compute: ForViews, body: JsonBody) -> Response:
    """The model that a scenario's patch makes, or the smallest patch that makes a changed model."""
    return await compute(_patch, body, heavy=len(body) > SMALL_BODY_BYTES)


def _patch(workspace: Workspace, body: bytes) -> Response:
    return as_json(scenario_forms(read_spec(ScenarioEdit, read_json(body, workspace.settings))))


@router.get("/jobs/{id}/differences", response_model=Differences, responses=refusals(404, 409))
async def get_differences(
    compute: ForViews, job: ThisJob, query: Annotated[DifferencesQuery, Query()]
) -> Response:
    """What this job's model has that differs from another job's."""
    return await compute(_differences, query.since, job.id)


def _differences(workspace: Workspace, *job_ids: str) -> Response:
    return as_json(differences(*map(workspace.jobs.document, job_ids)))
