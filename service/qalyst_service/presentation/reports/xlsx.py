"""The report as an Excel workbook: a sheet for each section, then the numbers behind the curves."""

import io
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import cast

from openpyxl import Workbook
from openpyxl.cell import Cell as SheetCell
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from qalyst_engine.records import Result
from qalyst_service.presentation.blocks import Column, Number, Paragraph, Table, TableCell
from qalyst_service.presentation.charts import CHARTS
from qalyst_service.presentation.formatting import printable
from qalyst_service.presentation.reports.items import Attachment, Item, Picture, Report

MOST_DATA_ROWS = 50_000
_NAME_WIDTH, _NUMBER_WIDTH, _WIDEST, _PROSE_WIDTH = 26, 16, 44, 140
"""In characters."""
_PROSE_COLUMNS = 7
_FONT_SIZE, _LINE_HEIGHT, _TALLEST_ROW = 11, 15, 409
"""In points."""
_PICTURE_WIDTH, _ROW_PIXELS = 720, 20
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")

_PLAIN, _BOLD = Font("Calibri", _FONT_SIZE), Font("Calibri", _FONT_SIZE, bold=True)
_NOTE = Font("Calibri", 10, color="52606D")
_CODE = Font("Consolas", 9)
_HEADING = Font("Calibri", 15, bold=True, color="1B4F7A")
_SUBHEADING = Font("Calibri", 13, bold=True)
_FILLS = {
    "verdict": PatternFill("solid", "EEF4F9"),
    "warning": PatternFill("solid", "FDF6E7"),
}
_RULE = Border(bottom=Side("thin", "DDE2E8"))
_WRAPPED = Alignment(vertical="top", wrap_text=True)
_INDENTED = Alignment(horizontal="left", vertical="top", wrap_text=True, indent=1)
_RIGHT = Alignment(horizontal="right", vertical="top", wrap_text=True)


def write(report: Report) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator, book.properties.title = "Qalyst", printable(report.title)
    for section in report.sections:
        page = _Page(book.create_sheet(section.title), section.blocks)
        first = section is report.sections[0]
        page.add_prose(report.title if first else section.title, _HEADING)
        if first:
            page.add_prose(report.subtitle, _NOTE)
        for block in section.blocks:
            page.row += 1
            if isinstance(block, Paragraph):
                font = {"verdict": _BOLD, "subheading": _SUBHEADING}.get(block.style, _PLAIN)
                page.add_prose(block.text, font).fill = _FILLS.get(block.style, PatternFill())
                continue
            if isinstance(block, Attachment):
                page.add_lines(block.text.split("\n"))
                continue
            page.add_prose(str(report.captions[block]), _BOLD)
            if isinstance(block, Picture):
                page.add_picture(block)
            else:
                page.add_table(block)
            if block.note:
                page.add_prose(block.note, _NOTE)
    for picture in report.captions:
        if isinstance(picture, Picture) and (title := CHARTS[picture.chart].sheet):
            _add_data(book.create_sheet(title), picture)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _put(sheet: Worksheet, row: int, column: int, value: str | float | None) -> SheetCell:
    """The one way into a cell. Text is typed as text, so it is never a formula or an error."""
    cell = cast(SheetCell, sheet.cell(row, column))
    if not isinstance(value, str):
        cell.value = value
        return cell
    cell.value = _ESCAPE.sub("_x005F_", printable(value))  # Or Excel would read _x0041_ as A.
    cell.data_type = "s"
    if value.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # So it stays text when someone edits the cell.
    return cell


def _number_format(number: Number) -> str:
    """Show a number as the other formats do."""
    if number.style == "percent":
        return "0.0%"
    shown = number.write(number.value)
    if number.style == "exact":
        return "General"
    decimals = len(shown.partition(".")[2])
    digits = "0.00E+00" if "e" in shown else "#,##0." + "0" * decimals if decimals else "#,##0"
    return f'{digits}"{number.mark}"' if number.mark else digits


def _spread(columns: Iterable[Column]) -> list[Column]:
    """Each end of an interval gets a column, so that it is a number too."""
    spread = []
    for column in columns:
        spread.append(column)
        if column.has_intervals:
            spread += [
                Column(f"{column.heading}: {name}", [_end(cell, end) for cell in column.cells])
                for end, name in enumerate(("lower", "upper"))
            ]
    return spread


