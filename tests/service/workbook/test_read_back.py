"""A workbook as a model file: what is taken from it, and what is refused."""

import datetime
import io
import zipfile
from functools import cache

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

from qalyst_engine.analysis import base_case
from qalyst_engine.errors import InputError, LimitError
from qalyst_engine.limits import Limits
from qalyst_service.model_files import export_workbook, load_model
from tests.service.workbook.editing import edited, typed, with_numbers, with_shared_formulas
from tests.service.workbook.models import long_stays, markov

MODEL = markov(
    cycles=4,
    parameters={
        "price": 100,
        "u": {"dist": "beta", "alpha": 80, "beta": 20, "source": "A trial"},
        "row": {"dist": "dirichlet", "alpha": {"Well": 59, "Ill": 29, "Dead": 9}, "prior": 1},
        "fit": {"dist": "mvnormal", "names": ["a", "b"], "mean": [1, 2], "cov": [[1, 0], [0, 1]]},
        "skew": {"dist": "triangular", "min": 0, "mode": 1, "max": 4, "truncate": [0, 3]},
        "double": "2 * price",
    },
    tables={"life": {"keys": [0, 1], "values": [0.1, 0.2]}},
    states=["Well", "Ill", "Dead"],
    transitions={"Well": "row", "Ill": {"Ill": "rest", "Dead": "life(time)"}, "Dead": {"Dead": 1}},
    costs=[{"name": "Care", "per_cycle": {"Well": "double + fit.a + fit.b + skew", "Ill": 70}}],
    effects=[{"name": "QALYs", "per_year": {"Well": "u", "Ill": 0}}],
    psa={"seed": 1, "samples": 10},
)


@cache
def workbook():
    return export_workbook(MODEL)


def with_cells(cells):
    def change(book):
        for (sheet, address), value in cells.items():
            book[sheet][address] = value

    return edited(workbook(), change)


def messages(content):
    with pytest.raises(InputError) as caught:
        load_model(content)
    return [each.message for each in caught.value.problems]


def test_unchanged_it_gives_back_its_model():
    model = load_model(workbook())
    assert (model.document, model.warnings) == (MODEL, ())
    assert load_model(workbook(), samples=5, seed=9).document["psa"] == {"samples": 5, "seed": 9}


def test_inputs_arguments_ranges_and_notes_are_taken():
    changes = {
        "price": 120,
        ("price", "Low"): 90,
        ("price", "High"): 150,
        ("price", "Source"): "A tariff",
        ("u", "alpha"): 60,
        ("u", "High"): 0.9,
        ("u", "Source"): None,
        ("row.Ill", "count"): 39,
    }
    model = load_model(typed(workbook(), changes))
    low = load_model(MODEL).inputs["u"].range[0]
    assert model.document["parameters"] == MODEL["parameters"] | {
        "price": {"value": 120, "range": [90, 150], "source": "A tariff"},
        "u": {"dist": "beta", "alpha": 60, "beta": 20, "range": [pytest.approx(low), 0.9]},
        "row": {"dist": "dirichlet", "alpha": {"Well": 59, "Ill": 39, "Dead": 9}, "prior": 1},
    }
    assert model.warnings == ()


def test_tables_and_settings_are_taken():
    settings = {
        "Yearly discount rate for costs": 0.05,
        "Cycle length": 0.5,
        "Care: Ill per cycle": 75,
    }
    content = typed(with_cells({("Tables", "F6"): 0.3, ("Tables", "B5"): 4}), settings, "Settings")
    document = load_model(content).document
    assert document["tables"]["life"]["values"] == [0.1, 0.3]
    assert document["parameters"]["fit"]["cov"] == [[4, 0], [0, 1]]
    assert (document["discount"], document["cycle_length"]) == ({"costs": 0.05}, 0.5)
    assert document["costs"][0]["per_cycle"]["Ill"] == 75


def test_a_value_typed_over_a_distribution_is_its_base_with_the_same_warning():
    model = load_model(typed(workbook(), {"u": 0.3}))
    u = MODEL["parameters"]["u"] | {"base": 0.3}
    written = load_model(MODEL | {"parameters": MODEL["parameters"] | {"u": u}})
    assert model.document == written.document
    ours, engines = (each.message for each in model.warnings)
    assert ours.startswith("Inputs!B3 sets 'u' to 0.3. That moves only the base case")
    assert engines == f"Inputs!B3: {written.warnings[0].message}"


