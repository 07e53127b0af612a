"""The base case of a decision tree: its values rolled back, and its paths."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel, total_of
from qalyst_engine.records import Floats, Record
from qalyst_engine.simulation.population import PopulationResult
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.trees import chances, timeless_frame

MOST_PATHS = 2_000
_LARGEST_COUNT = 2**53


class TreePath(Record):
    path: list[str]
    """The branches' names, from the root to a leaf."""
    probability: float
    cost: float
    """For one person on this path."""
    effect: float


class Paths(Record):
    paths: list[TreePath]
    count: int
    """How many the tree has."""
    cut_short: bool
    """Whether only the first are listed."""


class RolledBackBranch(Record):
    name: str
    place: str
    p: float
    """The probability of taking it, for those who reach its node."""
    cost: float
    """Expected from taking it on: its own `pay` counts, and what was paid before does not."""
    effect: float
    then: int | None
    """The position of the next node; null at a leaf."""


class RolledBackNode(Record):
    place: str
    cost: float
    effect: float
    branches: list[RolledBackBranch]


class RolledBackTree(Record):
    cost: float
    effect: float
    nodes: list[RolledBackNode]
    """The root first. Several branches may lead to one node."""


class BaseCaseTree:
    """One strategy's tree. Arrays have a column for each subgroup; values are cost, then effect."""

    def __init__(
        self, model: CompiledModel, strategy: int, block: Block, result: PopulationResult
    ) -> None:
        mixtures = [group[strategy] for group in model.mixtures]
        self.nodes, self.weights = mixtures[0].tree, result.weights[:, 0]
        payoffs = model.cohorts[0].payoffs
        kinds = np.array([[each.kind == kind for each in payoffs] for kind in ("costs", "effects")])
        kinds, frame = kinds.reshape(2, -1), timeless_frame(block)
        own = np.array(
            [total_of(model, k, result.cohort_payoffs)[:, 0] for k in ("costs", "effects")]
        )
        self.leaves = own[:, [each.cohorts for each in mixtures]].transpose(2, 0, 1)
        self.chances: list[Floats] = []
        self.paid: list[Floats] = []
        for versions in zip(*(each.tree for each in mixtures), strict=True):
            distinct = {node: index for index, node in enumerate(dict.fromkeys(versions))}
            p = np.zeros((len(versions[0].branches), len(distinct)))
            paid = np.zeros((len(p), 2, len(distinct)))
            for node, column in distinct.items():
                for index, chance in chances(node, frame, block).items():
                    p[index, column] = max(chance[0], 0)
                for index, branch in enumerate(node.branches):
                    for payoff, amount in branch.pay:
                        paid[index, :, column] += kinds[:, payoff] * np.ravel(frame(amount.node))
            columns = [distinct[node] for node in versions]
            self.chances.append(p[:, columns])
            self.paid.append(paid[:, :, columns])

    def rolled_back(self) -> RolledBackTree:
        reaching = np.zeros((len(self.nodes), len(self.weights)))
        reaching[0] = self.weights
        for node, here, chance in zip(self.nodes, reaching, self.chances, strict=True):
            for branch, p in zip(node.branches, chance, strict=True):
                if branch.then is not None:
                    reaching[branch.then] += here * p
        values: dict[int, Floats] = {}
        nodes = []
        for position, node in reversed(list(enumerate(self.nodes))):
            here, chance, branches = reaching[position], self.chances[position], {}
            values[position] = np.zeros((2, len(here)))
            for branch, p, paid in zip(node.branches, chance, self.paid[position], strict=True):
                onward = self.leaves[branch.leaf] if branch.then is None else values[branch.then]
                values[position] += p * (paid + onward)
                cost, effect = self._mean(paid + onward, here * p)
                branches[branch.order] = RolledBackBranch(
                    name=branch.name,
                    place=branch.place,
                    p=float(self._mean(p, here)),
                    cost=cost,
                    effect=effect,
                    then=branch.then,
                )
            cost, effect = self._mean(values[position], here)
            written = [branches[order] for order in sorted(branches)]
            nodes.append(
                RolledBackNode(place=node.place, cost=cost, effect=effect, branches=written)
            )
        return RolledBackTree(cost=nodes[-1].cost, effect=nodes[-1].effect, nodes=nodes[::-1])

    def paths(self) -> Paths:
        counts: dict[int | None, int] = {None: 1}
        for position, node in reversed(list(enumerate(self.nodes))):
            counts[position] = min(sum(counts[each.then] for each in node.branches), _LARGEST_COUNT)
        paths = list(islice(self._paths(), MOST_PATHS))
        return Paths(paths=paths, count=counts[0], cut_short=counts[0] > len(paths))

    def _paths(self) -> Iterator[TreePath]:
        pending: list[tuple[int | None, list[str], Floats, Floats]]
        pending = [(0, [], self.weights, np.zeros((2, 1)))]
        while pending:
            position, path, people, paid = pending.pop()
            if position is None:
                cost, effect = self._mean(paid, people)
                yield TreePath(path=path, probability=people.sum(), cost=cost, effect=effect)
                continue
            steps = zip(
                self.nodes[position].branches,
                self.chances[position],
                self.paid[position],
                strict=True,
            )
            for branch, p, pay in sorted(steps, key=lambda step: -step[0].order):
                at_leaf = 0 if branch.leaf is None else self.leaves[branch.leaf]
                pending.append(
                    (branch.then, [*path, branch.name], people * p, paid + pay + at_leaf)
                )

    def _mean(self, values: Floats, people: Floats) -> Floats:
        """Over the subgroups of those who come here, or of everyone if nobody does."""
        shares = people / people.sum() if people.any() else self.weights
        return np.asarray(values @ shares)
