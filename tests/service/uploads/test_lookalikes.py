"""Rows and columns that look like samples, strategies or parameters, and are something else."""

import io
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from qalyst_engine import analysis
from tests.service.uploads.files import preview, read, refusal, text_of, warnings_of, workbook_of

RANDOM = np.random.default_rng(3)
COUNT = 100
CA, CB, CC = RANDOM.normal([9_000, 12_000, 15_000], 800, (COUNT, 3)).round(2).T
EA, EB, EC = RANDOM.normal([5, 5.3, 5.5], 0.2, (COUNT, 3)).round(4).T
DRAWS = RANDOM.uniform(size=COUNT).round(4)
PLAIN = {"Cost Old": CA, "Cost New": CB, "QALY Old": EA, "QALY New": EB}
SAMPLES = np.c_[CA, CB, EA, EB]
LIVE = [9_400, 11_500, 5.1, 5.2]


def saved(name):
    return (Path(__file__).parent / "saved" / "lookalikes" / name).read_bytes()


def table(columns):
    rows = zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)
    return text_of([list(columns), *rows])


def long_table(strategies, headings=("Cost", "QALY")):
    rows = [[name, *row] for name, own in strategies.items() for row in np.array(own).T.tolist()]
    return text_of([["Strategy", *headings], *rows])


def one_table(**table):
    return {"tables": [table]}


def assert_plain(psa, parameters=()):
    assert (psa.strategies, tuple(psa.parameters)) == (("Old", "New"), parameters)
    np.testing.assert_array_equal(np.hstack([psa.costs, psa.effects]), SAMPLES)


def decision(psa):
    """The best strategy, the last one's INB over the first, and the EVPI."""
    summary = analysis.summary(psa)
    return summary.best, round(summary.comparisons[-1].inb.mean), round(summary.evpi.mean)


def question(**files):
    """The message, once it is shown that the proposal answers it."""
    proposal = preview(**files)
    assert {problem.code for problem in proposal.problems} == {"needs_mapping"}
    accepted = read(**files, mapping=proposal.model_dump_json())
    assert (list(accepted.strategies), len(accepted.costs)) == (
        proposal.strategies,
        proposal.samples,
    )
    return refusal(**files)


def test_two_psas_are_asked_about_and_read_apart():
    file = saved("stacked.csv")
    assert "'start_age' has '40' from row 2, '75' from row 82" in question(file=file)
    apart = [read(file=file, mapping=one_table(rows=rows)) for rows in ("2-81", "82-")]
    assert [decision(psa)[2] for psa in apart] == [0, 7]


def stacked(shift):
    return {
        name: np.r_[own, own[::-1] + shift * (name == "Cost New")] for name, own in PLAIN.items()
    }


@pytest.mark.parametrize(
    "marks",
    [
        np.repeat([0.035, 0.015], COUNT),
        np.repeat([1, 2], COUNT),
        np.repeat(["Männer", "Frauen"], COUNT),
        np.repeat(["", "PAS price"], COUNT),
        np.repeat(["a", "b", "c"], [50, 50, 100]),
        np.tile(np.arange(1, COUNT + 1), 2),
        np.tile(["Young"] + [""] * (COUNT - 1), 2).tolist()[:COUNT] + ["Old"] + [""] * (COUNT - 1),
    ],
)
def test_any_column_that_marks_blocks(marks):
    columns = stacked(2_000)
    assert "another PSA" in question(file=table({"x": marks} | columns))
    assert "another PSA" in question(
        file=table(columns), parameters=table({"x": marks, "p": columns["QALY Old"]})
    )


def test_a_mark_in_separate_tables_is_no_strategy():
    own, ages = stacked(2_000), {"age": np.repeat([40, 75], COUNT)}
    files = {
        part: table(ages | {name: own[f"{word} {name}"] for name in ("Old", "New")})
        for part, word in (("costs", "Cost"), ("effects", "QALY"))
    }
    assert "'age' has '40' from row 2" in question(**files)
    assert_plain(read(**files, mapping={"tables": [{"part": p, "rows": "2-101"} for p in files]}))