def test_a_value_typed_over_a_member():
    model = load_model(typed(workbook(), {"row.Well": 0.2, "fit.b": 5}))
    parameters = model.document["parameters"]
    assert parameters["row"]["alpha"] == pytest.approx({"Well": 20, "Ill": 60, "Dead": 20})
    assert parameters["fit"]["mean"] == [1, 5]
    assert [each.message[:9] for each in model.warnings] == ["Inputs!B4", "Inputs!B8"]
    (message,) = messages(typed(workbook(), {"row.Well": 0.7, "row.Ill": 0.7}))
    assert message.startswith("Inputs!B4, Inputs!B5: the shares typed for 'row' sum to 1.4.")


def test_a_value_that_does_not_follow_its_arguments_stays_as_it_is_on_screen():
    model = load_model(typed(workbook(), {("skew", "mode"): 2}))
    assert model.inputs["skew"].base == pytest.approx(load_model(MODEL).inputs["skew"].base)
    assert "Inputs!B9 sets 'skew'" in model.warnings[0].message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"price": "1,5"}, "Inputs!B2 (price) holds the text '1,5', not a number."),
        ({"price": None}, "Inputs!B2 (price) is empty."),
        ({"price": "#REF!"}, "Inputs!B2 (price) shows the error '#REF!'."),
        ({"price": True}, "Inputs!B2 (price) holds a date or a truth value"),
        ({"price": datetime.date(2020, 1, 5)}, "Inputs!B2 (price) holds a date"),
        ({"price": "=50*2"}, "Inputs!B2 (price) holds a formula that has not been calculated."),
        ({("price", "Low"): 5}, "Inputs!F2 is empty."),
        ({("u", "alpha"): -1, "price": 3}, "Inputs!J3: 'alpha' must be above 0"),
    ],
)
def test_a_mistake_in_an_input_names_its_cell(changes, words):
    (message,) = messages(typed(workbook(), changes))
    assert message.startswith(words)


def test_a_mistake_that_shows_elsewhere_lists_the_changed_cells():
    (message,) = messages(with_cells({("Tables", "F5"): 30}))
    assert "outside [0, 1]" in message and "Changed since the export: Tables!F5" in message


@pytest.mark.parametrize(
    "cells",
    [
        {("Only", "H9"): 0.5},
        {("Only", "H9"): None},
        {("Only", "B9"): "=A9*cycle_length*1.01", ("Only", "K10"): 1, ("Results", "B2"): 7},
        {("Only", "J9"): 0, ("Only", "J10"): 0},
        {("Parameters", "B2"): 1, ("Settings", "B3"): 5},
        {("Inputs", "A2"): "cost", ("Inputs", "H3"): "gamma"},
    ],
)
def test_an_overwritten_calculation_is_named(cells):
    named = [message.partition(" is not an input")[0] for message in messages(with_cells(cells))]
    assert sorted(named) == sorted(f"{sheet}!{address}" for sheet, address in cells)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda book: book["Inputs"].insert_rows(3), "Were rows or columns inserted"),
        (lambda book: setattr(book["Only"], "title", "Mine"), "'Only' has been renamed or deleted"),
        (lambda book: book.remove(book["Qalyst"]), "does not carry a model"),
        (lambda book: book["Qalyst"].cell(2, 1, "eJw="), "hidden sheet Qalyst"),
        (
            lambda book: book.defined_names.add(DefinedName("price", attr_text="Inputs!$B$3")),
            "'price' no longer stands for",
        ),
        (
            lambda book: book["Only"].defined_names.add(DefinedName("u", attr_text="1")),
            "'u' no longer stands for",
        ),
    ],
)
def test_a_changed_structure_is_refused(change, words):
    assert words in messages(edited(workbook(), change))[0]


def test_notes_and_sheets_of_ones_own_do_no_harm():
    def change(book):
        book.create_sheet("Workings", 0)["A1"] = "=price*2"
        book.copy_worksheet(book["Only"])["H9"] = 1
        book["Only"]["AZ9"] = book["Inputs"]["A40"] = book["Cover"]["A1"] = "Checked"

    model = load_model(edited(workbook(), change))
    assert (model.document, model.warnings) == (MODEL, ())


