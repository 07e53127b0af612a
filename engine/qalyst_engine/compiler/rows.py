"""Shares that must sum to 1: transition rows, the starting row, a tree's branches."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import special

from qalyst_engine.compiler.curves import read_rate
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import InputError, listed, pointer, quoted, suggestion
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import (
    DIVIDE,
    MULTIPLY,
    SAMPLE,
    SUBTRACT,
    Node,
    Operation,
    steadiest_first,
    walk,
)
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.movement import MemberRow, RateRow, ShareRow, StateRow
from qalyst_engine.model.schema.model_specs import INITIAL_ADVICE
from qalyst_engine.model.schema.parameter_specs import DirichletSpec, DrawsSpec

Form = Literal["probabilities", "members", "rates", "branches"]
_CHANCE_PER_HAZARD = Operation(
    "rates", lambda hazard: special.exprel(-hazard), needs="Rates must not be negative."
)
"""(1 - exp(-x)) / x, which is 1 where x is 0."""


@dataclass(frozen=True)
class Row:
    cells: tuple[tuple[int, Node], ...]
    """The states that are not always 0, in name order, so that their order changes no sum."""
    total: Node
    """The sum of the cells other than `rest`."""
    rest: int | None = None
    place: str = field(default="", compare=False)
    form: Form = field(default="members", compare=False)

    def place_of(self, name: str) -> str:
        """The place of the cell for a state or a branch."""
        if self.form == "members":
            return self.place
        return self.place + pointer(name) + "/p" * (self.form == "branches")


def certain_row(scope: Scope, state: int) -> Row:
    return Row(((state, scope.graph.one),), scope.graph.one)


def read_row(scope: Scope, given: MemberRow | ShareRow, may_vary: int) -> Row:
    place = given.place
    if isinstance(given, MemberRow):
        return _row(scope, _member_cells(scope, given.parameter, place), None, place, "members")
    sound = _are_states(scope, given.cells, place)
    cells, rest = _cells(scope, given.cells, place, may_vary, "cell")
    if not sound:
        raise Reported
    return _row(scope, cells, rest, place, "probabilities")


def read_branches(scope: Scope, given: Mapping[str, Formula], place: str) -> Row:
    """A node's probabilities, by the branches' positions in `given`."""
    with scope.collector.collecting():
        cells, rest = _cells(scope, given, place, SAMPLE, "branch")
        positions = {name: index for index, name in enumerate(given)}
        return _row(scope, cells, rest, place, "branches", positions)
    return certain_row(scope, 0)


def _are_states(scope: Scope, names: Iterable[str], place: str) -> bool:
    unknown = sorted(set(names) - scope.model.states.positions.keys())
    for name in unknown:
        with scope.collector.collecting():
            scope.model.states.position(name, place + pointer(name))
    return not unknown


def _cells(
    scope: Scope, given: Mapping[str, Formula], place: str, may_vary: int, noun: str
) -> tuple[dict[str, Node], str | None]:
    """Each cell but the one that is 'rest', and that one's name."""
    rests = [name for name, cell in given.items() if cell.is_rest]
    cells: dict[str, Node] = {}
    for name, formula in sorted(given.items()):
        with scope.collector.collecting():
            if name not in rests:
                cells[name] = scope.bind(formula, may_vary)
    if len(rests) > 1:
        raise InputError.at(
            place, f"Only one {noun} can be 'rest', not {listed(sorted(rests))}.", "conflict"
        )
    if len(cells) + len(rests) < len(given):
        raise Reported
    return cells, rests[0] if rests else None


