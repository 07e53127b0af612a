"""Probabilistic sensitivity analysis, in chunks that can run anywhere and in any order."""

import hashlib
import json
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import scipy
from scipy.special import ndtr, stdtrit

from qalyst_engine.errors import Problem, SimulationError, quoted
from qalyst_engine.model.compiled import Model
from qalyst_engine.model.document import with_psa
from qalyst_engine.plan import Progress
from qalyst_engine.psa import About, Breakdown, Psa, SubgroupSamples, Trace
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulation.block import Block
from qalyst_engine.simulation.conventions import shared_conventions
from qalyst_engine.simulation.deterministic import BaseResults, base_results
from qalyst_engine.simulation.means import named_breakdown, named_subgroups, named_trace
from qalyst_engine.simulation.population import Population, PopulationResult, population_of
from qalyst_engine.simulation.precision import Rounds
from qalyst_engine.simulation.sampling import SCRAMBLES, draw
from qalyst_engine.simulation.severity import shortfalls
from qalyst_engine.simulation.simulators import total_of
from qalyst_engine.simulation.totals import Totals

VERSIONS = {"qalyst": version("qalyst"), "numpy": np.__version__, "scipy": scipy.__version__}
_STANDARD_ERRORS = 3
"""How far the PSA must put another strategy ahead of the base case's, for a warning."""
_ROUNDING = 1e-9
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


def simulate(model: Model, start: int, stop: int) -> Chunk:
    """Samples `start` to `stop - 1`, counted from 0.

    Each sample has a fixed place in a block, padded where need be, so its numbers are the same to
    the last bit however a job is cut up.
    """
    population = population_of(model)
    widest, policy, strategies = population.width, model.spec.psa.on_invalid, len(model.strategies)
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
        benefits = _net_benefits(model, costs[:, part], effects[:, part])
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


def _net_benefits(model: Model, costs: Floats, effects: Floats) -> Floats:
    with np.errstate(all="ignore"):  # Invalid samples may hold anything.
        return effects * (-model.wtp if model.effect_direction == "lower" else model.wtp) - costs


