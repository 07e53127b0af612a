"""What can be said about a model at once, with no job."""

from collections.abc import Iterable
from typing import Annotated

from fastapi import APIRouter, Query, Response

from qalyst_engine import analysis
from qalyst_engine.analysis.decision.results import BaseCase
from qalyst_engine.analysis.result_options import ThresholdOptions
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import check_scenarios
from qalyst_engine.compiler.inputs import Input
from qalyst_engine.errors import Problem
from qalyst_engine.loading import Model
from qalyst_engine.records import Record
from qalyst_service.api.bodies import SMALL_BODY_BYTES, JsonBody
from qalyst_service.api.dependencies import ForViews
from qalyst_service.api.problems import refusals
from qalyst_service.api.queries import RunQuery, TableQuery
from qalyst_service.api.responses import OR_CSV, as_json, as_table, json_body
from qalyst_service.api.side_process import Workspace
from qalyst_service.model_files import read_model

router = APIRouter(prefix="/models", tags=["Models"], responses=refusals(408))


class BaseCaseQuery(TableQuery, ThresholdOptions):
    by_cycle: bool = False
    """Add each payoff in each cycle, discounted and not."""


class Validation(Record):
    """A model that passed every check."""

    name: str | None
    currency: str | None
    wtp: float
    strategies: list[str]
    states: list[str]
    subgroups: list[str]
    samples: int
    inputs: list[Input]
    """Every number that a sensitivity analysis can vary."""
    warnings: list[Problem]
    """Likely mistakes, which do not stop a run."""

    @classmethod
    def of(cls, model: Model, of_scenarios: Iterable[Problem] = ()) -> "Validation":
        return cls(
            name=model.name,
            currency=model.currency,
            wtp=model.wtp,
            strategies=list(model.strategies),
            states=list(model.states),
            subgroups=list(model.subgroups),
            samples=model.samples,
            inputs=list(model.inputs.values()),
            warnings=[*model.warnings, *of_scenarios],
        )


@router.post("/validate", response_model=Validation, openapi_extra=json_body("Model"))
async def validate_model(
    compute: ForViews, query: Annotated[RunQuery, Query()], body: JsonBody
) -> Response:
    """Run every check that submitting would: 200 with warnings, or 422 with every error."""
    return await compute(_validate, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _validate(workspace: Workspace, body: bytes, query: RunQuery) -> Response:
    model = read_model(body, samples=query.samples, seed=query.seed, limits=workspace.settings)
    scenarios = check_scenarios(model, limits=workspace.settings)
    return as_json(Validation.of(model, [x for each in scenarios for x in each.warnings()]))


@router.post(
    "/base-case", response_model=BaseCase, responses=OR_CSV, openapi_extra=json_body("Model")
)
async def run_base_case(
    compute: ForViews, query: Annotated[BaseCaseQuery, Query()], body: JsonBody
) -> Response:
    """The decision with every parameter at its base value, with payoffs and traces."""
    return await compute(_base_case, body, query, heavy=len(body) > SMALL_BODY_BYTES)


def _base_case(workspace: Workspace, body: bytes, query: BaseCaseQuery) -> Response:
    model = read_model(body, limits=workspace.settings)
    result = analysis.base_case(model, **query.model_dump(exclude={"format"}))
    return as_table(result.warned(workspace.warnings), query.format)
