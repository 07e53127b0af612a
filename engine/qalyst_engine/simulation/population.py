"""Simulates every distinct cohort, and mixes them by their shares of each strategy's people."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qalyst_engine import prices
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.trees import Tree
from qalyst_engine.errors import MOST_PROBLEMS, quoted
from qalyst_engine.formulas.frame import Schedule
from qalyst_engine.formulas.graph import SAMPLE, walk
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block, Remarks, Simulator, narrowed
from qalyst_engine.simulators.conventions import structure_conventions
from qalyst_engine.simulators.trees import (
    TreeResult,
    checked,
    follow,
    timeless_frame,
    tree_schedule,
)

LARGEST_RESULT = 1e100
"""Larger results count as infinite: their squares and sums would be."""
_BATCH_COHORTS = 32
"""More at once would narrow the blocks, so that time would grow faster than the cohorts do."""
_CALLS_A_BRANCH = 22
LEAST_WEIGHT = 1e-100
"""A subgroup of weight 0 still has a trace and means of its own."""
_BUFFER_VALUES = 512
"""When it broadcasts, NumPy copies rows that are shorter than its buffer."""


# glibc hands freed memory back to the system, to be faulted in again, until it has seen a large
# block freed. This untouched one makes it keep a window's worth, which can halve the time.
np.empty(4_000_000)


class PopulationResult(NamedTuple):
    """A block's results. A model with no subgroups is one group."""

    weights: Floats
    """Shape (subgroups, samples)."""
    subgroup_payoffs: Floats
    """Shape (subgroups, strategies, payoffs, samples), for one person of the subgroup."""
    payoffs: Floats
    """Shape (strategies, payoffs, samples)."""
    trace: Floats
    """Shape (subgroups, strategies, states, rows): shares of everyone, summed over the samples."""
    notes: Floats
    by_cycle: Floats | None
    """Shape (strategies, payoffs, cycles + 1, samples)."""
    cohort_payoffs: Floats
    """Shape (cohorts, payoffs, samples), without what the tree pays."""