def test_analyses_that_take_turns():
    columns = {name: own.reshape(2, -1).T.ravel() for name, own in stacked(2_000).items()}
    assert "another PSA" in question(file=table(columns | {"age": np.tile([40, 75], COUNT)}))


@pytest.mark.parametrize(
    "marks", [np.repeat([1, 2], COUNT), RANDOM.integers(3, size=2 * COUNT), np.tile([0, 1], COUNT)]
)
def test_chains_and_discrete_draws_are_one_psa(marks):
    assert len(read(file=table(stacked(0) | {"x": marks})).costs) == 2 * COUNT


def test_discounted_columns_are_asked_about_and_chosen():
    file = saved("discounted.csv")
    assert "'d Old', 'd New' could all be strategies" in question(file=file)
    columns = [{"column": letter, "role": "left_out"} for letter in "ABCD"]
    assert decision(read(file=file, mapping=one_table(columns=columns))) == ("d Old", -526, 237)


@pytest.mark.parametrize(
    "form",
    ["{} {} (actualisé)", "pv{} {}", "PV {} {}", "{} {} 3.5%", "{}2 {}", "{1} abgezinst {0}"],
)
def test_discounted_columns_under_any_name(form):
    others = {
        form.format(*name.split()).replace("pvC", "pvc"): 0.8 * own for name, own in PLAIN.items()
    }
    assert "discounted" in question(file=table(PLAIN | others))


@pytest.mark.parametrize("headings", [("dcost", "dqaly"), ("cost_pv", "qaly_pv"), ("K", "N")])
def test_discounted_columns_in_the_long_form(headings):
    both = {"Old": [CA, EA, 0.9 * CA, 0.8 * EA], "New": [CB, EB, 0.9 * CB, 0.8 * EB]}
    assert f"or in '{headings[0]}'" in question(file=long_table(both, ("Cost", "QALY", *headings)))


def test_discounting_that_leaves_the_costs_alone():
    others = {f"{name} PV": own * (0.8 if "QALY" in name else 1) for name, own in PLAIN.items()}
    assert "'Old PV', 'New PV' could all be strategies" in question(file=table(PLAIN | others))


def test_increments_that_come_twice():
    columns = {"Inc cost": CB - CA, "Inc QALY": EB - EA}
    columns |= {f"{name} PV": 0.8 * own for name, own in columns.items()}
    assert "'Intervention', 'PV' could all be strategies" in question(file=table(columns))


def test_a_factorial_design_is_four_strategies():
    added = {
        "Cost Old + X": CC,
        "Cost New + X": CC[::-1],
        "QALY Old + X": EC,
        "QALY New + X": EC[::-1],
    }
    assert read(file=table(PLAIN | added)).strategies == ("Old", "New", "Old + X", "New + X")


def test_outputs_are_no_parameters_unless_a_mapping_says_so():
    psa = read(file=saved("outputs.csv"))
    assert list(psa.parameters) == ["d_risk"]
    assert "'t_alive (Watch)', 't_alive (Stent)'" in warnings_of(psa)
    mapping = one_table(columns=[{"heading": "t_alive (Stent)", "role": "parameter"}])
    psa = read(file=saved("outputs.csv"), mapping=mapping)
    assert list(psa.parameters) == ["t_alive (Stent)", "d_risk"]


@pytest.mark.parametrize(
    "form", ["Deaths {}", "{}_hospital_days", "strokes.{}.n", "pfs{}", "os\uff08{}\uff09"]
)
def test_any_column_that_comes_once_for_each_strategy(form):
    others = {form.format("Old"): DRAWS[::-1], form.format("New"): DRAWS**2, "rr_New": DRAWS}
    assert_plain(read(file=table(PLAIN | others)), ("rr_New",))


def test_the_direction_of_a_difference():
    psa = read(file=saved("minus.csv"))
    assert (psa.strategies, decision(psa)[:2]) == (("New", "Old"), ("New", -2_193))


@pytest.mark.parametrize("name", ["Old – New", "Old−New", "Old minus New", "Old v New"])
def test_directions_that_are_read(name):
    psa = read(file=table({f"Δ cost ({name})": CA - CB, f"Δ QALY ({name})": EA - EB}))
    assert psa.strategies == ("New", "Old")
    np.testing.assert_array_equal(psa.costs, np.c_[0 * CA, CA - CB])


