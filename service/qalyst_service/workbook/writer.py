"""Writes a laid-out workbook as an xlsx file, with every value in place."""

import io
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import cache
from typing import Any

import xlsxwriter

from qalyst_service.workbook import manifest
from qalyst_service.workbook.layout import Layout
from qalyst_service.workbook.manifest import Entry, Manifest, SheetRecord
from qalyst_service.workbook.spreadsheet.book import Chart, Sheet
from qalyst_service.workbook.spreadsheet.calculation import Calculation, CellError
from qalyst_service.workbook.spreadsheet.expressions import Area, Number, Range, Ref, Text
from qalyst_service.workbook.spreadsheet.formula_text import absolute, formula_text
from qalyst_service.workbook.spreadsheet.styles import FAILED, TAB_COLOURS, fitted, properties

_LONGEST_TEXT = 32_767
_CHART_SIZE = {"width": 560, "height": 350}
_CREATED = datetime(2000, 1, 1)
"""Not today's date, so that one model always gives the same file."""
_A4 = 9
_VALUES_SAMPLED = 50
_BOX = {
    "width": 1100,
    "height": 26,
    "line": {"none": True},
    "font": {"italic": True, "color": "#595959"},
}


def write(layout: Layout, calculation: Calculation) -> bytes:
    file = io.BytesIO()
    workbook = xlsxwriter.Workbook(file, {"in_memory": True})
    workbook.set_properties({"created": _CREATED})
    workbook.set_tab_ratio(85)
    style = cache(lambda name: workbook.add_format(properties(name)))
    book, records = layout.shared.book, {}
    writers = [_SheetWriter(workbook, sheet, calculation, style) for sheet in book.sheets]
    by_name = {writer.sheet.name: writer for writer in writers}
    for writer in writers:
        writer.write()
    for area, kind, place, name in layout.shared.entries:
        writer = by_name[area.sheet]
        cell = area.top, area.left
        writer.entries.append(
            Entry(cell=cell, kind=kind, place=place, name=name, content=writer.prints[area])
        )
    records = {writer.sheet.name: writer.record() for writer in writers if writer.sheet.areas}
    named: list[tuple[str | None, Ref | Range]] = [(area.name, Ref(area)) for area in book.areas()]
    names = {
        name: absolute(cells)
        for name, cells in [*named, *((each.name, each) for each in book.ranges)]
        if name
    }
    for name, address in names.items():
        workbook.define_name(name, f"={address}")
    results = [
        ((each.cost.area.top, each.cost.area.left), (each.effect.area.top, each.effect.area.left))
        for each in layout.results.outcomes
    ]
    carried = Manifest(document=layout.document, sheets=records, names=names, results=results)
    hidden = workbook.add_worksheet(manifest.SHEET)
    for row, text in enumerate([manifest.NOTE, *carried.packed()]):
        hidden.write_string(row, 0, text)
    hidden.hide()
    workbook.close()
    return file.getvalue()


