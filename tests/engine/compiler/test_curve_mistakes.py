"""The errors and warnings for a curve that is wrong, or probably not as it was meant."""

import pytest

from qalyst_engine import load_model, run_psa
from tests.engine.building import costing, dying, errors, mortal, warnings
from tests.engine.plain_curves import written
from tests.engine.sample_curves import (
    CURVES,
    GRID,
    JOIN,
    POPULATION,
    SPLINE,
    TRIAL,
    WEIBULL,
    at_rate,
)
from tests.engine.survival import individual, partitioned


def _formula(survival):
    return {"dist": "formula", "survival": survival}


@pytest.mark.parametrize(
    ("curve", "place", "said"),
    [
        (SPLINE, "/scale", "'hazard', 'odds' or 'normal'"),
        (SPLINE | {"scale": "odds", "gamma": [1, 2]}, "/gamma", "4 knots and 2 coefficients"),
        (SPLINE | {"scale": "odds", "knots": [0, 2, 1, 3]}, "/knots/2", "1 follows 2"),
        (TRIAL | {"survival": [100, 90, 90, 75, 50, 20]}, "/survival/0", "0.85 for 85%"),
        (TRIAL | {"survival": [1, 0.9, 0.95, 0.7, 0.5, 0.2]}, "/survival/2", "never rise"),
        (TRIAL | {"times": [0, 4, 3, 6, 18, 100]}, "/times/2", "in order"),
        (TRIAL | {"times": [1]}, "/survival", "1 times and 6 values"),
        (POPULATION | {"table": "life"}, "/table", "as in life.male"),
        (POPULATION | {"table": "life.mal"}, "/table", "Did you mean 'male'?"),
        (POPULATION | {"age": "60 + time"}, "/age", "cannot read the clock"),
        (POPULATION | {"age": 40}, "", "starts at the key 50"),
        (_formula("0.9 * exp(-t)"), "", "must start at 1"),
        (_formula("1 - 0.2 * t"), "", "between 0 and 1"),
        (_formula("ifelse(t == 2, 0.1, exp(-t / 9))"), "", "must never rise"),
        (_formula("exp(-time)"), "/survival", "formula of t"),
        (JOIN | {"then": "tail"}, "/then", "not a name in 'curves'"),
        (JOIN | {"then": {"dist": "weibull", "shape": 1}}, "/then/scale", "missing"),
        (JOIN | {"at": -1}, "", "'at' must not be negative"),
        (WEIBULL | {"cured": 20}, "", "0.2 for 20%"),
        (WEIBULL | {"min_hazard": "life"}, "/min_hazard", '"dist": "life_table"'),
        (WEIBULL | {"time_unit": "moons"}, "/time_unit", "not a length of time"),
    ],
)
def test_mistakes(curve, place, said):
    found = errors(partitioned({"Alive": curve}, **GRID))
    assert list(found) == ["/survival/Alive" + place]
    assert said in found["/survival/Alive" + place]


def test_all_of_a_curves_mistakes_come_at_once():
    curve = JOIN | {
        "first": "x",
        "at": "y",
        "cured": "z",
        "add_hazard": POPULATION | {"table": "w"},
    }
    found = errors(partitioned({"Alive": "os"}, curves={"os": curve}))
    assert set(found) == {
        f"/curves/os/{key}" for key in ("first", "at", "cured", "add_hazard/table")
    }


def test_a_curve_that_contains_itself_or_too_many_others_is_refused():
    circle = {"a": {"curve": "b"}, "b": WEIBULL | {"add_hazard": "a"}}
    assert "a → b → a" in errors(partitioned({"Alive": "a"}, curves=circle))["/curves/a"]
    doubling = {f"c{i + 1}": {"curve": f"c{i}", "add_hazard": f"c{i}"} for i in range(60)}
    found = errors(partitioned({"Alive": "c60"}, curves=doubling | {"c0": WEIBULL}))
    assert "at most 40 parts" in found["/curves/c5"]
    floors = {f"c{i + 1}": {"curve": f"c{i}", "cured": 0.1, "min_hazard": "c0"} for i in range(9)}
    found = errors(partitioned({"Alive": "c9"}, curves=floors | {"c0": WEIBULL}))
    assert "at most 4 deep" in found["/curves/c5"]


@pytest.mark.parametrize(
    ("document", "place", "said"),
    [
        (individual({"Alive": {"Dead": POPULATION}}, **GRID), "/transitions/Alive/Dead", "young"),
        (
            partitioned({"Alive": {"curve": WEIBULL, "time_unit": "1 month"}}),
            "/survival/Alive/time_unit",
            "keeps its own unit",
        ),
        (
            dying("1 - os(state_time) / os(state_time - 1)", curves={"os": POPULATION}, **GRID),
            "/transitions/Alive/Dead",
            "young again",
        ),
        (
            partitioned({"Alive": {key: TRIAL[key] for key in ("dist", "times", "survival")}}),
            "/survival/Alive",
            "read as years",
        ),
        (
            partitioned({"Alive": SPLINE | {"scale": "odds", "knots": [1, 6, 12, 30]}}),
            "/survival/Alive/knots",
            "log times",
        ),
        (
            dying("1 - os(cycle) / os(cycle - 1)", cycle_length="1 month", curves={"os": TRIAL}),
            "/transitions/Alive/Dead",
            "takes t in years",
        ),
        (costing("km(9)", curves={"km": TRIAL}), "/curves/km", "past its last"),
        (
            mortal(curves={"km": TRIAL}, tree={"A": {"p": "km(9)"}, "B": {"p": "rest"}}),
            "/curves/km",
            "past its last",
        ),
        (at_rate(POPULATION, "reset"), "/transitions/Alive/rates/Dead", "young again"),
        (partitioned({"Alive": TRIAL}), "/survival/Alive", "100 (8.33 years), when 20.0% still"),
        (dying("1 - km(time + 1) / km(time)", curves={"km": TRIAL}), "/curves/km", "past its last"),
        (individual({"Alive": {"Dead": TRIAL}}), "/transitions/Alive/Dead", "past its last"),
        (partitioned({"Alive": JOIN | {"at": 9}}), "/survival/Alive/first", "past its last"),
        (
            partitioned({"Alive": SPLINE | {"scale": "odds", "gamma": [0, 1, 2, 0]}}),
            "/survival/Alive",
            "survival rises",
        ),
        (
            dying("1 - os(61 + time) / os(60 + time)", curves={"os": written(CURVES["waning"])}),
            "/transitions/Alive/Dead",
            "as if by age",
        ),
    ],
)
def test_warnings(document, place, said):
    assert said in warnings(document)[place]


@pytest.mark.parametrize(
    "paid",
    [
        "ifelse(time < 8, km(time), 0)",
        "km(time) * (cycle < 5)",
        "km(min(time, 100 / 12))",
        "all(time)",
    ],
)
def test_steps_that_are_not_read_past_their_end_give_no_warning(paid):
    curves = {"km": TRIAL, "all": TRIAL | {"times": [6], "survival": [0]}}
    found = warnings(mortal(curves=curves, costs=[{"name": "C", "per_year": {"Alive": paid}}]))
    assert "past its last" not in str(found)


def test_a_spline_that_rises_in_some_samples_is_counted():
    spline = SPLINE | {"scale": "hazard", "gamma": [-1, 1, "bend", 0]}
    bends = {"bend": {"dist": "draws", "values": [0, 0, 0, 0, 0, 0.5]}}
    (warning,) = run_psa(
        load_model(partitioned({"Alive": spline}, parameters=bends))
    ).about.warnings
    assert "In 1 of 6 samples" in warning.message and "rises" in warning.message
