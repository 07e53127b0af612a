"""A model as a live Excel workbook (`export`), and back (`reader`).

`sheets` lays the resolved model out on the cells of `spreadsheet`. `translation` has Excel's form
of each function, distribution and curve.
"""

import io
import re
import zipfile

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_ZIP, _OLD_OR_ENCRYPTED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MODEL_SHEET = re.compile(rb"""<(\w+:)?sheet\s[^>]*name=["']Qalyst["']""")
_LIST_OF_SHEETS_BYTES = 4 * 2**20


def is_spreadsheet(content: bytes) -> bool:
    """Whether it starts as a spreadsheet's file does, and so is certainly not JSON."""
    return content.startswith((_ZIP, _OLD_OR_ENCRYPTED))


def is_model_workbook(content: bytes) -> bool:
    """Whether it is a workbook that carries a model, and not, say, one of samples."""
    if not content.startswith(_ZIP):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)).open("xl/workbook.xml") as sheets:
            return bool(_MODEL_SHEET.search(sheets.read(_LIST_OF_SHEETS_BYTES)))
    except Exception:  # A damaged file raises errors of every type.
        return False
