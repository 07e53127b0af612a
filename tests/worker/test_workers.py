"""Jobs through real Celery workers and a real Redis, without HTTP."""

import asyncio
import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.errors import InputError, SimulationError
from qalyst_engine.json_input import read_spec
from qalyst_engine.loading import load_model
from qalyst_engine.plan import carry_out
from qalyst_worker.backend import Backend
from qalyst_worker.errors import ConflictError, JobNotFoundError
from qalyst_worker.queue import Queue
from qalyst_worker.settings import Settings
from qalyst_worker.store.job_state import queue_names
from qalyst_worker.store.records import Message, Step
from tests import rig
from tests.rig import SEVERAL_CHUNKS, SMOKING, Cue, assert_same_samples, undisturbed
from tests.stack import PATIENCE_SECONDS, RedisServer, kill, start_worker, until

SOMETIMES_INVALID = SEVERAL_CHUNKS | {
    "parameters": SMOKING["parameters"]
    | {"p_relapse": {"dist": "normal", "mean": 0.08, "sd": 0.02}}
}


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    with RedisServer(folder) as redis:
        options = {"redis_url": redis.url, "lease_seconds": 2, "log_level": "debug"}
        settings = Settings(**options)
        worker = start_worker(folder, processes=2, python_path=rig.FOLDER, **options)
        with worker, Backend(settings) as backend:
            until(lambda: backend.usage().workers == 2)
            yield SimpleNamespace(redis=redis, worker=worker, backend=backend, settings=settings)


@pytest.fixture
def jobs(stack, request):
    jobs = stack.backend.jobs(request.node.name)
    yield jobs
    for job in jobs.page().jobs:
        jobs.delete(job.id)


def ended(jobs, job):
    return asyncio.run(jobs.wait(job.id, PATIENCE_SECONDS))


def run(jobs, document, **options):
    return ended(jobs, jobs.submit_psa(load_model(document, **options)))


def test_two_workers_give_the_samples_and_means_of_one_process(jobs):
    job = run(jobs, SEVERAL_CHUNKS)
    found, expected = jobs.psa(job.id, with_trace=True), undisturbed()
    assert (job.status, job.progress.done, job.progress.total) == ("succeeded", 500_000, 500_000)
    assert job.created_at <= job.started_at <= job.finished_at
    assert len(list(jobs.samples(job.id).chunks)) > 3
    assert_same_samples(found, expected)
    assert found.about == expected.about
    assert found.breakdown.strategies[1].effect == pytest.approx(found.effects[:, 1].mean(), 1e-12)
    trace = expected.trace.strategies[0].trace["Smoking"]
    assert found.trace.strategies[0].trace["Smoking"] == pytest.approx(trace, 1e-12)


def test_a_run_to_a_precision_stops_where_one_process_would(jobs):
    document = SMOKING | {"psa": {"samples": 2_000_000, "seed": 7, "precision": 2}}
    job, expected = run(jobs, document), run_psa(load_model(document))
    assert 20_000 < len(expected.numbers) == job.progress.done == job.progress.total < 200_000
    assert_same_samples(jobs.psa(job.id), expected)
    assert jobs.psa(job.id).about == expected.about
    assert expected.about.precision.reached


def test_subgroups_come_back_as_they_were_run(jobs):
    subgroups = [
        {"name": "Light", "weight": "p_relapse", "parameters": {"p_relapse": 0.02}},
        {"name": "Heavy", "weight": 1},
    ]
    document = SEVERAL_CHUNKS | {"subgroups": subgroups, "psa": {"samples": 200_000, "seed": 7}}
    job, expected = run(jobs, document), run_psa(load_model(document))
    found = jobs.psa(job.id, with_trace=True)
    for name, own in expected.subgroups.items():
        assert_same_samples(found.of_subgroup(name), expected.of_subgroup(name))
        assert (found.subgroups[name].weights == own.weights).all()
        trace = found.subgroups[name].trace.strategies[1].trace["Smoking"]
        assert trace == pytest.approx(own.trace.strategies[1].trace["Smoking"], 1e-9)
        [last] = jobs.samples(job.id, offset=199_999, subgroup=name).chunks
        assert (last.effects == own.effects[-1]).all()


