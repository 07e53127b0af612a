"""Reading samples in a script or a notebook, from files or data frames."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from qalyst_engine.errors import InputError, pointer, quoted
from qalyst_engine.json_input import read_spec
from qalyst_engine.psa import Psa
from qalyst_service.uploads.options import UploadOptions
from qalyst_service.uploads.reader import read_upload

Source = str | os.PathLike[str] | bytes | pd.DataFrame | pd.Series


def read_samples(
    file: Source | None = None,
    *,
    costs: Source | None = None,
    effects: Source | None = None,
    parameters: Source | None = None,
    mapping: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    **options: str | float | None,
) -> Psa:
    """Read PSA samples that another tool made, as an upload would.

    Parameters
    ----------
    file : path, bytes or DataFrame, optional
        One table or workbook that holds the costs and the effects.
    costs, effects : path, bytes or DataFrame, optional
        In place of `file`: a table each, with a row for a sample and a column for a strategy.
    parameters : path, bytes or DataFrame, optional
        The parameters' draws, for EVPPI and EVSI.
    mapping : dict or path, optional
        Corrections to how the columns and rows are read.
    **options
        The options of an upload: `name`, `wtp`, `currency`, `effect_unit`, `effect_direction`,
        `decimal`, `encoding` and `sheet`.

    Returns
    -------
    Psa
        The samples. `about.mapping` says how they were read, and `about.warnings` what was left
        out.

    Raises
    ------
    InputError
        If the samples cannot be read, or could be read in two ways.

    Examples
    --------
    >>> import pandas as pd
    >>> import qalyst
    >>> frame = pd.DataFrame(
    ...     {
    ...         "cost:Usual care": [1000, 1200],
    ...         "cost:Drug": [2500, 2400],
    ...         "effect:Usual care": [4.5, 4.4],
    ...         "effect:Drug": [4.7, 4.42],
    ...     }
    ... )
    >>> psa = qalyst.read_samples(frame, wtp=30_000)
    >>> psa.strategies
    ('Usual care', 'Drug')
    >>> psa.costs.mean(axis=0).tolist()
    [1100.0, 2450.0]
    """
    sources = {"file": file, "costs": costs, "effects": effects, "parameters": parameters}
    files = {part: _content(part, each) for part, each in sources.items() if each is not None}
    if isinstance(mapping, Mapping):
        files["mapping"] = json.dumps(dict(mapping)).encode()
    elif mapping is not None:
        files["mapping"] = _content("mapping", mapping)
    given = {key: value for key, value in options.items() if value is not None}
    return read_upload(files, read_spec(UploadOptions, given))


def _content(part: str, source: Source) -> bytes:
    if isinstance(source, bytes):
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        # An index pairs the rows of two frames, unless it is only left over from a concat.
        index = source.index
        labelled = any(index.names) or (index.is_unique and index.nlevels == 1)
        return source.to_csv(index=labelled).encode()
    if not isinstance(source, str | os.PathLike):
        raise InputError.at(
            pointer(part),
            f"Give a path or a DataFrame, not a {type(source).__name__}. "
            "For lists and arrays, use Psa(strategies=, costs=, effects=).",
            "bad_value",
        )
    try:
        return Path(source).read_bytes()
    except OSError as error:
        message = f"Cannot read {quoted(os.fspath(source))}: {error.strerror}."
        raise InputError.at(pointer(part), message, "bad_file") from None
