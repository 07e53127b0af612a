"""Parts of `qalyst serve`, and all of it, killed or frozen in mid-job."""

import signal
from types import SimpleNamespace

import pytest

from tests import rig
from tests.faults.caller import Caller
from tests.rig import Cue
from tests.stack import alive, free_port, kill, start_serve, until

pytestmark = pytest.mark.slow
SETTINGS = {"lease_seconds": 2, "redis_timeout_seconds": 2, "python_path": rig.FOLDER}


class Site:
    """One data folder and one port, served by one `qalyst serve` after another."""

    def __init__(self, folder):
        self._folder = folder
        self._port = free_port()

    def start(self):
        self.server = start_serve(self._folder, port=self._port, **SETTINGS)

    def caller(self):
        return Caller(self.server.url, self.server.redis_url)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("serve"))
    site.start()
    yield site
    with site.server:
        site.server.stop()


@pytest.fixture
def held(site, tmp_path):
    """A job that has stored a chunk, and whose next ones are held in both worker processes."""
    cue = Cue("hold", tmp_path)
    job_id = site.caller().submit(cue.document)
    cue.holders(2)
    yield SimpleNamespace(id=job_id, release=cue.release)
    cue.release()


@pytest.mark.parametrize("part", ["qalyst_worker", "valkey-server", "launcher.api"])
def test_a_part_that_is_killed_is_restarted_and_the_job_goes_on(site, held, part):
    caller, victim = site.caller(), site.server.child(part)
    offspring = victim.children(recursive=True)
    kill(victim)
    until(lambda: not any(map(alive, offspring)))
    held.release()
    caller.assert_ends_undisturbed(held.id)
    assert site.server.child(part) != victim
    assert caller.status_at_end(caller.submit()) == "succeeded"


def test_a_frozen_redis_gives_503_and_then_the_job_goes_on(site, held):
    caller, redis = site.caller(), site.server.child("valkey-server")
    redis.suspend()
    try:
        held.release()
        answers = [
            caller.http.post("/v1/jobs", json=rig.SMOKING),
            caller.http.get(f"/v1/jobs/{held.id}", params={"wait": 60}),
            caller.http.get("/ready"),
        ]
        assert [answer.status_code for answer in answers] == [503] * 3
        assert "retry-after" in answers[0].headers
        assert caller.http.get("/health").status_code == 200
    finally:
        redis.resume()
    caller.assert_ends_undisturbed(held.id)


def test_after_everything_is_killed_a_new_start_has_every_job(site, tmp_path):
    caller, cue = site.caller(), Cue("hold", tmp_path)
    finished = caller.submit(rig.SEVERAL_CHUNKS)
    assert caller.status_at_end(finished) == "succeeded"
    running = caller.submit(cue.document)
    cue.holders(2)
    just_accepted = caller.submit()
    site.server.kill()
    cue.release()
    site.start()
    caller = site.caller()
    caller.assert_ends_undisturbed(finished)
    caller.assert_ends_undisturbed(running)
    assert caller.status_at_end(just_accepted) == "succeeded"
    assert finished not in site.server.output


def test_a_killed_launcher_takes_its_children_along_and_frees_port_and_folder(site, held):
    family = site.server.family()
    try:
        site.server.stop(signal.SIGKILL)
        site.start()
        caller = site.caller()
        assert not any(map(alive, family))
    finally:
        kill(*family)
    held.release()
    caller.assert_ends_undisturbed(held.id)
