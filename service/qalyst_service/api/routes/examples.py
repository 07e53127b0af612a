"""The shipped models, and the model format's schema."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Path, Response

from qalyst_engine.model_types.registry import model_schema
from qalyst_engine.records import Record
from qalyst_service.api.dependencies import ForViews
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import JSON, json_content
from qalyst_service.api.side_process import Workspace
from qalyst_service.examples import Example, describe_examples, read_example

router = APIRouter(tags=["Models"])


class Examples(Record):
    examples: list[Example]


@router.get("/examples")
async def list_examples(compute: ForViews) -> Examples:
    """The models that ship with Qalyst."""
    return await compute(_examples)


def _examples(_: Workspace) -> Examples:
    return Examples(examples=describe_examples())


@router.get("/examples/{name}", responses={200: json_content("Model")} | refusals(404))
async def get_example(name: Annotated[str, Path(examples=["smoking"])]) -> Response:
    """A shipped model, ready to be posted."""
    return Response(await asyncio.to_thread(read_example, name), media_type=JSON)


@router.get("/schema")
async def get_schema(compute: ForViews) -> dict[str, Any]:
    """The model format's JSON Schema, for editors and validators."""
    return await compute(_schema)


def _schema(_: Workspace) -> dict[str, Any]:
    return model_schema()
