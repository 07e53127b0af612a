import copy

import numpy as np
import pytest

from qalyst_engine.analysis import base_case
from qalyst_engine.analysis.sensitivity import evaluator
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.limits import Limits
from qalyst_engine.loading import load_model
from tests.engine.analysis.models import example, formula_model, with_chance
from tests.engine.analysis.support import refusal

PRICE = "c_upfront[SoC with website]"
ROW = {"row": {"dist": "dirichlet", "alpha": {"a": 2, "b": 6, "c": 2, "never": 0}}}


def ranged(value, low, high):
    return {"value": value, "range": [low, high]}


def rewritten(model, **values):
    """The base case of the model's document with these numbers typed into it."""
    document = copy.deepcopy(model.document)
    document["parameters"] |= values
    return base_case(load_model(document))


def switches(result):
    (threshold,) = result.thresholds
    return [
        (pytest.approx(each.value, rel=1e-9), each.from_, each.to) for each in threshold.switches
    ]


def test_one_way_covers_every_range_and_matches_rewriting_the_model():
    model = example("smoking")
    result = sensitivity(model, points=3)
    assert {line.parameter for line in result.one_way} == set(model.columns)
    swings = [line.swing for line in result.one_way]
    assert swings == sorted(swings, reverse=True)
    assert result.base.comparisons[0].inb == pytest.approx(base_case(model).comparisons[0].inb)
    for line in result.one_way:
        assert (line.values[0], line.values[-1]) == model.inputs[line.parameter].range
        cases = [rewritten(model, **{line.parameter: value}) for value in line.values]
        (comparison,) = line.comparisons
        assert comparison.inb == pytest.approx([case.comparisons[0].inb for case in cases])
        assert comparison.icer == pytest.approx([case.comparisons[0].icer for case in cases])
        assert comparison.relation == [case.comparisons[0].relation for case in cases]
        assert line.best == [case.best for case in cases]


def test_the_swing_sees_a_turn_inside_the_range():
    (line,) = sensitivity(formula_model({"x": ranged(0, -2, 2)}, "x^2"), points=5).one_way
    assert line.comparisons[0].inb == [4, 1, 0, 1, 4]
    assert line.comparisons[0].icer == [0, 0, None, 0, 0]
    assert line.swing == 4


def test_ranges_add_to_the_models_and_any_comparator_can_be_chosen():
    model = formula_model({"x": ranged(1, 0, 2), "price": 3}, "x", "2 * x", costs=[0, "price"])
    result = sensitivity(model, ranges={"price": [0, 50]}, points=2, comparator="B", wtp=10)
    price, x = result.one_way
    assert {each.name: each.inb for each in price.comparisons} == {"A": [-10, -10], "C": [10, -40]}
    assert {each.name: each.inb for each in x.comparisons} == {"A": [0, -20], "C": [-3, 17]}


