"""A report's outline, as plain text."""

from qalyst_service.presentation.blocks import Paragraph, Table, cell_text
from qalyst_service.presentation.reports.outline import outline


def blocks(context, kind):
    sections = outline(context).sections
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def rows(table):
    return [[cell_text(cell) for cell in row] for row in table.rows]


def tables(context):
    return {table.title: rows(table) for table in blocks(context, Table)}


def prose(context):
    return " ".join(paragraph.text for paragraph in blocks(context, Paragraph))
