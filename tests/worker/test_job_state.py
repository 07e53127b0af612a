"""The store's rules, one change at a time, against a real Redis with no workers."""

import numpy as np
import pytest

from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About
from qalyst_worker.errors import ConflictError, JobNotFoundError, StoreFullError, TooManyJobsError
from qalyst_worker.job_status import JobError
from qalyst_worker.queue import Queue
from qalyst_worker.settings import Settings
from qalyst_worker.store import Store
from qalyst_worker.store.job_state import MAX_ATTEMPTS, new_job_id
from qalyst_worker.store.keys import FORMAT
from qalyst_worker.store.records import Chunking, Idempotency, NewJob, Step
from qalyst_worker.store.samples import raw
from qalyst_worker.version import engine_version
from tests.stack import RedisServer, until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def client(server):
    server.client.flushall()
    yield server.client
    server.client.config_set("maxmemory", 0, "maxmemory-policy", "noeviction", "appendonly", "no")


@pytest.fixture
def open_store(server, client):
    return lambda **settings: Store(Settings(redis_url=server.url, **settings))


@pytest.fixture
def job_state(open_store):
    job_state = open_store().job_state
    job_state.beat("one")
    job_state.beat("two")
    return job_state


def accept(job_state, *, steps=10, size=0, owner="me", idempotency=None, **order):
    order = {"kind": "psa", "name": None, "document": b"{}", "result_bytes": size} | order
    order = NewJob(chunking=Chunking(steps * 100 - 1, 100), **order)
    job, messages = job_state.accept(new_job_id(), owner, order, idempotency)
    return job.id, messages


def commit(job_state, job_id, number, value=0.0, floats=1):
    part = raw(np.full(floats, value))
    messages = job_state.commit(Step(job_id, number), done=100, part=part, kept={})
    return [message.step.number for message in messages]


def lasting_keys(client):
    return {
        key.decode()
        for key in client.scan_iter()
        if not key.startswith((b"qalyst:workers", b"qalyst:swept"))
    }


def upload(samples=5):
    costs = np.arange(samples * 2.0).reshape(samples, 2)
    return Psa(
        strategies=("A", "Très:B"),
        costs=costs,
        effects=-costs,
        numbers=np.arange(1, samples + 1) * 2,
        parameters={"costs": costs[:, 0] / 3, "p.{x}": costs[:, 1] / 7},
        about=About(name='<b>"x"</b> \\ \u2028'),
    )


def test_a_job_opens_one_step_more_than_there_are_workers(job_state):
    job_id, messages = accept(job_state)
    assert [message.step.number for message in messages] == [0, 1, 2]
    assert commit(job_state, job_id, 1) == [3]
    job_state.beat("three")
    assert commit(job_state, job_id, 0) == [4, 5]


def test_the_last_step_opens_only_after_all_the_others(job_state):
    job_id, _ = accept(job_state, steps=2)
    assert commit(job_state, job_id, 1) == []
    assert commit(job_state, job_id, 0) == [2]


def test_repeated_messages_neither_run_a_step_nor_count_against_it(job_state):
    job_id, _ = accept(job_state)
    claims = [job_state.claim(Step(job_id, 0)) for _ in range(MAX_ATTEMPTS + 2)]
    assert claims == [Chunking(999, 100)] + [None] * (MAX_ATTEMPTS + 1)
    assert job_state.job(job_id).status == "running"


def test_a_second_commit_changes_nothing(job_state, open_store, client):
    job_id, _ = accept(job_state)
    commit(job_state, job_id, 0, value=1.0)
    assert commit(job_state, job_id, 0, value=2.0) == []
    assert job_state.job(job_id).progress.done == 100
    assert next(open_store().parts(job_id, 1)) == np.float64(1).tobytes()
    assert "qalyst:incoming" not in lasting_keys(client)


