"""What an exported workbook holds, and what is refused."""

import io
import itertools
import json
import re
import zipfile

import pytest
from openpyxl.formula import Tokenizer

from qalyst import base_case
from qalyst_engine.errors import InputError, LimitError
from qalyst_engine.limits import Limits
from qalyst_service.model_files import export_workbook, load_model
from tests.engine.generated_mixed import mixed_model
from tests.engine.implications.models import progressive
from tests.service.calls import example
from tests.service.workbook.editing import assert_shows, opened, rows
from tests.service.workbook.models import (
    MODELS,
    NAMES,
    TEXTS,
    long_formulas,
    long_stays,
    markov,
    plain_tree,
)

# Microsoft lists each of these for Excel 2007.
OLD_FUNCTIONS = """ABS AND BETADIST COUNT EXP GAMMADIST GAMMALN IF INDEX INT LN LOG10 LOOKUP MAX MIN
MOD NA NORMSDIST NORMSINV NOT OR ROUND SQRT SUM SUMPRODUCT"""


def refusal(model, kind=InputError, **limits):
    with pytest.raises(kind) as caught:
        export_workbook(model, limits=Limits(**limits))
    (problem,) = caught.value.problems
    return problem


def test_it_opens_with_the_published_figures_in_place():
    workbook = export_workbook("sick-sicker")
    results = rows(workbook, "Results").values()
    standard = next(iter(results))
    assert list(standard)[:3] == ["Strategy", "Cost", "Effect"]
    assert (round(standard["Cost"]), round(standard["Effect"], 3)) == (151_580, 20.711)
    icers = [each["Fully incremental ICER"] for each in results]
    assert [*icers[:2], *map(round, icers[2:])] == ["–", "–", 72_988, 125_764]
    assert opened(workbook)["Checks"]["B4"].value == "Yes"


def test_inputs_are_listed_under_their_names_in_sensitivity_analysis():
    model = load_model("migraine")
    inputs = rows(export_workbook(model), "Inputs")
    assert inputs.keys() == model.inputs.keys()
    relief = inputs["p_relief[Sumatriptan]"]
    assert (relief["Value"], relief["Low"], relief["High"]) == (0.558, 0.47, 0.647)


@pytest.mark.parametrize(
    "name", ["formulas", "distributions", pytest.param("curves", marks=pytest.mark.slow)]
)
def test_its_own_values_are_the_engines_and_its_functions_are_old(name):
    model = load_model(MODELS[name]())
    workbook = export_workbook(model)
    assert_shows(workbook, model)
    with zipfile.ZipFile(io.BytesIO(workbook)) as parts:
        sheets = "".join(
            parts.read(each).decode() for each in parts.namelist() if "worksheets/s" in each
        )
    called = set(re.findall(r"([\w.]+)\(", " ".join(re.findall("<f>(.*?)</f>", sheets))))
    assert {"SUM", "IF"} <= called <= set(OLD_FUNCTIONS.split())
    assert 't="array"' not in sheets and 't="e"' not in sheets


@pytest.mark.parametrize(
    "seed", [*(2, 3), *(pytest.param(each, marks=pytest.mark.slow) for each in range(4, 12))]
)
def test_generated_models_are_not_refused(seed):
    model = load_model(json.dumps(mixed_model(seed)))
    assert_shows(export_workbook(model), model)


def test_the_fully_incremental_analysis():
    outcomes = {
        "Mixed": (60, 1.2),
        "Cheap": (0, 1),
        "Dear": (500, 3),
        "Poor": (90, 0.5),
        "Good": (100, 2),
        "Same": (120, 2),
    }
    results = rows(export_workbook(plain_tree(outcomes, wtp=200)), "Results")
    columns = "Fully incremental analysis", "Fully incremental ICER", "ICER", "Best"
    assert {name: [row[each] for each in columns] for name, row in results.items()} == {
        "Mixed": ["Extendedly dominated", "–", None, "–"],
        "Cheap": ["On the frontier", "–", pytest.approx(300), "–"],
        "Dear": ["On the frontier", 400, pytest.approx(440 / 1.8), "–"],
        "Poor": ["Dominated", "–", "Dominated", "–"],
        "Good": ["On the frontier", 100, pytest.approx(50), "Best"],
        "Same": ["Dominated", "–", pytest.approx(75), "–"],
    }


def test_where_lower_is_better_increments_are_what_is_averted():
    model = plain_tree({"None": (0, 5), "Vaccine": (300, 3)}, wtp=200, effect_direction="lower")
    vaccine = rows(export_workbook(model), "Results")["Vaccine"]
    columns = "Effect", "Effect averted", "ICER", "Net benefit", "Incremental net benefit", "Best"
    assert [vaccine[each] for each in columns] == [3, 2, 150, -900, 100, "Best"]


def test_severity_weighs_the_decision():
    model = plain_tree({"Usual": (0, 2), "New": (600, 4)}, wtp=300, severity={"expected_qalys": 15})
    lines = {row[0]: row[1:] for row in opened(export_workbook(model))["Severity"].values if row}
    assert (lines["Absolute shortfall"][0], lines["Weight"][0]) == (13, 1.2)
    assert lines["New"] == pytest.approx((600, 2.4, 250, 120))


