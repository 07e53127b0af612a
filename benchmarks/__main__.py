"""Runs the benchmarks, and prints the tables of docs/performance.md."""

import argparse

from benchmarks import load, service, targets
from benchmarks.analysis import analysis
from benchmarks.engines import engines, survival_types
from benchmarks.estimates import estimates
from benchmarks.memory import memory
from benchmarks.sampling import sobol
from benchmarks.uploads import uploads

TARGETS = {
    "one-core": targets.one_core,
    "tunnels": targets.tunnels,
    "sequences": targets.sequences,
    "served": targets.served,
    "appraisal": targets.appraisal,
}
PARTS = TARGETS | {
    "engine": engines,
    "estimates": estimates,
    "survival": survival_types,
    "memory": memory,
    "sobol": sobol,
    "analysis": analysis,
    "service": lambda _: service.main(),
    "load": lambda _: load.main(),
    "uploads": uploads,
}

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument(
    "parts",
    nargs="*",
    help=f"any of {', '.join(PARTS)}, or targets for the first five; default: all",
)
parser.add_argument("--rounds", type=int, default=3, help="runs behind each median")
options = parser.parse_args()
parts = [part for name in options.parts for part in (TARGETS if name == "targets" else [name])]
if unknown := set(parts) - PARTS.keys():
    parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
for part in parts or PARTS:
    PARTS[part](options.rounds)
