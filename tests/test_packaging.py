"""Installed outside the checkout, Qalyst serves its page and runs a shipped example."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.calls import client_of
from tests.stack import Server, environment

ROOT = Path(__file__).parents[1]
UV = shutil.which("uv") or ROOT / ".tools" / "bin" / "uv"

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not os.environ.get("CI"), reason="it installs packages: set CI=true"),
]


def output_of(*arguments):
    done = subprocess.run(arguments, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel():
    output_of(UV, "build", "--python", sys.executable, "--out-dir", "dist", ROOT)
    return next(Path("dist").glob("*.whl"))


def git_url():
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_serves_and_runs_an_example(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Or each process compiles anew.
    output_of(UV, "venv", "--python", sys.executable, "venv")
    pins = ROOT / "requirements.txt"
    output_of(UV, "pip", "install", "--python", "venv", "--constraints", pins.as_uri(), package())
    qalyst = tmp_path / "venv" / "bin" / "qalyst"
    serve = [qalyst, "serve", "--port", 0, "--workers", 1, "--data-dir", "data"]
    with Server(serve, tmp_path / "output", environment()) as server, client_of(server.url) as http:
        reports = ["--report", "report.pdf", "--report", "report.html"]
        printed = output_of(qalyst, "run", "smoking-draws", "--json", "--url", server.url, *reports)
        assert json.loads(printed)["comparisons"][0]["icer"] == pytest.approx(3959.624, abs=5e-4)
        assert Path("report.pdf").read_bytes().startswith(b"%PDF")
        web = ROOT / "service" / "qalyst_service" / "web"
        assets = [f"/static/{file.relative_to(web)}" for file in web.rglob("*.[cj]s*")]
        assert {http.get(path).status_code for path in ["/", "/docs", *assets]} == {200}
        assert server.stop() == 0
