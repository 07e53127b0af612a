"""Curves made from data and from other curves, in every place where a curve may stand."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from qalyst_engine import InputError, load_model, run_psa
from qalyst_engine.curves.gamma import gengamma_cumulative, gengamma_time
from qalyst_engine.simulation.survival import survival_curves
from tests.engine.building import costing, dying, first_strategy
from tests.engine.plain_curves import ContinuousCurves, PlainCurves, written
from tests.engine.sample_curves import (
    CURVES,
    GRID,
    JOIN,
    LIFE,
    POPULATION,
    TRIAL,
    WANING,
    WEIBULL,
    at_rate,
)
from tests.engine.survival import exponential, individual, partitioned

PLAIN, ROWS = PlainCurves(0.5, LIFE), np.arange(17) / 2
CONTINUOUS = ContinuousCurves(0.5, LIFE)
EACH = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def alive(document):
    return first_strategy(document).trace["Alive"]


def expected(curve, times=ROWS, plain=PLAIN):
    return [plain.survival(curve, t) for t in times]


@EACH
def test_a_curve_has_one_value_as_a_states_and_in_a_formula(curve):
    options = GRID | {"curves": {"os": written(curve)}}
    assert alive(partitioned({"Alive": "os"}, **options)) == pytest.approx(expected(curve), 1e-11)
    ratio = "1 - os(time + cycle_length) / os(time)"
    assert alive(dying(ratio, **options)) == pytest.approx(expected(curve), 1e-11)
    later = [{"name": "C", "per_cycle": {"Alive": "os(time + 0.7)"}}]
    paid = first_strategy(dying(0, costs=later, **options)).cost
    assert paid == pytest.approx(sum(expected(curve, ROWS[:-1] + 0.7)), 1e-11)


@EACH
def test_a_row_of_rates_follows_the_curve(curve):
    for clock in ["forward"] if WANING.text in str(written(curve)) else ["forward", "reset"]:
        assert alive(at_rate(written(curve), clock)) == pytest.approx(expected(curve), 1e-11)


def test_a_curve_that_has_reached_zero_takes_everyone_who_arrives():
    ended = {"dist": "kaplan_meier", "times": [0.2], "survival": [0], "hazard_ratio": 0.5}
    document = at_rate(ended, "forward") | {"states": ["Waiting", "Alive", "Dead"]}
    document["transitions"]["Waiting"] = {"Alive": 1}
    assert alive(document | {"initial": "Waiting"})[:4] == [0, 1, 0, 0]


@pytest.mark.slow
@EACH
def test_patients_follow_the_curve(curve):
    rows = {"Alive": {"Dead": written(curve)}}
    shares = alive(individual(rows, clock="forward", **GRID))
    assert shares[:-1] == pytest.approx(expected(curve, plain=CONTINUOUS)[:-1], abs=0.008)


@pytest.mark.parametrize("name", ["join", "added", "floored", "waning", "life_table"])
def test_patients_who_enter_late_follow_the_rest_of_the_curve(name):
    rows = {"Waiting": {"Alive": {"dist": "fixed", "time": 0.8}}}
    rows["Alive"] = {"Dead": written(CURVES[name])}
    states = {"states": ["Waiting", "Alive", "Dead"], "initial": "Waiting", "patients": 20_000}
    shares = alive(individual(rows, clock="forward", **GRID, **states))
    rest = np.array(expected(CURVES[name], plain=CONTINUOUS))
    rest /= CONTINUOUS.survival(CURVES[name], 0.8)
    assert shares[2:-1] == pytest.approx(rest[2:-1], abs=0.012)


def test_every_sample_of_a_psa_has_its_own_curve():
    curve = CURVES["everything"]
    sampled = written(curve) | {"cured": "cure", "min_hazard": POPULATION | {"age": "age"}}
    document = partitioned(
        {"Alive": "os"},
        **GRID,
        curves={"os": sampled},
        parameters={
            "cure": {"dist": "beta", "alpha": 2, "beta": 8},
            "age": {"dist": "uniform", "min": 55, "max": 65},
        },
        costs=[{"name": "C", "per_year": dict.fromkeys(["Alive", "Dead"], "os(time)")}],
    )
    psa = run_psa(load_model(document, samples=5000, seed=1))
    assert psa.costs == pytest.approx(psa.effects, 1e-12)
    for at in (0, 4999):
        age, cure = (psa.parameters[name][at] for name in ("age", "cure"))
        drawn = curve | {"cured": cure, "min_hazard": POPULATION | {"age": age}}
        assert psa.effects[at, 0] == pytest.approx(sum(expected(drawn)[:-1]) / 2, 1e-11)


def test_each_patient_has_a_floor_for_their_own_age():
    curve = WEIBULL | {"min_hazard": POPULATION | {"age": "age"}}
    ages = {"age": {"dist": "draws", "values": [52, 66]}}
    rows = {"Alive": {"Dead": curve}}
    shares = alive(individual(rows, clock="forward", characteristics=ages, **GRID))
    by_age = [expected(WEIBULL | {"min_hazard": POPULATION | {"age": age}}) for age in (52, 66)]
    assert shares == pytest.approx(np.mean(by_age, axis=0), abs=0.008)


def test_uncertain_steps_and_rates_give_what_their_numbers_do():
    one = {"k": {"dist": "normal", "mean": 1, "sd": 0.01}}
    tables = {"life": {"keys": list(LIFE), "values": [f"{rate} * k" for rate in LIFE.values()]}}
    steps = TRIAL | {"survival": [f"{share}^k" for share in TRIAL["survival"]]}
    for plain, uncertain in ((TRIAL, steps), (POPULATION, POPULATION | {"table": "life"})):
        options = GRID | {"parameters": one, "tables": tables}
        assert alive(partitioned({"Alive": uncertain}, **options)) == pytest.approx(expected(plain))
        patients = (
            alive(individual({"Alive": {"Dead": curve}}, clock="forward", **keys))
            for curve, keys in ((uncertain, options), (plain, GRID))
        )
        assert next(patients) == pytest.approx(next(patients))


def test_time_on_treatment_by_a_waning_curve_is_the_states_own():
    curves = {"os": exponential(0.3) | {"hazard_ratio": "ifelse(time < 2, 0.5, 1)"}}
    measures = [{"name": "Called", "per_year": {"Alive": "os(time)", "Dead": "os(time)"}}]
    result = first_strategy(partitioned({"Alive": "os"}, curves=curves, measures=measures))
    assert [result.effect, result.measures["Called"]] == pytest.approx([4.4597] * 2, abs=5e-5)


def test_a_call_by_state_time_uses_the_current_cycles_hazard_ratio_throughout():
    curves = {"os": WEIBULL | {"hazard_ratio": "ifelse(time < 2, 0.5, 1)"}}
    late = {
        "states": ["Waiting", "Alive", "Dead"],
        "initial": "Waiting",
        "curves": curves,
    }
    document = dying("1 - os(state_time) / os(state_time - 1)", **late)
    document["transitions"]["Waiting"] = {"Alive": 1}
    rises = np.diff(0.3 * np.arange(10) ** 0.7) * [0.5, *[1] * 8]
    assert alive(document)[2:] == pytest.approx(np.exp(-rises.cumsum()), 1e-12)


def test_a_spline_integrates_to_its_published_mean():
    """psm3mkv's example vignette gives 22.03 weeks for these coefficients."""
    spline = {
        "dist": "spline",
        "scale": "normal",
        "time_unit": "1 week",
        "knots": [-2.233592, 2.008522, 3.8823],
        "gamma": [-1.62401, 0.37082, -0.02243],
    }
    weeks = {"cycles": 522, "cycle_length": "1 week", "counting": "half_cycle"}
    years = first_strategy(partitioned({"Alive": spline}, **weeks)).effect
    assert years * 365.25 / 7 == pytest.approx(22.03, abs=0.01)


