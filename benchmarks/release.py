"""A checkout of release 0.1.0, so that it can be timed beside the working tree.

Both run under this Python with the same libraries, and differ only in PYTHONPATH.
"""

import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.cases import ROOT
from tests.stack import environment

COMMIT = "989e84c"
_PACKAGES = ("engine", "worker", "service")


def python_path(tree):
    return os.pathsep.join(str(tree / each) for each in _PACKAGES)


def python(tree, *arguments):
    """What Python prints when it runs with Qalyst from this tree."""
    return subprocess.check_output(
        [sys.executable, *map(str, arguments)],
        cwd=ROOT,
        env=environment(python_path(tree)),
        text=True,
    )


@contextmanager
def both_trees():
    """The folders of the release and of the working tree."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs commit {COMMIT} in git's history. Try `git fetch --unshallow`.")
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(release)
        shutil.copytree(release / "examples", release / "service/qalyst_examples")
        for tree in (release, ROOT):
            for package in _PACKAGES:
                compileall.compile_dir(tree / package, quiet=2)
            loaded = python(tree, "-c", "import qalyst_engine; print(qalyst_engine.__file__)")
            assert Path(loaded.strip()).is_relative_to(tree), loaded
        yield release, ROOT
