import json
import os
from typing import NamedTuple

import pytest

from qalyst_service.cli import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def said(self):
        """Its stdout, however it was wrapped."""
        assert self.status == 0, self.err
        return " ".join(self.out.split())

    def refusal(self, status=1):
        assert (self.status, self.out) == (status, ""), self
        return " ".join(self.err.split())


@pytest.fixture
def qalyst(capfd, tmp_path, monkeypatch):
    """The command, run in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith(("QALYST_", "TTY_", "FORCE_COLOR", "NO_COLOR")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(map(str, arguments)))
        return Ended(ending.value.code, *capfd.readouterr())

    return run


@pytest.fixture(params=["in process", "on a server"])
def where(request):
    """The options that choose where a command computes."""
    return [] if request.param == "in process" else ["--url", request.getfixturevalue("server")]
