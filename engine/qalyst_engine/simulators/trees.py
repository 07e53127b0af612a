"""Follows people down a decision tree, for all the samples of a block at once."""

from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.payoffs import Amount
from qalyst_engine.compiler.trees import Tree, TreeNode
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import Value
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.row_checks import RowChecker
from qalyst_engine.simulators.windows import flag_undefined


class TreeResult(NamedTuple):
    leaves: Floats
    """The share who end in each distinct leaf: (leaves, samples)."""
    paid: Floats
    """What the branches pay on average: (payoffs, samples)."""


def timeless_frame(block: Block, schedule: Schedule | None = None) -> Frame:
    columns = {name: column[None, None] for name, column in block.values.items()}
    return Frame(columns, schedule=schedule)


def tree_schedule(tree: Tree) -> Schedule:
    branches = [branch for node in tree for branch in node.branches]
    return Schedule(each for x in branches for each in (x.p, *(paid.node for _, paid in x.pay)))


def checked(amount: Amount, frame: Frame, block: Block, label: str) -> Floats:
    """An amount in each sample, or once if it is the same in all."""
    value = frame(amount.node)
    if not amount.node.finite:
        flag_undefined(block, value, amount.node, frame, amount.place, label)
    return np.ravel(value)


def chances(node: TreeNode, frame: Frame, block: Block) -> dict[int, Value]:
    """The probability of each branch that anyone can take, by its position in the node."""
    checker = RowChecker(block, [branch.name for branch in node.branches], node.label)
    cells = checker.cells(node.row, frame, None)
    return {index: np.ravel(cell) for (index, _), cell in zip(node.row.cells, cells, strict=True)}


def follow(tree: Tree, leaves: int, payoffs: int, block: Block, frame: Frame) -> TreeResult:
    result = TreeResult(np.zeros((leaves, block.width)), np.zeros((payoffs, block.width)))
    reaching: dict[int, Value] = {0: 1.0}
    for position, node in enumerate(tree):
        here, chance = reaching.pop(position, 0.0), chances(node, frame, block)
        for index, branch in enumerate(node.branches):
            share = here * chance.get(index, 0.0)
            for payoff, amount in branch.pay:
                result.paid[payoff] += share * checked(amount, frame, block, node.label)
            if branch.then is None:
                result.leaves[branch.leaf] += share
            else:
                reaching[branch.then] = reaching.get(branch.then, 0.0) + share
    return result
