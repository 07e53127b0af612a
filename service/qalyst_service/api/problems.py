"""Every refusal as RFC 9457 `application/problem+json`."""

import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from qalyst_engine.errors import (
    InputError,
    LimitError,
    NotAvailableError,
    Problem,
    QalystError,
    nearest,
    pointer,
    quoted,
)
from qalyst_engine.records import Record
from qalyst_service.examples import ExampleNotFoundError
from qalyst_worker.errors import (
    ConflictError,
    JobNotFoundError,
    StoreAwayError,
    StoreFullError,
    TooManyJobsError,
)

PROBLEM_JSON = "application/problem+json"


class BusyError(QalystError):
    """The API has more in hand than it takes on at once. Waiting helps."""


class ProblemDetails(Record):
    """Why a request was refused (RFC 9457)."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """What went wrong and what to do about it, for a person to read."""
    errors: list[Problem]
    """For bad input, every mistake found. A pointer leads into the body, or names a parameter."""


class RefusedError(QalystError):
    """A refusal from a side process. It crosses as data, as not every exception can be rebuilt."""

    def __init__(self, details: ProblemDetails) -> None:
        super().__init__(details)
        self.details = details


_STATUSES: Mapping[type[Exception], int] = {
    ExampleNotFoundError: 404,
    JobNotFoundError: 404,
    ConflictError: 409,
    NotAvailableError: 409,
    LimitError: 413,
    InputError: 422,
    TooManyJobsError: 429,
    BusyError: 503,
    StoreAwayError: 503,
    StoreFullError: 507,
}
REFUSALS: tuple[type[Exception], ...] = (RefusedError, *_STATUSES)
_RETRY_AFTER_SECONDS = {429: 5, 503: 2, 507: 60}
_MEANINGS = {
    401: "API keys are set, and the request has no valid one.",
    403: "The Host or the Origin is not allowed.",
    404: "There is no such thing, or it belongs to another API key.",
    408: "The body stopped arriving.",
    409: "The job's status or kind does not allow this, or the Idempotency-Key was used otherwise.",
    413: "Past a limit, which the message names.",
    422: "Bad input. `errors` lists every mistake found.",
    429: "Too many unfinished jobs.",
    503: "Redis is away, or the API is busy.",
    507: "There is no room to store the job.",
}
# Python's own names for these two changed in 3.13.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_JOB_ID = re.compile(r"(?<=^/v1/jobs/)[^/]+")
_LONGEST_PATH = 200


def problem_details(status: int, detail: str, errors: Sequence[Problem] = ()) -> ProblemDetails:
    title = _TITLES.get(status, HTTPStatus(status).phrase)
    return ProblemDetails(title=title, status=status, detail=detail, errors=list(errors))


def explained(error: Exception) -> ProblemDetails:
    """For one of the `REFUSALS`."""
    if isinstance(error, RefusedError):
        return error.details
    status = next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    errors = error.problems if isinstance(error, InputError) else ()
    if len(errors) > 1:
        detail = f"There are {len(errors)} problems; `errors` lists them."
    else:
        detail = errors[0].message if errors else str(error)
    return problem_details(status, detail, errors)


def problem(details: ProblemDetails, headers: Mapping[str, str] | None = None) -> Response:
    response = Response(details.model_dump_json(), details.status, headers, PROBLEM_JSON)
    if details.status in _RETRY_AFTER_SECONDS:
        response.headers["Retry-After"] = str(_RETRY_AFTER_SECONDS[details.status])
    return response


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of the ways in which a route can refuse."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    retry = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return {
        status: {"description": _MEANINGS[status], "content": content}
        | ({"headers": retry} if status in _RETRY_AFTER_SECONDS else {})
        for status in statuses
    }


async def _refused(_: Request, error: Exception) -> Response:
    return problem(explained(error))


async def _bad_path_or_header(_: Request, error: RequestValidationError) -> Response:
    problems = [
        Problem.at(pointer(name), f"{quoted(name)} in the {part}: {found['msg']}.", "bad_value")
        for found in error.errors()
        for part, name in [found["loc"][:2]]
    ]
    return problem(explained(InputError(*problems)))


async def _http_error(request: Request, error: HTTPException) -> Response:
    detail, headers = error.detail, dict(error.headers or {})
    path = request.scope["path"].removeprefix(request.state.service.settings.root_path)
    if error.status_code == 405:
        headers["Allow"] = ", ".join(_methods(request, path))
        detail = f"This route does not take {request.method}. Use {headers['Allow']}."
    elif detail == HTTPStatus.NOT_FOUND.phrase:
        close = nearest(_JOB_ID.sub("{id}", path[:_LONGEST_PATH]), request.app.openapi()["paths"])
        hint = f"Did you mean {quoted(close)}?" if close else "The routes are listed at /docs."
        detail = f"There is nothing at {quoted(path)}. {hint}"
    return problem(problem_details(error.status_code, detail), headers)


def _methods(request: Request, path: str) -> list[str]:
    """The router's own answer names only the first route that has this path."""
    methods = {
        method.upper()
        for template, operations in request.app.openapi()["paths"].items()
        if compile_path(template)[0].match(path)
        for method in operations
    } or {"GET"}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)


async def _nobody_listening(_: Request, __: ClientDisconnect) -> Response:
    return problem(problem_details(400, "The connection closed before the answer was ready."))


async def _fault(_: Request, __: Exception) -> Response:
    detail = "This is a fault in Qalyst, not in the request. The server's log has more."
    return problem(problem_details(500, detail))


HANDLERS: dict[int | type[Exception], Any] = {
    **dict.fromkeys(REFUSALS, _refused),
    RequestValidationError: _bad_path_or_header,
    HTTPException: _http_error,
    ClientDisconnect: _nobody_listening,
    Exception: _fault,
}
