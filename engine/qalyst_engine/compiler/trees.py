"""Binds an unfolded tree's probabilities and payments, for one strategy and subgroup."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount
from qalyst_engine.compiler.rows import Row, read_branches
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.graph import SAMPLE, Node
from qalyst_engine.model.resolved.paths import Position, Unfolded
from qalyst_engine.model.resolved.resolved_model import Sets
from qalyst_engine.model.resolved.timeline import KINDS


@dataclass(frozen=True, eq=False, slots=True)
class Branch:
    name: str
    place: str
    order: int
    """Its position in its node as written."""
    p: Node
    pay: tuple[tuple[int, Amount], ...]
    """By the payoff's position."""
    then: int | None
    """The next node's position in the tree."""
    leaf: int | None
    """Which of the tree's distinct leaves it ends in."""


@dataclass(frozen=True, eq=False, slots=True)
class TreeNode:
    place: str
    label: str
    """Whose node it is, and the first path to it, for messages."""
    branches: tuple[Branch, ...]
    """In name order."""
    row: Row


Tree = tuple[TreeNode, ...]
"""The root first, and parents before children. Several branches may lead to one node."""


class TreeBinder:
    def __init__(self, namespace: Namespace) -> None:
        self._namespace = namespace
        self._payoffs: dict[str, list[int]] = {}
        for index, payoff in enumerate(namespace.model.payoffs):
            self._payoffs.setdefault(payoff.name, []).append(index)
        self._nodes: dict[Hashable, TreeNode] = {}

    def bind(self, unfolded: Unfolded, strategy: int, subgroup: int | None) -> Tree:
        """Subgroups share each node that reads nothing in which they differ."""
        scopes: dict[Sets, Scope] = {}
        differences: dict[frozenset[str], Hashable] = {}

        def scope_at(sets: Sets, path: tuple[str, ...]) -> Scope:
            if sets not in scopes:
                scopes[sets] = Binder(self._namespace, strategy, subgroup, sets)
            scopes[sets].path = path
            return scopes[sets]

        tree = []
        for index, position in enumerate(unfolded.positions):
            if position.reads not in differences:
                differences[position.reads] = tuple(self._own_values(subgroup, position.reads))
            key = strategy, index, differences[position.reads]
            if key not in self._nodes:
                self._nodes[key] = self._node(position, scope_at)
            tree.append(self._nodes[key])
        return tuple(tree)

    def _own_values(self, subgroup: int | None, names: frozenset[str]) -> Iterator[Hashable]:
        own = self._namespace.model.overrides(None, subgroup)
        for name in sorted(names & own.keys()):
            formula, varies = own[name].formula, own[name].input_name in self._namespace.varied
            yield own[name] if varies or not formula else (name, formula.written)

    def _node(
        self, position: Position, scope_at: Callable[[Sets, tuple[str, ...]], Scope]
    ) -> TreeNode:
        path = position.arrival.path
        scope = scope_at(position.arrival.sets, path)
        label = scope.label
        given = {edge.written.name: edge.written.p for edge in position.edges}
        row = read_branches(scope, given, position.place)
        chances = dict(row.cells)
        branches = []
        for index, (written, sets, then, leaf) in enumerate(position.edges):
            own = scope_at(sets, (*path, written.name))
            pay = tuple(self._payments(own, written.pay))
            chance = chances.get(index, scope.graph.zero)
            branches.append(
                Branch(written.name, written.place, written.order, chance, pay, then, leaf)
            )
        return TreeNode(position.place, label, tuple(branches), row)

    def _payments(self, scope: Scope, given: Mapping[str, Formula]) -> Iterator[tuple[int, Amount]]:
        for name, formula in sorted(given.items()):
            at, payoff = formula.place, None
            with scope.collector.collecting():
                payoff = self._payoff(name, at)
            with scope.collector.collecting():
                amount = Amount(scope.bind(formula, SAMPLE), at)
                if payoff is not None:
                    yield payoff, amount

    def _payoff(self, name: str, place: str) -> int | None:
        found = self._payoffs.get(name, [])
        if len(found) > 1:
            raise InputError.at(
                place,
                f"Two payoffs are named {quoted(name)}. Rename one of them.",
                "repeated",
                name,
            )
        unread = any(each.split("/")[1] in KINDS for each in self._namespace.collector.set_aside)
        if not found and not unread:
            raise InputError.at(
                place,
                f"{quoted(name)} is not a payoff.{suggestion(name, self._payoffs)} To add it, list "
                "it by its 'name' in 'costs', 'effects' or 'measures'.",
                "unknown_name",
                name,
            )
        return found[0] if found else None
