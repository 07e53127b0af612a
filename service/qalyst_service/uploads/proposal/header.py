"""Finding a table's header among the titles and notes above it, and which way the table lies."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qalyst_service.uploads.cells import headings
from qalyst_service.uploads.numerals import MISSING
from qalyst_service.uploads.proposal.pairing import Candidate, Form, pairings
from qalyst_service.uploads.proposal.words import identifier, prefix, readings
from qalyst_service.uploads.sheet import HEAD_ROWS, Cell, Sheet, SheetRow, is_number, label

_WEIGHED_CELLS = 32
_TALLEST = 3
_FEWEST_ACROSS = 10
_NUMBERED = re.compile(r"(\D*?)\W*(\d{1,9})")


class Header(NamedTuple):
    rows: range
    form: Form
    marked: bool
    """Whether it is in Qalyst's own form, with prefixes or the long form's four names."""


def is_marked(names: Sequence[str]) -> bool:
    """Whether headings state their roles in Qalyst's own form, so that no other has one."""
    kinds = set(map(prefix, names))
    long = {"sample", "strategy", "cost", "effect"} <= {name.casefold() for name in names}
    return long or {"cost", "effect"} <= kinds or "net_benefit" in kinds


def outcomes_header(sheet: Sheet) -> Header | None:
    """The rows whose words name costs and effects, or net benefits, above the most samples."""
    numeric = [_is_numeric(row) for row in sheet.head]
    found: list[tuple[tuple[int, ...], Header]] = []
    for bottom, row in enumerate(sheet.head):
        if not row or (numeric[bottom] and not all(map(_could_be_a_name, row))):
            continue
        for top in range(bottom - numeric[bottom], max(bottom - _TALLEST, -1), -1):
            if numeric[top] or not sheet.head[top]:
                break
            if judged := _judged(sheet, range(top, bottom + 1)):
                found.append(judged)
    if marked := [header for _, header in found if header.marked and len(header.rows) == 1]:
        return marked[0]

    def samples_below(header: Header) -> int:
        own = sheet.head[header.rows[-1]]
        later = (
            other.rows[-1]
            for _, other in found
            if other.rows.start >= header.rows.stop and sheet.head[other.rows[-1]] != own
        )
        # A table that runs on past the rows that are searched is taken to be long.
        beyond = HEAD_ROWS * (len(numeric) == HEAD_ROWS)
        stop = min(later, default=None)
        return sum(numeric[header.rows.stop : stop]) + (beyond if stop is None else 0)

    most = max((samples_below(header) for _, header in found), default=0)
    above_most = [each for each in found if 2 * samples_below(each[1]) >= most]
    return max(above_most, key=lambda each: each[0])[1] if above_most else None


def _is_numeric(row: SheetRow) -> bool:
    """Whether a row has numbers, unless they are only a note beside a row of headings."""
    numbers = sum(map(is_number, row[: 8 * _WEIGHED_CELLS]))
    if not numbers or 2 * numbers >= _filled(row[: 8 * _WEIGHED_CELLS]):
        return numbers > 0
    return sum(bool(readings(label(cell)) or prefix(label(cell))) for cell in row) < 2


def _could_be_a_name(cell: Cell) -> bool:
    """Strategies may be numbered, in the lower row of a header."""
    return not is_number(cell) or label(cell) in map(str, range(HEAD_ROWS))


def _judged(sheet: Sheet, rows: range) -> tuple[tuple[int, ...], Header] | None:
    """How well some rows serve as a header. Of two that do equally well, the shorter is better."""
    names = headings(sheet, rows)
    candidates = [
        Candidate(column, name, reading)
        for column, name in enumerate(names)
        for reading in readings(name)
    ]
    long = "strategy" in map(identifier, names)
    found = pairings(candidates, long=False)[:1] + (pairings(candidates, long=True)[:1] * long)
    marked = is_marked(names)
    if not found:
        return ((0,), Header(rows, Form.TOTALS, marked)) if marked else None
    best = max(found, key=lambda pairing: pairing.form)
    totals = sum(each.reading.total for each in best.strategies[0])
    score = (best.form, not best.repeats, len(best.strategies), totals, -len(rows))
    return score, Header(rows, best.form, marked)


def names_header(sheet: Sheet) -> range | None:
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
    first = numeric.index(usual)
    # A row with some numbers is a sample with a bad cell if a row of names stands above it.
    # If none does, it is a header such as: Placebo, 10, 20.
    wide = [
        index
        for index in range(first)
        if _filled(head[index]) >= max(len(usual) - 1, 1)
        and not any(MISSING.fullmatch(label(cell)) for cell in head[index])
    ]
    if not wide:
        counted = _series(head[first])
        is_header = counted and not counted[0] and counted[1] == _filled(head[first]) > 1
        return range(first, first + 1) if is_header else None
    named = [index for index in wide if not numeric[index]]
    header = named[-1] if named else wide[0]
    # Of several full rows of text, the names are the top one that has no repeats.
    while (
        header - 1 in named
        and _filled(head[header - 1]) >= _filled(head[header])
        and len(set(head[header - 1]) - {""}) == _filled(head[header - 1])
    ):
        header -= 1
    return range(header, header + 1)


def is_transposed(sheet: Sheet) -> bool:
    """Whether a row numbers the samples from left to right, as in Sim1, Sim2 and so on."""
    height = sum(map(bool, sheet.head))
    for row in sheet.head:
        if series := _series(row):
            stem, count = series
            if identifier(stem) or (not stem and identifier(label(row[0]))):
                return count > 2 and identifier(stem or label(row[0])) != "strategy"
            is_wide = count >= max(_FEWEST_ACROSS, 2 * height) and len(sheet.head) < HEAD_ROWS
            return is_wide and stem in ("", "V", "X")
        if sum(map(is_number, row[:_WEIGHED_CELLS])) > 1:
            break
    # With no such row, the headings stand in the first column.
    filled = [row for row in sheet.head if len(row) > _FEWEST_ACROSS]
    kinds = {each.kind for row in filled for each in readings(label(row[0])) if each.strength > 1}
    numbers = [is_number(cell) for row in filled for cell in row[1:_WEIGHED_CELLS]]
    return {"cost", "effect"} <= kinds and sum(numbers) > 0.9 * len(numbers)


def _series(row: SheetRow) -> tuple[str, int] | None:
    """The stem and the count of cells that count up from 0 or 1, perhaps after a corner cell."""
    cells = [label(cell) for cell in row if cell != ""]
    for names in (cells, cells[1:]):
        first = _NUMBERED.fullmatch(names[0][:_WEIGHED_CELLS]) if len(names) > 1 else None
        if first and int(first[2]) < 2:
            matches = (_NUMBERED.fullmatch(name[:_WEIGHED_CELLS]) for name in names)
            if all(
                match and (match[1], int(match[2])) == (first[1], number)
                for number, match in enumerate(matches, int(first[2]))
            ):
                return first[1], len(names)
    return None


def _filled(row: SheetRow) -> int:
    return sum(cell != "" for cell in row)
