"""The model itself, carried inside its report."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from qalyst_service.presentation.blocks import Paragraph
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import printable
from qalyst_service.presentation.reports.items import Attachment, Item

_LINE = 110
"""Characters that fit a page in small print."""
_NOT_ASCII = re.compile(r"[^ -~]")


def attached(context: ReportContext) -> Iterator[Item]:
    if context.model is not None:
        yield Paragraph(
            "This is the model as it was run, with its seed and number of samples. Saved as "
            "model.json, 'qalyst run model.json' gives these results again."
        )
        yield Attachment("model.json", "\n".join(_lines(context.model.document, "", "", "")))


def _json(value: Any) -> str:
    """Letters stay as they are. What a document could not hold, or would change, is escaped."""

    def escaped(match: re.Match[str]) -> str:
        kept = printable(match[0]) == match[0] and match[0].isprintable()
        return match[0] if kept else json.dumps(match[0])[1:-1]

    return _NOT_ASCII.sub(escaped, json.dumps(value, ensure_ascii=False))


def _lines(value: Any, indent: str, lead: str, end: str) -> Iterator[str]:
    """JSON in as few lines as stay readable."""
    whole = f"{indent}{lead}{_json(value)}{end}"
    if len(whole) <= _LINE or not isinstance(value, Mapping | list | tuple):
        yield whole
        return
    named, inner = isinstance(value, Mapping), indent + "  "
    parts = list(value.values() if isinstance(value, Mapping) else value)
    leads = [f"{_json(key)}: " if named else "" for key in value]
    ends = [*[","] * (len(parts) - 1), ""]
    yield f"{indent}{lead}{'{' if named else '['}"
    if not named and all(isinstance(part, int | float) for part in parts):
        yield from textwrap.wrap(
            _json(parts)[1:-1],
            _LINE,
            initial_indent=inner,
            subsequent_indent=inner,
            break_on_hyphens=False,
        )
    else:
        for part, own_lead, own_end in zip(parts, leads, ends, strict=False):
            yield from _lines(part, inner, own_lead, own_end)
    yield f"{indent}{'}' if named else ']'}{end}"
