"""Turns what a caller holds (paths, arrays and data frames) into the parts of a request."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from qalyst_engine.errors import InputError, pointer

if TYPE_CHECKING:
    import pandas as pd


class NamedFile(NamedTuple):
    """Content that has been read already. A name such as dalys.csv lets the server warn."""

    name: str
    content: bytes


File = bytes | os.PathLike[str] | NamedFile
"""A file's content, or its path."""
Samples: TypeAlias = "File | pd.DataFrame"


def as_json(data: Mapping[str, Any]) -> str:
    """It may hold NumPy arrays, pandas columns and ranges."""
    return json.dumps(dict(data), default=lambda values: np.asarray(values).tolist())


def as_query(options: Mapping[str, Any]) -> dict[str, Any]:
    """With arrays as lists, which httpx sends as repeated parameters."""
    plain: dict[str, Any] = json.loads(as_json(options))
    return plain


def file_content(file: File) -> bytes:
    if isinstance(file, NamedFile):
        return file.content
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def file_name(file: Samples) -> str | None:
    if isinstance(file, NamedFile):
        return Path(file.name).name
    return Path(file).name if isinstance(file, str | os.PathLike) else None


def as_table(part: str, samples: Samples) -> bytes:
    if isinstance(samples, bytes | str | os.PathLike | NamedFile):
        return file_content(samples)
    import pandas as pd

    if not isinstance(samples, pd.DataFrame):
        raise InputError.at(
            pointer(part),
            f"Pass a Path, bytes or a pandas DataFrame, not {type(samples).__name__}.",
            "bad_value",
        )
    # The index pairs the tables' rows, as in pandas, unless it is only what concat left behind.
    return samples.to_csv(index=samples.index.is_unique or any(samples.index.names)).encode()
