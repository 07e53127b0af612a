"""Heavy requests are bounded, and hold up nothing but each other."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest

from qalyst_engine.analysis import base_case
from qalyst_engine.loading import load_model
from qalyst_service.api.bodies import SMALL_BODY_BYTES
from tests.service.api.guarded import FOUR_SAMPLES
from tests.service.calls import answer, client_of, example, refusal, run, submit
from tests.stack import alive, kill, serving, start_api, until


def crowd(strategies):
    """A few lines whose base case takes about 0.4 s for each strategy."""
    arms = [
        {"name": f"Arm {n}", "parameters": {"new": n / strategies, "c_prosthesis": n}}
        for n in range(strategies)
    ]
    return example("hip-individual", patients=1_000_000, strategies=arms)


HEAVY = json.dumps(crowd(12)).ljust(SMALL_BODY_BYTES + 1)  # So long that it starts in a slow lane.


def metric(client, name):
    lines = client.get("/metrics").text.splitlines()
    return sum(float(line.split()[-1]) for line in lines if line.startswith(name))


def waiting_in_slow_lane(client):
    return metric(client, 'qalyst_waiting_requests{lane="slow",pool="views"}')


def test_a_request_too_long_for_the_quick_lane_is_still_answered(http):
    result = answer(http.post("/v1/models/base-case", json=crowd(1)))
    assert result == base_case(load_model(crowd(1))).model_dump()


def test_a_submission_that_starts_again_makes_one_job(http):
    before = answer(http.get("/v1/jobs"))["total"]
    job = submit(http, crowd(2), samples=1)
    assert answer(http.get("/v1/jobs"))["total"] == before + 1
    http.delete(job)


@contextmanager
def slow_lane_held(api, client):
    """Stop the slow lane in mid-request for as long as the block lasts, and give a way to ask."""
    forks = api.child("forkserver")

    def seconds_used():
        return {each: sum(each.cpu_times()[:2]) for each in forks.children()}

    def busy():
        return [each for each, used in seconds_used().items() if used > before.get(each, 0) + 0.1]

    before = seconds_used()
    with ThreadPoolExecutor(4) as threads:
        threads.submit(client.post, "/v1/models/validate", content=HEAVY)
        [process] = until(busy)
        process.suspend()
        try:
            yield threads.submit
        finally:
            process.resume()


def test_a_flood_of_heavy_checks_is_bounded_and_holds_up_nothing_else(guarded, alice):
    """The lanes of this API run one request, queue two, and stop each after a second."""
    upload = answer(alice.post("/v1/uploads", content=FOUR_SAMPLES), 201)
    with slow_lane_held(guarded, alice) as ask:
        queued = [ask(alice.post, "/v1/models/validate", content=HEAVY) for _ in range(2)]
        until(lambda: waiting_in_slow_lane(alice) == 2)
        turned_away = alice.post("/v1/models/validate", content=HEAVY)
        refusal(turned_away, 503)
        assert int(turned_away.headers["retry-after"]) > 0
        answer(alice.get("/health"))
        answer(alice.get(submit(alice, example("smoking"))))
        answer(alice.get(upload["links"]["summary"]))
        answer(alice.post("/v1/models/base-case", json=example("smoking")))
    for request in queued:
        assert "QALYST_MAX_REQUEST_SECONDS" in refusal(request.result(), 413)["detail"]


def test_a_request_whose_client_has_gone_is_not_computed(guarded, alice):
    dropped = 'qalyst_requests_total{route="run_base_case",status="400"}'
    before = metric(alice, dropped)
    with slow_lane_held(guarded, alice), pytest.raises(httpx.TimeoutException):
        alice.post("/v1/models/base-case", content=HEAVY, timeout=httpx.Timeout(60, read=0.05))
    until(lambda: metric(alice, dropped) > before)


@pytest.mark.slow
def test_a_job_deleted_while_its_request_waits_is_404(guarded, alice):
    job = answer(alice.post("/v1/uploads", content=FOUR_SAMPLES), 201)["links"]
    with slow_lane_held(guarded, alice) as ask:
        plot = ask(alice.get, f"{job['plots']}/ceac.svg")
        until(lambda: waiting_in_slow_lane(alice) == 1)
        alice.delete(job["self"])
    refusal(plot.result(), 404)


@pytest.mark.slow
def test_side_processes_that_die_are_replaced(guarded, alice):
    forks = guarded.child("forkserver")
    for victims in (forks.children(), [forks]):
        kill(*victims)
        until(lambda: alice.post("/v1/models/validate", json=example("smoking")).is_success)


@pytest.mark.slow
def test_a_killed_api_leaves_no_side_process(tmp_path, guarded_redis):
    with start_api(tmp_path, redis_url=guarded_redis.url) as api, client_of(api.url) as client:
        answer(client.post("/v1/models/validate", json=example("smoking")))
        family = api.family()
        assert len(family) > 3
        try:
            kill(api.process)
            until(lambda: not any(map(alive, family)))
        finally:
            kill(*family)


@pytest.mark.slow
def test_a_side_process_that_has_grown_gives_its_memory_back(tmp_path):
    with serving(tmp_path) as server, client_of(server.url) as client:
        job = run(client, example("sick-sicker"), samples=2_500_000)
        forks = server.child("launcher.api").children()
        [forks] = [each for each in forks if "forkserver" in " ".join(each.cmdline())]

        def grown():
            with suppress(psutil.NoSuchProcess):
                return [each for each in forks.children() if each.memory_info().rss > 512 * 2**20]

        with ThreadPoolExecutor(1) as thread:
            report = thread.submit(client.get, f"{job}/report.html")
            [process] = until(grown)
            assert report.result().status_code == 200
        until(lambda: not alive(process))
