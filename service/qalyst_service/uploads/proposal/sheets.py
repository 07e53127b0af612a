"""Which sheets hold the samples, and where each one's header is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qalyst_engine.errors import (
    InputError,
    LimitError,
    Problem,
    listed,
    pointer,
    quoted,
    suggestion,
)
from qalyst_service.uploads.mapping import SampleMapping, TableMapping, row_spans
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.proposal.header import (
    Header,
    is_transposed,
    names_header,
    outcomes_header,
)
from qalyst_service.uploads.proposal.pairing import Form
from qalyst_service.uploads.proposal.words import bare, readings, title_contents
from qalyst_service.uploads.sheet import HEAD_ROWS, Sheet, is_number, label

_PART_CONTENTS = {"costs": "cost", "effects": "effect", "parameters": "parameter"}
_MOST_OTHER_ROWS = 20


class Located(NamedTuple):
    sheet: Sheet
    header: Sequence[int]
    contents: str | None
    given: TableMapping
    position: int
    """Of `given` in the mapping."""


def locate_tables(
    parts: Mapping[str, Sequence[Sheet]], mapping: SampleMapping, option: str | None, notes: Notes
) -> list[Located]:
    """`option` is the upload's option `sheet`."""
    tables = [each for own in parts.values() for each in _tables(own, mapping, option, notes)]
    read = {table.sheet.title for table in tables}  # One workbook may be sent as several parts.
    for part, sheets in parts.items():
        if others := [title for each in sheets if (title := each.title) and title not in read]:
            message = f"These sheets were left out: {', '.join(map(quoted, others))}."
            notes.warnings.append(Problem.at(pointer(part), message, "doubtful_file"))
    return tables


def _tables(
    sheets: Sequence[Sheet], mapping: SampleMapping, option: str | None, notes: Notes
) -> list[Located]:
    part = sheets[0].part
    given = [(index, table) for index, table in enumerate(mapping.tables) if table.part == part]
    if given and all(table.sheet is not None for _, table in given):
        chosen = [
            _titled(sheets, table.sheet or "", pointer("mapping", "tables", index, "sheet"))
            for index, table in given
        ]
    elif sheets[0].title is None:
        chosen = [sheets[0]] * max(len(given), 1)
    elif option is not None:
        chosen = [_titled(sheets, option, "/sheet")]
    else:
        chosen = _proposed_sheets(sheets, notes)
    if given and len(given) != len(chosen):
        message = f"Give each table's 'sheet'.{suggestion('', (s.title or '' for s in sheets))}"
        place = pointer("mapping", "tables", given[0][0])
        raise InputError.at(place, message, "missing_key", "sheet")
    entries = given or [(0, TableMapping())] * len(chosen)
    return [
        _located(sheet, table, index, len(chosen) > 1, notes)
        for sheet, (index, table) in zip(chosen, entries, strict=True)
    ]


def _titled(sheets: Sequence[Sheet], title: str, place: str) -> Sheet:
    if sheets[0].title is None:  # So that one mapping serves a workbook and its CSV.
        return sheets[0]
    for sheet in sheets:
        if _key(sheet.title) == _key(title):
            return sheet
    hint = suggestion(title, (sheet.title or "" for sheet in sheets))
    raise InputError.at(place, f"No sheet is called {quoted(title)}.{hint}", "unknown_name", title)


def _key(title: str | None) -> str:
    return (title or "").strip().casefold()


def _located(sheet: Sheet, given: TableMapping, index: int, several: bool, notes: Notes) -> Located:
    if is_transposed(sheet) if given.transposed is None else given.transposed:
        sheet = sheet.transpose()
        if given.transposed is None:
            notes.warn(sheet, "each sample is a column, so the table was transposed.")
    contents = _PART_CONTENTS.get(sheet.part)
    found = None if contents else outcomes_header(sheet)
    titled = title_contents(sheet.title or "")
    if not contents and (several or (not found and titled == "net_benefit")):
        contents = titled if titled == "parameter" or not found else None
    header: Sequence[int] | None = found.rows if found and not contents else names_header(sheet)
    if given.header_rows is not None:
        header = sorted({row - 1 for row in given.header_rows})
    elif header is None:
        header = _no_header(sheet, notes)
    top = sheet.head[: header[0] if header else 0]
    if above := [number for number, row in enumerate(top, 1) if any(map(is_number, row))]:
        which = "rows {} hold numbers but are" if above[1:] else "row {} holds numbers but is"
        notes.warn(sheet, f"{which.format(row_spans(above))} above the header, and left out.")
    return Located(sheet, header, contents, given, index)


def _no_header(sheet: Sheet, notes: Notes) -> range:
    first = next((index for index, row in enumerate(sheet.head) if row), 0)
    if not any(map(is_number, sheet.row(first))):
        return range(first, first + 1)
    notes.ask(
        sheet,
        f"the first {HEAD_ROWS} rows hold no row of names with numbers below it. Row {first + 1} "
        "could be a sample, as proposed, or the names. Put a name above each column, or give "
        "'header_rows' in a mapping.",
    )
    return range(0)


