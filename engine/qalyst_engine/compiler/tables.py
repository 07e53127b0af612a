"""Binds a model's look-up tables."""

from collections.abc import Sequence
from itertools import pairwise

from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.lookups import Column, Table
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.schema.fields import ColumnName
from qalyst_engine.model.schema.parameter_specs import TableSpec


def read_column(scope: Scope, given: ColumnName) -> Column:
    name, member, place = given.table, given.column, given.place
    definition = scope.lookup(name)
    table = definition and isinstance(definition.spec, TableSpec) and scope.value_of(name)
    if not isinstance(table, Table):
        tables = [x.name for x in scope.model.shared.values() if isinstance(x.spec, TableSpec)]
        hint = suggestion(name, tables)
        raise InputError.at(place, f"{quoted(name)} is not a table.{hint}", "unknown_name", name)
    try:
        return table.column(member)
    except LookupError as missing:
        raise InputError.at(place, missing.args[0], "unknown_name", member) from None


def bind_table(scope: Scope, name: str, table: TableSpec) -> Table:
    place = table.place
    if (table.values is None) == (table.columns is None):
        message = "Give 'values', with one for each key, or else 'columns': {name: values}."
        raise InputError.at(place + "/values", message, "conflict")
    given, columns = table.by_column, {}
    for member in sorted(given, key=str):
        values, at = given[member], "/values" if member is None else pointer("columns", member)
        with scope.collector.collecting():
            title = name if member is None else f"{name}.{member}"
            columns[member] = _column(scope, title, table, values, place + at)
    for index, (before, key) in enumerate(pairwise(table.keys), start=1):
        if key <= before:
            raise InputError.at(
                place + pointer("keys", index),
                f"Keys must rise, but {key:g} follows {before:g}. Sort the table, without repeats.",
                "out_of_order",
            )
    if len(columns) < len(given):
        raise Reported
    return Table(name, columns)


def _column(
    scope: Scope, name: str, table: TableSpec, values: Sequence[Formula], place: str
) -> Column:
    if len(table.keys) != len(values):
        raise InputError.at(
            place,
            f"There are {len(table.keys)} keys and {len(values)} values. "
            "Give one value for each key.",
            "wrong_length",
        )
    keys, nodes = tuple(table.keys), scope.bind_all(values)
    numbers = tuple(node.value for node in nodes if node.value is not None)
    if len(numbers) < len(values):
        return Column(name, table.method, keys, None, nodes)
    return Column(name, table.method, keys, numbers, ())
