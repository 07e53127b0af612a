"""Every release must open what Qalyst 0.1.0 stored. Never edit or regenerate `format-1.json`.

It holds a Redis's keys after a PSA in three chunks, each kind of analysis, a failure, a
cancellation and an upload. The PSA is small enough to work out by hand: in sample i, the new
strategy costs i and gains 1 - (5i mod 16) / 16 life years. Sample 7 was invalid and was dropped.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from qalyst_engine.analysis import summary
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.json_input import read_spec
from qalyst_worker.backend import Backend
from qalyst_worker.jobs import Idempotency
from qalyst_worker.settings import Settings
from tests.service.release.stored import holds, restore
from tests.stack import RedisServer

STORED = json.loads(Path(__file__).with_name("format-1.json").read_text("utf-8"))
IDS = STORED["jobs"]
NUMBERS = np.delete(np.arange(1, 121), 6)
GAINS = 1 - (5 * NUMBERS % 16) / 16


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("format")) as redis:
        yield redis


@pytest.fixture
def backend(redis):
    restore(redis.client, STORED)
    return Backend(Settings(redis_url=redis.url))


def test_the_psa_has_its_samples_means_and_model(backend):
    jobs = backend.jobs()
    psa = jobs.psa(IDS["psa"], with_trace=True)
    np.testing.assert_array_equal(psa.numbers, NUMBERS)
    np.testing.assert_array_equal(psa.costs, np.column_stack([0 * NUMBERS, NUMBERS]))
    np.testing.assert_array_equal(psa.effects, np.column_stack([0 * GAINS, GAINS]))
    np.testing.assert_equal(dict(psa.parameters), {"c_drug": NUMBERS, "p_die": 1 - GAINS})
    assert [len(chunk.numbers) for chunk in jobs.samples(IDS["psa"]).chunks] == [49, 50, 20]
    assert (psa.about.currency, psa.about.invalid_samples) == ("EUR", 1)
    assert psa.trace.strategies[1].trace["Alive"] == pytest.approx([1, GAINS.mean()])
    assert psa.breakdown.strategies[1].costs == {"Drug": pytest.approx(NUMBERS.mean())}
    assert summary(psa).comparisons[0].icer == pytest.approx(NUMBERS.mean() / GAINS.mean())
    assert jobs.model(IDS["psa"]).strategies == psa.strategies == ("Usual", "New")


@pytest.mark.parametrize("name", ["evppi", "evsi", "one_way", "two_way", "threshold", "scenarios"])
def test_an_analysis_has_its_result(backend, name):
    stored = json.loads(STORED["hashes"][f"qalyst:job:{IDS[name]}:documents"]["result"])
    assert holds(backend.jobs().result(IDS[name]).model_dump(mode="json"), stored)


def test_jobs_keep_their_order_status_and_owner(backend):
    jobs = backend.jobs()
    assert [job.id for job in jobs.page().jobs] == list(IDS.values())[-2::-1]
    assert len(jobs.analyses(IDS["psa"])) == 6
    assert jobs.get(IDS["psa"]).name == "Très simple"
    assert jobs.get(IDS["psa"]).stored_bytes > 119 * 7 * 8
    assert jobs.get(IDS["cancelled"]).status == "cancelled"
    [failed] = jobs.page(status="failed").jobs
    assert failed.error.errors[0].message.startswith("Sample 7 is invalid.")

    upload = backend.jobs("the-key-of-the-fixture").psa(IDS["upload"])
    assert upload.costs.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert upload.parameters["x"].tolist() == [7, 8, 9]


def test_an_old_job_can_be_repeated_analysed_and_deleted(backend, redis):
    jobs = backend.jobs()
    first = Idempotency(key="first", request=b"the model")
    assert jobs.submit_psa(jobs.model(IDS["psa"]), idempotency=first).id == IDS["psa"]
    request = read_spec(ANALYSES["evppi"].request, {})
    assert jobs.submit_analysis(IDS["psa"], "evppi", request).status == "queued"

    for name in ("psa", "failed", "cancelled"):
        jobs.delete(IDS[name])
    backend.jobs("the-key-of-the-fixture").delete(IDS["upload"])
    assert redis.client.keys("qalyst:job*") == []
    assert backend.usage().storage_bytes == 0
