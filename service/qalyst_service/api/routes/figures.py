"""Plots and reports."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Path, Query, Request, Response

from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.errors import quoted, suggestion
from qalyst_engine.records import Record
from qalyst_service.api.bodies import JsonBody
from qalyst_service.api.dependencies import ForViews, ThisJob
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import job_path, json_body, saved_as
from qalyst_service.api.side_process import Workspace
from qalyst_service.model_files import read_model
from qalyst_service.presentation.charts import (
    CHART_MEDIA_TYPES,
    CHARTS,
    ChartFormat,
    available_charts,
    render_chart,
)
from qalyst_service.presentation.charts.catalogue import ChartGroup
from qalyst_service.presentation.context import ReportContext, subgroup_of
from qalyst_service.presentation.options import PlotOptions, ReportOptions
from qalyst_service.presentation.reports import REPORT_MEDIA_TYPES, ReportFormat, render_report
from qalyst_worker.errors import JobNotFoundError
from qalyst_worker.job_status import Job

router = APIRouter(tags=["Plots and reports"])
_of_jobs = APIRouter(prefix="/jobs/{id}", responses=refusals(404, 409))

# These files hold users' text, so opened by themselves they may run and fetch nothing.
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
_SHOWN_IN_A_BROWSER = ("svg", "png", "html")


class Plot(Record):
    name: str
    title: str
    caption: str
    """How to read it."""
    group: ChartGroup
    """What it is about."""
    links: dict[str, str]
    """Where it is, by format."""


class Plots(Record):
    plots: list[Plot]


def _files(media_types: Iterable[str]) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {kind.partition(";")[0]: {} for kind in media_types}}}


_PLOT_FILES = _files(CHART_MEDIA_TYPES.values())
_PlotName = Annotated[str, Path(json_schema_extra={"enum": list(CHARTS)})]


@_of_jobs.get("/plots")
async def list_plots(
    request: Request, compute: ForViews, job: ThisJob, query: Annotated[AnalysisRequest, Query()]
) -> Plots:
    """The plots that this job has. Finished analyses add their own."""
    here = f"{job_path(request, job.id)}/plots"
    narrowed = f"?{urlencode({'subgroup': query.subgroup})}" * bool(query.subgroup)
    return Plots(
        plots=[
            Plot(
                name=name,
                title=CHARTS[name].title,
                caption=CHARTS[name].caption,
                group=CHARTS[name].group,
                links={format: f"{here}/{name}.{format}{narrowed}" for format in CHART_MEDIA_TYPES},
            )
            for name in await compute(_available, job, query)
        ]
    )


def _available(workspace: Workspace, job: Job, query: AnalysisRequest) -> list[str]:
    return available_charts(_context(workspace, job, query))


@_of_jobs.get("/plots/{name}.{format}", response_class=Response, responses=_PLOT_FILES)
async def get_plot(
    compute: ForViews,
    job: ThisJob,
    name: _PlotName,
    format: ChartFormat,
    query: Annotated[PlotOptions, Query()],
) -> Response:
    """One plot. Under a PSA job, a plot of an analysis shows the newest of its kind; under an
    analysis's own id, it shows that one."""
    return await compute(_plot, job, _known(name), format, query, heavy=True)


def _plot(
    workspace: Workspace, job: Job, name: str, format: ChartFormat, query: PlotOptions
) -> Response:
    return _plot_file(name, format, _context(workspace, job, query))


@_of_jobs.get(
    "/report.{format}", response_class=Response, responses=_files(REPORT_MEDIA_TYPES.values())
)
async def get_report(
    compute: ForViews, job: ThisJob, format: ReportFormat, query: Annotated[ReportOptions, Query()]
) -> Response:
    """The whole analysis as one file, with the finished analyses of the job."""
    return await compute(_report, job, format, query, heavy=True)


def _report(workspace: Workspace, job: Job, format: ReportFormat, query: ReportOptions) -> Response:
    context = _context(workspace, job, query)
    content = render_report(format, context)
    return _file(content, f"report.{format}", REPORT_MEDIA_TYPES[format], context)


@router.post(
    "/models/plots/{name}.{format}",
    response_class=Response,
    responses=_PLOT_FILES | refusals(404, 408, 409),
    openapi_extra=json_body("Model"),
)
async def plot_model(
    compute: ForViews,
    body: JsonBody,
    name: _PlotName,
    format: ChartFormat,
    query: Annotated[PlotOptions, Query()],
) -> Response:
    """A plot of a model's base case, with no job: its tree, states, trace, survival or hazards."""
    return await compute(_plot_of_model, body, _known(name), format, query, heavy=True)


def _plot_of_model(
    workspace: Workspace, body: bytes, name: str, format: ChartFormat, query: PlotOptions
) -> Response:
    model = read_model(body, limits=workspace.settings)
    return _plot_file(name, format, ReportContext.of_model(model, **dict(query)))


def _known(name: str) -> str:
    if name not in CHARTS:
        raise HTTPException(404, f"There is no plot {quoted(name)}.{suggestion(name, CHARTS)}")
    return name


def _context(workspace: Workspace, job: Job, query: AnalysisRequest) -> ReportContext:
    jobs, data = workspace.jobs, workspace.jobs.data(job.parent or job.id)
    results = [jobs.result(job.id)] if job.parent else []
    # An analysis's own id stands for the subgroup that it was run for.
    subgroup = query.subgroup or next(map(subgroup_of, results), None)
    for analysis in reversed(jobs.analyses(job.id)):
        if analysis.status == "succeeded":
            with suppress(JobNotFoundError):  # Deleted since it was listed.
                results.append(jobs.result(analysis.id))
    return ReportContext(
        psa=data.psa_with_trace,
        model=data.model,
        analyses=results,
        warnings=workspace.warnings,
        limits=workspace.settings,
        subgroup=subgroup,
        **query.model_dump(exclude={"subgroup"}),
    )


def _plot_file(name: str, format: ChartFormat, context: ReportContext) -> Response:
    content = render_chart(name, format, context)
    return _file(content, f"{name}.{format}", CHART_MEDIA_TYPES[format], context)


def _file(content: bytes, filename: str, media_type: str, context: ReportContext) -> Response:
    disposition = "inline" if filename.endswith(_SHOWN_IN_A_BROWSER) else "attachment"
    title = " ".join(filter(None, [context.psa.about.name, context.subgroup]))
    headers = _INERT | saved_as(filename, disposition, title=title)
    return Response(content, media_type=media_type, headers=headers)


router.include_router(_of_jobs)
