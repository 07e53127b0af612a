"""The forms that tables of samples take: wide, long, or one table each of costs and effects."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qalyst_engine.errors import InputError, Problem, listed, pointer
from qalyst_engine.limits import Limits
from qalyst_engine.psa import About, Psa
from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.columns import (
    counter_columns,
    first_repeat,
    index_names,
    other_columns,
    prefixed_columns,
    refuse_repeats,
    role_columns,
    row_name_columns,
    sample_columns,
    sample_identifiers,
    sample_numbers,
)
from qalyst_service.uploads.names import pair_up, prefixed
from qalyst_service.uploads.table import Table

_LONG_ROLES = ("sample", "strategy", "cost", "effect")
_PARAMETER_HINT = "To keep one as a parameter, put 'param:' before its name."
_MOST_SCRAMBLES = 1_024


def one_table(table: Table, limits: Limits) -> Psa:
    wide = prefixed_columns(table, "cost") and prefixed_columns(table, "effect")
    return _wide(table) if wide else _long(table, limits)


def separate_tables(tables: Mapping[str, Table]) -> Psa:
    """Costs, effects and perhaps parameters, each with a row for a sample."""
    first = tables["costs"]
    indices = index_names(first, tables["effects"])
    matrices, problems = {}, list[Problem]()
    for part, table in tables.items():
        try:
            matrices[part] = _matrix(table, indices)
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
        numbers=sample_numbers(samples, len(first)),
        parameters=dict(zip(parameter_names, parameters.T, strict=True)),
    )


def _wide(table: Table) -> Psa:
    costs, effects, parameters = (
        prefixed_columns(table, kind) for kind in ("cost", "effect", "param")
    )
    strategies = _strategies(table, list(costs), list(effects))
    effect_columns = [list(effects.values())[position] for position in strategies.values()]
    used = [*costs.values(), *effect_columns, *parameters.values()]
    identifying = sample_columns(table)
    scramble = role_columns(table, "scramble")[:1]
    table.leave_out(other_columns(table, [*used, *identifying, *scramble]), _PARAMETER_HINT)
    values = np.split(table.numbers(used), [len(costs), 2 * len(costs)], axis=1)
    numbers = sample_numbers(sample_identifiers(table, identifying), len(table))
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
    parameters = prefixed_columns(table, "param")
    used = [sample, strategy, cost, effect, *parameters.values()]
    table.leave_out(other_columns(table, [*used, *row_name_columns(table)]), _PARAMETER_HINT)
    values = table.numbers([cost, effect, *parameters.values()])
    labels = table.labels(strategy)
    names = labels.categories.tolist()
    limits.require("max_strategies", len(names), "strategies", pointer(table.sheet.part))
    codes, samples = pd.factorize(table.identifiers(sample))
    cells = pd.Index(codes * len(names) + labels.codes)
    if not cells.is_unique:
        again, first = first_repeat(cells)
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
        numbers=sample_numbers(pd.Index(samples), len(samples)),
        parameters={name: values[rows[:, 0], index] for index, name in enumerate(parameters, 2)},
    )


def _long_column(table: Table, name: str) -> int:
    columns = role_columns(table, name)
    exact = [column for column in columns if table.names[column].casefold() == name]
    if len(exact or columns) == 1:
        return (exact or columns)[0]
    found = f"several: {listed(table.names[column] for column in columns)}" if columns else "none"
    raise table.sheet.error(f"the long form needs one column called '{name}', and has {found}.")


def _matrix(table: Table, indices: Sequence[str]) -> tuple[list[str], Floats, pd.Index | None]:
    """The names and numbers of a table's columns, and its samples' identifiers if it has any."""
    identifying = sample_columns(table) + counter_columns(table, indices)
    columns = other_columns(table, identifying)
    unused = [column for column in columns if not table.names[column] or table.holds_notes(column)]
    table.leave_out(unused, "They hold no numbers.")
    columns = other_columns(table, identifying + unused)
    if not columns:
        raise table.sheet.error("no column holds numbers, other than the samples' own numbers.")
    names = [(prefixed(table.names[column]) or ("", table.names[column]))[1] for column in columns]
    refuse_repeats(table, names)
    return names, table.numbers(columns), sample_identifiers(table, identifying)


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
            f"no {kind} for {listed(name for name in names if name not in others)}"
            for names, others, kind in ((costs, effects, "effects"), (effects, costs, "costs"))
            if not set(names) <= set(others)
        ]
        raise table.sheet.error(
            f"there are {' and '.join(lacking)}. "
            "Give each strategy a column of costs and one of effects, under the same name."
        )
    return strategies


def _scrambles(table: Table, column: int, numbers: Ints) -> int | None:
    scramble = table.numbers_or_nan(column)
    count = scramble.max()
    if 2 <= count <= _MOST_SCRAMBLES and np.array_equal(scramble, (numbers - 1) % int(count) + 1):
        return int(count)
    table.leave_out([column], "It does not follow the sample numbers as Sobol scrambles do.")
    return None
