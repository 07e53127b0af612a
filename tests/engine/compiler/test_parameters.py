"""Tables of formulas and columns, columns of draws, intervals and labels."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from qalyst_engine import load_model, run_psa
from qalyst_engine.distributions.scalars import FAMILIES
from tests.engine.building import costing, errors, first_strategy, mortal, warnings


@pytest.mark.parametrize(("method", "shares"), [("step", (5, 5)), ("linear", (3.5, 6.5))])
def test_a_tables_values_follow_each_sample_and_strategy(method, shares):
    document = mortal(
        strategies=[{"name": name, "parameters": {"late": late}} for late, name in enumerate("AB")],
        transitions={"Alive": {"Alive": 1}, "Dead": {"Dead": 1}},
        parameters={"x": {"dist": "normal", "mean": 10, "sd": 1}},
        tables={"fee": {"keys": [0, 1, 5], "values": ["x", "x", "late"], "method": method}},
        costs=[{"name": "Cost", "per_cycle": {"Alive": "fee(time)"}}],
    )
    psa = run_psa(load_model(document, samples=20))
    assert psa.costs == approx(shares[0] * psa.parameters["x"][:, None] + [0, shares[1]])


LIFE = {"life": {"keys": [0, 50], "columns": {"male": [1, 2], "all women": [3, "2 * 2"]}}}


def test_columns_are_called_by_name():
    assert first_strategy(costing("life.male(60) + life['all women'](60)", tables=LIFE)).cost == 6


@pytest.mark.parametrize(
    ("formula", "tables", "place", "said"),
    [
        ("life(1)", LIFE, "/costs/0/one_off", "Pick one column"),
        ("life.mal(1)", LIFE, "/costs/0/one_off", "Did you mean 'male'?"),
        ("life.male", LIFE, "/costs/0/one_off", "as in life.male(age)"),
        ("life.male(-1)", LIFE, "/costs/0/one_off", "'life.male' starts at the key 0"),
        ("a(1)", {"a": {"keys": [0]}}, "/tables/a/values", "or else 'columns'"),
        ("a.b(1)", {"a": {"keys": [0], "columns": {"b": [1, 2]}}}, "/tables/a/columns/b", "1 keys"),
        ("a(1)", {"a": {"keys": [0], "values": ["hr"]}}, "/tables/a/values/0", "not defined"),
        ("a(1)", {"a": {"keys": [0], "values": ["a(2)"]}}, "/tables/a", "circular"),
    ],
)
def test_mistakes_in_tables(formula, tables, place, said):
    found = errors(costing(formula, tables=tables))
    assert list(found) == [place] and said in found[place]


def test_columns_of_draws_stay_aligned():
    posterior = {"dist": "draws", "columns": {"a": [1, 2, 3], "b": [10, 30, 20]}, "label": "Fit"}
    model = load_model(costing("post.a * post.b", parameters={"post": posterior}))
    assert run_psa(model).costs[:, 0].tolist() == [10, 60, 60]
    assert (model.inputs["post.b"].base, model.inputs["post.b"].label) == (20, "Fit: b")
    ragged = posterior | {"columns": {"a": [1], "b": [1, 2]}}
    found = errors(costing("post.a", parameters={"post": ragged}))
    assert "one length" in found["/parameters/post/columns"]


@pytest.mark.parametrize("dist", ["normal", "beta", "gamma"])
@pytest.mark.parametrize(("level", "z"), [({}, 1.959964), ({"level": 0.9}, 1.6448536)])
def test_an_interval_gives_the_spread(dist, level, z):
    def draws(**given):
        document = costing("x", parameters={"x": {"dist": dist, "mean": 0.3} | given})
        assert not warnings(document)
        return run_psa(load_model(document, samples=5, seed=1)).costs

    assert draws(ci=[0.21, 0.41], **level) == approx(draws(sd=0.1 / z))


@pytest.mark.parametrize(
    ("given", "key", "said"),
    [
        ({"dist": "normal", "mean": 1, "ci": [0, 2], "level": 95}, "level", "0.9 for 90%"),
        ({"dist": "normal", "mean": 1, "sd": 1, "level": 0.9}, "level", "there is none"),
        ({"dist": "beta", "mean": 0.1, "ci": [5, 15]}, "ci", "too wide"),
    ],
)
def test_mistakes_in_intervals(given, key, said):
    assert said in errors(costing("x", parameters={"x": given}))[f"/parameters/x/{key}"]


def test_an_interval_that_a_skewed_distribution_cannot_match_is_warned_of():
    def warned(ci):
        return warnings(costing("x", parameters={"x": {"dist": "beta", "mean": 0.04, "ci": ci}}))

    assert not warned([0.005, 0.11])
    assert "will not match" in warned([0.001, 0.05])["/parameters/x/ci"]


@pytest.mark.parametrize(
    ("dist", "arguments", "same"),
    [
        ("beta", (2, 5), stats.beta(2, 5)),
        ("gamma", (2, 5), stats.gamma(2, scale=5)),
        ("normal", (2, 5), stats.norm(2, 5)),
        ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
        ("uniform", (2, 5), stats.uniform(2, 3)),
        ("triangular", (2, 3, 6), stats.triang(0.25, 2, 4)),
    ],
)
def test_quantiles_means_and_supports_are_scipys(dist, arguments, same):
    ours, shares = next(iter(FAMILIES[dist].values()))(*arguments), [1e-9, 0.1, 0.6, 0.999]
    assert ours.quantile(shares) == approx(same.ppf(shares), 1e-12)
    assert (ours.mean, *ours.support) == approx((same.mean(), *same.support()))


def test_an_input_that_a_strategy_sets_takes_the_models_label_unless_it_has_its_own():
    strategies = [
        "A",
        {"name": "B", "parameters": {"c": 2}},
        {"name": "C", "parameters": {"c": {"value": 3, "label": "Price"}}},
    ]
    price = {"c": {"value": 1, "label": "Cost"}}
    inputs = load_model(costing("c", parameters=price, strategies=strategies)).inputs
    assert [each.label for each in inputs.values()] == ["Cost", "Cost (B)", "Price (C)"]
