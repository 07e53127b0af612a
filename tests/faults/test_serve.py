"""Parts of `qalyst serve`, and all of it, killed or frozen in mid-job."""

import signal

import pytest

from tests import rig
from tests.rig import Cue
from tests.stack import alive, kill, serving, until

pytestmark = pytest.mark.slow
SETTINGS = {"lease_seconds": 2, "redis_timeout_seconds": 2, "python_path": rig.FOLDER}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("serve"), **SETTINGS) as server:
        yield server


@pytest.fixture
def caller(server, caller_of):
    return caller_of(server.url, server.redis_url)


@pytest.mark.parametrize("part", ["qalyst_worker", "valkey-server", "launcher.api"])
def test_a_part_that_is_killed_is_restarted_and_the_job_goes_on(server, caller, tmp_path, part):
    cue = Cue("hold", tmp_path)
    job_id = caller.submit(cue.document)
    cue.holders(2)
    victim = server.child(part)
    offspring = victim.children(recursive=True)
    kill(victim)
    until(lambda: not any(map(alive, offspring)))
    cue.release()
    caller.assert_ends_undisturbed(job_id)
    assert server.child(part) != victim
    assert caller.status_at_end(caller.submit()) == "succeeded"


def test_a_frozen_redis_gives_503_and_then_the_job_goes_on(server, caller, tmp_path):
    cue = Cue("hold", tmp_path)
    job_id = caller.submit(cue.document)
    cue.holders(2)
    redis = server.child("valkey-server")
    redis.suspend()
    try:
        cue.release()
        answers = [
            caller.http.post("/v1/jobs", json=rig.SMOKING),
            caller.http.get(f"/v1/jobs/{job_id}", params={"wait": 60}),
            caller.http.get("/ready"),
        ]
        assert [answer.status_code for answer in answers] == [503] * 3
        assert "retry-after" in answers[0].headers
        assert caller.http.get("/health").status_code == 200
    finally:
        redis.resume()
    caller.assert_ends_undisturbed(job_id)


def test_after_everything_is_killed_a_new_start_has_every_job(tmp_path, caller_of):
    cue = Cue("hold", tmp_path)
    with serving(tmp_path, **SETTINGS) as first:
        caller = caller_of(first.url, first.redis_url)
        finished = caller.submit()
        assert caller.status_at_end(finished) == "succeeded"
        summary = caller.http.get(f"/v1/jobs/{finished}/summary").json()
        running = caller.submit(cue.document)
        cue.holders(2)
        just_accepted = caller.submit()
        first.kill()
    cue.release()
    with serving(tmp_path, **SETTINGS) as second:
        caller = caller_of(second.url, second.redis_url)
        assert caller.http.get(f"/v1/jobs/{finished}/summary").json() == summary
        caller.assert_ends_undisturbed(running)
        assert caller.status_at_end(just_accepted) == "succeeded"


def test_a_killed_launcher_takes_its_children_along_and_frees_port_and_folder(tmp_path, caller_of):
    cue = Cue("hold", tmp_path)
    with serving(tmp_path, **SETTINGS) as first:
        job_id = caller_of(first.url, first.redis_url).submit(cue.document)
        cue.holders(2)
        family = first.family()
        first.stop(signal.SIGKILL)
    cue.release()
    try:
        with serving(tmp_path, port=first.url.rpartition(":")[2], **SETTINGS) as second:
            assert not any(map(alive, family))
            caller_of(second.url, second.redis_url).assert_ends_undisturbed(job_id)
    finally:
        kill(*family)
