from dataclasses import replace

import pytest

from qalyst_engine.analysis import summary
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.analysis.voi.evsi.evsi_plan import evsi
from qalyst_engine.errors import Problem
from qalyst_service.examples import read_example
from qalyst_service.presentation.blocks import MOST_ROWS, Paragraph, Table, numbers
from qalyst_service.presentation.charts import CHARTS
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.reports.items import Picture
from qalyst_service.presentation.reports.outline import MOST_ANALYSES, outline
from qalyst_service.presentation.tables.decision import comparisons_table
from tests.engine.analysis.decision.samples import psa_of
from tests.service.presentation.jobs import LINEAR, complete, run, upload
from tests.service.presentation.reading import blocks, prose, rows, tables


def test_the_smoking_course_reads_as_published():
    # Thom and others: QALYs 4.514881 and 4.527508, ICER 3959.624, 0.688 and an EVPI of 81.375.
    job = run(read_example("smoking-draws"), samples=1000)
    assert tables(job)["Fully incremental analysis"] == [
        ["SoC", "0.00", "4.5149", "–", "–", "–", "Frontier"],
        ["SoC with website", "50.00", "4.5275", "50.00", "0.0126", "3,960", "Frontier"],
    ]
    text = prose(job)
    assert "an ICER of £3,960 per QALY gained, below the threshold" in text
    assert "68.8% of the 1,000 samples" in text
    assert "would be worth £81 per person" in text


def test_the_base_case_reads_as_published():
    # The DARTH tutorial: 151,580 and 20.711; A dominated; ICERs of 72,988 and 125,764.
    base = tables(run(read_example("sick-sicker"), samples=2))["Deterministic base case"]
    assert base[0][:3] == ["Standard care", "151,580", "20.711"]
    assert [(row[0], *row[-2:]) for row in base[1:]] == [
        ("B", "72,988", "Frontier"),
        ("A", "–", "Dominated"),
        ("AB", "125,764", "Frontier"),
    ]


def test_a_complete_job_has_every_chart_its_inputs_and_what_reproduces_it():
    job = complete()
    assert sorted(picture.chart for picture in blocks(job, Picture)) == sorted(
        {*CHARTS} - {"survival"}
    )
    found = tables(job)
    assert ["p", "0.4", "beta(mean=0.4, sd=0.08)"] in [[*r[:2], r[4]] for r in found["Inputs"]]
    assert found["Correlations"] == [["p and price", "0.3"]]
    facts = dict(found["What reproduces these results"])
    assert (facts["Seed"], facts["Model (SHA-256)"]) == ("1", job.psa.about.model_hash)
    assert "NumPy" in facts["Simulated with"]
    assert "Counting" in dict(found["Conventions"])


def test_sections_that_do_not_apply_are_left_out():
    def titles(context):
        return [section.title for section in outline(context).sections]

    least = ["Decision", "Costs and effects", "Reproducibility and precision"]
    least.append("CHEERS 2022 checklist")
    assert titles(upload("A")) == titles(upload("AB", samples=1)) == least
    assert titles(upload("AB"))[2:-2] == ["Decision uncertainty", "Value of information"]


def test_warnings_come_straight_after_the_decision():
    psa = psa_of([[1, 2]], [[1, 2]], warnings=[Problem(pointer="/discount", message="Odd.")])
    section = outline(ReportContext(psa=psa)).sections[1]
    assert section.blocks == [Paragraph("Odd.", "warning")]


def test_no_icer_is_shown_bare_where_it_would_mislead():
    psa = psa_of([[500, 700, 300, 300, 700, 500]], [[2, 3, 1, 3, 1, 2]])
    table = comparisons_table(summary(psa))
    assert [row[-1] for row in rows(table)] == [
        "200",
        "200†",
        "Dominant",
        "Dominated",
        "Equivalent",
    ]
    assert "† Less costly and less effective" in table.note


def test_population_evpi():
    psa = psa_of([[0, -900], [0, 100], [0, 100], [0, 100]], [[1, 1]] * 4, currency="GBP")
    text = prose(ReportContext(psa=psa, population=1000, years=2, discount=0.25))
    assert "1,000 people a year over 2 years, discounted at 25% a year, it is £135,000." in text


