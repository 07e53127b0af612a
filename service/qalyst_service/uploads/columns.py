"""What a table's columns are for, and which of them tell its samples apart."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, quoted
from qalyst_engine.records import Ints
from qalyst_service.uploads.names import prefixed, role
from qalyst_service.uploads.table import Table

_OLD_ROW_NAMES = ("Unnamed: 0", "...1")
_FEWEST_COUNTED = 10


def prefixed_columns(table: Table, kind: str) -> dict[str, int]:
    found = [
        (parts[1], column)
        for column, name in table.names.items()
        if (parts := prefixed(name)) and parts[0] == kind
    ]
    refuse_repeats(table, (f"{kind}:{name}" for name, _ in found))
    return dict(found)


def refuse_repeats(table: Table, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise table.sheet.error(
                f"{count} columns are called {quoted(name)}. Rename all but one."
            )


def role_columns(table: Table, wanted: str) -> list[int]:
    return [column for column, name in table.names.items() if role(name) == wanted]


def row_name_columns(table: Table) -> list[int]:
    """Where R or pandas put their row names, this time or when the file was saved before."""
    unnamed = [column for column in list(table.names)[:1] if not table.names[column]]
    return unnamed + [column for column, name in table.names.items() if name in _OLD_ROW_NAMES]


def sample_columns(table: Table) -> list[int]:
    """The columns that identify the samples, the surest first."""
    return role_columns(table, "sample")[:1] + row_name_columns(table)


def counter_columns(table: Table) -> list[int]:
    """A first column, of any name, that only counts the rows."""
    for column in other_columns(table, sample_columns(table))[:1]:
        values = table.numbers_or_nan(column)
        if len(table) >= _FEWEST_COUNTED and values[0] in (0, 1) and (np.diff(values) == 1).all():
            table.warn(f"{quoted(table.names[column])} counts the rows, so it numbers the samples.")
            return [column]
    return []


def other_columns(table: Table, taken: Iterable[int]) -> list[int]:
    return sorted(table.names.keys() - set(taken))


def sample_identifiers(table: Table, columns: Sequence[int]) -> pd.Index | None:
    if not columns:
        return None
    samples = table.identifiers(columns[0])
    if not samples.is_unique:
        again, first = first_repeat(samples)
        fix = "remove the column" if table.names[columns[0]] else "name the column if it is data"
        complaint = f"repeats the sample of row {table.rows[first]}. Number each once, or {fix}."
        raise InputError(table.problem(again, columns[0], complaint))
    return samples


def first_repeat(values: pd.Index) -> tuple[int, int]:
    """The position of the first value that has been seen before, and where it was."""
    again = int(values.duplicated().argmax())
    return again, int((values == values[again]).argmax())


def sample_numbers(samples: pd.Index | None, count: int) -> Ints:
    if samples is not None and samples.dtype.kind == "i":
        return samples.to_numpy(dtype=np.int64)
    return np.arange(1, count + 1, dtype=np.int64)
