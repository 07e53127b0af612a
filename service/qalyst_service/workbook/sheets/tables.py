"""The sheet Tables: look-up tables, Kaplan–Meier curves and covariance matrices, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.model.schema.curve_specs import KaplanMeierSpec
from qalyst_engine.model.schema.parameter_specs import CorrelationSpec, MvnormalSpec, TableSpec
from qalyst_engine.model.schema.parts import Labelled
from qalyst_service.workbook.sheets.scope import Scope, UnsetNameError
from qalyst_service.workbook.spreadsheet.expressions import (
    ZERO,
    Expr,
    Range,
    Ref,
    Text,
    call,
    parts,
)
from qalyst_service.workbook.translation.functions import is_whole
from qalyst_service.workbook.translation.refusal import refusal

_TOP = 4
_KEY_TOLERANCE = 1e-9


@dataclass(eq=False)
class _Column:
    title: str
    cells: list[Ref]
    range: Range


@dataclass(eq=False)
class _Group:
    """Columns that stand together under one title."""

    title: str
    note: str
    source: str = ""
    columns: list[_Column] = field(default_factory=list)


class LookUp:
    def __init__(
        self, tables: "TablesSheet", group: _Group, values: _Column, words: str, linear: bool
    ) -> None:
        self._tables, self._group, self._words, self._linear = tables, group, words, linear
        self._keys, self._values = group.columns[0], values
        self.keys, self.values = self._keys.range, values.range

    def at(self, key: Expr) -> Expr:
        if self._linear:
            return self._on_line(key, self.values, self._slopes)
        return call("LOOKUP", _tolerant(key), self.keys, self.values)

    def integral(self, key: Expr) -> Expr:
        """That of a step table, from its first key."""
        return self._on_line(key, self._totals, self.values)

    def _on_line(self, key: Expr, heights: Range, slopes: Range) -> Expr:
        start = _tolerant(key), self.keys
        beyond = key - call("LOOKUP", *start)
        return call("LOOKUP", *start, heights) + beyond * call("LOOKUP", *start, slopes)

    @cached_property
    def _slopes(self) -> Range:
        points = pairwise(zip(self._keys.cells, self._values.cells, strict=True))
        slopes = [(y - last_y) / (x - last_x) for (last_x, last_y), (x, y) in points]
        return self._derived("slope", [*slopes, ZERO]).range

    @cached_property
    def _totals(self) -> Range:
        keys, rates = self._keys.cells, self._values.cells
        column = self._derived("cumulative", [ZERO] * len(keys))
        for index, (before, cell) in enumerate(pairwise(column.cells)):
            cell.area.formula = before + rates[index] * (keys[index + 1] - keys[index])
        return column.range

    def _derived(self, what: str, formulas: list[Expr]) -> _Column:
        title = f"{self._values.title}: {what}"
        return self._tables.column(self._group, title, formulas, f"{self._words} {what}")


def _tolerant(key: Expr) -> Expr:
    """So that twelve months reach the key 1, whatever the rounding."""
    return key if is_whole(key) else key + _KEY_TOLERANCE


class TablesSheet:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.shared = scope, scope.shared
        purpose = "Look-up tables, Kaplan–Meier curves, covariances and correlations"
        self.sheet = self.shared.book.sheet("Tables", purpose, "inputs")
        self._groups: dict[str, _Group] = {}
        self._written: dict[tuple[str, str], _Column] = {}
        self._look_ups: dict[tuple[_Column, tuple[Expr | None, ...]], LookUp] = {}
        self._seen: dict[tuple[Scope, _Column], LookUp] = {}

    def table(self, scope: Scope, name: str, member: str | None) -> LookUp:
        spec, title = scope.definitions[name].spec, member or "value"
        assert isinstance(spec, TableSpec)
        linear = spec.method == "linear"
        if spec.place not in self._groups:
            how = "Interpolated between keys" if linear else "Each value holds from its key on"
            keys = [Formula(key, f"{spec.place}/keys/{at}") for at, key in enumerate(spec.keys)]
            columns = [(column or "value", values) for column, values in spec.by_column.items()]
            self._write(spec, name, how, [("key", keys), *columns])
        return self._look_up(scope, spec, title, spec.by_column[member], f"{name} {title}", linear)

    def kaplan_meier(self, scope: Scope, spec: KaplanMeierSpec, name: str) -> LookUp:
        if spec.place not in self._groups:
            columns = [("time", spec.times), ("survival", spec.survival)]
            self._write(spec, name, "Kaplan–Meier curve", columns)
        return self._look_up(scope, spec, "survival", spec.survival, f"{name} survival", False)

    def covariance(self, name: str, spec: MvnormalSpec) -> None:
        group = self._groups[spec.place] = _Group(name, "Covariances, for the PSA only")
        self._names(group, "member", spec.names)
        for index, member in enumerate(spec.names):
            self._entries(
                group, member, [row[index] for row in spec.cov], f"a covariance of {name}"
            )

    def _correlations(self, given: Sequence[CorrelationSpec]) -> None:
        group = self._groups["/correlations"] = _Group(
            "Correlations", "Spearman's, for the PSA only"
        )
        for side, title in enumerate(("between", "and")):
            self._names(group, title, [each.between[side] for each in given])
        rhos = [Formula(each.rho, each.place + "/rho") for each in given]
        self._entries(group, "rho", rhos, "a correlation")

    def _entries(self, group: _Group, title: str, given: list[Formula], words: str) -> None:
        column = self.column(group, title, [self.scope.formula(each) for each in given])
        for cell, each in zip(column.cells, given, strict=True):
            self.shared.entry(cell, "number", each.place, words)

    def _names(self, group: _Group, title: str, names: list[str]) -> None:
        for cell in self.column(group, title, [*map(Text, names)]).cells:
            cell.area.style = "text right"

    def column(self, group: _Group, title: str, formulas: list[Expr], words: str = "") -> _Column:
        cells = [self.sheet.cell(_TOP + index, 0, each) for index, each in enumerate(formulas)]
        ends = cells[0], cells[-1]
        named = self.shared.book.named_range(*ends, words) if words else Range(*ends)
        group.columns.append(_Column(title, cells, named))
        return group.columns[-1]

    def _write(
        self, spec: Labelled, name: str, how: str, columns: Sequence[tuple[str, Sequence[Formula]]]
    ) -> None:
        """The first column holds the keys."""
        notes = ". ".join(filter(None, (spec.label, spec.description, spec.source)))
        group = self._groups[spec.place] = _Group(name, how, notes)
        for index, (title, given) in enumerate(columns):
            column = self.column(group, title, [ZERO] * len(given), f"{name} {title}")
            self._written[spec.place, title] = column
            for cell, each in zip(column.cells, given, strict=True):
                try:
                    cell.area.formula = self.scope.formula(each)
                except UnsetNameError:
                    cell.area.formula = None
                if each.number is not None:
                    words = f"a {'value' if index else title} of {name}"
                    self.shared.entry(cell, "number", each.place, words)

    def _look_up(
        self,
        scope: Scope,
        spec: Labelled,
        title: str,
        given: Sequence[Formula],
        words: str,
        linear: bool,
    ) -> LookUp:
        """Values that are formulas may differ by strategy, which then gets a column of its own."""
        group, column = self._groups[spec.place], self._written[spec.place, title]
        if (seen := (scope, column)) in self._seen:
            return self._seen[seen]
        own: list[Expr | None] = []
        for cell, each in zip(column.cells, given, strict=True):
            formula = cell.area.formula if each.number is not None else scope.formula(each)
            if formula and formula.varies:
                cause = f"the values of {quoted(group.title)} change over time"
                raise refusal(each.place, cause, "Move that part into the formula that reads it.")
            own.append(None if formula == cell.area.formula else formula)
        key = column, tuple(own)
        if key not in self._look_ups:
            if any(own):
                refs = [ref for each in own if each for ref in parts(each) if isinstance(ref, Ref)]
                owners = tuple(dict.fromkeys(owner for ref in refs for owner in ref.area.owners))
                formulas = [each or cell for each, cell in zip(own, column.cells, strict=True)]
                words = " ".join((words, *owners))
                column = self.column(group, ", ".join((column.title, *owners)), formulas, words)
                column.cells[0].area.owners = owners
            self._look_ups[key] = LookUp(self, group, column, words, linear)
        self._seen[seen] = self._look_ups[key]
        return self._look_ups[key]

    def lay_out(self) -> None:
        sheet, left = self.sheet, 0
        if correlations := self.shared.resolved.settings.correlations:
            self._correlations(correlations)
        for group in self._groups.values():
            sheet.label(0, left, group.title, "subtitle")
            sheet.label(1, left, group.note, "note")
            sheet.label(2, left, group.source or None, "note")
            for column in group.columns:
                sheet.label(_TOP - 1, left, column.title, "header right")
                sheet.widths[left] = max(15, 44 // len(group.columns))
                for cell in column.cells:
                    cell.area.left = left
                left += 1
            sheet.widths[left] = 4
            left += 1
        sheet.frozen, sheet.heights = (_TOP, 0), {_TOP - 1: 32}
