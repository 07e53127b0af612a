"""The sheet Severity: the QALY shortfall, the weight that it earns, and the weighted decision."""

from contextlib import suppress

from qalyst_engine.formulas.graph import CLOCK
from qalyst_engine.implications.shortfalls import shortfalls
from qalyst_engine.simulation.deterministic import base_results
from qalyst_service.workbook.sheets.results import Results, ratio
from qalyst_service.workbook.sheets.scope import UnsetNameError
from qalyst_service.workbook.spreadsheet.expressions import Expr, Range, Ref, call, total, when

_ROUNDING = 1e-9


def add_severity(results: Results) -> tuple[Ref, Ref]:
    """Gives the cells with the absolute shortfall and the weight."""
    shared, spec = results.shared, results.model.resolved.settings.severity
    assert spec
    sheet = shared.book.sheet(
        "Severity", "The QALY shortfall, and the weighted decision", "results"
    )
    sheet.heading(
        "Severity",
        f"The shortfall is that under {results.model.strategies[0]}. Results is not weighted.",
    )
    sheet.header(3, ["Shortfall", ""])
    by_group = []
    for row, group in enumerate(shared.resolved.subgroups or [None], 4):
        scope = results.scope.extended(group.definitions if group else {})
        sheet.label(row, 0, "Expected QALYs" + (f": {group.name}" if group else ""))
        by_group.append(
            sheet.cell(row, 1, scope.value(spec.expected_qalys, "Expected QALYs"), "effect")
        )
    row, expected = 4 + len(by_group), by_group[0]
    if results.shares:
        sheet.label(row, 0, "Expected QALYs: whole population")
        expected = sheet.cell(
            row, 1, call("SUMPRODUCT", results.shares, Range(by_group[0], by_group[-1])), "effect"
        )
        row += 1
    sheet.label(row, 0, "The patients' QALYs")
    qalys = sheet.cell(row, 1, _patients_qalys(results, 0, at_severity_rate=True), "effect")
    row += 1
    for index, title in enumerate(("Absolute shortfall", "Proportional shortfall", "Weight")):
        sheet.label(row + index, 0, title)
    absolute = sheet.cell(row, 1, expected - qalys, "effect")
    proportional = sheet.cell(row + 1, 1, absolute / expected, "effect")
    weight = sheet.cell(row + 2, 1, 1, "number bold")

    if (rate := _rate(results)) is not None and (
        exported := shortfalls(base_results(results.model))[0].discount
    ) is not None:
        sheet.label(row + 3, 0, "Discount rate of these QALYs")
        changed = call(
            ">", call("ABS", sheet.cell(row + 3, 1, rate, "share") - exported), _ROUNDING
        )
        advice = f"NOT the {100 * exported:g}% of the expected QALYs: the weight may be wrong"
        sheet.cell(row + 3, 2, when(changed, advice, "As at export"), "verdict")
    row += 5
    sheet.header(row, ["Band", "Weight", "From absolute", "Or from proportional", "Earned"])
    earned = []
    for number, band in enumerate(spec.bands, 1):
        sheet.label(row + number, 0, f"Band {number}")
        figures = enumerate((band.weight, band.absolute, band.proportional), 1)
        worth, *bounds = (sheet.cell(row + number, column, each) for column, each in figures)
        reached = [
            call(">=", own, bound - _ROUNDING)
            for own, bound in zip((absolute, proportional), bounds, strict=True)
        ]
        earned.append(
            sheet.cell(row + number, 4, when(call("OR", *reached), worth, "–"), "number right")
        )
    if earned:
        every = Range(earned[0], earned[-1])
        applies = call("AND", call(">", qalys, 0), call(">", call("COUNT", every), 0))
        weight.area.formula = when(applies, call("MAX", every), 1)

    row += len(earned) + 2
    sheet.header(
        row,
        ["Strategy", "Incremental cost", "Weighted QALYs gained", "Weighted ICER", "Weighted INB"],
    )
    for number, (cost, effect) in enumerate(results.increments[1:], 1):
        sheet.label(row + number, 0, results.model.strategies[number])
        paid = sheet.cell(row + number, 1, cost, "money")
        own = _patients_qalys(results, number) - _patients_qalys(results, 0)
        weighted = effect + (weight - 1) * own if spec.effects else weight * effect
        gained = sheet.cell(row + number, 2, weighted, "effect")
        sheet.cell(row + number, 3, ratio(paid, gained), "money")
        sheet.cell(row + number, 4, shared.settings.wtp * gained - paid, "money")
    sheet.widths = dict.fromkeys(range(5), 23) | {0: max(results.name_width, 36)}
    return absolute, weight


def _rate(results: Results) -> Expr | None:
    """That of the patients' QALYs, if it is one number for all cycles and strategies."""
    severity, model = results.model.severity, results.model
    assert severity
    if not (model.cycles and severity.effects):
        return None
    rates = {each.payoffs[severity.effects[0]].weighting.rate.node for each in model.cohorts}
    given = severity.spec.discount or results.payoffs[severity.effects[0]].discount
    is_steady = severity.spec.discount or (len(rates) == 1 and not rates.pop().varies & CLOCK)
    with suppress(UnsetNameError):
        return results.scope.value(given, "Discount rate for severity") if is_steady else None
    return None


def _patients_qalys(results: Results, strategy: int, at_severity_rate: bool = False) -> Expr:
    cells, severity = results.outcomes[strategy].payoffs, results.model.severity
    assert severity
    copies = [cell for cell, each in zip(cells, results.payoffs, strict=True) if each.copy_of]
    return total(copies if at_severity_rate and copies else [cells[x] for x in severity.effects])
