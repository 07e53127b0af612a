"""Finds what has been changed in a workbook since it was exported."""

import io
import math
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import openpyxl

from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, quoted
from qalyst_engine.limits import Limits
from qalyst_service.workbook import manifest
from qalyst_service.workbook.manifest import Address, Entry, Manifest, SheetRecord
from qalyst_service.workbook.spreadsheet.formula_text import cell_name, letters
from qalyst_service.workbook.strays import INPUT_SHEETS, find_strays

_EXCEL_ROWS = 1_048_576
_MOST_CELLS_NAMED = 10
_WAY_OUT = (
    "Qalyst would not run the model that is on screen. Undo that, or export the model again and "
    "copy your inputs across. To change a formula, change it in the model's JSON."
)

# About styles and extensions, which only matter to one who saves the workbook again.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


@dataclass(frozen=True)
class InputCell:
    """One that may be changed, as it now stands."""

    entry: Entry
    name: str
    value: object
    """What it shows. None if it is empty, or a formula that has not been calculated."""
    is_formula: bool
    changed: bool


@dataclass(frozen=True)
class Contents:
    manifest: Manifest
    cells: list[InputCell]
    results: list[list[tuple[str, object]]]
    """For each strategy, the name and the value of the cells with its cost and its effect."""
    warnings: list[Problem]


def read_contents(content: bytes, limits: Limits) -> Contents:
    """Refuses a workbook in which anything but an input has been changed."""
    with _readable():
        # zipfile never unpacks more than a member's stated size.
        unpacked = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.require("max_unpacked_bytes", unpacked, "bytes once unzipped")
        formulas, values = (
            openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=shown, keep_links=False
            )
            for shown in (False, True)
        )
        pieces = [value for at, value in _cells(formulas[manifest.SHEET], _EXCEL_ROWS) if any(at)]
        carried = Manifest.unpacked(pieces, limits)
        messages, cells, unread, notes = [], [], [], []
        for title, record in carried.sheets.items():
            if title not in formulas.sheetnames:
                messages.append(f"The sheet {quoted(title)} has been renamed or deleted.")
                continue
            written = dict.fromkeys(entry.cell for entry in record.entries)
            others: dict[Address, object] | None = {} if title in INPUT_SHEETS else None
            messages += _overwritten(formulas[title], record, written, others)
            shown = _shown(values[title], [*written, *(others or ())])
            if others:
                strays = find_strays(record, others, shown)
                unread += [cell_name(title, *cell) for cell in strays.inputs]
                notes += [cell_name(title, *cell) for cell in strays.notes]
            cells += [
                _cell(title, each, written[each.cell], shown.get(each.cell))
                for each in record.entries
            ]
        messages = messages or list(_redefined(formulas, carried))
        if messages:
            raise InputError(
                *(
                    Problem.at("", f"{each} {_WAY_OUT}", "changed_workbook")
                    for each in messages[:MOST_PROBLEMS]
                )
            )
        if unread:
            raise InputError(_on_unread(unread, "Clear it, or move it to a sheet of your own."))
        shown = _shown(values["Results"], [cell for pair in carried.results for cell in pair])
    results = [
        [(cell_name("Results", *cell), shown.get(cell)) for cell in pair]
        for pair in carried.results
    ]
    doubts = [_on_unread(notes, "Notes and workings can stay.")] if notes else []
    return Contents(carried, cells, results, doubts)


def _on_unread(cells: list[str], way_out: str) -> Problem:
    more = len(cells) - _MOST_CELLS_NAMED
    named = ", ".join(cells[:_MOST_CELLS_NAMED]) + f" and {more:,} more" * (more > 0)
    message = (
        f"What is typed in {named} is outside the model's inputs, so it is no part of "
        f"the model. {way_out} To add a row, a column or a parameter, "
        "turn the workbook into JSON, add it there, and export it again."
    )
    return Problem.at("", message, "changed_workbook")


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises errors of every type.
        message = (
            "This workbook cannot be read, and may be damaged. Open it, and save it again as "
            ".xlsx (not Strict Open XML)."
        )
        raise InputError.at("", message, "bad_file") from error


