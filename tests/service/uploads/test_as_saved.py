"""Files as R, Excel and people save them give the clean file's result."""

import csv
import json
import unicodedata

import pandas as pd
import pytest

from qalyst_service.uploads.numerals import read_numeral
from tests.service.uploads.files import (
    COSTS,
    DRAWS,
    EFFECTS,
    FORMS,
    LONG,
    NAMES,
    WIDE,
    assert_is_the_clean_psa,
    read,
    refusal,
    text_of,
    workbook_of,
)


def continental(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def with_row_names(rows, header):
    return [[*header, *rows[0]], *([str(number), *row] for number, row in enumerate(rows[1:], 1))]


SAVED = {
    "clean": text_of,
    "tabs": lambda rows: text_of(rows, delimiter="\t"),
    "semicolons": lambda rows: text_of(rows, delimiter=";"),
    "decimal commas": lambda rows: text_of(rows, continental, delimiter=";"),
    "quoted decimal commas": lambda rows: text_of(rows, continental),
    "thousands": lambda rows: text_of(rows, "{:,}".format),
    "pounds": lambda rows: text_of(rows, lambda n: f"£{n:,} " if n > 0 else f"(£{-n:,})"),
    "euros": lambda rows: text_of(
        rows, lambda n: continental(n).replace(".", "\u202f") + "\u00a0€", delimiter=";"
    ),
    "exponents": lambda rows: text_of(rows, "{:.8E}".format),
    "write.csv": lambda rows: text_of(
        with_row_names(rows, [""]), float, quoting=csv.QUOTE_NONNUMERIC
    ),
    "write.table": lambda rows: text_of(
        with_row_names(rows, []), float, delimiter=" ", quoting=csv.QUOTE_NONNUMERIC
    ),
    "pandas": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_csv(),
    "Windows line ends": lambda rows: text_of(rows, lineterminator="\r\n"),
    "old Mac line ends": lambda rows: text_of(rows, lineterminator="\r"),
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "Unicode text": lambda rows: text_of(rows, delimiter="\t").encode("utf-16"),
    "cp1252": lambda rows: text_of(rows).encode("cp1252"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text_of(rows)),
    "title": lambda rows: "PSA results; final\n\n" + text_of(rows),
    "sep line": lambda rows: "sep=|\n\n" + text_of(rows, delimiter="|"),
    "code fence": lambda rows: f"```csv\n\n{text_of(rows)}```\n",
    "empty rows": lambda rows: text_of([[], *rows[:2], [], ["  "], *rows[2:], [""] * len(rows[0])]),
    "spaces": lambda rows: text_of(rows).replace(",", " , "),
    "trailing separators": lambda rows: text_of([*row, ""] for row in rows),
    "xlsx": lambda rows: workbook_of(PSA=rows),
    "xlsx with notes": lambda rows: workbook_of(
        Notes=[["Read me"]], PSA=[["Title"], [], *([None, *row] for row in rows)]
    ),
    "xlsx with numbers as text": lambda rows: workbook_of(
        PSA=[list(map(str, row)) for row in rows]
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("saved", SAVED)
def test_every_form_saved_every_way(form, saved):
    psa = read(**{part: SAVED[saved](rows) for part, rows in FORMS[form].items()})
    assert_is_the_clean_psa(psa)
    has_row_names = saved in ("write.csv", "write.table", "pandas") and form != "separate"
    assert bool(psa.about.warnings) == (has_row_names or saved in ("cp1252", "xlsx with notes"))


def test_json_with_options():
    document = {"strategies": NAMES, "costs": COSTS, "effects": EFFECTS, "parameters": {"p": DRAWS}}
    psa = read(file=json.dumps(document).encode("utf-16"), name="Trial", currency="EUR", wtp=5)
    assert_is_the_clean_psa(psa)
    assert (psa.about.name, psa.about.currency, psa.about.wtp) == ("Trial", "EUR", 5)


def test_one_workbook_with_a_sheet_for_each_part():
    book = workbook_of(**{part.title(): rows for part, rows in FORMS["separate"].items()})
    assert_is_the_clean_psa(read(file=book))
    assert_is_the_clean_psa(read(costs=book, effects=book, parameters=book))


def test_several_sheets_of_samples_need_the_option():
    book = workbook_of(Old=WIDE[:2], New=WIDE)
    assert "'Old', 'New'. Set the option sheet" in refusal(file=book)
    assert "Did you mean 'New'?" in refusal(file=book, sheet="Neww")
    assert_is_the_clean_psa(read(file=book, sheet="new"))


def test_prefixes_in_any_case_and_columns_in_any_order():
    header = [
        "Sample",
        "COST:Usual care",
        "Cost: Médicament",
        "effect:usual care",
        "Effects:Médicament",
        "Param:p",
    ]
    order = [5, 4, 1, 0, 3, 2]
    assert_is_the_clean_psa(
        read(file=text_of([row[i] for i in order] for row in [header, *WIDE[1:]]))
    )


def test_the_long_form_under_other_tools_names():
    header = ["Iteration", "strategy_id", "Costs", "QALYs", "param:p"]
    assert_is_the_clean_psa(read(file=text_of([header, *LONG[1:]])))


def test_strategy_names_that_look_like_numbers_stay_as_typed():
    psa = read(file="sample,strategy,cost,effect\n1,01,5,6\n1,1.50,7,8\n1,NA,9,9\n")
    assert psa.strategies == ("01", "1.50", "NA")


@pytest.mark.parametrize(
    ("costs", "effects", "names"),
    [
        ("Usual care,B", "B,Usual care", ("Usual care", "B")),
        ("Usual care,B", "b,Usual.care", ("Usual care", "B")),
        ("cost_A,cost_B", "QALY_B,QALY_A", ("A", "B")),
        ("cost_Delta,cost_Disc repair", "eff_Disc repair,eff_Delta", ("Delta", "Disc repair")),
        ("c1,c2", "e2,e1", ("1", "2")),
        ("cost:A,cost:a", "effect:a,effect:A", ("A", "a")),
        ("Placebo,10", "10,Placebo", ("Placebo", "10")),
    ],
)
def test_effects_are_paired_with_costs_by_name(costs, effects, names):
    psa = read(costs=f"{costs}\n1,2\n3,4\n", effects=f"{effects}\n6,5\n8,7\n")
    assert (psa.strategies, psa.effects.tolist()) == (names, [[5, 6], [7, 8]])


@pytest.mark.parametrize(("one", "two", "numbers"), [("4", "9", [4, 9]), ("r4", "r9", [1, 2])])
def test_rows_are_paired_by_their_names_when_both_files_have_them(one, two, numbers):
    psa = read(costs=f",A\n{one},10\n{two},20\n", effects=f"sim,A\n{two},2\n{one},1\n")
    assert (psa.numbers.tolist(), psa.effects.tolist()) == (numbers, [[1], [2]])


def test_a_column_that_counts_the_rows_is_no_strategy():
    costs, effects = (
        text_of([["Run", "A"], *([n, n * by] for n in range(1, 21))]) for by in (2, 3)
    )
    psa = read(costs=costs, effects=effects)
    assert psa.strategies == ("A",)
    assert "'Run' counts the rows" in psa.about.warnings[0].message


def test_one_column_of_decimal_commas_is_not_two_columns():
    psa = read(costs="A\n1,5\n2,25\n", effects="A\n3,5\n4,75\n")
    assert (psa.costs.tolist(), psa.effects.tolist()) == ([[1.5], [2.25]], [[3.5], [4.75]])


def test_separators_may_trail_only_far_down_the_file():
    psa = read(file="cost:A,effect:A\n" + "1,2\n" * 200 + "3,4,,,\n")
    assert psa.costs[:, 0].tolist() == [1] * 200 + [3]


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"file": "cost:A,effect:A,age\n1,2,3\n"}, "left out: 'age'"),
        ({"file": "cost:A,effect:A\n£,QALYs\n1,2\n"}, "row 2 was left out: notes or headings"),
        ({"file": "sample,cost:A,effect:A\n1,1,2\nMean,1,2\n"}, "row 3 was left out: labelled"),
        ({"file": ",cost:A,effect:A\nRun 1,1,2\nMean,1,2\n"}, "row 3 was left out: labelled"),
        ({"file": "1,2\ncost:A,effect:A\n1,2\n"}, "row 1 holds numbers but is above the header"),
        ({"costs": "A,Notes\n1,fine\n", "effects": "A\n2\n"}, "left out: 'Notes'"),
        ({"costs": "A\n1\n", "effects": "A\n1\n"}, "the same as in the costs"),
        ({"costs": "A\n1\n\n2\n3\n", "effects": "A\n5\n4\n\n6\n"}, "empty rows are not where"),
        ({"file": "sample,cost:A,effect:A,scramble\n1,1,2,7\n"}, "left out: 'scramble'"),
    ],
)
def test_nothing_is_left_out_silently(files, warning):
    (problem,) = read(**files).about.warnings
    assert warning in problem.message


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_an_ambiguous_number_needs_the_option(cell):
    file = f"cost:A;effect:A\n20;1\n{cell};2\n"
    assert f"row 3, column A has '{cell}'" in refusal(file=file)
    assert "option decimal" in refusal(file=file)
    costs = [read(file=file, decimal=mark).costs[1, 0] for mark in ("point", "comma")]
    assert costs == ([1.234, 1234] if cell == "1.234" else [1234, 1.234])


