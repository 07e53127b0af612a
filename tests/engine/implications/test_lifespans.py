"""Survival, as the base case states it and doubts it."""

import math
from itertools import pairwise

import pytest
from pytest import approx

from qalyst import base_case, load_model, run_psa
from tests.engine.building import dying, errors, example, mortal
from tests.engine.implications.models import on_curve, with_code

CURED = {"dist": "weibull", "shape": 1.2, "scale": 2, "cured": 0.25}
FULL = {"keys": [0, 40, 60, 70, 80, 85], "values": [0.0005, 0.002, 0.008, 0.02, 0.06, 0.15]}
SHORT = {"keys": [0, 40, 60], "values": [0.0005, 0.002, 0.008]}


def test_an_exponential_curve_has_its_closed_form():
    curve = {"dist": "exponential", "rate": 0.2}
    found = base_case(load_model(on_curve(curve, cycles=1000, cycle_length="1 week")))
    life, horizon = found.strategies[0].lifespan, 7000 / 365.25
    assert (found.dead, found.dead_inferred) == (["Dead"], True)
    assert life.median_survival == approx(math.log(2) / 0.2)
    assert life.life_expectancy == approx(-math.expm1(-0.2 * horizon) / 0.2, rel=1e-5)
    assert {x.time: x.alive for x in life.landmarks} == approx(
        {years: math.exp(-0.2 * years) for years in (1, 5, 10)}
    )
    assert life.alive_at_horizon == approx(math.exp(-0.2 * horizon))


@pytest.mark.parametrize(("counting", "first"), [("start", 0), ("end", 1)])
def test_life_expectancy_follows_the_counting_rule(counting, first):
    life = base_case(load_model(mortal(counting=counting, cycles=3))).strategies[0].lifespan
    assert life.life_expectancy == approx(sum(0.9**row for row in range(first, first + 3)))
    assert life.median_survival is None


def test_patients_years_are_not_rounded_to_cycles():
    moves = {"Alive": {"Dead": {"dist": "fixed", "time": 0.3}}}
    model = load_model(mortal(type="individual", counting=None, clock="reset", transitions=moves))
    assert base_case(model).strategies[0].lifespan.life_expectancy == approx(0.3)


def test_each_subgroup_has_its_own():
    groups = [{"name": str(p), "weight": 1, "parameters": {"p": p}} for p in (0.1, 0.3)]
    found = base_case(load_model(dying("p", subgroups=groups)))
    left = [each.strategies[0].lifespan.alive_at_horizon for each in (*found.subgroups, found)]
    assert left == approx([0.9**10, 0.7**10, (0.9**10 + 0.7**10) / 2])


def chain(*states, **changes):
    rows = {a: {a: "rest", b: 0.5} for a, b in pairwise(states)}
    rows[states[-1]] = {states[-1]: 1}
    return mortal(states=list(states), transitions=rows, **changes)


@pytest.mark.parametrize(
    ("document", "dead"),
    [
        (chain("Alive", "Just died", "Dead"), ["Just died", "Dead"]),
        (chain("Alive", "Non-fatal stroke", "Fatal stroke"), ["Fatal stroke"]),
        (chain("Alive", "Year before death", "Dead"), ["Dead"]),
        (chain("Alive", "Gone"), ["Gone"]),
        (chain("Alive", "Gone", dead=[]), []),
        (chain("Alive", "A", "B", dead=["A", "B"]), ["A", "B"]),
    ],
)
def test_the_dead_are_listed_or_inferred(document, dead):
    found = base_case(load_model(document))
    assert (found.dead, found.dead_inferred) == (dead, "dead" not in document)
    assert (found.strategies[0].lifespan is None) == (not dead)


@pytest.mark.parametrize(
    ("dead", "place", "words"),
    [(["Ded"], "/dead/0", "Did you mean 'Dead'"), (["Alive"], "/dead", "back to life")],
)
def test_a_wrong_list_of_the_dead_is_refused(dead, place, words):
    assert words in errors(mortal(dead=dead))[place]


def by_table(table, way):
    tables = {"life": table}
    if way == "formula":
        return dying("rate_to_prob(life(55 + time))", cycles=45, tables=tables)
    if way == "patients":
        mortality = {"to": "Dead", "age": 55, "table": "life"}
        own = {"type": "individual", "counting": None, "clock": "reset", "transitions": {}}
        return mortal(**own, cycles=45, tables=tables, background_mortality=mortality)
    floor = {"dist": "life_table", "table": "life", "age": 55}
    return on_curve(CURED | {"min_hazard": floor}, cycles=540, tables=tables)