def test_sensitivity_analyses_in_words_and_tables():
    job = run(LINEAR, samples=1)
    analyses = [
        sensitivity(job.model, ranges={"effect": [0.06, 0.2]}),
        sensitivity(job.model, method="threshold", ranges={"effect": [0.06, 0.2]}),
        sensitivity(job.model, scenarios=[{"name": "Dear", "values": {"cost": 3000}}]),
    ]
    job = replace(job, analyses=analyses)
    found, text = tables(job), prose(job)
    assert (
        text.count("New is best. Moved alone within its range, one input can change that: cost.")
        == 2
    )
    assert "Another strategy is best in: Dear." in text
    assert found["One-way sensitivity analysis: New against Old"] == [
        ["cost", "0", "4,000", "2,000", "−2,000", "Dominant", "40,000"],
        ["effect", "0.06", "0.2", "200", "3,000", "16,667", "5,000"],
    ]
    assert sorted(row[-2:] for row in found["Where the decision changes"]) == [
        ["2,000", "New below, Old above"],
        ["–", "New throughout"],
    ]


def test_a_repeated_analysis_appears_once_and_only_the_newest_are_kept():
    job = run(LINEAR, samples=1)
    analyses = [sensitivity(job.model, wtp=wtp) for wtp in range(1, MOST_ANALYSES + 2)]
    text = prose(replace(job, analyses=[*analyses, analyses[-1]]))
    assert f"The newest {MOST_ANALYSES} of {MOST_ANALYSES + 1} analyses" in text
    assert "base case at 1 per" not in text
    assert text.count(f"base case at {MOST_ANALYSES + 1} per") == 1


def test_a_table_that_is_cut_short_says_so():
    table = Table("Long", [numbers("n", range(MOST_ROWS + 1), 0)])
    assert len(table.rows) == MOST_ROWS
    assert table.note == "The first 2,500 of 2,501 rows are shown."


@pytest.mark.parametrize(
    ("asked", "finding"),
    [
        (
            {"scenarios": [-1]},
            "The model is invalid in every scenario, so none of them tests that.",
        ),
        (
            {"scenarios": [-1, 0.1]},
            "That holds in every valid scenario. The model is invalid in: -1.",
        ),
        ({"scenarios": [0.1]}, "That holds in every scenario."),
        ({"method": "one_way"}, "The model is invalid at every value tried"),
        ({"method": "threshold"}, "The model is invalid at every value tried"),
    ],
)
def test_invalid_values_are_no_evidence_for_a_decision(asked, finding):
    job = run(read_example("smoking"))
    if values := asked.get("scenarios"):
        asked = {"scenarios": [{"name": str(p), "values": {"p_relapse": p}} for p in values]}
    else:
        asked = asked | {"parameters": ["p_relapse"], "ranges": {"p_relapse": [-2, -1]}}
    assert f"is best. {finding}" in prose(replace(job, analyses=[sensitivity(job.model, **asked)]))


def test_each_population_value_states_its_own_basis_and_the_best_size_leads():
    job = run(read_example("smoking"), population=7, years=1)
    study = evsi(
        job.psa,
        study={"design": "binomial", "probability": "p_stay_soc"},
        sizes=[200, 100_000],
        costs={"per_participant": 500},
        population=10_000,
        years=10,
        discount=0.035,
    )
    job = replace(job, analyses=[study, evppi(job.psa, population=500, years=2)])
    notes = " ".join(table.note for table in blocks(job, Table))
    assert "for 10,000 people a year over 10 years, discounted at 3.5% a year." in notes
    assert "for 500 people a year over 2 years, undiscounted." in notes
    assert "For 7 people a year over 1 year, undiscounted, it is" in prose(job)
    assert "with 200 participants gives the highest net gain" in prose(job)
    assert "100,000 participants" not in prose(job)


def test_formulas_are_listed_shared_and_by_strategy():
    new = {"name": "New", "parameters": {"on": {"value": "cycle <= last", "source": "Trial"}}}
    parameters = LINEAR["parameters"] | {"last": "2 * cost"}
    job = run(LINEAR | {"strategies": [LINEAR["strategies"][0], new], "parameters": parameters})
    assert tables(job)["Parameters that are formulas"] == [
        ["last", "2 * cost", "–"],
        ["on[New]", "cycle <= last", "(Trial)"],
    ]
