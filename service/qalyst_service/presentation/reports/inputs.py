"""Every number that goes into a model, with its label, its uncertainty and its source."""

import math
from collections.abc import Iterator, Mapping, Sequence

from qalyst_engine.compiler.inputs import Input
from qalyst_engine.editing.changes import changes
from qalyst_engine.editing.patching import patched
from qalyst_engine.errors import InputError
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.model_specs import Scenario
from qalyst_engine.model.schema.parameter_specs import MvnormalSpec, TableSpec
from qalyst_engine.model.schema.parts import Labelled
from qalyst_engine.model_types.registry import resolve_document
from qalyst_service.presentation.blocks import Column, Table, facts, numbers, text_table
from qalyst_service.presentation.changes import changes_in_words
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out, percent, series
from qalyst_service.presentation.notation import as_written, notes
from qalyst_service.presentation.reports.items import Item

_MOST_MEMBERS = 30
"""Of a covariance matrix that is printed."""
_MOST_COLUMNS = 12
_MOST_ROWS_UNFOLDED, _COLUMNS_ACROSS = 15, 6
_NOTES = "Description and source"
_BRACKETS = "A name in square brackets is the strategy, subgroup or branch that sets the value."


def model_inputs(context: ReportContext) -> Iterator[Item]:
    if (model := context.model) is None:
        return
    resolved, labels = model.resolved, context.psa.about.labels
    given = {
        each.input_name: each
        for each in resolved.definitions()
        if each.formula and isinstance(each.formula.written, str)
    }
    if model.inputs:
        yield _inputs("Inputs", list(model.inputs.values()), given)
    if characteristics := list(model.characteristics.inputs.values()):
        yield _inputs("Characteristics, drawn for each patient", characteristics, {})
    if (formulas := _formulas(model, given)).rows:
        yield formulas
    for name, each in resolved.shared.items():
        if isinstance(each.spec, MvnormalSpec):
            yield _covariances(name, each.spec)
    if correlations := resolved.settings.correlations:
        between = [series(labels.get(name, name) for name in each.between) for each in correlations]
        rho = numbers("Spearman's ρ", [each.rho for each in correlations], "setting")
        yield Table("Correlations", [Column("Between", between), rho])
    for name, each in resolved.shared.items():
        if isinstance(each.spec, TableSpec):
            yield _lookup(name, each.spec)
    if severity := resolved.settings.severity:
        bands = {
            f"Weight {as_written(band.weight)}": f"From a shortfall of {as_written(band.absolute)} "
            f"QALYs, or of {percent(band.proportional)}"
            for band in severity.bands
        }
        expected = {
            "The general population's QALYs": as_written(severity.expected_qalys),
            "Their discount rate": as_written(severity.discount) if severity.discount else None,
            "The patients' own effects": series(severity.effects) if severity.effects else None,
        }
        yield facts("Inputs for severity", expected | bands, notes(severity) or "")
    if scenarios := resolved.settings.scenarios:
        rows = [(each.name, _changed(model, each, labels), notes(each)) for each in scenarios]
        yield text_table("Scenarios that the model lists", ("Scenario", "Changes", _NOTES), rows)


def _changed(model: Model, scenario: Scenario, labels: Mapping[str, str]) -> str | None:
    after, collector = model.resolved, ProblemCollector()
    try:
        if scenario.patch:
            document = {**patched(model.document, scenario.patch), "scenarios": []}
            after = resolve_document(document, collector, model.limits)
            collector.raise_errors()
    except InputError as error:
        return f"Its patch has a mistake. {error.problems[0].message}"
    return changes_in_words(changes(model.resolved, after, scenario.values, model.inputs), labels)


def _inputs(title: str, inputs: Sequence[Input], given: Mapping[str, Definition]) -> Table:
    low, high = zip(*(item.range or (None, None) for item in inputs), strict=True)
    distributions = [
        f"fixed, as {as_written(given[item.name].formula)}"
        if item.name in given
        else item.distribution
        for item in inputs
    ]
    note = (
        "Low and high are for one-way sensitivity analysis: by default, the distribution's 95% "
        "interval. "
    ) * any(item.range for item in inputs)
    return Table(
        title,
        [
            Column("Input", [item.label or item.name for item in inputs]),
            Column(
                "Name in formulas", [item.label and item.name.partition("[")[0] for item in inputs]
            ),
            numbers("Base", [item.base for item in inputs], "setting"),
            numbers("Low", low, "brief"),
            numbers("High", high, "brief"),
            Column("Distribution", distributions),
            Column(_NOTES, [notes(item) for item in inputs]),
        ],
        note + _BRACKETS * any("[" in item.name and not item.label for item in inputs),
    )


def _formulas(model: Model, given: Mapping[str, Definition]) -> Table:
    rows = [
        (name, each.spec.label, as_written(each.formula), notes(each.spec))
        for name, each in given.items()
        if name not in model.inputs
    ]
    note = _BRACKETS * any("[" in row[0] for row in rows)
    headings = ("Parameter", "Label", "Formula", _NOTES)
    return text_table("Parameters that are formulas", headings, rows, note)


def _exact(heading: str, values: Sequence[Formula]) -> Column:
    return numbers(heading, [each.written for each in values], "exact")


def _titled(name: str, spec: Labelled) -> str:
    return f"{spec.label} ({name})" if spec.label else name


def _covariances(name: str, spec: MvnormalSpec) -> Table:
    members = spec.names
    columns = [Column("Member", list(members)), _exact("Mean", spec.mean)]
    note = "A multivariate normal distribution. Its covariances are in the model file."
    if len(members) <= _MOST_MEMBERS:
        columns += map(_exact, members, spec.cov)
        note = "A multivariate normal distribution: each member's mean, then the covariance matrix."
    return Table(f"Means and covariances of {_titled(name, spec)}", columns, note)


def _folded(columns: Sequence[Column], across: int) -> list[Column]:
    """A long, thin table in several stretches side by side."""
    height = math.ceil(len(columns[0].cells) / across)
    return [
        Column(column.heading, [*column.cells[start : start + height], *[""] * height][:height])
        for start in range(0, len(columns[0].cells), height)
        for column in columns
    ]


def _lookup(name: str, spec: TableSpec) -> Table:
    given = [(column or "Value", values) for column, values in spec.by_column.items()]
    columns = [numbers("Key", spec.keys, "exact")]
    columns += [_exact(heading, values) for heading, values in given[:_MOST_COLUMNS]]
    if len(spec.keys) > _MOST_ROWS_UNFOLDED and (across := _COLUMNS_ACROSS // len(columns)) > 1:
        columns = _folded(columns, across)
    reading = "Each value holds from its key until the next."
    if spec.method == "linear":
        reading = "Between keys, values are joined by straight lines."
    return Table(
        f"The table {_titled(name, spec)}",
        columns,
        f"{reading} {notes(spec) or ''} {left_out(_MOST_COLUMNS, len(given), 'columns')}",
    )
