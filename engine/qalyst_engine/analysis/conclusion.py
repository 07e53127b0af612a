"""What is known of a whole PSA once its chunks' totals have been added up."""

import hashlib
import json
from importlib.metadata import version

import numpy as np
import scipy
from scipy.special import ndtr, stdtrit

from qalyst_engine.compiler.compiled_model import total_of
from qalyst_engine.errors import Problem, SimulationError, quoted
from qalyst_engine.implications.base_warnings import implied_warnings
from qalyst_engine.implications.shortfalls import shortfalls
from qalyst_engine.loading import Model
from qalyst_engine.psa_records import About, Breakdown, Trace
from qalyst_engine.records import Floats, said_once
from qalyst_engine.simulation.deterministic import BaseResults, base_results
from qalyst_engine.simulation.means import named_breakdown, named_subgroups, named_trace
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulation.probabilistic import net_benefits
from qalyst_engine.simulation.totals import Totals
from qalyst_engine.simulators.conventions import shared_conventions
from qalyst_engine.simulators.sampling import SCRAMBLES

VERSIONS = {"qalyst": version("qalyst"), "numpy": np.__version__, "scipy": scipy.__version__}
_STANDARD_ERRORS = 3
"""How far the PSA must put another strategy ahead of the base case's, for a warning."""
_ROUNDING = 1e-9


def conclude(model: Model, totals: Floats) -> tuple[About, Trace, Breakdown]:
    """What is known of a whole run, from the sum of its chunks' totals."""
    population = population_of(model)
    sums = Totals.unpacked(population, totals)
    kept, dropped, faulty = map(int, sums.counts)
    if not kept:
        raise SimulationError.at(
            "/psa/on_invalid",
            'Every sample was invalid, so none is left. Set this to "error" to see why.',
            "invalid_runs",
        )
    remarks, base = population.remarks(sums.notes, kept), base_results(model)
    warnings = (
        *model.warnings,
        *implied_warnings(base),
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
        scrambles=SCRAMBLES if model.psa.sampler == "sobol" else None,
        invalid_samples=faulty,
        patient_noise=remarks.patient_noise,
        conventions=remarks.conventions | shared_conventions(model),
        versions=VERSIONS,
        model_hash=hashlib.sha256(json.dumps(model.document, sort_keys=True).encode()).hexdigest(),
        labels={name: each.label for name, each in model.inputs.items() if each.label},
        shortfalls=shortfalls(base),
        warnings=said_once(warnings),
    )
    trace = named_trace(model, sums.trace.sum(axis=0) / kept)
    return about, trace, named_breakdown(model, sums.payoffs / kept)


def conclude_subgroups(model: Model, totals: Floats) -> dict[str, tuple[Trace | None, Breakdown]]:
    """Each subgroup's means, from the sum of the chunks' totals."""
    sums = Totals.unpacked(population_of(model), totals)
    payoffs = sums.subgroup_payoffs / sums.weights[: len(model.subgroups), None, None]
    means = named_subgroups(model, sums.weights / sums.counts[0], payoffs, sums.trace)
    return {
        name: (each.trace if model.type.has_trace else None, each.breakdown)
        for name, each in means.items()
    }


def _invalid_warnings(model: Model, faulty: int, samples: int) -> list[Problem]:
    if not faulty:
        return []
    fate = (
        "were invalid and were dropped for all strategies"
        if model.psa.on_invalid == "drop"
        else "had invalid rows, which were clipped and rescaled"
    )
    message = (
        f"{faulty:,} of {samples:,} samples ({100 * faulty / samples:.3g}%) {fate}. "
        'This shifts the results; set psa.on_invalid to "error" to see the first cause.'
    )
    return [Problem.at("/psa/on_invalid", message, "invalid_runs")]


def _disagreement_warnings(base: BaseResults, sums: Totals) -> list[Problem]:
    """Whether the PSA's means reject the base case's choice, by more than Monte Carlo error."""
    model, kept, products = base.model, sums.counts[0], sums.products
    at_base, means = (
        net_benefits(model, total_of(model, "costs", paid), total_of(model, "effects", paid))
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
    return [Problem.at("/parameters", message, "base_case_differs")]
