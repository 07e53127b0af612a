"""Known answers, through HTTP, real workers and a real Redis."""

import hashlib
import math

import pytest

from tests.service.calls import answer, client_of, example, refusal, run
from tests.stack import serving

# From an independent, plain implementation of the format: each strategy's base-case cost and
# effect; then, from 200,000 samples, the second strategy's INB and the EVPI as (mean, standard
# error), and its chance of being best.
BASE_CASES = {
    "smoking": [(0, 4.515266740164), (50, 4.528414947302)],
    "smoking-death": [(0, 4.180795120591), (50, 4.200783679539)],
    "three-state": [(935.9567901235, 1.484182098765)],
    "three-state-psa": [(1199.999997804, 1.89999999655), (2339.883437152, 2.004912575964)],
}
PSAS = {
    "smoking": ((211.99448, 0.95), (81.372999, 0.39), 0.6937),
    "smoking-death": ((338.62267, 1.7), (129.31454, 0.68), 0.6628),
    "three-state-psa": ((936.34205, 14.0), (1953.2282, 7.3), 0.5643),
}


def test_the_courses_own_draws_give_its_published_figures(http, smoking_job):
    """Thom, Lamrock, Baio and Hart, ISPOR short course, 2023."""
    summary = answer(http.get(f"{smoking_job}/summary"))
    [website] = summary["comparisons"]
    assert (summary["samples"], summary["best"]) == (1000, "SoC with website")
    assert round(website["icer"], 3) == 3959.624
    assert round(website["inb"]["mean"], 4) == 202.5492
    assert website["probability_cost_effective"] == 0.688
    assert round(summary["evpi"]["mean"], 3) == 81.375

    def at_20_000(route):
        return answer(http.get(f"{smoking_job}/{route}", params={"wtp": 20_000}))

    assert round(at_20_000("icer")["switch_points"][0]["wtp"], 3) == 3959.624
    assert round(at_20_000("inb")["comparisons"][0]["mean"][0], 4) == 202.5492
    assert at_20_000("ceac")["pairwise"][0]["probability"] == [0.688]
    assert round(at_20_000("evpi")["evpi"][0], 3) == 81.375


@pytest.mark.parametrize("name", BASE_CASES)
def test_base_cases(http, name):
    result = answer(http.post("/v1/models/base-case", json=example(name)))
    for strategy, expected in zip(result["strategies"], BASE_CASES[name], strict=True):
        assert (strategy["cost"], strategy["effect"]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", PSAS)
def test_psas_agree_within_monte_carlo_error(http, name):
    job = run(http, example(name), samples=50_000, seed=1)
    summary = answer(http.get(f"{job}/summary"))
    inb, evpi, probability = PSAS[name]
    for found, (mean, se) in ((summary["comparisons"][0]["inb"], inb), (summary["evpi"], evpi)):
        assert abs(found["mean"] - mean) < 4 * math.hypot(se, 2 * se)
        assert found["se"] == pytest.approx(2 * se, rel=0.1)
    assert summary["strategies"][1]["probability_best"] == pytest.approx(probability, abs=0.01)


def test_a_model_with_nothing_sampled_repeats_its_base_case(http):
    job = run(http, example("three-state"), samples=10)
    [usual] = answer(http.get(f"{job}/breakdown"))["strategies"]
    assert (usual["cost"], usual["effect"]) == pytest.approx(BASE_CASES["three-state"][0])
    assert usual["measures"] == pytest.approx({"Life years": 2.27237654321})


@pytest.mark.slow
def test_one_worker_and_two_give_identical_samples(http, tmp_path):
    def samples(client):
        job = run(client, example("smoking"), samples=300_000, seed=7)
        content = client.get(f"{job}/samples").content
        client.delete(job)
        return hashlib.sha256(content).hexdigest(), content.count(b"\n")

    with serving(tmp_path, workers=1) as stack, client_of(stack.url) as alone:
        from_one = samples(alone)
    assert from_one[1] == 300_001
    assert from_one == samples(http)


def test_three_mistakes_get_one_refusal_and_nothing_is_queued(http):
    model = example("smoking", initial="Smokng")
    model["parameters"]["p_relapse"]["alpha"] = -8
    model["effects"][0]["per_year"]["Smoking"] = "u_smokin"
    before = answer(http.get("/v1/jobs"))["total"]
    errors = refusal(http.post("/v1/jobs", json=model), 422)["errors"]
    messages = {error["pointer"]: error["message"] for error in errors}
    assert set(messages) == {
        "/initial",
        "/parameters/p_relapse/alpha",
        "/effects/0/per_year/Smoking",
    }
    assert "'Smoking'" in messages["/initial"]
    assert "'u_smoking'" in messages["/effects/0/per_year/Smoking"]
    assert answer(http.get("/v1/jobs"))["total"] == before
