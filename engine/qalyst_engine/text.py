"""From a file's bytes to its text, however it was saved."""

import codecs
import re
from typing import NamedTuple

from qalyst_engine.errors import InputError, Problem, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SNIFFED_BYTES = 4096
_WESTERN = "cp1252"
# Western text has its accents one or two at a time; Cyrillic, Greek and Asian text has runs.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}")


class Decoded(NamedTuple):
    text: str
    warnings: tuple[Problem, ...] = ()
    """Says so when the encoding had to be assumed."""


def decode(data: bytes, *, encoding: str | None = None) -> Decoded:
    """Decode by byte-order mark, else `encoding`, else as UTF-16, UTF-8 or Windows-1252."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        return Decoded(data.decode(known or "utf-8").lstrip("\ufeff"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        partly_utf8 = not data.decode(errors="ignore").isascii()
        if known or partly_utf8 or _NOT_WESTERN.search(data):
            raise InputError.at(
                "",
                f"Line {line} is not {known or 'UTF-8'} text. Save the file with UTF-8 encoding.",
                "bad_file",
            ) from None
        near = data[max(0, error.start - 10) : error.end + 10].decode(_WESTERN)
    except (LookupError, ValueError):
        raise InputError.at(
            "",
            f"{quoted(str(known))} is not a text encoding. Try 'utf-8' or 'cp1252'.",
            "unknown_choice",
            known,
        ) from None
    message = (
        f"The file is not UTF-8, so it was read as Windows-1252 (Western European): line {line} "
        f"has {quoted(' '.join(near.split()))}. If that looks wrong, save it with UTF-8 encoding."
    )
    return Decoded(data.decode(_WESTERN), (Problem.at("", message, "doubtful_file"),))


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 have a zero for every second byte."""
    head = data[:_SNIFFED_BYTES]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    return None
