"""Probabilistic sensitivity analysis, in chunks that can run anywhere and in any order."""

from dataclasses import dataclass

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel, total_of
from qalyst_engine.errors import Problem, SimulationError
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulation.population import (
    LEAST_WEIGHT,
    Population,
    PopulationResult,
    population_of,
)
from qalyst_engine.simulation.totals import Totals
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.sampling import draw

_WIDTH_STEP = 8
"""A last block is narrowed to a multiple of this, so that no sample is left out of a vector."""


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples that were kept."""

    numbers: Ints
    costs: Floats
    """Shape (samples, strategies)."""
    effects: Floats
    parameters: dict[str, Floats]
    totals: Floats
    """Counts and sums that add up from chunk to chunk, for `conclude`."""
    subgroups: Floats
    """Shape (subgroups, 1 + 2 × strategies, samples): the weight, the costs, then the effects."""


def simulate(model: CompiledModel, start: int, stop: int) -> Chunk:
    """Samples `start` to `stop - 1`, counted from 0.

    Each sample has a fixed place in a block, padded where need be, so its numbers are the same to
    the last bit however a job is cut up.
    """
    population = population_of(model)
    widest, policy, strategies = population.width, model.psa.on_invalid, len(model.strategies)
    columns = model.fix(draw(model, start, stop))
    costs, effects = np.empty((2, strategies, stop - start))
    subgroups = np.empty((len(model.subgroups), 1 + 2 * strategies, stop - start))
    kept, totals = np.empty(stop - start, dtype=bool), np.zeros(1)
    for first in range(start - start % widest, stop, widest):
        width = min(widest, stop - first + (first - stop) % _WIDTH_STEP)
        part = slice(max(first - start, 0), first + width - start)
        inside = slice(max(start - first, 0), stop - first)
        wanted = np.zeros(width, dtype=bool)
        wanted[inside] = True
        values = {name: _padded(column[part], inside, width) for name, column in columns.items()}
        block = Block(values, wanted, (model.seed, first), policy == "rescale")
        result = population.run(block)
        if block.problems and policy != "drop":
            raise SimulationError(_stopping_problem(block, first, policy))
        costs[:, part] = total_of(model, "costs", result.payoffs)[:, inside]
        effects[:, part] = total_of(model, "effects", result.payoffs)[:, inside]
        for own, weight, paid in zip(
            subgroups, result.weights, result.subgroup_payoffs, strict=False
        ):
            rows = weight, total_of(model, "costs", paid), total_of(model, "effects", paid)
            own[:, part] = np.vstack(rows)[:, inside]
        valid = kept[part] = ~block.invalid[inside]
        benefits = net_benefits(model, costs[:, part], effects[:, part])
        benefits = benefits if valid.all() else benefits[:, valid]
        totals = totals + _totals(population, block, result, benefits - benefits[0]).packed()
    keep = slice(None) if kept.all() else kept
    return Chunk(
        np.arange(start + 1, stop + 1)[keep],
        np.asfortranarray(costs[:, keep].T),
        np.asfortranarray(effects[:, keep].T),
        {name: column[keep] for name, column in columns.items()},
        totals,
        subgroups[..., keep],
    )


def _padded(values: Floats, inside: slice, width: int) -> Floats:
    if len(values) == width:
        return values
    padded = np.full(width, values[0])
    padded[inside] = values
    return padded


def net_benefits(model: CompiledModel, costs: Floats, effects: Floats) -> Floats:
    with np.errstate(all="ignore"):  # Invalid samples may hold anything.
        return effects * (-model.wtp if model.effect_direction == "lower" else model.wtp) - costs


def _totals(population: Population, block: Block, result: PopulationResult, inb: Floats) -> Totals:
    dropped, faulty = block.invalid.sum(), (block.invalid | block.rescaled).sum()
    if block.problems:
        # No sample's trace is kept, so the only way to leave some out is to sum again.
        block = Block(block.values, block.counted & ~block.invalid, block.stream)
        result = population.run(block)
    groups, weights = len(population.model.subgroups), np.maximum(result.weights, LEAST_WEIGHT)
    return Totals(
        np.array([block.count, dropped, faulty], dtype=np.float64),
        block.total(weights),
        block.total(result.payoffs),
        block.total(result.subgroup_payoffs[:groups] * weights[:groups, None, None]),
        result.trace,
        np.einsum("ib,jb->ij", inb, inb),
        result.notes,
    )


def _stopping_problem(block: Block, first: int, policy: str) -> Problem:
    found = block.first_problem()
    way_out = '"drop" to leave such samples out'
    if found.mendable and policy == "error":
        way_out += ', or to "rescale" to clip and normalise such rows'
    message = (
        f"Sample {first + found.sample + 1:,} is invalid. {found.problem.message} Change the "
        f"model so that no draw can do this, or set psa.on_invalid to {way_out}."
    )
    return found.problem.moved(message=message)
