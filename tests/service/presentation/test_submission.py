"""What a committee reads. Each expected number is published, or worked out beside it."""

from dataclasses import replace

import pytest

import qalyst
from qalyst_engine import load_model
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.errors import Problem
from qalyst_engine.records import Result
from qalyst_engine.tidy_tables import tidy_table
from qalyst_service.presentation.blocks import Paragraph, Table
from qalyst_service.presentation.charts import available_charts
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.digests import analysis_digest, decision_digest
from qalyst_service.presentation.formatting import Units
from qalyst_service.presentation.problems import Places
from tests.engine.analysis.decision.samples import psa_of
from tests.service.calls import example
from tests.service.presentation.jobs import LINEAR, run
from tests.service.presentation.reading import blocks, prose, tables

# Two years, counted at their start, with the second at half its value. Under Old, 1 and then 0.5
# are well; under New, 1 and then 0.75. The rest fall ill (a half of them) or die.
TWO_YEARS = {
    "currency": "GBP",
    "wtp": 1000,
    "states": ["Well", "Ill", "Gone"],
    "strategies": [
        {"name": "Old", "parameters": {"p": 0.25, "price": 0}},
        {"name": "New", "parameters": {"p": 0.125, "price": 150}},
    ],
    "cycles": 2,
    "initial": "Well",
    "counting": "start",
    "discount": {"costs": 1, "effects": 1},
    "transitions": {
        "Well": {"Well": "rest", "Ill": "p", "Gone": "p"},
        "Ill": {"Ill": 1},
        "Gone": {"Gone": 1},
    },
    "costs": [{"name": "Drug", "one_off": "price"}, {"name": "Care", "per_year": {"Ill": 800}}],
    "effects": [{"name": "QALYs", "per_year": {"Well": 1, "Ill": 0.4}}],
}


def figures(table):
    def read(text):
        try:
            return float(text.replace(",", "").replace("−", "-").removesuffix("%"))
        except ValueError:
            return text

    return [[read(cell) for cell in row] for row in table]


def test_life_years_states_payoffs_and_net_health_benefit():
    found = tables(run(TWO_YEARS, samples=1, second_wtp=2000))
    assert figures(found["Life years and effects"]) == [
        ["Old", "Undiscounted", 1.75, 1.6, "–", "–"],
        ["New", "Undiscounted", 1.875, 1.8, 0.125, 0.2],
        ["Old", "Discounted", 1.375, 1.3, "–", "–"],
        ["New", "Discounted", 1.4375, 1.4, 0.0625, 0.1],
    ]
    assert figures(found["Costs by payoff"]) == [
        ["Drug", 0, 150, 150, 75],
        ["Care", 100, 50, -50, 25],
        ["Total", 100, 200, 100, 100],
    ]
    assert [row[0] for row in found["Costs by state"]] == ["Ill", "Not tied to a state", "Total"]
    assert figures(found["Effects by state"])[:2] == [
        ["Well", 1.25, 1.375, 0.125, 83.3],
        ["Ill", 0.05, 0.025, -0.025, 16.7],
    ]
    assert figures(found["Net health benefit"])[1] == ["New", 1.2, 1.3, 0, 0.05]


def test_a_state_that_still_earns_qalys_is_not_taken_for_death():
    effects = [{"name": "QALYs", "per_year": {"Well": 1, "Ill": 0.4, "Gone": 0.1}}]
    assert "Life years and effects" not in tables(run(TWO_YEARS | {"effects": effects}, samples=1))


def test_a_report_gives_the_curves_with_their_families_and_covariances():
    found = tables(run(example("appraisal", cycles=52, perspective="The NHS"), samples=2))
    families = {row[0]: row[1] for row in found["Named curves"]}
    assert families["Overall survival (overall)"] == "Royston–Parmar spline"
    assert "Log-logistic (shape = 1.5; scale = 6.8; time_unit = 1 month)" in str(
        found["Curves that partition the states"]
    )
    covariances = found["Means and covariances of Spline for overall survival (fit)"]
    assert figures(covariances)[1] == ["g1", 1.5, -0.012, 0.006, 0.0002]
    assert dict(found["Scope of the evaluation"])["Perspective"] == "The NHS"
    checklist = {row[0].partition(".")[0]: row[1:] for row in found["Where each item stands"]}
    assert list(checklist) == [str(item) for item in range(1, 29)]
    assert (checklist["8"][0], checklist["6"][0]) == ("Decision problem", "–")


def test_a_plain_tree_is_written_out_and_has_no_states_or_uncertainty():
    job = run(example("migraine"), samples=5)
    assert ["No relief > Emergency care", "p_emergency", "Hospital = c_emergency"] in tables(job)[
        "The decision tree"
    ]
    assert {"tree", "states", "trace"} & set(available_charts(job)) == {"tree"}
    assert "All 5 samples are the same" in prose(job)
    assert "EVPI" not in prose(job)


def test_severity_is_said_beside_the_verdict_when_it_changes_the_choice():
    # Old leaves 1.3 of 14 QALYs. New's ICER of 1,000 falls to 833 under the weight of 1.2.
    job = run(TWO_YEARS | {"wtp": 900, "severity": {"expected_qalys": 14}}, samples=1)
    verdict, *_, weighted = (
        each.text for each in decision_digest(job.summary).paragraphs if each.style != "warning"
    )
    assert "Old is the most cost-effective" in verdict
    assert "12.7 QALYs (90.7%) short" in weighted
    assert "New is the most cost-effective strategy at £900" in weighted
    assert figures(tables(job)["The base case weighted for severity, against Old"]) == [
        ["New", 100, 0.12, 833, 8]
    ]


