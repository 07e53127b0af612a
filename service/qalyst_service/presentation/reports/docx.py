"""The report as a Word document, in named styles so that it can take another house's."""

import io
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Cm, Emu, Pt, RGBColor
from docx.table import _Cell
from docx.text.paragraph import Paragraph as WordParagraph
from docx.text.run import Run

from qalyst_service.presentation.blocks import Line, Paragraph, Table, cell_interval, cell_text
from qalyst_service.presentation.formatting import printable, prose
from qalyst_service.presentation.reports.items import Attachment, Caption, Item, Picture, Report

_PAGE = Cm(21), Cm(29.7)
_TEXT_WIDTH = Cm(16.5)
_LINE = Line(82, gutter=1.8)
"""In the widest font that stands in for Calibri where it is missing, so that no number breaks."""
_TALLEST_PICTURE = Cm(21)
_LONGEST_TITLE_PROPERTY = 255
_MOST_ROWS_KEPT_TOGETHER = 12
_MOST_LINES_PRINTED = 500
_ATTACHMENT = "urn:qalyst:attachment"
_CELL_MARGIN = 60
"""In twentieths of a point. Word's own would leave a long number too little room."""
_INK, _SOFT, _ACCENT = "1F2933", "52606D", "1B4F7A"
# Name: size, colour, bold, and the space before and after, in points.
_STYLES = {
    "Normal": (10.5, _INK, False, 0, 7),
    "Title": (22, _INK, True, 0, 4),
    "Subtitle": (10.5, _SOFT, False, 0, 6),
    "Heading 1": (14, _ACCENT, True, 20, 8),
    "Heading 2": (12, _INK, True, 14, 5),
    "Caption": (10, _INK, True, 14, 5),
    "TOC Heading": (14, _ACCENT, True, 20, 8),
    "toc 1": (10.5, _INK, False, 0, 2),
    "toc 2": (10, _SOFT, False, 0, 2),
    "Code": (7, _INK, False, 0, 6),
    "Footer": (9, _SOFT, False, 0, 0),
    "Verdict": (11.5, _INK, True, 2, 10),
    "Warning": (10, _INK, False, 4, 8),
    "Note": (8.5, _SOFT, False, 4, 12),
    "Table Text": (9, _INK, False, 2, 2),
    "Table Text After Number": (9, _INK, False, 2, 2),
    "Table Number": (9, _INK, False, 2, 2),
}
_PARAGRAPHS = {
    "plain": "Normal",
    "verdict": "Verdict",
    "warning": "Warning",
    "subheading": "Heading 2",
}
_CALLOUTS = {"Verdict": (_ACCENT, "EEF4F9"), "Warning": ("B7791F", "FDF6E7")}


def write(report: Report) -> bytes:
    document = _blank_document(printable(report.title))
    document.add_paragraph(printable(report.title), "Title")
    document.add_paragraph(printable(report.subtitle), "Subtitle")
    for index, section in enumerate(report.sections):
        if index == report.lead:
            contents = document.add_paragraph("Contents", "TOC Heading")
        document.add_heading(section.title)
        for block in section.blocks:
            _add_item(document, block, report)
    _add_contents(document, contents)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _add_item(document: Document, block: Item, report: Report) -> None:
    if isinstance(block, Paragraph):
        document.add_paragraph(prose(block.text), _PARAGRAPHS[block.style])
    elif isinstance(block, Attachment):
        _attach(document, block)
    else:
        _add_caption(document, report.captions[block])
        if isinstance(block, Picture):
            _add_picture(document, block)
        else:
            for index, part in enumerate(block.parts(_LINE)):
                if index:  # Or Word would join the two tables.
                    document.add_paragraph(style="Note")
                _add_table(document, part)
        document.add_paragraph(prose(block.note), "Note")


def _field_mark(paragraph: WordParagraph, kind: str) -> None:
    paragraph.add_run()._r.append(_element("fldChar", f'w:fldCharType="{kind}"'))


def _open_field(paragraph: WordParagraph, instruction: str) -> None:
    """What follows, up to the mark `end`, is the field's value until Word next updates it."""
    _field_mark(paragraph, "begin")
    paragraph.add_run()._r.append(_element("instrText", 'xml:space="preserve"', f" {instruction} "))
    _field_mark(paragraph, "separate")


def _add_caption(document: Document, caption: Caption) -> None:
    """Its number is a field, so Word renumbers it, lists it and can refer to it."""
    paragraph = document.add_paragraph(f"{caption.kind} ", "Caption")
    _open_field(paragraph, rf"SEQ {caption.kind} \* ARABIC")
    paragraph.add_run(str(caption.number))
    _field_mark(paragraph, "end")
    paragraph.add_run(f". {caption.title}")


def _add_contents(document: Document, title: WordParagraph) -> None:
    """Links to the headings. Only Word knows the pages, and adds them when the list is updated."""
    styles = {"Heading1": "toc 1", "Heading2": "toc 2"}
    headings = [each for each in document.paragraphs if each._p.style in styles]
    last = title
    for count, heading in enumerate(headings):
        anchor = f"_Toc{count + 1:09}"
        heading._p.insert(1, _element("bookmarkStart", f'w:id="{count}" w:name="{anchor}"'))
        heading._p.append(_element("bookmarkEnd", f'w:id="{count}"'))
        entry = document.add_paragraph(style=styles[str(heading._p.style)])
        entry.paragraph_format.keep_with_next = heading is not headings[-1]
        if last is title:
            _open_field(entry, r'TOC \o "1-2" \h \z \u')
        link = _element("hyperlink", f'w:anchor="{anchor}"')
        link.append(entry.add_run(heading.text)._r)
        entry._p.append(link)
        last._p.addnext(entry._p)
        last = entry
    _field_mark(last, "end")


