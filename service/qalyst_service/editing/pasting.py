"""Reads the numbers in pasted cells, as those of an upload are read."""

import math

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.records import Record, Spec
from qalyst_service.uploads.numerals import read_numeral
from qalyst_service.uploads.options import DecimalMark


class PastedCells(Spec):
    cells: list[str]


class PastedNumbers(Record):
    point: list[float | None]
    """Each cell's number if the decimal mark is a point; null where it then holds none."""
    comma: list[float | None]


def pasted_numbers(pasted: PastedCells) -> PastedNumbers:
    return PastedNumbers(
        point=[_number(each, "point") for each in pasted.cells],
        comma=[_number(each, "comma") for each in pasted.cells],
    )


def _number(cell: str, mark: DecimalMark) -> float | None:
    if (numeral := read_numeral(cell, mark)) is None:
        return 0.0 if cell.strip() in ("-", "–", "−") else None  # The accounting format's zero.
    # In a model, R0 is a parameter and not an amount in rand.
    reads_name = numeral.currency and any(term.kind == "name" for term in Formula(cell).terms)
    return None if reads_name or not math.isfinite(numeral.value) else numeral.value
