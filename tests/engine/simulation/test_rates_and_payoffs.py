"""Rows of rates, `row_time`, groups of states, and amounts by cycle, against closed forms."""

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import load_model
from qalyst_engine.simulation.by_cycle import payoffs_by_cycle
from qalyst_engine.simulation.targets import Target, evaluate_targets
from tests.engine.building import dying, errors, first_strategy, mortal
from tests.engine.survival import exponential, individual


def _competing(rates, **changes):
    rows = {"Alive": {"rates": rates}, "Cured": {"rates": {}}, "Dead": {"Dead": 1}}
    return mortal(states=["Alive", "Cured", "Dead"], transitions=rows, **changes)


def test_competing_rates_share_those_who_leave():
    trace = first_strategy(_competing({"Cured": 0.3, "Dead": 0.1}, cycle_length="3 months")).trace
    left = -np.expm1(-0.1 * np.arange(11))
    assert (trace["Cured"], trace["Dead"]) == (approx(0.75 * left), approx(0.25 * left))
    assert first_strategy(_competing({"Cured": 0, "Dead": "0 * time"})).trace["Alive"] == [1] * 11


@pytest.mark.parametrize("clock", ["forward", "reset"])
def test_a_curve_that_reaches_zero_takes_everyone(clock):
    curve = {"dist": "kaplan_meier", "times": [2], "survival": [0]}
    trace = first_strategy(
        _competing({"Cured": 0.1, "Dead": {"curve": curve, "clock": clock}})
    ).trace
    assert trace["Dead"] == approx([0, 0] + [np.exp(-0.1)] * 9)


def test_a_state_may_be_called_rates():
    rows = {"Alive": {"Alive": "rest", "rates": 0.5}, "rates": {"rates": 1}}
    assert (
        first_strategy(mortal(states=["Alive", "rates"], transitions=rows)).trace["rates"][2]
        == 0.75
    )


def test_row_time_is_that_of_each_counted_row_unless_the_model_has_its_own():
    changes = {"counting": "half_cycle", "costs": [{"name": "Cost", "per_year": "row_time"}]}
    assert first_strategy(mortal(**changes)).cost == approx(10**2 / 2)
    assert first_strategy(mortal(**changes, parameters={"row_time": 3})).cost == approx(30)
    patients = individual({"Alive": {"Dead": exponential(1)}}, costs=changes["costs"], patients=2)
    assert first_strategy(patients).cost == approx(10**2 / 2)


@pytest.mark.parametrize(
    ("document", "place", "words"),
    [
        (_competing({"Dead": -0.1}), "/transitions/Alive/rates", "negative rate, to 'Dead'"),
        (_competing({"Alive": "rest"}), "/transitions/Alive/rates/Alive", "rates of leaving"),
        (dying("row_time / 100"), "/transitions/Alive/Dead", "row_time"),
        (mortal(state_groups={"Alive": ["Dead"]}), "/state_groups/Alive", "is a state"),
        (mortal(state_groups={"All": ["Alve"]}), "/state_groups/All/0", "Did you mean 'Alive'?"),
        (
            mortal(state_groups={"All": ["Dead"]}, costs=[{"name": "C", "on_entry": {"All": 1}}]),
            "/costs/0/on_entry/All",
            "A group stands only in",
        ),
    ],
)
def test_mistakes(document, place, words):
    found = errors(document)
    assert list(found) == [place] and words in found[place]


def test_amounts_by_cycle_and_by_state():
    cost = {"name": "Cost", "per_year": {"Alive": 10}, "per_cycle": 1, "one_off": 5}
    document = mortal(
        cycles=2, discount={"costs": 0.25}, costs=[cost | {"on_entry": {"Dead": 100}}]
    )
    (strategy,) = payoffs_by_cycle(load_model(document))
    paid = strategy.payoffs[0]
    assert paid.undiscounted == approx([5, 10 + 1 + 10, 9 + 1 + 9])
    assert paid.discounted == approx([5, 21, 19 * 0.8])
    assert paid.by_state == approx({"Alive": 10 + 9 * 0.8, "Dead": 10 + 9 * 0.8})
    assert paid.not_by_state == approx(5 + 1 + 0.8)
    assert strategy.years_by_state == approx({"Alive": 1.9, "Dead": 0.1})


def test_patients_are_counted_by_cycle_and_in_a_targets_row():
    model = load_model(individual({"Alive": {"Dead": {"dist": "fixed", "time": 2.5}}}, patients=2))
    (strategy,) = payoffs_by_cycle(model)
    assert strategy.payoffs[0].undiscounted == approx([0, 1, 1, 0.5] + [0] * 7)
    targets = [Target("occupancy('Dead')", "", row) for row in (0, 2, 3)]
    assert evaluate_targets(model, targets, {}).values[0] == approx([0, 0, 1])
