"""What a workbook carries besides its cells: its model, and what is needed to see what changed.

The reader needs nothing else, so a workbook still opens when a later release lays sheets out anew.
"""

import base64
import re
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Literal

from qalyst_engine.errors import InputError
from qalyst_engine.limits import Limits
from qalyst_engine.records import Record

SHEET = "Qalyst"
NOTE = (
    "The model as it was exported, compressed. Qalyst reads it back, so leave this sheet as it is."
)
FORMAT = 1
_CHARACTERS_A_CELL = 30_000
_SPACING = str.maketrans("", "", " \n\r'$")
_DECIMAL = re.compile(r"(?<![\w.])(?:\d+\.\d+(?:E[-+]?\d+)?|\d+E[-+]?\d+|\d{16,})(?![\w!])")

EntryKind = Literal["number", "base", "mean", "share", "held", "low", "high", "text"]
Address = tuple[int, int]
"""A row and a column, from 0."""


class Entry(Record):
    """A cell that may be changed."""

    cell: Address
    kind: EntryKind
    """A `number` or a `text` goes straight to its place. `base`, `mean`, `share` and `held` are the
    Value of an uncertain input; `low` and `high` are the ends of a parameter's range."""
    place: str
    name: str
    content: str
    """Its fingerprint at export."""


class SheetRecord(Record):
    entries: list[Entry]
    fixed: list[tuple[int, int, int]]
    """The cells that must not change, as runs down a column: the column, first row and last row."""
    rows: dict[int, int]
    """The sum of the checksums of those cells in each row. A changed cell is where a row and a
    column that have both changed cross."""
    columns: dict[int, int]


class Manifest(Record):
    format: int = FORMAT
    document: dict[str, Any]
    sheets: dict[str, SheetRecord]
    names: dict[str, str]
    """What each defined name refers to."""
    results: list[tuple[Address, Address]]
    """Each strategy's cost and effect, on the sheet Results."""

    def packed(self) -> list[str]:
        """As text that no spreadsheet alters, in pieces that each fit in a cell."""
        text = base64.b64encode(zlib.compress(self.model_dump_json().encode())).decode()
        return [
            text[at : at + _CHARACTERS_A_CELL] for at in range(0, len(text), _CHARACTERS_A_CELL)
        ]

    @classmethod
    def unpacked(cls, pieces: Iterable[object], limits: Limits) -> "Manifest":
        try:
            stream, most = zlib.decompressobj(), limits.max_unpacked_bytes
            packed = base64.b64decode("".join(map(str, pieces)), validate=True)
            text = stream.decompress(packed, most + 1)
            limits.require("max_unpacked_bytes", len(text), "bytes in the workbook's model")
            if not stream.eof or stream.unused_data:
                raise ValueError
            if _Versioned.model_validate_json(text).format > FORMAT:
                raise InputError.at(
                    "",
                    "This workbook comes from a later release of Qalyst. Upgrade to read it.",
                    "bad_file",
                )
            return cls.model_validate_json(text)
        except (ValueError, zlib.error):
            raise InputError.at(
                "",
                f"The hidden sheet {SHEET}, which holds this workbook's model, has been changed. "
                "Export the model again, and copy your inputs into the new workbook.",
                "changed_workbook",
            ) from None


class _Versioned(Record):
    format: int


def fingerprint(content: object) -> str:
    """The same for a cell as it is written here and as Excel or LibreOffice saves it. They keep
    15 digits of a number, and have their own ways with quotes, spaces and exponents."""
    if isinstance(content, str) and content.startswith("="):
        plain = content.upper().translate(_SPACING)
        return _DECIMAL.sub(lambda match: _shortest(match[0]), plain)
    if isinstance(content, int | float) and not isinstance(content, bool):
        return f"#{content + 0.0:.15G}"
    text = "" if content is None else " ".join(str(content).split())
    return f"'{text}" if text else ""


@lru_cache(1024)
def _shortest(number: str) -> str:
    return f"{float(number):.15G}"


def checksum(row: int, column: int, fingerprint: str) -> int:
    """With the cell's address in it, so that a swap of two cells shows. An empty cell has 0."""
    if not fingerprint:
        return 0
    crc = zlib.crc32(f"{row} {column} {fingerprint}".encode(errors="replace"))
    return crc * crc % 4_294_967_291  # Squared, since changes to a CRC can cancel in a sum.
