"""What an analysis finds at the points that it runs, and the base case does not."""

import numpy as np
import pytest

from qalyst_engine.analysis import base_case
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.loading import load_model, restore_model
from tests.engine.analysis.models import example, formula_model


def partitioned(**parameters):
    """B's progression-free curve is above overall survival where hr < 0.6."""
    own = {"dist": "exponential", "rate": 0.5, "hazard_ratio": "h"}
    return load_model(
        {
            "type": "partitioned_survival",
            "states": ["PF", "PD", "Dead"],
            "strategies": [{"name": n, "parameters": {"h": h}} for n, h in (("A", 1), ("B", "hr"))],
            "parameters": {
                "hr": {"value": 0.8, "range": [0.2, 1], "label": "Hazard ratio"},
                "u": {"value": 0.8, "range": [0.7, 0.9]},
            }
            | parameters,
            "cycles": 20,
            "counting": "half_cycle",
            "survival": {"PF": own, "PD": {"dist": "exponential", "rate": 0.3}},
            "effects": [{"name": "QALYs", "per_year": {"PF": "u", "PD": 0.5}}],
            "psa": {"samples": 50, "seed": 1},
        }
    )


@pytest.mark.parametrize(
    ("options", "opening"),
    [
        ({}, "With 'Hazard ratio' at values from 0.2 to 0.52: "),
        ({"method": "threshold"}, "With 'Hazard ratio' at values from 0.2 to 0.5875: "),
        (
            {"method": "two_way", "parameters": ["hr", "u"], "points": 2},
            "With 'Hazard ratio' at 0.2 and 'u' at values from 0.7 to 0.9: ",
        ),
        ({"scenarios": [{"name": "Low", "values": {"hr": 0.3}}]}, "In the scenario 'Low': "),
    ],
)
def test_curves_that_cross_only_away_from_the_base_case(options, opening):
    model = partitioned()
    result = sensitivity(model, **options)
    (warning,) = result.warnings
    assert not model.warnings
    assert warning.message.startswith(opening)
    assert "rises above" in warning.message
    assert result.labels == {"hr": "Hazard ratio"}


def test_the_models_own_warning_is_given_once_even_by_a_worker():
    model = partitioned(hr={"value": 0.5, "range": [0.2, 1]})
    assert len(model.warnings) == 1
    for each in model, restore_model(model.document):
        assert sensitivity(each).warnings == list(model.warnings)


def test_nested_monte_carlo_meets_what_the_psa_did_not():
    model = partitioned(hr={"dist": "uniform", "min": 0.597, "max": 1})
    psa = run_psa(model)
    (warning,) = evppi(psa, method="nested", outer=1024, inner=2).warnings
    assert not psa.about.warnings
    assert warning.message.startswith("In some runs of nested Monte Carlo: ")


def test_the_end_of_a_range_is_checked_as_if_it_were_typed_in():
    (warning,) = sensitivity(partitioned(), parameters="u", ranges={"u": [0.7, 85]}).warnings
    assert warning.message.startswith("With 'u' at 85: This is more than a QALY a year.")


def test_a_value_that_is_set_to_its_base_does_not_follow_its_arguments():
    x = {"dist": "normal", "mean": "mu", "sd": 10}
    model = formula_model({"mu": 100, "x": x}, 0, costs=["x + mu"])
    given = [{"mu": 200, "x": 100}, {"mu": 200}]
    result = sensitivity(model, scenarios=[{"name": str(each), "values": each} for each in given])
    assert [each.outcome.strategies[1].cost for each in result.scenarios] == [300, 400]

    ranges = {"mu": [100, 200], "x": [100, 110]}
    grid = sensitivity(model, method="two_way", parameters=list(ranges), ranges=ranges, points=2)
    assert grid.two_way.comparisons[0].inb == [[-200, -300], [-210, -310]]
    lines = sensitivity(model, ranges=ranges, points=2).one_way
    assert [line.comparisons[0].inb for line in lines] == [[-200, -400], [-200, -210]]


def test_a_threshold_has_the_error_that_the_patients_leave():
    def strategy(name, bleed, price):
        return {"name": name, "parameters": {"bleed": bleed, "price": price}}

    rates = {"Dead": 0.06, "Fatal bleed": "bleed"}
    model = load_model(
        {
            "type": "individual",
            "states": ["Well", *rates],
            "cycles": 20,
            "initial": "Well",
            "clock": "reset",
            "strategies": [strategy("A", 0, 5000), strategy("B", 0.0002, 4500)],
            "transitions": {
                "Well": {to: {"dist": "exponential", "rate": rate} for to, rate in rates.items()}
            },
            "costs": [{"name": "Drug", "one_off": "price"}],
            "effects": [{"name": "QALYs", "per_year": {"Well": 0.8}}],
        }
    )
    ranges = {"price[B]": [4000, 5000]}
    result = sensitivity(model, method="threshold", ranges=ranges, points=2)
    (switch,) = result.thresholds[0].switches
    years = [-np.expm1(-20 * rate) / rate for rate in (0.06, 0.0602)]
    assert switch.value == pytest.approx(5000 - 16_000 * (years[0] - years[1]), abs=2.5 * switch.se)
    # A bleed at time t loses min(T, 20 - t) years, for an exponential T. Its second moment:
    t = np.linspace(0, 20, 2001)
    squares = 2 / 0.06**2 * (1 - np.exp(-0.06 * (20 - t)) * (1 + 0.06 * (20 - t)))
    variance = 16_000**2 * np.trapezoid(0.0002 * np.exp(-0.0602 * t) * squares, t)
    assert switch.se == pytest.approx(np.sqrt(variance / 20_000), rel=0.3)
    assert switch.value == round(switch.value)
    assert f"standard error of {switch.se:g}" in result.warnings[0].message


def test_the_patients_luck_is_judged_at_the_threshold_that_is_asked_for():
    model = load_model({**example("hip-individual").document, "wtp": 0})
    at_the_switch = base_case(model).comparisons[0].icer
    assert not model.warnings
    for result in (
        base_case(model, wtp=at_the_switch),
        sensitivity(
            model,
            scenarios=[{"name": "Dearer", "patch": {"costs": {"Tax": {"one_off": 1}}}}],
            wtp=at_the_switch,
        ),
    ):
        assert [warning.pointer for warning in result.warnings] == ["/patients"]