@pytest.mark.parametrize(
    "cells",
    [
        {("Tables", "E7"): 2, ("Tables", "F7"): 0.3},
        {("Tables", "E30"): "2", ("Tables", "F30"): "0,3"},
        {("Tables", "G5"): 0.15, ("Tables", "G6"): "=F6*2"},
        {("Tables", "D5"): "5%", ("Tables", "F3"): 0.05},
        {("Inputs", "B10"): 250},
        {("Inputs", "J2"): 5},
        {("Settings", "E2"): 30_000, ("Settings", "B40"): 1},
        {("Parameters", "B30"): "=price*3"},
    ],
)
def test_a_number_in_beside_or_under_the_inputs_is_refused(cells):
    (message,) = messages(with_cells(cells))
    assert "outside the model's inputs" in message
    assert all(f"{sheet}!{address}" in message for sheet, address in cells)


@pytest.mark.parametrize(
    ("cell", "value"),
    [(("Inputs", "A10"), "c_new"), (("Tables", "K5"), 7), (("Tables", "G4"), "Men")],
)
def test_text_that_touches_the_inputs_and_workings_further_off_are_pointed_out(cell, value):
    model = load_model(with_cells({cell: value}))
    (warning,) = model.warnings
    assert (model.document, "!".join(cell) in warning.message) == (MODEL, True)


@pytest.mark.parametrize("cell", ["A3", "B2", "B1"])
@pytest.mark.parametrize("value", [0.5, 1234])
def test_a_draw_typed_on_the_hidden_sheet_is_refused(cell, value):
    assert "hidden sheet Qalyst" in messages(with_cells({("Qalyst", cell): value}))[0]


@pytest.mark.parametrize("name", ["2020", "=A1"])
def test_labels_that_look_like_numbers_or_formulas_are_no_strays(name):
    fit = {"dist": "dirichlet", "alpha": {"a": 1, "b": 2}, "source": name, "label": name}
    table = {"keys": [0], "columns": {name: [1]}, "source": name}
    model = markov(
        parameters={"fit": fit, "twice": {"value": "2 * fit.a", "source": name}},
        tables={"price": table},
        costs=[{"name": name, "per_cycle": {"Well": f"twice * price['{name}'](time)", "Dead": 1}}],
    )
    assert load_model(export_workbook(model)).warnings == load_model(model).warnings


@pytest.mark.parametrize("model", [MODEL, pytest.param(long_stays(), marks=pytest.mark.slow)])
def test_formulas_may_be_shared_as_excel_saves_them(model):
    content = with_shared_formulas(export_workbook(model))
    assert content.count(b'<f t="shared" si=') > 10 * model["cycles"]
    assert load_model(content).document["transitions"] == model["transitions"]


def test_results_that_were_not_recalculated_are_pointed_out():
    model = load_model(with_numbers(workbook(), {("Inputs", "B2"): 200}, keep_values=True))
    (warning,) = model.warnings
    assert warning.message.startswith("Results!B2 shows ")
    assert f"{base_case(model).strategies[0].cost:.10g}" in warning.message


def test_other_files_are_refused_by_cause():
    samples, damaged = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(samples)
    for content in (samples.getvalue(), workbook()[:2000], b"\xd0\xcf\x11\xe0" + bytes(600)):
        assert "does not carry a model" in messages(content)[0]
    with zipfile.ZipFile(io.BytesIO(workbook())) as old, zipfile.ZipFile(damaged, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name)[: 900 if "sheet6" in name else None])
    assert "damaged" in messages(damaged.getvalue())[0]
    with pytest.raises(LimitError, match="once unzipped"):
        load_model(workbook(), limits=Limits(max_unpacked_bytes=10_000))


def test_another_cycle_length_is_another_horizon():
    (warning,) = load_model(typed(workbook(), {"Cycle length": 0.25}, "Settings")).warnings
    assert "still 4 cycles, so the horizon is now 1 years" in warning.message


def test_the_distribution_of_an_input_that_is_held():
    content = export_workbook(MODEL | {"fixed": {"u": 0.5}})
    (warning,) = load_model(typed(content, {("u", "alpha"): 60})).warnings
    assert "'fixed' holds that at 0.5" in warning.message