def _end(cell: TableCell, end: int) -> TableCell:
    if isinstance(cell, Number) and cell.interval:
        return Number(cell.interval[end], cell.style)
    return None


class _Page:
    """A sheet that is filled from the top down."""

    def __init__(self, sheet: Worksheet, blocks: Sequence[Item]) -> None:
        self.sheet, self.row = sheet, 1
        self.widths = [_NAME_WIDTH, *[_NUMBER_WIDTH] * (_PROSE_COLUMNS - 1)]
        for table in (block for block in blocks if isinstance(block, Table)):
            columns = _spread(table.columns)
            self.widths += [_NUMBER_WIDTH] * (len(columns) - len(self.widths))
            for index, column in enumerate(columns):
                self.widths[index] = max(
                    self.widths[index], min(round(column.extent[1]) + 3, _WIDEST)
                )
        for index, width in enumerate(self.widths, start=1):
            sheet.column_dimensions[get_column_letter(index)].width = width
        sheet.sheet_view.showGridLines = False
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight = 0

    def add_prose(self, text: str, font: Font) -> SheetCell:
        cell = _put(self.sheet, self.row, 1, text)
        cell.font, cell.alignment = font, _WRAPPED
        span = sum(edge <= _PROSE_WIDTH for edge in accumulate(self.widths))
        self.sheet.merge_cells(
            start_row=self.row, end_row=self.row, start_column=1, end_column=span
        )
        self._fit(self.row, text, sum(self.widths[:span]), font)
        self.row += 1
        return cell

    def add_lines(self, lines: Sequence[str]) -> None:
        self.add_prose("Copy the rest of column A into a text editor, and save it.", _NOTE)
        for line in lines:
            _put(self.sheet, self.row, 1, line).font = _CODE
            self.row += 1

    def _fit(self, row: int, text: str, width: int, font: Font) -> None:
        """Make a row tall enough for some text. Spreadsheets do not always do so on opening."""
        scale = (font.size or _FONT_SIZE) / _FONT_SIZE
        lines = max(len(textwrap.wrap(text, int(width / scale))), 1)
        height = min(lines * scale * _LINE_HEIGHT + 2, _TALLEST_ROW)
        dimensions = self.sheet.row_dimensions[row]
        dimensions.height = max(dimensions.height or 0, height)

    def add_picture(self, picture: Picture) -> None:
        image = Image(io.BytesIO(picture.render("png")))
        image.width, image.height = _PICTURE_WIDTH, image.height * _PICTURE_WIDTH // image.width
        self.sheet.add_image(image, f"A{self.row}")
        for _ in range(image.height // _ROW_PIXELS + 1):
            self.sheet.row_dimensions[self.row].height = _LINE_HEIGHT
            self.row += 1

    def add_table(self, table: Table) -> None:
        for index, column in enumerate(_spread(table.columns), start=1):
            alignment = _RIGHT if column.numeric else _WRAPPED if index == 1 else _INDENTED
            for row, value in enumerate([column.heading, *column.cells], start=self.row):
                if isinstance(value, Number):
                    cell = _put(self.sheet, row, index, value.value)
                    cell.number_format = _number_format(value)
                else:
                    cell = _put(self.sheet, row, index, value)
                    self._fit(row, value or "", self.widths[index - 1] - 1, _PLAIN)
                cell.alignment, cell.border = alignment, _RULE
                if row == self.row:
                    cell.font, cell.fill = _BOLD, _FILLS["verdict"]
        self.row += len(table.rows) + 1


def _add_data(sheet: Worksheet, picture: Picture) -> None:
    """The table that the API gives as CSV."""
    result = CHARTS[picture.chart].data(picture.context)
    assert isinstance(result, Result)
    table = result.table()
    if len(table.rows) > MOST_DATA_ROWS:
        size = f"{len(table.rows):,} rows, and a sheet here takes {MOST_DATA_ROWS:,}"
        _put(sheet, 1, 1, f"This table has {size}. Fetch it from the API with format=csv.")
        return
    for index, name in enumerate(table.columns, start=1):
        _put(sheet, 1, index, name).font = _BOLD
        sheet.column_dimensions[get_column_letter(index)].width = max(len(name) + 3, _NUMBER_WIDTH)
    for row, values in enumerate(table.rows, start=2):
        for index, value in enumerate(values, start=1):
            _put(sheet, row, index, value)
    sheet.freeze_panes = "A2"
