"""No summary row is a sample, and no sample is taken for a summary."""

import numpy as np
import pytest

from qalyst_service.uploads.proposal.statistics import summary_rows
from tests.service.uploads.files import read, refusal, text_of, warnings_of, workbook_of

HEADER = ["Cost A", "Cost B", "QALY A", "QALY B"]
VALUES = np.random.default_rng(2).gamma(20, [500, 600, 0.25, 0.26], (200, 4)).round(8)
ROWS = VALUES.tolist()
STATISTICS = {
    "mean": lambda x: x.mean(axis=0),
    "sd": lambda x: x.std(axis=0, ddof=1),
    "se": lambda x: x.std(axis=0, ddof=1) / len(x) ** 0.5,
    "median": lambda x: np.median(x, axis=0),
    "min": lambda x: x.min(axis=0),
    "lower": lambda x: np.percentile(x, 2.5, axis=0),
    "upper": lambda x: np.percentile(x, 97.5, axis=0, method="weibull"),
    "normal": lambda x: x.mean(axis=0) + 1.96 * x.std(axis=0, ddof=1),
    "unknown": lambda x: x.std(axis=0) / x.mean(axis=0),
}


def summaries(names, values=VALUES):
    return [STATISTICS[name](values).tolist() for name in names.split()]


def assert_all_and_only_the_samples(psa, values=VALUES):
    np.testing.assert_array_equal(np.hstack([psa.costs, psa.effects]), values)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        *((name, "") for name in ("mean", "sd", "median")),
        *(("", name) for name in STATISTICS if name != "unknown"),
        ("mean sd", "lower upper"),
        ("unknown mean", "mean unknown sd"),
    ],
)
def test_unlabelled_statistics(above, below):
    psa = read(file=text_of([HEADER, *summaries(above), *ROWS, *summaries(below)]))
    assert_all_and_only_the_samples(psa)
    assert "left out: statistics of the other rows" in warnings_of(psa)


def test_statistics_as_excel_shows_them_in_separate_tables():
    def shown(values):
        return np.c_[values[:, :2].round(), values[:, 2:].round(2)]

    rows = shown(np.vstack([VALUES, *summaries("mean sd")]))
    psa = read(
        costs=text_of([["A", "B"], *rows[:, :2].tolist()]),
        effects=text_of([["A", "B"], *rows[:, 2:].tolist()]),
    )
    assert_all_and_only_the_samples(psa, shown(VALUES))


def test_statistics_of_each_strategy_in_the_long_form():
    rows = [["Strategy", "Cost", "QALY"]]
    for name, own in (("A", VALUES[:, ::2]), ("B", VALUES[:, 1::2])):
        rows += [[name, *row] for row in [*own.tolist(), *summaries("mean sd", own)]]
    assert_all_and_only_the_samples(read(file=text_of(rows)))


def true_samples(random, kind, count):
    common = random.normal(size=(count, 1))
    if kind == "one parameter":
        return (common * [900, 1_200, 0.1, 0.2] + [9e3, 12e3, 5, 5.2]).round(
            int(random.integers(4))
        )
    if kind == "few values":
        return random.binomial(2, 0.3, (count, 4)) * [5_000.5, 7_000.25, 0.125, 0.25]
    if kind == "resampled":
        return np.sort(random.lognormal(size=(6, 4)), axis=0)[random.integers(6, size=count)]
    if kind == "often zero":
        return np.maximum(common + random.normal(size=(count, 2)), 0)
    if kind == "sorted":
        return np.sort(random.normal(100, 10, (count, 4)), axis=0).round(1)
    return random.gamma(0.3, [5_000, 6_000, 1, 1], (count, 4)).round(2)