def test_steps_and_joins_tolerate_rounding():
    steps = {"dist": "kaplan_meier", "times": [0.3], "survival": [0.5]}
    join = {"dist": "join", "first": steps, "then": exponential(0), "at": "0.7 - 0.4"}
    for curve in (steps, join):
        assert first_strategy(costing("km(0.7 - 0.4)", curves={"km": curve})).cost == 0.5


def test_t_is_the_curves_time_whatever_a_parameter_is_called():
    curves = {"os": {"dist": "formula", "survival": "exp(-rate * t)"}}
    parameters = {"t": "2 * os(1)", "rate": 0.1}
    cost = first_strategy(costing("t", curves=curves, parameters=parameters)).cost
    assert cost == pytest.approx(2 * math.exp(-0.1))


def _gengamma_survival(w, q):
    """By integrating the density of the standardised log time."""
    k = q**-2
    stirling = 1 / (12 * k) if k > 1e4 else special.gammaln(k) - (k - 0.5) * math.log(k) + k
    constant = stirling + (0.5 * math.log(2 * math.pi) if k > 1e4 else 0)

    def log_density(x):
        return -k * (math.expm1(min(q * x, 700)) - q * x) - constant

    peak = log_density(max(w, 0))
    area = integrate.quad(lambda x: math.exp(log_density(x) - peak), w, np.inf, epsabs=0)[0]
    return math.log(area) + peak


