"""Roles and strategies are proposed from the field's words, and a real choice is asked about."""

import numpy as np
import pytest

from qalyst_engine import analysis
from qalyst_service.uploads import samples_csv
from tests.service.uploads.files import preview, read, refusal, text_of, warnings_of, workbook_of

RANDOM = np.random.default_rng(1)
COSTS = RANDOM.normal([9_000, 12_000, 15_000], 800, (12, 3)).round(2)
EFFECTS = RANDOM.normal([5, 5.2, 5.3], 0.1, (12, 3)).round(4)
DRAWS = RANDOM.uniform(size=12).round(4)
CA, CB, CC = COSTS.T
EA, EB, EC = EFFECTS.T


def rows_of(*header, columns):
    return [*header, *np.column_stack(columns).tolist()]


def table(columns):
    return text_of(rows_of(list(columns), columns=list(columns.values())))


def assert_two_strategies(psa, names=("A", "B")):
    assert psa.strategies == names
    np.testing.assert_array_equal(np.hstack([psa.costs, psa.effects]), np.c_[CA, CB, EA, EB])


@pytest.mark.parametrize("names", [("Usual care", "Total hip (new)"), ("C", "E")])
@pytest.mark.parametrize(
    ("cost", "effect"),
    [
        ("Cost {}", "QALYs {}"),
        ("{} costs", "{} QALYs"),
        ("{}_cost", "{}_eff"),
        ("cost.{}", "qaly.{}"),
        ("Cost{}", "QALY{}"),
        ("Total cost - {}", "Total QALYs - {}"),
        ("{}: total discounted costs (£)", "{}: total discounted QALYs"),
        ("Cost\n({})", "Effectiveness\n({})"),
        ("Cost [{}]", "Life years [{}]"),
        ("Cost ({}), EUR", "Quality-adjusted life years ({})"),
        ("totalcost_{}", "totalqaly_{}"),
        ("Mean cost per patient, {}", "Mean QALYs per patient, {}"),
        ("Kosten {}", "QALYs {}"),
    ],
)
def test_words_before_or_after_the_name(cost, effect, names):
    headings = [form.format(name) for form in (cost, effect) for name in names]
    psa = read(file=table(dict(zip(headings, (CA, CB, EA, EB), strict=True))))
    assert_two_strategies(psa, names)
    assert not psa.about.warnings


def test_a_name_may_hold_one_of_the_words():
    costs = {"Weight loss cost": CA, "Weight gain cost": CB}
    effects = {"Weight loss QALYs": EA, "Weight gain QALYs": EB}
    for psa in (
        read(file=table(costs | effects)),
        read(costs=table(costs), effects=table(effects)),
    ):
        assert_two_strategies(psa, ("Weight loss", "Weight gain"))
        assert (psa.about.effect_direction, psa.about.warnings) == ("higher", [])
    columns = {"Cost Low cost": CA, "Cost B": CB, "QALY Low cost": EA, "QALY B": EB}
    assert_two_strategies(read(file=table(columns)), ("Low cost", "B"))


PLAIN = {"cost_A": CA, "cost_B": CB, "qaly_A": EA, "qaly_B": EB}


def test_other_results_are_left_out_and_inputs_are_parameters():
    others = {"inc_cost": CB - CA, "delta_qaly": EB - EA, "ICER": (CB - CA) / (EB - EA)}
    others |= {"NMB_A": EA * 1e4 - CA, "LY_A": EA + 1, "LY_B": EB + 1}
    others |= {"cost_A_undisc": CC, "cost_B_undisc": CC + 1}
    inputs = {"p": DRAWS, "cost_drug": DRAWS * 100, "c_B": DRAWS + 1, "effect_size": DRAWS + 2}
    psa = read(file=table(others | inputs | PLAIN | {"fixed": DRAWS * 0 + 1}))
    assert_two_strategies(psa)
    assert list(psa.parameters) == list(inputs)
    assert all(f"'{heading}'" in warnings_of(psa) for heading in [*others, "fixed"])


@pytest.mark.parametrize("heading", ["Incremental", "Difference", "Delta"])
def test_an_increment_beside_the_totals_of_separate_tables(heading):
    psa = read(
        costs=table({"A": CA, "B": CB, heading: (CB - CA).round()}),
        effects=table({"A": EA, "B": EB, heading: (EB - EA).round(3)}),
    )
    assert_two_strategies(psa)
    assert f"left out: '{heading}'" in warnings_of(psa)


