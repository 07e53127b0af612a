"""Columns that many tables have, and how far they are rounded."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from qalyst_engine.analysis.decision.frontier import ROUNDING
from qalyst_engine.analysis.decision.results import Comparison, ComparisonOutcome, Mean, Relation
from qalyst_service.presentation.blocks import Column, Number, TableCell, numbers
from qalyst_service.presentation.formatting import (
    Units,
    decimals_for,
    effect_decimals,
    first_digit,
    money_decimals,
    money_within_error,
    within_error,
)
from qalyst_service.presentation.sentences import icer_error

_SAVING = "†"
_TRADE_OFFS = {"more_costly_more_effective": "", "less_costly_less_effective": _SAVING}

AnyComparison = Comparison | ComparisonOutcome
"""From samples, or at one set of input values."""


def difference(own: float, other: float) -> float:
    """0 if it is only rounding."""
    return own - other if abs(own - other) > ROUNDING * max(abs(own), abs(other)) else 0.0


def _mean_of(value: float | Mean) -> float:
    return value.mean if isinstance(value, Mean) else value


def errors_of(values: Iterable[Mean]) -> list[float | None]:
    """None for an exact figure. An exact zero shows to any rounding, so it is left out."""
    return [value.se for value in values if value.mean or value.se]


def icer_column(
    heading: str,
    icers: Sequence[tuple[float | None, Relation | None]],
    errors: Sequence[float | None] | None = None,
) -> Column:
    """An ICER where one thing is traded for another. Elsewhere its sign misleads, so a word."""
    decimals = money_decimals(icer for icer, relation in icers if relation in _TRADE_OFFS)
    cells: list[TableCell] = []
    for (icer, relation), se in zip(icers, errors or [None] * len(icers), strict=True):
        if icer is not None and relation in _TRADE_OFFS:
            cells.append(money_cell(icer, decimals, se, _TRADE_OFFS[relation]))
        else:
            cells.append((relation or "invalid").capitalize())
    return Column(heading, cells)


def money_cell(value: float, decimals: int, se: float | None, mark: str = "") -> Number:
    """An amount that is rounded by its own error, and not by its column's."""
    allowed = max(money_within_error(decimals, se), first_digit(value))
    return Number(value, min(allowed, decimals), mark=mark)


def comparison_icers(
    rows: Sequence[AnyComparison | None],
    heading: str,
    like: Sequence[AnyComparison | None] | None = None,
) -> Column:
    errors = [
        icer_error(row.icer, row.icer_interval)
        if isinstance(row, Comparison) and row.icer is not None
        else None
        for row in like or rows
    ]
    icers = [(row.icer, row.relation) if row else (None, None) for row in rows]
    cells = icer_column(heading, icers, errors).cells
    return Column(heading, [cell if row else None for cell, row in zip(cells, rows, strict=True)])


def comparison_columns(
    rows: Sequence[AnyComparison | None],
    units: Units,
    like: Sequence[AnyComparison | None] | None = None,
) -> list[Column]:
    """Incremental cost and effect, ICER and INB. A row of None is left empty.

    Each row is rounded by its own errors, or by those of its counterpart in `like`.
    """

    def means(field: str) -> list[float | None]:
        return [_mean_of(getattr(row, field)) if row else None for row in rows]

    def errors(field: str) -> list[float | None]:
        return [
            getattr(row, field).se if isinstance(row, Comparison) else None for row in like or rows
        ]

    def money(quantity: str, field: str) -> Column:
        decimals, figures = (
            money_decimals(means(field)),
            zip(means(field), errors(field), strict=True),
        )
        cells = [None if mean is None else money_cell(mean, decimals, se) for mean, se in figures]
        return Column(units.money_label(quantity), cells)

    gains = means("incremental_effect")
    # A third digit of the smallest gain, since an ICER is only as exact as that.
    smallest = min((abs(gain) for gain in gains if gain), default=0)
    decimals = min(decimals_for([smallest]), effect_decimals(gains) + 1)
    gain_errors = [se for se, row in zip(errors("incremental_effect"), rows, strict=True) if row]
    return [
        money("Incremental cost", "incremental_cost"),
        numbers(units.gain_label, gains, within_error(decimals, *gain_errors)),
        comparison_icers(rows, units.ratio_label("ICER"), like),
        money("INB", "inb"),
    ]


def saving_note(columns: Iterable[Column], units: Units) -> str:
    """The footnote, led by a space, for ICERs that read the other way round, if there are any."""
    if not any(isinstance(cell, Number) and cell.mark for c in columns for cell in c.cells):
        return ""
    return (
        f" {_SAVING} Less costly and less effective: the ICER is the saving {units.per_loss}, so "
        "higher is better."
    )


def inb_note(wtp: float, units: Units) -> str:
    return f"INB is incremental net benefit at {units.threshold(wtp)}."


def money_level_decimals(levels: Iterable[float]) -> int:
    """Enough to tell amounts apart; pennies do for gaps of ten pence or more."""
    gaps = _gaps(levels)
    return min(money_decimals(gaps), 2) if min(map(abs, gaps)) >= 0.1 else money_decimals(gaps)


def effect_level_decimals(levels: Sequence[float]) -> int:
    return max(effect_decimals(_gaps(levels)), decimals_for(levels))


def _gaps(values: Iterable[float]) -> list[float]:
    """The differences that a column's decimals must show; the values, if all are equal."""
    rising = sorted(values)
    size = max(-rising[0], rising[-1])
    return [b - a for a, b in pairwise(rising) if b - a > ROUNDING * size] or rising
