import copy

import numpy as np
import pytest

from qalyst_engine.analysis import base_case, summary
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import check_scenarios
from qalyst_engine.analysis.sensitivity.scenarios.scenario_plan import scenarios
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.editing.patching import patched
from qalyst_engine.limits import Limits
from qalyst_engine.loading import load_model
from tests.engine.analysis.models import STANDARD_NORMAL, example, formula_model, with_chance
from tests.engine.analysis.support import refusal


def one(model, probabilistic=False, options=None, **scenario):
    given = [{"name": "S", **scenario}]
    return scenarios(model, scenarios=given, probabilistic=probabilistic, **options or {})


def totals(outcome):
    return [number for each in outcome.strategies for number in (each.cost, each.effect)]


@pytest.mark.parametrize(
    ("document", "patch", "expected"),
    [
        ({"a": {"b": 1, "c": 2}}, {"a": {"b": None, "d": 3}}, {"a": {"c": 2, "d": 3}}),
        ({"a": [1, 2]}, {"a": [3]}, {"a": [3]}),
        ({"a": 1}, {"a": {"b": {"c": None}}}, {"a": {"b": {}}}),
        (
            {"parameters": {"x": {"dist": "beta", "alpha": 1}, "y": {"dist": "beta", "alpha": 1}}},
            {"parameters": {"x": {"alpha": 2}, "y": {"dist": "gamma"}}},
            {"parameters": {"x": {"dist": "beta", "alpha": 2}, "y": {"dist": "gamma"}}},
        ),
        (
            {"curves": {"x": {"dist": "weibull"}}},
            {"curves": {"x": {"curve": "y"}}},
            {"curves": {"x": {"curve": "y"}}},
        ),
        (  # A state may be called `dist`, as for a distant recurrence.
            {"costs": [{"name": "C", "per_year": {"local": 1, "dist": 2}}]},
            {"costs": {"C": {"per_year": {"dist": "c_dist"}}}},
            {"costs": [{"name": "C", "per_year": {"local": 1, "dist": "c_dist"}}]},
        ),
        (
            {"parameters": {"speed": 1}},
            {"parameters": {"dist": "2 * speed"}},
            {"parameters": {"speed": 1, "dist": "2 * speed"}},
        ),
        (
            {"strategies": ["A", "B", {"name": "C", "x": 1}]},
            {"strategies": {"A": None, "D": {}, "C": {"name": "E"}, "B": {"x": 2}}},
            {"strategies": [{"name": "B", "x": 2}, {"name": "E", "x": 1}, {"name": "D"}]},
        ),
        ({}, {"measures": {"M": {"x": 1}}}, {"measures": [{"name": "M", "x": 1}]}),
    ],
)
def test_the_rules_of_a_patch(document, patch, expected):
    before = copy.deepcopy((document, patch))
    assert patched(document, patch) == expected
    assert (document, patch) == before


def test_a_patch_and_then_values_give_what_rewriting_the_model_gives():
    model = example("smoking", samples=300, seed=4)
    document = copy.deepcopy(model.document)
    document |= {"cycles": 4, "wtp": 5000}
    document["discount"]["effects"] = "rate"
    document["parameters"]["rate"] = 0.1
    patch = {"cycles": 4, "wtp": 5000, "discount": {"effects": "rate"}, "parameters": {"rate": 0}}
    result = one(model, probabilistic=True, patch=patch, values={"rate": 0.1})
    (scenario,), rewritten = result.scenarios, load_model(document)
    assert totals(scenario.outcome) == pytest.approx(totals(base_case(rewritten)))
    assert (result.wtp, scenario.wtp) == (20_000, 5000)
    assert scenario.psa == summary(run_psa(rewritten))
    assert result.base_psa == summary(run_psa(model))
    assert result.table().rows[1][-4] == scenario.psa.comparisons[0].inb.mean


def test_the_models_own_scenarios_run_when_the_request_has_none():
    own = [{"name": "Dear", "values": {"price": 5}}]
    model = formula_model(
        {"price": {"value": 1, "range": [0, 2]}}, 3, costs=["price"], scenarios=own
    )
    result = sensitivity(model, method="scenarios")
    assert (result.base.best, result.scenarios[0].outcome.best, result.warnings) == ("B", "A", [])
    assert result == scenarios(model)
    assert [each.name for each in one(model).scenarios] == ["S"]


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_in_its_psa_a_value_is_fixed_and_the_others_keep_their_draws(sampler):
    row = {"dist": "dirichlet", "alpha": {"a": 2, "b": 6, "c": 2}}
    model = formula_model(
        {"w": STANDARD_NORMAL, "x": STANDARD_NORMAL, "row": row},
        "w + x + row.b",
        psa={"samples": 200, "seed": 3, "sampler": sampler},
    )
    draws = run_psa(model).parameters
    (scenario,) = one(model, probabilistic=True, values={"w": 2, "row.a": 0.6}).scenarios
    expected = 2 + draws["x"] + 0.4 * draws["row.b"] / (draws["row.b"] + draws["row.c"])
    inb = scenario.psa.comparisons[0].inb
    assert (inb.mean, inb.upper) == pytest.approx((expected.mean(), np.quantile(expected, 0.975)))


