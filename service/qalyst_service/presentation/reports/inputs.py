"""Every number that goes into a model, with its label, its uncertainty and its source."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.compiler.inputs import Input
from qalyst_service.presentation.blocks import Column, Table, facts, numbers, text_table
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import left_out, percent, series
from qalyst_service.presentation.notation import as_written, changes, notes
from qalyst_service.presentation.problems import Document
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
    document, labels = model.document, context.psa.about.labels
    given = dict(_parameters(document))
    if model.inputs:
        yield _inputs("Inputs", list(model.inputs.values()), given)
    if characteristics := list(model.characteristics.inputs.values()):
        yield _inputs("Characteristics, drawn for each patient", characteristics, {})
    if (formulas := _formulas(model, given)).rows:
        yield formulas
    for name, spec in (given | dict(document.get("characteristics", {}))).items():
        if isinstance(spec, Mapping) and spec.get("dist") == "mvnormal":
            yield _covariances(name, spec)
    if correlations := model.spec.correlations:
        between = [series(labels.get(name, name) for name in each.between) for each in correlations]
        rho = numbers("Spearman's ρ", [each.rho for each in correlations], "setting")
        yield Table("Correlations", [Column("Between", between), rho])
    yield from (_lookup(name, spec) for name, spec in document.get("tables", {}).items())
    if severity := model.spec.severity:
        bands = {
            f"Weight {as_written(band.weight)}": f"From a shortfall of {as_written(band.absolute)} "
            f"QALYs, or of {percent(band.proportional)}"
            for band in severity.bands
        }
        expected = {"The general population's QALYs": as_written(severity.expected_qalys)}
        yield facts("Inputs for severity", expected | bands, notes(dict(severity)) or "")
    if scenarios := document.get("scenarios"):
        rows = [
            (each["name"], changes(each.get("patch"), each.get("values", {}), labels), notes(each))
            for each in scenarios
        ]
        yield text_table("Scenarios that the model lists", ("Scenario", "Changes", _NOTES), rows)


def _parameters(document: Document) -> Iterator[tuple[str, Any]]:
    """The shared ones, and then as `name[Owner]` those that a strategy or a subgroup sets."""
    yield from document.get("parameters", {}).items()
    for owner in (*document["strategies"], *document.get("subgroups", ())):
        own = {} if isinstance(owner, str) else owner.get("parameters", {})
        yield from ((f"{name}[{owner['name']}]", spec) for name, spec in own.items())


def _formula(spec: Any) -> str | None:
    value = spec.get("value") if isinstance(spec, Mapping) else spec
    return value if isinstance(value, str) else None


def _inputs(title: str, inputs: Sequence[Input], given: Mapping[str, Any]) -> Table:
    low, high = zip(*(item.range or (None, None) for item in inputs), strict=True)
    distributions = [
        f"fixed, as {formula}" if (formula := _formula(given.get(item.name))) else item.distribution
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
            Column(_NOTES, [notes(dict(item)) for item in inputs]),
        ],
        note + _BRACKETS * any("[" in item.name and not item.label for item in inputs),
    )


def _formulas(model: Model, given: Mapping[str, Any]) -> Table:
    rows = []
    for name, spec in given.items():
        if name not in model.inputs and (formula := _formula(spec)):
            described = spec if isinstance(spec, Mapping) else {}
            rows.append((name, described.get("label"), formula, notes(described)))
    note = _BRACKETS * any("[" in row[0] for row in rows)
    headings = ("Parameter", "Label", "Formula", _NOTES)
    return text_table("Parameters that are formulas", headings, rows, note)


def _exact(heading: str, values: Sequence[float | str]) -> Column:
    return numbers(heading, values, "exact")


def _titled(name: str, spec: Mapping[str, Any]) -> str:
    return f"{spec['label']} ({name})" if spec.get("label") else name


def _covariances(name: str, spec: Mapping[str, Any]) -> Table:
    members = spec["names"]
    columns = [Column("Member", list(members)), _exact("Mean", spec["mean"])]
    note = "A multivariate normal distribution. Its covariances are in the model file."
    if len(members) <= _MOST_MEMBERS:
        columns += map(_exact, members, spec["cov"])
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


def _lookup(name: str, spec: Mapping[str, Any]) -> Table:
    given = list((spec.get("columns") or {"Value": spec["values"]}).items())
    columns = [_exact("Key", spec["keys"])]
    columns += [_exact(heading, values) for heading, values in given[:_MOST_COLUMNS]]
    if len(spec["keys"]) > _MOST_ROWS_UNFOLDED and (across := _COLUMNS_ACROSS // len(columns)) > 1:
        columns = _folded(columns, across)
    reading = "Each value holds from its key until the next."
    if spec.get("method") == "linear":
        reading = "Between keys, values are joined by straight lines."
    return Table(
        f"The table {_titled(name, spec)}",
        columns,
        f"{reading} {notes(spec) or ''} {left_out(_MOST_COLUMNS, len(given), 'columns')}",
    )
