"""A scenario does what it says, and says what it does."""

import pytest

import qalyst
from qalyst_engine.editing.patching import patch_between, patched
from tests.engine.building import dying
from tests.engine.implications.models import MONTHS, on_curve, progressive, with_code

UNCERTAIN = {"dist": "lognormal", "median": 0.6, "ci": [0.45, 0.8]}
WEAKER = {"median": 0.8, "ci": [0.64, 1]}
LOGLOGISTIC = {"dist": "loglogistic", "shape": 1.7, "scale": 14}


def run(document, probabilistic=False, **scenario):
    model = qalyst.load_model(document, samples=20, seed=1)
    given = [{"name": "S", **scenario}]
    return qalyst.scenarios(model, scenarios=given, probabilistic=probabilistic)


def icer(result):
    return round(result.scenarios[0].outcome.comparisons[0].icer)


def changed(result):
    return {" ".join(x.place): (x.before, x.after) for x in result.scenarios[0].changes}


def with_effect(hr_drug, **changes):
    return progressive(parameters={"hr": 1, "price": 0, "hr_drug": hr_drug}, **changes)


def oncology(**changes):
    overall = {"dist": "weibull", "shape": 1.2, "scale": 20, "hazard_ratio": "hr", **MONTHS}
    own = {
        "strategies": ["Usual", {"name": "Drug", "parameters": {"hr": 0.65, "c": 4000}}],
        "cycles": 240,
        "discount": {"costs": 0.035, "effects": 0.035},
        "parameters": {"hr": 1, "c": 0},
        "curves": {"os": overall},
        "costs": [{"name": "Drug", "per_year": {"Alive": "c"}}],
        "effects": [{"name": "QALYs", "per_year": {"Alive": 0.7}}],
    }
    return on_curve("os", **own | changes)


def test_shares_that_sum_to_one_replace_head_counts():
    result = run(progressive(initial={"Mild": 700, "Severe": 300}), patch={"initial": {"Mild": 1}})
    assert icer(result) == 16_994
    assert changed(result) == {"initial Mild": ("700", "1"), "initial Severe": ("300", None)}


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ({"A": 0.5, "B": "0.5"}, {"A": 0.5, "B": "0.5"}),
        ({"A": 500}, {"A": 500, "C": 300}),
        ({"A": "share"}, {"A": "share", "C": 300}),
    ],
)
@pytest.mark.parametrize(
    "within",
    [
        lambda shares: {"initial": shares},
        lambda shares: {"tree": {"Ill": {"start": shares}}},
    ],
)
def test_other_shares_merge(within, new, expected):
    assert patched(within({"A": 700, "C": 300}), within(new)) == within(expected)


@pytest.mark.parametrize(
    ("keys", "expected", "warns"),
    [
        ({"keep": True}, 14_532, False),
        ({"hazard_ratio": "hr", **MONTHS}, 14_532, False),
        ({"hazard_ratio": "hr"}, 53_288, True),
        ({"hazard_ratio": "hr", "keep": False}, 53_288, False),
        ({"time_unit": None, "keep": True}, 53_288, False),
    ],
)
@pytest.mark.parametrize(
    "at", [lambda x: {"curves": {"os": x}}, lambda x: {"survival": {"Alive": x}}]
)
def test_another_family_keeps_the_old_unit_or_warns(at, keys, expected, warns):
    result = run(oncology(), patch=at(LOGLOGISTIC | keys))
    assert icer(result) == expected
    assert ["'time_unit'" in each for each in with_code(result, "dropped")] == [True] * warns


def test_a_strategys_new_curve_keeps_from_the_models():
    patch = {"strategies": {"Drug": {"curves": {"os": LOGLOGISTIC | {"keep": True}}}}}
    own = patched(oncology(), patch)["strategies"][1]["curves"]["os"]
    assert own == LOGLOGISTIC | MONTHS | {"hazard_ratio": "hr"}


def test_an_edit_that_drops_a_key_on_purpose_does_not_warn():
    edited = oncology(curves={"os": LOGLOGISTIC | {"hazard_ratio": "hr"}})
    result = run(oncology(), patch=patch_between(oncology(), edited))
    assert (icer(result), with_code(result, "dropped")) == (53_288, [])
    assert changed(result)["curves os time_unit"] == ("1 month", "1 year")


@pytest.mark.parametrize(
    ("document", "patch", "words"),
    [
        (
            progressive(),
            {"strategies": ["Usual", {"name": "Drug", "parameters": {"price": 900}}]},
            "'Drug: parameters: hr'",
        ),
        (
            progressive(),
            {"strategies": {"Drug": {"transitions": {"Mild": {"rates": {"Severe": 0.1}}}}}},
            "from 'Mild' to 'Dead'",
        ),
        (
            with_effect(UNCERTAIN | {"truncate": [0, 1]}),
            {"parameters": {"hr_drug": UNCERTAIN | WEAKER}},
            "'truncate'",
        ),
    ],
)
def test_what_goes_unnamed_is_named(document, patch, words):
    (message,) = with_code(run(document, patch=patch), "dropped")
    assert words in message


