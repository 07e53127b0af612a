"""Unfolds a tree into the distinct positions that people can be in.

A position is a node, with the parameters and the starting row that the path to it has set. Paths
that reach a node alike share it, so 30 chained subtrees are 30 positions, not a billion paths.
"""

from collections.abc import Container, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from qalyst_engine.limits import Limits
from qalyst_engine.model.resolved.branches import WrittenBranch
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.movement import MemberRow, ShareRow, Start
from qalyst_engine.model.resolved.reads import Reads
from qalyst_engine.model.resolved.resolved_model import ResolvedModel, Sets

_POSITIONS = "distinct cohorts in the tree (each different 'set' or 'start' on a path makes one)"


@dataclass(frozen=True)
class Arrival:
    """What a path has set on its way."""

    sets: Sets = frozenset()
    start: Start | None = None
    path: tuple[str, ...] = field(default=(), compare=False)
    """The first path that arrives so, for messages."""


class Edge(NamedTuple):
    written: WrittenBranch
    sets: Sets
    """In force for the branch's `pay`."""
    then: int | None
    leaf: int | None


class Position(NamedTuple):
    place: str
    arrival: Arrival
    edges: list[Edge]
    reads: frozenset[str]
    """The settable names that its own probabilities and payments can read."""


class Unfolded(NamedTuple):
    positions: list[Position]
    """The root first, and parents before children."""
    leaves: list[Arrival]


class Unfolder:
    def __init__(
        self,
        model: ResolvedModel,
        limits: Limits,
        varied: Container[str],
        merges_starts: bool = True,
    ) -> None:
        """Branches that set equal values are alike, unless those are inputs in `varied`."""
        self._nodes, self._limits, self._edges = model.trees.nodes, limits, 0
        self._varied, self._merges_starts, reads = varied, merges_starts, Reads(model)
        self._own: dict[str, frozenset[str]] = {}
        self._onward: dict[str | None, frozenset[str]] = {None: reads.cohorts}
        for place, branches in reversed(self._nodes.items()):
            self._own[place] = reads.of([(each.p, each.pay) for each in branches])
            self._onward[place] = self._own[place].union(*(self._onward[b.then] for b in branches))
        self._first_alike: dict[Hashable, Definition] = {}
        self._starts: dict[Hashable, Start] = {}
        self._unfolded: dict[str | None, Unfolded] = {None: Unfolded([], [Arrival()])}

    def unfolded(self, root: str | None) -> Unfolded:
        if root not in self._unfolded:
            assert root is not None
            self._unfolded[root] = self._unfold(root)
        return self._unfolded[root]

    def _unfold(self, root: str) -> Unfolded:
        arrivals: dict[str | None, dict[Arrival, int]] = {root: {Arrival(): 0}, None: {}}
        first: dict[str, int] = {}
        found: list[tuple[str, Arrival, list[tuple[WrittenBranch, Sets, int]]]] = []
        for place, branches in self._nodes.items():
            first[place] = len(found)
            for arrival in arrivals.get(place, ()):
                edges = []
                for branch in branches:
                    sets = self._sets_after(arrival.sets, branch)
                    kept = frozenset(each for each in sets if each[0] in self._onward[branch.then])
                    start = self._start(branch) or arrival.start
                    there = arrivals.setdefault(branch.then, {})
                    onward = Arrival(kept, start, (*arrival.path, branch.name))
                    edges.append((branch, sets, there.setdefault(onward, len(there))))
                    self._limits.require("max_cohorts", len(there), _POSITIONS, root)
                self._edges += len(edges)
                self._limits.require("max_formula_terms", self._edges, "terms in formulas", root)
                found.append((place, arrival, edges))
        positions = [
            Position(
                place,
                arrival,
                [
                    Edge(branch, sets, first[branch.then] + number, None)
                    if branch.then
                    else Edge(branch, sets, None, number)
                    for branch, sets, number in edges
                ],
                self._own[place],
            )
            for place, arrival, edges in found
        ]
        return Unfolded(positions, list(arrivals[None]))

    def _sets_after(self, sets: Sets, branch: WrittenBranch) -> Sets:
        if not branch.definitions:
            return sets
        chains = dict(sets)
        for name, definition in branch.definitions.items():
            formula = definition.formula
            assert formula is not None
            apart = definition.input_name if definition.input_name in self._varied else None
            alike = self._first_alike.setdefault((name, formula.written, apart), definition)
            reads_itself = any(each.kind == "name" and each.text == name for each in formula.terms)
            chains[name] = (*(chains.get(name, (None,)) if reads_itself else ()), alike)
        return frozenset(chains.items())

    def _start(self, branch: WrittenBranch) -> Start | None:
        start = branch.start
        if isinstance(start, ShareRow):
            cells = frozenset((state, each.written) for state, each in start.cells.items())
            return self._starts.setdefault(cells, start) if self._merges_starts else start
        if isinstance(start, MemberRow):
            return self._starts.setdefault((start.parameter,), start)
        return start and self._starts.setdefault(start.state, start)
