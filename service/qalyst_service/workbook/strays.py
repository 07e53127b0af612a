"""Finds what has been typed on a sheet of inputs, where neither a formula nor Qalyst reads it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from qalyst_service.workbook.manifest import Address, SheetRecord

INPUT_SHEETS = ("Inputs", "Settings", "Tables", "Parameters")
_NUMERAL = re.compile(r"\W{0,3}\d[\d\s.,']*(e[-+]?\d+)?\W{0,3}", re.IGNORECASE)


class Strays(NamedTuple):
    inputs: list[Address]
    """Numbers and formulas in, under or next to the inputs, which look like more of them."""
    notes: list[Address]
    """Text that touches the inputs, and workings further off. They may be meant as no input."""


def find_strays(
    record: SheetRecord, others: Mapping[Address, object], shown: Mapping[Address, object]
) -> Strays:
    """`others` holds the cells that `record` does not list: the sheet's labels, and any strays.

    Labels are not recorded. They are the text above the inputs, and in the columns of words.
    """
    corners = [(row, column) for column, *ends in record.fixed for row in ends]
    corners += [entry.cell for entry in record.entries]
    top, (bottom, right) = min(corners)[0], map(max, zip(*corners, strict=True))
    while top == 1 and isinstance(others.get((0, right + 1)), str):
        right += 1
    worded = {column for row, column in (*corners, *others) if not row and column <= right}
    worded -= {entry.cell[1] for entry in record.entries if entry.kind != "text"}

    strays = Strays([], [])
    for (row, column), value in others.items():
        is_formula, is_near = value != shown.get((row, column)), column <= right + 1
        if isinstance(value, str) and not is_formula:
            if (row < top and column <= right) or (row <= bottom and column in worded):
                continue
            is_number = bool(_NUMERAL.fullmatch(value))
        else:
            is_number = is_formula or type(value) in (int, float)
        if is_number and is_near:
            strays.inputs.append((row, column))
        elif is_number or (is_near and row <= bottom + 1 and str(value).strip()):
            strays.notes.append((row, column))
    return strays