@pytest.mark.parametrize("order", [(0, 2), (2, 0)])
def test_the_earliest_failure_is_reported_whichever_comes_first(job_state, order):
    job_id, _ = accept(job_state)
    for number in order:
        job_state.fail(Step(job_id, number), JobError(message=f"step {number}"))
    assert job_state.job(job_id).error.message == "step 0"


def test_a_failure_waits_for_earlier_steps_and_opens_no_later_ones(job_state):
    job_id, _ = accept(job_state)
    job_state.fail(Step(job_id, 1), JobError(message="step 1"))
    assert job_state.job(job_id).error is None
    assert commit(job_state, job_id, 0) == []
    assert job_state.job(job_id).error.message == "step 1"


def test_deleting_leaves_no_key_even_if_a_chunk_arrives_later(job_state, client):
    job_id, _ = accept(job_state, idempotency=Idempotency(key="k", request=b"r"))
    analysis_id, _ = accept(job_state, kind="evppi", parent=job_id)
    commit(job_state, job_id, 0)
    job_state.claim(Step(job_id, 1))
    job_state.delete(job_id)
    assert not job_state.renew(Step(job_id, 1))
    assert commit(job_state, job_id, 1) == []
    assert lasting_keys(client) == {"qalyst:usage"}
    assert job_state.usage().storage_bytes == 0
    assert not any(job_state.usage().jobs.values())
    with pytest.raises(JobNotFoundError):
        job_state.job(analysis_id)


def test_the_budget_counts_jobs_that_have_not_started(open_store):
    job_state = open_store(storage_budget_bytes="10MB").job_state
    first, _ = accept(job_state, size=6_000_000)
    with pytest.raises(StoreFullError, match=r"6\.0 MB.*10\.0 MB.*QALYST_STORAGE_BUDGET_BYTES"):
        accept(job_state, size=6_000_000, owner="another")
    job_state.cancel(first)
    assert accept(job_state, size=6_000_000)


def test_a_job_that_outgrows_its_room_takes_more_until_the_budget_is_spent(open_store):
    job_state = open_store(storage_budget_bytes="1MB").job_state
    job_id, _ = accept(job_state, size=1_000)
    assert commit(job_state, job_id, 0, floats=100_000) == [1]
    assert 800_000 < job_state.usage().storage_bytes < 810_000
    assert commit(job_state, job_id, 1, floats=100_000) == []
    assert "QALYST_STORAGE_BUDGET_BYTES" in job_state.job(job_id).error.message
    assert job_state.usage().storage_bytes < 10_000


def test_the_budget_stays_well_under_maxmemory(open_store, client):
    client.config_set("maxmemory", 100_000_000)
    assert open_store().job_state.usage().storage_budget_bytes == 50_000_000
    assert (
        open_store(storage_budget_bytes="1GB").job_state.usage().storage_budget_bytes == 70_000_000
    )


def test_a_full_redis_refuses_writes_but_lets_room_be_made(job_state, client):
    ids = [accept(job_state)[0] for _ in range(3)]
    client.config_set("maxmemory", 100_000)
    with pytest.raises(StoreFullError):
        accept(job_state)
    assert job_state.claim(Step(ids[0], 0))
    with pytest.raises(StoreFullError):
        commit(job_state, ids[0], 0)
    job_state.fail(Step(ids[0], 0), JobError(message="full"))
    job_state.cancel(ids[1])
    job_state.delete(ids[2])
    assert [job.status for job in job_state.page("me", None, 0, 9).jobs] == ["cancelled", "failed"]


def test_a_full_redis_still_gives_out_results(open_store, client):
    store = open_store()
    job = store.save_upload("me", upload(), None)
    client.config_set("maxmemory", 100_000)
    assert store.job_state.job(job.id).status == "succeeded"
    np.testing.assert_array_equal(store.psa(job.id, with_trace=True).costs, upload().costs)
    assert len(list(store.samples(job.id).chunks(0, 5))) == 1


