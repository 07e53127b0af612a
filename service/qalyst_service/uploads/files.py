"""Opening an upload's parts: each is a workbook, a text table, JSON samples or the mapping."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from qalyst_engine.errors import InputError, listed, pointer, quoted, suggestion
from qalyst_engine.json_input import read_json, read_spec
from qalyst_engine.limits import Limits
from qalyst_engine.text import decode
from qalyst_service.uploads.delimited import text_sheet
from qalyst_service.uploads.mapping import SampleMapping
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.options import PARTS, TABLE_PARTS
from qalyst_service.uploads.sheet import Sheet
from qalyst_service.uploads.workbook import SIGNATURES, worksheets
from qalyst_service.workbook import is_model_workbook

_JSON = re.compile(r'\s*(//.*\s*|```.*\s*)?(\{|\[\s*[\[{"\d])')
_UNREADABLE = {
    b"\x1f\x8b": "compressed, as .gz, .rds and .RData files are. Unpack it, or use R's write.csv",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"%PDF": "a PDF. Send the samples as CSV or .xlsx",
}


@dataclass
class OpenFiles:
    mapping: SampleMapping
    sheets: dict[str, list[Sheet]] = field(default_factory=dict)
    """By part. A text file has one."""
    json: str | None = None
    """Samples as a JSON document, which needs no mapping."""


def open_files(
    files: Mapping[str, bytes], encoding: str | None, limits: Limits, notes: Notes
) -> OpenFiles:
    _check_parts(files)
    opened = OpenFiles(_mapping(files.get("mapping", b"{}"), limits))
    for part in (part for part in TABLE_PARTS if part in files):
        if files[part].startswith(SIGNATURES):
            if is_model_workbook(files[part]):
                raise InputError.at(
                    pointer(part),
                    "This workbook is a model, not samples. Run it: send it to POST /v1/jobs, give "
                    "it to qalyst run, or open it on the Model page.",
                    "bad_file",
                )
            opened.sheets[part] = worksheets(part, files[part], limits)
            if not opened.sheets[part]:
                raise InputError.at(
                    pointer(part), "This workbook has no sheet of cells.", "bad_file"
                )
            continue
        text = _text(part, files[part], encoding, notes)
        if not _JSON.match(text):
            opened.sheets[part] = [text_sheet(part, text, limits)]
        elif part == "file" and "parameters" not in files:
            opened.json = text
        else:
            raise InputError.at(
                pointer(part), "Send JSON as one file that holds everything.", "conflict"
            )
    for index, table in enumerate(opened.mapping.tables):
        if table.part not in opened.sheets:
            raise InputError.at(
                pointer("mapping", "tables", index, "part"),
                f"This upload has no table in the part {quoted(table.part)}."
                + suggestion("", opened.sheets),
                "unknown_name",
                table.part,
            )
    return opened


def _check_parts(files: Mapping[str, bytes]) -> None:
    for part in files:
        if part not in PARTS:
            message = f"{quoted(part)} is not a part of an upload.{suggestion(part, PARTS)}"
            raise InputError.at(pointer(part), message, "unknown_key", part)
    if files.keys() - {"parameters", "mapping"} not in ({"file"}, {"costs", "effects"}):
        raise InputError.at(
            "",
            "Send one 'file', or else 'costs' and 'effects'; and perhaps 'parameters'. "
            f"This upload has {listed(files) or 'none of them'}.",
            "conflict",
        )


def _mapping(data: bytes, limits: Limits) -> SampleMapping:
    try:
        document = read_json(data, limits)
        if isinstance(document, dict) and "mapping" in document:  # A whole preview.
            document = document["mapping"]
        return read_spec(SampleMapping, document)
    except InputError as error:
        problems = (problem.moved("/mapping" + problem.pointer) for problem in error.problems)
        raise type(error)(*problems) from None


def _text(part: str, data: bytes, encoding: str | None, notes: Notes) -> str:
    place = pointer(part)
    for signature, kind in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError.at(place, f"This file is {kind}.", "bad_file")
    try:
        text, warnings = decode(data, encoding=encoding)
    except InputError as error:
        raise InputError.at(place, f"{error} Or set the option encoding.", "bad_file") from None
    if (nul := text.find("\0")) >= 0:
        line = text.count("\n", 0, nul) + 1
        raise InputError.at(
            place, f"Line {line} has a NUL character. Save the file as CSV.", "bad_file"
        )
    if not text or text.isspace():
        raise InputError.at(place, "This file is empty.", "bad_file")
    notes.warnings += [warning.moved(place) for warning in warnings]
    return text