def _totals(population: Population, block: Block, result: PopulationResult, inb: Floats) -> Totals:
    dropped, faulty = block.invalid.sum(), (block.invalid | block.rescaled).sum()
    if block.problems:
        # No sample's trace is kept, so the only way to leave some out is to sum again.
        block = Block(block.values, block.counted & ~block.invalid, block.stream)
        result = population.run(block)
    return Totals(
        np.array([block.count, dropped, faulty], dtype=np.float64),
        block.total(result.weights),
        block.total(result.payoffs),
        block.total(result.subgroup_payoffs[: len(population.model.subgroups)]),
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
    return Problem(pointer=found.problem.pointer, message=message)


def conclude(model: Model, totals: Floats) -> tuple[About, Trace, Breakdown]:
    """What is known of a whole run, from the sum of its chunks' totals."""
    population = population_of(model)
    sums = Totals.unpacked(population, totals)
    kept, dropped, faulty = map(int, sums.counts)
    if not kept:
        raise SimulationError.at(
            "/psa/on_invalid",
            'Every sample was invalid, so none is left. Set this to "error" to see why.',
        )
    remarks, base = population.remarks(sums.notes, kept), base_results(model)
    warnings = (
        *model.warnings,
        *_invalid_warnings(model, faulty, kept + dropped),
        *remarks.warnings,
        *_disagreement_warnings(base, sums),
    )
    about = About(
        name=model.name,
        currency=model.currency,
        effect_unit=model.effect_unit,
        effect_direction=model.effect_direction,
        wtp=model.wtp,
        seed=model.seed,
        scrambles=SCRAMBLES if model.spec.psa.sampler == "sobol" else None,
        invalid_samples=faulty,
        patient_noise=remarks.patient_noise,
        conventions=remarks.conventions | shared_conventions(model),
        versions=VERSIONS,
        model_hash=hashlib.sha256(json.dumps(model.document, sort_keys=True).encode()).hexdigest(),
        labels={name: each.label for name, each in model.inputs.items() if each.label},
        shortfalls=shortfalls(base),
        warnings=list(dict.fromkeys(warnings)),
    )
    trace = named_trace(model, sums.trace.sum(axis=0) / kept)
    return about, trace, named_breakdown(model, sums.payoffs / kept)


def conclude_subgroups(model: Model, totals: Floats) -> dict[str, tuple[Trace | None, Breakdown]]:
    """Each subgroup's means, from the sum of the chunks' totals."""
    sums = Totals.unpacked(population_of(model), totals)
    kept = sums.counts[0]
    means = named_subgroups(model, sums.weights / kept, sums.subgroup_payoffs / kept, sums.trace)
    return {
        name: (each.trace if model.states else None, each.breakdown) for name, each in means.items()
    }


def _invalid_warnings(model: Model, faulty: int, samples: int) -> list[Problem]:
    if not faulty:
        return []
    fate = (
        "were invalid and were dropped for all strategies"
        if model.spec.psa.on_invalid == "drop"
        else "had invalid rows, which were clipped and rescaled"
    )
    message = (
        f"{faulty:,} of {samples:,} samples ({100 * faulty / samples:.3g}%) {fate}. "
        'This shifts the results; set psa.on_invalid to "error" to see the first cause.'
    )
    return [Problem(pointer="/psa/on_invalid", message=message)]


def _disagreement_warnings(base: BaseResults, sums: Totals) -> list[Problem]:
    """Whether the PSA's means reject the base case's choice, by more than Monte Carlo error."""
    model, kept, products = base.model, sums.counts[0], sums.products
    at_base, means = (
        _net_benefits(model, total_of(model, "costs", paid), total_of(model, "effects", paid))
        for paid in (base.result.payoffs[..., 0], sums.payoffs / kept)
    )
    chosen, best = int(at_base.argmax()), int(means.argmax())
    margin, rounding = means[best] - means[chosen], _ROUNDING * np.abs(at_base).max()
    if kept < 2 or min(margin, at_base[chosen] - at_base[best]) <= rounding:
        return []
    squares = products[best, best] + products[chosen, chosen] - 2 * products[best, chosen]
    error = np.sqrt(max(squares / kept - margin**2, 0) / (kept - 1))
    if margin <= stdtrit(kept - 1, ndtr(_STANDARD_ERRORS)) * error:
        return []
    message = (
        f"At {model.wtp:,.10g}, the base case picks {quoted(model.strategies[chosen])}, but the "
        f"PSA's means pick {quoted(model.strategies[best])}, by more than Monte Carlo error. Check "
        "that each base value lies near the middle of its distribution. If they do, the model is "
        "far from linear, and the PSA is the one to decide by."
    )
    return [Problem(pointer="/parameters", message=message)]


def run_psa(
    model: Model,
    *,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Psa:
    """Run a model's probabilistic sensitivity analysis, in this process.

    Parameters
    ----------
    model : Model
        From `load_model`.
    samples, seed : int, optional
        In place of the model's own. The same seed gives the same samples as a server's job.
    progress : callable, optional
        Called from time to time, with the number of samples done and the number in all.

    Returns
    -------
    Psa
        Each sample's costs, effects and parameters, for `summary`, `ceac`, `evppi` and the rest.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("dressings"), samples=2000, seed=1)
    >>> qalyst.summary(psa).best
    'Antimicrobial'
    """
    if samples is not None or seed is not None:
        model = model.reloaded(with_psa(model.document, samples=samples, seed=seed))
    rounds, strategies = Rounds(model), len(model.strategies)
    numbers = np.empty(model.samples, dtype=np.int64)
    table = np.empty((2 * strategies + len(model.columns), model.samples))
    subgroups = np.empty((len(model.subgroups), 1 + 2 * strategies, model.samples))
    kept, stop, end, totals, moments = 0, 0, rounds.first, np.zeros(1), np.zeros(1)
    while stop < end:
        start, stop = stop, min(stop + rounds.chunk_samples, end)
        chunk = simulate(model, start, stop)
        part = slice(kept, kept + len(chunk.numbers))
        numbers[part], kept, totals = chunk.numbers, part.stop, totals + chunk.totals
        columns = (*chunk.costs.T, *chunk.effects.T, *map(chunk.parameters.get, model.columns))
        for row, column in zip(table, columns, strict=True):
            row[part] = column
        subgroups[..., part] = chunk.subgroups
        moments = moments + rounds.moments(chunk.numbers, chunk.costs, chunk.effects)
        if stop == end:
            end = rounds.after(stop, moments)
        if progress:
            progress(stop, end)
    about, trace, breakdown = conclude(model, totals)
    costs, effects, parameters = np.split(table[:, :kept], [strategies, 2 * strategies])
    means = conclude_subgroups(model, totals)
    return Psa(
        strategies=model.strategies,
        costs=costs.T,
        effects=effects.T,
        numbers=numbers[:kept],
        parameters=dict(zip(model.columns, parameters, strict=True)),
        about=rounds.concluded(about, moments),
        trace=trace if model.states else None,
        breakdown=breakdown,
        subgroups={
            name: SubgroupSamples(
                weights=own[0],
                costs=own[1 : 1 + strategies].T,
                effects=own[1 + strategies :].T,
                trace=means[name][0],
                breakdown=means[name][1],
            )
            for name, own in zip(model.subgroups, subgroups[..., :kept], strict=True)
        },
        model=model,
    )