def test_workers_of_the_first_release_cannot_see_a_new_job_but_its_jobs_are_taken_over(
    job_state, client
):
    job_id, _ = accept(job_state)
    assert not client.exists("qalyst:unfinished")

    client.rename("qalyst:engines", "qalyst:unfinished")
    client.hset("qalyst:unfinished", job_id, "qalyst-0.1.0")
    assert job_state.sweep()[1] == {job_id: "qalyst-0.1.0"}
    job_state.cancel(job_id)
    assert not client.exists("qalyst:unfinished")


def test_each_owner_has_its_own_limit_on_unfinished_jobs(open_store):
    store = open_store(max_queued_jobs=1)
    accept(store.job_state)
    with pytest.raises(TooManyJobsError, match="QALYST_MAX_QUEUED_JOBS"):
        accept(store.job_state)
    assert accept(store.job_state, owner="another")
    assert store.save_upload("me", upload(), None).status == "succeeded"


def test_an_idempotency_key_stands_for_one_request_of_one_owner(job_state):
    same = Idempotency(key="k", request=b"one")
    job_id, _ = accept(job_state, idempotency=same)
    assert accept(job_state, idempotency=same) == (job_id, [])
    assert accept(job_state, idempotency=same, owner="another")[0] != job_id
    with pytest.raises(ConflictError, match=job_id):
        accept(job_state, idempotency=Idempotency(key="k", request=b"two"))


def test_pages_are_newest_first_and_by_status(job_state):
    ids = [accept(job_state)[0] for _ in range(4)]
    accept(job_state, owner="another")
    job_state.cancel(ids[1])

    def page(*arguments):
        found = job_state.page("me", *arguments)
        return [job.id for job in found.jobs], found.total

    assert page(None, 1, 2) == ([ids[2], ids[1]], 4)
    assert page("queued", 0, 9) == ([ids[3], ids[2], ids[0]], 3)
    assert page(None, 10**30, 9) == page(None, 0, 0) == ([], 4)


@pytest.mark.parametrize("job_id", ["", "*", "\ud800", "0" * 32, "{}:documents"])
def test_an_id_never_reaches_another_key(job_state, job_id):
    real, _ = accept(job_state)
    with pytest.raises(JobNotFoundError):
        job_state.job(job_id.format(real), "me")


def test_a_sweep_finds_the_lost_message_and_leaves_those_that_wait(server, client):
    settings = Settings(redis_url=server.url, lease_seconds=3_600)
    job_state = Store(settings).job_state
    _, lost = accept(job_state)
    _, sent = accept(job_state)
    Queue(settings).send(sent)
    # Both have waited since long ago, so only the queue's length tells them apart.
    waiting = {f"{message.step.job_id}:0": since for since, message in enumerate([*lost, *sent])}
    client.zadd(f"{lost[0].queue}:waiting", waiting, xx=True)
    assert job_state.sweep() == (lost, {})


def test_a_step_that_kills_the_whole_worker_spares_the_one_beside_it(job_state, client):
    (guilty, _), (innocent, _) = accept(job_state, steps=1), accept(job_state, steps=1)
    queued, crashes = [Step(guilty, 0), Step(innocent, 0)], 0
    while not job_state.job(guilty).ended:
        running = [step for step in queued if job_state.claim(step)]
        crashes += Step(guilty, 0) in running
        client.zadd("qalyst:leases", {f"{guilty}:0": 1, f"{innocent}:0": 2}, xx=True)
        client.delete("qalyst:swept")
        queued = [message.step for message in job_state.sweep()[0]]
    assert crashes == MAX_ATTEMPTS
    assert queued == [Step(innocent, 0)]
    assert job_state.claim(Step(innocent, 0))
    assert commit(job_state, innocent, 0) == [1]
    assert "qalyst:suspect" not in lasting_keys(client)


