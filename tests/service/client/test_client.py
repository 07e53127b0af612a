"""The Python client, against the real server and through a proxy that misbehaves."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import qalyst_engine
from qalyst_engine import InputError, LimitError
from qalyst_service import Client, ServerError
from qalyst_service.examples import read_example
from tests.service.calls import answer, example
from tests.stack import free_port

NO_KEY = b'{"detail": "Send a key.", "errors": []}'


@pytest.fixture
def client(server):
    with Client(server) as client:
        yield client


@pytest.fixture
def job(client, smoking_job):
    return client.job(smoking_job.rpartition("/")[2])


@contextmanager
def proxy(http, *mishaps):
    """Its address, and each request's headers. The first requests each meet one of `mishaps`:
    `lost` is carried out but never answered, and a status and a body are the answer."""
    ahead, seen = list(mishaps), []

    class Relay(BaseHTTPRequestHandler):
        def relay(self):
            seen.append(self.headers)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            mishap = ahead.pop(0) if ahead else None
            if isinstance(mishap, tuple):
                status, content = mishap
            else:
                response = http.request(
                    self.command, self.path, content=body, headers=dict(self.headers)
                )
                status, content = response.status_code, response.content
            if mishap != "lost":
                self.send_response_only(status)
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{relay.server_port}", seen
        finally:
            relay.shutdown()


def test_a_job_from_a_path_gives_the_published_icer_and_reports_progress(client, tmp_path):
    (path := tmp_path / "model.json").write_bytes(read_example("smoking-draws"))
    steps = []
    job = client.submit(path).wait(progress=lambda *step: steps.append(step))
    assert steps[-1] == (1000, 1000)
    assert job.summary().comparisons[0].icer == pytest.approx(3959.624, abs=5e-4)


def test_tables_take_the_routes_options(job):
    evpi = job.table("evpi", wtp=np.array([0, 20_000]), population=10, years=1)
    assert list(evpi["evpi"]) == pytest.approx([0, 81.375], abs=5e-4)
    assert list(evpi["population_evpi"]) == pytest.approx([0, 813.75], abs=5e-3)
    with pytest.raises(InputError, match="Did you mean 'wtp'"):
        job.table("ceac", wpt=1)
    with pytest.raises(InputError, match="Did you mean 'ceac'"):
        job.table("caec")


def test_samples_are_those_of_the_engine_to_the_last_bit(client):
    model = example("smoking", psa={"samples": np.int64(200), "seed": 5})
    samples = client.submit(model).wait().table("samples")
    psa = qalyst_engine.run_psa(qalyst_engine.load_model(model))
    assert np.array_equal(samples.filter(like="effect:"), psa.effects)


def test_tables_keep_names_that_a_csv_would_change(client):
    job = client.upload(b'{"strategies": ["NA", "=1+1"], "costs": [[0, 1]], "effects": [[0, 1]]}')
    assert list(job.table("icer")["strategy"]) == ["NA", "=1+1"]


def test_an_analysis_is_a_job_with_a_typed_result_and_a_table(client):
    psa = client.submit(read_example("smoking"), samples=10).wait()
    job = psa.analyse("sensitivity", ranges={"p_relapse": (0.1, 0.2)}, parameters="p_relapse")
    assert job.wait().result().one_way[0].values[-1] == 0.2
    assert set(job.table("result")["parameter"]) == {"p_relapse"}


def test_refusals_are_the_engines_own_errors(client):
    with pytest.raises(InputError) as refusal:
        client.submit(example("smoking", initial="Smokng"))
    assert [problem.pointer for problem in refusal.value.problems] == ["/initial"]
    with pytest.raises(LimitError):
        client.submit(example("smoking"), samples=10**9)


def test_waiting_can_time_out_and_a_job_can_be_cancelled_and_deleted(client):
    job = client.submit(read_example("hip-individual"), samples=50_000)
    try:
        with pytest.raises(TimeoutError):
            job.wait(timeout=0.05)
        job.cancel()
        with pytest.raises(ServerError, match="cancelled"):
            job.wait()
    finally:
        job.delete()
    job.delete()
    with pytest.raises(ServerError) as refusal:
        job.status()
    assert refusal.value.status == 404


def test_a_lost_answer_and_a_busy_server_make_one_job(http):
    with proxy(http, "lost", (503, b"busy")) as (url, seen), Client(url) as client:
        job = client.submit(example("smoking") | {"name": "Sent three times"}, samples=10)
    jobs = answer(http.get("/v1/jobs"))["jobs"]
    assert len(seen) == 3
    assert [each["id"] for each in jobs if each["name"] == "Sent three times"] == [job.id]


def test_a_key_of_ones_own_finds_the_earlier_job(client):
    first, again = (
        client.submit(example("smoking"), samples=10, idempotency_key="étude 1") for _ in range(2)
    )
    assert first.id == again.id


def test_retries_end(http):
    with (
        proxy(http, *[(503, b"busy")] * 50) as (url, seen),
        Client(url, retry_seconds=0.3) as client,
        pytest.raises(ServerError, match="503"),
    ):
        client.job("any").status()
    assert len(seen) < 10


def test_the_key_and_the_address_come_from_the_environment(http, job, monkeypatch):
    with proxy(http, (401, NO_KEY)) as (url, seen):
        monkeypatch.setenv("QALYST_URL", f"{url}/docs#/Jobs")
        monkeypatch.delenv("QALYST_API_KEY", raising=False)
        with Client() as client, pytest.raises(ServerError, match="Set QALYST_API_KEY"):
            client.job(job.id).status()
        monkeypatch.setenv("QALYST_API_KEY", "a-key-from-a-file\r\n")
        with Client() as client:
            assert client.job(job.id).status().status == "succeeded"
    assert seen[-1]["Authorization"] == "Bearer a-key-from-a-file"


@pytest.mark.parametrize("reply", [(200, b"<html>Sign in</html>"), (404, b'{"detail": "No"}')])
def test_another_kind_of_server_is_called_that(http, reply):
    with (
        proxy(http, reply) as (url, _),
        Client(url) as client,
        pytest.raises(ServerError, match="not as Qalyst does"),
    ):
        client.job("any").status()


def test_a_server_that_was_never_there_is_not_waited_for_and_its_password_is_not_shown():
    url = f"http://me:secret@127.0.0.1:{free_port()}"
    with Client(url, retry_seconds=1e9) as client, pytest.raises(ServerError) as refusal:
        client.submit(example("smoking"))
    assert "No answer" in str(refusal.value) and "secret" not in str(refusal.value)


def test_a_string_can_name_an_example_or_a_file(client):
    assert client.submit("smoking", samples=2).wait().summary().samples == 2
    with pytest.raises(InputError, match=r"no file or example called 'hiv.json'"):
        client.submit("hiv.json")


def test_a_job_s_samples_upload_as_a_dataframe(client, job):
    samples = job.table("samples")
    pd.testing.assert_frame_equal(
        client.upload(samples).table("samples"), samples, check_exact=True
    )


def test_dataframes_pair_by_their_index(client):
    costs = pd.DataFrame({"A": [10.5, 20.5, 40.5]}, index=[0, 1, 3])
    samples = client.upload(costs=costs, effects=costs[::-1] * 2).table("samples")
    assert samples[["cost:A", "effect:A"]].to_numpy().tolist() == [
        [10.5, 21],
        [20.5, 41],
        [40.5, 81],
    ]
    with pytest.raises(InputError, match=r"/effects: .*DataFrame, not ndarray"):
        client.upload(costs=costs, effects=costs.to_numpy())


def test_a_model_without_curves_says_so(job):
    with pytest.raises(ServerError, match="This model has no `curves`"):
        job.table("survival")
