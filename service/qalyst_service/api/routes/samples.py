"""Every sample of a job: streamed as CSV, or paged as JSON."""

import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Literal, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field
from starlette.requests import ClientDisconnect
from starlette.types import Send

from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.errors import InputError
from qalyst_engine.records import Record
from qalyst_service.api.dependencies import Compute, ForJobs, ThisJob
from qalyst_service.api.problems import REFUSALS, explained, refusals
from qalyst_service.api.queries import OffsetQuery
from qalyst_service.api.responses import CSV, OR_CSV, as_json, job_path, saved_as
from qalyst_service.api.side_process import Workspace
from qalyst_service.uploads import samples_csv
from qalyst_worker.jobs import Samples

router = APIRouter(prefix="/jobs/{id}", tags=["Results"], responses=refusals(404, 409))

_log = logging.getLogger(__name__)

_PAGE_SAMPLES = 1_000
_PAGE_NUMBERS = 1_000_000
_FIRST_PIECE_NUMBERS = 30_000
_PIECE_NUMBERS = 250_000


class SamplesQuery(OffsetQuery, AnalysisRequest):
    format: Literal["csv", "json"] = "csv"
    limit: int | None = Field(None, ge=1, le=10**12)
    """The most samples to give. Default: all as CSV, and 1,000 as JSON."""


class _Source(NamedTuple):
    job_id: str
    subgroup: str | None


class _Download(StreamingResponse):
    """Breaks off the connection if the job goes, so that a part cannot pass for the whole."""

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except REFUSALS as refusal:
            _log.info("A download of samples was broken off: %s", explained(refusal).detail)


class SamplesPage(Record):
    """Every list follows `sample`. A page holds a million numbers at most."""

    total: int
    """How many samples the job kept."""
    offset: int
    next: str | None
    """Where the next page is; null on the last."""
    strategies: list[str]
    sample: list[int]
    """Each sample's number, from 1. Dropped samples leave gaps."""
    costs: dict[str, list[float]]
    """By strategy."""
    effects: dict[str, list[float]]
    parameters: dict[str, list[float]]
    """By `name` or `name.member`."""


@router.get("/samples", response_model=SamplesPage, responses=OR_CSV)
async def get_samples(
    request: Request, compute: ForJobs, job: ThisJob, query: Annotated[SamplesQuery, Query()]
) -> Response:
    """Costs, effects and parameter draws at full precision. The CSV can be uploaded again."""
    source = _Source(job.id, query.subgroup)
    if query.format == "json":
        here = f"{job_path(request, job.id)}/samples"
        return await compute(_page, source, query.offset, query.limit or _PAGE_SAMPLES, here)
    stop = query.offset + (query.limit or job.progress.total)
    # Made before the response begins, so that a refusal still has its status.
    first, rest = await compute(_csv_piece, source, range(query.offset, stop), True)
    return _Download(
        _pieces(compute, source, first, rest), media_type=CSV, headers=saved_as("samples.csv")
    )


async def _pieces(
    compute: Compute, source: _Source, piece: bytes, rest: range
) -> AsyncIterator[bytes]:
    """A piece takes one turn, so a long download shares its lane and a slow reader holds none."""
    yield piece
    with suppress(ClientDisconnect):
        while rest:
            piece, rest = await compute(_csv_piece, source, rest, False, heavy=True, patient=True)
            yield piece


def _csv_piece(
    workspace: Workspace, source: _Source, rows: range, first: bool
) -> tuple[bytes, range]:
    """The first few of `rows`, and the rows that are left."""
    numbers = _FIRST_PIECE_NUMBERS if first else _PIECE_NUMBERS
    samples, rest = _take(workspace, source, rows, numbers)
    chunks = list(samples.chunks)
    if not chunks:
        raise InputError.at(
            "/offset", f"offset must be below {samples.total}, the job's samples.", "bad_value"
        )
    header, *lines = samples_csv(samples.strategies, chunks)
    return b"".join([header, *lines] if first else lines), rest


def _page(workspace: Workspace, source: _Source, offset: int, limit: int, here: str) -> Response:
    samples, _ = _take(workspace, source, range(offset, offset + limit), _PAGE_NUMBERS)
    chunks = list(samples.chunks)
    numbers = [number for chunk in chunks for number in chunk.numbers.tolist()]
    end = offset + len(numbers)
    same = "" if source.subgroup is None else "&" + urlencode({"subgroup": source.subgroup})
    page = SamplesPage(
        total=samples.total,
        offset=offset,
        next=f"{here}?format=json&offset={end}&limit={limit}{same}"
        if end < samples.total
        else None,
        strategies=list(samples.strategies),
        sample=numbers,
        costs={
            name: [cost for chunk in chunks for cost in chunk.costs[:, column].tolist()]
            for column, name in enumerate(samples.strategies)
        },
        effects={
            name: [effect for chunk in chunks for effect in chunk.effects[:, column].tolist()]
            for column, name in enumerate(samples.strategies)
        },
        parameters={
            name: [draw for chunk in chunks for draw in chunk.parameters[name].tolist()]
            for name in samples.parameters
        },
    )
    return as_json(page)


def _take(
    workspace: Workspace, source: _Source, rows: range, numbers: int
) -> tuple[Samples, range]:
    """As many of `rows` as hold so many numbers, and the rows that are left."""
    shape = workspace.jobs.samples(source.job_id, limit=0)
    rows = range(rows.start, min(rows.stop, shape.total))
    count = max(1, numbers // (1 + 2 * len(shape.strategies) + len(shape.parameters)))
    return workspace.jobs.samples(
        source.job_id, subgroup=source.subgroup, offset=rows.start, limit=len(rows[:count])
    ), rows[count:]
