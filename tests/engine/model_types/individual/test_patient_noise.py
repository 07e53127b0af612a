"""Patients' chance is judged on the strategies that decide, whatever their order."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import load_model, run_psa
from qalyst_engine.simulation.deterministic import evaluate
from tests.engine.survival import exponential, individual

STRATEGIES = [
    {"name": "None", "parameters": {"h": 1, "bleed": 0, "price": 0}},
    {"name": "A", "parameters": {"h": "hr", "bleed": 0, "price": 5000}},
    {"name": "B", "parameters": {"h": "hr", "bleed": 0.002, "price": 1800}},
]


def anticoagulants(strategies, sign=1):
    """A and B are close, and far better than nothing. With `sign` -1, effects are losses."""
    risks = {"Dead": exponential(0.1) | {"hazard_ratio": "h"}, "Bleed": exponential("bleed")}
    return individual(
        {"Alive": risks},
        states=["Alive", "Dead", "Bleed"],
        cycles=20,
        patients=1000,
        strategies=list(strategies),
        parameters={"hr": {"dist": "lognormal", "median": 0.6, "ci": [0.45, 0.8]}},
        costs=[{"name": "Drug", "one_off": "price"}],
        effects=[{"name": "Health", "per_year": {"Alive": sign * 0.8}}],
        effect_direction="higher" if sign > 0 else "lower",
        psa={"samples": 300, "seed": 1},
    )


@pytest.mark.slow
def test_noise_between_the_two_best_is_found_in_any_order_and_direction():
    orders = [*permutations(STRATEGIES)][::2]
    first, *others = (
        run_psa(load_model(anticoagulants(order, sign))).about
        for order, sign in zip([STRATEGIES[1:], *orders], (1, 1, -1, 1), strict=True)
    )
    assert first.patient_noise == approx(0.88, abs=0.12)
    assert "between 'A' and 'B'" in first.warnings[-1].message.replace("'B' and 'A'", "'A' and 'B'")
    for about in others:
        assert about.patient_noise == approx(first.patient_noise, 1e-9)
        assert about.warnings == first.warnings


@pytest.mark.parametrize("sign", [1, -1])
def test_a_close_call_in_the_base_case_is_between_the_best_and_its_rivals(sign):
    found = {load_model(anticoagulants(order, sign)).warnings for order in permutations(STRATEGIES)}
    ((warning,),) = found
    assert "'A'" in warning.message and "'B'" in warning.message and "give or" in warning.message


def test_a_close_call_is_noted_at_the_points_where_it_is_one():
    prices = {"price[B]": np.array([0, 1800, 6000.0])}
    (warning,) = evaluate(load_model(anticoagulants(STRATEGIES)), prices).warnings
    assert warning.points.tolist() == [False, True, False]
