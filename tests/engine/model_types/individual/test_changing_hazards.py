"""Hazards that change over time, against closed forms and sums over a very fine grid."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from qalyst_engine import SimulationError, base_case, load_model, run_psa
from qalyst_engine.simulation.probabilistic import simulate
from tests.engine.building import errors, first_strategy, mortal, warnings
from tests.engine.survival import exponential, individual

AGE = 60.37
TABLES = {
    "life": {"keys": [50, 61, 62, 65.5], "values": [0.02, 0.1, 0.25, 0.4]},
    "spike": {"method": "linear", "keys": [0, 1.01, 1.015, 1.02], "values": [1, 1, 90, 1]},
}
LIFE = {"dist": "life_table", "table": "life", "age": "age"}
WEIBULL = {"dist": "weibull_ph", "shape": 0.7, "scale": 0.3}
PIECES = {"dist": "piecewise_exponential", "times": [0, 0.1, 2.03], "rates": [2, 0, 0.5]}
T = (np.arange(1_000_000) + 0.5) / 100_000
"""The middles of ten years' steps of five minutes."""


def over_steps(cumulative):
    return (cumulative(T + 5e-6) - cumulative(np.maximum(T - 5e-6, 0))) * 1e5


weibull = over_steps(lambda t: 0.3 * t**0.7)
life = np.select([AGE + T < 61, AGE + T < 62, AGE + T < 65.5], [0.02, 0.1, 0.25], 0.4)
pieces = np.select([T < 0.1, T < 2.03], [2, 0], 0.5)
short_course = weibull * np.where(T < AGE / 200, 0.4, 1)
SHORT_COURSE = WEIBULL | {"hazard_ratio": "ifelse(time < age / 200, 0.4, 1)"}


def scaled(ratio):
    return WEIBULL | {"hazard_ratio": ratio}


def cured(hazard, share):
    uncured = (1 - share) * np.exp(-np.cumsum(hazard) / 1e5)
    return hazard * uncured / (share + uncured)


def floored(hazard):
    """What a year's hazard lacks of the life table's is spread evenly over that year."""
    lacking = (life - hazard).reshape(10, -1).mean(axis=1)
    return hazard + np.repeat(lacking.clip(0), 100_000)


HAZARDS = {
    "step": (SHORT_COURSE, short_course),
    "curved test": (scaled("1 + 3 * (exp(time) > age)"), weibull * (1 + 3 * (np.exp(T) > AGE))),
    "brief": (
        scaled("1 + 50 * (abs(time - age / 50) < 0.004)"),
        weibull * (1 + 50 * (abs(T - AGE / 50) < 0.004)),
    ),
    "each year": (
        exponential("9 * (mod(age + time, 1) < 1 / 52)"),
        9.0 * ((AGE + T) % 1 < 1 / 52),
    ),
    "waning": (scaled("min(1, 0.2 + time * age / 100)"), weibull * np.minimum(1, 0.2 + T * 0.6037)),
    "smooth": (exponential("1e-4 * exp((age + time) / 9)"), 1e-4 * np.exp((AGE + T) / 9)),
    "sudden": (
        exponential("expit(time * 50 - 25 + age - 60.37)"),
        1 / (1 + np.exp(25 - 50 * T)),
    ),
    "table": (exponential("life(age + time)"), life),
    "whole years": (exponential("floor(age + time) - 60"), np.floor(AGE + T) - 60),
    "linear table": (
        scaled("spike(time) * age / 60.37"),
        weibull * np.interp(T, [1.01, 1.015, 1.02], [1, 90, 1]),
    ),
    "added": (SHORT_COURSE | {"add_hazard": LIFE}, short_course + life),
    "floored": (SHORT_COURSE | {"min_hazard": LIFE}, floored(short_course)),
    "floored pieces": (PIECES | {"min_hazard": LIFE}, floored(pieces)),
    "floored join": (
        {"dist": "join", "first": PIECES, "then": WEIBULL, "at": 0.55, "min_hazard": LIFE},
        floored(np.where(T < 0.55, pieces, weibull)),
    ),
    "changing cure": (
        WEIBULL | {"cured": "ifelse(time < age / 40, 0.1, 0.5)"},
        np.where(T < AGE / 40, cured(weibull, 0.1), cured(weibull, 0.5)),
    ),
    "scaled floor": (
        {"curve": PIECES | {"min_hazard": LIFE}, "hazard_ratio": "1 + (time > age / 40)"},
        floored(pieces) * (1 + (T > AGE / 40)),
    ),
    "floored cure": (
        {"curve": SHORT_COURSE, "cured": 0.3, "min_hazard": LIFE},
        floored(cured(short_course, 0.3)),
    ),
}
AGES = {
    "parameter": {"parameters": {"age": AGE}},
    "characteristic": {"characteristics": {"age": {"dist": "draws", "values": [AGE]}}},
}


