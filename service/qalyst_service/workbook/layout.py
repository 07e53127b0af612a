"""Lays a model out as sheets, and refuses what Excel cannot hold. Nothing is calculated yet."""

from dataclasses import dataclass
from typing import Any

from qalyst_engine.errors import LimitError, quoted
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_service.workbook.sheets.charts import add_result_charts, add_trace_charts
from qalyst_service.workbook.sheets.checks import Checks
from qalyst_service.workbook.sheets.cover import add_cover
from qalyst_service.workbook.sheets.inputs import InputsSheet
from qalyst_service.workbook.sheets.results import Results
from qalyst_service.workbook.sheets.severity import add_severity
from qalyst_service.workbook.sheets.shared import FRONT_SHEETS, SharedSheets
from qalyst_service.workbook.sheets.strategies import Strategies
from qalyst_service.workbook.sheets.time_in_state import Tunnel
from qalyst_service.workbook.sheets.translator import Translator
from qalyst_service.workbook.spreadsheet.book import Book
from qalyst_service.workbook.spreadsheet.long_formulas import split_long_formulas
from qalyst_service.workbook.translation.refusal import refusal

_EXCEL_ROWS, _EXCEL_COLUMNS = 1_048_576, 16_384
_SMALLER = "Use fewer or longer cycles, or export fewer strategies or subgroups at a time"
_FEWER_PATHS = (
    "Each path has its own rows, so use fewer subtrees, or make states of an event that repeats"
)


@dataclass(frozen=True)
class Layout:
    shared: SharedSheets
    inputs: InputsSheet
    results: Results
    checks: Checks
    document: dict[str, Any]


def lay_out(model: Model, limits: Limits) -> Layout:
    if model.type.no_workbook:
        raise refusal("/type", *model.type.no_workbook)
    in_traces, in_trees = _fewest_cells(model)
    _require_cells(
        in_traces + in_trees,
        "at least ",
        _SMALLER if in_traces > in_trees else _FEWER_PATHS,
        limits,
    )
    inputs, strategies, results = _calculations(model, set())
    # Which states suit a convolution is only known once all their formulas have been read.
    if convolved := {each.key for each in strategies.timed_states if each.suits_convolution}:
        in_cohorts = sum(area.size for each in strategies.cohorts for area in each.sheet.areas)
        _require_cells(in_cohorts, "at least ", _SMALLER, limits)
        inputs, strategies, results = _calculations(model, convolved)
    shared = results.shared
    _require_cells(sum(area.size for area in shared.book.areas()), "", _way_out(strategies), limits)
    severity = add_severity(results) if model.resolved.settings.severity else None
    checks = Checks(results, strategies.soundness, severity)
    inputs.scope.tables.lay_out()
    add_result_charts(results, results.finish(checks.sound))
    add_trace_charts(results, strategies.cohorts)
    book = shared.book
    split_long_formulas(book)
    cover = book.sheet("Cover", "", "cover")
    kept = [each for each in book.sheets if each.areas or each.charts or each is cover]
    order = {name: index for index, name in enumerate(FRONT_SHEETS)}
    book.sheets = sorted(kept, key=lambda sheet: order.get(sheet.name, len(order)))
    add_cover(shared, cover, book.sheets[1:])
    _require_fit(book)
    return Layout(shared, inputs, results, checks, model.as_written())


def _calculations(
    model: Model, convolved: set[tuple[str, str]]
) -> tuple[InputsSheet, Strategies, Results]:
    scope = Translator(SharedSheets(model, convolved))
    inputs, strategies = InputsSheet(scope), Strategies(scope)
    totals = [strategies.totals(each) for each in [*range(len(model.subgroups))] or [None]]
    return inputs, strategies, Results(scope, totals)


def _fewest_cells(model: Model) -> tuple[int, int]:
    """In traces and in trees. It refuses a vast model before any sheet is laid out."""
    trees, groups = model.resolved.trees, max(len(model.subgroups), 1)
    lines: dict[str | None, int] = {None: 0}
    for place, branches in reversed(trees.nodes.items()):
        lines[place] = sum(1 + lines[each.then] for each in branches)
    cohorts = max(len(model.cohorts), len(model.strategies) * groups)
    trace = (model.cycles + 1) * (len(model.states) + 3) * cohorts if model.states else 0
    width = 5 + 2 * len(model.resolved.payoffs)
    return trace, sum(lines[each] for each in trees.roots) * groups * width


def _way_out(strategies: Strategies) -> str:
    in_tunnels: dict[str, int] = {}
    for tunnel in (each for each in strategies.timed_states if isinstance(each, Tunnel)):
        size = sum(area.size for area in tunnel.sheet.areas)
        in_tunnels[tunnel.state] = in_tunnels.get(tunnel.state, 0) + size
    if 2 * (cells := sum(in_tunnels.values())) < sum(
        each.size for each in strategies.shared.book.areas()
    ):
        return _SMALLER if strategies.cohorts else _FEWER_PATHS
    longest = max(in_tunnels, key=in_tunnels.__getitem__)
    return (
        f"{cells:,} of them follow time in a state, most of all in {quoted(longest)}. "
        "Give those states a 'state_time_limit', or use fewer or longer cycles"
    )


def _require_cells(cells: int, roughly: str, way_out: str, limits: Limits) -> None:
    if cells > limits.max_workbook_cells:
        raise LimitError.at(
            "",
            f"This model's workbook would have {roughly}{cells:,} cells with formulas, and the "
            f"limit is {limits.max_workbook_cells:,}. {way_out}; or raise the setting "
            "QALYST_MAX_WORKBOOK_CELLS.",
            "limit",
            "max_workbook_cells",
        )


def _require_fit(book: Book) -> None:
    """Excel's own limits."""
    for area in book.areas():
        row, position = area.rows[-1], area.positions[-1]
        if area.line(row) >= _EXCEL_ROWS or area.column(position) >= _EXCEL_COLUMNS:
            cause = (
                f"the sheet {quoted(area.sheet)} needs more than Excel's {_EXCEL_ROWS:,} "
                f"rows or {_EXCEL_COLUMNS:,} columns"
            )
            raise refusal(area.place, cause, "Use fewer states, cycles or rows of tables.")
