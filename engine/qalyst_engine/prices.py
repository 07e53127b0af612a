"""What each operation costs. Every estimate of work counts operations, and is priced here.

Estimates enforce the limits on time, and cut jobs into steps. So they read this table and never a
clock: every worker must cut a job alike. `scripts/benchmark estimates` sets them beside real times.
"""

_SECONDS = {
    # In NumPy. A value is one element of an array in one pass of arithmetic.
    "calls": 0.7e-6,
    "values": 0.45e-9,
    "gathered_values": 3e-9,
    "kept_values": 1e-7,
    "reported_values": 1e-6,
    # Sampling. A product is one multiplication in correlating draws.
    "draws": 4e-8,
    "quantiles": 1e-6,
    "products": 2e-9,
    "scrambles": 5e-4,
    # For one patient.
    "stays": 2e-7,
    "searches_for_event_time": 3e-6,
    "floored_cycles": 5e-8,
    "hazard_periods": 2.5e-7,
    # The kernel. Lines are those of LLVM's IR.
    "loads_of_llvm": 0.025,
    "starts_of_llvm": 0.015,
    "lines_written": 2e-6,
    "lines_compiled": 25e-6,
    "lines_run": 0.01e-9,
    # Regression. A cell is one feature of one sample.
    "cells": 3e-8,
    "pairs_of_features": 2e-6,
    "matrix_products": 2e-10,
    "net_benefits": 2e-8,
    # Whole steps of an analysis.
    "decisions": 2e-4,
    "cohorts_compiled": 2e-3,
    "models_read": 0.01,
    "calibration_moves": 0.01,
}

STEP_SECONDS = 1.0
"""How long a chunk of a PSA, or a step of an analysis, is meant to take."""


def seconds(**counts: float) -> float:
    """The processor time for so many of each operation."""
    return sum(_SECONDS[operation] * count for operation, count in counts.items())
