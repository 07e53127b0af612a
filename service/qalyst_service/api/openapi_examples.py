"""An example of each body, for the OpenAPI document. Results are computed, so they stay true."""

import json
from datetime import UTC, datetime
from typing import Any

import numpy as np

from qalyst_engine import analysis
from qalyst_engine.errors import Problem
from qalyst_engine.loading import load_model
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About
from qalyst_engine.records import Record
from qalyst_engine.simulation.deterministic import run_base_case
from qalyst_service.api.problems import problem_details
from qalyst_service.api.routes.models import Validation
from qalyst_service.examples import read_example
from qalyst_worker.job_status import Job, Progress

_JOB_ID = "6f1d3c0a9b7e4d52a8c41e0f5b2d7a93"


def openapi_examples() -> dict[str, Any]:
    """By the name of the schema that each illustrates."""
    smoking = json.loads(read_example("smoking"))
    model = load_model(smoking | {"cycles": 2}, seed=1)
    psa = Psa(
        strategies=model.strategies,
        costs=np.array([[0.0, 50.0]] * 4),
        effects=np.array([[4.51, 4.53], [4.49, 4.52], [4.55, 4.54], [4.52, 4.53]]),
        numbers=np.arange(1, 5),
        about=About(name=model.name, currency=model.currency, seed=1),
    )
    wtp = [0.0, 20_000.0]
    job = Job(
        id=_JOB_ID,
        kind="psa",
        status="queued",
        name=model.name,
        progress=Progress(done=0, total=10_000),
        links={"self": f"/v1/jobs/{_JOB_ID}", "summary": f"/v1/jobs/{_JOB_ID}/summary"},
        created_at=datetime(2026, 1, 15, 9, 30, tzinfo=UTC),
    )
    typo = Problem.at("/cycels", "'cycels' is not a known key here.", "unknown_key", "cycels")
    records: list[Record] = [
        job,
        problem_details(422, typo.message, [typo]),
        Validation.of(model),
        analysis.base_case(model),
        *run_base_case(model),
        analysis.summary(psa),
        analysis.icer(psa),
        analysis.inb(psa, wtp=wtp),
        analysis.ceac(psa, wtp=wtp),
        analysis.evpi(psa, wtp=wtp, population=10_000, years=5, discount=0.035),
        analysis.plane(psa),
        analysis.convergence(psa),
    ]
    return {"Model": smoking} | {type(record).__name__: _rounded(record) for record in records}


def _rounded(record: Record) -> Any:
    """Also so that the last digits, which differ between machines, do not change the document."""
    return json.loads(record.model_dump_json(), parse_float=lambda text: round(float(text), 3) + 0)
