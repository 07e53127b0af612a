"""Binds a model's look-up tables."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from qalyst_engine.errors import InputError, pointer, quoted, suggestion
from qalyst_engine.formulas.graph import Node
from qalyst_engine.formulas.lookups import Column, Table
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.schema.parameter_specs import TableSpec

if TYPE_CHECKING:
    from qalyst_engine.compiler.scope import Scope

_COLUMN_NAME = re.compile(r"""(\w+)(?:\.(.+)|\[(['"])(.+)\3\])""")


def split_column_name(text: str) -> tuple[str, str | None]:
    """The table and the column in `life`, `life.male` or `life['male']`."""
    match = _COLUMN_NAME.fullmatch(text)
    return (match[1], match[2] or match[4]) if match else (text, None)


def read_column(scope: "Scope", text: str, place: str) -> Column:
    name, member = split_column_name(text)
    definition = scope.lookup(name)
    table = definition and isinstance(definition.spec, TableSpec) and scope.value_of(name)
    if not isinstance(table, Table):
        hint = suggestion(name, scope.namespace.spec.tables)
        raise InputError.at(place, f"{quoted(name)} is not a table.{hint}")
    try:
        return table.column(member)
    except LookupError as missing:
        raise InputError.at(place, missing.args[0]) from None


def table_columns(
    table: TableSpec, place: str
) -> Iterator[tuple[str | None, Sequence[float | str], str]]:
    """Each column's name, values and place."""
    if table.values is not None:
        yield None, table.values, place + "/values"
    for name, values in sorted((table.columns or {}).items()):
        yield name, values, place + pointer("columns", name)


def bind_table(scope: "Scope", name: str, table: TableSpec, place: str) -> Table:
    if (table.values is None) == (table.columns is None):
        message = "Give 'values', with one for each key, or else 'columns': {name: values}."
        raise InputError.at(place + "/values", message)
    given, columns = list(table_columns(table, place)), {}
    for member, values, at in given:
        with scope.collector.collecting():
            title = name if member is None else f"{name}.{member}"
            columns[member] = _column(scope, title, table, values, at)
    for index, (before, key) in enumerate(pairwise(table.keys), start=1):
        if key <= before:
            raise InputError.at(
                place + pointer("keys", index),
                f"Keys must rise, but {key:g} follows {before:g}. Sort the table, without repeats.",
            )
    if len(columns) < len(given):
        raise Reported
    return Table(name, columns)


def _column(
    scope: "Scope", name: str, table: TableSpec, values: Sequence[float | str], place: str
) -> Column:
    if len(table.keys) != len(values):
        raise InputError.at(
            place,
            f"There are {len(table.keys)} keys and {len(values)} values. "
            "Give one value for each key.",
        )
    keys, numbers = tuple(table.keys), tuple(each for each in values if isinstance(each, float))
    if len(numbers) < len(values):
        nodes = bind_all(scope, [(each, place + pointer(i)) for i, each in enumerate(values)])
        numbers = tuple(node.value for node in nodes if node.value is not None)
        if len(numbers) < len(values):
            return Column(name, table.method, keys, None, nodes)
    return Column(name, table.method, keys, numbers, ())


def bind_all(scope: "Scope", formulas: Sequence[tuple[float | str, str]]) -> tuple[Node, ...]:
    """The node of each formula at its place, once all of them have been checked."""
    nodes = []
    for formula, place in formulas:
        with scope.collector.collecting():
            is_text = isinstance(formula, str)
            nodes.append(
                scope.bind(formula, place) if is_text else scope.graph.constant(float(formula))
            )
    if len(nodes) < len(formulas):
        raise Reported
    return tuple(nodes)
