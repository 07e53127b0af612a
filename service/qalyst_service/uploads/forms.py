"""The forms that tables of samples take: wide, long, or one table each of costs and effects."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, Problem, listed, pointer, quoted
from qalyst_engine.limits import Limits
from qalyst_engine.psa import About, Psa
from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.names import pair_up, prefixed, role
from qalyst_service.uploads.table import Table

_ROW_NAMES = ("", "Unnamed: 0", "...1")
_LONG_ROLES = ("sample", "strategy", "cost", "effect")
_PARAMETER_HINT = "To keep one as a parameter, put 'param:' before its name."
_FEWEST_COUNTED = 10
_MOST_SCRAMBLES = 1_024


def one_table(table: Table, limits: Limits) -> Psa:
    wide = _prefixed_columns(table, "cost") and _prefixed_columns(table, "effect")
    return _wide(table) if wide else _long(table, limits)


def separate_tables(tables: Mapping[str, Table]) -> Psa:
    """Costs, effects and perhaps parameters, each with a row for a sample."""
    first = tables["costs"]
    matrices, problems = {}, list[Problem]()
    for part, table in tables.items():
        try:
            matrices[part] = _matrix(table)
        except InputError as error:
            problems += error.problems
        if len(table) != len(first):
            problems.append(
                table.sheet.problem(
                    f"there are {len(table):,} samples, but {first.sheet.called} has "
                    f"{len(first):,}. Each needs one row for every sample."
                )
            )
    if problems:
        raise InputError(*problems)
    cost_names, costs, samples = matrices["costs"]
    ordered = {
        part: (names, values[_same_order(tables[part], own, first, samples)])
        for part, (names, values, own) in matrices.items()
    }
    effect_names, effects = ordered["effects"]
    strategies = _strategies(tables["effects"], cost_names, effect_names)
    parameter_names, parameters = ordered.get("parameters", ([], np.empty((0, 0))))
    if np.array_equal(costs, effects):
        tables["effects"].warn("every number is the same as in the costs. Is it the right file?")
    return Psa(
        strategies=tuple(strategies),
        costs=costs,
        effects=effects[:, list(strategies.values())],
        numbers=_numbers(samples, len(first)),
        parameters=dict(zip(parameter_names, parameters.T, strict=True)),
    )


def _wide(table: Table) -> Psa:
    costs, effects, parameters = (
        _prefixed_columns(table, kind) for kind in ("cost", "effect", "param")
    )
    strategies = _strategies(table, list(costs), list(effects))
    effect_columns = [list(effects.values())[position] for position in strategies.values()]
    used = [*costs.values(), *effect_columns, *parameters.values()]
    identifying = _sample_columns(table)
    scramble = _role_columns(table, "scramble")[:1]
    table.leave_out(_rest(table, [*used, *identifying, *scramble]), _PARAMETER_HINT)
    values = np.split(table.numbers(used), [len(costs), 2 * len(costs)], axis=1)
    numbers = _numbers(_samples(table, identifying), len(table))
    return Psa(
        strategies=tuple(strategies),
        costs=values[0],
        effects=values[1],
        numbers=numbers,
        parameters=dict(zip(parameters, values[2].T, strict=True)),
        about=About(scrambles=_scrambles(table, scramble[0], numbers) if scramble else None),
    )


def _long(table: Table, limits: Limits) -> Psa:
    sample, strategy, cost, effect = (_long_column(table, name) for name in _LONG_ROLES)
    parameters = _prefixed_columns(table, "param")
    used = [sample, strategy, cost, effect, *parameters.values()]
    table.leave_out(_rest(table, [*used, *_row_name_columns(table)]), _PARAMETER_HINT)
    values = table.numbers([cost, effect, *parameters.values()])
    labels = table.labels(strategy)
    names = labels.categories.tolist()
    limits.require("max_strategies", len(names), "strategies", pointer(table.sheet.part))
    codes, samples = pd.factorize(table.identifiers(sample))
    cells = pd.Index(codes * len(names) + labels.codes)
    if not cells.is_unique:
        again, first = _first_repeat(cells)
        raise table.sheet.error(
            f"rows {table.rows[first]} and {table.rows[again]} are both for sample "
            f"{table.shown(again, sample)} of {table.shown(again, strategy)}. Keep one."
        )
    if len(cells) < len(samples) * len(names):
        own = codes == np.bincount(codes).argmin()
        absent = set(names) - set(labels[own])
        raise table.sheet.error(
            f"sample {table.shown(int(own.argmax()), sample)} (row {table.rows[own.argmax()]}) "
            f"has no row for {listed(name for name in names if name in absent)}. Each sample "
            f"needs a row for every strategy, spelt alike: {listed(names)}."
        )
    rows = cells.argsort().reshape(len(samples), len(names))
    for index, column in enumerate(parameters.values(), 2):
        differs = values[rows, index] != values[rows[:, :1], index]
        if differs.any():
            complaint = "differs from the sample's other rows. A parameter has one value a sample."
            raise InputError(table.problem(rows[differs][0], column, complaint))
    return Psa(
        strategies=tuple(names),
        costs=values[rows, 0],
        effects=values[rows, 1],
        numbers=_numbers(pd.Index(samples), len(samples)),
        parameters={name: values[rows[:, 0], index] for index, name in enumerate(parameters, 2)},
    )


def _long_column(table: Table, name: str) -> int:
    columns = _role_columns(table, name)
    exact = [column for column in columns if table.names[column].casefold() == name]
    if len(exact or columns) == 1:
        return (exact or columns)[0]
    found = f"several: {listed(table.names[column] for column in columns)}" if columns else "none"
    raise table.sheet.error(f"the long form needs one column called '{name}', and has {found}.")


def _matrix(table: Table) -> tuple[list[str], Floats, pd.Index | None]:
    """The names and numbers of a table's columns, and its samples' identifiers if it has any."""
    identifying = _sample_columns(table) + _counter_columns(table)
    columns = _rest(table, identifying)
    unused = [column for column in columns if not table.names[column] or table.holds_notes(column)]
    table.leave_out(unused, "They hold no numbers.")
    columns = _rest(table, identifying + unused)
    if not columns:
        raise table.sheet.error("no column holds numbers, other than the samples' own numbers.")
    names = [(prefixed(table.names[column]) or ("", table.names[column]))[1] for column in columns]
    _refuse_repeats(table, names)
    return names, table.numbers(columns), _samples(table, identifying)


def _same_order(
    table: Table, samples: pd.Index | None, first: Table, first_samples: pd.Index | None
) -> Ints | slice:
    """The rows of `table` that go with those of `first`: by identifier if both have them."""
    if samples is None or first_samples is None:
        gaps, first_gaps = np.diff(table.rows) > 1, np.diff(first.rows) > 1
        if gaps.any() and first_gaps.any() and (gaps != first_gaps).any():
            table.warn(
                f"the empty rows are not where {first.sheet.called} has them. If they stand for "
                "missing samples, the others are now paired wrongly."
            )
        return slice(None)
    rows = np.asarray(samples.get_indexer(first_samples), dtype=np.int64)
    if (rows < 0).any():
        raise table.sheet.error(
            f"no row has the sample in row {first.rows[rows.argmin()]} of {first.sheet.called}. "
            "Number the samples alike in both, or remove the numbers to pair the rows in order."
        )
    return rows


def _strategies(table: Table, costs: Sequence[str], effects: Sequence[str]) -> dict[str, int]:
    strategies = pair_up(costs, effects)
    if strategies is None:
        lacking = [
            f"{listed(name for name in names if name not in others)} only {kind}"
            for names, others, kind in ((costs, effects, "costs"), (effects, costs, "effects"))
            if not set(names) <= set(others)
        ]
        raise table.sheet.error(
            f"the strategies do not match: there are for {' and for '.join(lacking)}. "
            "Give each strategy a cost column and an effect column under the same name."
        )
    return strategies


def _prefixed_columns(table: Table, kind: str) -> dict[str, int]:
    found = [
        (parts[1], column)
        for column, name in table.names.items()
        if (parts := prefixed(name)) and parts[0] == kind
    ]
    _refuse_repeats(table, (f"{kind}:{name}" for name, _ in found))
    return dict(found)


def _refuse_repeats(table: Table, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise table.sheet.error(
                f"{count} columns are called {quoted(name)}. Rename all but one."
            )


def _role_columns(table: Table, wanted: str) -> list[int]:
    return [column for column, name in table.names.items() if role(name) == wanted]


def _row_name_columns(table: Table) -> list[int]:
    """The first columns, if R or pandas put their row names there."""
    return list(takewhile(lambda column: table.names[column] in _ROW_NAMES, table.names))[:2]


def _sample_columns(table: Table) -> list[int]:
    """The columns that identify the samples, the surest first."""
    return _role_columns(table, "sample") + _row_name_columns(table)


def _counter_columns(table: Table) -> list[int]:
    """A first column, of any name, that only counts the rows."""
    for column in _rest(table, _sample_columns(table))[:1]:
        values = table.numbers_or_nan(column)
        if len(table) >= _FEWEST_COUNTED and values[0] in (0, 1) and (np.diff(values) == 1).all():
            table.warn(f"{quoted(table.names[column])} counts the rows, so it numbers the samples.")
            return [column]
    return []


def _rest(table: Table, taken: Iterable[int]) -> list[int]:
    return sorted(table.names.keys() - set(taken))


def _samples(table: Table, columns: Sequence[int]) -> pd.Index | None:
    if not columns:
        return None
    samples = table.identifiers(columns[0])
    if not samples.is_unique:
        again, first = _first_repeat(samples)
        fix = "remove the column" if table.names[columns[0]] else "name the column if it is data"
        complaint = f"repeats the sample of row {table.rows[first]}. Number each once, or {fix}."
        raise InputError(table.problem(again, columns[0], complaint))
    return samples


def _first_repeat(values: pd.Index) -> tuple[int, int]:
    """The position of the first value that has been seen before, and where it was."""
    again = int(values.duplicated().argmax())
    return again, int((values == values[again]).argmax())


def _numbers(samples: pd.Index | None, count: int) -> Ints:
    if samples is not None and samples.dtype.kind == "i":
        return samples.to_numpy(dtype=np.int64)
    return np.arange(1, count + 1, dtype=np.int64)


def _scrambles(table: Table, column: int, numbers: Ints) -> int | None:
    scramble = table.numbers_or_nan(column)
    count = scramble.max()
    if 1 <= count <= _MOST_SCRAMBLES and np.array_equal(scramble, (numbers - 1) % int(count) + 1):
        return int(count)
    table.leave_out([column], "It does not follow the sample numbers as Sobol scrambles do.")
    return None
