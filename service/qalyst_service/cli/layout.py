"""A report's paragraphs and tables, laid out for a terminal of any width."""

import re
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.table import Table as Grid
from rich.text import Text

from qalyst_service.cli.terminal import console, plain, write
from qalyst_service.presentation.blocks import (
    Block,
    Column,
    Paragraph,
    Table,
    TableCell,
    cell_interval,
    cell_text,
)

_GUTTER = 2
_LONGEST_UNBROKEN = 30
_AFTER_TO = re.compile("(?<= to) ")
_RULE_UNDER_HEADINGS = box.Box("    \n    \n ── \n" + "    \n" * 5)


def show(title: str, subtitle: str, blocks: Sequence[Block]) -> None:
    """With a verdict, the tables come first, so that a terminal leaves the words in view."""
    if any(isinstance(block, Paragraph) and block.style == "verdict" for block in blocks):
        blocks = sorted(blocks, key=lambda block: isinstance(block, Paragraph))
    to = console()
    write(to, plain(title, "bold underline"))
    if subtitle:
        write(to, plain(subtitle, "dim"))
    for block in blocks:
        if isinstance(block, Table) and block.columns:
            to.line()
            write(to, plain(block.title, "bold"))
            for index, columns in enumerate(_panels(block.columns, to.width)):
                to.line(min(index, 1))
                write(to, _grid(columns, to.width))
            if block.note:
                write(to, plain(block.note, "dim"))
        elif isinstance(block, Paragraph) and block.style != "warning":  # Those go to stderr.
            to.line()
            write(to, plain(block.text, "bold green" if block.style == "verdict" else ""))


def _panels(columns: Sequence[Column], width: int) -> Iterator[Sequence[Column]]:
    """The table whole if it can be. Otherwise its columns take turns beside the names."""
    if _span(map(_least_width, columns)) <= width:
        yield columns
        return
    names, *others = columns
    panel = [names]
    for column in others:
        if len(panel) > 1 and _span(map(_easy_width, [*panel, column])) > width:
            yield panel
            panel = [names]
        panel.append(column)
    yield panel


def _grid(columns: Sequence[Column], width: int) -> Grid:
    grid = Grid(box=_RULE_UNDER_HEADINGS, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    grid.border_style = "dim"
    for column, room in zip(columns, _widths(columns, width), strict=True):
        quantity, unit = column.heading_lines
        grid.add_column(
            _two_lines(quantity, unit),
            justify="right" if column.numeric else "left",
            header_style="none",
            overflow="fold",
            width=room,
        )
    for row in zip(*(column.cells for column in columns), strict=True):
        grid.add_row(*map(_cell, row))
    return grid


def _widths(columns: Sequence[Column], width: int) -> list[int]:
    """Each gets the least that it needs. What is spare unwraps cells first, and then headings."""
    widths = [_least_width(column) for column in columns]
    if (excess := _span(widths) - width) > 0:  # Break a name rather than a number.
        widths[0] = max(widths[0] - excess, 1)
    for index, easy in enumerate(map(_easy_width, columns)):
        if easy - widths[index] <= width - _span(widths):
            widths[index] = max(widths[index], easy)
    headings = [map(cell_len, column.heading_lines) for column in columns]
    quantities, units = zip(*headings, strict=True)
    for wanted in (map(_full_width, columns), units, quantities):
        for index, ideal in enumerate(wanted):
            widths[index] += max(min(ideal - widths[index], width - _span(widths)), 0)
    return widths


def _least_width(column: Column) -> int:
    """With no word or number broken, and an interval on two lines."""
    texts = (*column.heading_lines, *map(cell_text, column.cells))
    words = [word for text in texts for word in text.split()]
    halves = [half for cell in column.cells for half in _AFTER_TO.split(cell_interval(cell))]
    return min(max(map(cell_len, [*words, *halves])), _LONGEST_UNBROKEN)


def _easy_width(column: Column) -> int:
    return max(_least_width(column), min(_full_width(column), _LONGEST_UNBROKEN))


def _full_width(column: Column) -> int:
    return max(cell_len(text(cell)) for cell in column.cells for text in (cell_text, cell_interval))


def _span(widths: Iterable[int]) -> int:
    return sum(width + _GUTTER for width in widths) - _GUTTER


def _cell(cell: TableCell) -> Text:
    return _two_lines(cell_text(cell), cell_interval(cell))


def _two_lines(text: str, small_print: str) -> Text:
    if not small_print:
        return plain(text)
    return Text.assemble(plain(text), "\n", plain(small_print, "dim"))
