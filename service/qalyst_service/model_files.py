"""Reads a model from wherever a user has it. Routes, commands and notebooks all come this way."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qalyst_engine.errors import InputError, nearest, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.loading import load_model as load_document
from qalyst_service.examples import example_names, read_example
from qalyst_service.workbook import is_spreadsheet

ModelSource = bytes | str | os.PathLike[str] | Mapping[str, Any]


def read_model(
    source: bytes | str | Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """A checked model, from a file's content. This never opens a file, so a route can call it."""
    if isinstance(source, bytes) and is_spreadsheet(source):
        from qalyst_service.workbook.reader import read_workbook  # openpyxl is slow to import.

        return read_workbook(source, samples=samples, seed=seed, limits=limits)
    return load_document(source, samples=samples, seed=seed, limits=limits)


def load_model(
    source: ModelSource,
    *,
    samples: int | None = None,
    seed: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """Read a model, and check it.

    Parameters
    ----------
    source : path, str, bytes or dict
        A model file's path, an example's name, a file's content, or the model as a dictionary.
        The file is JSON, or a workbook from `export_workbook`, whose changed inputs are taken.
    samples, seed : int, optional
        Replace the model's `psa.samples` and `psa.seed`.
    limits : Limits, optional
        How large the model may be.

    Returns
    -------
    Model
        Its `warnings` list what is valid but probably not meant.

    Raises
    ------
    InputError
        Its `problems` list every mistake found, each with its place.

    Examples
    --------
    >>> import qalyst
    >>> qalyst.load_model("smoking").strategies
    ('SoC', 'SoC with website')
    """
    return read_model(content_of(source), samples=samples, seed=seed, limits=limits)


def export_workbook(
    model: Model | ModelSource,
    path: str | os.PathLike[str] | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """Write a model's base case as an Excel workbook of live formulas.

    Parameters
    ----------
    model : Model, path, str, bytes or dict
        A tree, Markov or partitioned survival model, or whatever `load_model` takes.
    path : path or str, optional
        The .xlsx file to write.
    limits : Limits, optional
        `max_workbook_cells` is how many formulas the workbook may hold.

    Returns
    -------
    bytes
        The file's content. `load_model` reads it back, with any inputs that have been changed.

    Raises
    ------
    InputError
        If a workbook cannot hold the model. It gives the cause, and a way out.

    Examples
    --------
    >>> import qalyst
    >>> workbook = qalyst.export_workbook("smoking")
    >>> qalyst.load_model(workbook).strategies
    ('SoC', 'SoC with website')
    """
    from qalyst_service.workbook.export import workbook_of

    if path is not None and Path(path).suffix.lower() != ".xlsx":
        raise InputError.at(
            "",
            f"Excel opens a workbook by its ending, so end {quoted(str(path))} in .xlsx.",
            "bad_value",
        )
    content = workbook_of(
        model if isinstance(model, Model) else load_model(model, limits=limits), limits
    )
    if path is not None:
        Path(path).expanduser().write_bytes(content)
    return _Workbook(content)


class _Workbook(bytes):
    """A notebook shows what a call returns, and megabytes of a zip file say nothing."""

    def __repr__(self) -> str:
        return f"<Excel workbook, {len(self):,} bytes>"

    __str__ = __repr__


def content_of(source: ModelSource) -> bytes | str | Mapping[str, Any]:
    """What a path or a name stands for. A file comes before an example of the same name."""
    if isinstance(source, os.PathLike):
        name = os.fspath(source)
    elif isinstance(source, str) and source.strip() and not {"{", "\n"} & set(source):
        name = source
    else:
        return source
    if name in example_names() and not Path(name).is_file():
        return read_example(name)
    try:
        return Path(name).expanduser().read_bytes()
    except FileNotFoundError:
        close = nearest(name, example_names())
        hint = f" Did you mean {quoted(close)}?" if close else ""
        raise InputError.at(
            "", f"There is no file or example called {quoted(name)}.{hint}", "unknown_name", name
        ) from None
    except OSError as error:
        raise InputError.at(
            "", f"Cannot read {quoted(name)}: {error.strerror}.", "bad_file"
        ) from None
