"""What tests do over HTTP again and again."""

import json

import httpx

from qalyst_service.examples import read_example
from tests.stack import PATIENCE_SECONDS, until


def client_of(url, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=url, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False)


def example(name, **changes):
    return json.loads(read_example(name)) | changes


def answer(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def submit(http, model, **query):
    """The path of a new job. The model is bytes or a dictionary."""
    body = model if isinstance(model, bytes) else json.dumps(model)
    return answer(http.post("/v1/jobs", content=body, params=query), 202)["links"]["self"]


def ended(http, path):
    def look():
        job = answer(http.get(path, params={"wait": 10}))
        return job["status"] not in ("queued", "running") and job

    return until(look)


def run(http, model, **query):
    """The path of a job that has succeeded."""
    path = submit(http, model, **query)
    job = ended(http, path)
    assert job["status"] == "succeeded", job
    return path


def refusal(response, status):
    """The problem that a response holds, having checked its form."""
    problem = answer(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status and problem["title"] and problem["detail"]
    return problem
