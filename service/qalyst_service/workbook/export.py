"""A model as a workbook, handed over only if its own formulas give the engine's numbers."""

from qalyst_engine.errors import InputError, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_service.workbook.layout import Layout, lay_out
from qalyst_service.workbook.sheets.checks import SMALLEST_SCALE, TOLERANCE
from qalyst_service.workbook.spreadsheet.calculation import Calculation, CellError
from qalyst_service.workbook.spreadsheet.expressions import Ref
from qalyst_service.workbook.translation.refusal import refusal
from qalyst_service.workbook.writer import write

_GUARD = "Guard that case with ifelse(), min() or max()."
_ERRORS = {
    "#DIV/0!": ("a formula divides by 0", _GUARD),
    "#NUM!": ("a formula takes 0^0, the logarithm of 0, or a number past 1e308", _GUARD),
    "#N/A": (
        "a table is read below its first key, or a curve that is built cycle by cycle is read "
        "past the last cycle",
        "Keep its argument within those, with min() or max().",
    ),
}


def workbook_of(model: Model, limits: Limits = DEFAULT_LIMITS) -> bytes:
    try:
        layout = lay_out(model, limits)
        calculation = Calculation(layout.shared.book)
        _require_agreement(layout, calculation)
        return write(layout, calculation)
    except RecursionError:
        cause = "its parameters, its branches or the steps of one formula form too long a chain"
        way_out = (
            "Shorten the chain to a hundred, with a table or a power. In a long sum, put all that "
            "is added before all that is subtracted."
        )
        raise refusal("", cause, way_out) from None


def _require_agreement(layout: Layout, calculation: Calculation) -> None:
    cells = layout.shared.inputs
    for (place, member), row in layout.inputs.rows.items():
        what, advice = (
            f"the input {quoted(row.input.name)}",
            "Give it as a number, or give it a 'base'.",
        )
        _compare(calculation, cells[place, member], row.input.base, place, what, advice)
    for each in layout.checks.comparisons:
        what = f"{quoted(each.title)} under {quoted(each.strategy)}"
        advice = (
            "Look for a difference of two nearly equal numbers, or a test that rounding could "
            "tip, and rewrite it."
        )
        _compare(calculation, each.cell, each.engine, each.place, what, advice)


def _compare(
    calculation: Calculation, cell: Ref, engine: float, place: str, what: str, advice: str
) -> None:
    value = calculation.value(cell.area)
    if isinstance(value, CellError):
        raise _in_error(value, place)
    assert not isinstance(value, str)
    if abs(value - engine) > TOLERANCE * max(abs(engine), SMALLEST_SCALE):
        cause = f"Excel's arithmetic gives {value:.12g} for {what}, and the engine {engine:.12g}"
        raise refusal(place, cause, advice)


def _in_error(error: CellError, payoff: str) -> InputError:
    area, (what, way_out) = error.area, _ERRORS[error.code]
    when = f" in cycle {error.row}" if len(area.rows) > 1 else ""
    cause = (
        f"{what}{when} of {quoted(area.sheet)}. The engine carries on, but Excel gives {error.code}"
    )
    return refusal(area.place or payoff, cause, way_out)
