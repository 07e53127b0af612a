"""Finds every name and formula in a model document, which need not be valid."""

from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from qalyst_engine.json_input import Path
from qalyst_engine.model.schema.curve_specs import INNER_KEYS

Kind = Literal[
    "state", "strategy", "subgroup", "parameter", "member", "payoff", "subtree", "branch"
]
"""A group of states counts as a state, and a table or a curve as a parameter."""
Role = Kind | Literal["formula", "input", "start"]
"""An `input` is named as in sensitivity analysis. A `start` is a state or a Dirichlet parameter."""


class Reference(NamedTuple):
    role: Role
    text: str
    path: Path
    is_key: bool = False
    goes_with: Path | None = None
    """The part of the document that has no meaning once the thing named is removed."""
    defines: bool = False


Finder = Callable[[Any, Path], Iterator[Reference]]
_WORDS = frozenset({"dist", "label", "description", "source", "method", "time_unit", "clock"})


def _nothing(value: Any, path: Path) -> Iterator[Reference]:
    return iter(())


def _formulas(value: Any, path: Path) -> Iterator[Reference]:
    if isinstance(value, str):
        yield Reference("formula", value, path)
    elif isinstance(value, list | dict):
        for step, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _formulas(member, (*path, step))


def _name(role: Role, *, takes: int = 0, defines: bool = False) -> Finder:
    """A name as a value. Its removal `takes` that many of the levels above it."""

    def find(value: Any, path: Path) -> Iterator[Reference]:
        if isinstance(value, str):
            yield Reference(role, value, path, False, path[: len(path) - takes], defines)

    return find


def _keyed(role: Role, inner: Finder, plain: Finder = _nothing, defines: bool = False) -> Finder:
    """An object whose keys are names. `plain` reads anything else that stands in its place."""

    def find(value: Any, path: Path) -> Iterator[Reference]:
        if not isinstance(value, dict):
            yield from plain(value, path)
            return
        for key, member in value.items():
            yield Reference(role, key, (*path, key), True, (*path, key), defines)
            yield from inner(member, (*path, key))

    return find


def _listed(inner: Finder) -> Finder:
    def find(value: Any, path: Path) -> Iterator[Reference]:
        for index, item in enumerate(value if isinstance(value, list) else ()):
            yield from inner(item, (*path, index))

    return find


def _fields(
    finders: dict[str, Finder], other: Finder = _nothing, plain: Finder = _nothing
) -> Finder:
    """An object with the format's own keys."""

    def find(value: Any, path: Path) -> Iterator[Reference]:
        if not isinstance(value, dict):
            yield from plain(value, path)
            return
        for key, member in value.items():
            if key not in _WORDS:
                yield from finders.get(key, other)(member, (*path, key))

    return find


def _named_items(role: Kind, finders: dict[str, Finder]) -> Finder:
    """A list of things with names, which a scenario's patch may give as {name: patch}."""
    name = _name(role, takes=1, defines=True)
    item = _fields(finders | {"name": name}, plain=_name(role, defines=True))
    return _keyed(role, item, plain=_listed(item))


def _curve(value: Any, path: Path) -> Iterator[Reference]:
    finders: dict[str, Finder] = dict.fromkeys(INNER_KEYS, _curve)
    if isinstance(value, dict) and value.get("dist") == "spline":
        finders["scale"] = _nothing
    return _fields(finders, _formulas, _formulas)(value, path)


def _row(value: Any, path: Path) -> Iterator[Reference]:
    cells = _keyed("state", _curve, plain=_formulas)
    if isinstance(value, dict) and isinstance(value.get("rates"), dict):
        return cells(value["rates"], (*path, "rates"))
    return cells(value, path)


def _node(value: Any, path: Path) -> Iterator[Reference]:
    return _keyed("branch", _BRANCH, plain=_name("subtree"), defines=True)(value, path)


def _model(value: Any, path: Path) -> Iterator[Reference]:
    return _MODEL(value, path)


def _counting(value: Any, path: Path) -> Iterator[Reference]:
    return _formulas(value if isinstance(value, dict) else None, path)


_MEMBERS = _keyed("member", _formulas, plain=_formulas, defines=True)
_DEFINITION = _fields(
    {"alpha": _MEMBERS, "columns": _MEMBERS, "names": _listed(_name("member", defines=True))},
    _formulas,
    _formulas,
)
_PARAMETERS = _keyed("parameter", _DEFINITION, defines=True)
_BY_STATE = _keyed("state", _formulas, plain=_formulas)
_SHARES = _keyed("state", _formulas, plain=_name("start"))
_INPUTS = _keyed("input", _nothing)
_BRANCH = _fields(
    {
        "p": _formulas,
        "pay": _keyed("payoff", _formulas),
        "set": _PARAMETERS,
        "start": _SHARES,
        "then": _node,
    }
)
_MOVE = _fields({"value": _formulas} | dict.fromkeys(("from", "to"), _name("state", takes=1)))
_PAYOFFS = _named_items(
    "payoff",
    dict.fromkeys(("per_year", "per_cycle", "on_entry"), _BY_STATE)
    | dict.fromkeys(("one_off", "discount"), _formulas)
    | {"on_transition": _listed(_MOVE), "counting": _counting},
)
_REPLACEABLE = {
    "parameters": _PARAMETERS,
    "curves": _keyed("parameter", _curve, defines=True),
    "initial": _SHARES,
    "transitions": _keyed("state", _row),
    "survival": _keyed("state", _curve),
    "tree": _node,
}
_MODEL = _fields(
    _REPLACEABLE
    | dict.fromkeys(("tables", "characteristics"), _PARAMETERS)
    | dict.fromkeys(("costs", "effects", "measures"), _PAYOFFS)
    | {
        "states": _listed(_name("state", defines=True)),
        "state_groups": _keyed("state", _listed(_name("state")), defines=True),
        "state_time_limit": _keyed("state", _nothing),
        "strategies": _named_items("strategy", _REPLACEABLE),
        "subgroups": _named_items("subgroup", _REPLACEABLE | {"weight": _formulas}),
        "subtrees": _keyed("subtree", _node, defines=True),
        "correlations": _listed(_fields({"between": _listed(_name("parameter", takes=2))})),
        "counting": _counting,
        "discount": _fields({"costs": _formulas, "effects": _formulas}),
        "severity": _fields({"expected_qalys": _formulas}),
        "background_mortality": _fields({"to": _name("state")}, _formulas),
        "fixed": _INPUTS,
        "scenarios": _listed(_fields({"values": _INPUTS, "patch": _model})),
    }
)


def references(document: Any) -> list[Reference]:
    """In the document's order, with each key before what it holds."""
    return list(_model(document, ()))
