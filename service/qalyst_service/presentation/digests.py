"""Results worded and rounded for a reader. The page and the command line both lay these out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

from qalyst_engine import analysis
from qalyst_engine.analysis.decision.results import BaseCase, Summary
from qalyst_engine.errors import Problem
from qalyst_engine.loading import Model
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.psa_records import Breakdown
from qalyst_engine.records import Record, Result
from qalyst_service.presentation.analyses import presentation_of
from qalyst_service.presentation.blocks import Block, Paragraph, Table, cell_interval, cell_text
from qalyst_service.presentation.context import subgroup_of
from qalyst_service.presentation.formatting import HasUnits, Units, percent
from qalyst_service.presentation.problems import warning_paragraphs
from qalyst_service.presentation.sentences import AnySummary, decision_sentences, for_whom, varies
from qalyst_service.presentation.tables import decision
from qalyst_service.presentation.tables.breakdown import breakdown_tables
from qalyst_service.presentation.tables.decision import AT_BASE_VALUES, MEANS
from qalyst_service.presentation.tables.lifespans import lifespan_tables
from qalyst_service.presentation.tables.severity import (
    severity_sentences,
    shortfall_table,
    weighted_tables,
)
from qalyst_service.presentation.tables.subgroups import subgroup_sentences, subgroups_table


class Headline(Record):
    label: str
    value: str


class DigestParagraph(Record):
    text: str
    style: Literal["plain", "verdict", "warning"]


class DigestColumn(Record):
    quantity: str
    unit: str
    """In brackets, or empty."""
    numeric: bool


class DigestCell(Record):
    text: str
    interval: str
    """Such as `(1.2 to 3.4)`, or empty."""


class DigestTable(Record):
    name: str
    """`incremental`, `outcomes`, `comparisons`, `survival`, `subgroups`, `severity`, `precision`,
    `breakdown` or `analysis`."""
    title: str
    note: str
    columns: list[DigestColumn]
    """The first names the rows."""
    rows: list[list[DigestCell]]

    @classmethod
    def of(cls, table: Table) -> "DigestTable":
        return cls(
            name=table.name,
            title=table.title,
            note=table.note,
            columns=[
                DigestColumn(quantity=quantity, unit=unit, numeric=column.numeric)
                for column in table.columns
                for quantity, unit in [column.heading_lines]
            ],
            rows=[
                [DigestCell(text=cell_text(cell), interval=cell_interval(cell)) for cell in row]
                for row in table.rows
            ],
        )


class Digest(Record):
    """For showing to a reader. It is plain text, never markup, and its wording may change."""

    title: str
    headlines: list[Headline]
    paragraphs: list[DigestParagraph]
    """The findings, and then every warning."""
    tables: list[DigestTable]
    threshold_label: str
    """Such as `Threshold (£ per QALY)`."""


def decision_paragraphs(summary: AnySummary) -> list[Paragraph]:
    """The verdict, its reasons, and whatever severity or subgroups add to it."""
    verdict, *reasons = decision_sentences(summary)
    if isinstance(summary, Summary):
        reasons += _qualifications(summary)
    return [Paragraph(verdict, "verdict"), *map(Paragraph, reasons)]


def decision_blocks(
    summary: AnySummary, breakdown: Breakdown | None = None, model: ResolvedModel | None = None
) -> list[Block]:
    """A PSA's decision. The `model` gives discount rates and warnings' places."""
    blocks: list[Block] = [*decision_paragraphs(summary)]
    if isinstance(summary, Summary):
        blocks.append(decision.incremental_table(summary))
    blocks += decision.outcome_tables(summary)
    if isinstance(summary, Summary):
        blocks += _qualifying_tables(summary)
    if breakdown:
        blocks += breakdown_tables(breakdown.strategies, Units.of(summary), model, MEANS)
    return [*blocks, *warning_paragraphs(summary.warnings, model)]


def base_case_blocks(base: BaseCase, model: Model) -> list[Block]:
    units = Units.of(base)
    verdict = (
        f"In the base case at {units.threshold(base.wtp)}, {for_whom(base.subgroup)}{base.best} is "
        "best."
    )
    return [
        *([Paragraph(verdict, "verdict")] if base.comparisons else []),
        *map(Paragraph, _qualifications(base)),
        decision.base_case_table(base),
        *lifespan_tables(base),
        *_qualifying_tables(base),
        *breakdown_tables(base.strategies, units, model.resolved, AT_BASE_VALUES),
        *warning_paragraphs(base.warnings, model.resolved),
    ]


def severity_blocks(base: BaseCase) -> list[Block]:
    verdicts = [Paragraph(text, "verdict") for text in severity_sentences(base)]
    return [*verdicts, *_severity_tables(base)]


def analysis_blocks(
    result: Result,
    origin: HasUnits,
    model: ResolvedModel | None = None,
    warnings: Iterable[Problem] = (),
) -> list[Block]:
    """What a queued analysis found. `origin` is the summary or the model that it came from.

    `warnings` are the job's, which hold for its analyses too.
    """
    blocks = presentation_of(result).blocks(result, Units.of(origin))
    if subgroup := subgroup_of(result):
        blocks.append(Paragraph(f"This analysis is of the subgroup {subgroup} alone."))
    return [*blocks, *warning_paragraphs([*warnings_of(result), *warnings], model)]


def analysis_heading(result: Result) -> str:
    subgroup = subgroup_of(result)
    return presentation_of(result).heading(result) + f" (subgroup {subgroup})" * bool(subgroup)


def warnings_of(result: Result) -> list[Problem]:
    return getattr(result, "warnings", [])


def _qualifications(result: Summary | BaseCase) -> list[str]:
    sentences = severity_sentences(result)
    if result.subgroups and result.comparisons:
        sentences.append(subgroup_sentences(result))
    return sentences


def _qualifying_tables(result: Summary | BaseCase) -> list[Table]:
    subgroups = [subgroups_table(result)] if result.subgroups and result.comparisons else []
    return [*_severity_tables(result), *subgroups]


def _severity_tables(result: Summary | BaseCase) -> list[Table]:
    return [shortfall_table(result.severity), *weighted_tables(result)] if result.severity else []


def decision_digest(
    summary: AnySummary, breakdown: Breakdown | None = None, model: ResolvedModel | None = None
) -> Digest:
    units, blocks = Units.of(summary), decision_blocks(summary, breakdown, model)
    headlines = {"Most cost-effective": summary.best} if summary.comparisons else {}
    if summary.comparisons and varies(summary):
        chances = {strategy.name: strategy.probability_best for strategy in summary.strategies}
        headlines["Probability that it is best"] = percent(chances[summary.best])
        headlines["EVPI per person"] = units.money(summary.evpi.mean, summary.evpi.se)
        blocks.append(decision.precision_table(summary))
    return _digest("Decision", headlines, blocks, units)


def base_case_digest(model: Model, base: BaseCase | None = None) -> Digest:
    """`base` saves running the model again."""
    base, units = base or analysis.base_case(model), Units.of(model)
    headline = {f"Most cost-effective at {units.threshold(base.wtp)}": base.best}
    blocks = base_case_blocks(base, model)
    return _digest("Base case", headline if base.comparisons else {}, blocks, units)


def analysis_digest(
    result: Result,
    origin: HasUnits,
    model: ResolvedModel | None = None,
    warnings: Iterable[Problem] = (),
) -> Digest:
    blocks = analysis_blocks(result, origin, model, warnings)
    return _digest(analysis_heading(result), {}, blocks, Units.of(origin))


def _digest(
    title: str, headlines: Mapping[str, str], blocks: Sequence[Block], units: Units
) -> Digest:
    paragraphs = [block for block in blocks if isinstance(block, Paragraph)]
    return Digest(
        title=title,
        headlines=[Headline(label=label, value=value) for label, value in headlines.items()],
        paragraphs=[DigestParagraph(text=each.text, style=each.style) for each in paragraphs],
        tables=[DigestTable.of(block) for block in blocks if isinstance(block, Table)],
        threshold_label=units.ratio_label("Threshold"),
    )