def read_rates(scope: Scope, given: RateRow, may_vary: int, origin: int) -> Row:
    graph, place, own = scope.graph, given.place + "/rates", scope.model.states.names[origin]
    sound, rates = _are_states(scope, given.rates, place), {}
    for name, rate in sorted(given.rates.items()):
        with scope.collector.collecting():
            if name == own or (isinstance(rate, Formula) and rate.is_rest):
                message = "Those who do not move stay. Give only the rates of leaving."
                raise InputError.at(rate.place, message, "misplaced")
            node = scope.bind(rate) if isinstance(rate, Formula) else read_rate(scope, rate)
            rates[name] = scope.restricted(node, rate.place, may_vary)
    if not sound or len(rates) < len(given.rates):
        raise Reported
    length = scope.namespace.clocks["cycle_length"]
    hazard = graph.apply(MULTIPLY, graph.sum(rates.values()), length)
    scale = graph.apply(MULTIPLY, graph.apply(_CHANCE_PER_HAZARD, hazard), length)
    cells = {name: graph.apply(MULTIPLY, rate, scale) for name, rate in rates.items()}
    return _row(scope, cells, own, place, "rates")


def read_initial(scope: Scope, base: Mapping[str, float]) -> Row:
    """The cohort's starting row. `base` has the value of each leaf in the base case."""
    start = scope.start
    with scope.collector.collecting():
        if start is None:
            whose = f" for {scope.label}" if scope.path or scope.subgroup is not None else ""
            raise InputError.at(
                "/initial",
                f"The key 'initial' is missing{whose}. {INITIAL_ADVICE}",
                "missing_key",
                "initial",
            )
        if isinstance(start, StateRow):
            row = certain_row(scope, scope.model.states.position(start.state, start.place))
            return replace(row, place=start.place)
        return _as_shares(scope, read_row(scope, start, SAMPLE), base)
    return certain_row(scope, 0)


def _as_shares(scope: Scope, row: Row, base: Mapping[str, float]) -> Row:
    """Whole head counts become shares; anything else is left to be checked as shares."""
    if any(node.leaf not in base for node in walk([row.total]) if node.leaf):
        raise Reported
    with np.errstate(all="ignore"):
        frame = Frame({name: np.float64(value) for name, value in base.items()})
        counts = [float(frame(node)) for _, node in row.cells]
    if row.rest is not None or sum(counts) <= 1 or not all(map(float.is_integer, counts)):
        return row
    states = scope.model.states.names
    shares = {states[to]: scope.graph.apply(DIVIDE, node, row.total) for to, node in row.cells}
    return _row(scope, shares, None, row.place, row.form)


def _member_cells(scope: Scope, name: str, place: str) -> dict[str, Node]:
    """The cells of a row that names a Dirichlet, or supplied draws with a column for each state."""
    definition = scope.lookup(name)
    if not definition or not _can_be_row(definition):
        known = [key for key, each in scope.definitions.items() if _can_be_row(each)]
        raise InputError.at(
            place,
            f"A row is {{state: probability}} or the name of a Dirichlet parameter, and "
            f"{quoted(name)} is neither.{suggestion(name, known)}",
            "unknown_name",
            name,
        )
    members = sorted(definition.members or [])
    scope.namespace.count_terms(len(members), place)
    key = "alpha" if isinstance(definition.spec, DirichletSpec) else "columns"
    for member in members:
        scope.model.states.position(member, definition.place + pointer(key, member))
    return {member: scope.graph.leaf(f"{name}.{member}", SAMPLE) for member in members}


def _can_be_row(definition: Definition) -> bool:
    has_shares = isinstance(definition.spec, DirichletSpec | DrawsSpec)
    return has_shares and definition.members is not None and definition.varies == SAMPLE


def _row(
    scope: Scope,
    cells: dict[str, Node],
    rest: str | None,
    place: str,
    form: Form,
    positions: Mapping[str, int] | None = None,
) -> Row:
    graph, states = scope.graph, positions or scope.model.states.positions
    given = [cells[name] for name in sorted(cells)]
    total = graph.sum(given)
    if rest is not None:
        remainder = graph.one
        for cell in steadiest_first(given):
            remainder = graph.apply(SUBTRACT, remainder, cell)
        cells = {**cells, rest: remainder}
    kept = tuple((states[name], cells[name]) for name in sorted(cells) if cells[name].value != 0)
    return Row(kept, total, None if rest is None else states[rest], place, form)
