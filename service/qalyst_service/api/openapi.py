"""The OpenAPI document."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.model_types.registry import model_schema
from qalyst_engine.records import Spec
from qalyst_service.api.openapi_examples import openapi_examples
from qalyst_service.api.problems import ProblemDetails
from qalyst_service.api.routes.jobs import JobChange

_DESCRIPTION = """\
Post a health-economic model to `/v1/jobs`, wait for the job, and read its `summary`.

Results are keyed by strategy name, and JSON never holds NaN or Infinity. Every refusal is
`application/problem+json`. The examples are abridged and rounded.
"""


def describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=_DESCRIPTION, routes=app.routes
    )
    schemas = document["components"]["schemas"]
    _add(schemas, "Model", model_schema())
    _add(schemas, "ProblemDetails", ProblemDetails.model_json_schema(mode="serialization"))
    requests: list[type[Spec]] = [JobChange, *(each.request for each in ANALYSES.values())]
    for request in requests:
        _add(schemas, request.__name__, request.model_json_schema())
    for name, example in openapi_examples().items():
        schemas[name]["examples"] = [example]
    for operations in document["paths"].values():
        for operation in operations.values():
            if "security" in operation:
                operation["security"].append({})  # A server with no keys asks for none.
    return document


def _add(schemas: dict[str, Any], name: str, schema: dict[str, Any]) -> None:
    """Move a schema in. Its definitions get its name before theirs, so that none can clash."""
    moved = json.loads(json.dumps(schema).replace('"#/$defs/', f'"#/components/schemas/{name}.'))
    moved.pop("$schema", None)
    schemas |= {f"{name}.{inner}": part for inner, part in moved.pop("$defs", {}).items()}
    schemas[name] = moved