def _cells(worksheet: Any, rows: int) -> Iterator[tuple[Address, object]]:
    """Those that are not empty, in the first rows."""
    worksheet.reset_dimensions()  # Some tools state too small a range.
    for row, line in zip(
        range(min(rows, _EXCEL_ROWS)), worksheet.iter_rows(values_only=True), strict=False
    ):
        yield from (
            ((row, column), value) for column, value in enumerate(line) if value is not None
        )


def _shown(worksheet: Any, wanted: list[Address]) -> dict[Address, object]:
    return dict(_cells(worksheet, max(wanted)[0] + 1)) if wanted else {}


def _cell(sheet: str, entry: Entry, written: object, shown: object) -> InputCell:
    now, then = manifest.fingerprint(written), entry.content
    same = now == then or (
        now[:1] == then[:1] == "#" and math.isclose(float(now[1:]), float(then[1:]), rel_tol=1e-13)
    )
    return InputCell(entry, cell_name(sheet, *entry.cell), shown, written != shown, not same)


def _overwritten(
    worksheet: Any,
    record: SheetRecord,
    entries: dict[Address, Any],
    others: dict[Address, object] | None,
) -> list[str]:
    """Says which fixed cells have changed. On the way, it fills in `entries`, and any `others`."""
    runs: dict[int, list[range]] = {}
    for column, first, last in record.fixed:
        runs.setdefault(column, []).append(range(first, last + 1))
    rows, columns = Counter(record.rows), Counter(record.columns)
    last = max([last for *_, last in record.fixed] + [row for row, _ in entries])
    for (row, column), value in _cells(worksheet, last + 1 if others is None else _EXCEL_ROWS):
        if (row, column) in entries:
            entries[row, column] = value
        elif any(row in run for run in runs.get(column, ())):
            checksum = manifest.checksum(row, column, manifest.fingerprint(value))
            rows[row] -= checksum
            columns[column] -= checksum
        elif others is not None:
            others[row, column] = value
    return _described(
        worksheet.title,
        *({key: gap for key, gap in each.items() if gap} for each in (rows, columns)),
    )


def _described(sheet: str, rows: dict[int, int], columns: dict[int, int]) -> list[str]:
    """From how far each row's and each column's sum of checksums has moved."""
    by_gap = {gap: column for column, gap in columns.items()}
    cells = [(row, by_gap[gap]) for row, gap in rows.items() if gap in by_gap]
    other_rows = sorted(rows.keys() - {row for row, _ in cells})
    other_columns = sorted(columns.keys() - {column for _, column in cells})
    if min(len(other_rows), len(other_columns)) <= 1:
        cells += [(row, column) for row in other_rows for column in other_columns]
        if len(cells) <= _MOST_CELLS_NAMED:
            return [
                f"{cell_name(sheet, *cell)} is not an input, and has been changed."
                for cell in sorted(cells)
            ]
    where = f"columns {_listed(columns, letters)}, rows {_listed(rows, lambda row: str(row + 1))}"
    return [
        f"On the sheet {quoted(sheet)}, cells that are not inputs have been changed or moved: "
        f"{where}. "
        "Were rows or columns inserted, deleted or sorted, or formulas replaced by their values?"
    ]


def _listed(indices: Mapping[int, int], name: Any) -> str:
    """Such as 'B, D to F'."""
    starts = [each for each in sorted(indices) if each - 1 not in indices]
    ends = [each for each in sorted(indices) if each + 1 not in indices]
    spans = [
        name(a) if a == b else f"{name(a)} to {name(b)}" for a, b in zip(starts, ends, strict=True)
    ]
    return " and ".join(spans[:_MOST_CELLS_NAMED]) + " and more" * (len(spans) > _MOST_CELLS_NAMED)


def _redefined(workbook: Any, carried: Manifest) -> Iterator[str]:
    now = {name.lower(): each.attr_text for name, each in workbook.defined_names.items()}
    for title in carried.sheets:  # A sheet's own name comes before the workbook's.
        now |= {
            name.lower(): each.attr_text for name, each in workbook[title].defined_names.items()
        }
    for name, address in carried.names.items():
        if manifest.fingerprint(f"={now.get(name.lower())}") != manifest.fingerprint(f"={address}"):
            yield f"The name {quoted(name)} no longer stands for {address.replace('$', '')}."
