"""From lists, arrays and data frames to the arrays of a `Psa`, with their shapes checked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from qalyst_engine.errors import InputError, listed, quoted
from qalyst_engine.records import Floats, Ints

_TOGETHER = "Costs, effects, numbers and parameters need one row for each sample."


def strategy_names(given: Iterable[str] | None, costs: Any) -> tuple[str, ...]:
    if isinstance(given, str) or (given is None and not _has_named_columns(costs)):
        raise InputError.at(
            "",
            'Give the strategies as a list, as in strategies=["Usual", "New"].',
            "wrong_type",
            "array",
        )
    names = tuple(map(str, costs.keys() if given is None else given))
    if not names or len(set(names)) < len(names):
        raise InputError.at(
            "", f"Each strategy needs a name of its own, not {listed(names)}.", "repeated"
        )
    return names


def require_same_rows(**tables: Any) -> None:
    """Rows are paired by position, which would be wrong for frames that are sorted differently."""
    frames = {name: each.index for name, each in tables.items() if hasattr(each, "columns")}
    for name, index in frames.items():
        first, rows = next(iter(frames.items()))
        if len(index) == len(rows) and not index.equals(rows):
            raise InputError.at(
                "",
                f"The data frames of {first} and {name} have different indexes, so their rows may "
                "not be the same samples. Sort both alike, or use reset_index(drop=True).",
                "conflict",
            )


def strategy_table(what: str, given: Any, strategies: Sequence[str], samples: int | None) -> Floats:
    """Shape (samples, strategies). An array that is already so is not copied."""
    if _has_named_columns(given):
        columns = {str(name): given[name] for name in given}
        if sorted(columns) != sorted(strategies):
            raise InputError.at(
                "",
                f"The columns of {what} are {listed(columns)}, but the strategies are "
                f"{listed(strategies)}. Name them alike, or pass an array in that order.",
                "conflict",
            )
        table = _floats(what, [columns[name] for name in strategies]).T
    else:
        table = _floats(what, given)
    if table.ndim != 2 or table.shape[1] != len(strategies):
        raise InputError.at(
            "",
            f"The shape of {what} is {table.shape}, but it needs a row for each sample and a "
            f"column for each of the {len(strategies)} strategies.",
            "wrong_length",
        )
    if samples is not None:
        _require_length(what, table.shape[:1], samples)
    return table


def sample_numbers(given: Any, samples: int) -> Ints:
    numbers = np.arange(1, samples + 1) if given is None else np.asarray(given, dtype=np.int64)
    _require_length("numbers", numbers.shape, samples)
    return numbers


def parameter_columns(given: Any, samples: int) -> Mapping[str, Floats]:
    if given is None:
        return {}
    if isinstance(given, Mapping) and not isinstance(given, dict):
        return given  # A store loads each column on demand.
    if not hasattr(given, "keys"):
        raise InputError.at(
            "", 'Give the parameters by name, as in {"p": [0.1, 0.2]}.', "wrong_type", "object"
        )
    columns = {}
    for name in given:
        what = f"the parameter {quoted(str(name))}"
        columns[str(name)] = _floats(what, given[name])
        _require_length(what, columns[str(name)].shape, samples)
    return columns


def _has_named_columns(table: Any) -> bool:
    """A data frame made from a bare array has only positions for names."""
    if hasattr(table, "columns"):
        return list(table.columns) != list(range(len(table.columns)))
    return isinstance(table, Mapping)


def _floats(what: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError.at(
            "",
            f"Not all of {what} are numbers, in rows of one length. For files, use read_samples.",
            "wrong_type",
            "number",
        ) from None


def _require_length(what: str, shape: tuple[int, ...], samples: int) -> None:
    if shape != (samples,):
        found = f"{shape[0]:,} rows" if len(shape) == 1 else f"the shape {shape}"
        raise InputError.at(
            "",
            f"There are {samples:,} rows of costs, but {found} in {what}. {_TOGETHER}",
            "wrong_length",
        )