def test_two_way_has_a_row_for_each_y():
    model = formula_model({"x": ranged(1, 0, 2), "y": ranged(1, 1, 5)}, "2 * x - y")
    grid = sensitivity(model, method="two_way", parameters=["x", "y"], points=3).two_way
    assert (grid.x.values, grid.y.values) == ([0, 1, 2], [1, 3, 5])
    assert grid.comparisons[0].inb == [[-1, 1, 3], [-3, -1, 1], [-5, -3, -1]]
    assert grid.best == [list("ABB"), list("AAB"), list("AAA")]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "two_way", "parameters": ["p_relapse", "u_smoking"]},
    ],
)
def test_all_points_go_to_the_engine_in_one_call(options, monkeypatch):
    calls, evaluate = [], evaluator.evaluate
    monkeypatch.setattr(evaluator, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    sensitivity(example("smoking"), **options)
    assert len(calls) == 2  # The other is the base case.


def test_the_value_based_price_is_the_value_of_the_gain():
    model = example("smoking")
    result = sensitivity(model, method="threshold", parameters=PRICE, ranges={PRICE: [0, 5000]})
    gain = base_case(model).comparisons[0].incremental_effect
    assert switches(result) == [(20_000 * gain, "SoC with website", "SoC")]


def test_every_switch_is_found_even_a_narrow_win_for_a_third_strategy():
    model = formula_model({"x": ranged(0, -3, 3.1)}, "x^2 - 2", "0.001 * (x > 0) - (x - 1.42)^2")
    found = switches(sensitivity(model, method="threshold"))
    # C meets A where (x - 1.42)² = 0.001, and B where 2x² - 2.84x + 0.0154 = 0.
    assert found == [
        (-np.sqrt(2), "B", "A"),
        (1.42 - np.sqrt(0.001), "A", "C"),
        (np.roots([2, -2.84, 0.0154]).max(), "C", "B"),
    ]


def test_a_jump_is_a_threshold():
    model = formula_model({"x": ranged(0, 0, 1)}, "ifelse(x > 0.3, 1, -5)")
    assert switches(sensitivity(model, method="threshold")) == [(0.3, "A", "B")]


def test_no_switch_in_range_says_who_wins():
    (found,) = sensitivity(
        formula_model({"x": ranged(1, 1, 2)}, "x"), method="threshold"
    ).thresholds
    assert (found.switches, found.best_throughout, found.invalid_ranges) == ([], "B", [])


def test_an_erratic_decision_ends_with_a_warning():
    model = formula_model({"x": ranged(0, 0, 1)}, "mod(x * 123456789.123, 1) - 0.5")
    (warning,) = sensitivity(model, method="threshold").warnings
    assert "Narrow the range" in warning.message


@pytest.mark.parametrize("policy", ["error", "drop", "rescale"])
def test_invalid_points_are_shown_and_explained(policy):
    extra = with_chance("p") | {"psa": {"on_invalid": policy}}
    model = formula_model({"p": ranged(0.5, 0, 2)}, "p - 0.999", **extra)
    result = sensitivity(model, points=5)
    assert result.one_way[0].best == ["A", "A", "B", None, None]
    assert result.one_way[0].comparisons[0].inb[3:] == [None, None]
    assert "'p' at 1.5" in result.warnings[0].message
    assert "'Alive'" in result.warnings[0].message

    result = sensitivity(model, method="threshold", ranges={"p": [0, 1.7]})
    assert switches(result) == [(0.999, "A", "B")]
    assert result.thresholds[0].invalid_ranges == [pytest.approx((1, 1.7))]
    assert "'p' at 1.7" in result.warnings[0].message


def test_scenarios_change_several_inputs_at_once():
    model = example("smoking")
    changes = {"p_relapse": 0.2, "u_smoking": 0.9}
    scenarios = {"Worse": changes, "As it is": {}, "Impossible": {"p_relapse": 2}}
    result = sensitivity(model, scenarios=[{"name": k, "values": v} for k, v in scenarios.items()])
    worse, same, impossible = result.scenarios
    assert [each.net_benefit for each in worse.outcome.strategies] == pytest.approx(
        [each.net_benefit for each in rewritten(model, **changes).strategies]
    )
    assert same.outcome.comparisons[0].inb == pytest.approx(result.base.comparisons[0].inb)
    assert impossible.outcome is None
    idle, invalid = (each.message for each in result.warnings)
    assert "'As it is' gives the base case's results" in idle
    assert "'p_relapse' at 2" in invalid


def test_a_dirichlets_other_members_share_what_is_left():
    model = formula_model(ROW, "row.b")
    (line,) = sensitivity(model, parameters="row.a", ranges={"row.a": [0, 1.5]}, points=4).one_way
    assert line.comparisons[0].inb == pytest.approx([0.75, 0.375, 0, None])

    changes = [{"row.a": 0.6}, {"row.a": 0.5, "row.c": 0.4}, {"row.a": 0, "row.b": 0, "row.c": 0}]
    result = sensitivity(model, scenarios=[{"name": str(v), "values": v} for v in changes])
    one, two, all_three = result.scenarios
    assert one.values == pytest.approx({"row.a": 0.6, "row.b": 0.3, "row.c": 0.1})
    assert two.outcome.comparisons[0].inb == pytest.approx(0.1)
    assert all_three.outcome is None
    assert "sum to 1" in result.warnings[0].message


def test_two_way_counts_its_invalid_points():
    ranges = {"row.a": [0, 1], "row.c": [0, 1]}
    model = formula_model(ROW, "row.b")
    result = sensitivity(model, method="two_way", parameters=list(ranges), ranges=ranges, points=3)
    assert result.two_way.comparisons[0].inb == [[1, 0.5, 0], [0.5, 0, None], [0, None, None]]
    assert "3 of the 9 points" in result.warnings[0].message


@pytest.mark.parametrize(
    ("options", "place", "words"),
    [
        ({"parameters": ["pric"]}, "/parameters/0", "Did you mean 'price'?"),
        ({"parameters": ["price"]}, "/parameters/0", "has no range"),
        ({"parameters": ["row"]}, "/parameters/0", "'row.a'"),
        ({"parameters": ["double"]}, "/parameters/0", "is a formula"),
        ({"parameters": ["spend"]}, "/parameters/0", "'spend[A]'"),
        ({"parameters": ["row.a", "row.a"]}, "/parameters/1", "twice"),
        ({"parameters": "row.a", "ranges": {"price": [0, 1]}}, "/ranges/price", "Add it there"),
        ({"ranges": {"price": [2, 1]}}, "/ranges/price", "low below high"),
        ({"ranges": {"price": [-1e308, 1e308]}}, "/ranges/price", "within"),
        ({"method": "two_way", "parameters": "row.a"}, "/parameters", "two inputs"),
        ({"method": "scenarios"}, "/scenarios", "List the scenarios"),
        ({"scenarios": [{"name": "s", "values": {"z": 1}}]}, "/scenarios/0/values/z", "No input"),
        ({"scenarios": [{"name": "s", "values": {}}] * 2}, "/scenarios/1/name", "Rename"),
        ({"scenarios": [{"name": "s", "values": {}}], "points": 3}, "/points", "apart"),
        ({"scenarios": [{"name": "\x07", "values": {}}]}, "/scenarios/0/name", "control"),
        ({"comparator": "Z"}, "/comparator", "No strategy"),
        ({"points": 10**12}, "/points", "MAX_GRID_POINTS"),
        ({"limits": Limits(max_result_rows=10)}, "/points", "MAX_RESULT_ROWS"),
    ],
)
def test_mistakes_are_named_with_their_places(options, place, words):
    model = formula_model(ROW | {"price": 3, "double": "2 * price"}, "row.b", costs=["double"])
    assert words in refusal(sensitivity, model, **options)[place]


def test_a_model_with_nothing_to_vary_or_compare_is_told_so():
    assert "Give some" in refusal(sensitivity, formula_model({"x": 1}, "x"))["/ranges"]
    assert "scenarios" in refusal(sensitivity, formula_model({"x": ranged(1, 0, 2)}))[""]


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        (
            "gain[B]",
            "is a formula, 'double + row.a'. Vary the inputs that it is made from: 'row.a', 'x'.",
        ),
        ("gain[C]", "made from: 'hazard'."),
        ("double", "is a formula, '2 * x'. Vary the inputs that it is made from: 'x'."),
        ("net", "made from: 'spend[A]', 'spend[B]', 'spend[C]'."),
        ("early", "with no input in it. To vary one of its numbers, make that a parameter."),
        (
            "gain",
            "'gain[C]' is a formula, 'alive(1)'. Vary the inputs that it is made from: 'hazard'.",
        ),
        ("gain[b]", "Did you mean 'gain[B]'?"),
        ("x[B]", "Vary the shared 'x', or set it in that strategy's parameters."),
        (
            "discount.costs",
            """"d": 0.06 to the model's parameters, and write "discount": {"costs": "d"}.""",
        ),
        ("discount.effects", "made from: 'rate'."),
    ],
)
def test_a_name_that_is_no_input_leads_to_the_right_ones(name, ending):
    formulas = {"double": "2 * x", "net": "-spend", "early": "cycle < 3"}
    model = formula_model(
        ROW | formulas | {"x": 1, "hazard": 0.1, "rate": 0.03},
        "double + row.a",
        "alive(1)",
        curves={"alive": {"dist": "exponential", "rate": "hazard", "source": "Smith (2020), p. 3"}},
        discount={"costs": 0.06, "effects": "rate"},
    )
    (message,) = refusal(
        sensitivity, model, scenarios=[{"name": "S", "values": {name: 1}}]
    ).values()
    assert message.endswith(ending)
