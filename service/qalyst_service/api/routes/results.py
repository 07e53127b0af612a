"""The results of a PSA job or an upload."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Response
from pydantic import Field, NonNegativeFloat

from qalyst_engine import analysis
from qalyst_engine.analysis.results import Ceac, Convergence, Evpi, Icer, Inb, Plane, Summary
from qalyst_engine.analysis.scatter import DEFAULT_POINTS
from qalyst_engine.psa import Breakdown, Psa, Survival, Trace
from qalyst_engine.records import Floats, Record
from qalyst_engine.simulation.run import survival_curves
from qalyst_service.api.dependencies import Compute, ForJobs, ThisJob
from qalyst_service.api.problems import refusals
from qalyst_service.api.queries import (
    ComparatorQuery,
    DecisionQuery,
    GridQuery,
    PopulationQuery,
    TableQuery,
)
from qalyst_service.api.responses import OR_CSV, as_table
from qalyst_service.api.side_process import Workspace
from qalyst_worker.errors import ConflictError
from qalyst_worker.job import Job

router = APIRouter(prefix="/jobs/{id}", tags=["Results"], responses=OR_CSV | refusals(404, 409))

Options = TypeVar("Options", bound=TableQuery)
_MANY_SAMPLES = 100_000


class CurveQuery(TableQuery, GridQuery):
    wtp: list[NonNegativeFloat] = Field(default_factory=list)
    """Thresholds, as in `wtp=20000&wtp=30000`. With a grid, they are added to it."""


class ComparedCurveQuery(CurveQuery, ComparatorQuery):
    pass


class EvpiQuery(PopulationQuery, CurveQuery):
    pass


class PlaneQuery(TableQuery, ComparatorQuery):
    points: int = Field(DEFAULT_POINTS, ge=1, le=100_000)
    """The most samples to show. Means and quadrant shares come from all of them."""


@router.get("/summary", response_model=Summary)
async def get_summary(
    compute: ForJobs, job: ThisJob, query: Annotated[DecisionQuery, Query()]
) -> Response:
    """The decision at one threshold: the best strategy, ICERs, INB, probabilities and EVPI."""
    return await _answer(compute, _summary, job, query)


def _summary(workspace: Workspace, job_id: str, query: DecisionQuery) -> Summary:
    return analysis.summary(workspace.jobs.psa(job_id), wtp=query.wtp, comparator=query.comparator)


@router.get("/icer", response_model=Icer)
async def get_icer(
    compute: ForJobs, job: ThisJob, query: Annotated[DecisionQuery, Query()]
) -> Response:
    """The fully incremental table with dominance, and the exact switch points."""
    return await _answer(compute, _icer, job, query)


def _icer(workspace: Workspace, job_id: str, query: DecisionQuery) -> Icer:
    return analysis.icer(workspace.jobs.psa(job_id), wtp=query.wtp, comparator=query.comparator)


@router.get("/inb", response_model=Inb)
async def get_inb(
    compute: ForJobs, job: ThisJob, query: Annotated[ComparedCurveQuery, Query()]
) -> Response:
    """Incremental net benefit over the comparator, by threshold, with its 95% band."""
    return await _answer(compute, _inb, job, query)


def _inb(workspace: Workspace, job_id: str, query: ComparedCurveQuery) -> Inb:
    psa, wtp = _with_thresholds(workspace, job_id, query)
    return analysis.inb(psa, wtp=wtp, comparator=query.comparator)


@router.get("/ceac", response_model=Ceac)
async def get_ceac(
    compute: ForJobs, job: ThisJob, query: Annotated[ComparedCurveQuery, Query()]
) -> Response:
    """Acceptability curves, their frontier (CEAF) and expected loss, by threshold."""
    return await _answer(compute, _ceac, job, query)


def _ceac(workspace: Workspace, job_id: str, query: ComparedCurveQuery) -> Ceac:
    psa, wtp = _with_thresholds(workspace, job_id, query)
    return analysis.ceac(psa, wtp=wtp, comparator=query.comparator)


@router.get("/evpi", response_model=Evpi)
async def get_evpi(
    compute: ForJobs, job: ThisJob, query: Annotated[EvpiQuery, Query()]
) -> Response:
    """The expected value of perfect information by threshold, per person and per population."""
    return await _answer(compute, _evpi, job, query)


def _evpi(workspace: Workspace, job_id: str, query: EvpiQuery) -> Evpi:
    psa, wtp = _with_thresholds(workspace, job_id, query)
    return analysis.evpi(
        psa, wtp=wtp, population=query.population, years=query.years, discount=query.discount
    )


@router.get("/plane", response_model=Plane)
async def get_plane(
    compute: ForJobs, job: ThisJob, query: Annotated[PlaneQuery, Query()]
) -> Response:
    """Points on the cost-effectiveness plane."""
    return await _answer(compute, _plane, job, query)


def _plane(workspace: Workspace, job_id: str, query: PlaneQuery) -> Plane:
    psa = workspace.jobs.psa(job_id)
    return analysis.plane(psa, comparator=query.comparator, points=query.points)


@router.get("/convergence", response_model=Convergence)
async def get_convergence(
    compute: ForJobs, job: ThisJob, query: Annotated[DecisionQuery, Query()]
) -> Response:
    """The estimates that the first so many samples would have given."""
    return await _answer(compute, _convergence, job, query)


def _convergence(workspace: Workspace, job_id: str, query: DecisionQuery) -> Convergence:
    psa = workspace.jobs.psa(job_id)
    return analysis.convergence(psa, wtp=query.wtp, comparator=query.comparator)


@router.get("/trace", response_model=Trace)
async def get_trace(
    compute: ForJobs, job: ThisJob, query: Annotated[TableQuery, Query()]
) -> Response:
    """The mean share in each state, by cycle."""
    return await _answer(compute, _trace, job, query)


def _trace(workspace: Workspace, job_id: str, _: TableQuery) -> Trace:
    if (trace := workspace.jobs.psa(job_id, with_trace=True).trace) is None:
        raise ConflictError("Uploaded samples come without a model, so they have no trace.")
    return trace


@router.get("/breakdown", response_model=Breakdown)
async def get_breakdown(
    compute: ForJobs, job: ThisJob, query: Annotated[TableQuery, Query()]
) -> Response:
    """The mean of each payoff and measure."""
    return await _answer(compute, _breakdown, job, query)


def _breakdown(workspace: Workspace, job_id: str, _: TableQuery) -> Breakdown:
    if (breakdown := workspace.jobs.psa(job_id).breakdown) is None:
        raise ConflictError("Uploaded samples hold only totals, so they have no breakdown.")
    return breakdown


@router.get("/survival", response_model=Survival)
async def get_survival(
    compute: ForJobs, job: ThisJob, query: Annotated[TableQuery, Query()]
) -> Response:
    """The model's survival curves, with every parameter at its base value."""
    return await _answer(compute, _survival, job, query)


def _survival(workspace: Workspace, job_id: str, _: TableQuery) -> Survival:
    model = workspace.jobs.model(job_id)
    if model is None or (curves := survival_curves(model)) is None:
        raise ConflictError("This job has no survival curves: only a model can define them.")
    return curves


async def _answer(
    compute: Compute, result: Callable[[Workspace, str, Options], Record], job: Job, query: Options
) -> Response:
    heavy = job.status == "succeeded" and job.progress.total > _MANY_SAMPLES
    return await compute(_render, result, job.id, query, heavy=heavy)


def _render(
    workspace: Workspace,
    result: Callable[[Workspace, str, Options], Record],
    job_id: str,
    query: Options,
) -> Response:
    return as_table(result(workspace, job_id, query), query.format)


def _with_thresholds(workspace: Workspace, job_id: str, query: CurveQuery) -> tuple[Psa, Floats]:
    psa = workspace.jobs.psa(job_id)
    return psa, analysis.thresholds(
        psa,
        wtp=query.wtp or None,
        wtp_max=query.wtp_max,
        wtp_step=query.wtp_step,
        limits=workspace.settings,
    )
