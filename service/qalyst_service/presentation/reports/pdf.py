"""The report as a PDF. Typst reads the text from a JSON file, so none of it is ever markup."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
import typst

from qalyst_service.presentation.blocks import Line, Paragraph, cell_interval, cell_text
from qalyst_service.presentation.formatting import printable
from qalyst_service.presentation.reports.items import Attachment, Item, Picture, Report

_LINE = Line(104, gutter=3)


def write(report: Report) -> bytes:
    with TemporaryDirectory(prefix="qalyst-") as name:
        folder = Path(name)
        data = {
            "title": printable(report.title),
            "subtitle": printable(report.subtitle),
            "lead": report.lead,
            "sections": [
                {"title": s.title, "blocks": [_data(block, report, folder) for block in s.blocks]}
                for s in report.sections
            ],
        }
        (folder / "report.json").write_text(json.dumps(data))
        template = folder / "report.typ"
        template.write_bytes((files(__package__) / "templates" / template.name).read_bytes())
        return typst.compile(template, font_paths=_fonts(), format="pdf")


@cache
def _fonts() -> typst.Fonts:
    """The system's, for other scripts, and matplotlib's, in which the charts were laid out."""
    return typst.Fonts(font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")])


def _data(block: Item, report: Report, folder: Path) -> dict[str, Any]:
    if isinstance(block, Paragraph):
        return {"kind": block.style, "text": printable(block.text)}
    if isinstance(block, Attachment):
        (folder / block.name).write_text(block.text, encoding="utf-8")
        return {"kind": "attachment", "file": block.name}
    caption = report.captions[block]
    captioned = {"caption": str(caption), "note": printable(block.note)}
    if isinstance(block, Picture):
        file = f"{caption.number}.svg"
        (folder / file).write_bytes(block.render("svg"))
        return {"kind": "picture", "file": file, **captioned}
    parts = [
        {
            "headings": [column.heading_lines for column in part.columns],
            "numeric": [column.numeric for column in part.columns],
            "widths": part.widths(_LINE),
            "rows": [[(cell_text(cell), cell_interval(cell)) for cell in row] for row in part.rows],
        }
        for part in block.parts(_LINE)
    ]
    return {"kind": "table", "parts": parts, **captioned}
