"""Finding a table's header among the titles and notes above it."""

from collections import Counter

from qalyst_service.uploads.names import label, prefixed, role
from qalyst_service.uploads.numerals import MISSING
from qalyst_service.uploads.sheet import Row, Sheet, is_number

_WEIGHED_CELLS = 32


def samples_header(sheet: Sheet) -> int | None:
    """The first row that names both costs and effects, in the wide form or the long."""
    for index, row in enumerate(sheet.head):
        names = [label(cell) for cell in row]
        kinds = {parts[0] for name in names if (parts := prefixed(name))}
        if {"cost", "effect"} <= kinds or {"strategy", "cost", "effect"} <= set(map(role, names)):
            return index
    return None


def matrix_header(sheet: Sheet) -> int | None:
    """The row of names above a table of numbers, whatever the names are."""
    head = sheet.head
    numeric = [
        frozenset(column for column, cell in enumerate(row[:_WEIGHED_CELLS]) if is_number(cell))
        for row in head
    ]
    patterns = Counter(filter(None, numeric))
    if not patterns:
        return None
    usual = max(patterns, key=lambda columns: (patterns[columns], len(columns)))
    above = [index for index in range(numeric.index(usual)) if head[index]]
    # A row with some numbers is a sample with a bad cell if a row of names stands above it.
    # If none does, it is a header such as: Placebo, 10, 20.
    wide = [
        index
        for index in above
        if _filled(head[index]) >= max(len(usual) - 1, 1)
        and not any(MISSING.fullmatch(label(cell)) for cell in head[index])
    ]
    if not wide:
        return None
    named = [index for index in wide if not numeric[index]]
    header = named[-1] if named else wide[0]
    # Of several full rows of text, take the top one: the others then get an error, not skipped.
    while header - 1 in named and _filled(head[header - 1]) >= _filled(head[header]):
        header -= 1
    return header


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)