def _attach(document: Document, attachment: Attachment) -> None:
    """Inside the document's archive, and printed too unless it would fill many pages."""
    address, package = PackURI(f"/{attachment.name}"), document.part.package
    part = Part(address, "application/json", attachment.text.encode(), package)
    package.relate_to(part, _ATTACHMENT)
    lines = attachment.text.split("\n")
    if len(lines) > _MOST_LINES_PRINTED:
        document.add_paragraph(
            f"It is too long to print. To get it, open a copy of this document as a zip archive, "
            f"and take out {attachment.name}."
        )
    else:
        document.add_paragraph(attachment.text, "Code")


def _element(tag: str, attributes: str = "", children: str = "") -> BaseOxmlElement:
    """For what python-docx has no call for. No user's text goes through here."""
    return parse_xml(f"<w:{tag} {nsdecls('w')} {attributes}>{children}</w:{tag}>")


def _rule(side: str, eighths: int, colour: str = _INK, gap: int = 0) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:space="{gap}" w:color="{colour}"/>'


def _blank_document(title: str) -> Document:
    document = docx.Document()
    about = document.core_properties
    about.title, about.author, about.comments = title[:_LONGEST_TITLE_PROPERTY], "Qalyst", ""
    about.created = about.modified = datetime.now(UTC)
    page = document.sections[0]
    page.page_width, page.page_height = _PAGE
    page.left_margin = page.right_margin = Emu((_PAGE[0] - _TEXT_WIDTH) // 2)
    _define_styles(document)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer._p.append(_element("fldSimple", 'w:instr="PAGE"', "<w:r><w:t>1</w:t></w:r>"))
    return document


def _define_styles(document: Document) -> None:
    styles = document.styles
    for name, (size, colour, bold, before, after) in _STYLES.items():
        style = styles[name] if name in styles else _new_style(document, name)
        style.element._remove_rPr()
        style.font.name, style.font.size, style.font.bold = "Calibri", Pt(size), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        if name in _CALLOUTS:
            edge, fill = _CALLOUTS[name]
            padding = [_rule(side, 4, fill, gap=6) for side in ("top", "bottom", "right")]
            rules = padding[0] + _rule("left", 24, edge, gap=6) + "".join(padding[1:])
            properties = style.element.get_or_add_pPr()
            properties.append(_element("pBdr", children=rules))
            properties.append(_element("shd", f'w:val="clear" w:color="auto" w:fill="{fill}"'))
            style.paragraph_format.left_indent = style.paragraph_format.right_indent = Pt(8)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.1 if name == "Normal" else 1
    styles["Table Text After Number"].paragraph_format.left_indent = Pt(4)
    styles["Code"].font.name = "Consolas"
    styles["toc 2"].paragraph_format.left_indent = Pt(12)
    styles["Caption"].paragraph_format.keep_with_next = True
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def _new_style(document: Document, name: str) -> Any:
    return document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))


def _add_picture(document: Document, picture: Picture) -> None:
    paragraph = document.add_paragraph()
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.space_after = Pt(0)
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.render("png")), width=_TEXT_WIDTH)
    if shape.height > _TALLEST_PICTURE:
        shape.width = Emu(shape.width * _TALLEST_PICTURE // shape.height)
        shape.height = _TALLEST_PICTURE
    shape._inline.attrib.update({"distL": "0", "distR": "0"})  # LibreOffice would add margins.
    shape._inline.docPr.set("descr", printable(picture.title))


def _add_table(document: Document, table: Table) -> None:
    grid = document.add_table(rows=0, cols=len(table.columns))
    grid.autofit = False
    rules = _rule("top", 8) + _rule("bottom", 8) + _rule("insideH", 4, "DDE2E8")
    # Word refuses a file whose elements are out of the schema's order.
    grid._tbl.tblPr.insert_element_before(_element("tblBorders", children=rules), "w:tblLayout")
    margins = "".join(
        f'<w:{side} w:w="{_CELL_MARGIN}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid._tbl.tblPr.insert_element_before(_element("tblCellMar", children=margins), "w:tblLook")
    for track, share in zip(grid.columns, table.widths(_LINE), strict=True):
        track.width = Emu(round(share * _TEXT_WIDTH))
    styles = [
        "TableNumber" if numeric else "TableTextAfterNumber" if after_number else "TableText"
        for after_number, numeric in pairwise([False, *(each.numeric for each in table.columns)])
    ]

    header = grid.add_row()
    header._tr.get_or_add_trPr().extend([_element("cantSplit"), _element("tblHeader")])
    for cell, column, style in zip(header.cells, table.columns, styles, strict=True):
        cell._tc.get_or_add_tcPr().append(_element("tcBorders", children=_rule("bottom", 4)))
        cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
        _fill(cell, style, *column.heading_lines, keep=True).bold = True

    rows = table.rows
    for values in rows:
        row = grid.add_row()
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        for cell, value, style in zip(row.cells, values, styles, strict=True):
            keep = len(rows) <= _MOST_ROWS_KEPT_TOGETHER
            _fill(cell, style, cell_text(value), cell_interval(value), keep=keep)


def _fill(cell: _Cell, style_id: str, text: str, aside: str, *, keep: bool) -> Run:
    """Write `text`, with `aside` in small print below it, and return the run of `text`."""
    paragraph: WordParagraph = cell.paragraphs[0]
    paragraph._p.style = style_id  # By name, each cell would cost a search of every style.
    if keep:
        paragraph.paragraph_format.keep_with_next = True
    run = paragraph.add_run(text)
    if aside:
        font = paragraph.add_run(f"\n{aside}").font
        font.size, font.color.rgb = Pt(8), RGBColor.from_string(_SOFT)
    return run
