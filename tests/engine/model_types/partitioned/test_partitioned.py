"""Curves, and the models built on them, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import load_model, run_psa
from qalyst_engine.simulation.survival import survival_curves
from tests.engine.building import dying, errors, example, first_strategy, mortal, warnings
from tests.engine.generated import COUNTING_RULES, DISCOUNT_POINTS
from tests.engine.survival import CURVES, EACH_CURVE, YEARS, exponential, individual, partitioned


@EACH_CURVE
def test_each_curve_in_each_type_of_model(curve, sf):
    curve, expected = curve | {"hazard_ratio": 0.7}, sf(YEARS) ** 0.7
    markov = dying("1 - s(time + cycle_length) / s(time)", curves={"s": curve})
    assert first_strategy(markov).trace["Alive"] == approx(expected, rel=1e-10)
    assert first_strategy(partitioned({"Alive": curve})).trace["Alive"] == approx(
        expected, rel=1e-10
    )
    simulated = first_strategy(individual({"Alive": {"Dead": curve}}))
    assert simulated.trace["Alive"] == approx(expected, abs=0.009)
    drawn = survival_curves(load_model(markov))
    assert drawn.strategies[0].curves["s"] == approx(sf(np.array(drawn.time)) ** 0.7, rel=1e-10)


def test_a_markov_model_reads_a_curve_by_time_in_state():
    rows = {
        "Well": {"Alive": 1},
        "Alive": {
            "Alive": "s(state_time * cycle_length) / s((state_time - 1) * cycle_length)",
            "Dead": "rest",
        },
        "Dead": {"Dead": 1},
    }
    curve, sf = CURVES[1]
    document = mortal(states=list(rows), initial="Well", transitions=rows, curves={"s": curve})
    assert first_strategy(document).trace["Alive"][1:] == approx(sf(YEARS[:-1]))


@pytest.mark.parametrize("curve", [{"dist": "gamma", "shape": 1, "rate": 2}, exponential(2)])
def test_conditional_survival_stays_defined_where_survival_rounds_to_zero(curve):
    costs = [{"name": "Cost", "one_off": "s(1001) / s(1000)"}]
    assert first_strategy(mortal(curves={"s": curve}, costs=costs)).cost == approx(math.exp(-2))


def _progression(kind):
    """Progression at 0.3 a year and death at 0.1 from either state: both curves are exponential."""
    shared = {
        "states": ["Free", "Progressed", "Dead"],
        "cycles": 520,
        "cycle_length": 1 / 52,
        "discount": {"costs": "exp(0.05) - 1", "effects": "exp(0.05) - 1"},
        "effects": [{"name": "QALYs", "per_year": {"Free": 0.8, "Progressed": 0.5}}],
        "costs": [
            {"name": "Death", "on_entry": {"Dead": 1000, "Free": 10}},
            {"name": "Leaving", "on_transition": [{"from": "Free", "value": 100}], "one_off": 5},
        ],
    }
    if kind == "individual":
        dead = {"Dead": exponential(0.1)}
        rows = {"Free": dead | {"Progressed": exponential(0.3)}, "Progressed": dead}
        return individual(rows, initial="Free", patients=400_000, **shared)
    if kind == "partitioned":
        curves = {"Free": exponential(0.4), "Progressed": exponential(0.1)}
        return partitioned(curves, counting="half_cycle", **shared)
    rows = {
        "Free": {
            "Free": "1 - rate_to_prob(0.4)",
            "Progressed": "rest",
            "Dead": "rate_to_prob(0.1)",
        },
        "Progressed": {"Progressed": "rest", "Dead": "rate_to_prob(0.1)"},
        "Dead": {"Dead": 1},
    }
    return mortal(transitions=rows, initial="Free", counting="half_cycle", **shared)


@pytest.mark.parametrize(
    ("kind", "error"), [("markov", 1e-5), ("partitioned", 1e-5), ("individual", 4e-3)]
)
def test_exponential_versions_of_all_three_types_agree_with_the_closed_form(kind, error):
    free, alive = (-math.expm1(-10 * (rate + 0.05)) / (rate + 0.05) for rate in (0.4, 0.1))
    result = first_strategy(_progression(kind))
    assert result.effect == approx(0.8 * free + 0.5 * (alive - free), rel=error)
    assert result.costs == approx({"Death": 10 + 100 * alive, "Leaving": 5 + 40 * free}, rel=error)


@pytest.mark.parametrize("at", DISCOUNT_POINTS)
@pytest.mark.parametrize("counting", COUNTING_RULES)
def test_partitioned_equals_markov_under_every_rule(counting, at):
    discount = {"costs": "ifelse(time < 3, 0.06, 0.02)", "effects": 0.03, "at": at}
    rules = {"counting": counting, "discount": discount, "cycles": 12, "cycle_length": 0.5}
    markov, curves = (
        first_strategy(_progression(kind) | rules) for kind in ("markov", "partitioned")
    )
    assert curves.costs | curves.effects == approx(markov.costs | markov.effects, rel=1e-12)


def test_crossing_curves_are_capped_and_counted():
    rates = {"A": exponential("rate"), "B": exponential(0.3), "Alive": exponential(0.1)}
    parameters = {"rate": {"dist": "draws", "values": [0.5, 0.2, 0.05], "base": 0.2}}
    document = partitioned(rates, states=[*rates, "Dead"], parameters=parameters)
    trace = first_strategy(document).trace
    assert trace["A"] == approx(np.exp(-0.3 * YEARS))
    assert trace["B"] == [0] * 11
    assert "base case" in warnings(document)["/survival/A"]
    assert "In 2 of 3 samples" in run_psa(load_model(document)).about.warnings[-1].message


def test_a_waning_hazard_ratio_applies_cycle_by_cycle():
    curve, sf = CURVES[1]
    waning = {"Alive": curve | {"hazard_ratio": "ifelse(time < 2, hr, 1)"}}
    parameters = {"hr": {"dist": "draws", "values": [0.5, 0.5]}}
    model = load_model(
        partitioned(waning, cycles=120, cycle_length="1 month", parameters=parameters)
    )
    trace, drawn = run_psa(model).trace, survival_curves(model)
    for times, found in (
        (trace.time, trace.strategies[0].trace["Alive"]),
        (drawn.time, drawn.strategies[0].curves["Alive"]),
    ):
        assert found == approx(sf(np.array(times)) / np.sqrt(sf(np.minimum(times, 2))))


ONE = {"Alive": exponential(1)}
PROGRESSING = [{"name": "Cost", "on_entry": {"Progressed": 1}}]
TOO_YOUNG = {
    "tables": {"life": {"keys": [50], "values": [0.1]}},
    "background_mortality": {"to": "Dead", "age": 40, "table": "life"},
}


@pytest.mark.parametrize(
    ("document", "place", "said"),
    [
        (
            example("oncology", costs=PROGRESSING),
            "/costs/0/on_entry/Progressed",
            "not where each came from",
        ),
        (partitioned({}), "/survival/Alive", "no entry"),
        (partitioned(ONE | {"Dead": exponential(1)}), "/survival/Dead", "whoever is left"),
        (partitioned({"Alive": "sv"}, curves={"s": exponential(1)}), "/survival/Alive", "'s'?"),
        (
            partitioned({"Alive": exponential(-1)}),
            "/survival/Alive",
            "'rate' must not be negative",
        ),
        (
            individual({"Alive": {"Dead": exponential("time")}}),
            "/transitions/Alive/Dead",
            "on time",
        ),
        (individual({"Dead": {"Dead": 1}}), "/transitions/Dead/Dead", "must be a curve"),
        (
            partitioned({"Alive": {"dist": "weibullPH"}}),
            "/survival/Alive/dist",
            "Did you mean 'weibull_ph'?",
        ),
        (
            partitioned({"Alive": {"dist": "weibull", "shape": 1}}),
            "/survival/Alive/scale",
            "missing",
        ),
        (
            partitioned({"Alive": CURVES[-1][0] | {"times": [1, 2, 5]}}),
            "/survival/Alive",
            "start at 0",
        ),
        (
            partitioned({"Alive": CURVES[-1][0] | {"times": [0]}}),
            "/survival/Alive",
            "one rate for each",
        ),
        (partitioned(ONE, initial="Alive"), "/initial", "type markov or individual"),
        (individual({}, counting="end"), "/counting", "type markov or partitioned_survival"),
        (individual({}, discount={"at": "end"}), "/discount/at", "continuously"),
        (individual({}, costs=[{"name": "C", "one_off": "cycle"}]), "/costs/0/one_off", "cycle"),
        (individual({}, **TOO_YOUNG), "/background_mortality/age", "starts at the key 50"),
        (
            individual({"Alive": {"Dead": exponential(1) | {"hazard_ratio": -1}}}),
            "/transitions/Alive/Dead",
            "hazard ratio must not be negative",
        ),
    ],
)
def test_mistakes(document, place, said):
    found = errors(document)
    assert list(found) == [place]
    assert said in found[place]


@pytest.mark.parametrize("months", [5, 7, 14, 17, 23])
def test_a_fixed_time_falls_in_its_own_row(months):
    curve = {"dist": "fixed", "time": months / 12}
    monthly = {"cycles": 24, "cycle_length": "1 month"}
    for document in (
        partitioned({"Alive": curve}, **monthly),
        individual({"Alive": {"Dead": curve}}, **monthly),
        dying("1 - s(time + cycle_length) / s(time)", curves={"s": curve}, **monthly),
    ):
        assert sum(first_strategy(document).trace["Alive"]) == months
