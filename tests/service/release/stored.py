"""A sample of what a release stores, with what it answers about it.

To record one, run this file with that release installed, and commit the folder that it writes:

    python -m tests.service.release.stored

It uses only HTTP and Redis's own commands, so that it runs against any release.
"""

import base64
import tempfile
from importlib.metadata import version
from pathlib import Path

import redis

from tests.service.calls import answer, client_of, ended, example, run
from tests.service.release.surface import one_fact_a_line
from tests.stack import serving

FOLDER = Path(__file__).parent
WORKBOOKS = ("smoking", "migraine")
_SAMPLES = 60

# Each sample can be worked out by hand: see `test_stored.py`.
_SUBGROUPS = {
    "name": "Très simple",
    "type": "tree",
    "currency": "EUR",
    "effect_direction": "lower",
    "parameters": {
        "c_drug": {"dist": "draws", "values": list(range(1, _SAMPLES + 1))},
        "p_ill": {"dist": "draws", "values": [5 * n % 16 / 16 for n in range(1, _SAMPLES + 1)]},
        "unused": 1,
    },
    "strategies": [
        {"name": "Usual", "parameters": {"treated": 0}},
        {"name": "New", "parameters": {"treated": 1}},
    ],
    "subgroups": [
        {"name": "Young", "weight": 3, "parameters": {"lost": 8}},
        {"name": "Old", "weight": 1, "parameters": {"lost": 4}},
    ],
    "tree": {
        "Ill": {"p": "p_ill * (1 - treated / 2)", "pay": {"DALYs": "lost"}},
        "Well": {"p": "rest"},
    },
    "costs": [{"name": "Drug", "one_off": "c_drug * treated"}],
    "effects": [{"name": "DALYs"}],
}
_STATES = {
    "severity": {"expected_qalys": 17},
    "subgroups": [
        {"name": "All smoke", "weight": 0.75},
        {"name": "Half have quit", "weight": 0.25, "initial": {"Smoking": 1, "Not smoking": 1}},
    ],
    "scenarios": [{"name": "Shorter", "patch": {"cycles": 4}, "values": {"p_relapse": 0.2}}],
}
_ANALYSES = {
    "evppi": {},
    "evsi": {"study": {"design": "binomial", "probability": "p_relapse"}, "sizes": [9]},
    "sensitivity": {"parameters": ["p_relapse"], "subgroup": "All smoke"},
    "scenarios": {"probabilistic": True},
    "budget-impact": {
        "years": 2,
        "entrants": 10,
        "current": {"SoC": 1},
        "future": {"SoC with website": 1},
    },
    "calibration": {
        "targets": [{"name": "T", "formula": "p_relapse", "after_cycle": 0, "mean": 0.1, "sd": 1}],
        "samples": 50,
    },
}
_UPLOAD = "sample,net_benefit:A,net_benefit:B,wtp\n1,10,30,500\n2,20,10,500\n3,30,50,500\n"


def _make_jobs(http):
    jobs = {
        "subgroups": run(http, _SUBGROUPS, seed=1),
        "states": run(http, example("smoking", **_STATES), samples=_SAMPLES, seed=1),
    }
    for kind, request in _ANALYSES.items():
        jobs[kind] = answer(http.post(f"{jobs['states']}/{kind}", json=request), 202)
        jobs[kind] = jobs[kind]["links"]["self"]
        assert ended(http, jobs[kind])["status"] == "succeeded", kind
    upload = http.post("/v1/uploads", content=_UPLOAD, headers={"Content-Type": "text/csv"})
    jobs["upload"] = answer(upload, 201)["links"]["self"]
    answer(http.patch(jobs["subgroups"], json={"note": "Für die Einreichung"}))
    return jobs


def _paths(jobs):
    yield from jobs.values()
    yield from (f"{jobs[kind]}/result" for kind in _ANALYSES)
    yield from (f"{jobs['upload']}/{name}" for name in ("summary", "mapping"))
    for job, subgroup in (("subgroups", "Old"), ("states", "Half have quit")):
        yield f"{jobs[job]}/model"
        for name in ("summary", "breakdown", *(("trace", "severity") if job == "states" else ())):
            yield from (f"{jobs[job]}/{name}", f"{jobs[job]}/{name}?subgroup={subgroup}")


def _text(value):
    try:
        if (text := value.decode()).isprintable():
            return text
    except UnicodeDecodeError:
        pass
    return {"base64": base64.b64encode(value).decode()}


def _keys(client):
    """Those that a finished job leaves."""
    hashes, sorted_sets = {}, {}
    for key in sorted(each.decode() for each in client.scan_iter()):
        if not key.startswith(("qalyst:job", "qalyst:idempotency", "qalyst:usage")):
            continue
        if client.type(key) == b"hash":
            fields = sorted(client.hgetall(key).items())
            hashes[key] = {field.decode(): _text(value) for field, value in fields}
        else:
            members = client.zrange(key, 0, -1, withscores=True)
            sorted_sets[key] = {member.decode(): score for member, score in members}
    return {"hashes": hashes, "sorted_sets": sorted_sets}


def restore(client, stored):
    """Puts recorded keys into a Redis, in place of its own."""
    client.flushall()
    for key, fields in stored["hashes"].items():
        for field, value in fields.items():
            binary = isinstance(value, dict)
            client.hset(key, field, base64.b64decode(value["base64"]) if binary else value)
    for key, members in stored["sorted_sets"].items():
        client.zadd(key, members)


def holds(found, stored):
    """Whether all that was stored is still there. Later releases may add fields."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    if isinstance(stored, float) and isinstance(found, float):
        return abs(found - stored) <= 1e-12 * abs(stored)  # Another processor may round a sum.
    return found == stored


def record(http, client, folder):
    jobs = _make_jobs(http)
    answers = {path: answer(http.get(path)) for path in _paths(jobs)}
    sections = {"jobs": jobs, "answers": answers, **_keys(client)}
    folder.mkdir()
    (folder / "jobs.json").write_text(one_fact_a_line(sections), "utf-8")
    for name in WORKBOOKS:
        workbook = http.post("/v1/models/workbook", json=example(name))
        (folder / f"{name}.xlsx").write_bytes(workbook.raise_for_status().content)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as data,
        serving(Path(data)) as server,
        client_of(server.url) as http,
    ):
        record(http, redis.Redis.from_url(server.redis_url), FOLDER / version("qalyst"))
