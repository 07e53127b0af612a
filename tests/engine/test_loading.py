"""New models from old, and the ways in which a base case and a PSA can part."""

import copy
import json

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import InputError, base_case, load_model, run_psa
from qalyst_engine.simulation.deterministic import evaluate
from tests.engine.building import costing, errors, example, mortal, warnings

FOLLOWING = {
    "mu": 100,
    "x": {"dist": "normal", "mean": "mu", "sd": 10},
    "y": {"value": "mu", "range": [0, 300]},
}


@pytest.mark.parametrize("name", ["x", "y"])
def test_a_value_that_equals_its_base_is_still_set(name):
    model = load_model(costing(f"{name} + mu", parameters=FOLLOWING))
    values = {"mu": np.array([200.0, 200.0]), name: np.array([100, np.nan])}
    assert evaluate(model, values).costs.ravel() == approx([300, 400])
    assert base_case(model.with_values({"mu": 200, name: 100})).strategies[0].cost == 300
    assert base_case(model.with_values({"mu": 200})).strategies[0].cost == 400


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_a_sampled_input_is_held_and_the_others_keep_their_draws(sampler):
    parameters = FOLLOWING | {
        "a": {"dist": "gamma", "mean": 5, "sd": 1},
        "row": {"dist": "dirichlet", "alpha": {"p": 1, "q": 2, "r": 6}},
    }
    document = costing(
        "a + x + y + row.q",
        parameters=parameters,
        correlations=[{"between": ["a", "x"], "rho": 0.5}],
        psa={"sampler": sampler, "samples": 32},
    )
    model = load_model(document)
    changed = model.with_values({"a": 1}).with_values({"row.p": 0.6, "y": 0})
    before, after = run_psa(model).parameters, run_psa(load_model(changed.document))
    assert np.array_equal(after.parameters["x"], before["x"])
    share = 0.4 * before["row.q"] / (1 - before["row.p"])
    assert after.costs[:, 0] == approx(1 + before["x"] + share)
    assert base_case(changed).strategies[0].cost == approx(1 + 100 + 0.1)
    assert model.inputs["a"].base == 5


def test_values_that_cannot_be_set_are_all_named():
    model = load_model(example("migraine"))
    with pytest.raises(InputError) as caught:
        model.with_values({"p_relief": 0.5, "c_admision": 1, "day": "1", "p_admitted": np.nan})
    messages = [each.message for each in caught.value.problems]
    assert "'p_relief[Sumatriptan]'" in messages[0] and "'c_admission'" in messages[1]
    assert all("finite number" in each for each in messages[2:]) and len(messages) == 4
    with pytest.raises(InputError, match="outside"):
        model.with_values({"p_admitted": 2})
    assert (
        "sum to 1"
        in errors(
            costing(
                "d.a",
                parameters={"d": {"dist": "dirichlet", "alpha": {"a": 2, "b": 2}}},
                fixed={"d.a": 2},
            )
        )["/fixed/d.a"]
    )


@pytest.mark.parametrize(
    "edit",
    [
        lambda document: document["parameters"].__setitem__("c_b", 1),
        lambda document: document.update(cycles=1),
        lambda document: document.pop("psa"),
        lambda document: document["strategies"].append("New"),
        lambda document: document["strategies"][1]["parameters"].clear(),
    ],
)
def test_the_document_refuses_edits_but_its_copies_take_them(edit):
    model = load_model(example("sick-sicker"))
    with pytest.raises(TypeError, match="with_values"):
        edit(model.document)
    for copied in (copy.deepcopy(model.document), json.loads(json.dumps(model.document))):
        assert copied == model.document
        edit(copied)
        assert copied != model.document


def test_run_psa_takes_samples_and_a_seed():
    document, calls = example("smoking"), []
    psa = run_psa(load_model(document), samples=30, seed=4, progress=lambda *at: calls.append(at))
    assert np.array_equal(psa.costs, run_psa(load_model(document, samples=30, seed=4)).costs)
    assert (psa.about.seed, calls) == (4, [(30, 30)])
    with pytest.raises(InputError, match="/psa/samples"):
        run_psa(psa.model, samples=0)


def test_a_warning_about_the_files_spelling_stays_with_changed_models():
    text = json.dumps(costing("x", parameters={"x": 1})).replace("{", '{"wtp": 20.000, ', 1)
    changed = load_model(text).with_values({"x": 2})
    (warning,) = run_psa(changed, samples=2).about.warnings
    assert "20.000" in warning.message


def _disagreements(document, samples):
    found = run_psa(load_model(document, samples=samples, seed=1)).about.warnings
    return [each.message for each in found if "the base case picks" in each.message]


def test_a_base_case_and_a_psa_that_pick_differently_draw_a_warning():
    document = example("sick-sicker")
    assert _disagreements(document, 500) == []
    document["parameters"]["c_b"]["base"] = 20_000
    (message,) = _disagreements(document, 500)
    assert "picks 'Standard care'" in message and "means pick 'B'" in message


def test_a_difference_within_monte_carlo_error_draws_none():
    def drawn(values, **changes):
        strategies = [
            {"name": "A", "parameters": {"c": 0}},
            {"name": "B", "parameters": {"c": "x"}},
        ]
        parameters = {"x": {"dist": "draws", "values": values, "base": 1}}
        return mortal(strategies=strategies, parameters=parameters, **changes)

    costs = [{"name": "Cost", "one_off": "c"}]
    assert _disagreements(drawn([-11, 9] * 50, costs=costs), 100) == []
    assert len(_disagreements(drawn([-11, 9] * 5000, costs=costs), 10_000)) == 1
    (message,) = _disagreements(
        drawn([-11, 9] * 5000, effects=costs, effect_direction="lower"), 10_000
    )
    assert "picks 'A'" in message


def test_using_only_the_first_draws_draws_a_warning():
    parameters = {"x": {"dist": "draws", "values": list(range(1000))}}
    assert warnings(costing("x", parameters=parameters)) == {}
    found = warnings(costing("x", parameters=parameters, psa={"samples": 200}))
    assert "first 200 of the 1,000" in found["/psa/samples"]


@pytest.mark.parametrize(
    ("names", "unit"),
    [
        (["AE disutility", "QALYs"], "QALYs"),
        (["QALYs lost to side effects", "QALYs in remission"], "QALYs"),
        (["Side effects", "Utility"], "Utility"),
        (["Cases found"], "Cases found"),
    ],
)
def test_the_effects_total_is_not_named_after_one_part(names, unit):
    *others, last = names
    effects = [{"name": name, "one_off": -0.01} for name in others]
    effects.append({"name": last, "per_year": {"Alive": 0.8}})
    assert load_model(mortal(effects=effects)).effect_unit == unit