def test_a_scenario_whose_samples_are_invalid_spoils_no_other():
    chance = {"dist": "uniform", "min": 0, "max": 1}
    model = formula_model({"p": chance, "k": 1}, "p", **with_chance("k * p"))
    given = [
        {"name": name, "values": {"k": k}} for name, k in (("Some", 1.5), ("All", 3), ("No", 0.5))
    ]
    result = scenarios(model, scenarios=given, probabilistic=True)
    found = [(bool(each.outcome), bool(each.psa)) for each in result.scenarios]
    assert found == [(True, False), (False, False), (True, True)]
    some, every = (warning.message for warning in result.warnings if warning.code != "no_effect")
    assert some.startswith("In the scenario 'Some': Sample ")
    assert every.startswith("In the scenario 'All': The model is invalid with 'k' at 3.")


def test_a_patch_can_remove_the_comparator_unless_it_was_asked_for():
    model, patch = formula_model({}, 1, 2), {"strategies": {"A": None}}
    (scenario,) = one(model, patch=patch).scenarios
    assert (scenario.comparator, scenario.outcome.comparisons[0].inb) == ("B", 1)
    problems = refusal(one, model, patch=patch, options={"comparator": "A"})
    assert "leaves no 'A'" in problems["/scenarios/0/patch"]


@pytest.mark.parametrize(
    ("patch", "place", "words"),
    [
        ({"discount": {"cost": 0}}, "/discount/cost", "not a known key"),
        ({"discount": {"costs": "rte"}}, "/discount/costs", "'rte'"),
        (
            {"strategies": {"A": None, "B": {"parameters": {"gain": "y +"}}}},
            "/strategies/B/parameters/gain",
            "",
        ),
        ({"strategies": {"B": 5}}, "/strategies/B", ""),
        ({"costs": [{"name": "C", "one_off": "z"}]}, "/costs/0/one_off", "'z'"),
        ({"parameters": {"x": None}}, "", "In the patched model, at /strategies/1/parameters/gain"),
        ({"psa": {"samples": 5}}, "/psa/samples", "job's number of samples"),
        ({"effect_direction": "lower"}, "/effect_direction", "share"),
    ],
)
def test_a_mistake_in_a_patch_is_pointed_at(patch, place, words):
    given = [{"name": "Fine"}, {"name": "Wrong", "patch": patch}]
    problems = refusal(scenarios, formula_model({"x": 1}, "x"), scenarios=given)
    assert words in problems[f"/scenarios/1/patch{place}"]
    assert refusal(check_scenarios, formula_model({"x": 1}, "x", scenarios=given)) == problems


@pytest.mark.parametrize(
    ("patch", "place", "words"),
    [
        ({"costs": {"Costs": None}}, "/scenarios/0/patch/costs/Costs", "Did you mean 'Cost'?"),
        ({"costs": {"Costs": {"one_off": 1}}}, "/scenarios/0/patch/costs/Costs", "beside 'Cost'"),
        ({"parameters": {"X": 2}}, "/parameters/X", "In the scenario 'S': 'X' is never used"),
        ({"effect_unit": "Life years"}, "/scenarios/0/patch", "counts in 'Life years'"),
        ({"discount": {"costs": 0.9, "effects": 0}}, "/discount/costs", "90% a year"),
    ],
)
def test_a_patch_that_is_probably_not_what_was_meant_warns(patch, place, words):
    warnings = one(formula_model({"x": 1}, "x"), patch=patch).warnings
    (warning,) = (each for each in warnings if each.code != "no_effect")
    assert warning.pointer == place
    assert words in warning.message


def test_a_parameter_that_a_patch_leaves_unused_is_no_mistake():
    patch = {"strategies": {"B": {"parameters": {"gain": 2}}}}
    assert one(formula_model({"x": 1}, "x"), probabilistic=True, patch=patch).warnings == []


def test_patches_are_limited():
    given = [{"name": str(n), "patch": {"cycles": n}} for n in (1, 2)]
    limits = Limits(max_patched_scenarios=1)
    problems = refusal(scenarios, formula_model({}, 1), scenarios=given, limits=limits)
    assert "MAX_PATCHED_SCENARIOS" in problems["/scenarios"]


def test_the_appraisal_matches_an_independent_implementation():
    model = example("appraisal")
    found = {each.name: totals(each.outcome) for each in scenarios(model).scenarios}
    expected = {
        "Discounted at 1.5%": [30682.93568475, 2.803158850638, 73163.88039282, 3.808630053156],
        "Ten years": [23054.02145299, 2.051153038891, 62879.14440652, 2.663890668633],
        "No cure": [21524.58076787, 1.842689757248, 61206.09545642, 2.462225601009],
    }
    for name, numbers in expected.items():
        assert found[name] == pytest.approx(numbers, rel=1e-9)
    weighted = base_case(model).severity
    assert (weighted.absolute, weighted.proportional, weighted.weight) == pytest.approx(
        (12.39797639667, 0.8320789527965, 1.2), rel=1e-9
    )
    assert weighted.comparisons[0].icer == pytest.approx(40085.50672914, rel=1e-9)
