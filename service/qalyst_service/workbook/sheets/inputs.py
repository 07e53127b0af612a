"""The sheet Inputs: a row for each number that a sensitivity analysis can vary."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qalyst_engine.compiler.inputs import Input
from qalyst_engine.errors import quoted
from qalyst_service.workbook.manifest import EntryKind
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
from qalyst_service.workbook.translation.document import (
    Definition,
    Part,
    branches_in,
    definitions_in,
    refusal,
    set_by,
)
from qalyst_service.workbook.translation.scope import Scope

if TYPE_CHECKING:
    from qalyst_service.workbook.sheets.shared import SharedSheets

_NAME, _VALUE, _LABEL, _IN_FORMULAS, _LOW, _HIGH, _RANGE_IS, _DISTRIBUTION, _ARGUMENTS = range(9)
_NOT_ARGUMENTS = frozenset({"dist", "base", "range", "label", "description", "source"})


@dataclass(frozen=True)
class _Row:
    input: Input
    definition: Definition
    member: str | None
    value: Ref
    home: Scope
    """The scope in which its formulas are read."""


class InputsSheet:
    def __init__(self, shared: "SharedSheets") -> None:
        self.shared, self.names = shared, shared.book.names
        purpose = "Every input, with its distribution, range and source"
        self.sheet = shared.book.sheet("Inputs", purpose, "inputs")
        self.cells: dict[tuple[str, str | None], Ref] = {}
        """What formulas read, by the parameter's place and the member."""
        self.rows: dict[tuple[str, str | None], _Row] = {}
        self._widest = _ARGUMENTS
        for home, definition in self._definitions():
            for name, member in self._input_names(definition):
                self._add(shared.model.inputs[name], definition, member, home)
        for name in shared.model.inputs.keys() - {row.input.name for row in self.rows.values()}:
            raise refusal("", f"the input {quoted(name)} has no cell", "Make it a parameter.")

    def _definitions(self) -> Iterator[tuple[Scope, Definition]]:
        """In the order of the document."""
        document, scope = self.shared.document, self.shared.scope
        yield from ((scope, each) for each in scope.definitions.values())
        groups = [
            definitions_in(each, each.name)
            for key in ("strategies", "subgroups")
            for each in document[key]
        ]
        groups += [set_by(name, branch, {}) for name, branch in branches_in(document)]
        for group in groups:
            home = scope.extended(group)
            yield from ((home, each) for each in group.values())

    def _input_names(self, definition: Definition) -> Iterator[tuple[str, str | None]]:
        part = definition.part
        if definition.kind == "parameter":
            members = part["names"].value or [
                key for key, _ in (part["columns"] or part["alpha"]).items()
            ]
            yield from ((f"{definition.name}.{member}", member) for member in members)
            if not members and (name := self.shared.input_names.get(part.place)):
                yield name, None

    def _add(self, given: Input, definition: Definition, member: str | None, home: Scope) -> None:
        sheet, line, key = self.sheet, len(self.rows) + 1, (definition.part.place, member)
        owners = (definition.owner,) if definition.owner else ()
        name = self.names.new(
            " ".join((definition.name, member or "", *owners)), own=not (member or owners)
        )
        sheet.cell(line, _NAME, given.name, "text")
        sheet.label(line, _IN_FORMULAS, name, "code")
        self.cells[key] = sheet.cell(line, _VALUE, None, name=name, owners=owners)
        self.rows[key] = _Row(given, definition, member, self.cells[key], home)

    def fill(self) -> None:
        """Once every input has a cell, since one's formula may read another."""
        by_parameter: dict[str, list[_Row]] = {}
        for (place, _), row in self.rows.items():
            by_parameter.setdefault(place, []).append(row)
        for rows in by_parameter.values():
            dist = rows[0].definition.part["dist"].value
            if dist == "dirichlet":
                self._dirichlet(rows)
            elif dist == "mvnormal":
                self._mvnormal(rows)
            else:
                for row in rows:
                    self._scalar(row) if dist else self._fixed(row)
        for row in self.rows.values():
            self._describe(row)
        self._head()

    def as_seen(self, definition: Definition, formula: Expr) -> Expr:
        """An input that is a formula follows a strategy's own values, until it is typed over."""
        row = self.rows[definition.part.place, None]
        if (usual := row.home.formula(definition.formula)) == formula:
            return row.value
        return when(call("=", row.value, usual), formula, row.value)

    def _set(self, row: _Row, formula: Expr, kind: EntryKind, place: str) -> None:
        if held := self.shared.document["fixed"][row.input.name]:
            formula, kind, place = Number(row.input.base), "number", held.place
        row.value.area.formula = formula
        self.shared.entry(row.value, kind, place, row.input.name)

    def _fixed(self, row: _Row) -> None:
        given = row.definition.formula
        self._set(row, row.home.formula(given), "number", given.place)

    def _scalar(self, row: _Row) -> None:
        part, name = row.definition.part, row.input.name
        arguments: dict[str, Expr] = {}
        for key, given in part.items() if part["dist"].value != "draws" else ():
            ends = isinstance(given.value, list | tuple)
            pairs = (
                zip((f"{key} low", f"{key} high"), given, strict=True) if ends else [(key, given)]
            )
            for words, argument in pairs:
                if argument and key not in _NOT_ARGUMENTS:
                    arguments[words] = self._argument(row, len(arguments), words, argument)

        def step(formula: Expr, words: str) -> Expr:
            return row.home.placed(formula, f"{name}: {words}", "Parameters")

        if row.member is not None:
            self._set(
                row, Number(row.input.base), "held", self.shared.document["fixed"][name].place
            )
        elif part["base"]:
            self._set(row, row.home.formula(part["base"]), "base", part["base"].place)
        else:
            formula = base_value(part["dist"].value, arguments, step) or Number(row.input.base)
            self._set(row, formula, "base", part["base"].place)

    def _mvnormal(self, rows: list[_Row]) -> None:
        definition, home = rows[0].definition, rows[0].home
        for row, mean in zip(rows, definition.part["mean"], strict=True):
            self._set(row, home.formula(mean), "mean", mean.place)
        self.shared.tables.covariance(home, definition)

    def _dirichlet(self, rows: list[_Row]) -> None:
        """As in a sensitivity analysis, the other members make room for one that is typed over."""
        part, parameters = rows[0].definition.part, self.shared.parameters
        counts = [self._argument(row, 0, "count", part["alpha"][row.member or ""]) for row in rows]
        whole = call("SUM", Range(counts[0], counts[-1]))
        means: list[Expr] = [count / whole for count in counts]
        if part["prior"]:
            prior = self._argument(rows[0], 1, "prior", part["prior"])
            means = [(count + prior) / (whole + len(rows) * prior) for count in counts]
        for row, mean in zip(rows, means, strict=True):
            self._set(row, mean, "share", part.place)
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
            self.cells[part.place, row.member] = used

    def _argument(self, row: _Row, index: int, words: str, given: Part) -> Ref:
        line, column = row.value.area.top, _ARGUMENTS + 2 * index
        self._widest = max(self._widest, column + 2)
        self.sheet.cell(line, column, words, "text right")
        cell = self.sheet.cell(line, column + 1, row.home.formula(given))
        return self.shared.entry(cell, "number", given.place, f"{words} of {row.input.name}")

    def _describe(self, row: _Row) -> None:
        sheet, given, part, line = self.sheet, row.input, row.definition.part, row.value.area.top
        dist = part["dist"].value or "fixed"
        sheet.cell(line, _DISTRIBUTION, given.distribution if dist == "draws" else dist, "text")
        for end, column in enumerate((_LOW, _HIGH)):
            formula = Number(given.range[end]) if given.range else None
            if part["range"] and not row.member:
                formula = row.home.formula(part["range"][end])  # type: ignore[assignment]
            if row.member is None:
                cell = sheet.cell(line, column, formula)
                self.shared.entry(cell, "high" if end else "low", part.place, given.name)
            elif formula:
                sheet.cell(line, column, formula)
        if given.range:
            sheet.label(
                line, _RANGE_IS, "stated" if part["range"] else "95%, at export", "note text"
            )
        columns = {"label": _LABEL, "source": self._widest, "description": self._widest + 1}
        for key, column in columns.items():
            if row.member is None:
                text = Text(part[key].value) if part[key] else None
                cell = sheet.cell(line, column, text, "text")
                self.shared.entry(cell, "text", part[key].place, given.name)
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
