"""One real `qalyst serve`, shared by every test of the service."""

import pytest

from qalyst_service.examples import read_example
from tests.service.calls import client_of, run
from tests.stack import serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Its address."""
    with serving(tmp_path_factory.mktemp("server"), workers=2) as stack:
        yield stack.url


@pytest.fixture(scope="session")
def http(server):
    with client_of(server) as client:
        yield client


@pytest.fixture(scope="session")
def smoking_job(http):
    """The path of a finished PSA on the course's own 1,000 draws. Leave it in place."""
    return run(http, read_example("smoking-draws"))
