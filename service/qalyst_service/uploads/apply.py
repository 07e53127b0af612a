"""Applying a complete mapping: from cells to a PSA. Nothing is guessed here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, Problem, listed, pointer, quoted
from qalyst_engine.limits import Limits
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About
from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.cells import ACCOUNTING_ZERO, Cells
from qalyst_service.uploads.mapping import (
    DEFAULT_COMPARATOR,
    INCREMENTS,
    OUTCOMES,
    ColumnMapping,
    SampleMapping,
    TableMapping,
    column_index,
    column_letters,
    in_spans,
)
from qalyst_service.uploads.notes import Notes

_MOST_SCRAMBLES = 1_024
_Key = tuple[str, str]
"""A role, and the name of a strategy or a parameter."""


@dataclass
class _Samples:
    """What one table holds, with a value a sample in each column."""

    cells: Cells
    columns: dict[_Key, Floats]
    identifiers: pd.Index | None
    rows: Ints
    """Each sample's first row in the file."""


def apply_mapping(
    mapping: SampleMapping, tables: Sequence[Cells], limits: Limits, notes: Notes
) -> Psa:
    """The samples, with `about` holding only what they contain and their Sobol scrambles."""
    if not any(use.role in OUTCOMES for table in mapping.tables for use in table.columns):
        headings = listed(filter(None, tables[0].headings.values()))
        raise tables[0].sheet.error(
            f"no costs, effects or net benefits were found{f' among {headings}' * bool(headings)}. "
            "Say which columns they are in a mapping; or use headings such as 'Cost Drug' and "
            "'QALYs Drug'; or send costs and effects as two files. Savings need their signs "
            "changed."
        )
    read, problems = list[_Samples](), list[Problem]()
    for table, cells in zip(mapping.tables, tables, strict=True):
        try:
            samples = cells.only(in_spans(cells.rows, table.rows or "1-"))
            read.append(_table_samples(table, samples, limits, notes))
        except InputError as error:
            if type(error) is not InputError:
                raise
            problems += error.problems
    if problems:
        raise InputError(*problems)
    first, columns = read[0], dict[_Key, Floats]()
    for other in read:
        order = slice(None) if other is first else _same_order(other, first, notes)
        _refuse_repeats(other.cells, [*columns, *other.columns])
        columns |= {key: values[order] for key, values in other.columns.items()}
    numbers = np.arange(1, len(first.rows) + 1)
    if first.identifiers is not None and first.identifiers.dtype.kind == "i":
        numbers = first.identifiers.to_numpy()
    last = next(
        (each for each in read[::-1] if any(key[0] in OUTCOMES for key in each.columns)), first
    )
    return _psa(columns, numbers, mapping.comparator, last.cells, notes)


def _table_samples(table: TableMapping, cells: Cells, limits: Limits, notes: Notes) -> _Samples:
    if not len(cells):
        below = f" below the header in row {cells.header[-1] + 1}" if cells.header else ""
        raise cells.sheet.error(f"there are no samples{below}.")
    uses = {column_index(use.column): use for use in table.columns if use.column}
    sample, strategy = (_only_column(cells, uses, role) for role in ("sample", "strategy"))
    numeric = {
        column: use
        for column, use in uses.items()
        if use.role in (*OUTCOMES, "parameter", "scramble")
    }
    if not numeric:
        raise cells.sheet.error("no column holds numbers, other than the samples' own numbers.")
    values = dict(zip(numeric, cells.numbers(list(numeric)).T, strict=True))
    _check_signs(cells, list(numeric), notes)
    keys: dict[int, _Key] = {
        column: (use.role, use.strategy or use.name or "") for column, use in numeric.items()
    }
    _refuse_repeats(cells, list(keys.values()))
    if strategy is None:
        for column, (role, name) in keys.items():
            if role in OUTCOMES and not name:
                raise cells.sheet.error(
                    f"column {column_letters(column)} has no strategy. Name one in the mapping, or "
                    "give the role 'strategy' to a column that names each row's."
                )
        identifiers = None if sample is None else _unique_identifiers(cells, sample)
        return _Samples(cells, {keys[each]: values[each] for each in keys}, identifiers, cells.rows)

    names, identifiers, rows = _long_rows(cells, sample, strategy, limits)
    columns: dict[_Key, Floats] = {}
    for column, (role, name) in keys.items():
        grid = values[column][rows]
        if role in OUTCOMES:
            columns |= {(role, each): grid[:, index] for index, each in enumerate(names)}
        elif (differs := grid != grid[:, :1]).any():
            complaint = "differs from the sample's other rows. A parameter has one value a sample."
            raise InputError(cells.problem(rows[differs][0], column, complaint))
        else:
            columns[role, name] = grid[:, 0]
    return _Samples(cells, columns, identifiers, cells.rows[rows[:, 0]])