@pytest.mark.parametrize("name", ["Delta", "Incremental dialysis"])
def test_a_strategy_with_such_a_name_is_kept_or_asked_about(name):
    costs, effects = {"A": CA, "B": CB, name: CC}, {"A": EA, "B": EB, name: EC}
    assert read(costs=table(costs), effects=table(effects)).strategies == ("A", "B", name)
    file = table(PLAIN | {f"cost_{name}": CC, f"qaly_{name}": EC})
    assert f"'qaly_{name}' could be a strategy's results" in refusal(file=file)


@pytest.mark.parametrize(
    ("cost", "effect", "names"),
    [
        ("dC", "dE", ("Comparator", "Intervention")),
        ("ΔCost", "ΔQALY", ("Comparator", "Intervention")),
        ("Net cost", "DALYs averted", ("Comparator", "Intervention")),
        ("inc.cost.nhs", "inc.qaly", ("Comparator", "Intervention")),
        ("Incremental cost (B vs A)", "Incremental QALYs (B vs A)", ("A", "B")),
    ],
)
def test_increments_are_against_zeros(cost, effect, names):
    psa = read(file=table({cost: CB, effect: EB}))
    assert (psa.strategies, psa.about.effect_direction) == (names, "higher")
    np.testing.assert_array_equal(
        np.hstack([psa.costs, psa.effects]), np.c_[0 * CB, CB, 0 * EB, EB]
    )


@pytest.mark.parametrize(
    ("columns", "readings"),
    [
        (PLAIN | {"DALY_A": EC, "DALY_B": EA}, ["'qaly_A', as proposed", "'DALY_A'"]),
        ({"cost": CA, "qaly": EA}, ["increments", "single strategy"]),
        ({"NMB_20k_A": CA, "NMB_20k_B": CB, "NMB_30k_A": CC, "NMB_30k_B": CA}, ["20k", "30k"]),
        (PLAIN | {"cost_drug2": CC, "qaly_drugg2": EC}, ["'cost_drug2'", "misspelling"]),
        (PLAIN | {"cost_disc_surgery": CC, "qaly_disc_surgery": EC}, ["a strategy's results"]),
        ({"nmbA": CA, "nmbB": CB, "nmmC": CA + 1}, ["'nmmC'", "misspelling"]),
        (
            {
                "inc cost B vs A": CA,
                "inc cost C vs B": CB,
                "inc QALY B vs A": EA,
                "inc QALY C vs B": EB,
            },
            ["different comparators: 'A', 'B'"],
        ),
    ],
)
def test_two_plausible_readings_are_asked_about(columns, readings):
    file = table(columns)
    assert all(reading in refusal(file=file) for reading in readings)
    proposal = preview(file=file)
    assert (
        list(read(file=file, mapping=proposal.model_dump_json()).strategies) == proposal.strategies
    )


@pytest.mark.parametrize("save", [text_of, lambda rows: workbook_of(PSA=rows)])
@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ([["Costs", "", "QALYs", ""], ["A", "B", "A", "B"]], [CA, CB, EA, EB]),
        ([["Results"], ["A", "", "B", ""], ["Cost", "QALYs"] * 2], [CA, EA, CB, EB]),
        (
            [["A", "", "B", "", "Incremental", ""], ["Cost", "QALYs"] * 3],
            [CA, EA, CB, EB, CB - CA, EB - EA],
        ),
        (
            [["Undiscounted", "", "", "", "Discounted"], list(PLAIN) * 2],
            [CC, CC, EC, EC, CA, CB, EA, EB],
        ),
        (
            [["Strategy", "Cost", "QALYs"], ["A", 1, 2], ["B", 3, 4], [], list(PLAIN)],
            [CA, CB, EA, EB],
        ),
    ],
)
def test_headers_of_several_rows(header, columns, save):
    assert_two_strategies(read(file=save(rows_of(*header, columns=columns))))


def test_sheets_by_their_titles():
    def sheet(*columns, names=("A", "B")):
        return rows_of(list(names), columns=columns)

    model = {"Costs": [["Item", "Cost"], ["Drug", 5]], "Inputs": [["Name", "Value"], ["p", 0.5]]}
    assert_two_strategies(read(file=workbook_of(**model, PSA=sheet(CA, CB, EA, EB, names=PLAIN))))
    book = {"Undiscounted costs": sheet(CC, CC), "PSA costs": sheet(CA, CB), "LYs": sheet(EC, EC)}
    assert_two_strategies(read(file=workbook_of(**book, QALYs=sheet(EA, EB))))
    each = ("Cost", "QALYs")
    assert_two_strategies(
        read(file=workbook_of(A=sheet(CA, EA, names=each), B=sheet(CB, EB, names=each)))
    )
    assert read(file=workbook_of(NMB=sheet(CA, CB))).about.contents == "net_benefits"


