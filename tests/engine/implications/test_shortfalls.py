"""Severity is of the patients' own QALYs, over a lifetime, at the rate that its bands are for."""

import math

import pytest
from pytest import approx

import qalyst
from qalyst import base_case, load_model, run_psa, severity
from tests.engine.building import errors
from tests.engine.implications.models import progressive, with_code

CARERS = {"name": "Carer QALYs", "per_year": {"Mild": -0.05, "Severe": -0.2}}
LOW = {"costs": 0.015, "effects": 0.015}


def by_hand(rate, hr=1, mild=0.85, severe=0.4):
    """Half-cycle QALYs of `progressive`."""
    hazard, rows = 0.15 * hr + 0.02, [(1, 0)]
    for _ in range(30):
        a, b = rows[-1]
        falls = a * -math.expm1(-hazard) * 0.15 * hr / hazard
        rows.append((a * math.exp(-hazard), b * math.exp(-0.2) + falls))
    values = [(mild * a + severe * b) / (1 + rate) ** t for t, (a, b) in enumerate(rows)]
    return sum(values) - (values[0] + values[-1]) / 2


def doubts(found):
    return with_code(found, "doubtful_severity")


def test_nices_bands_at_another_rate_warn():
    model = load_model(progressive(discount=LOW, severity={"expected_qalys": 20.57}))
    assert severity(model).weight == 1.2
    assert "rate of 1.5%, but NICE's bands" in doubts(model)[0]
    own_bands = {"expected_qalys": 20.57, "bands": []}
    assert not doubts(load_model(progressive(discount=LOW, severity=own_bands)))


def test_the_comparators_qalys_are_taken_at_severitys_rate():
    spec = {"expected_qalys": 15.91, "discount": 0.035}
    found = severity(load_model(progressive(discount=LOW, severity=spec)))
    assert (found.comparator_qalys, found.weight) == (approx(by_hand(0.035)), 1)
    gained = by_hand(0.015, 0.6) - by_hand(0.015)
    assert (found.comparisons[0].incremental_effect, found.warnings) == (approx(gained), [])


@pytest.mark.parametrize(("expected", "weight"), [(17, 1), (19, 1.2)])
def test_carers_qalys_are_neither_in_the_shortfall_nor_weighted(expected, weight):
    document = progressive(severity={"expected_qalys": expected})
    document["effects"].append(CARERS)
    assert "take in 'Carer QALYs'" in doubts(load_model(document))[0]
    document["severity"]["effects"] = ["QALYs"]
    model = load_model(document, samples=2)
    own = by_hand(0.035, 0.6) - by_hand(0.035)
    carers = by_hand(0.035, 0.6, -0.05, -0.2) - by_hand(0.035, 1, -0.05, -0.2)
    (scenario,) = qalyst.scenarios(
        model, scenarios=[{"name": "Dear", "values": {"price[Drug]": 9000}}], probabilistic=True
    ).scenarios
    for found in (
        severity(model),
        severity(run_psa(model)),
        scenario.outcome.severity,
        scenario.psa.severity,
    ):
        assert (found.absolute, found.weight) == (approx(expected - by_hand(0.035)), weight)
        assert found.comparisons[0].incremental_effect == approx(weight * own + carers)
        assert not found.warnings


def test_a_short_horizon_warns_and_a_lifetime_does_not():
    spec = {"expected_qalys": 14}
    (message,) = doubts(load_model(progressive(cycles=2, severity=spec)))
    assert "94% are still alive" in message
    assert "the weight would be 1." in message
    lifetime = severity(load_model(progressive(severity=spec)))
    assert (lifetime.weight, lifetime.warnings) == (1, [])


@pytest.mark.parametrize(("qalys", "weight", "words"), [(-0.03, 1, "100.2%"), (0.9, 1.2, "tree")])
def test_a_tree_may_not_hold_a_lifetimes_qalys(qalys, weight, words):
    effects = [{"name": "QALYs", "one_off": qalys}]
    document = {"type": "tree", "strategies": ["A"], "effects": effects}
    document |= {"tree": {"All": {"p": 1}}, "severity": {"expected_qalys": 14}}
    found = base_case(load_model(document))
    assert found.severity.weight == weight
    assert words in doubts(found)[0]


@pytest.mark.parametrize(
    ("spec", "place", "words"),
    [
        ({"effects": ["QALY"]}, "/severity/effects/0", "Did you mean 'QALYs'"),
        ({"discount": 3.5}, "/severity/discount", "0.035 for 3.5%"),
    ],
)
def test_mistakes_are_named(spec, place, words):
    assert words in errors(progressive(severity={"expected_qalys": 14, **spec}))[place]