def _only_column(cells: Cells, uses: dict[int, ColumnMapping], role: str) -> int | None:
    columns = [column for column, use in uses.items() if use.role == role]
    if len(columns) > 1:
        letters = listed(map(column_letters, columns))
        raise cells.sheet.error(f"columns {letters} each have the role '{role}'. Choose one.")
    return next(iter(columns), None)


def _refuse_repeats(cells: Cells, keys: Sequence[_Key]) -> None:
    for (role, name), count in Counter(keys).items():
        if count > 1:
            called = quoted(name if role == "parameter" else f"{role}:{name}".rstrip(":"))
            raise cells.sheet.error(
                f"{count} columns are called {called}. Rename or leave out all but one."
            )


def _check_signs(cells: Cells, columns: Sequence[int], notes: Notes) -> None:
    """Refuse two currencies in one table, and say where a dash was read as zero."""
    currency, dash = None, None
    for column in columns:
        for sign, text in cells.currencies(column).items():
            currency = currency or sign
            if sign != currency:
                position = int(cells.matching(column, text.__eq__).argmax())
                complaint = f"is in {sign}, but other cells are in {currency}. Use one currency."
                raise InputError(cells.problem(position, column, complaint))
        if not dash and (dashes := cells.matching(column, ACCOUNTING_ZERO.fullmatch)).any():
            complaint = (
                "has a dash. Dashes are read as 0, as Excel's accounting format means them. "
                "If one stands for a missing number, remove that sample."
            )
            dash = cells.problem(int(dashes.argmax()), column, complaint)
            notes.warnings.append(dash)


def _long_rows(
    cells: Cells, sample: int | None, strategy: int, limits: Limits
) -> tuple[list[str], pd.Index | None, Ints]:
    """The strategies, the samples' identifiers, and the position of each sample and strategy."""
    labels = _filled_labels(cells, strategy)
    names = labels.categories.tolist()
    limits.require("max_strategies", len(names), "strategies", pointer(cells.sheet.part))
    if sample is None:
        counts = np.bincount(labels.codes)
        if counts.min() < max(counts.max(), 2):
            raise cells.sheet.error(
                f"{quoted(names[counts.argmin()])} has {counts.min():,} of the {len(cells):,} "
                "rows. The long form needs one column called 'sample', or else the same number of "
                "samples for each strategy."
            )
        return names, None, np.argsort(labels.codes, kind="stable").reshape(len(names), -1).T
    codes, samples = pd.factorize(_identifiers(cells, sample))
    pairs = pd.Index(codes * len(names) + labels.codes)
    if not pairs.is_unique:
        again, first = _first_repeat(pairs)
        raise cells.sheet.error(
            f"rows {cells.rows[first]} and {cells.rows[again]} are both for sample "
            f"{quoted(cells.text(again, sample))} of {quoted(cells.text(again, strategy))}. "
            "Keep one."
        )
    if len(pairs) < len(samples) * len(names):
        own = codes == np.bincount(codes).argmin()
        absent, position = set(names) - set(labels[own]), int(own.argmax())
        raise cells.sheet.error(
            f"sample {quoted(cells.text(position, sample))} (row {cells.rows[position]}) "
            f"has no row for {listed(name for name in names if name in absent)}. Each sample "
            f"needs a row for every strategy, spelt alike: {listed(names)}."
        )
    return names, pd.Index(samples), pairs.argsort().reshape(len(samples), len(names))


def _filled_labels(cells: Cells, column: int) -> pd.Categorical:
    labels = cells.labels(column)
    if "" in labels.categories:
        raise InputError(cells.problem(int((labels == "").argmax()), column, "is empty."))
    return labels


def _identifiers(cells: Cells, column: int) -> pd.Index:
    """A column that tells samples apart: whole numbers, which then count from 1, or text."""
    if np.isnan(cells.numbers_or_nan(column)).all():
        names: list[str] = list(_filled_labels(cells, column))
        return pd.Index(names)
    values = cells.numbers([column])[:, 0]
    if (wrong := (values % 1 != 0) | (values < 0) | (values > 2**53)).any():
        position = int(wrong.argmax())
        complaint = (
            f"has {quoted(cells.text(position, column))}, but this column numbers the samples. "
            "Remove the row; or, if the column is data, give it a name that says so."
        )
        raise InputError(cells.problem(position, column, complaint))
    whole: Ints = values.astype(np.int64) + int(values.min() == 0)
    return pd.Index(whole)


def _unique_identifiers(cells: Cells, column: int) -> pd.Index:
    samples = _identifiers(cells, column)
    if not samples.is_unique:
        again, first = _first_repeat(samples)
        fix = "remove the column" if cells.headings[column] else "name the column if it is data"
        complaint = f"repeats the sample of row {cells.rows[first]}. Number each once, or {fix}."
        raise InputError(cells.problem(again, column, complaint))
    return samples


def _first_repeat(values: pd.Index) -> tuple[int, int]:
    """The position of the first value that has been seen before, and where it was."""
    again = int(values.duplicated().argmax())
    return again, int((values == values[again]).argmax())


