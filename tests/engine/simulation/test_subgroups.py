"""Subgroups: their weights, their own results, and their mistakes."""

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import InputError, LimitError, Limits, base_case, load_model, run_psa
from qalyst_engine.simulation.deterministic import base_results
from qalyst_engine.simulation.probabilistic import simulate
from tests.engine.building import dying, errors, mortal


def _life_years(p):
    return (1 - (1 - p) ** 10) / p


def _two(old=0.25, **changes):
    return dying(
        "p * frailty",
        parameters={"p": {"dist": "beta", "alpha": 10, "beta": 90}, "frailty": 1}
        | changes.pop("parameters", {}),
        subgroups=[
            {"name": "Old", "weight": old, "parameters": {"frailty": 2}},
            {"name": "Young", "weight": 0.75},
        ],
        **changes,
    )


def test_a_subgroups_own_model_has_the_same_draws():
    model = load_model(_two(), samples=50)
    whole, old = run_psa(model), run_psa(model.of_subgroup("Old"))
    assert np.array_equal(whole.subgroups["Old"].effects, old.effects)
    assert old.effects[:, 0] == approx(_life_years(2 * whole.parameters["p"]))
    assert model.of_subgroup(None) is model
    with pytest.raises(InputError, match="Did you mean 'Young'"):
        model.of_subgroup("young")


def test_a_subgroup_of_weight_zero_keeps_its_own_results():
    base = base_results(load_model(_two(old=0)))
    assert base.breakdown.strategies[0].effect == approx(_life_years(0.1))
    assert base.subgroups["Old"].weight == 0
    assert base.subgroups["Old"].trace.strategies[0].trace["Alive"] == approx(0.8 ** np.arange(11))


@pytest.mark.parametrize(("policy", "weights"), [("drop", [0.5]), ("rescale", [0, 0.5])])
def test_a_negative_weight_follows_on_invalid(policy, weights):
    parameters = {"w": {"dist": "draws", "values": [-0.25, 0.75]}}
    psa = run_psa(load_model(_two("w", parameters=parameters, psa={"on_invalid": policy})))
    assert psa.subgroups["Old"].weights == approx(weights)
    assert psa.about.invalid_samples == 1


def _many(count):
    return dying(
        "p * frailty * hr",
        strategies=["Care", {"name": "Drug", "parameters": {"hr": 0.5}}, "Copy"],
        parameters={"p": {"dist": "uniform", "min": 0.001, "max": 0.003}, "hr": 1},
        subgroups=[
            {"name": f"G{n}", "weight": n, "parameters": {"frailty": n}}
            for n in range(1, count + 1)
        ],
        costs=[{"name": "Gap", "per_year": "occupancy('Alive') - occupancy('Alive', 'Care')"}],
    )


@pytest.mark.slow
def test_two_hundred_subgroups_and_occupancy_under_another_strategy():
    frailty = np.arange(1, 201)
    care, drug = (np.average(_life_years(p * frailty), weights=frailty) for p in (0.002, 0.001))
    found = base_case(load_model(_many(200))).strategies
    assert [each.effect for each in found] == approx([care, drug, care])
    assert [each.cost for each in found] == approx([0, drug - care, 0])


def test_samples_are_the_same_however_the_job_is_cut():
    model = load_model(_many(14), samples=5000)
    whole, parts = simulate(model, 0, 5000), [simulate(model, 0, 1234), simulate(model, 1234, 5000)]
    assert np.array_equal(whole.costs, np.vstack([each.costs for each in parts]))
    assert np.array_equal(whole.subgroups, np.dstack([each.subgroups for each in parts]))
    assert whole.totals == approx(parts[0].totals + parts[1].totals)


@pytest.mark.parametrize("limit", ["max_subgroups", "max_cohorts"])
def test_limits(limit):
    with pytest.raises(LimitError, match=limit.upper()):
        load_model(_many(6), limits=Limits(**{limit: 5}))


def test_every_mistake_is_reported_at_once_and_names_its_subgroup():
    document = dying(
        "p",
        strategies=[{"name": "Care", "parameters": {"x": 1}, "initial": "Alive"}],
        parameters={"p": 0.1},
        subgroups=[
            {"name": "A", "weight": 1, "parameters": {"x": 2, "p": 2}},
            {"name": "B", "weight": -1, "initial": "Dead"},
            {"name": "B", "weight": "x"},
            {"name": "D"},
        ],
    )
    expected = {
        "/subgroups/0/parameters/x": "Subgroup 'A' and strategy 'Care' both set 'x'",
        "/transitions/Alive": "strategy 'Care', subgroup 'A', cycle 1",
        "/subgroups/1/weight": "negative",
        "/subgroups/1/initial": "both set 'initial'",
        "/subgroups/2": "already a subgroup",
        "/subgroups/2/weight": "shared by all",
        "/subgroups/3/weight": "missing",
    }
    found = errors(document)
    assert found.keys() == expected.keys()
    assert all(words in found[place] for place, words in expected.items())
    assert "weight is 0" in errors(mortal(subgroups=[{"name": "A", "weight": 0}]))["/subgroups"]