def test_a_sweep_deletes_a_job_when_its_retention_ends(open_store, client):
    store = open_store(retention_seconds=1, lease_seconds=1)
    job = store.save_upload("me", upload(), None)
    kept = open_store().save_upload("me", upload(), None)
    assert (job.expires_at - job.finished_at).total_seconds() == 1
    assert kept.expires_at is None
    until(lambda: store.job_state.sweep() and store.job_state.page("me", None, 0, 9).jobs == [kept])
    assert not [key for key in lasting_keys(client) if job.id in key]


def test_an_upload_of_several_chunks_reads_back_whole_and_in_stretches(open_store, client):
    store, sent = open_store(), upload(300_000)
    job = store.save_upload("me", sent, None)
    stored = store.samples(job.id)
    read = stored.psa()
    assert (job.name, read.strategies) == (sent.about.name, sent.strategies)
    for field in ("costs", "effects", "numbers"):
        np.testing.assert_array_equal(getattr(read, field), getattr(sent, field))
    np.testing.assert_equal(dict(read.parameters), sent.parameters)

    chunks = list(stored.chunks(100_000, 290_001))
    assert len(chunks) == 3
    costs = np.concatenate([chunk.costs for chunk in chunks])
    np.testing.assert_array_equal(costs, sent.costs[100_000:290_001])
    assert chunks[0].parameters["p.{x}"][0] == sent.parameters["p.{x}"][100_000]
    assert {client.ttl(key) for key in client.keys(f"*{job.id}*")} == {-1}

    store.job_state.delete(job.id)
    with pytest.raises(JobNotFoundError):
        read.parameters["costs"]


def test_a_refused_upload_leaves_nothing(open_store, client):
    with pytest.raises(StoreFullError):
        open_store(storage_budget_bytes="1MB").save_upload("me", upload(20_000), None)
    assert lasting_keys(client) == set()


def test_a_job_of_an_engine_that_has_gone_is_restarted_or_refused(job_state, client, monkeypatch):
    restarted, refused = (accept(job_state)[0] for _ in range(2))
    commit(job_state, restarted, 0)
    old = engine_version()
    client.delete(f"qalyst:workers:{old}")
    with monkeypatch.context() as patch:
        patch.setattr("qalyst_worker.store.job_state.engine_version", lambda: "next")
        assert job_state.claim(Step(restarted, 1)) is None
        assert job_state.sweep() == ([], {restarted: old, refused: old})
        [message] = job_state.adopt(restarted, old, Chunking(999, 500))
        assert job_state.adopt(restarted, old, Chunking(999, 500)) == []
        assert job_state.adopt(refused, old, JobError(message="Too new.")) == []
    assert (message.step.number, message.queue) == (0, "qalyst:queue:next:quick")
    assert commit(job_state, restarted, 0) == []
    assert job_state.job(restarted).progress.done == 0
    assert client.keys("*:step:*") == []
    assert job_state.job(refused).error.message == "Too new."


def test_an_idle_worker_writes_nothing_to_disk(job_state, client):
    client.config_set("appendonly", "yes")
    until(lambda: not client.info()["aof_rewrite_in_progress"])
    size = client.info()["aof_current_size"]
    job_state.beat("one")
    job_state.sweep()
    assert client.info()["aof_current_size"] == size
    accept(job_state)
    assert client.info()["aof_current_size"] > size


def test_a_job_of_a_later_format_is_refused_rather_than_misread(job_state, client):
    job_id, _ = accept(job_state)
    client.hset(f"qalyst:job:{job_id}", "format", FORMAT + 1)
    with pytest.raises(ConflictError, match="newer release"):
        job_state.job(job_id)


def test_a_redis_that_evicts_or_forgets_is_a_risk(open_store, client):
    client.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    evicts, forgets = open_store().connection.risks()
    assert "allkeys-lru" in evicts
    assert "appendonly yes" in forgets
    client.config_set("maxmemory-policy", "noeviction", "appendonly", "yes")
    assert open_store().connection.risks() == []