@pytest.mark.parametrize("way", ["formula", "curve", "patients"])
def test_a_life_table_that_stops_early_warns(way):
    (message,) = with_code(load_model(by_table(SHORT, way)), "doubtful_survival")
    assert "after 45 years, at the age of 100" in message
    assert not load_model(by_table(FULL, way)).warnings


@pytest.mark.parametrize("years", [25, 80])
def test_a_cure_with_no_floor_warns_in_the_psa_too(years):
    model = load_model(on_curve(CURED, cycles=years, cycle_length=1), samples=2)
    for found in (model, base_case(model), run_psa(model).about):
        (message,) = with_code(found, "doubtful_survival")
        assert f"25% are alive after {years} years" in message


@pytest.mark.parametrize(
    "document",
    [
        dying("rate_to_prob(life(time))", cycles=80, tables={"life": FULL}),
        on_curve(CURED, cycles=60),
        *map(example, ["chronic-constant", "hip-subgroups", "colon-testing", "smoking-death"]),
    ],
)
def test_sound_survival_does_not_warn(document):
    assert not load_model(document).warnings


def test_a_state_with_a_cost_is_no_state_of_death():
    assert base_case(load_model("asthma")).dead == []


def test_rates_for_each_thousand_people_warn():
    table = FULL | {"values": [1000 * each for each in FULL["values"]]}
    (message,) = with_code(
        load_model(by_table(table, "formula") | {"cycles": 100}), "doubtful_survival"
    )
    assert "nearly everyone is dead after 5 of the model's 100 years" in message


def test_a_state_that_the_life_table_misses_warns():
    rows = {
        "Alive": {"rates": {"Treated": 0.05, "Dead": "life(55 + time)"}},
        "Treated": {"rates": {"Ill": 0.2}},
        "Ill": {"rates": {"Dead": "0.1 + life(55 + time)"}},
        "Dead": {"Dead": 1},
    }
    document = mortal(states=[*rows], transitions=rows, cycles=45, tables={"life": FULL})
    (message,) = with_code(load_model(document), "doubtful_survival")
    assert "0.00% of those in 'Treated' die in a year" in message


AGES = list(range(40, 101))
LIFE = {"keys": AGES, "values": [0.012 * math.exp(0.095 * (age - 65)) for age in AGES]}


def two_causes(**changes):
    """A constant rate of 0.08 for one cause of death, and of 0.02 for the rest."""
    return {
        "type": "individual",
        "states": ["Alive", "CV death", "Other causes"],
        "strategies": ["Usual"],
        "initial": "Alive",
        "clock": "forward",
        "cycles": 40,
        "patients": 100_000,
        "tables": {"life": {"keys": [0], "values": [0.02]}},
        "background_mortality": {"to": "Other causes", "age": 0, "table": "life"},
        "transitions": {"Alive": {"CV death": {"dist": "exponential", "rate": 0.08}}},
        "costs": [{"name": "Last care", "on_entry": {"CV death": 1, "Other causes": 10}}],
        "effects": [{"name": "QALYs", "per_year": {"Alive": 1}}],
    } | changes


@pytest.mark.parametrize("listed", [{}, {"dead": ["CV death", "Other causes"]}])
def test_background_mortality_does_not_kill_the_dead(listed):
    found = base_case(load_model(two_causes(**listed)))
    assert found.dead == ["CV death", "Other causes"]
    assert found.strategies[0].cost == approx(-math.expm1(-4) * (0.8 + 0.2 * 10), rel=0.02)


def test_individuals_survival_does_not_depend_on_the_traces_rows():
    curve = {"dist": "weibull", "shape": 3, "scale": 12}
    own = {"cycles": 1, "cycle_length": 40, "transitions": {"Alive": {"CV death": curve}}}
    life = base_case(load_model(two_causes(**own))).strategies[0].lifespan
    hazard = (life.median_survival / 12) ** 3 + 0.02 * life.median_survival
    assert hazard == approx(math.log(2), rel=0.02)
    assert life.landmarks[1].alive == approx(math.exp(-((5 / 12) ** 3) - 0.1), rel=0.01)


@pytest.mark.parametrize(("key", "warns"), [("age", True), ("age + time", False)])
def test_a_life_table_read_at_one_age(key, warns):
    shared = {"tables": {"life": LIFE}, "parameters": {"age": 65}, "cycles": 45}
    rows = {"Alive": {"rates": {"Dead": f"life({key})"}}, "Dead": {"Dead": 1}}
    curves = {"Alive": {"CV death": {"dist": "exponential", "rate": f"life({key})"}}}
    individual = two_causes(**shared, transitions=curves, patients=1_000)
    del individual["background_mortality"]
    for document in (mortal(**shared, transitions=rows), individual):
        found = with_code(load_model(document), "doubtful_survival")
        assert ["'life' is read at the age of 65" in each for each in found] == [True] * warns
