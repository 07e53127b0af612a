"""Whether a table's numbers have decimal points or decimal commas."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from qalyst_engine.errors import quoted
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.numerals import readings
from qalyst_service.uploads.options import DecimalMark
from qalyst_service.uploads.sheet import Sheet

_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class _Evidence(NamedTuple):
    mark: DecimalMark | None = None
    """What the first number that can be read in only one way shows."""
    doubt: str | None = None
    """Failing that, the first number that can be read in two."""
    doubt_has_comma: bool = False


def decimal_marks(starts: Mapping[Sheet, int], notes: Notes) -> dict[Sheet, DecimalMark]:
    """Each sheet's mark: by its own numbers, else by those of files with the same separator.

    `starts` has the position of the first row below each sheet's header.
    """
    evidence = {sheet: _evidence(sheet, start) for sheet, start in starts.items()}
    marks: dict[Sheet, DecimalMark] = {}
    for sheet, (mark, doubt, doubt_has_comma) in evidence.items():
        alike = [other for other in evidence if other.separator == sheet.separator]
        shown = {seen for other in alike if (seen := evidence[other].mark)}
        if mark or not doubt:
            marks[sheet] = mark or "point"
        elif len(shown) == 1:
            marks[sheet] = shown.pop()
        elif not shown and not doubt_has_comma and _is_standard(sheet, starts[sheet]):
            marks[sheet] = "point"
        else:
            marks[sheet] = "point"
            notes.ask(
                sheet,
                f"{doubt}, and no other number shows which. "
                "Set the option decimal to 'point' or 'comma'.",
                "needs_option",
            )
    return marks


def _is_standard(sheet: Sheet, start: int) -> bool:
    """Commas or spaces between the cells go with decimal points."""
    return sheet.separator in (",", " ") and len(sheet.row(max(start - 1, 0))) > 1


def _evidence(sheet: Sheet, start: int) -> _Evidence:
    doubtful = _Evidence()
    for number, column, cell in sheet.texts(start):
        if ("." not in cell and "," not in cell) or (doubtful.doubt and _TWO_WAYS.fullmatch(cell)):
            continue
        values = readings(cell)
        if len(values) == 1:
            return _Evidence(mark=next(iter(values)))
        if not doubtful.doubt and len(set(values.values())) == 2:
            doubt = (
                f"{sheet.place(number, column)} has {quoted(cell)}, which is "
                f"{values['point']:g} with a decimal point but {values['comma']:g} with a "
                "decimal comma"
            )
            doubtful = _Evidence(doubt=doubt, doubt_has_comma="," in cell)
    return doubtful
