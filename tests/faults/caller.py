import httpx

from qalyst_worker.backend import Backend
from qalyst_worker.settings import Settings
from tests.rig import SMOKING, assert_same_samples, undisturbed
from tests.stack import until


class Caller:
    """A user of the API at `url`, who can also look into the Redis behind it."""

    def __init__(self, url, redis_url):
        self.http = httpx.Client(base_url=url, timeout=90, trust_env=False)
        self.backend = Backend(Settings(redis_url=redis_url))

    def submit(self, document=SMOKING):
        response = self.http.post("/v1/jobs", json=document)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def ready(self):
        try:
            return self.http.get("/ready").is_success
        except httpx.TransportError:
            return False

    def status_at_end(self, job_id):
        until(self.ready)
        return self.http.get(f"/v1/jobs/{job_id}", params={"wait": 60}).json()["status"]

    def assert_ends_undisturbed(self, job_id):
        assert self.status_at_end(job_id) == "succeeded"
        assert_same_samples(self.backend.jobs().psa(job_id), undisturbed())
