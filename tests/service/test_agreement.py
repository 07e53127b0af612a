"""The engine, the workbook, the editor and the page read a model alike, however it is written."""

import math

import pytest

from qalyst import base_case, export_workbook, load_model, scenarios
from qalyst_service.presentation.changes import changes_in_words
from tests.engine.building import errors
from tests.service.calls import answer
from tests.service.editing.test_renaming import renamed
from tests.service.workbook.editing import assert_shows, rows
from tests.service.workbook.models import markov


def exported_effect(document):
    model = load_model(document)
    workbook = export_workbook(model)
    assert_shows(workbook, model)
    return rows(workbook, "Results")["Only"]["Effect"]


def yearly(**more):
    return markov(cycles=5, cycle_length=1, counting="start", **more)


@pytest.mark.parametrize("duration", [0, "0", "0 months", "0.0 years"])
def test_a_tree_that_takes_no_time(duration):
    model = yearly(tree={"All": {"p": 1}}, tree_duration=duration, discount={"effects": 0.1})
    assert exported_effect(model) == pytest.approx(sum(0.8 * (0.9 / 1.1) ** n for n in range(5)))


@pytest.mark.parametrize("restart", [True, 1, 1.0, "true", False, 0, 0.0, "no"])
def test_a_flag_however_it_is_written(restart):
    first, then = {"dist": "exponential", "rate": 0.1}, {"dist": "weibull", "shape": 2, "scale": 4}
    curve = {"dist": "join", "first": first, "then": then, "at": 2, "restart": restart}
    model = yearly(type="partitioned_survival", survival={"Well": curve})
    del model["transitions"], model["initial"]

    def hazard(t):
        later = ((t - 2) / 4) ** 2 if restart in (True, "true") else (t / 4) ** 2 - (2 / 4) ** 2
        return 0.1 * t if t <= 2 else 0.2 + later

    assert exported_effect(model) == pytest.approx(
        sum(0.8 * math.exp(-hazard(t)) for t in range(5))
    )


@pytest.mark.parametrize(
    ("column", "reference"),
    [("all ages", "life.all ages"), ("all ages", "life['all ages']"), ("male", "life.male")],
)
def test_a_life_tables_column(column, reference):
    model = yearly(
        tables={"life": {"keys": [0], "columns": {column: [0.2], "other": [0.5]}}},
        curves={"alive": {"dist": "life_table", "table": reference, "age": 60}},
        effects=[{"name": "QALYs", "per_year": "alive(time)"}],
    )
    expected = sum(math.exp(-0.2 * t) for t in range(5))
    assert exported_effect(model) == pytest.approx(expected)
    after = renamed(model, "parameter", "life", "census")
    assert after["curves"]["alive"]["table"] == reference.replace("life", "census")
    assert base_case(load_model(after)).strategies[0].effect == pytest.approx(expected)


def test_supplied_draws_as_a_row():
    draws = {"dist": "draws", "columns": {"Well": [0.7, 0.9], "Dead": [0.3, 0.1]}}
    model = yearly(parameters={"row": draws}, transitions={"Well": "row", "Dead": {"Dead": 1}})
    assert exported_effect(model) == pytest.approx(sum(0.8 * 0.8**n for n in range(5)))


def test_the_names_that_the_page_is_told_are_reserved_are_those_that_are_refused(http):
    words = answer(http.get("/v1/vocabulary"))
    for name in words["reserved"]:
        assert f"/parameters/{name}" in errors(markov(parameters={name: 1}))
    for name in {*words["clocks"], *words["functions"]} - {*words["reserved"]}:
        model = markov(parameters={name: 7}, costs=[{"name": "Cost", "one_off": name}])
        assert base_case(load_model(model)).strategies[0].cost == 7
    assert "time" in words["reserved"] and "row_time" not in words["reserved"]


@pytest.mark.parametrize(
    ("cell", "number"),
    [("EUR 12", 12), ("12-", -12), ("(£1,200.50)", -1200.5), ("3.5%", 0.035), ("12 kr", 12)],
)
def test_a_pasted_number_is_the_uploaded_one(http, cell, number):
    assert answer(http.post("/v1/numbers", json={"cells": [cell]}))["point"] == [number]
    table = f'cost:A,cost:B,effect:A,effect:B\n"{cell}",1,1.5,2\n"{cell}",2,1.25,3\n'
    job = answer(http.post("/v1/uploads", content=table.encode()), 201)
    page = answer(http.get(f"/v1/jobs/{job['id']}/samples", params={"format": "json"}))
    assert page["costs"]["A"] == [number, number]


def test_pasted_cells_that_are_no_numbers(http):
    cells = ["R0", "EUR", "p_die", "1/6", "35-44", "", "1e999", "-", "–", "1,5"]
    found = answer(http.post("/v1/numbers", json={"cells": cells}))
    assert found == {"point": [*[None] * 7, 0, 0, None], "comma": [*[None] * 7, 0, 0, 1.5]}


def test_a_scenario_tells_a_thing_called_dist_from_a_distribution():
    model = load_model(
        markov(parameters={"dist": 1, "u": 1}, costs=[{"name": "C", "one_off": "dist * u"}])
    )
    (found,) = scenarios(
        model, scenarios=[{"name": "S", "patch": {"parameters": {"dist": 40}}}]
    ).scenarios
    assert changes_in_words(found.changes, {}) == "parameter dist = 40 (was 1)"