def test_the_storage_set_aside_covers_what_redis_then_holds(stack, jobs):
    job = jobs.submit_psa(load_model(SEVERAL_CHUNKS))
    set_aside = stack.backend.usage().storage_bytes
    ended(jobs, job)
    client = stack.redis.client
    held = sum(len(value) for key in client.keys(f"*{job.id}*") for value in client.hvals(key))
    assert held <= stack.backend.usage().storage_bytes <= set_aside < 1.01 * held


def test_dropped_samples_leave_gaps_and_a_warning(jobs):
    document = SOMETIMES_INVALID | {"psa": SEVERAL_CHUNKS["psa"] | {"on_invalid": "drop"}}
    job, expected = run(jobs, document), run_psa(load_model(document))
    assert 0 < expected.about.invalid_samples == 500_000 - jobs.samples(job.id).total
    assert job.warnings == expected.about.warnings
    assert_same_samples(jobs.psa(job.id), expected)
    [last] = jobs.samples(job.id, offset=len(expected.numbers) - 2, limit=9).chunks
    assert list(last.numbers) == list(expected.numbers[-2:])


def test_an_invalid_sample_fails_the_job_as_it_would_in_one_process(jobs):
    with pytest.raises(SimulationError) as expected:
        run_psa(load_model(SOMETIMES_INVALID))
    job = run(jobs, SOMETIMES_INVALID)
    assert (job.status, job.error.errors) == ("failed", list(expected.value.problems))
    with pytest.raises(ConflictError, match="failed"):
        jobs.psa(job.id)


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("evppi", {}),
        ("evppi", {"method": "nested", "groups": [["p_relapse"]], "outer": 256, "inner": 256}),
        ("sensitivity", {}),
    ],
)
def test_an_analysis_gives_the_answer_of_one_process(stack, jobs, kind, body):
    parent = run(jobs, SMOKING, samples=1_000, seed=1)
    request = read_spec(ANALYSES[kind].request, body)
    job = ended(jobs, jobs.submit_analysis(parent.id, kind, request))
    model = load_model(SMOKING, samples=1_000, seed=1)
    expected = carry_out(ANALYSES[kind].plan(request, run_psa(model), model, stack.settings))

    def rounded(result):
        """One BLAS thread and several may round differently."""
        return json.loads(result.model_dump_json(), parse_float=lambda x: f"{float(x):.5g}")

    assert rounded(jobs.result(job.id)) == rounded(expected)
    assert jobs.analyses(parent.id) == [job]
    assert jobs.document(job.id) == model.document
    with pytest.raises(ConflictError, match=parent.id):
        jobs.psa(job.id)
    jobs.delete(job.id)


def test_an_analysis_that_does_not_fit_is_refused_before_it_is_queued(jobs):
    parent = run(jobs, SMOKING, samples=1_000)
    request = read_spec(ANALYSES["evppi"].request, {"groups": [["p_relaps"]]})
    with pytest.raises(InputError, match="p_relapse"):
        jobs.submit_analysis(parent.id, "evppi", request)
    assert jobs.page().total == 1


def test_another_key_cannot_see_or_touch_a_job(stack, jobs):
    job = run(jobs, SMOKING, samples=10)
    other = stack.backend.jobs("another key")
    readers = (other.get, other.psa, other.samples, other.document, other.result, other.analyses)
    for action in (*readers, other.model, other.cancel, other.delete):
        with pytest.raises(JobNotFoundError):
            action(job.id)
    assert other.page().jobs == []


def test_cancelling_frees_workers_in_mid_chunk(jobs, tmp_path):
    cue = Cue("hold", tmp_path)
    job = jobs.submit_psa(load_model(cue.document))
    cue.holders(2)
    waited = asyncio.run(jobs.wait(job.id, 0.05))
    assert waited.status == "running"
    assert 0 < waited.progress.done < waited.progress.total
    assert jobs.cancel(job.id).status == jobs.cancel(job.id).status == "cancelled"
    assert run(jobs, SMOKING, samples=10).status == "succeeded"


