import pytest

from qalyst_engine.analysis import tasks
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.analysis.voi.evppi import nested
from qalyst_engine.json_input import read_json, read_spec
from qalyst_engine.limits import DEFAULT_LIMITS
from qalyst_engine.plan import carry_out
from tests.engine.analysis.models import example
from tests.engine.analysis.support import refusal

DOCUMENTED = [
    (kind, body)
    for kind, analysis in ANALYSES.items()
    for body in analysis.request.model_json_schema()["examples"]
]
NESTED = ("evppi", {"method": "nested", "groups": ["p_stay_soc"], "outer": 256, "inner": 8})


@pytest.fixture(scope="module")
def job():
    model = example("smoking", samples=500, seed=1)
    return run_psa(model), model


def plan(kind, body, psa, model):
    return ANALYSES[kind].plan(read_spec(ANALYSES[kind].request, body), psa, model, DEFAULT_LIMITS)


def leaves(value):
    if isinstance(value, dict | list | tuple):
        members = value.values() if isinstance(value, dict) else value
        return [leaf for member in members for leaf in leaves(member)]
    return [value]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "body"), [*DOCUMENTED, NESTED])
def test_small_steps_in_any_order_give_the_same_answer(kind, body, job, monkeypatch):
    whole = carry_out(plan(kind, body, *job))
    assert ANALYSES[kind].result.model_validate_json(whole.model_dump_json()) == whole

    # As on a model so slow that little fits in a step.
    many = "parameters" in body and len(body["parameters"]) == 2
    monkeypatch.setattr(tasks, "STEP_SECONDS", 0.05 if many else 0.0003)
    monkeypatch.setattr(nested, "_MOST_VALUES", 300)
    stored = read_spec(ANALYSES[kind].request, body).model_dump_json(exclude_unset=True)
    cut = plan(kind, read_json(stored), *job)
    parts = [cut.run(step) for step in reversed(range(cut.steps))][::-1]
    assert cut.steps > 1
    assert leaves(cut.finish(parts).model_dump()) == pytest.approx(leaves(whole.model_dump()))


def test_what_reruns_the_model_is_refused_for_an_upload(job):
    psa, _ = job
    assert "uploaded samples" in refusal(plan, "sensitivity", {}, psa, None)[""]
    assert "'regression'" in refusal(plan, *NESTED, psa, None)["/method"]
