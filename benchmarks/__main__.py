"""Runs the benchmarks, and prints the tables of docs/performance.md."""

import argparse

from benchmarks import load, service
from benchmarks.analysis import analysis
from benchmarks.engines import engines, survival_types
from benchmarks.sampling import sobol

PARTS = {
    "engine": engines,
    "survival": survival_types,
    "sobol": sobol,
    "analysis": analysis,
    "service": lambda _: service.main(),
    "load": lambda _: load.main(),
}

parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default: all")
parser.add_argument("--rounds", type=int, default=5, help="runs behind each median")
options = parser.parse_args()
if unknown := set(options.parts) - PARTS.keys():
    parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
for part in options.parts or PARTS:
    PARTS[part](options.rounds)