def test_a_sheet_of_inputs_that_cannot_be_read_does_not_stop_the_upload():
    inputs = [["p"], *([draw] for draw in DRAWS[1:]), ["#N/A"]]
    psa = read(file=workbook_of(PSA=rows_of(list(PLAIN), columns=[CA, CB, EA, EB]), Inputs=inputs))
    assert_two_strategies(psa)
    assert "In sheet 'Inputs', the columns were not read as parameters" in warnings_of(psa)


def test_the_long_form_with_no_known_name_for_its_labels():
    rows = [["Option", "Cost", "QALYs", "p", "deaths"]]
    for name, *columns in (("A", CA, EA, DRAWS, CC), ("B", CB, EB, DRAWS, EC)):
        rows += [[name, *row] for row in np.column_stack(columns).tolist()]
    psa = read(file=text_of(rows))
    assert_two_strategies(psa)
    assert list(psa.parameters) == ["p"]


@pytest.mark.parametrize(
    ("heading", "option", "currency"),
    [("Cost {} (£)", None, "GBP"), ("Cost {} ($)", None, "$"), ("Cost {} (€)", "CHF", "CHF")],
)
def test_a_currency_sign_sets_the_currency(heading, option, currency):
    columns = {heading.format("A"): CA, heading.format("B"): CB, "QALY A": EA, "QALY B": EB}
    assert read(file=table(columns), currency=option).about.currency == currency


def test_costs_in_thousands_are_warned_of():
    psa = read(file=table({"Cost A (£000)": CA, "Cost B (£000)": CB, "QALY A": EA, "QALY B": EB}))
    assert_two_strategies(psa)
    assert "in thousands" in warnings_of(psa)


@pytest.mark.parametrize(
    ("word", "sign", "direction", "warning"),
    [
        ("DALYs", 1, "lower", "a lower effect is taken to be better"),
        ("QALYs lost", 1, "lower", "a lower effect is taken to be better"),
        ("DALYs", -1, "higher", "negated already"),
        ("DALYs averted", 1, "higher", ""),
    ],
)
def test_the_direction_that_headings_propose(word, sign, direction, warning):
    file = table({"Cost A": CA, "Cost B": CB, f"{word} A": sign * EA, f"{word} B": sign * EB})
    psa = read(file=file)
    assert psa.about.effect_direction == direction
    assert warning in warnings_of(psa) if warning else not psa.about.warnings
    stated = read(file=file, effect_direction="higher").about
    assert (stated.effect_direction, stated.warnings) == ("higher", [])


@pytest.mark.parametrize(
    "given",
    [
        {"effects": table({"A": EA, "B": EB}), "effect_unit": "DALYs"},
        {"effects": table({"A": EA, "B": EB}), "effect_unit": "Deaths"},
        {"effects": "DALYs\n\n" + table({"A": EA, "B": EB})},
        {"effects": workbook_of(DALYs=rows_of(["A", "B"], columns=[EA, EB]))},
    ],
)
def test_a_label_alone_warns_and_never_turns_the_decision(given):
    psa = read(costs=table({"A": CA, "B": CB}), **given)
    assert psa.about.effect_direction == "higher"
    assert "the decision may be reversed" in psa.about.warnings[0].message


def test_incremental_dalys_need_the_direction():
    file = table({"Incremental cost": CA, "Incremental DALYs": EA})
    assert "option effect_direction" in refusal(file=file)
    (gain,) = analysis.summary(read(file=file, effect_direction="lower")).comparisons
    assert gain.incremental_effect.mean == pytest.approx(-EA.mean())


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (PLAIN | {"p": DRAWS}, {"effect_direction": "lower"}),
        ({"NMB A": CA, "NMB Cost free": CB, "p": DRAWS}, {"wtp": 30_000}),
        ({"INMB at 50k": CA - 9_000}, {}),
    ],
)
def test_the_samples_csv_uploads_again_to_the_same_decision(columns, options):
    psa = read(file=table(columns), **options)
    again = read(file=b"".join(samples_csv(psa.strategies, [psa])))
    assert (again.about.wtp, again.about.warnings) == (psa.about.wtp, [])
    first, second = analysis.summary(psa), analysis.summary(again)
    assert (first.best, first.comparisons) == (second.best, second.comparisons)
    assert list(again.parameters) == list(psa.parameters)


def test_net_benefits_hold_only_at_their_threshold():
    file = table({"NMB A (£30,000)": CA, "NMB B (£30,000)": CB})
    psa = read(file=file)
    assert (psa.strategies, psa.about.wtp, psa.about.currency) == (("A", "B"), 30_000, "GBP")
    assert "made at a threshold of 30,000" in refusal(file=file, wtp=20_000)
