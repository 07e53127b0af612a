"""What release 0.2.0 stored and exported opens whole. Never edit or regenerate its folder."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.service.calls import answer, client_of, ended
from tests.service.release.stored import FOLDER, WORKBOOKS, holds, restore
from tests.service.workbook.editing import typed
from tests.stack import RedisServer, start_api, start_worker

RELEASE = FOLDER / "0.2.0"
STORED = json.loads((RELEASE / "jobs.json").read_text("utf-8"))
JOBS = STORED["jobs"]


@pytest.fixture(scope="module")
def restored(tmp_path_factory):
    """A client of this release's API and worker, on a Redis that holds the stored jobs."""
    folder = tmp_path_factory.mktemp("stored")
    with RedisServer(folder) as redis:
        restore(redis.client, STORED)
        with (
            start_api(folder, redis_url=redis.url) as api,
            start_worker(folder, redis_url=redis.url),
            client_of(api.url) as http,
        ):
            yield http


def test_every_answer_is_given_again(restored):
    for path, before in STORED["answers"].items():
        assert holds(answer(restored.get(path)), before), path


@pytest.mark.parametrize(("subgroup", "lost"), [(None, 7), ("Young", 8), ("Old", 4)])
def test_samples_are_those_worked_out_by_hand(restored, subgroup, lost):
    query = {"subgroup": subgroup} if subgroup else {}
    samples = pd.read_csv(
        io.StringIO(restored.get(f"{JOBS['subgroups']}/samples", params=query).text)
    )
    numbers = np.arange(1, 61)
    ill = 5 * numbers % 16 / 16
    np.testing.assert_array_equal(samples["cost:New"], numbers)
    np.testing.assert_array_equal(samples["effect:Usual"], lost * ill)
    np.testing.assert_array_equal(samples["effect:New"], lost * ill / 2)


def test_a_stored_job_takes_a_new_analysis(restored):
    request = {"parameters": ["p_relapse"], "subgroup": "All smoke"}
    job = answer(restored.post(f"{JOBS['states']}/sensitivity", json=request), 202)["links"]["self"]
    assert ended(restored, job)["status"] == "succeeded"
    before = STORED["answers"][f"{JOBS['sensitivity']}/result"]
    assert holds(answer(restored.get(f"{job}/result")) | {"warnings": []}, before)


def test_a_stored_job_gives_its_report_and_workbook(restored):
    assert "Half have quit" in restored.get(f"{JOBS['states']}/report.html").text
    workbook = restored.get(f"{JOBS['subgroups']}/model.xlsx").content
    stored = STORED["answers"][f"{JOBS['subgroups']}/model"]
    assert answer(restored.post("/v1/models/document", content=workbook))["model"] == stored


@pytest.mark.parametrize("name", WORKBOOKS)
def test_an_exported_workbook_gives_its_model(http, name):
    content = (RELEASE / f"{name}.xlsx").read_bytes()
    result = answer(http.post("/v1/models/base-case", content=content))
    before = json.loads((FOLDER / "0.2.0.json").read_text())["base_cases"][name]
    assert result["warnings"] == []
    for each in result["strategies"]:
        assert [each["cost"], each["effect"]] == pytest.approx(before[each["name"]], rel=1e-12)


def test_an_exported_workbook_still_takes_new_inputs(http):
    content = typed((RELEASE / "smoking.xlsx").read_bytes(), {"c_upfront[SoC with website]": 80})
    result = answer(http.post("/v1/models/base-case", content=content))
    assert [each["cost"] for each in result["strategies"]] == [0, 80]
