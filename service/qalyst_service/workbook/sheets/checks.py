"""The sheet Checks: the engine's figures beside the workbook's, and whether rows are valid."""

from typing import NamedTuple

from qalyst_engine.implications.shortfalls import shortfalls
from qalyst_engine.simulation.deterministic import base_results
from qalyst_service.workbook.sheets.results import Results
from qalyst_service.workbook.sheets.strategies import Soundness
from qalyst_service.workbook.spreadsheet.book import Label
from qalyst_service.workbook.spreadsheet.expressions import Expr, Range, Ref, call, when

TOLERANCE = 1e-9
SMALLEST_SCALE = 1e-3
"""Figures nearer to 0 than this are compared as if they were this large."""
_TOP = 6


class Comparison(NamedTuple):
    strategy: str
    title: str
    place: str
    engine: float
    cell: Ref


class Checks:
    def __init__(
        self, results: Results, soundness: list[Soundness], severity: tuple[Ref, Ref] | None
    ) -> None:
        purpose = "The engine's figures beside the workbook's, and whether probabilities are valid"
        self.sheet = sheet = results.shared.book.sheet("Checks", purpose, "results")
        note = (
            "The engine's figures are those of the inputs as exported. Once an input is "
            "changed, they are expected to differ."
        )
        sheet.heading("Checks", note)
        self.comparisons: list[Comparison] = []
        base = base_results(results.model)
        for name, outcome, totals in zip(
            results.model.strategies, results.outcomes, base.breakdown.strategies, strict=True
        ):
            self.comparisons += [
                Comparison(name, each.name, each.place, getattr(totals, each.kind)[each.name], cell)
                for each, cell in zip(results.payoffs, outcome.payoffs, strict=True)
                if not each.copy_of
            ]
            self.comparisons += [
                Comparison(name, "Total cost", "/costs", totals.cost, outcome.cost),
                Comparison(name, "Total effect", "/effects", totals.effect, outcome.effect),
            ]
        if severity:
            found = shortfalls(base)[0]
            self.comparisons += [
                Comparison(
                    found.comparator, "Absolute shortfall", "/severity", found.absolute, severity[0]
                ),
                Comparison(
                    found.comparator, "Severity weight", "/severity", found.weight, severity[1]
                ),
            ]
        agrees, self.sound = self._compare(), self._validate(soundness)
        sheet.label(3, 0, "Agrees with the engine")
        sheet.cell(3, 1, when(agrees, "Yes", "No: has an input been changed?"), "verdict")
        sheet.label(4, 0, "Probabilities")
        sheet.cell(4, 1, when(self.sound, "Valid", "NOT VALID: see the last table"), "verdict")
        sheet.widths = {0: max(results.name_width, 34), 1: 30, 2: 22, 3: 22, 4: 14, 5: 9}

    def _compare(self) -> Expr:
        sheet, passed = self.sheet, []
        sheet.header(
            _TOP, ["Strategy", "Figure", "Engine", "Workbook", "Difference", "Agrees"], texts=2
        )
        for row, each in enumerate(self.comparisons, _TOP + 1):
            sheet.label(row, 0, each.strategy)
            sheet.label(row, 1, each.title)
            engine = sheet.cell(row, 2, each.engine, "exact")
            difference = sheet.cell(row, 4, sheet.cell(row, 3, each.cell, "exact") - engine, "tiny")
            allowed = TOLERANCE * call("MAX", call("ABS", engine), SMALLEST_SCALE)
            passed.append(
                sheet.cell(row, 5, when(call("<=", call("ABS", difference), allowed), 1, 0), "flag")
            )
        return _all(passed)

    def _validate(self, soundness: list[Soundness]) -> Expr:
        sheet, top, passed = self.sheet, _TOP + len(self.comparisons) + 2, []
        sheet.header(
            top, ["Sheet", "", "Furthest sum from 1", "Lowest probability", "", "Valid"], texts=2
        )
        for row, each in enumerate(soundness, top + 1):
            sheet.labels[row, 0] = Label(each.sheet.name, "link", each.sheet)
            gap, lowest = (
                sheet.cell(row, 2, each.gap, "tiny"),
                sheet.cell(row, 3, each.lowest, "share"),
            )
            # The engine allows a row to miss 1 by the tolerance in every cycle.
            valid = call("AND", call("<=", gap, 1000 * TOLERANCE), call(">=", lowest, -TOLERANCE))
            passed.append(sheet.cell(row, 5, when(valid, 1, 0), "flag"))
        return _all(passed)


def _all(flags: list[Ref]) -> Expr:
    return call("=", call("MIN", Range(flags[0], flags[-1])), 1)