def test_severity_has_its_own_rate_and_effects_in_the_workbook():
    spec = {"expected_qalys": 19, "discount": 0.035, "effects": ["QALYs"]}
    tree = {"Operation": {"p": 1, "pay": {"QALYs": -0.1}}}
    document = progressive(discount={"effects": 0.015}, severity=spec, tree=tree)
    document["effects"].append({"name": "Carers", "per_year": {"Severe": -0.2}})
    content, found = export_workbook(document), base_case(load_model(document)).severity
    lines = {row[0]: row[1:] for row in opened(content)["Severity"].values if row}
    assert (lines["Absolute shortfall"][0], lines["Weight"][0]) == pytest.approx(
        (found.absolute, 1.2)
    )
    assert lines["Drug"][2] == pytest.approx(found.comparisons[0].icer)
    assert load_model(content).severity.discount == 0.035
    assert lines["Discount rate of these QALYs"][:2] == (0.035, "As at export")


@pytest.mark.slow
def test_users_text_stays_text_and_names_are_not_cells():
    model = load_model(MODELS["awkward_text"]())
    content = export_workbook(model)
    workbook = opened(content, values=False)
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert set(TEXTS) <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f" and cell.value in TEXTS]
    titles = workbook.sheetnames
    assert len({each.lower() for each in titles} - {"history"}) == len(titles)
    assert not [each for each in titles if len(each) > 31 or re.search(r"[][:*?/\\']", each)]
    names = [each.lower() for each in workbook.defined_names]
    assert len(set(names)) == len(names) > len(NAMES)
    assert all(
        re.fullmatch(r"(?![a-z]{1,3}\d+$|(r|c|rc|true)$|[rc]\d|_xl)[^\W\d]\w*", each)
        for each in names
    )
    assert load_model(content, seed=model.seed).document == model.document


def test_one_model_always_gives_the_same_file(tmp_path):
    assert export_workbook("three-state") == export_workbook("three-state", tmp_path / "a.xlsx")
    assert load_model(tmp_path / "a.xlsx").strategies == load_model("three-state").strategies
    with pytest.raises(InputError, match=r"end .* in \.xlsx"):
        export_workbook("three-state", tmp_path / "a.xls")


@pytest.mark.slow
def test_long_stays_take_cells_in_step_with_the_cycles():
    model = load_model(long_stays(cycles=200))
    assert_shows(export_workbook(model, limits=Limits(max_workbook_cells=60 * 200)), model)


def test_an_individual_level_model_is_refused():
    problem = refusal(example("hip-individual"))
    assert problem.pointer == "/type" and "Markov version" in problem.message


def test_too_many_cells_are_refused_by_their_cause():
    row = {"Well": "rest", "Dead": "0.1 * state_time / cycle"}
    model = markov(cycles=2000, transitions={"Well": row, "Dead": {"Dead": 1}})
    message = refusal(model, LimitError).message
    assert "most of all in 'Well'" in message and "'state_time_limit'" in message
    message = refusal(markov(cycles=500), LimitError, max_workbook_cells=1000).message
    assert "limit is 1,000" in message and "fewer or longer cycles" in message
    message = refusal(long_stays(), LimitError, max_workbook_cells=5000).message
    assert "state_time_limit" not in message  # It would save nothing where there are no tunnels.


def test_a_tree_of_a_billion_paths_is_refused_before_it_is_laid_out():
    subtrees = {
        f"N{index}": {
            "A": {"p": 0.5, "then": f"N{index + 1}"},
            "B": {"p": "rest", "then": f"N{index + 1}"},
        }
        for index in range(30)
    }
    subtrees["N30"] = {"End": {"p": 1, "pay": {"Cost": "c", "Effect": "e"}}}
    message = refusal(plain_tree({"A": (1, 1)}, tree="N0", subtrees=subtrees), LimitError).message
    assert "subtrees" in message


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("min(1 / (cycle - 3), 5)", "divides by 0 in cycle 3"),
        ("time^0", "0^0"),
        ("waning(time + 5)", "past the last cycle"),
        ("1e18 * rate_to_prob(1e-15 * cycle)", "Excel's arithmetic gives"),
    ],
    ids=lambda each: each[:20],
)
def test_what_excel_would_get_wrong_is_refused(formula, cause):
    curves = {"waning": {"dist": "exponential", "rate": "1 + time"}}
    problem = refusal(
        markov(curves=curves, costs=[{"name": "Care", "per_cycle": {"Well": formula}}])
    )
    assert cause in problem.message
    assert problem.pointer.startswith(("/costs/0", "/curves/waning"))


def test_no_formula_passes_excels_limits():
    content = export_workbook(long_formulas())
    assert_shows(content, load_model(long_formulas()))
    cells = itertools.chain(*(row for sheet in opened(content, False) for row in sheet.values))
    for formula in (each for each in cells if str(each).startswith("=")):
        arguments = []
        for token in Tokenizer(formula).items:
            if token.subtype == "OPEN":
                arguments.append(1)
            elif token.subtype == "CLOSE":
                assert arguments.pop() <= 255
            elif token.subtype == "ARG":
                arguments[-1] += 1
            assert len(arguments) <= 64
        assert len(formula) <= 8_192