@pytest.mark.parametrize("q", [-20, -1, -0.02, -0.004, -2e-5, 2e-5, 0.004, 0.006, 0.1, 3])
@pytest.mark.parametrize("w", [-1, 0.5, 2, 6, 45])
def test_the_generalised_gamma_far_into_its_tails(q, w):
    if q * w > 6:
        w = 6 / q
    with np.errstate(all="ignore"):
        hazard = gengamma_cumulative(np.exp(w), 0.0, 1.0, np.float64(q))
        assert hazard == pytest.approx(-_gengamma_survival(w, q), 1e-7)
        assert np.log(gengamma_time(hazard, 0.0, 1.0, np.float64(q))) == pytest.approx(w, 1e-6)


@pytest.mark.parametrize(
    ("arguments", "row", "share"),
    [
        ({"mu": -2, "sigma": 0.05, "Q": -20}, 1, 0.1335),
        ({"mu": 1, "sigma": 0.3, "Q": -2e-5, "hazard_ratio": 0.1}, 11, 0.2630),
        ({"mu": 3, "sigma": 0.05, "Q": 20}, 1, 0.9509),
    ],
)
def test_the_generalised_gamma_at_extreme_q(arguments, row, share):
    document = partitioned({"Alive": {"dist": "gengamma"} | arguments}, cycles=12)
    assert alive(document)[row] == pytest.approx(share, abs=5e-5)


def test_the_survival_result_has_hazards_and_labels():
    survival = {"Well": exponential(0.5), "Ill": TRIAL | {"times": [60], "survival": [0]}}
    curves = {"tot": exponential(1) | {"label": "Time on treatment"}}
    costs = [{"name": "Drug", "per_year": {"Well": "tot(time)"}}]
    document = partitioned(
        survival, states=["Well", "Ill", "Dead"], effects=[], curves=curves, costs=costs
    )
    result = survival_curves(load_model(document))
    assert result.labels == {
        "Well": "Well",
        "Ill or earlier": "Overall survival",
        "tot": "Time on treatment",
    }
    hazards = result.strategies[0].hazards
    assert hazards["Well"] == pytest.approx([0.5] * (len(result.time) - 1))
    assert (hazards["Ill or earlier"][0], hazards["Ill or earlier"][-1]) == (0, None)


def test_curves_after_a_tree_are_for_those_who_survive_it():
    tree = {
        "Dies": {"p": 0.2, "start": "Dead"},
        "Responds": {"p": 0.2, "set": {"rate": 0.1}},
        "Does not": {"p": "rest", "set": {"rate": 0.5}, "start": {"Alive": 0.5, "Dead": 0.5}},
    }
    model = partitioned({"Alive": exponential("rate")}, tree=tree, parameters={"rate": 1})
    result = survival_curves(load_model(model))
    times = np.array(result.time)
    mixed = 0.2 * np.exp(-0.1 * times) + 0.3 * np.exp(-0.5 * times)
    assert result.strategies[0].curves["Alive"] == pytest.approx(mixed / 0.5)
    assert alive(model) == pytest.approx(mixed[::20])


def test_trial_data_are_drawn_only_with_their_tail():
    model = load_model(partitioned({"Alive": JOIN | {"first": "trial"}}, curves={"trial": TRIAL}))
    assert list(survival_curves(model).strategies[0].curves) == ["Alive"]


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        ({"dist": "fixed", "time": 0}, "The fixed curve has time = 0, but 'time' must be above 0."),
        ({"dist": "weibull", "shape": -1, "scale": 2}, "has shape = -1 and scale = 2, but 'shape'"),
        (
            {"dist": "piecewise_exponential", "times": [1, 2], "rates": [0.1, 0.2]},
            "has times = 1, 2 and rates = 0.1, 0.2, but 'times' must start at 0",
        ),
        ({"dist": "exponential", "rate": 1}, "is read at -1, but a curve's time must not be"),
    ],
)
def test_a_curve_that_has_no_value_names_the_argument_at_fault(curve, words):
    with pytest.raises(InputError, match=words):
        load_model(costing("s(time - 1)", curves={"s": curve}))
