"""Workbooks (xlsx, xlsm, xlsb, xls and ods), whose cells calamine reads."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import cast

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from qalyst_engine.errors import InputError, pointer
from qalyst_engine.limits import Limits
from qalyst_service.uploads.sheet import Cell, Sheet, SheetRow
from qalyst_service.uploads.workbook_markup import Markup, markup_reader

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")
_SCANNED = re.compile(r"xl/worksheets/[^/]*\.xml")
"""Members that are read to their ends for their markup, before calamine reads them."""
_PIECE_BYTES = 2**22


@dataclass(eq=False, kw_only=True)
class Worksheet(Sheet):
    title: str
    book: CalamineWorkbook
    read_markup: Callable[[str], Markup]
    limits: Limits

    def rows(self) -> Iterator[SheetRow]:
        cells, unread = self._cells, self._markup.unread or {}
        (_, left), (last, right) = cells.start or (0, 0), cells.end or (-1, -1)
        height = max(last, max(unread, default=-1)) + 1
        width = max(right, max(map(max, unread.values()), default=-1)) + 1
        before, after = [""] * left, [""] * (width - right - 1)
        blank = repeat([""] * (right + 1 - left))
        stored: Iterator[Sequence[object]] = chain(cells.iter_rows() if cells.end else (), blank)
        for index, values in zip(range(height), stored, strict=False):
            plain = set(map(type, values)) <= {float, str}
            row: SheetRow = [
                *before,
                *(cast(SheetRow, values) if plain else map(_cell, values)),
                *after,
            ]
            for column, text in unread.get(index, {}).items():
                row[column] = text
            yield row

    @property
    def hidden_columns(self) -> Collection[int]:
        return self._markup.hidden_columns

    @property
    def blanks_errors(self) -> bool:
        return self._markup.unread is None

    def merged_columns(self, row: int) -> list[range]:
        return [
            range(left, right + 1)
            for (top, left), (_, right) in self._cells.merged_cell_ranges or ()
            if top == row and right > left
        ]

    @cached_property
    def _markup(self) -> Markup:
        with _readable(self.part):
            return self.read_markup(self.title)

    @cached_property
    def _cells(self) -> CalamineSheet:
        # calamine makes room for the whole rectangle, so the size is checked first where it can be.
        self._require_size(self._markup.height, self._markup.width)
        with _readable(self.part):
            cells = self.book.get_sheet_by_name(self.title)
        last, right = cells.end or (0, 0)
        self._require_size(last + 1, right + 1)
        return cells

    def _require_size(self, height: int, width: int) -> None:
        place = pointer(self.part)
        self.limits.require("max_upload_columns", width, f"columns in {self.called}", place)
        self.limits.require("max_upload_cells", height * width, f"cells in {self.called}", place)


def worksheets(part: str, data: bytes, limits: Limits) -> list[Sheet]:
    """A workbook's sheets. Each is read only when its cells are asked for."""
    with _readable(part):
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive:
            _require_unzipped_size(archive, limits, part)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        read_markup = markup_reader(data, archive, [sheet.name for sheet in sheets])
        return [
            Worksheet(
                part=part,
                title=sheet.name,
                visible=sheet.visible == SheetVisibleEnum.Visible,
                book=book,
                read_markup=read_markup,
                limits=limits,
            )
            for sheet in sheets
        ]


def _require_unzipped_size(archive: zipfile.ZipFile, limits: Limits, part: str) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.require("max_unpacked_bytes", unpacked, "bytes once unzipped", pointer(part))
    # calamine would read on past a stated size. zipfile stops there, and finds the checksum wrong.
    for name in archive.namelist():
        if not _SCANNED.fullmatch(name):
            with archive.open(name) as member:
                while member.read(_PIECE_BYTES):
                    pass


def _cell(value: object) -> Cell:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(cast(float, value)) if is_number else str(value)


@contextmanager
def _readable(part: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except PasswordError:
        message = "This workbook has a password. Save a copy without one."
        raise InputError.at(pointer(part), message, "bad_file") from None
    except BaseException as error:  # Damage raises errors of every type, and Rust's panics.
        raise InputError.at(
            pointer(part),
            "This is not an Excel workbook that can be read: it is damaged, has a password, or is "
            "another kind of file. Save it as .xlsx or CSV.",
            "bad_file",
        ) from error