@pytest.mark.parametrize(
    ("files", "cost"),
    [
        ({"file": "cost:A,effect:A\n1.234,2\n"}, 1.234),
        ({"file": "cost:A;effect:A\n1.234;2\n" + "1;2\n" * 500 + "1;0,5\n"}, 1234),
        ({"file": "cost:A;effect:A\n1.234;0.125\n"}, 1.234),
        ({"costs": 'A,B\n"1,234",5\n', "effects": "A,B\n0.5,1\n"}, 1234),
        ({"costs": "A,B\n1.234,5\n", "effects": 'A,B\n"0,5",1\n'}, 1234),
        ({"costs": "A,B\n1.234,5\n", "effects": "A;B\n0,5;1\n"}, 1.234),
    ],
)
def test_other_numbers_settle_an_ambiguous_one(files, cost):
    assert read(**files).costs[0, 0] == cost


def test_an_unknown_code_page_needs_the_option():
    file = "cost:Лечение,effect:Лечение\n1,2\n".encode("cp1251")
    assert "option encoding" in refusal(file=file)
    assert read(file=file, encoding="cp1251").strategies == ("Лечение",)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-£1,234.50", -1234.5),
        ("US$ -12", -12),
        ("1'234.5 CHF", 1234.5),
        ("₹12,34,567", 1_234_567),
        ("12.5-", -12.5),
        ("−.5", -0.5),
        ("8.2%", 0.082),
        (" £-   ", 0),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        *(
            (text, None)
            for text in ["-", "1,23", "0,123", "1 2", "10²", "1_000", "--1", "(1", "£1€"]
        ),
        *((text, None) for text in ["12k", "1.2.3", "2020-01-02", "nan", "1e", ".", "£"]),
    ],
)
def test_numerals(text, value):
    numeral = read_numeral(text, "point")
    assert (numeral and numeral.value) == value