@pytest.mark.parametrize("name", ["Old-New", "Old/New", "Old -> New", "Alt gegenüber Neu"])
def test_directions_that_are_asked_about(name):
    file = table({f"Δ cost ({name})": CA - CB, f"Δ QALY ({name})": EA - EB})
    assert "or compare two" in question(file=file)


@pytest.mark.parametrize("form", ["{} vs A", "{} - A"])
def test_comparisons_with_no_word_for_an_increment(form):
    columns = {"Cost B": CB - CA, "Cost C": CC - CA, "QALY B": EB - EA, "QALY C": EC - EA}
    file = table({form.format(name): own for name, own in columns.items()})
    assert "or compare two" in question(file=file)


def test_a_lone_comparison_in_separate_tables():
    files = {"costs": table({"Old - New": CA - CB}), "effects": table({"Old - New": EA - EB})}
    assert "or compare two" in question(**files)


def test_increments_with_a_prefix():
    assert decision(read(file=saved("prefix.csv"))) == ("New", 2_193, 50)
    assert read(file=table({"ic": CB - CA, "ie": EB - EA})).about.contents == "increments"
    assert "could be increments" in question(file=table({"mcost": CB - CA, "mqaly": EB - EA}))
    own = {"B": [CB - CA, EB - EA], "C": [CC - CA, EC - EA]}
    for headings in (("mcost", "mqaly"), ("i.cost", "i.qaly")):
        assert "could be increments" in question(file=long_table(own, headings))


def test_an_empty_column_of_strategies_beside_increments():
    file = table({"Strategy": [""] * COUNT, "Inc cost": CB - CA, "Inc QALY": EB - EA})
    assert read(file=file).strategies == ("Comparator", "Intervention")


def test_a_partly_merged_header():
    psa = read(file=saved("partly-merged.xlsx"))
    assert psa.strategies == ("Standard care", "Drug A 10 mg", "Drug B + SoC")
    assert (psa.costs.shape, dict(psa.parameters)) == ((1_000, 3), {})
    assert psa.effects[0] == pytest.approx([4.077, 4.4, 4.15], abs=1e-3)


@pytest.mark.parametrize("merged", [["A1:C1"], ["D1:F1"], ["A1:B1", "D1:E1"], ["A1:C1", "D1:F1"]])
def test_whichever_cells_are_merged(merged):
    header = [["Old", None, None, "New"], [*["Cost", "LYs", "QALY"] * 2, "p"]]
    rows = np.c_[CA, EA + 1, EA, CB, EB + 1, EB, DRAWS].tolist()
    book, data = openpyxl.load_workbook(io.BytesIO(workbook_of(PSA=header + rows))), io.BytesIO()
    for cells in merged:
        book["PSA"].merge_cells(cells)
    book.save(data)
    assert_plain(read(file=data.getvalue()), ("p",))


@pytest.mark.parametrize(("name", "row"), [("live-row.xlsx", 5), ("row-zero.xlsx", 6)])
def test_a_deterministic_row(name, row):
    psa = read(file=saved(name))
    assert (len(psa.costs), round(psa.costs[0, 0])) == (1_000, 13_699)
    assert f"rows {row}, " in warnings_of(psa)


@pytest.mark.parametrize("at_top", [True, False])
@pytest.mark.parametrize(
    ("heading", "form", "label"),
    [
        *product(("Iteration", "Run", "Durchlauf", None), ["{}"], ("Aktuell", "0", "-1", "9999")),
        *product(("Run", "Art", None), ("", "Sim {}"), ["Aktuell"]),
        ("Art", "PSA", "Aktuell"),
    ],
)
def test_any_label_or_number_on_it(form, label, heading, at_top):
    rows = [[form.format(number), *row] for number, row in enumerate(SAMPLES.tolist(), 1)]
    rows.insert(0 if at_top else COUNT, [label, *LIVE])
    psa = read(file=workbook_of(PSA=[[heading, *PLAIN], *rows]))
    assert_plain(psa)
    assert f"row {2 if at_top else COUNT + 2} was left out: labelled '{label}'" in warnings_of(psa)


