"""Excel workbooks (xlsx)."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, tee, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, pointer
from qalyst_engine.limits import Limits
from qalyst_service.uploads.options import DecimalMark
from qalyst_service.uploads.sheet import Cell, Row, Sheet, trimmed

_EXCEL_ROWS = 1_048_576

# About styles and extensions that only matter to one who saves the workbook again.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


@dataclass(eq=False, kw_only=True)
class Worksheet(Sheet):
    title: str
    worksheet: Any
    data: bytes
    limits: Limits

    def __post_init__(self) -> None:
        self._rows = self._parsed_rows()

    @property
    def visible(self) -> bool:
        return bool(self.worksheet.sheet_state == "visible")

    def rows(self) -> Iterator[Row]:
        self._rows, rows = tee(self._rows)  # Parsing is slow, so no row is parsed twice.
        return rows

    def _parsed_rows(self) -> Iterator[Row]:
        widest, place, formulas = 0, pointer(self.part), self._formula_rows()
        with _readable(self.part):
            self.worksheet.reset_dimensions()  # Some tools state too small a range.
            for count, values in enumerate(self.worksheet.iter_rows(values_only=True), 1):
                if count > _EXCEL_ROWS:
                    raise self.error(f"there are more rows than Excel's {_EXCEL_ROWS:,}. Use CSV.")
                widest = max(widest, len(values))
                self.limits.require("max_upload_columns", widest, "columns", place)
                self.limits.require("max_upload_cells", count * widest, "cells", place)
                if values and all(value is None for value in values):
                    # Formulas that were never calculated have no value. They are not an empty row.
                    values = next(row for number, row in formulas if number == count)
                yield [_cell(value) for value in values]

    def _formula_rows(self) -> Iterator[tuple[int, tuple[object, ...]]]:
        worksheet = _opened(self.data, values=False)[self.title]
        worksheet.reset_dimensions()
        yield from enumerate(worksheet.iter_rows(values_only=True), 1)

    def body(self, start: int, mark: DecimalMark, text_columns: Collection[int]) -> pd.DataFrame:
        rows = map(trimmed, islice(self.rows(), start, None))
        columns = enumerate(zip_longest(*rows, fillvalue=""))
        return pd.DataFrame(
            {
                column: [np.nan if cell == "" else cell for cell in cells]
                for column, cells in columns
            }
        )


def worksheets(part: str, data: bytes, limits: Limits) -> list[Worksheet]:
    with _readable(part):
        # zipfile never unpacks more than a member's stated size.
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.require("max_unpacked_bytes", unpacked, "bytes once unzipped", pointer(part))
        return [
            Worksheet(part=part, title=sheet.title, worksheet=sheet, data=data, limits=limits)
            for sheet in _opened(data, values=True).worksheets
        ]


def _opened(data: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


@contextmanager
def _readable(part: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises errors of every type.
        raise InputError.at(
            pointer(part),
            "This is a zip file, but not an Excel workbook that can be read. "
            "Open it, and save it as .xlsx or CSV.",
        ) from error
