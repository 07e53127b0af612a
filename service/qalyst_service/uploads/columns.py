"""What a table's columns are for, and which of them tell its samples apart."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, quoted
from qalyst_engine.records import Floats, Ints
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


def index_names(costs: Table, effects: Table) -> list[str]:
    """The columns, of any name, in which both tables number their samples.

    The numbers need only be mostly the same: a row deleted from one table alone is then an error.
    """
    first, second = _distinct_whole_columns(costs), _distinct_whole_columns(effects)
    names = [
        name
        for name, values in first.items()
        if name in second and np.isin(values, second[name]).mean() > 0.5
    ]
    # If that is every column, one file was sent twice.
    return names if len(names) < len(other_columns(costs, sample_columns(costs))) else []


def _distinct_whole_columns(table: Table) -> dict[str, Floats]:
    found = {}
    for column in other_columns(table, sample_columns(table)):
        values = table.numbers_or_nan(column)
        whole = ((values >= 0) & (values == np.round(values))).all()
        if table.names[column] and whole and values.any() and pd.Index(values).is_unique:
            found[table.names[column].casefold()] = values
    return found


def counter_columns(table: Table, indices: Sequence[str]) -> list[int]:
    """The columns named in `indices`; or else a first column that only counts the rows."""
    others = other_columns(table, sample_columns(table))
    by_name = {table.names[column].casefold(): column for column in others}
    counters = [by_name[name] for name in indices if name in by_name]
    if others and not counters and len(table) >= _FEWEST_COUNTED:
        values = table.numbers_or_nan(others[0])
        if values[0] in (0, 1) and (np.diff(values) == 1).all():
            counters = others[:1]
    for column in counters:
        table.warn(f"{quoted(table.names[column])} counts the rows, so it numbers the samples.")
    return counters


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