def test_each_strategys_deterministic_row_in_the_long_form():
    numbers = np.arange(COUNT + 1)
    own = {"Old": [np.r_[9e3, CA], np.r_[5, EA]], "New": [np.r_[12e3, CB], np.r_[5.3, EB]]}
    file = long_table(
        {name: [numbers, *each] for name, each in own.items()}, ("Run", "Cost", "QALY")
    )
    assert_plain(read(file=file))


@pytest.mark.parametrize(("heading", "flag", "usual"), [("live", 1, 0), (None, 0, None)])
def test_a_flag_on_a_deterministic_row(heading, flag, usual):
    rows = [[heading, *PLAIN], [flag, *LIVE], *([usual, *row] for row in SAMPLES.tolist())]
    assert_plain(read(file=workbook_of(PSA=rows)))


def test_text_after_the_results_is_a_label_only_on_a_row_too_many():
    first, *rest = SAMPLES.tolist()
    assert_plain(read(file=workbook_of(PSA=[list(PLAIN), [*LIVE, "← live"], first, *rest])))
    assert_plain(read(file=workbook_of(PSA=[list(PLAIN), [*first, "← pasted"], *rest])))


def test_a_label_that_may_head_the_samples_is_asked_about():
    file = table({"": ["Draws"] + [""] * (COUNT - 1)} | PLAIN)
    assert "row 2 has the label 'Draws'" in question(file=file)


def test_samples_may_be_counted_from_zero_or_have_gaps():
    for numbers in (np.arange(COUNT), np.r_[1:COUNT, COUNT + 3]):
        psa = read(file=table({"Run": numbers} | PLAIN))
        assert_plain(psa)
        assert not psa.about.warnings


def test_a_comparison_is_no_strategy():
    psa = read(file=saved("versus-columns.xlsx"))
    assert psa.strategies == ("Standard care", "New drug")
    assert "left out: 'New drug vs standard care Costs'" in warnings_of(psa)


@pytest.mark.parametrize("signs", [(1, 1), (-1, -1), (1, -1)])
@pytest.mark.parametrize("order", [("Old", "New", "Écart"), ("Écart", "Old", "New")])
def test_an_increment_by_any_name_in_any_layout(signs, order):
    gap = [signs[0] * (CB - CA).round(), signs[1] * (EB - EA).round(3)]
    own = {name: {"Old": [CA, EA], "New": [CB, EB], "Écart": gap}[name] for name in order}
    costs, effects = ({name: each[kind] for name, each in own.items()} for kind in (0, 1))
    wide = {f"Cost {name}": each for name, each in costs.items()}
    wide |= {f"QALY {name}": each for name, each in effects.items()}
    for files in (
        {"file": table(wide)},
        {"file": long_table(own)},
        {"costs": table(costs), "effects": table(effects)},
    ):
        psa = read(**files)
        assert_plain(psa)
        assert "Écart" in warnings_of(psa)


def test_strategies_that_add_up_are_asked_about():
    file = long_table({"A": [CA, EA], "B": [CB, EB], "Both": [CA + CB, EA + EB]})
    assert "is the difference of the others" in question(file=file)


def test_a_lone_comparison_is_no_parameter():
    costs, effects = CB - CA, EB - EA
    others = {"Aufschlag": costs, "Gewinn": -effects, "IKER": costs / effects}
    others |= {"Saldo": 30_000 * effects - costs}
    psa = read(file=table({"price": costs} | PLAIN | others | {"hr_New_vs_Old": DRAWS}))
    assert_plain(psa, ("price", "hr_New_vs_Old"))
    assert "'Aufschlag', 'Gewinn', 'IKER', 'Saldo'" in warnings_of(psa)


@pytest.mark.parametrize(("part", "name"), [("effects", "Usual care"), ("costs", "SoC")])
def test_files_whose_names_differ(part, name):
    files = {each: saved(f"renamed-{each}.csv") for each in ("costs", "effects")}
    assert "no effects for 'Usual care' and no costs for 'SoC'" in question(**files)
    column = {"column": "A", "role": part[:-1], "strategy": name}
    psa = read(**files, mapping=one_table(part=part, columns=[column]))
    assert (psa.strategies, psa.about.contents) == ((name, "Drug"), "totals")
    assert psa.effects[0] == pytest.approx([4.0768, 4.4003], abs=1e-4)