def _same_order(table: _Samples, first: _Samples, notes: Notes) -> Ints | slice:
    """The samples of `table` that go with those of `first`: by identifier if both have them."""
    sheet, other = table.cells.sheet, first.cells.sheet.called
    if len(table.rows) != len(first.rows):
        raise sheet.error(
            f"there are {len(table.rows):,} samples, but {other} has {len(first.rows):,}. "
            "Each needs one row for every sample."
        )
    if table.identifiers is None or first.identifiers is None:
        gaps, first_gaps = np.diff(table.rows) > 1, np.diff(first.rows) > 1
        if gaps.any() and first_gaps.any() and (gaps != first_gaps).any():
            notes.warn(
                sheet,
                f"the empty rows are not where {other} has them. If they stand for missing "
                "samples, the others are now paired wrongly.",
            )
        numbers = first.identifiers if table.identifiers is None else table.identifiers
        if (
            numbers is not None
            and numbers.dtype.kind == "i"
            and not numbers.is_monotonic_increasing
        ):
            notes.warn(
                sheet,
                f"the rows are paired in order with those of {other}, but only one of the two has "
                "sample numbers, and they are shuffled. If it was sorted, the pairs are wrong: "
                "sort it by those numbers, or number both.",
            )
        return slice(None)
    order = np.asarray(table.identifiers.get_indexer(first.identifiers), dtype=np.int64)
    if (order < 0).any():
        raise sheet.error(
            f"no row has the sample in row {first.rows[order.argmin()]} of {other}. "
            "Number the samples alike in both, or remove the numbers to pair the rows in order."
        )
    return order


def _psa(
    columns: dict[_Key, Floats], numbers: Ints, comparator: str | None, cells: Cells, notes: Notes
) -> Psa:
    by_role: dict[str, dict[str, Floats]] = {}
    for (role, name), values in columns.items():
        by_role.setdefault(role, {})[name] = values
    roles = sorted(by_role.keys() & OUTCOMES)
    incremental = bool(roles) and all(role in INCREMENTS.values() for role in roles)
    costs, effects, benefits = (
        by_role.get(INCREMENTS[kind] if incremental else kind, {})
        for kind in ("cost", "effect", "net_benefit")
    )
    if len(roles) > (1 if benefits else bool(costs) + bool(effects)):
        raise cells.sheet.error(
            f"the columns have the roles {listed(roles)}. Use costs and effects, or their "
            "increments, or net benefits, and leave out the others."
        )
    zeros = np.zeros(len(numbers))
    if benefits:
        costs = {name: 0.0 - values for name, values in benefits.items()}
        effects = dict.fromkeys(benefits, zeros)
    _check_pairs(cells, list(costs), list(effects))
    names = list(costs)
    if incremental:
        unchanged = (name for name in names if not (costs[name].any() or effects[name].any()))
        comparator = comparator or next(unchanged, DEFAULT_COMPARATOR)
        if costs.setdefault(comparator, zeros).any() or effects.setdefault(comparator, zeros).any():
            message = f"{quoted(comparator)} has increments. Give the comparator another name."
            raise InputError.at("/mapping/comparator", message, "conflict")
        names = [comparator, *(name for name in names if name != comparator)]
    elif (
        not benefits
        and any(map(np.any, costs.values()))
        and all(np.array_equal(costs[name], effects[name]) for name in names)
    ):
        notes.warn(cells.sheet, "every number is the same as in the costs. Is it the right file?")
    scramble = by_role.get("scramble", {}).get("")
    return Psa(
        strategies=names,
        costs=np.array([costs[name] for name in names]).T,
        effects=np.array([effects[name] for name in names]).T,
        numbers=numbers,
        parameters=by_role.get("parameter", {}),
        about=About(
            contents="net_benefits" if benefits else "increments" if incremental else "totals",
            scrambles=None if scramble is None else _scrambles(scramble, numbers, cells, notes),
        ),
    )


def _check_pairs(cells: Cells, costs: Sequence[str], effects: Sequence[str]) -> None:
    lacking = [
        f"no {kind} for {listed(name for name in names if name not in others)}"
        for names, others, kind in (
            (costs, set(effects), "effects"),
            (effects, set(costs), "costs"),
        )
        if not set(names) <= others
    ]
    if lacking:
        raise cells.sheet.error(
            f"there are {' and '.join(lacking)}. "
            "Give each strategy a column of costs and one of effects, under the same name."
        )


def _scrambles(scramble: Floats, numbers: Ints, cells: Cells, notes: Notes) -> int | None:
    count = scramble.max()
    if 2 <= count <= _MOST_SCRAMBLES and np.array_equal(scramble, (numbers - 1) % int(count) + 1):
        return int(count)
    notes.warn(
        cells.sheet,
        "these columns were left out: 'scramble'. "
        "It does not follow the sample numbers as Sobol scrambles do.",
    )
    return None