@pytest.mark.parametrize("rate", ["r", "ifelse(time < 40, r, 0.03)"])
@pytest.mark.parametrize("change", [{"patch": {"discount": LOW}}, {"values": {"r": 0.015}}])
def test_no_scenario_moves_the_rate_of_the_shortfall(change, rate):
    document = progressive(discount={"effects": rate}, severity={"expected_qalys": 18})
    document["parameters"]["r"] = 0.035
    result = qalyst.scenarios(load_model(document), scenarios=[{"name": "Low", **change}])
    found = result.scenarios[0].outcome.severity
    assert (found.comparator_qalys, found.weight) == (approx(by_hand(0.035)), 1.2)
    gained = by_hand(0.015, 0.6) - by_hand(0.015)
    assert found.comparisons[0].incremental_effect == approx(1.2 * gained)
    assert not doubts(result)


def test_a_scenario_can_lose_the_weight_and_the_models_warning_is_said_once():
    model = load_model("appraisal", samples=20)
    given = [*model.document["scenarios"], {"name": "More cured", "values": {"cure": 0.15}}]
    result = qalyst.scenarios(model, scenarios=given, probabilistic=True)
    found = result.scenarios[-1].outcome.severity
    assert (result.base.severity.weight, found.weight) == (1.2, 1)
    assert round(found.comparisons[0].icer) == 43_820
    assert [each.code for each in result.warnings] == ["curves_cross"]


def test_undiscounted_expected_qalys_warn():
    assert (
        "Give them discounted"
        in doubts(load_model(progressive(severity={"expected_qalys": 63})))[0]
    )


def test_each_subgroup_is_listed_with_its_own_weight():
    groups = [{"name": f"{x}", "weight": 1, "parameters": {"expected": x}} for x in (14, 19)]
    model = load_model(progressive(subgroups=groups, severity={"expected_qalys": "expected"}))
    for found in (
        base_case(model, wtp=15_000),
        qalyst.summary(run_psa(model, samples=2), wtp=15_000),
    ):
        weighted = [(each.severity.weight, each.severity.best) for each in found.subgroups]
        assert weighted == [(1, "Usual"), (1.2, "Drug")]


def ageing(**changes):
    ages = list(range(40, 101))
    life = {"keys": ages, "values": [0.012 * math.exp(0.095 * (age - 65)) for age in ages]}
    rows = {"Mild": {"rates": {"Severe": 0.001, "Dead": "0.02 * hr + life(age + time)"}}}
    document = progressive(tables={"life": life}, cycles=55)
    document["transitions"] |= rows
    document["parameters"] = document["parameters"] | {"age": 50}
    return document | {"severity": {"expected_qalys": 17.6}} | changes


def test_the_qalys_after_the_horizon_allow_for_ageing():
    short, whole = (load_model(ageing(cycles=cycles)) for cycles in (25, 55))
    later = severity(whole).comparator_qalys - severity(short).comparator_qalys
    said = float(doubts(short)[0].partition("With roughly ")[2].split()[0])
    assert said == approx(later, rel=0.15)


@pytest.mark.parametrize(("age", "impossible"), [(55, False), (80, True)])
def test_a_scenario_of_another_age_needs_other_expected_qalys(age, impossible):
    model, older = load_model(ageing()), {"name": "Older", "values": {"age": age}}
    found = " ".join(doubts(qalyst.scenarios(model, scenarios=[older])))
    assert f"age of {age}, not 50, but the severity's 'expected_qalys' stay" in found
    assert ("Nobody aged 80 can expect" in found) == impossible
    older["patch"] = {"severity": {"expected_qalys": 6}}
    assert not doubts(qalyst.scenarios(model, scenarios=[older]))


@pytest.mark.parametrize(("name", "warns"), [("Adverse event QALYs", 1), ("Carer QALYs", 0)])
def test_an_effect_that_a_scenario_adds_outside_the_severitys_list(name, warns):
    model = load_model(ageing(severity={"expected_qalys": 17.6, "effects": ["QALYs"]}))
    added = {"name": "Added", "patch": {"effects": {name: {"one_off": -0.1}}}}
    found = qalyst.scenarios(model, scenarios=[added]).warnings
    assert [f"leave out '{name}'" in each.message for each in found] == [True] * warns
