"""A strategy's tree, with a row for each branch on each path."""

from collections.abc import Callable
from typing import NamedTuple

from qalyst_engine.model.resolved.paths import Edge, Position, Unfolded
from qalyst_engine.model.resolved.resolved_model import Sets
from qalyst_service.workbook.sheets.payoffs import once, one_off, style_of
from qalyst_service.workbook.sheets.scope import Scope
from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.spreadsheet.book import Label, Sheet
from qalyst_service.workbook.spreadsheet.expressions import (
    ONE,
    ZERO,
    Expr,
    Range,
    Ref,
    call,
    rest_of,
    total,
)

LeafStates = Callable[[list[str], int], tuple[Sheet, list[Expr]]]
"""From a path and the number of its leaf to the sheet of its states, and its payoffs there."""

_BAND, _HEADER, _TOTAL, _FIRST = 2, 3, 4, 5
_DEEPEST_INDENT = 12


class _Line(NamedTuple):
    p: Ref
    reached: Ref
    leaf: Ref
    so_far: list[Ref]
    """The cost and the effect of the path."""
    paid: list[Ref]


class TreeSheet:
    def __init__(
        self,
        shared: SharedSheets,
        title: str,
        tree: Unfolded,
        scope_at: Callable[[Sets], Scope],
        cohort: LeafStates | None,
    ) -> None:
        self.tree, self.scope_at, self.cohort = tree, scope_at, cohort
        self.payoffs, self.lines = shared.payoffs, list[_Line]()
        book = shared.book
        self.sheet = sheet = book.sheet(book.free_title(title), f"{title}: the tree", "cohorts")
        note = (
            "A row for each branch, indented under the one before it. Amounts are for one "
            "person who takes it."
        )
        sheet.heading(title, note)
        titles = [
            "Branch",
            "Probability",
            "Probability of the path",
            "Leaf",
            "Cost of the path",
            "Effect of the path",
        ]
        self._first_payoff = len(titles)
        names = [payoff.name for payoff in self.payoffs]
        sheet.header(_HEADER, titles + names * 2 + ["Goes on to"] * bool(cohort))
        after = "Then paid in the states" if cohort else "Paid once, at a leaf"
        for index, band in enumerate(("Paid on the branch", after)):
            for column in range(len(names)):
                words = "" if column else band
                sheet.label(
                    _BAND, len(titles) + index * len(names) + column, words, f"band {index}"
                )
        for column in range(len(titles)):
            sheet.label(_TOTAL, column, "" if column else "Expected value", "total")
        last = len(titles) + 2 * len(names)
        sheet.widths = dict.fromkeys(range(last), 13 if len(names) > 1 else 21) | {
            0: 40,
            3: 6,
            last: 34,
        }
        sheet.heights, sheet.frozen = {_HEADER: 32}, (_FIRST, 1)

    def fill(self) -> list[Expr]:
        """Gives each payoff's expected value."""
        root = self._line([], None, None)
        root.p.area.formula = ONE
        first, last = self.lines[0], self.lines[-1]
        reached = Range(first.reached, last.reached)
        expected = [
            self.sheet.cell(
                _TOTAL,
                top.area.left,
                call("SUMPRODUCT", reached, Range(top, bottom)),
                f"{style_of(payoff)} total",
            )
            for payoff, top, bottom in zip(self.payoffs * 2, first.paid, last.paid, strict=True)
        ]
        count = len(self.payoffs)
        return [expected[index] + expected[count + index] for index in range(count)]

    def gap(self) -> Expr:
        first, last = self.lines[0], self.lines[-1]
        leaves = call(
            "SUMPRODUCT", Range(first.reached, last.reached), Range(first.leaf, last.leaf)
        )
        return call("ABS", leaves - 1)

    def lowest(self) -> Expr:
        return call("MIN", Range(self.lines[0].p, self.lines[-1].p))

    def _line(self, path: list[str], parent: _Line | None, edge: Edge | None) -> _Line:
        """The root has no `parent` and no `edge`."""
        sheet, row, name = self.sheet, _FIRST + len(self.lines), path[-1] if path else "Everyone"
        sheet.label(row, 0, name, f"indent {min(len(path), _DEEPEST_INDENT)}")
        scope = self.scope_at(edge.sets if edge else frozenset())
        pay, then = (edge.written.pay, edge.then) if edge else ({}, 0)
        node = self.tree.positions[then] if then is not None and self.tree.positions else None
        amounts = [
            once(scope, pay.get(each.copy_of or each.name), f"{each.name}: {name}")
            for each in self.payoffs
        ]
        leaf = (edge.leaf or 0) if edge else 0
        amounts += [ZERO] * len(amounts) if node else self._at_leaf(row, path, scope, leaf)
        paid = [
            sheet.cell(row, column, amount, f"{style_of(payoff)} dashed")
            for column, (payoff, amount) in enumerate(
                zip(self.payoffs * 2, amounts, strict=True), self._first_payoff
            )
        ]
        so_far = []
        for index, (kind, style) in enumerate((("costs", "money"), ("effects", "effect"))):
            own = [
                cell
                for payoff, cell in zip(self.payoffs * 2, paid, strict=True)
                if payoff.kind == kind and cell.area.formula != ZERO
            ]
            before = [parent.so_far[index]] if parent else []
            so_far.append(sheet.cell(row, 4 + index, total([*before, *own]), f"{style} dashed"))
        p = sheet.cell(row, 1, None, "share", place=edge.written.p.place if edge else "")
        reached = sheet.cell(row, 2, parent.reached * p if parent else p, "share")
        line = _Line(p, reached, sheet.cell(row, 3, not node, "count dashed"), so_far, paid)
        self.lines.append(line)
        if node:
            self._branches(path, line, node)
        return line

    def _branches(self, path: list[str], parent: _Line, node: Position) -> None:
        given: list[Expr] = []
        rest, scope = None, self.scope_at(node.arrival.sets)
        for edge in sorted(node.edges, key=lambda each: each.written.order):
            name, p = edge.written.name, edge.written.p
            line = self._line([*path, name], parent, edge)
            if p.is_rest:
                rest = line.p
            else:
                line.p.area.formula = scope.value(p, f"p: {' > '.join([*path[-1:], name])}")
                given.append(line.p)
        if rest:
            rest.area.formula = rest_of(given)

    def _at_leaf(self, row: int, path: list[str], scope: Scope, leaf: int) -> list[Expr]:
        if self.cohort is None:
            return [one_off(scope, payoff) for payoff in self.payoffs]
        sheet, totals = self.cohort(path, leaf)
        self.sheet.labels[row, self._first_payoff + 2 * len(totals)] = Label(
            sheet.name, "link", sheet
        )
        return totals
