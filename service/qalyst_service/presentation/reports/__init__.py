"""A job's results as a document. Each format's library is imported only when it is used."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Literal

from qalyst_engine.errors import InputError, quoted
from qalyst_service.presentation.context import ReportContext

__all__ = ["REPORT_MEDIA_TYPES", "ReportFormat", "format_of", "render_report"]

ReportFormat = Literal["html", "pdf", "docx", "xlsx"]
REPORT_MEDIA_TYPES: Mapping[ReportFormat, str] = {
    "html": "text/html; charset=utf-8",
    "pdf": "application/pdf",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def format_of(path: Path) -> ReportFormat:
    for format in REPORT_MEDIA_TYPES:
        if path.suffix.lower() == f".{format}":
            return format
    raise InputError.at(
        "",
        f"The ending of a report's name gives its format, so end {quoted(str(path))} in one "
        f"of .{', .'.join(REPORT_MEDIA_TYPES)}.",
        "bad_value",
    )


def render_report(format: ReportFormat, context: ReportContext) -> bytes:
    """The whole analysis as one file. Raises `InputError` if an option does not fit the job."""
    from qalyst_service.presentation.reports.outline import outline

    writer = import_module(f"{__name__}.{format}")
    content: bytes = writer.write(outline(context))
    return content