class _SheetWriter:
    def __init__(
        self, workbook: Any, sheet: Sheet, calculation: Calculation, style: Callable[[str], Any]
    ) -> None:
        self.workbook, self.sheet, self.calculation, self.style = (
            workbook,
            sheet,
            calculation,
            style,
        )
        self.worksheet = workbook.add_worksheet(sheet.name)
        self.entries: list[Entry] = []
        self.prints: dict[Area, str] = {}
        """Those of the cells that may be changed."""
        self._rows, self._columns = Counter[int](), Counter[int]()

    def write(self) -> None:
        sheet, worksheet = self.sheet, self.worksheet
        self._set_up()
        for (row, column), label in sheet.labels.items():
            if label.link:
                worksheet.write_url(row, column, f"internal:'{label.link.name}'!A1")
            self._text(row, column, label.text, self.style(label.style))
        for area in sheet.areas:
            for row, column, fingerprint in self._cells(area):
                if area.editable:
                    self.prints[area] = fingerprint
                else:
                    checksum = manifest.checksum(row, column, fingerprint)
                    self._rows[row] += checksum
                    self._columns[column] += checksum
            if area.style in ("verdict", "flag"):
                self._mark_failure(area)
        for (row, column), text in sheet.boxes.items():
            worksheet.insert_textbox(row, column, text, dict(_BOX))
        for chart in sheet.charts:
            self._chart(chart)

    def record(self) -> SheetRecord:
        runs: list[tuple[int, int, int]] = []
        for column, first, last in sorted(
            (area.column(position), area.top, area.line(area.rows[-1]))
            for area in self.sheet.areas
            for position in area.positions
            if not area.editable
        ):
            if runs and runs[-1][0] == column and runs[-1][2] + 1 == first:
                first = runs.pop()[1]
            runs.append((column, first, last))
        return SheetRecord(entries=self.entries, fixed=runs, rows=self._rows, columns=self._columns)

    def _set_up(self) -> None:
        sheet, worksheet = self.sheet, self.worksheet
        worksheet.set_tab_color(TAB_COLOURS[sheet.colour])
        worksheet.hide_gridlines(2 if sheet.colour in ("cover", "results") else 1)
        worksheet.set_landscape()
        worksheet.set_paper(_A4)
        worksheet.set_header("&L&A&RPage &P of &N")
        if sum(sheet.widths.values()) < 330:
            worksheet.fit_to_pages(1, 0)
        if any(sheet.frozen):
            worksheet.freeze_panes(*sheet.frozen)
            worksheet.repeat_rows(0, sheet.frozen[0] - 1)
        for column, width in sheet.widths.items():
            worksheet.set_column(column, column, width)
        for row, height in sheet.heights.items():
            worksheet.set_row(row, height)

    def _text(self, row: int, column: int, text: str, style: Any) -> None:
        if text:
            self.worksheet.write_string(row, column, text[:_LONGEST_TEXT], style)
        else:
            self.worksheet.write_blank(row, column, None, style)

    def _cells(self, area: Area) -> Iterator[tuple[int, int, str]]:
        """Writes them, and gives each one's address and fingerprint."""
        style, worksheet = self.style(self._style_of(area)), self.worksheet
        texts: dict[int, Callable[[int, int], str]] = {}
        for row in area.rows:
            line = area.line(row)
            for position in area.filled(row):
                column, formula = area.column(position), area.formula_at(row, position)
                if isinstance(formula, Number):
                    number = formula.value if area.editable else float(f"{formula.value:.15G}")
                    worksheet.write_number(line, column, number, style)
                    yield line, column, manifest.fingerprint(float(f"{number:.16G}"))
                elif formula is None or isinstance(formula, Text):
                    text = formula.value[:_LONGEST_TEXT] if formula else ""
                    self._text(line, column, text, style)
                    yield line, column, manifest.fingerprint(text)
                else:
                    if id(formula) not in texts:
                        texts[id(formula)] = formula_text(formula, area)
                    text, value = (
                        texts[id(formula)](row, position),
                        self.calculation.value(area, row, position),
                    )
                    shown = value.code if isinstance(value, CellError) else value
                    worksheet.write_formula(line, column, text, style, shown)
                    yield line, column, manifest.fingerprint(text)

    def _style_of(self, area: Area) -> str:
        if "decimal" not in area.style:
            return area.style
        rows = [*area.rows[:: max(len(area.rows) // _VALUES_SAMPLED, 1)], area.rows[-1]]
        values = [
            self.calculation.value(area, row, each) for row in rows for each in area.filled(row)
        ]
        largest = max((abs(each) for each in values if isinstance(each, int | float)), default=0)
        return fitted(area.style, largest, area.whole)

    def _mark_failure(self, area: Area) -> None:
        rule: dict[str, Any] = {"type": "cell", "criteria": "==", "value": 0}
        if area.style == "verdict":
            rule = {"type": "text", "criteria": "begins with", "value": "No"}
        failed = {"format": self.workbook.add_format(FAILED)}
        self.worksheet.conditional_format(area.top, area.left, area.top, area.left, rule | failed)

    def _chart(self, chart: Chart) -> None:
        options = _with_addresses(chart.options)
        drawn = self.workbook.add_chart(options["kind"])
        for series in options["series"]:
            drawn.add_series(series)
        drawn.set_title({"name": options["title"], "name_font": {"size": 12}})
        drawn.set_x_axis(options["x"])
        drawn.set_y_axis(options["y"])
        drawn.set_legend({"position": "bottom"} if options.get("legend", True) else {"none": True})
        drawn.set_size(_CHART_SIZE)
        self.worksheet.insert_chart(chart.row, chart.column, drawn)


def _with_addresses(options: Any) -> Any:
    if isinstance(options, Ref | Range):
        return f"={absolute(options)}"
    if isinstance(options, dict):
        return {key: _with_addresses(value) for key, value in options.items()}
    return [*map(_with_addresses, options)] if isinstance(options, list) else options