class Population:
    def __init__(self, model: CompiledModel) -> None:
        self.model = model
        self.shape = len(model.mixtures), len(model.strategies), len(model.cohorts[0].payoffs)
        self.mixed = bool(model.subgroups) or any(each.tree for each in model.mixtures[0])
        self.batches = list(self._batches())
        trees = {each.tree for group in model.mixtures for each in group}
        self._schedules = {tree: tree_schedule(tree) for tree in trees}
        self._weights_schedule = Schedule(each.node for each in model.weights)
        self._mixing_calls = _CALLS_A_BRANCH * (
            sum(map(_size, trees)) + len(model.cohorts) * self.mixed
        )
        held = max(x.most_held(SAMPLE) + len(tree) for tree, x in self._schedules.items())
        held += (self.shape[2] + 2) * (len(model.cohorts) + 2 * math.prod(self.shape[:2]))
        self.width = narrowed(min(each.width for _, each in self.batches), held * self.mixed)

    @property
    def totals_size(self) -> int:
        """About how many numbers a chunk's totals hold."""
        groups, strategies, payoffs = self.shape
        trace = len(self.model.states) * (self.model.cycles + 1)
        notes = len(self.model.cohorts) * len(self.model.states) + 3 * strategies**2
        return strategies * (groups * trace + (groups + 1) * payoffs) + notes

    def _batches(self) -> Iterator[tuple[slice, Simulator]]:
        model, strategies = self.model, len(self.model.strategies)
        make = MODEL_TYPES[model.type.name].simulator
        # Whole subgroups stay together, as occupancy() may read another strategy.
        size = strategies * max(1, _BATCH_COHORTS // strategies)
        if model.type.has_patients or len(model.cohorts) <= size:
            yield slice(None), make(model)
            return
        for start in range(0, len(model.cohorts), size):
            part = slice(start, start + size)
            yield part, make(replace(model, cohorts=model.cohorts[part]))

    def seconds(self, samples: int, base_patients: bool) -> float:
        """A rough processor time for one block of this many samples."""
        mixing = prices.seconds(calls=self._mixing_calls, values=self._mixing_calls * samples)
        return mixing + sum(each.seconds(samples, base_patients) for _, each in self.batches)

    def run(self, block: Block) -> PopulationResult:
        with np.errstate(all="ignore"):
            np.setbufsize(_BUFFER_VALUES)  # The context restores it.
            result = self._mixed(block) if self.mixed else self._unmixed(block)
            self._flag_too_large(block, result)
        return result

    def _unmixed(self, block: Block) -> PopulationResult:
        payoffs, trace, notes, by_cycle = self.batches[0][1].run(block)
        weights = np.ones((1, block.width))
        return PopulationResult(
            weights, payoffs[None], payoffs, trace[None], notes, by_cycle, payoffs
        )

    def _mixed(self, block: Block) -> PopulationResult:
        model, (groups, strategies, payoffs) = self.model, self.shape
        weights, (shares, mixed) = self._subgroup_weights(block), self._follow_trees(block)
        block.paid = _weighted(weights, mixed)
        rows = model.cycles + 1
        trace = np.zeros((groups, strategies, len(model.states), rows))
        by_cycle = np.zeros((strategies, payoffs, rows * block.by_cycle, block.width))
        by_cycle[:, :, :1] = block.paid[:, :, None]
        own, notes = np.empty((len(model.cohorts), payoffs, block.width)), []
        for part, simulator in self.batches:
            cohorts = model.cohorts[part]
            outer = np.maximum(weights[[cohort.subgroup for cohort in cohorts]], LEAST_WEIGHT)
            block.weights = outer * shares[part]
            result = simulator.run(block)
            own[part] = result.payoffs
            notes.append(result.notes)
            for index, (cohort, share) in enumerate(zip(cohorts, shares[part], strict=True)):
                mixed[cohort.subgroup, cohort.strategy] += share * result.payoffs[index]
                trace[cohort.subgroup, cohort.strategy] += result.trace[index]
                if result.by_cycle is not None:
                    weight = weights[cohort.subgroup] * share
                    by_cycle[cohort.strategy] += weight * result.by_cycle[index]
        return PopulationResult(
            weights,
            mixed,
            _weighted(weights, mixed),
            trace,
            np.concatenate(notes),
            by_cycle if block.by_cycle else None,
            own,
        )

    def _follow_trees(self, block: Block) -> tuple[Floats, Floats]:
        """Each cohort's share of its subgroup, and what the trees pay in each subgroup."""
        shares = np.zeros((len(self.model.cohorts), block.width))
        paid = np.zeros((*self.shape, block.width))
        followed: dict[Tree, TreeResult] = {(): TreeResult(np.ones((1, 1)), np.zeros(1))}
        for mixtures, own in zip(self.model.mixtures, paid, strict=True):
            for strategy, (tree, cohorts) in enumerate(mixtures):
                if tree not in followed:
                    frame = timeless_frame(block, self._schedules[tree])
                    followed[tree] = follow(tree, len(cohorts), self.shape[2], block, frame)
                leaves, own[strategy] = followed[tree]
                for cohort, share in zip(cohorts, leaves, strict=True):
                    shares[cohort] += share
        return shares, paid

    def _subgroup_weights(self, block: Block) -> Floats:
        model, frame = self.model, timeless_frame(block, self._weights_schedule)
        weights = np.ones((len(model.mixtures), block.width))
        for name, amount, weight in zip(model.subgroups, model.weights, weights, strict=False):
            weight[:] = checked(amount, frame, block, f"subgroup {quoted(name)}")
            if block.rescales:
                block.rescaled |= (weight < 0) & block.counted
                np.maximum(weight, 0, out=weight)
            message = f"The weight of subgroup {quoted(name)} is negative. Check its formula."
            block.flag(weight < 0, amount.place, _saying(message), [amount.node], True, "bad_value")
        total = _weighted(weights, np.ones((len(weights), 1)))
        nodes, message = [each.node for each in model.weights], "Every subgroup's weight is 0."
        block.flag(
            np.abs(weights).sum(axis=0) == 0,
            "/subgroups",
            _saying(message),
            nodes,
            code="bad_value",
        )
        return np.asarray(weights / total)

    def _flag_too_large(self, block: Block, result: PopulationResult) -> None:
        """Flag any result that is not finite, though no formula was found to blame."""
        payoffs = result.subgroup_payoffs
        if -LARGEST_RESULT < payoffs.min(initial=0) <= payoffs.max(initial=0) < LARGEST_RESULT:
            return
        held = np.abs(payoffs) < LARGEST_RESULT
        model, unexplained = self.model, ~held & ~block.invalid
        for subgroup, strategy, index in np.argwhere(unexplained.any(axis=-1)):
            payoff = model.cohorts[model.mixtures[subgroup][strategy].cohorts[0]].payoffs[index]
            whose = f", subgroup {quoted(model.subgroups[subgroup])}" if model.subgroups else ""
            message = (
                f"In strategy {quoted(model.strategies[strategy])}{whose}, {quoted(payoff.name)} "
                f"is too large to hold (above {LARGEST_RESULT:g}). Check its formulas and "
                "distributions."
            )
            nodes = [amount.node for amount in payoff.amounts()]
            block.flag(
                unexplained[subgroup, strategy, index], payoff.place, _saying(message), nodes
            )

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        """What users should know of a run that kept `samples`; None for the base case."""
        by_cohort = notes.reshape(len(self.model.cohorts), -1) if self.batches[1:] else notes
        first, *others = (
            simulator.remarks(by_cohort[part].ravel(), samples) for part, simulator in self.batches
        )
        warnings = dict.fromkeys(each for batch in (first, *others) for each in batch.warnings)
        return first._replace(
            conventions=first.conventions | structure_conventions(self.model),
            warnings=list(warnings)[:MOST_PROBLEMS],
        )


@lru_cache(maxsize=4)  # Planning, and compiling a kernel, are paid for once a model.
def population_of(model: CompiledModel) -> Population:
    return Population(model)


def _size(tree: Tree) -> int:
    """Its branches, and the steps of their formulas that vary by sample."""
    branches = [branch for node in tree for branch in node.branches]
    roots = [each.p for each in branches] + [x.node for each in branches for _, x in each.pay]
    return len(branches) + sum(bool(node.varies & SAMPLE) for node in walk(roots))


def _weighted(weights: Floats, values: Floats) -> Floats:
    """The sum over subgroups, one by one, so that its rounding is the same in any block."""
    return np.asarray(sum(weight * value for weight, value in zip(weights, values, strict=True)))


def _saying(message: str) -> Callable[[int], str]:
    return lambda _: message
