"""The working tree beside release 0.1.0. The two take turns, and must agree to 1e-9."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import CASES, ROOT, acyclic_tunnels, document
from benchmarks.measuring import figure, median_seconds, print_table, seconds
from benchmarks.one_core import whole_job
from benchmarks.release import both_trees, python, python_path
from benchmarks.service import peak_megabytes, seconds_to_summary
from benchmarks.serving import caller, own_server
from tests.stack import environment

SEQUENCES = document("benchmarks/models/sequences.json")
CHRONIC = CASES["bench-chronic"].document
_HEADER = ("0.1.0", "Now", "Times faster")
_JOBS = ("ladder", 4_096), ("ladder", 16_384), ("tunnel", 100_000), ("bench-chronic", 1_000_000)
_EXAMPLE_SAMPLES = {"individual": 200, "partitioned_survival": 20_000, "markov": 100_000}
_SHORT_JOB_ROUNDS = 5
"""Jobs of a fraction of a second vary more, so they get this many times the rounds."""
_RELEASE_BLOCK = 8
"""The release always computes this many samples of `sequences` at once."""


@contextmanager
def _engine(tree):
    """A fresh process, as a function from a job to its seconds and its first sample."""
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.one_core"],
        cwd=ROOT,
        env=environment(python_path(tree)),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def run(*job):
            print(json.dumps(job), file=process.stdin, flush=True)
            taken, *first = json.loads(process.stdout.readline())
            return taken, first

        yield run


def _in_turns(trees, jobs, rounds):
    """For each job, each tree's median seconds. A machine's speed drifts, so turns are short."""

    def both(job, engines):
        (before, expected), (now, found) = (run(*job) for run in engines)
        np.testing.assert_allclose(found, expected, rtol=1e-9)
        return before, now

    times = []
    for _ in range(rounds):
        with _engine(trees[0]) as release, _engine(trees[1]) as current:
            times.append([both(job, (release, current)) for job in jobs])
    return np.median(times, axis=0)


def _compared(name, before, now):
    return name, before, now, before / now


def one_core(rounds):
    def rows(trees):
        for name, samples in _JOBS:
            [times] = _in_turns(trees, [("whole_job", CASES[name].document, samples)], rounds)
            yield _compared(f"{name}, {samples:,} samples", *1e6 * times / samples)
        examples = {path.stem: document(path) for path in sorted(trees[0].glob("examples/*.json"))}
        jobs = {
            name: ("whole_job", model, _EXAMPLE_SAMPLES[model.get("type", "markov")])
            for name, model in examples.items()
            if name != "smoking-draws"  # It has only 1,000 draws.
        }
        times = _in_turns(trees, list(jobs.values()), _SHORT_JOB_ROUNDS * rounds)
        for (name, (_, _, samples)), each in zip(jobs.items(), times, strict=True):
            yield _compared(f"`{name}`, {samples:,} samples", *1e6 * each / samples)

    with both_trees() as trees:
        print_table(("One core, µs a sample", *_HEADER), rows(trees))


def tunnels(rounds):
    # The first job is not shown: it pays for imports, which would hide the growth.
    sizes = (200, 1), (200, 1_024), (2_000, 64)
    jobs = [("samples_only", acyclic_tunnels(cycles), samples) for cycles, samples in sizes]
    with both_trees() as trees:
        times = _in_turns(trees, jobs, rounds)
    _, short, long = (1e6 * each / samples for each, (_, samples) in zip(times, sizes, strict=True))
    rows = [
        _compared("200 cycles", *short),
        _compared("2,000 cycles", *long),
        ("Growth", *(f"{figure(times)} times" for times in long / short), ""),
    ]
    print_table(("Two tunnels and no loop, µs a sample", *_HEADER), rows)


def sequences(_):
    with both_trees() as (release, now):
        with _engine(release) as run:
            before, expected = run("samples_only", SEQUENCES, _RELEASE_BLOCK)
        with _engine(now) as run:
            _, found = run("samples_only", SEQUENCES, 1)
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    before *= 1_000 / _RELEASE_BLOCK
    with own_server(2) as server, caller(server) as http:
        base_case = seconds(lambda: http.post("/v1/models/base-case", json=SEQUENCES))
        psa = seconds_to_summary(http, SEQUENCES, 1_000, 1)
        peak = peak_megabytes(server.child("qalyst_worker"))
    rows = [
        _compared("1,000 samples, s", before, psa),
        ("Base case, s", "Refused", base_case, ""),
        ("A worker's peak memory, MB", "", peak, ""),
    ]
    print_table(("sequences", *_HEADER), rows)


def _served(trees):
    """Each action's seconds, for each tree. Both servers stay up, and take turns job by job."""
    smoking, ready, first, callers = document(trees[0] / "examples/smoking.json"), [], [], []

    def in_turns(model, samples, turns):
        times = [
            [seconds_to_summary(each, model, samples, 1) for each in callers] for _ in range(turns)
        ]
        return np.median(times, axis=0)

    with ExitStack() as stack:
        for tree in trees:
            start = time.perf_counter()
            server = stack.enter_context(own_server(2, python_path=python_path(tree)))
            ready.append(time.perf_counter() - start)
            callers.append(stack.enter_context(caller(server)))
            first.append(seconds_to_summary(callers[-1], smoking, 1_000, 1))
        small, million = in_turns(smoking, 1_000, 21), in_turns(CHRONIC, 1_000_000, 5)
    run = "-m", "qalyst_service", "run", "smoking"
    command = [seconds(partial(python, tree, *run)) for tree in trees]
    return ready, command, first, small, million


def served(rounds):
    names = (
        "`qalyst serve`, until ready",
        "`qalyst run smoking`",
        "`smoking`, 1,000 samples, as the first job",
        "`smoking`, 1,000 samples",
        "bench-chronic, 1,000,000 samples",
    )
    with both_trees() as trees:
        times = [_served(trees) for _ in range(rounds)]
    print_table(("Seconds", *_HEADER), map(_compared, names, *np.median(times, axis=0).T))


def appraisal(rounds):
    model, samples, in_r = document("examples/appraisal.json"), 10_000, 1_000

    def rows():
        with own_server(2) as server, caller(server) as http:
            yield "POST to `summary`, two workers", seconds_to_summary(http, model, samples, 3)
        yield "In Python, one core", median_seconds(lambda: whole_job(model, samples), 1)
        if shutil.which("Rscript"):
            taken = statistics.median(_r_loop(model, in_r) for _ in range(rounds))
            yield f"A plain R loop, one core (from {in_r:,} samples)", taken * samples / in_r

    print_table((f"`appraisal`, {samples:,} samples", "Seconds"), rows())


def _r_loop(model, samples):
    psa = whole_job(model, samples)
    with tempfile.TemporaryDirectory() as folder:
        draws = Path(folder, "draws.csv")
        pd.DataFrame(psa.parameters).to_csv(draws, index=False)
        output = subprocess.check_output(["Rscript", ROOT / "benchmarks/appraisal.R", draws])
    taken, *first = map(float, output.split())
    np.testing.assert_allclose(first, [*psa.costs[0], *psa.effects[0]], rtol=1e-9)
    return taken