def test_columns_whose_names_differ():
    file = table({"Cost Old": CA, "Cost New": CB, "QALY SoC": EA, "QALY New": EB})
    assert "'Cost Old', 'QALY SoC'" in refusal(file=file)
    columns = [
        {"column": "A", "role": "cost"},
        {"column": "C", "role": "effect", "strategy": "Old"},
    ]
    assert_plain(read(file=file, mapping=one_table(columns=columns)))
    assert "'Cost C', 'QALY Third'" in question(
        file=table(PLAIN | {"Cost C": CC, "QALY Third": EC})
    )


def test_a_lone_cost_and_a_strategy_of_inputs_are_warned_of():
    assert "'Cost C' could be a strategy's" in warnings_of(read(file=table(PLAIN | {"Cost C": CC})))
    psa = read(file=table(PLAIN | {"Cost rash": 50 * DRAWS, "QALY rash": DRAWS / 50}))
    assert "'rash' has far smaller effects" in warnings_of(psa)


def test_every_sheet_and_column_that_is_left_out_is_named():
    fixed = [f"fixed {number}" for number in range(12)]
    rows = [[*PLAIN, "p", *fixed], *([*row, *[1] * 12] for row in np.c_[SAMPLES, DRAWS].tolist())]
    mapping = one_table(columns=[{"heading": "p", "role": "left_out"}])
    psa = read(file=workbook_of(Model=[["Price", 5]], PSA=rows), mapping=mapping)
    assert all(f"'{name}'" in warnings_of(psa) for name in ("Model", "p", *fixed))


def side_by_side(groups):
    """The drug's QALYs cross the comparator's, so that no set is always the smaller."""
    shuffled = {name: np.roll(own, 7) for name, own in PLAIN.items()}
    return {
        f"{name} {group}": own
        for group, columns in zip(groups, (PLAIN, shuffled), strict=True)
        for name, own in columns.items()
    }


@pytest.mark.parametrize("groups", [("men", "women"), ("(NHS)", "(societal)")])
def test_analyses_side_by_side_are_asked_about(groups):
    assert "several analyses" in question(file=table(side_by_side(groups)))
    increments = {
        f"Incremental {kind} {group}": np.roll(own, shift)
        for shift, group in enumerate(groups)
        for kind, own in (("cost", CB - CA), ("QALYs", EB - EA))
    }
    assert "several analyses" in question(file=table(increments))


def test_names_that_form_a_grid_are_read_with_a_warning():
    psa = read(file=table(side_by_side(("mild", "severe"))))
    assert len(psa.strategies) == 4
    assert "are read as rival strategies" in warnings_of(psa)


@pytest.mark.parametrize("word", ["Mean", "Running", "Cumulative"])
@pytest.mark.parametrize("divisor", [np.arange(1, COUNT + 1), 1])
def test_running_means_are_not_the_samples(word, divisor):
    running = {f"{word} {name}": (own.cumsum() / divisor).round(3) for name, own in PLAIN.items()}
    psa = read(file=table(PLAIN | running))
    assert_plain(psa)
    assert "running means or totals" in warnings_of(psa)


def test_increments_that_contradict_the_totals_are_asked_about():
    increments = {"Inc cost": CC - CA, "Inc QALY": EC - EA}
    assert "are not the differences" in question(file=table(PLAIN | increments))
    undiscounted = {f"Undiscounted {name}": own for name, own in increments.items()}
    assert_plain(read(file=table(PLAIN | undiscounted)))


def test_a_sheet_of_increments_beside_a_sheet_for_each_strategy():
    sheets = {"Old": (CA, EA), "New": (CB, EB), "Incremental": (CB - CA, EB - EA)}
    rows = {title: [["Cost", "QALYs"], *np.c_[own].tolist()] for title, own in sheets.items()}
    psa = read(file=workbook_of(**rows))
    assert_plain(psa)
    assert "In sheet 'Incremental', these columns were left out" in warnings_of(psa)