def dying_by(curve, **changes):
    keys = {"clock": "forward", "tables": TABLES, "patients": 2} | changes
    return individual({"Alive": {"Dead": curve}}, **keys)


@pytest.mark.parametrize("age", AGES.values(), ids=AGES)
@pytest.mark.parametrize(("curve", "hazard"), HAZARDS.values(), ids=HAZARDS)
def test_each_patient_dies_when_the_hazard_says(curve, hazard, age):
    """A patient's random number is the same in any model, and a rate of 1 shows what it is."""
    ends = np.arange(0, 1_000_001, 10)
    sums = np.append(0, np.cumsum(hazard) / 1e5)[ends]
    counts = [{"name": f"By {t}", "on_entry": {"Dead": f"time <= {t}"}} for t in (0.3, 1.3, 4, 9)]
    found = first_strategy(dying_by(curve, measures=counts, cycles=10, **age))
    reached = np.interp([0.3, 1.3, 4, 9], ends / 1e5, sums)
    counts = [
        each | {"on_entry": {"Dead": f"time <= {x}"}}
        for each, x in zip(counts, reached, strict=True)
    ]
    expected = first_strategy(dying_by(exponential(1), measures=counts, cycles=99))
    assert found.measures == approx(expected.measures, abs=3e-4)
    assert found.effect == approx(np.trapezoid(np.exp(-sums), ends / 1e5), rel=0.02)


@pytest.mark.parametrize(("curve", "hazard"), HAZARDS.values(), ids=HAZARDS)
def test_a_curve_in_a_formula_has_the_same_shape_even_past_the_horizon(curve, hazard):
    times = [0.05, 0.31, 1.017, 2.5, 7.7]
    reads = [{"name": f"At {t}", "one_off": f"-log(os({t}))"} for t in times]
    document = dying_by("os", curves={"os": curve}, measures=reads, cycles=3, **AGES["parameter"])
    expected = [hazard[t > T].sum() / 1e5 for t in times]
    assert [*first_strategy(document).measures.values()] == approx(expected, rel=3e-4, abs=1e-6)


def test_a_short_course_has_the_closed_form_icer_for_any_cycle_length():
    def result(cycles):
        document = dying_by(
            exponential(0.5) | {"hazard_ratio": "ifelse(time < 0.25, hr, 1)"},
            strategies=["Usual", {"name": "Course", "parameters": {"hr": 0.4, "c": 30_000}}],
            parameters={"hr": 1, "c": 0},
            costs=[{"name": "Drug", "per_year": {"Alive": "c * (time < 0.25)"}}],
            effects=[{"name": "QALYs", "per_year": {"Alive": 0.7}}],
            cycles=cycles,
            cycle_length=15 / cycles,
            patients=100_000,
        )
        usual, course = base_case(load_model(document)).strategies
        return course.cost / (course.effect - usual.effect)

    treated = -math.expm1(-0.05) / 0.2
    gained = treated + 2 * math.exp(-0.05) * -math.expm1(-7.375) + 2 * math.expm1(-7.5)
    assert 30_000 * treated / (0.7 * gained) == approx(71_471, abs=1)
    assert result(15) == approx(71_471, rel=0.005)
    assert [result(1), result(60)] == approx([result(15)] * 2, rel=1e-9)


def test_a_floor_on_the_reset_clock_follows_time_in_the_state():
    def years_alive(curve):
        rows = {"Wait": {"Alive": exponential(1)}, "Alive": {"Dead": curve}}
        return first_strategy(individual(rows, states=[*rows, "Dead"], initial="Wait")).effect

    own = PIECES | {"times": [0, 1, 3]}
    found = years_alive(own | {"min_hazard": exponential(0.3)})
    assert found == approx(years_alive(own | {"rates": [2, 0.3, 0.5]}), rel=1e-9)