KINDS = ["one parameter", "few values", "resampled", "often zero", "sorted", "skewed"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tables", [5, pytest.param(100, marks=pytest.mark.slow)])
def test_true_samples_are_not_taken_for_statistics(kind, tables):
    random = np.random.default_rng(tables)
    for count in random.choice([5, 8, 12, 30, 100, 1_000], tables):
        assert not summary_rows(true_samples(random, kind, count)).sure


def test_the_centre_of_a_regular_design_is_a_sample():
    points = np.r_[0, np.linspace(-1, 1, 20)][:, None] * np.pi
    assert not summary_rows(points * [900, 0.1] + [9e3 / 7, 5 / 7]).sure


def test_a_mean_with_few_digits_is_asked_about():
    values = (VALUES[:, 1:3] / [20, 1]).round(1)
    file = text_of(
        [["Inc cost", "Inc QALY"], *values.tolist(), values.mean(axis=0).round(1).tolist()]
    )
    assert "row 202 is close to the others' mean" in refusal(file=file)


def test_a_small_table_of_statistics_at_the_side_does_not_label_the_rows():
    rows = [[*row, None, *side] for row, side in zip(ROWS, [("Mean", 5), ("SD", 1)], strict=False)]
    assert_all_and_only_the_samples(read(file=workbook_of(PSA=[HEADER, *rows, *ROWS[2:]])))


def test_a_strategy_may_be_called_base_case():
    file = "sample,strategy,cost,effect\n1,Base case,1,2\n1,Max,3,4\n2,Base case,5,6\n2,Max,7,8\n"
    assert read(file=file).costs.tolist() == [[1, 3], [5, 7]]


def test_the_rows_around_a_macros_samples():
    numbered = [[number, *row] for number, row in enumerate(ROWS, 1)]
    live, unrun = [None, 9e3, 1e4, 5, 5.1], [[201], [202]]
    notes = [[], ["Chance", 0.62], [None, "Prices of 2024"]]
    psa = read(file=workbook_of(PSA=[["Trial", *HEADER], live, *numbered, *unrun, *notes]))
    assert_all_and_only_the_samples(psa)
    assert all(f"{rows} " in warnings_of(psa) for rows in ("row 2", "rows 203-204", "rows 206-207"))


def test_zeros_among_the_samples_stay_with_a_warning():
    psa = read(file=text_of([HEADER, *ROWS[:50], [0] * 4, *ROWS[50:]]))
    assert len(psa.costs) == 201
    assert "every result is 0 in rows 52" in warnings_of(psa)


def test_an_empty_row_among_like_samples_only_warns():
    psa = read(file=text_of([HEADER, *ROWS[:120], [], *ROWS[120:]]))
    assert_all_and_only_the_samples(psa)
    assert "stand apart" in warnings_of(psa)


@pytest.mark.parametrize("between", [[HEADER], [[], ["Scenario 2"], HEADER]])
def test_a_repeated_header_starts_a_second_block(between):
    assert "second block" in refusal(file=text_of([HEADER, *ROWS[:40], *between, *ROWS[40:]]))


def test_scenarios_in_one_table_are_asked_about():
    rows = [[f"Price {'AB'[index % 2]}", *row] for index, row in enumerate(ROWS)]
    assert "another PSA, as proposed" in refusal(file=text_of([["Scenario", *HEADER], *rows]))


@pytest.mark.parametrize(
    "numbers", [[], [["Run", *range(1, 201)]], [["", *(f"V{n}" for n in range(1, 201))]]]
)
def test_a_transposed_table(numbers):
    rows = [*numbers, *([name, *row] for name, row in zip(HEADER, VALUES.T.tolist(), strict=True))]
    assert_all_and_only_the_samples(read(file=text_of(rows)))
    rows[-1][27] = "NA"
    assert f"row {len(rows)}, column AB ('QALY B') has 'NA'" in refusal(file=text_of(rows))


def test_a_row_of_dashes_at_an_end_is_no_sample_of_zeros():
    psa = read(file=text_of([HEADER, ["$", "$", "-", "-"], ["-"] * 4, *ROWS, ["-"] * 4]))
    assert_all_and_only_the_samples(psa)
    assert "rows 2-3, 204 were left out" in warnings_of(psa)