def numbered(runs, by, name="Run"):
    return text_of([["A", name, "B"], *([by / 7 + n, n, by / 3 + n] for n in runs)])


@pytest.mark.parametrize("runs", [[n for n in range(1, 31) if n != 4], [101, 205], [9, 2, 5], [1]])
@pytest.mark.parametrize("name", ["Run", "Durchlauf"])
def test_an_index_with_gaps_is_no_strategy_and_pairs_the_rows(runs, name):
    psa = read(
        costs=numbered(runs, 1000, name),
        effects=numbered(runs[::-1], 1, name),
        parameters=text_of([[name, "p"], *([n, n / 8] for n in sorted(runs))]),
    )
    assert (psa.strategies, psa.numbers.tolist()) == (("A", "B"), runs)
    assert psa.effects[:, 0].tolist() == [1 / 7 + n for n in runs]
    assert {key: list(p) for key, p in psa.parameters.items()} == {"p": [n / 8 for n in runs]}
    assert f"'{name}' counts the rows" in psa.about.warnings[0].message


def test_different_runs_deleted_from_each_file_are_refused():
    message = refusal(costs=numbered([1, 2, 3, 5], 1000), effects=numbered([1, 2, 4, 5], 1))
    assert "no row has the sample in row 4" in message


@pytest.mark.parametrize(
    ("first", "second", "sign"),
    [([1, 1, 2], [1, 1, 2], "the same numbers"), ([1, 2, 4], [5, 6, 8], "rising whole numbers")],
)
def test_a_label_that_cannot_pair_the_rows_gets_a_warning(first, second, sign):
    (warning,) = read(costs=numbered(first, 1000), effects=numbered(second, 1)).about.warnings
    assert warning.message.startswith(f"'Run' is analysed as a strategy, but has {sign}")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_column_of_differences_in_a_few_rows_gets_a_warning_even_when_rounded(sign):
    costs, effects = (
        text_of([["A", "B", "Extra"], *([a, b, round(sign * (b - a), d)] for a, b in rows)])
        for rows, d in ((COSTS, 0), (EFFECTS, 2))
    )
    (warning,) = read(costs=costs, effects=effects).about.warnings
    assert warning.message.startswith("'Extra' is analysed as a strategy")
    assert "between those of 'A' and 'B'" in warning.message


def test_a_reference_of_zeros_beside_two_close_strategies_is_not_doubted():
    costs, effects = (
        text_of([["None", "A", "B"], *([0, a, a * 1.001] for a, _ in rows)])
        for rows in (COSTS, EFFECTS)
    )
    psa = read(costs=costs, effects=effects)
    assert (psa.strategies, list(psa.about.warnings)) == (("None", "A", "B"), [])