def test_each_sample_and_patient_steps_at_a_time_of_their_own_however_a_job_is_cut():
    keys = {
        "parameters": {"weeks": {"dist": "uniform", "min": 1, "max": 200}},
        "characteristics": {"delay": {"dist": "uniform", "min": 0, "max": 2}},
        "patients": 50,
        "psa": {"samples": 24, "seed": 1},
    }
    stepping = load_model(dying_by(exponential("0.1 + (time >= weeks / 52 + delay)"), **keys))
    in_pieces = PIECES | {"times": [0, "weeks / 52 + delay"], "rates": [0.1, 1.1]}
    found = simulate(stepping, 0, 24).effects
    assert found == approx(simulate(load_model(dying_by(in_pieces, **keys)), 0, 24).effects, 1e-6)
    parts = [simulate(stepping, start, stop).effects for start, stop in ((0, 3), (3, 17), (17, 24))]
    assert_array_equal(np.concatenate(parts), found)


def test_a_hazard_that_cannot_be_followed_is_warned_of_with_the_size():
    flickering = dying_by(scaled("1 + 3 * (mod(time, 1e-4) < 3e-5)"), cycles=1)
    assert "is off by about" in warnings(flickering)["/transitions/Alive/Dead"]
    assert "/transitions/Alive/Dead" not in warnings(
        dying_by(scaled("1 + (mod(time, 0.1) < 0.03)"))
    )


def test_a_floor_between_the_steps_of_trial_data_is_warned_of():
    times = np.arange(1, 21) / 4
    trial = {"dist": "kaplan_meier", "times": times, "survival": np.exp(-0.2 * times)}
    document = dying_by(
        trial | {"min_hazard": exponential(0.08)}, cycles=60, cycle_length="1 month"
    )
    assert "Floor the tail alone" in warnings(document)["/transitions/Alive/Dead/min_hazard"]


def test_an_argument_that_goes_wrong_later_is_named_with_its_time():
    message = errors(dying_by(scaled("1 - time / 7")))["/transitions/Alive/Dead"]
    assert "the curve's time 7.0" in message
    assert "must not be negative" in message


SPLINE = {"dist": "spline", "scale": "hazard", "knots": [-1, 0.5, 2], "gamma": [-1.5, 1, "bend"]}
BENDS = {"bend": {"dist": "draws", "values": [0, 0.5, -0.1, 0.3, -0.5, 0.02]}}


def both_types(curve, policy):
    keys = {"parameters": BENDS, "psa": {"on_invalid": policy}}
    rows = {"Alive": {"rates": {"Dead": {"curve": curve, "clock": "forward"}}}, "Dead": {"Dead": 1}}
    markov = mortal(
        transitions=rows, cycles=240, cycle_length=1 / 24, counting="half_cycle", **keys
    )
    return load_model(markov), load_model(dying_by(curve, patients=20_000, **keys))


def test_a_sample_whose_spline_rises_stops_the_psa_as_in_a_markov_model():
    for model in both_types(SPLINE, "error"):
        with pytest.raises(SimulationError, match=r"Sample 2 is invalid.* negative rate.*rescale"):
            run_psa(model)


@pytest.mark.parametrize(
    ("curve", "policy", "invalid"),
    [
        (SPLINE, "drop", 2),
        (SPLINE, "rescale", 2),
        (SPLINE | {"min_hazard": exponential(0.01)}, "error", 0),
        ({"dist": "join", "first": SPLINE, "then": exponential(0.2), "at": 0.5}, "error", 0),
    ],
)
def test_such_samples_are_dropped_or_mended_as_in_a_markov_model(curve, policy, invalid):
    markov, patients = map(run_psa, both_types(curve, policy))
    assert patients.about.invalid_samples == markov.about.invalid_samples == invalid
    assert_array_equal(patients.numbers, markov.numbers)
    assert patients.effects == approx(markov.effects, rel=0.015)


def test_a_formula_that_rises_within_a_cycle_is_refused():
    wavy = {"dist": "formula", "survival": "exp(-t - 3 * mod(t, 1) * (1 - mod(t, 1)))"}
    assert "rises from 0.6" in errors(dying_by(wavy))["/transitions/Alive/Dead"]
