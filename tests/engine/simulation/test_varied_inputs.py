"""Varying an input in one vectorised call equals editing the model and running it again."""

import numpy as np
from pytest import approx

from qalyst_engine import base_case, load_model
from qalyst_engine.simulation.deterministic import evaluate
from tests.engine.building import costing, dying, example


def _document(price=50, rate=0.03, mean=200, fee="2 * mean", heads=30, p=0):
    return dying(
        "p",
        strategies=["Care", {"name": "Drug", "parameters": {"price": price}}],
        initial={"Alive": "heads", "Dead": 10},
        discount={"costs": "rate"},
        parameters={
            "price": 0,
            "rate": rate,
            "mean": mean,
            "heads": heads,
            "p": p,
            "fee": {"value": fee, "range": [0, 900]},
            "care": {"dist": "gamma", "mean": "mean", "sd": 10},
        },
        costs=[{"name": "Cost", "per_year": {"Alive": "care + price"}, "one_off": "fee"}],
    )


def test_each_kind_of_fixed_input():
    model = load_model(_document())
    changes = {"price[Drug]": 80, "rate": 0.06, "mean": 300, "fee": 7, "heads": 10, "p": 0.2}
    columns = {
        name: np.where(np.arange(len(changes)) == row, value, np.nan)
        for row, (name, value) in enumerate(changes.items())
    }
    outcomes = evaluate(model, columns)
    for costs, (name, value) in zip(outcomes.costs, changes.items(), strict=True):
        edited = base_case(load_model(_document(**{name.removesuffix("[Drug]"): value})))
        assert costs == approx([strategy.cost for strategy in edited.strategies])


def test_points_at_which_the_model_is_invalid_are_flagged():
    values = {"p": np.array([0.5, 1.5, 0.5]), "mean": np.array([1.0, 1.0, -1.0])}
    outcomes = evaluate(load_model(_document()), values)
    assert outcomes.valid.tolist() == [True, False, False]
    assert "p = 1.5" in outcomes.first_problem.message


def test_an_impossible_distribution_is_flagged_even_behind_a_comparison():
    parameters = {"m": 1, "x": {"dist": "gamma", "mean": "m", "sd": 1}}
    model = load_model(costing("ifelse(x > 0, 5, 7)", parameters=parameters))
    assert evaluate(model, {"m": np.array([2.0, -1.0])}).valid.tolist() == [True, False]


def test_every_point_follows_the_base_cases_patients_however_many_there_are():
    model = load_model(example("hip-individual", initial={"Primary": 0.7, "Success": "rest"}))
    base = [strategy.effect for strategy in base_case(model).strategies]
    for points in (1, 2, 35):
        effects = evaluate(model, {"start_age": np.full(points, 60.0)}).effects
        assert effects == approx(np.tile(base, (points, 1)), rel=1e-12)
