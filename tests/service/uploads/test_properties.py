"""The `samples` CSV reads back exactly, and no file gets anything but a PSA or a clear error."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qalyst_engine.analysis import summary
from qalyst_engine.errors import InputError
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About
from qalyst_service.uploads import samples_csv
from qalyst_service.uploads.numerals import read_numeral
from tests.service.uploads.files import FORMS, WIDE, read, text_of, workbook_of

AWKWARD_NAMES = (
    "=1+1",
    "a,b",
    "x:y",
    'say "no"',
    "a;b|c",
    "<b>$x^$ #1",
    "Très malade",
    "007",
    "A",
    "a",
)


def awkward_psa(scrambles):
    random, shape = np.random.default_rng(0), (3_000, len(AWKWARD_NAMES))
    draws = random.normal(size=3_000) * 10.0 ** random.integers(-320, 99, 3_000)
    return Psa(
        strategies=AWKWARD_NAMES,
        costs=np.asfortranarray(random.lognormal(8, 3, shape)),
        effects=np.asfortranarray(random.normal(size=shape)),
        numbers=np.sort(random.choice(4_000, 3_000, replace=False)) + 1,
        parameters={"row.Not smoking": draws, "cost:A": np.ones(3_000)},
        about=About(scrambles=scrambles),
    )


def part_of(psa, rows):
    return replace(
        psa,
        costs=psa.costs[rows],
        effects=psa.effects[rows],
        numbers=psa.numbers[rows],
        parameters={name: draws[rows] for name, draws in psa.parameters.items()},
    )


@pytest.mark.parametrize("scrambles", [None, 16])
def test_the_samples_csv_reads_back_to_the_same_results(scrambles):
    psa = awkward_psa(scrambles)
    chunks = [part_of(psa, rows) for rows in (slice(0), slice(1_700), slice(1_700, None))]
    back = read(file=b"".join(samples_csv(psa.strategies, chunks)))
    assert summary(back) == summary(psa)
    for field in ("strategies", "costs", "effects", "numbers", "parameters"):
        np.testing.assert_equal(getattr(back, field), getattr(psa, field))


def test_the_samples_csv_is_plain_csv_with_no_formula():
    psa = part_of(awkward_psa(None), slice(1))
    header, row = csv.reader(io.StringIO(b"".join(samples_csv(psa.strategies, [psa])).decode()))
    assert header[:4] == ["sample", "cost:=1+1", "cost:a,b", "cost:x:y"]
    assert header[-2:] == ["param:row.Not smoking", "param:cost:A"]
    assert (row[0], float(row[1])) == (str(psa.numbers[0]), psa.costs[0, 0])


def test_numbers_are_correctly_rounded():
    halfway = ["9007199254740993", "1.00000000000000011102230246251565404236316680908203126"]
    cells = [*halfway, "2.2250738585072011e-308", "0.000000000000000000012345678901234567891"]
    psa = read(file="cost:A,effect:A\n" + "".join(f"{cell},£{cell}\n" for cell in cells))
    assert psa.costs[:, 0].tolist() == psa.effects[:, 0].tolist() == list(map(float, cells))


@pytest.mark.parametrize(("cell", "value"), [("+2e 3", 2000), ("2E -1", 0.2), ("2e00003", 2000)])
@pytest.mark.parametrize("neighbour", ["5", "£5"])
def test_an_oddly_written_exponent_is_read_whatever_else_its_column_holds(cell, value, neighbour):
    assert read(file=f"cost:A,effect:A\n{cell},1\n{neighbour},1\n").costs[0, 0] == value


@given(
    st.text("0123456789012.,-+eE d_x", min_size=1, max_size=7), st.sampled_from(["point", "comma"])
)
def test_a_cell_reads_the_same_in_a_clean_column_as_in_an_untidy_one(cell, mark):
    def cost(neighbour):
        try:
            psa = read(file=f"cost:A;effect:A\n{cell};1\n{neighbour};1\n", decimal=mark)
        except InputError:
            return None
        return psa.costs[0, 0]

    numeral = read_numeral(cell, mark)
    expected = numeral.value if numeral and abs(numeral.value) <= 1e100 else None
    assert cost("5") == cost("£5") == expected


PIECES = [*'\n\r,;\t "-.05e£#{:', "", "NA", "TRUE", "sample", "cost:A", "1e999", "9" * 30, "\u00a0"]
EDITS = st.lists(
    st.tuples(st.integers(0, 300), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4
)


def read_or_refuse(files):
    try:
        psa = read(**files)
    except InputError as error:
        assert all(problem.message for problem in error.problems)
        return
    assert psa.costs.shape == psa.effects.shape == (len(set(psa.numbers)), len(set(psa.strategies)))
    assert all(len(draws) == len(psa.numbers) for draws in psa.parameters.values())
    assert summary(psa).best in psa.strategies


@pytest.mark.filterwarnings("error")
@given(st.sampled_from(list(FORMS.values())), st.sampled_from(",;\t "), st.data())
def test_damaged_text(form, separator, data):
    files = {}
    for part, rows in form.items():
        text = text_of(rows, delimiter=separator)
        for position, removed, piece in data.draw(EDITS):
            start = position % (len(text) + 1)
            text = text[:start] + piece + text[start + removed :]
        files[part] = text
    read_or_refuse(files)


CELLS = st.sampled_from(
    [
        None,
        0,
        1,
        2,
        2.5,
        True,
        " ",
        "A",
        "B",
        "1,5",
        "sample",
        "strategy",
        "cost",
        "effect",
        "cost:A",
        "effect:A",
    ]
)


@pytest.mark.filterwarnings("error")
@given(st.lists(st.lists(CELLS, max_size=4), max_size=4), st.booleans(), st.booleans())
def test_any_small_table(rows, as_workbook, separate):
    file = workbook_of(PSA=rows) if as_workbook else text_of(rows)
    read_or_refuse({"costs": file, "effects": file} if separate else {"file": file})


BOOK = workbook_of(PSA=WIDE)


@given(st.integers(4, len(BOOK) - 1), st.binary(min_size=1, max_size=4))
def test_a_damaged_workbook(position, noise):
    read_or_refuse({"file": BOOK[:position] + noise + BOOK[position + len(noise) :]})