def _proposed_sheets(sheets: Sequence[Sheet], notes: Notes) -> list[Sheet]:
    part = sheets[0].part
    by_title = {_key(sheet.title): sheet for sheet in sheets}
    if part in _PART_CONTENTS and part in by_title:
        return [by_title[part]]
    usable = _within_limits([sheet for sheet in sheets if sheet.visible] or sheets)
    if part in _PART_CONTENTS:
        tables = [sheet for sheet in usable if names_header(sheet) is not None]
        return [_one_of(_holding(tables, _PART_CONTENTS[part]) or tables or usable[:1], notes)]

    headers = {sheet: header for sheet in usable if (header := _any_header(sheet))}
    headers = {sheet: e for sheet, e in headers.items() if not _is_trace(sheet, e)} or headers
    parameters = _largest(_holding(usable, "parameter"))[:1]
    if marked := [sheet for sheet, header in headers.items() if header.marked]:
        return _with_parameters([_one_of(marked, notes)], parameters)
    if {"costs", "effects"} <= by_title.keys():
        named = [by_title[title] for title in _PART_CONTENTS if title in by_title]
        if all(_length(sheet) <= 2 * _length(named[0]) for sheet in headers):
            return named if named[2:] else _with_parameters(named, parameters)
    others = [sheet for sheet in usable if sheet not in headers and names_header(sheet) is not None]
    costs, effects = _holding(others, "cost"), _holding(others, "effect")
    largest = _largest([*headers, *(costs + effects if costs and effects else [])])
    whole = [sheet for sheet in largest if sheet in headers]
    best = max((headers[sheet].form for sheet in whole), default=None)
    if best != Form.TOTALS and set(costs) & set(largest) and set(effects) & set(largest):
        chosen = [_one_of([s for s in kind if s in largest], notes) for kind in (costs, effects)]
    elif best == Form.ONE_STRATEGY:  # A sheet for each strategy.
        chosen = whole
    elif whole:
        chosen = [_one_of([sheet for sheet in whole if headers[sheet].form == best], notes)]
    else:
        chosen = (_holding(others, "net_benefit") or _largest(usable))[:1]
    return _with_parameters(chosen, parameters)


def _is_trace(sheet: Sheet, header: Header) -> bool:
    """A model's trace has costs and effects too, but its rows count cycles."""
    names = (bare(label(cell)) for row in header.rows for cell in sheet.row(row))
    return not {"cycle", "cycles", "cycleno", "week", "month", "year"}.isdisjoint(names)


def _with_parameters(chosen: list[Sheet], parameters: Sequence[Sheet]) -> list[Sheet]:
    """A sheet of inputs holds draws if it is mostly numbers, and about as long as the samples."""
    for sheet in (each for each in parameters if each not in chosen):
        numbers = sum(isinstance(cell, float) for row in sheet.head for cell in row)
        filled, rows = sum(cell != "" for row in sheet.head[1:] for cell in row), _length(chosen[0])
        if 2 * numbers > filled and abs(_length(sheet) - rows) <= min(rows // 4, _MOST_OTHER_ROWS):
            return [*chosen, sheet]
    return chosen


def _within_limits(sheets: Sequence[Sheet]) -> list[Sheet]:
    """A sheet that is past a limit stands in the way only if no other has samples."""
    usable, errors = [], []
    for sheet in sheets:
        try:
            if sheet.head:
                usable.append(sheet)
        except LimitError as error:
            errors.append(error)
    if errors and not any(map(_any_header, usable)):
        raise errors[0]
    return usable or list(sheets)


def _any_header(sheet: Sheet) -> Header | None:
    return outcomes_header(sheet.transpose() if is_transposed(sheet) else sheet)


def _holding(sheets: Sequence[Sheet], contents: str) -> list[Sheet]:
    """The sheets whose titles say that they hold something, if they say it most plainly."""

    def rank(sheet: Sheet) -> tuple[int, ...]:
        ranks = ((not r.incremental, r.strength, r.discounted) for r in readings(sheet.title or ""))
        return max(ranks, default=()) if contents != "parameter" else ()

    titled = [sheet for sheet in sheets if title_contents(sheet.title or "") == contents]
    return [sheet for sheet in titled if rank(sheet) == max(map(rank, titled))]


def _length(sheet: Sheet) -> int:
    """About how many samples a sheet could hold."""
    if is_transposed(sheet):
        return max(map(len, sheet.head))
    return sum(row.count("") < len(row) - 1 or float in map(type, row) for row in sheet.rows())


def _largest(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Without those that are far shorter than the longest, as a model's results are."""
    if len(sheets) < 2:
        return list(sheets)
    lengths = {sheet: _length(sheet) for sheet in sheets}
    return [sheet for sheet in sheets if 2 * lengths[sheet] >= max(lengths.values())]


def _one_of(sheets: Sequence[Sheet], notes: Notes) -> Sheet:
    if len(sheets) > 1:
        message = (
            f"Several sheets hold samples: {listed(sheet.title or '' for sheet in sheets)}. "
            "Set the option sheet to one of them, or list those to read in a mapping."
        )
        notes.questions.append(Problem.at(pointer(sheets[0].part), message, "needs_mapping"))
    return sheets[0]
