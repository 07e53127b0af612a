"""The sheet Inputs: a row for each number that a sensitivity analysis can vary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from qalyst_engine.compiler.inputs import Input
from qalyst_engine.errors import pointer
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.parameter_specs import (
    DirichletSpec,
    FixedSpec,
    MvnormalSpec,
    SampledSpec,
    ScalarSpec,
)
from qalyst_service.workbook.manifest import EntryKind
from qalyst_service.workbook.sheets.translator import Translator
from qalyst_service.workbook.spreadsheet.expressions import (
    Expr,
    Number,
    Range,
    Ref,
    Text,
    call,
    when,
)
from qalyst_service.workbook.translation.distributions import base_value

_NAME, _VALUE, _LABEL, _IN_FORMULAS, _LOW, _HIGH, _RANGE_IS, _DISTRIBUTION, _ARGUMENTS = range(9)


@dataclass(frozen=True)
class _Row:
    input: Input
    definition: Definition
    member: str | None
    value: Ref
    home: Translator
    """The scope in which its formulas are read."""


class InputsSheet:
    def __init__(self, scope: Translator) -> None:
        self.shared = shared = scope.shared
        self.scope, self.names = scope, shared.book.names
        purpose = "Every input, with its distribution, range and source"
        self.sheet = shared.book.sheet("Inputs", purpose, "inputs")
        self.rows: dict[tuple[str, str | None], _Row] = {}
        self._widest = _ARGUMENTS
        for home, definition in self._definitions():
            members: Sequence[str | None] = definition.members or []
            for member in members or [None]:
                name = definition.input_name + (f".{member}" if member else "")
                if name in shared.model.inputs:
                    self._add(shared.model.inputs[name], definition, member, home)
        self._fill()

    def _definitions(self) -> Iterator[tuple[Translator, Definition]]:
        """In the order of the document."""
        model, trees = self.shared.resolved, self.shared.resolved.trees
        yield from ((self.scope, each) for each in model.shared.values())
        groups = [each.definitions for each in (*model.strategies, *model.subgroups)]
        own_trees = (each for each in (trees.shared, *trees.roots) if each not in trees.subtrees)
        for place in filter(None, dict.fromkeys([*own_trees, *trees.subtrees])):
            groups += [branch.definitions for _, branch in trees.outline(place)]
        for group in filter(None, groups):
            home = self.scope.extended(group)
            yield from ((home, each) for each in group.values())

    def _add(
        self, given: Input, definition: Definition, member: str | None, home: Translator
    ) -> None:
        sheet, line, key = self.sheet, len(self.rows) + 1, (definition.place, member)
        owners = (definition.owner,) if definition.owner else ()
        name = self.names.new(
            " ".join((definition.name, member or "", *owners)), own=not (member or owners)
        )
        sheet.cell(line, _NAME, given.name, "text")
        sheet.label(line, _IN_FORMULAS, name, "code")
        cell = self.shared.inputs[key] = sheet.cell(line, _VALUE, None, name=name, owners=owners)
        self.rows[key] = _Row(given, definition, member, cell, home)
        self.scope.homes[definition.place] = home

    def _fill(self) -> None:
        """Once every input has a cell, since one's formula may read another."""
        for definition, group in groupby(self.rows.values(), lambda row: row.definition):
            spec, rows = definition.spec, list(group)
            if isinstance(spec, DirichletSpec):
                self._dirichlet(spec, rows)
            elif isinstance(spec, MvnormalSpec):
                for row, mean in zip(rows, spec.mean, strict=True):
                    self._set(row, row.home.formula(mean), "mean", mean.place)
                self.scope.tables.covariance(definition.name, spec)
            elif isinstance(spec, FixedSpec):
                self._set(rows[0], rows[0].home.formula(spec.value), "number", spec.value.place)
            else:
                assert isinstance(spec, SampledSpec)
                for row in rows:
                    self._sampled(spec, row)
        for row in self.rows.values():
            self._describe(row)
        self._head()

    def _set(self, row: _Row, formula: Expr, kind: EntryKind, place: str) -> None:
        name = row.input.name
        if name in self.shared.resolved.settings.fixed:
            formula, kind, place = Number(row.input.base), "number", pointer("fixed", name)
        row.value.area.formula = formula
        self.shared.entry(row.value, kind, place, name)

    def _sampled(self, spec: SampledSpec, row: _Row) -> None:
        name = row.input.name

        def to_cell(formula: Expr, words: str) -> Expr:
            return row.home.placed(formula, f"{name}: {words}", "Parameters")

        formula = spec.base and row.home.formula(spec.base)
        if isinstance(spec, ScalarSpec):
            arguments: dict[str, Expr] = {}
            for key, given in (*spec.arguments.items(), ("truncate", spec.truncate)):
                ends = (f"{key} low", f"{key} high")
                pairs = (
                    zip(ends, given, strict=True) if isinstance(given, tuple) else [(key, given)]
                )
                for words, argument in pairs:
                    if argument:
                        arguments[words] = self._argument(row, len(arguments), words, argument)
            formula = formula or base_value(spec.dist, arguments, to_cell)
        if row.member is None:
            self._set(row, formula or Number(row.input.base), "base", spec.place + "/base")
        else:
            self._set(row, Number(row.input.base), "held", pointer("fixed", name))

    def _dirichlet(self, spec: DirichletSpec, rows: list[_Row]) -> None:
        """As in a sensitivity analysis, the other members make room for one that is typed over."""
        parameters = self.shared.parameters
        counts = [self._argument(row, 0, "count", spec.alpha[row.member or ""]) for row in rows]
        whole = call("SUM", Range(counts[0], counts[-1]))
        means: list[Expr] = [count / whole for count in counts]
        if "prior" in spec.model_fields_set:
            prior = self._argument(rows[0], 1, "prior", spec.prior)
            means = [(count + prior) / (whole + len(rows) * prior) for count in counts]
        for row, mean in zip(rows, means, strict=True):
            self._set(row, mean, "share", spec.place)
        typed = [
            parameters.cell(when(call("=", row.value, mean), 0, 1), f"{row.input.name}: typed over")
            for row, mean in zip(rows, means, strict=True)
        ]
        values = Range(rows[0].value, rows[-1].value)
        taken = call("SUMPRODUCT", Range(typed[0], typed[-1]), values)
        left = call("SUM", values) - taken
        title = f"{rows[0].definition.name}: scale of the rest"
        scale = parameters.cell(when(call(">", left, 0), (1 - taken) / left, 0), title)
        for row, flag in zip(rows, typed, strict=True):
            used = parameters.cell(row.value * when(flag, 1, scale), f"{row.input.name}: share")
            self.shared.inputs[spec.place, row.member] = used

    def _argument(self, row: _Row, index: int, words: str, given: Formula) -> Ref:
        line, column = row.value.area.top, _ARGUMENTS + 2 * index
        self._widest = max(self._widest, column + 2)
        self.sheet.cell(line, column, words, "text right")
        cell = self.sheet.cell(line, column + 1, row.home.formula(given))
        return self.shared.entry(cell, "number", given.place, f"{words} of {row.input.name}")

    def _describe(self, row: _Row) -> None:
        sheet, given, place, line = self.sheet, row.input, row.definition.place, row.value.area.top
        spec = row.definition.spec
        dist, stated = getattr(spec, "dist", "fixed"), getattr(spec, "range", None)
        sheet.cell(line, _DISTRIBUTION, given.distribution if dist == "draws" else dist, "text")
        for end, column in enumerate((_LOW, _HIGH)):
            formula: Expr | None = Number(given.range[end]) if given.range else None
            if stated:
                formula = row.home.formula(stated[end])
            if row.member is None:
                cell = sheet.cell(line, column, formula)
                self.shared.entry(cell, "high" if end else "low", place, given.name)
            elif formula:
                sheet.cell(line, column, formula)
        if given.range:
            sheet.label(line, _RANGE_IS, "stated" if stated else "95%, at export", "note text")
        columns = {"label": _LABEL, "source": self._widest, "description": self._widest + 1}
        for key, column in columns.items():
            if row.member is None:
                text = None if (words := getattr(spec, key)) is None else Text(words)
                cell = sheet.cell(line, column, text, "text")
                self.shared.entry(cell, "text", f"{place}/{key}", given.name)
            else:
                sheet.label(line, column, getattr(given, key))

    def _head(self) -> None:
        sheet, widest = self.sheet, self._widest
        titles = [
            "Name",
            "Value",
            "Label",
            "Name in formulas",
            "Low",
            "High",
            "Range is",
            "Distribution",
        ]
        for index in range((widest - _ARGUMENTS) // 2):
            titles += [f"Argument {index + 1}", "is"]
        titles += ["Source", "Description"]
        numbers = {_VALUE, _LOW, _HIGH, *range(_ARGUMENTS, widest)}
        for column, title in enumerate(titles):
            sheet.cell(0, column, title, "header right" if column in numbers else "header")
            sheet.widths[column] = 12 if column in numbers else 14
        longest = max((len(row.input.name) for row in self.rows.values()), default=0)
        names = min(max(longest + 3, 18), 50)
        labels = max((len(row.input.label or "") for row in self.rows.values()), default=0)
        sheet.widths |= {
            _NAME: names,
            _LABEL: min(max(labels + 2, 12), 50),
            _IN_FORMULAS: names + 2,
        }
        sheet.widths |= {widest: 40, widest + 1: 60}
        sheet.frozen = (1, 2)
