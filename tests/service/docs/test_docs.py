"""Every page is followed from top to bottom, as a reader would, in a folder of its own."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qalyst_engine import InputError, load_model
from tests.service.docs.pages import PAGES, ROOT, anchors, blocks, links, matches
from tests.stack import PATIENCE_SECONDS, environment

SERVER_IN_DOCS = "http://127.0.0.1:8000"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


class Reader:
    """Each language's method runs a block, and gives whether it worked and what it printed."""

    def __init__(self):
        self._names = {"__name__": "__main__"}
        self._environment = environment() | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "COLUMNS": "80",
            "PYTHONUNBUFFERED": "1",
            "no_proxy": "127.0.0.1",
        }
        Path(".variables").touch()

    def bash(self, code):
        script = f". ./.variables\nset -a\n{code}\nexport -p > {Path('.variables').resolve()}"
        return self._run("bash", "-e", "-o", "pipefail", "-c", script)

    def r(self, code):
        Path("block.R").write_text(code)
        return self._run("Rscript", "block.R")

    def python(self, code):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            try:
                exec(code, self._names)  # noqa: S102
            except InputError as error:
                return False, f"{printed.getvalue()}{type(error).__name__}: {error}"
        return True, printed.getvalue()

    def _run(self, *arguments):
        done = subprocess.run(
            arguments,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=2 * PATIENCE_SECONDS,
        )
        return done.returncode == 0, done.stdout.decode(errors="replace")


def has_r():
    needs = ["Rscript", "-e", "library(httr); library(jsonlite)"]
    return shutil.which("Rscript") and subprocess.run(needs, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[] if page.stem == "README" else pytest.mark.slow)
        for page in PAGES
        if any(block.language in ("bash", "python", "r") for block in blocks(page))
    ],
)
def test_the_code_runs_and_prints_what_is_shown(page, server, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    reader, without_r = Reader(), False
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.code)
        if block.language == "r" and not has_r():
            assert not os.environ.get("CI"), "CI must install R with httr and jsonlite"
            without_r = True
        elif run := getattr(reader, block.language, None):
            worked, printed = run(block.code.replace(SERVER_IN_DOCS, server))
            printed = printed.replace(server, SERVER_IN_DOCS)
            report = f"{block.place}\n{block.code}\nprinted:\n{printed[:10_000]}"
            assert worked != block.fails, report
            assert not block.output.strip() or matches(block.output, printed), report
    if without_r:
        pytest.skip("all but the R code ran: R with httr and jsonlite is not installed")


@pytest.mark.parametrize(
    "block",
    [block for page in PAGES for block in blocks(page) if block.language == "json"],
    ids=lambda block: block.place,
)
def test_json_parses_and_models_are_valid(block):
    document = json.loads(f"{{{block.code}}}" if block.code.lstrip()[0] == '"' else block.code)
    if isinstance(document, dict) and {"states", "strategies"} <= document.keys():
        with pytest.raises(InputError) if block.fails else contextlib.nullcontext():
            assert load_model(document).strategies


@each_page
def test_links_lead_somewhere(page):
    def is_broken(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return not target.exists() or (anchor and anchor not in anchors(target))

    assert [link for link in links(page) if "://" not in link and is_broken(link)] == []


@pytest.mark.parametrize(
    ("shown", "printed", "alike"),
    [
        ('{"icer": 3959.6…, ...}', '{"icer":3959.624,"inb":202.5}\n', True),
        ("ICER 3,960", "ICER 3,961", False),
        ("ICER 3,960", "ICER 3,960 and more", False),
        ("... b ... a", "a b c", False),
    ],
)
def test_shown_output_is_compared_strictly_but_for_ellipses(shown, printed, alike):
    assert matches(shown, printed) is alike
