"""Writing to the terminal: results on stdout, and all else on stderr.

Everything goes through `plain`, so that a user's text is never markup or an escape sequence.
"""

import io
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.progress import (
    BarColumn,
    Progress,
    RenderableColumn,
    TaskProgressColumn,
    TimeRemainingColumn,
)
from rich.table import Column, Table
from rich.text import Text

from qalyst_engine import plan
from qalyst_engine.records import Record
from qalyst_service.examples import Example
from qalyst_service.presentation.formatting import MINUS, printable

_WIDEST = 110
_COLOURS = {"Error": "bold red", "Warning": "bold yellow"}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        _discard(self.file)


def _discard(stream: IO[str]) -> None:
    """A reader such as `head` has gone. The command goes on, as it may have files to write."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def plain(text: str, style: str = "") -> Text:
    # A hyphen, since a number that is pasted elsewhere must keep its sign.
    return Text(printable(text).replace(MINUS, "-"), style)


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    made = _Console(file=stream, highlight=False)
    made.width = min(made.width, _WIDEST)
    return made


def write(to: Console, content: RenderableType = "") -> None:
    """Without the spaces that Rich pads lines with, which wrap if the window is narrowed."""
    for segments in to.render_lines(content, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        to.print(line, soft_wrap=True)


def show_text(text: str) -> None:
    console().print(plain(text), soft_wrap=True)


def show_bytes(content: bytes) -> None:
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        _discard(sys.stdout)


def show_json(result: Record) -> None:
    show_bytes(f"{json.dumps(result.model_dump(mode='json'), indent=2)}\n".encode())


def show_examples(examples: Sequence[Example]) -> None:
    table = Table(
        Column("Name", no_wrap=True),
        Column("Model", overflow="fold"),
        Column("Type", overflow="fold"),
        box=None,
        pad_edge=False,
    )
    for example in examples:
        table.add_row(plain(example.name, "cyan"), plain(example.title), plain(example.type, "dim"))
    write(console(), table)
    note("")
    note("Run one:        qalyst run NAME")
    note("Start from one: qalyst examples NAME > model.json")


def show_columns(rows: Sequence[Sequence[str]]) -> None:
    """Lines that are never broken, so that an id can be copied. The last column may be long."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        show_text("  ".join(map(str.ljust, row, widths)).rstrip())


def note(text: str) -> None:
    """One line that is never broken, so that a path or an address in it can be copied."""
    console(stderr=True).print(plain(text, "dim"), soft_wrap=True)


def show_problem(kind: Literal["Error", "Warning"], place: str, message: str) -> None:
    to, opening = console(stderr=True), plain(kind, _COLOURS[kind])
    if place:
        to.print(Text.assemble(opening, plain(f" in {place}:", "bold")), soft_wrap=True)
        write(to, Padding(plain(message), (0, 0, 0, 2)))
    else:
        to.print(Text.assemble(opening, plain(f": {message}")), soft_wrap=True)


@contextmanager
def progress(activity: str) -> Iterator[plan.Progress]:
    """A bar that pulses until some work is done, and then goes. Only a terminal gets one."""
    to = console(stderr=True)
    bar = Progress(
        RenderableColumn(plain(activity)),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
        console=to,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not to.is_interactive,
    )
    task = bar.add_task("", total=None)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total if done else None)
