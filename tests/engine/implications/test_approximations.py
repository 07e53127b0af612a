"""A warning of an approximation gives the figure without it."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import linalg

from qalyst import base_case, load_model
from qalyst_engine.simulation.deterministic import rerun
from tests.engine.building import mortal
from tests.engine.implications.models import MONTHS, on_curve, progressive, with_code

RATES = np.array([[-0.5, 0.45], [0.6, -1.4]])


def figures(document):
    """The exact figure, and the model's."""
    (message,) = with_code(load_model(document), "approximation")
    found = re.search(r" is ([\d,.]+), not ([\d,.]*\d)", message).groups()
    return [float(each.replace(",", "")) for each in found]


def relapsing(cost, **changes):
    rows = {
        "Well": {"rates": {"Ill": 0.45, "Dead": 0.05}},
        "Ill": {"rates": {"Well": 0.6, "Dead": 0.8}},
        "Dead": {"Dead": 1},
    }
    own = {"states": list(rows), "transitions": rows, "initial": "Well", "counting": "half_cycle"}
    own |= {"cycles": 2, "effects": [{"name": "Years", "per_year": {"Well": 1, "Ill": 1}}]}
    return mortal(**own | changes, costs=[{"name": "Care", **cost}])


def years_in_states(years):
    return np.linalg.solve(RATES, linalg.expm(RATES * years) - np.eye(2))[0]


@pytest.mark.parametrize(
    ("cost", "exact"),
    [
        ({"per_year": {"Ill": 10_000}}, 10_000 * years_in_states(2)[1]),
        ({"per_cycle": {"Ill": "10000 * (cycle == 1)"}}, 10_000 * years_in_states(1)[1]),
        ({"on_entry": {"Dead": 10_000}}, 10_000 * years_in_states(2) @ [0.05, 0.8]),
        ({"per_year": {"Ill": 10_000}, "counting": "start"}, 10_000 * linalg.expm(RATES)[0, 1]),
    ],
)
def test_rows_of_rates_are_measured_against_continuous_time(cost, exact):
    assert figures(relapsing(cost))[0] == approx(exact, abs=1.5)


def test_the_cycle_length_that_is_advised_will_do():
    cost = {"per_year": {"Ill": 10_000}}
    (message,) = with_code(load_model(relapsing(cost)), "approximation")
    assert "3,169, not 5,052. Use cycles of 1 week" in message
    assert not load_model(relapsing(cost, cycles=104, cycle_length="1 week")).warnings


def test_a_rate_by_time_in_the_state_is_held_for_each_whole_cycle():
    rows = relapsing({})["transitions"] | {
        "Well": {"rates": {"Ill": 5}},
        "Ill": {"rates": {"Dead": "ifelse(state_time == 1, 1, 3)"}},
    }
    stay = -math.expm1(-1) + math.exp(-1) / 3
    document = relapsing({"per_year": {"Ill": 10_000}}, transitions=rows, cycles=8, effects=[])
    assert figures(document)[0] == approx(10_000 * stay, rel=0.005)


def test_beside_rows_of_chances_a_stay_has_its_true_length():
    rows = relapsing({})["transitions"]
    rows |= {"Well": {"Well": "rest", "Ill": 0.5}, "Ill": {"rates": {"Dead": 2}}}
    document = relapsing({"per_year": {"Ill": 10_000}}, transitions=rows, cycles=40)
    assert figures(document) == approx([10_000 / 2, 10_000 / -math.expm1(-2)], rel=0.002)


@pytest.mark.parametrize("initial", ["Well", "Operation", {"Ill": 0.3, "Operation": 0.7}])
def test_rows_of_chances_are_exact_as_they_stand(initial):
    rows = {
        "Well": {"Well": "rest", "Operation": 0.6},
        "Operation": {"Well": 0.5, "Ill": 0.5},
        "Ill": {"rates": {"Dead": 0.03}},
        "Dead": {"Dead": 1},
    }
    cost = {"per_year": {"Operation": 9_000}, "on_entry": {"Ill": 500}}
    model = load_model(relapsing(cost, states=[*rows], transitions=rows, initial=initial, cycles=4))
    divided = model.type.refinement(model).divided
    coarse, fine = (rerun(divided(parts)).breakdown.strategies[0].cost for parts in (2, 4))
    assert 2 * fine - coarse == approx(base_case(model).strategies[0].cost)
    assert not model.warnings


def test_a_small_error_matters_only_if_it_turns_the_decision():
    assert not load_model(progressive()).warnings
    close = load_model(progressive(initial={"Mild": 0.7, "Severe": 0.3}))
    assert "'Drug' is best" in with_code(close, "approximation")[0]


def trial(floor_on):
    months = list(range(3, 61, 3))
    steps = {"dist": "kaplan_meier", **MONTHS, "times": months}
    steps["survival"] = [math.exp(-0.2 * each / 12) for each in months]
    floor = {"min_hazard": {"dist": "exponential", "rate": 0.08}}
    tail = {"dist": "exponential", "rate": 0.2}
    curves = {
        "steps": steps | floor,
        "join": {"dist": "join", "first": steps, "at": 5, "then": tail} | floor,
        "tail": {"dist": "join", "first": steps, "at": 5, "then": tail | floor},
    }
    return on_curve(curves[floor_on], cycles=260, cycle_length="1 week")


@pytest.mark.parametrize("floor_on", ["steps", "join"])
def test_a_floor_on_steps_is_measured_against_their_area(floor_on):
    area = sum(math.exp(-0.05 * step) for step in range(20)) / 4 - (5 - 1820 / 365.25) * 0.387
    assert figures(trial(floor_on)) == approx([area, 2.786], abs=0.003)


def test_a_floor_on_the_tail_alone_does_not_warn():
    assert not load_model(trial("tail")).warnings


def test_a_difference_that_matters_in_one_small_subgroup():
    document = progressive(cycles=60, cycle_length="6 months")
    document["parameters"] |= {"speed": 0.1}
    document["transitions"] |= {
        "Mild": {"rates": {"Severe": "0.15 * hr * speed", "Dead": 0.02}},
        "Severe": {"rates": {"Dead": "0.2 * speed"}},
    }
    assert not with_code(load_model(document), "approximation")
    document["subgroups"] = [
        {"name": "Slow", "weight": 0.99},
        {"name": "Fast", "weight": 0.01, "parameters": {"speed": 20}},
    ]
    (message,) = with_code(load_model(document), "approximation")
    assert "In continuous time, in 'Fast' the" in message
