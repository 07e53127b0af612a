"""What a report says, and in what order. Every format writes this one outline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version

from qalyst_engine.analysis.decision.options import discounted_population
from qalyst_engine.analysis.decision.results import Summary
from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.errors import Problem
from qalyst_engine.records import Result
from qalyst_service.presentation.analyses import kind_of, presentation_of
from qalyst_service.presentation.blocks import Paragraph, facts
from qalyst_service.presentation.context import ReportContext, subgroup_of
from qalyst_service.presentation.digests import analysis_heading, decision_paragraphs, warnings_of
from qalyst_service.presentation.formatting import counted, some
from qalyst_service.presentation.problems import warning_paragraphs
from qalyst_service.presentation.reports import base_case, cheers, inputs, model_file, structure
from qalyst_service.presentation.reports.items import Item, Report, Section, pictures
from qalyst_service.presentation.reports.provenance import of_other_models
from qalyst_service.presentation.sentences import comparison_sentence, people_affected, varies
from qalyst_service.presentation.tables import decision
from qalyst_service.presentation.tables.breakdown import breakdown_tables
from qalyst_service.presentation.tables.decision import MEANS
from qalyst_service.presentation.tables.severity import (
    severity_sentences,
    shortfall_table,
    weighted_tables,
)
from qalyst_service.presentation.tables.subgroups import subgroup_sentences, subgroups_table

MOST_ANALYSES = 10
"""In each section of them. The newest are kept."""
_MOST_COMPARISONS_IN_WORDS = 3
_LIBRARIES = {"qalyst": "Qalyst", "numpy": "NumPy", "scipy": "SciPy"}


def outline(context: ReportContext) -> Report:
    summary, analyses = context.summary, _analyses_by_section(context)
    contents: dict[str, list[Item]] = {
        "Decision": [*_decision(context)],
        "Warnings": [*_warnings(context, [each for own in analyses.values() for each in own])],
        "Decision problem": [*structure.decision_problem(context)],
        "Base case": [*base_case.results(context)],
        "Costs and effects": [*_costs_and_effects(context)],
        "Severity": [*_severity(context)],
        "Subgroups": [*_subgroups(context)],
        "Decision uncertainty": [*_uncertainty(context)],
        "Value of information": [*_information(context)],
    }
    for title, results in analyses.items():
        contents.setdefault(title, []).extend(_analyses(context, results))
    contents |= {
        "Model structure": [*structure.model_structure(context)],
        "Model inputs": [*inputs.model_inputs(context)],
        "Reproducibility and precision": [*_reproducibility(context)],
        "Model file": [*model_file.attached(context)],
    }
    sections = [Section(title, blocks) for title, blocks in contents.items() if blocks]
    checklist = cheers.checklist(context, [section.title for section in sections], list(analyses))
    subtitle = [
        "Cost-effectiveness report",
        *([f"subgroup {context.subgroup}"] if context.subgroup else []),
        counted(summary.samples, "sample"),
        f"threshold {context.units.threshold(summary.wtp)}",
    ]
    return Report(
        summary.name or "Cost-effectiveness analysis",
        " · ".join(subtitle),
        [*sections, Section("CHEERS 2022 checklist", checklist)],
        lead=2 if contents["Warnings"] else 1,
    )


def _decision(context: ReportContext) -> Iterator[Item]:
    yield from decision_paragraphs(context.summary)
    if isinstance(context.summary, Summary):
        yield decision.incremental_table(context.summary)
    else:
        yield from decision.outcome_tables(context.summary)


def _job_warnings(context: ReportContext, more: Sequence[Problem] = ()) -> list[Paragraph]:
    model = context.model
    found = [*context.warnings, *context.summary.warnings, *(model.warnings if model else ())]
    return warning_paragraphs([*found, *more], model.resolved if model else None)


def _own_warnings(context: ReportContext, result: Result) -> list[Paragraph]:
    """An analysis repeats its job's warnings, which a report gives only once."""
    shown = _job_warnings(context)
    return [each for each in _job_warnings(context, warnings_of(result)) if each not in shown]


def _warnings(context: ReportContext, results: Sequence[Result]) -> Iterator[Item]:
    yield from _job_warnings(context, [*of_other_models(context, results)])
    if warned := [f"'{analysis_heading(r)}'" for r in results if _own_warnings(context, r)]:
        text = f"More warnings stand beside the results that they concern, under {some(warned)}."
        yield Paragraph(text, "warning")


