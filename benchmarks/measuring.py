"""Clocks, memory gauges and the table printer that the benchmarks share. Linux only."""

import re
import statistics
import time
from pathlib import Path


def peak_kilobytes(pid="self"):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def median_seconds(action, rounds):
    return statistics.median(seconds(action) for _ in range(rounds))


def figure(value):
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,g}" if value < 1e5 else f"{float(f'{value:.3g}'):,.0f}"


def print_table(header, rows):
    """Markdown, printed as each row is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (cell if isinstance(cell, str) else figure(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
