"""The decision analysis on a million samples of four strategies, and the command's start-up."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import qalyst_engine as qalyst
from benchmarks.cases import document
from benchmarks.measuring import median_seconds, print_table


def analysis(rounds):
    model = document("examples/sick-sicker.json")
    psa, small = (
        qalyst.run_psa(qalyst.load_model(model, samples=samples, seed=1))
        for samples in (1_000_000, 10_000)
    )
    grid = np.linspace(0, 250_000, 500)
    command = [Path(sys.executable).with_name("qalyst"), "--help"]
    actions = {
        "`summary`": lambda: qalyst.summary(psa),
        "`inb`, 500 thresholds": lambda: qalyst.inb(psa, wtp=grid),
        "`ceac`, 500 thresholds": lambda: qalyst.ceac(psa, wtp=grid),
        "`evpi`, 500 thresholds": lambda: qalyst.evpi(psa, wtp=grid),
        "`evppi`, ranking 16 parameters": lambda: qalyst.evppi(psa),
        "The same on 10,000 samples": lambda: qalyst.evppi(small),
        "`qalyst --help`": lambda: subprocess.check_output(command),
    }
    print_table(
        ["Action", "Seconds"],
        ((name, median_seconds(action, rounds)) for name, action in actions.items()),
    )