def test_subgroups_that_differ_and_what_choosing_apart_gains():
    # New's INB is 1,000 for three people in four, and −2,000 for the fourth.
    subgroups = [
        {"name": "Young", "weight": 3},
        {"name": "Frail", "weight": 1, "parameters": {"cost": 4000}},
    ]
    job = run(LINEAR | {"subgroups": subgroups}, samples=1)
    assert "Old is best in Frail. Choosing for each subgroup apart would gain 500" in prose(job)
    assert [row[-2:] for row in tables(job)["Subgroups: New against Old"]] == [
        ["1,000", "New"],
        ["−2,000", "Old"],
        ["250", "New"],
    ]
    analyses = [qalyst.sensitivity(job.model, subgroup=name) for name in (None, "Young")]
    young = replace(job, subgroup="Young", analyses=analyses)
    headings = [each.text for each in blocks(young, Paragraph) if each.style == "subheading"]
    assert len(headings) == 1 and headings[0].endswith("(subgroup Young)")


def test_a_budget_in_words_and_by_year():
    # Ten people a year each cost 1,000 more, once; the share of New is a half, and then all.
    job = run(LINEAR | {"currency": "GBP"}, samples=1)
    future = {"New": [0.5, 1], "Old": "rest"}
    budget = qalyst.budget_impact(job.psa, years=2, entrants=10, current={"Old": 1}, future=future)
    job = replace(job, analyses=[budget])
    assert "Over 2 years, the change adds £15,000" in prose(job)
    assert [row[-1] for row in tables(job)["Spending by year"]] == ["5,000", "10,000", "15,000"]


def test_scenarios_say_what_they_change_and_each_analysis_has_its_own_heading():
    job = run(TWO_YEARS, samples=1)
    flat = {"name": "Flat", "patch": {"discount": {"effects": 0}}}
    analyses = [qalyst.scenarios(job.model, scenarios=[flat], wtp=wtp) for wtp in (800, 900)]
    job = replace(job, analyses=analyses)
    assert tables(job)["The best strategy in each scenario"][1] == [
        "Flat",
        "discount rate for effects = 0 (was 1)",
        "New",
    ]
    assert figures(tables(job)["Scenarios: New against Old"])[1] == ["Flat", 100, 0.2, 500, 80]
    headings = [each.text for each in blocks(job, Paragraph) if each.style == "subheading"]
    assert len(set(headings)) == 2


def test_an_analysis_warns_in_its_digest_and_once_in_the_report():
    job = run(TWO_YEARS, samples=1)
    own = Problem(pointer="/costs/1/per_year/Ill", message="Odd.")
    result = qalyst.scenarios(job.model, scenarios=[{"name": "Same", "values": {"p[Old]": 0.25}}])
    result = result.model_copy(update={"warnings": [*job.model.warnings, own]})
    digest = analysis_digest(result, job.psa.about, job.model.resolved)
    assert "Odd. (See the cost 'Care'.)" in [each.text for each in digest.paragraphs]
    text = prose(replace(job, analyses=[result]))
    assert job.model.warnings
    assert [text.count(each.message) for each in result.warnings] == [1] * len(result.warnings)


@pytest.mark.parametrize(
    ("pointer", "words"),
    [
        ("/strategies/1/parameters/price", "the parameter 'price' in the strategy 'New'"),
        ("/transitions/Well/Ill", "the moves from 'Well'"),
        ("/discount/costs", "discounting"),
        ("/parameters/0", ""),
        ("/file", ""),
    ],
)
def test_a_place_is_given_in_words(pointer, words):
    assert Places(load_model(TWO_YEARS).resolved).words(pointer) == words


def test_dalys_are_averted_in_sentences_and_tables():
    about = {"currency": "USD", "effect_unit": "DALYs", "effect_direction": "lower", "wtp": 500}
    job = ReportContext(psa=psa_of([[0, 40, 90]], [[0.5, 0.3, 0.6]], **about))
    text = prose(job)
    assert (
        "B costs $40.00 more and averts 0.200 DALYs per person: an ICER of $200 per DALY averted"
        in text
    )
    assert "C is dominated by A, which costs less and is more effective" in text
    assert "leads to 0.100 more DALYs" in text
    headings = {column.heading for table in blocks(job, Table) for column in table.columns}
    assert {"Effect (DALYs)", "Effect averted (DALYs)", "ICER ($ per DALY averted)"} <= headings
    assert "gained" not in text and not any("Incremental effect" in each for each in headings)


@pytest.mark.parametrize(
    ("contents", "effects", "absent"),
    [
        ("net_benefits", [[0, 0]] * 2, ("Cost", "Effect", "Incremental", "ICER", "Net benefit")),
        ("increments", [[0, 0.1], [0, 0.2]], ("Cost", "Effect", "Net benefit")),
    ],
)
def test_samples_without_totals_show_none(contents, effects, absent):
    job = ReportContext(psa=psa_of([[0, -300], [0, 100]], effects, contents=contents))
    headings = [column.heading for table in blocks(job, Table) for column in table.columns]
    headings += [c.quantity for table in decision_digest(job.summary).tables for c in table.columns]
    assert "INB" in headings
    assert [each for each in headings if each.startswith(absent)] == []
    assert ("ceac" in available_charts(job)) == (contents == "increments")


def test_a_new_analysis_is_shown_with_only_its_entry_in_the_registry(monkeypatch):
    class Count(Result):
        def table(self):
            return tidy_table("strategy people", [("A", 12)])

    monkeypatch.setitem(ANALYSES, "head-count", replace(ANALYSES["evppi"], result=Count))
    job = ReportContext(psa=psa_of([[1]], [[1]]), analyses=[Count()])
    assert tables(job)["Head count"] == [["A", "12"]]
    assert analysis_digest(Count(), Units()).title == "Head count"