def test_batches_under_their_seeds_are_one_psa():
    psa = read(file=table(PLAIN | {"seed": np.repeat([11, 22, 33, 44], COUNT // 4)}))
    assert len(psa.costs) == COUNT


@pytest.mark.parametrize("at", [0, 1, 2])
def test_an_upper_heading_stands_over_any_column_of_its_block(at):
    upper = ["", *np.roll(["Costs", "", ""], at), *np.roll(["QALYs", "", ""], at)]
    samples = np.c_[np.arange(1, COUNT + 1), CA, CB, CC, EA, EB, EC].tolist()
    psa = read(file=text_of([upper, ["Run", *["SoC", "Drug B", "Drug C"] * 2], *samples]))
    assert (psa.strategies, psa.parameters) == (("SoC", "Drug B", "Drug C"), {})
    np.testing.assert_array_equal(psa.costs, np.c_[CA, CB, CC])


@pytest.mark.parametrize(
    ("heading", "price"), [("Max NMB", 3_000), ("Max NMB", -20_000), ("NMB chosen", 3_000)]
)
def test_each_samples_best_net_benefit_is_no_strategy(heading, price):
    benefits = np.array([20_000 * EA - CA, 20_000 * EB - CB - price]).round(2)
    columns = {"NMB Old": benefits[0], "NMB New": benefits[1], heading: benefits.max(axis=0)}
    psa = read(file=table(columns))
    assert psa.strategies == ("Old", "New")
    evpi = benefits.max(axis=0).mean() - benefits.mean(axis=1).max()
    assert analysis.summary(psa).evpi.mean == pytest.approx(evpi, abs=1e-6)


@pytest.mark.parametrize(("people", "warns"), [("per person", True), ("per 1000", False)])
def test_costs_and_effects_for_different_numbers_of_people(people, warns):
    columns = {f"Incremental cost {people}": CB - CA, "QALYs gained per 1,000": 1000 * (EB - EA)}
    assert ("different numbers of people" in warnings_of(read(file=table(columns)))) == warns


def test_a_long_trace_is_not_the_psa():
    trace = [[cycle, 20, 28, 0.012, 0.013] for cycle in range(5 * COUNT)]
    file = workbook_of(Markov=[["Cycle", *PLAIN], *trace], PSA=[[*PLAIN], *SAMPLES.tolist()])
    assert_plain(read(file=file))


def in_parts(last):
    upper = ["Cost Old", "", "", "Cost New", "", "", "QALY Old", "QALY New"]
    lower = [*["Drugs", "Events", last] * 2, "", ""]
    parts = [np.c_[0.7 * own, 0.3 * own, own] for own in (CA, CB)]
    return text_of([upper, lower, *np.c_[*parts, EA, EB].tolist()])


def test_a_heading_over_parts_and_their_total():
    assert_plain(read(file=in_parts("Total")))
    assert "'Cost Old' stands over 'Drugs', 'Events'" in refusal(file=in_parts("Other"))


@pytest.mark.parametrize("form", ["QALYs (3.5%) {}", "Patient QALYs {}"])
def test_life_years_are_not_taken_for_qalys_with_a_qualifier(form):
    columns = {"Cost Old": CA, "Cost New": CB, "LYs Old": EA + 2, "LYs New": EB + 2}
    qalys = {form.format("Old"): EA, form.format("New"): EB}
    assert "could be in 'LYs Old', as proposed, or in" in question(file=table(columns | qalys))


def test_two_tests_at_two_intervals_are_four_strategies():
    names = map(" ".join, product(["FIT", "gFOBT"], ["biennial", "annual"]))
    columns = {}
    for step, name in enumerate(names):
        noise = RANDOM.normal(size=COUNT)
        columns[f"Cost {name}"] = CA + 2_000 * step + 300 * noise
        columns[f"QALY {name}"] = EA + 0.5 * step + 0.1 * noise
    assert len(read(file=table(columns)).strategies) == 4


def test_large_parts_beside_their_totals_raise_no_question():
    totals = {f"Total {name}": own for name, own in PLAIN.items()}
    parts = {f"Progression-free {name}": 0.7 * own for name, own in PLAIN.items()}
    assert_plain(read(file=table(parts | totals)))


def test_usual_care_that_comes_twice_is_of_two_analyses():
    columns = {k.replace("Old", "SoC"): own for k, own in side_by_side(("", "(over 65)")).items()}
    assert "several analyses" in question(file=table(columns))


@pytest.mark.parametrize(
    ("title", "names", "asks"),
    [
        ("Results", ("SoC", "Surgery"), True),
        ("Drug versus each comparator", ("Diet", "Surgery"), True),
        ("Each versus no treatment", ("Diet", "Drug + SoC"), False),
    ],
)
def test_increments_under_the_names_of_comparators(title, names, asks):
    headings = [f"Incremental {kind} {name}" for name in names for kind in ("cost", "QALYs")]
    rows = np.c_[CC - CA, EC - EA, CC - CB, EC - EB].tolist()
    file = text_of([[title], [], headings, *rows])
    if asks:
        assert "That reverses every result" in question(file=file)
    else:
        assert read(file=file).strategies == ("Comparator", *names)


@pytest.mark.parametrize(
    ("units", "said"),
    [(("USD", "DALYs"), "a lower effect is better"), (("£'000", "years"), "costs in thousands")],
)
def test_a_row_of_units_is_heeded(units, said):
    headings = [name.replace("QALY", "Effect") for name in PLAIN]
    assert said in warnings_of(read(file=text_of([headings, np.repeat(units, 2), *SAMPLES])))


def test_an_effect_with_its_unit_in_brackets():
    columns = {"Cost Old": CA, "Cost New": CB, "Effect Old (DALYs)": EA, "Effect New (DALYs)": EB}
    psa = read(file=table(columns))
    assert_plain(psa)
    assert psa.about.effect_direction == "lower"


def test_a_macro_that_stopped_recalculating():
    stuck = {name: np.r_[own[:60], np.full(40, own[59])] for name, own in PLAIN.items()}
    assert "41 samples in a row, from sample 60" in warnings_of(read(file=table(stuck)))


def test_an_arm_that_failed_in_some_runs():
    ran = np.arange(COUNT) % 50 != 7
    psa = read(file=table(PLAIN | {"Cost New": CB * ran, "QALY New": EB * ran}))
    assert "'New' has 0 for its cost and its effect in 2 of the samples" in warnings_of(psa)


def test_an_unused_slot_of_zeros():
    psa = read(file=table(PLAIN | {"Cost Spare": 0 * CA, "QALY Spare": 0 * EA}))
    assert "'Spare' is analysed as a strategy, but its costs" in warnings_of(psa)


def test_rows_left_from_an_earlier_run_but_not_sorted_ones():
    both = {name: np.r_[own, np.roll(own, 9)] for name, own in PLAIN.items()}
    order = np.argsort(both["Cost New"] - both["Cost Old"])
    assert "jump" not in warnings_of(read(file=table({k: own[order] for k, own in both.items()})))
    both["Cost New"][COUNT:] += 4_000
    assert "jump at about sample 101" in warnings_of(read(file=table(both)))


@pytest.mark.parametrize(("first", "warns"), [("Surgery", True), ("Usual care", False)])
def test_effects_averted_with_no_comparator(first, warns):
    columns = {f"Net cost {first}": CA, "Net cost Drug": CB}
    columns |= {f"DALYs averted {first}": EA, "DALYs averted Drug": EB}
    assert ("over a comparator" in warnings_of(read(file=table(columns)))) == warns


def test_a_cost_beside_a_total_cost_in_the_long_form():
    both = {"Old": [DRAWS, CA, EA], "New": [2 * DRAWS, CB, EB]}
    file = long_table(both, ("Cost", "Total cost", "Total QALYs"))
    assert "in 'Total cost', as proposed, or in 'Cost'" in question(file=file)


def test_sheets_of_costs_and_qalys_with_their_differences():
    sheets = {
        title: [["Old", "New", "Difference"], *np.c_[old, new, new - old].tolist()]
        for title, old, new in (("Costs", CA, CB), ("QALYs", EA, EB))
    }
    assert_plain(read(file=workbook_of(**sheets)))


def test_an_incremental_net_benefit_that_names_both_strategies():
    assert read(file=table({"INMB (New vs Old)": CB - CA})).strategies == ("Old", "New")


def test_increments_over_two_comparators_beside_a_parameter():
    columns = {"rr": DRAWS, "Inc cost vs A": CC - CA, "Inc QALY vs A": EC - EA}
    columns |= {"Inc cost vs B": CC - CB, "Inc QALY vs B": EC - EB}
    assert "over different comparators" in refusal(file=table(columns))


def test_a_strategy_with_no_name():
    columns = {"Cost": CA, "QALY": EA, "Cost_int": CB, "QALY_int": EB}
    assert "'Cost' names no strategy" in warnings_of(read(file=table(columns)))


@pytest.mark.parametrize(("discount", "weight"), [(1_500, 1), (0, 1.2)])
def test_increments_with_a_discount_or_a_weight_of_their_own(discount, weight):
    increments = {"Inc cost": CB - CA - discount, "Inc QALY": weight * (EB - EA)}
    assert "are not the differences" in question(file=table(PLAIN | increments))


def test_rounded_increments_agree_with_their_totals():
    increments = {"Inc cost": (CB - CA).round(), "Inc QALY": (EB - EA).round(1)}
    assert_plain(read(file=table(PLAIN | increments)))


@pytest.mark.parametrize(("unit", "warns"), [("(QALYs)", True), ("at £20,000 per QALY", False)])
def test_a_net_benefit_in_units_of_health(unit, warns):
    psa = read(file=table({f"Incremental net benefit {unit}": EB - EA}))
    assert ("in units of health" in warnings_of(psa)) == warns


def test_a_row_of_column_numbers_is_no_sample():
    assert_plain(read(file=text_of([[*PLAIN], [1, 2, 3, 4], *SAMPLES.tolist()])))
    numbered = np.c_[np.arange(1, COUNT + 1), SAMPLES].tolist()
    assert_plain(read(file=text_of([["Run", *PLAIN], [1, 2, 3, 4, 5], *numbered])))


def test_blocks_that_each_begin_with_the_sample_numbers():
    upper, lower = ["", "Costs", "", "", "", "QALYs", ""], ["Run", "Old", "New", ""] * 2
    rows = [[n, a, b, "", n, c, d] for n, (a, b, c, d) in enumerate(SAMPLES.tolist(), 1)]
    assert_plain(read(file=text_of([upper, lower[:-1], *rows])))


@pytest.mark.parametrize(("shift", "warns"), [(1, True), (0, False)])
def test_net_benefits_that_do_not_follow_from_the_results(shift, warns):
    benefits = {"NMB Old": 30_000 * EA - CA, "NMB New": 30_000 * EB - CB}
    columns = PLAIN | {name: np.roll(own, shift) for name, own in benefits.items()}
    assert ("cannot be worked out from" in warnings_of(read(file=table(columns)))) == warns


def test_inputs_that_are_headed_unlike_the_strategies():
    psa = read(file=table({"Vaccine cost": CC, "Vaccine QALY": EC} | PLAIN))
    assert "'Vaccine' is headed unlike the others" in warnings_of(psa)


def test_a_price_whose_offsets_follow_the_gain_is_still_a_parameter():
    price = CB - CA + 2_000 * (EB - EA)
    assert_plain(read(file=table({"Vaccine cost": price} | PLAIN)), ("Vaccine cost",))


@pytest.mark.parametrize("is_sorted", [True, False])
def test_sorted_results_beside_draws_with_no_numbers(is_sorted):
    order = np.argsort(CA) if is_sorted else np.arange(COUNT)
    results = {"Run": order + 1} | {name: own[order] for name, own in PLAIN.items()}
    psa = read(file=table(results), parameters=table({"p": DRAWS}))
    assert ("the pairs are wrong" in warnings_of(psa)) == is_sorted


def test_a_strategy_called_c_is_headed_like_the_others():
    columns = {"Cost A": CA, "Cost B": CB, "Cost C": CC, "QALY A": EA, "QALY B": EB, "QALY C": EC}
    assert not read(file=table(columns)).about.warnings