@pytest.mark.parametrize("beside", [{}, {"cycles": 20}])
@pytest.mark.parametrize(
    ("document", "patch", "words"),
    [
        (
            with_effect(UNCERTAIN, fixed={"hr_drug": 0.6}),
            {"parameters": {"hr_drug": UNCERTAIN | WEAKER}},
            "'fixed' holds 'hr_drug' at 0.6",
        ),
        (
            with_effect(UNCERTAIN | {"base": 0.6}),
            {"parameters": {"hr_drug": WEAKER}},
            "'base' of 'hr_drug' holds it at 0.6",
        ),
        (
            progressive(strategies=[{"name": x, "parameters": {"price": 5}} for x in "AB"]),
            {"parameters": {"price": 9}},
            "'A', 'B' set their own",
        ),
        (
            progressive(costs=[{"name": "Care", "per_year": {"Mild": 5}, "discount": 0.03}]),
            {"discount": {"costs": 0}},
            "'Care' set their own",
        ),
    ],
)
def test_a_change_that_is_overruled_says_what_wins(document, patch, words, beside):
    assert any(words in x for x in with_code(run(document, patch=patch | beside), "no_effect"))


def test_lifting_the_fix_gives_what_was_meant():
    patch = {"parameters": {"hr_drug": WEAKER}, "fixed": {"hr_drug": None}}
    result = run(with_effect(UNCERTAIN, fixed={"hr_drug": 0.6}), patch=patch)
    assert (icer(result), with_code(result, "no_effect")) == (36_959, [])


def test_a_change_of_spread_is_idle_only_without_a_psa():
    patch = {"parameters": {"hr_drug": {"ci": [0.4, 0.9]}}}
    assert with_code(run(with_effect(UNCERTAIN), patch=patch), "no_effect")
    assert not with_code(run(with_effect(UNCERTAIN), True, patch=patch), "no_effect")


def test_a_value_says_who_keeps_their_own():
    (change,) = run(progressive(), values={"price": 100}).scenarios[0].changes
    assert (change.before, change.after, change.kept_by) == ("0", "100", ["Drug"])


@pytest.mark.parametrize(("chance", "warns"), [(0.1, True), ("rate_to_prob(0.1)", False)])
def test_shorter_cycles_warn_of_chances_that_stay_the_same(chance, warns):
    result = run(dying(chance), patch={"cycle_length": "6 months", "cycles": 18})
    assert bool(with_code(result, "doubtful_timing")) == warns
    assert changed(result)["horizon"] == ("10 years", "9 years")


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({"per_cycle": {"Mild": 100}}, True),
        ({"per_year": {"All": 100}}, True),
        ({"per_cycle": {"Mild": 100}, "per_year": None}, False),
        ({"per_year": {"Mild": 100}}, False),
    ],
)
def test_an_amount_that_is_added_to_the_old_ones_warns(change, warns):
    document = progressive(state_groups={"All": ["Mild", "Severe"]})
    assert bool(with_code(run(document, patch={"costs": {"Drug": change}}), "conflict")) == warns


def test_leaving_a_strategys_own_curve_unused_warns():
    own = {"name": "Drug", "curves": {"os": LOGLOGISTIC | MONTHS}}
    patch = {"survival": {"Alive": LOGLOGISTIC | {"keep": True}}}
    result = run(oncology(strategies=["Usual", own]), patch=patch)
    assert "'os' is never used" in with_code(result, "unused_name")[0]


def test_removing_current_care_says_who_stands_for_it():
    patch = {"strategies": {"Usual": None, "Other": {}}}
    result = run(progressive(severity={"expected_qalys": 18}), patch=patch)
    assert "'Drug' is the comparator" in with_code(result, "doubtful_severity")[0]


def test_a_base_that_overrules_a_change_made_through_another_parameter():
    document = with_effect({"dist": "gamma", "mean": "centre", "sd": 0.1, "base": 0.6})
    document["parameters"] |= {"centre": 0.6}
    result = run(document, values={"centre": 0.8})
    assert "The 'base' of 'hr_drug' holds it at 0.6" in with_code(result, "no_effect")[0]


@pytest.mark.parametrize("probabilistic", [True, False])
def test_a_new_base_does_not_reach_a_scenarios_psa(probabilistic):
    patch = {"parameters": {"hr_drug": {"base": 0.8}}}
    found = with_code(run(with_effect(UNCERTAIN), probabilistic, patch=patch), "no_effect")
    assert ["moves only the base case" in each for each in found] == [True] * probabilistic


def test_shorter_cycles_without_more_of_them_cut_the_horizon():
    result = run(progressive(), patch={"cycle_length": "1 month"})
    (message,) = with_code(result, "doubtful_timing")
    assert message.startswith("In the scenario 'S': There are still 30 cycles")
    assert "the horizon is 2.5 years, not 30" in message
    assert not run(progressive(), patch={"cycle_length": "1 month", "cycles": 360}).warnings
