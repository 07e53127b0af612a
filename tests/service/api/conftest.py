import pytest

from tests.service.api.guarded import ALICE, BOB, SETTINGS
from tests.service.calls import client_of
from tests.stack import RedisServer, start_api


@pytest.fixture(scope="session")
def guarded_redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


@pytest.fixture(scope="session")
def guarded(tmp_path_factory, guarded_redis):
    """An API with keys and low limits. It has no worker, so its jobs stay queued."""
    with start_api(tmp_path_factory.mktemp("api"), redis_url=guarded_redis.url, **SETTINGS) as api:
        yield api
        api.stop()


def _caller(url, key):
    with client_of(url, key) as client:
        yield client
        for job in client.get("/v1/jobs").json()["jobs"]:
            client.delete(job["links"]["self"])


@pytest.fixture
def alice(guarded):
    yield from _caller(guarded.url, ALICE)


@pytest.fixture
def bob(guarded):
    yield from _caller(guarded.url, BOB)


@pytest.fixture
def stranger(guarded):
    with client_of(guarded.url) as client:
        yield client
