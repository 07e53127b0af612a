"""The command as a program in a terminal: its width, its streams and its signals."""

import json
import os
import re
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from rich.cells import cell_len

from tests.service.calls import answer, example
from tests.stack import PATIENCE_SECONDS, QALYST, Program, environment, free_port, until

NUMBER = re.compile(r"-?\d[\d,]*\.?\d*")


def renamed(*names):
    model = example("smoking-draws")
    for strategy, name in zip(model["strategies"], names, strict=True):
        strategy["name"] = name
    Path("model.json").write_text(json.dumps(model | {"name": names[0]}))
    return "model.json"


@pytest.mark.parametrize("width", [30, 48, 64, 80])
def test_a_narrow_terminal_cuts_no_number(qalyst, monkeypatch, width):
    def shown(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return qalyst("run", "sick-sicker", "--seed", 1, "--samples", 200).out

    narrow = shown(width)
    assert max(map(cell_len, narrow.splitlines())) <= width
    assert sorted(NUMBER.findall(narrow)) == sorted(NUMBER.findall(shown(200)))


def test_long_and_wide_names_stay_within_the_terminal(qalyst):
    out = qalyst("run", renamed("標準治療" * 12, "a long name " * 12 + "ends")).out
    assert max(map(cell_len, out.splitlines())) <= 80
    assert "3,960" in out and "…" not in out


def test_names_are_never_markup(qalyst):
    names = "[/b]:smile:", "[red]=1+1"
    ended = qalyst("run", renamed(*names))
    assert all(f"\n{name} " in ended.out for name in names)
    assert "'[/b]:smile:'" in qalyst("run", "model.json", "--comparator", "[/x]").refusal()


def test_escape_sequences_never_reach_the_terminal(qalyst):
    hostile = "\x1b]0;title\x07\x9b2J"
    Path(f"{hostile}.json").write_text(json.dumps(example("smoking") | {hostile: 1}))
    errors = qalyst("validate", f"{hostile}.json").refusal()
    assert errors.count("title") == 3 and not set(errors) & set("\x1b\x07\x9b")


def test_a_terminal_gets_a_progress_bar_on_stderr(qalyst, monkeypatch, where):
    for name, value in {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    ended = qalyst("run", "smoking-draws", "--json", *where)
    assert "Sampling" in ended.err and "100%" in ended.err
    assert ended.json["samples"] == 1000


def test_a_server_that_is_not_there_has_its_own_exit_status(qalyst, monkeypatch):
    monkeypatch.setenv("QALYST_URL", f"http://127.0.0.1:{free_port()}")
    assert "No answer from http://127.0.0.1" in qalyst("run", "smoking").refusal(3)


def test_version(qalyst):
    assert qalyst("--version").said == f"qalyst {version('qalyst')}"


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *QALYST[1:], "--help"], capture_output=True, text=True
    )
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "sensitivity" in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "httpx", "rich"}


def test_an_ascii_terminal_keeps_the_sign_of_a_number():
    done = subprocess.run(
        [*QALYST, "run", "smoking-draws", "--wtp", "0"],
        env=environment() | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert b" -50.00" in done.stdout


@pytest.mark.parametrize("more", [[], ["--json"], ["--save-samples", "/dev/stdout"]])
def test_files_are_written_though_nobody_reads_the_output(tmp_path, more):
    reading, writing = os.pipe()
    os.close(reading)
    report = tmp_path / "report.xlsx"
    command = [*QALYST, "run", "smoking-draws", "--samples", "20", "--report", report, *more]
    done = subprocess.run(command, env=environment(), stdout=writing, stderr=writing)
    os.close(writing)
    assert (done.returncode, report.read_bytes()[:2]) == (0, b"PK")


def test_ctrl_c_cancels_the_job_on_the_server(server, http, tmp_path):
    # A shell starts background jobs with SIGINT ignored, and their children inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    arguments = [*QALYST, "run", "hip-individual", "--samples", 50_000, "--url", server]
    with Program(arguments, tmp_path / "output", environment()) as command:
        signal.signal(signal.SIGINT, previous)
        path = command.await_output(r"(/v1/jobs/\S+)\n")[1]
        try:
            until(lambda: answer(http.get(path))["status"] == "running", PATIENCE_SECONDS)
            assert command.stop(signal.SIGINT) == 130
            assert answer(http.get(path))["status"] == "cancelled"
            assert command.output.endswith("Cancelled the job.\n")
        finally:
            http.delete(path)
