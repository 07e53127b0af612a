"""Query strings. Each route takes at most one `Spec` of parameters, and refuses all others."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal, get_args, get_origin

from fastapi import Request
from pydantic import Field
from starlette.datastructures import QueryParams

from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, pointer, quoted, suggestion
from qalyst_engine.json_input import check_spec
from qalyst_engine.numerals import decimal_warning, doubtful
from qalyst_engine.records import Spec

_MOST_ROWS = 10**12


class TableQuery(Spec):
    format: Literal["json", "csv"] = "json"
    """`csv` gives the result as one tidy table."""


class RunQuery(Spec):
    samples: int | None = Field(None, ge=1)
    """Replaces the model's `psa.samples`."""
    seed: int | None = Field(None, ge=0, lt=2**53)
    """Replaces the model's `psa.seed`."""


class OffsetQuery(Spec):
    offset: int = Field(0, ge=0, le=_MOST_ROWS)
    """How many to skip."""


async def check_query(request: Request) -> None:
    """FastAPI would ignore `?wpt=` and take the last of two `wtp`: both give a wrong number."""
    declared = request.scope["route"].dependant.query_params
    spec: type[Spec] = declared[0].field_info.annotation if declared else Spec
    if problems := list(islice(_problems(spec, request.query_params), MOST_PROBLEMS)):
        raise InputError(*problems)
    request.state.query_warnings = [
        Problem.at(
            pointer(name), f"In {quoted(name)}, {decimal_warning(text)}", "doubtful_number", text
        )
        for name, text in request.query_params.multi_items()
        if doubtful(text) and not _is_text(spec.fields_by_key()[name].annotation)
    ]


def _is_text(annotation: Any) -> bool:
    return annotation is str or str in get_args(annotation)


def _problems(spec: type[Spec], query: QueryParams) -> Iterator[Problem]:
    fields = spec.fields_by_key()
    values: dict[str, Any] = {}
    for name in query:
        given = query.getlist(name)
        if name not in fields:
            hint = suggestion(name, fields) or " It takes none."
            message = f"{quoted(name)} is not a query parameter of this route.{hint}"
            yield Problem.at(pointer(name), message, "unknown_key", name)
        elif get_origin(fields[name].annotation) is list:
            values[name] = given
        elif len(given) > 1:
            message = f"{quoted(name)} is given {len(given)} times, and this route takes one."
            yield Problem.at(pointer(name), message, "repeated", name)
        else:
            values[name] = given[0]
    if isinstance(problems := check_spec(spec, values), list):
        for problem in problems:
            name = "".join(map(str, problem.path[:1]))
            message = f"Query parameter {quoted(name)}: {problem.message}"
            yield problem.with_pointer.moved(pointer(name), message)
