"""Runs a model at chosen parameter values: the base case, and points around it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel, total_of
from qalyst_engine.errors import InputError, Problem, pointer
from qalyst_engine.model.resolved.timeline import KINDS
from qalyst_engine.psa_records import Breakdown, Trace
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulation.means import (
    SubgroupResults,
    named_breakdown,
    named_subgroups,
    named_trace,
)
from qalyst_engine.simulation.population import Population, PopulationResult, population_of
from qalyst_engine.simulation.tree_results import BaseCaseTree, Paths, RolledBackTree
from qalyst_engine.simulation.varying import varying
from qalyst_engine.simulators.block import Block

_MOST_VALUES_BY_CYCLE = 8_000_000
_IMPOSSIBLE = "No distribution has the arguments that the varied inputs give this parameter."


@dataclass(frozen=True, eq=False)
class BaseResults:
    """A model's base case. Each part is worked out when it is first asked for."""

    model: CompiledModel
    block: Block
    result: PopulationResult

    @cached_property
    def breakdown(self) -> Breakdown:
        return named_breakdown(self.model, self.result.payoffs[..., 0])

    @cached_property
    def trace(self) -> Trace:
        return named_trace(self.model, self.result.trace.sum(axis=0))

    @cached_property
    def subgroups(self) -> dict[str, SubgroupResults]:
        weights, payoffs = self.result.weights[:, 0], self.result.subgroup_payoffs[..., 0]
        return named_subgroups(self.model, weights, payoffs, self.result.trace)

    @cached_property
    def paths(self) -> list[Paths | None]:
        """By strategy; None where it has no tree."""
        return [tree.paths() if tree else None for tree in self._trees]

    @cached_property
    def trees(self) -> list[RolledBackTree | None]:
        return [tree.rolled_back() if tree else None for tree in self._trees]

    @cached_property
    def _trees(self) -> list[BaseCaseTree | None]:
        with np.errstate(all="ignore"):
            return [
                BaseCaseTree(self.model, strategy, self.block, self.result) if each.tree else None
                for strategy, each in enumerate(self.model.mixtures[0])
            ]


@lru_cache(maxsize=2)  # Loading a model runs its base case, which is often asked for next.
def unchecked_base_results(model: CompiledModel, by_cycle: bool) -> BaseResults:
    """Its block's `problems` are all that makes the base case invalid."""
    return _base_results(population_of(model), by_cycle)


def rerun(variant: CompiledModel) -> BaseResults | None:
    """The base case of a variant that is run once, and so is not kept; None if it is invalid."""
    results = _base_results(Population(variant), by_cycle=False)
    return None if results.block.problems else results


def _base_results(population: Population, by_cycle: bool) -> BaseResults:
    model = population.model
    block = Block(varying(model, {})[1], np.ones(1, dtype=bool), by_cycle=by_cycle)
    return BaseResults(model, block, population.run(block))


def base_results(model: CompiledModel, by_cycle: bool = False) -> BaseResults:
    results = unchecked_base_results(model, by_cycle)
    if results.block.problems:
        raise InputError(*(found.problem for found in results.block.problems.values()))
    return results


def run_base_case(model: CompiledModel) -> tuple[Breakdown, Trace]:
    results = base_results(model)
    return results.breakdown, results.trace


class PointWarning(NamedTuple):
    problem: Problem
    points: Bools
    """Where a base case would give it."""


class PointResults(NamedTuple):
    costs: Floats
    """Shape (points, strategies)."""
    effects: Floats
    valid: Bools
    first_problem: Problem | None
    warnings: list[PointWarning]
    weights: Floats
    """Shape (points, subgroups). A model with no subgroups is one group."""
    subgroup_costs: Floats
    """Shape (points, subgroups, strategies)."""
    subgroup_effects: Floats


def count_points(columns: Mapping[str, Floats]) -> int:
    return len(next(iter(columns.values()), [0.0]))


def run_points(
    model: CompiledModel, columns: Mapping[str, Floats], seed: int | None, by_cycle: bool = False
) -> Iterator[tuple[slice, Block, PopulationResult]]:
    """Runs a model and columns from `varying`, a block at a time."""
    population, points = population_of(model), count_points(columns)
    width = population.width
    if by_cycle:
        held = len(model.cohorts) * len(model.cohorts[0].payoffs) * (model.cycles + 1)
        width = min(width, math.ceil(_MOST_VALUES_BY_CYCLE / (held + 1)))
    for start in range(0, points, width):
        part = slice(start, min(start + width, points))
        block = Block(
            {name: column[part] for name, column in columns.items()},
            np.ones(part.stop - start, dtype=bool),
            stream=None if seed is None else (seed, start),
            rescales=model.psa.on_invalid == "rescale",
            by_cycle=by_cycle,
        )
        for name in model.columns:
            place = pointer("parameters", name.partition(".")[0])
            block.flag(np.isnan(block.values[name]), place, lambda _: _IMPOSSIBLE)
        yield part, block, population.run(block)


def evaluate(
    model: CompiledModel, values: Mapping[str, Floats], *, seed: int | None = None
) -> PointResults:
    """Results at many points at once. An input that is left out, or NaN at a point, is not set.

    In an individual-level model every point has the base case's patients, or given a `seed`,
    patients of its own.
    """
    model, columns = varying(model, values)
    points, groups, strategies = count_points(columns), len(model.mixtures), len(model.strategies)
    totals, own = np.empty((2, strategies, points)), np.empty((2, strategies, groups, points))
    weights, valid = np.empty((groups, points)), np.empty(points, dtype=bool)
    problem = None
    warnings: dict[Problem, Bools] = {}
    for part, block, result in run_points(model, columns, seed):
        for index, kind in enumerate(KINDS[:2]):
            totals[index, :, part] = total_of(model, kind, result.payoffs)
            by_strategy = np.moveaxis(result.subgroup_payoffs, 0, 2)
            own[index, :, :, part] = total_of(model, kind, by_strategy)
        weights[:, part], valid[part] = result.weights, ~block.invalid
        if block.problems and not problem:
            problem = block.first_problem().problem
        for warning, where in block.warnings.items():
            warnings.setdefault(warning, np.zeros(points, dtype=bool))[part] = where
    found = [PointWarning(each, at & valid) for each, at in warnings.items() if (at & valid).any()]
    return PointResults(
        totals[0].T, totals[1].T, valid, problem, found, weights.T, own[0].T, own[1].T
    )