def _costs_and_effects(context: ReportContext) -> Iterator[Item]:
    summary, model = context.summary, context.model
    if not isinstance(summary, Summary):
        return
    if model is None or varies(summary):  # Otherwise they would only repeat the base case.
        yield from decision.outcome_tables(summary)
        if 1 < len(summary.comparisons) <= _MOST_COMPARISONS_IN_WORDS:
            yield from (Paragraph(comparison_sentence(summary, row)) for row in summary.comparisons)
    if model and varies(summary):
        yield base_case.beside_psa(context.base_case, summary)
        if breakdown := context.psa.breakdown:
            yield from breakdown_tables(breakdown.strategies, context.units, model.resolved, MEANS)
    yield from pictures(context, "plane", *["frontier"] * (len(summary.strategies) > 2))


def _severity(context: ReportContext) -> Iterator[Item]:
    summary = context.summary
    if isinstance(summary, Summary) and summary.severity:
        yield from map(Paragraph, severity_sentences(summary))
        yield shortfall_table(summary.severity)
        yield from weighted_tables(context.base_case) if context.model else []
        yield from weighted_tables(summary) if varies(summary) else []
        yield from pictures(context, "severity")


def _subgroups(context: ReportContext) -> Iterator[Item]:
    summary = context.summary
    if isinstance(summary, Summary) and summary.subgroups and summary.comparisons:
        yield Paragraph(subgroup_sentences(summary))
        yield subgroups_table(summary)
        yield from pictures(context, "subgroups")


def _uncertainty(context: ReportContext) -> Iterator[Item]:
    if varies(context.summary):
        yield from pictures(context, "ceac", "inb", "expected_loss")


def _information(context: ReportContext) -> Iterator[Item]:
    summary, units = context.summary, context.units
    people = discounted_population(context.population, context.years, context.discount)
    if not summary.comparisons or not varies(summary):
        return
    evpi, se = summary.evpi.mean, summary.evpi.se or 0
    text = (
        f"At {units.threshold(summary.wtp)}, the expected value of perfect information (EVPI) is "
        f"{units.money(evpi, se)} per person."
    )
    if people is not None and context.population is not None and context.years is not None:
        affected = people_affected(context.population, context.years, context.discount)
        text += f" For {affected}, it is {units.money(people * evpi, people * se)}."
    yield Paragraph(text)
    yield from pictures(context, "evpi")


def _analyses_by_section(context: ReportContext) -> dict[str, list[Result]]:
    """Each distinct analysis, in the registry's order. A subgroup's report has only its own."""
    wanted = [r for r in context.analyses if context.subgroup in (None, subgroup_of(r))]
    distinct = {result.model_dump_json(): result for result in wanted}.values()
    kinds: list[str | None] = list(ANALYSES)
    ordered = sorted(distinct, key=lambda result: kinds.index(kind_of(result)))
    sections: dict[str, list[Result]] = {presentation_of(r).section(r): [] for r in ordered}
    for result in distinct:
        sections[presentation_of(result).section(result)].append(result)
    return sections


def _analyses(context: ReportContext, results: Sequence[Result]) -> Iterator[Item]:
    if len(results) > MOST_ANALYSES:
        yield Paragraph(f"The newest {MOST_ANALYSES} of {len(results):,} analyses follow.")
    headings: list[str] = []
    for result in results[-MOST_ANALYSES:]:
        presentation, heading = presentation_of(result), analysis_heading(result)
        headings.append(heading)
        repeats = headings.count(heading)
        yield Paragraph(heading + f" ({repeats})" * (repeats > 1), "subheading")
        blocks = presentation.blocks(result, context.units)
        yield from (block for block in blocks if isinstance(block, Paragraph))
        yield from _own_warnings(context, result)
        alone = replace(context, analyses=[result], subgroup=subgroup_of(result))
        yield from pictures(alone, *presentation.charts)
        yield from (block for block in blocks if not isinstance(block, Paragraph))


def _reproducibility(context: ReportContext) -> Iterator[Item]:
    summary, about = context.summary, context.psa.about
    known = {
        "Samples analysed": f"{summary.samples:,}",
        "Samples dropped or rescaled": f"{about.invalid_samples:,}" if context.model else None,
        "Seed": None if about.seed is None else str(about.seed),
        "Model (SHA-256)": about.model_hash,
        "Simulated with": ", ".join(
            f"{_LIBRARIES.get(name, name)} {release}" for name, release in about.versions.items()
        ),
        "Report written by": f"Qalyst {version('qalyst')}",
    }
    note = "The same model, seed and versions give the same samples."
    if context.model is None:
        note = "The samples came without a model, so its inputs and conventions are not known."
    yield facts("What reproduces these results", known, note)
    if summary.comparisons and varies(summary):
        yield decision.precision_table(summary)
        yield from pictures(context, "convergence")
