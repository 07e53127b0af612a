"""A job of several chunks that `sitecustomize.py` can disturb, and its undisturbed samples."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.loading import load_model
from tests.stack import alive, until

FOLDER = Path(__file__).parent
SMOKING = json.loads((FOLDER.parents[1] / "examples" / "smoking.json").read_text())
SEVERAL_CHUNKS = SMOKING | {"psa": {"samples": 500_000, "seed": 7}}


class Cue:
    def __init__(self, word, folder):
        self._folder = folder
        self.document = SEVERAL_CHUNKS | {"name": f"{word} {folder}"}

    def started(self):
        """The ids of the processes that have met the cue."""
        return [int(file.name.split("-")[1]) for file in self._folder.glob("started-*")]

    def holders(self, count):
        """Wait until this many living processes are held in mid-chunk."""

        def held():
            found = [psutil.Process(pid) for pid in self.started() if psutil.pid_exists(pid)]
            found = list(filter(alive, found))
            return found if len(found) >= count else None

        return until(held)

    def release(self):
        (self._folder / "released").touch()


@cache
def undisturbed():
    return run_psa(load_model(SEVERAL_CHUNKS))


def assert_same_samples(found, expected):
    for field in ("numbers", "costs", "effects"):
        np.testing.assert_array_equal(getattr(found, field), getattr(expected, field))
    np.testing.assert_equal(dict(found.parameters), dict(expected.parameters))
