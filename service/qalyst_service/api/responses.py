"""Turning results and jobs into responses, and describing those for OpenAPI."""

import re
from typing import Any
from urllib.parse import quote

from fastapi import Request, Response

from qalyst_engine.analysis.registry import ANALYSES, RESULTS
from qalyst_engine.records import Record, Result
from qalyst_worker.job_status import Job, JobPage

_LONGEST_TITLE = 60
JSON = "application/json"
CSV = "text/csv"
OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {CSV: {"schema": {"type": "string"}}}}}
LOCATED = {"headers": {"Location": {"description": "The job.", "schema": {"type": "string"}}}}


def as_json(result: Record) -> Response:
    return Response(result.model_dump_json(), media_type=JSON)


def as_table(result: Result, format: str) -> Response:
    if format == "json":
        return as_json(result)
    filename = f"{type(result).__name__.lower()}.csv"
    return Response(result.table().csv(), media_type=CSV, headers=saved_as(filename))


def saved_as(
    filename: str, disposition: str = "attachment", *, title: str | None = None
) -> dict[str, str]:
    """`filename` is ours. Of a model's `title`, only letters and digits go before it."""
    words = "-".join(re.findall(r"[^\W_]+", (title or "").lower()))[:_LONGEST_TITLE].rstrip("-")
    name = f"{words or 'qalyst'}-{filename}"
    if name.isascii():
        return {"Content-Disposition": f'{disposition}; filename="{name}"'}
    names = f"filename=\"qalyst-{filename}\"; filename*=UTF-8''{quote(name)}"
    return {"Content-Disposition": f"{disposition}; {names}"}


def job_path(request: Request, job_id: str) -> str:
    return f"{request.scope.get('root_path', '')}/v1/jobs/{job_id}"


def linked(request: Request, job: Job) -> Job:
    """The job, with links to what its kind offers. Results answer once it has succeeded."""
    here = job_path(request, job.id)
    links = {"self": here, "digest": f"{here}/digest"}
    if not job.ended:
        links["cancel"] = f"{here}/cancel"
    if job.parent is not None:
        links |= {"parent": job_path(request, job.parent), "result": f"{here}/result"}
    else:
        names = [name for name in (*RESULTS, *ANALYSES) if name not in job.unavailable]
        names += ["samples", "plots", "analyses", "model" if job.kind == "psa" else "mapping"]
        links |= {name: f"{here}/{name}" for name in names} | {"report": f"{here}/report.html"}
    return job.model_copy(update={"links": links})


def linked_page(request: Request, jobs: list[Job], total: int) -> JobPage:
    return JobPage(jobs=[linked(request, job) for job in jobs], total=total)


def created(request: Request, job: Job, status: int) -> Response:
    location = {"Location": job_path(request, job.id)}
    return Response(linked(request, job).model_dump_json(), status, location, JSON)


def json_content(schema: str) -> dict[str, Any]:
    return {"content": {JSON: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}}


def json_body(schema: str, *, required: bool = True) -> dict[str, Any]:
    """Routes read their own bodies, so FastAPI has to be told what they take."""
    return {"requestBody": {"required": required} | json_content(schema)}
