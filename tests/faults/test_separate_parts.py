"""The API and workers as separate commands on an external Redis."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests import rig
from tests.faults.caller import Caller
from tests.rig import Cue
from tests.stack import (
    Program,
    RedisServer,
    Server,
    environment,
    free_port,
    start_api,
    start_worker,
    until,
)

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent


def tool(name):
    if not (TOOLS / name).exists() and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    return TOOLS / name


def test_the_dockerfile_passes_hadolint():
    linted = subprocess.run([tool("hadolint"), ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (linted.returncode, linted.stdout) == (0, "")


def test_the_compose_files_commands_survive_a_restart_of_redis(tmp_path):
    """Commands, settings and health checks are the file's own; only the addresses differ."""
    config = [tool("docker-compose"), "config", "--format", "json"]
    services = json.loads(subprocess.check_output(config, cwd=ROOT))["services"]
    assert [port["host_ip"] for port in services["api"]["ports"]] == ["127.0.0.1"]
    port = str(free_port())

    def here(words):
        words = [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for word in words]
        return [TOOLS / words[0], *words[1:]]

    def variables(name):
        ours = environment(redis_url=redis.url, lease_seconds=2, python_path=rig.FOLDER)
        return services[name]["environment"] | ours

    def healthy(name):
        check = here(services[name]["healthcheck"]["test"][1:])
        return subprocess.run(check, env=variables(name), capture_output=True).returncode == 0

    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(tmp_path, *services["redis"]["command"][1:]))
        assert not healthy("api")
        assert not healthy("worker")
        api, worker = (
            stack.enter_context(
                kind(here(services[name]["command"]), tmp_path / name, variables(name))
            )
            for kind, name in ((Server, "api"), (Program, "worker"))
        )
        caller = Caller(api.url, redis.url)
        until(caller.ready)
        assert healthy("api")
        assert healthy("worker")
        assert "WARNING" not in api.output + worker.output

        cue = Cue("hold", tmp_path)
        job_id = caller.submit(cue.document)
        cue.holders(1)
        redis.program.kill()
        cue.release()
        assert caller.http.get(f"/v1/jobs/{job_id}").status_code == 503
        redis.start()
        caller.assert_ends_undisturbed(job_id)
        assert redis.password not in api.output + worker.output
        assert worker.stop() == 0
        assert caller.http.get("/ready").status_code == 503


def test_another_engine_keeps_out_of_a_job_until_it_must_start_it_afresh(tmp_path):
    release = tmp_path / "next" / "qalyst-99.0.dist-info"
    release.mkdir(parents=True)
    (release / "METADATA").write_text("Name: qalyst\nVersion: 99.0\n")
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(tmp_path))
        settings = {"redis_url": redis.url, "lease_seconds": 2, "log_level": "debug"}
        api = stack.enter_context(start_api(tmp_path, **settings))
        old = stack.enter_context(start_worker(tmp_path, python_path=rig.FOLDER, **settings))
        new = stack.enter_context(start_worker(tmp_path, python_path=release.parent, **settings))
        caller = Caller(api.url, redis.url)
        until(lambda: caller.backend.usage().workers == 2 and caller.ready())
        assert "appendonly yes" in api.output

        cue = Cue("hold", tmp_path)
        job_id = caller.submit(cue.document)
        cue.holders(1)
        assert caller.http.get(f"/v1/jobs/{job_id}?wait=1").json()["status"] == "running"
        assert job_id not in new.output

        old.kill()
        caller.assert_ends_undisturbed(job_id)
        assert f"job {job_id}: step 0 started" in new.output
        assert caller.backend.jobs().psa(job_id).about.versions["qalyst"] == "99.0"