def test_deleting_in_mid_chunk_leaves_no_key_and_wakes_whoever_waits(stack, jobs, tmp_path):
    cue = Cue("hold", tmp_path)
    job = jobs.submit_psa(load_model(cue.document))
    cue.holders(2)

    async def delete_while_waiting():
        asyncio.get_running_loop().call_later(0.05, jobs.delete, job.id)
        await jobs.wait(job.id, PATIENCE_SECONDS)

    with pytest.raises(JobNotFoundError):
        asyncio.run(delete_while_waiting())
    cue.release()
    jobs.delete(run(jobs, SEVERAL_CHUNKS).id)
    assert stack.redis.client.keys("qalyst:job*") == []
    assert stack.backend.usage().storage_bytes == 0


def test_the_end_of_a_job_wakes_a_waiter_without_polling(jobs, monkeypatch):
    monkeypatch.setattr("qalyst_worker.jobs._RECHECK_SECONDS", 3_600)
    job = jobs.submit_psa(load_model(SEVERAL_CHUNKS))
    waiting = asyncio.wait_for(jobs.wait(job.id, 3_600), PATIENCE_SECONDS)
    assert asyncio.run(waiting).status == "succeeded"


def test_a_small_job_passes_large_ones_that_came_first(jobs):
    model = load_model(SMOKING | {"cycles": 2_000}, samples=2_000_000)
    large = [jobs.submit_psa(model) for _ in range(4)]
    assert run(jobs, SMOKING, samples=1_000).status == "succeeded"
    assert not any(jobs.get(job.id).ended for job in large)
    until(lambda: all(jobs.get(job.id).progress.done for job in large))


@pytest.mark.parametrize(
    ("word", "message"), [("exhaust", "ran out of memory"), ("break", "ZeroDivisionError")]
)
def test_an_unexpected_error_fails_the_job_and_spares_the_worker(jobs, tmp_path, word, message):
    cue = Cue(word, tmp_path)
    job = run(jobs, cue.document)
    assert message in job.error.message
    assert "confidential" not in job.error.message
    assert cue.holders(len(cue.started()))


def test_a_worker_process_killed_in_mid_chunk_changes_nothing(stack, jobs, tmp_path):
    cue = Cue("hold", tmp_path)
    job = jobs.submit_psa(load_model(cue.document))
    kill(cue.holders(1)[0])
    cue.release()
    assert ended(jobs, job).status == "succeeded"
    assert_same_samples(jobs.psa(job.id), undisturbed())


def test_chunks_delivered_twice_change_nothing(stack, jobs, tmp_path):
    cue = Cue("hold", tmp_path)
    job = jobs.submit_psa(load_model(cue.document))
    cue.holders(2)
    with closing(Queue(stack.settings)) as queue:
        queue.send(Message(Step(job.id, step), queue_names()[0], False) for step in [*range(9)] * 6)
    cue.release()
    assert ended(jobs, job).progress.done == 500_000
    assert_same_samples(jobs.psa(job.id), undisturbed())


def test_a_lost_message_is_sent_again(stack, jobs, tmp_path):
    cue = Cue("hold", tmp_path)
    job = jobs.submit_psa(load_model(cue.document))
    cue.holders(2)
    assert stack.redis.client.delete(*queue_names()) == 1
    cue.release()
    assert ended(jobs, job).status == "succeeded"
    assert_same_samples(jobs.psa(job.id), undisturbed())


@pytest.mark.slow
def test_a_chunk_that_keeps_killing_its_worker_fails_its_own_job_and_no_other(jobs, tmp_path):
    poisoned = jobs.submit_psa(load_model(Cue("die", tmp_path).document))
    innocent = run(jobs, SEVERAL_CHUNKS)
    assert "A worker died 5 times" in ended(jobs, poisoned).error.message
    assert_same_samples(jobs.psa(innocent.id), undisturbed())


def test_the_log_names_the_job_and_not_the_password(stack, jobs):
    job = run(jobs, SMOKING, samples=10)
    stack.worker.await_output(f"job {job.id}: succeeded")
    assert stack.redis.password not in stack.worker.output
