"""Tells numbers that differ from those that only rounding sets apart."""

import numpy as np

from qalyst_engine.formulas.graph import Value

ROUNDING = 1e-10
"""Numbers this close, as a share of their size, are one: three weeks are 3 * cycle_length."""


def same(a: Value, b: Value) -> Value:
    return np.abs(a - b) <= ROUNDING * np.minimum(np.abs(a), np.abs(b))


def snapped(x: Value) -> Value:
    """The nearest whole number, where `x` is that but for rounding."""
    whole = np.rint(x)
    return np.where(same(x, whole), whole, x)
