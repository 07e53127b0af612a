"""Measures what working in cycles does to the results, by running the model without it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from qalyst_engine.compiler.cohorts import bind_cohorts
from qalyst_engine.compiler.compiled_model import CompiledModel, total_of
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.errors import InputError, Problem, quoted
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.timeline import Kind
from qalyst_engine.model_types.model_type import FEWEST_PARTS, Refinement
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.records import Floats
from qalyst_engine.simulation.deterministic import BaseResults, rerun
from qalyst_engine.simulation.population import Population

_MATTERS = 0.05
"""The share by which a result must move to be worth a warning."""
_FLOOR_MATTERS = 0.01
"""Lower, since a floor on steps has no use, whereas long cycles are often a choice."""
_ENOUGH = 0.02
"""The error that a shorter cycle may leave."""
_CLEAR_LEAD = 0.01
"""As a share of the incremental cost, the lead that another strategy needs to count as the best."""
_OF_THE_OTHER = 0.25
_ROUNDING = 1e-7
_MOST_SECONDS = 1
_LENGTHS = {
    "6 months": 1 / 2,
    "3 months": 1 / 4,
    "1 month": 1 / 12,
    "1 week": 7 / 365.25,
    "1 day": 1 / 365.25,
}


def approximation_warnings(base: BaseResults) -> Iterator[Problem]:
    yield from _floors_on_steps(base)
    if refinement := MODEL_TYPES[base.model.type.name].refinement(base.model):
        yield from _long_cycles(base, refinement)


def _floors_on_steps(base: BaseResults) -> Iterator[Problem]:
    model = base.model
    if not (floors := model.namespace.floored_steps):
        return
    namespace = Namespace(model.resolved, ProblemCollector(), model.limits)
    namespace.floors_steps = False
    bases = {name: each.base for name, each in model.inputs.items()}
    try:
        cohorts, mixtures, weights = bind_cohorts(
            namespace, MODEL_TYPES[model.type.name].bind, bases
        )
        namespace.collector.raise_errors()
    except InputError:
        return  # The extra join takes a curve past its limit on parts.
    variant = replace(
        model, graph=namespace.graph, cohorts=cohorts, mixtures=mixtures, weights=weights
    )
    if (exact := _totals_of(variant)) is None:
        return
    for _, words in islice(_differences(model, _totals(base), exact, _FLOOR_MATTERS), 1):
        message = (
            "A Kaplan–Meier curve has no hazard between its steps, so 'min_hazard' adds events in "
            "every cycle that has no step, however high the trial's own hazard is. Without it over "
            f"the data, {words}. Floor the tail alone: put 'min_hazard' on the 'then' of a 'join'."
        )
        yield Problem.at(next(iter(floors)), message, "approximation")


def _long_cycles(base: BaseResults, refinement: Refinement) -> Iterator[Problem]:
    model, parts, totals = base.model, refinement.parts, _totals(base)
    while parts >= FEWEST_PARTS and _seconds(refinement.divided(parts)) > _MOST_SECONDS:
        parts //= 2
    tried = (parts // 2, parts) if parts >= FEWEST_PARTS else ()
    found = [each for x in tried if (each := _totals_of(refinement.divided(x))) is not None]
    if len(found) < 2:
        if refinement.excess > 2 * _MATTERS:
            message = (
                f"{refinement.cause} That makes stays up to {refinement.excess:.0%} too long. The "
                "model is too large to measure what follows: run it with shorter cycles to see."
            )
            yield Problem.at(refinement.place, message, "approximation")
        return
    coarse, fine = found
    exact = 2 * fine - coarse  # The error halves with the cycle (Richardson's extrapolation).
    for group, words in islice(_differences(model, totals, exact, _MATTERS), 1):
        # With an error in step with the cycle's length, as the model's own or the finest shows it.
        own, finest = (_errors(model, each[group], exact[group]).max() for each in (totals, fine))
        longest = float(model.cycle_length) * min(_ENOUGH / max(own, parts * finest), 0.5)
        length = next((x for x, years in _LENGTHS.items() if years <= longest), "a day or less")
        message = (
            f"{refinement.cause} In continuous time, {words}"
            f"{' (an estimate)' * (4 * parts < refinement.parts)}. Use cycles of {length}, and "
            "more of them."
        )
        yield Problem.at(refinement.place, message, "approximation")


def _seconds(model: CompiledModel) -> float:
    return Population(model).seconds(1, True)


def _totals(base: BaseResults) -> Floats:
    """Shape (groups, 2, strategies): costs and effects, of everyone and then of each subgroup."""
    model, groups = base.model, [base.result.payoffs]
    groups += list(base.result.subgroup_payoffs) if len(model.subgroups) > 1 else []
    kinds: tuple[Kind, ...] = ("costs", "effects")
    return np.array([[total_of(model, kind, each[..., 0]) for kind in kinds] for each in groups])


def _totals_of(variant: CompiledModel) -> Floats | None:
    results = rerun(variant)
    return None if results is None else _totals(results)


def _compared(totals: Floats) -> Floats:
    """The first strategy's totals, and the others' increments over them."""
    return np.column_stack([totals[:, 0], totals[:, 1:] - totals[:, :1]])


def _errors(model: CompiledModel, totals: Floats, exact: Floats) -> Floats:
    """For each of the figures `_compared`, its error as a share of it.

    An incremental cost near 0 is judged against the worth of the effect instead, and the reverse.
    """
    sizes = np.maximum(np.abs(_compared(exact)), _ROUNDING * np.abs(exact))
    if model.wtp:
        others = sizes[::-1, 1:] * [[model.wtp], [1 / model.wtp]]
        sizes[:, 1:] = np.maximum(sizes[:, 1:], _OF_THE_OTHER * others)
    if len(model.strategies) > 1:  # It is the increments that decide.
        sizes[:, 0] *= 2
    gaps = np.abs(_compared(totals) - _compared(exact))
    return np.asarray(np.divide(gaps, sizes, out=np.zeros_like(gaps), where=sizes > 0))


def _differences(
    model: CompiledModel, totals: Floats, exact: Floats, matters: float
) -> Iterator[tuple[int, str]]:
    """The groups in which it matters, since a decision is made for each."""
    for group, both in enumerate(zip(totals, exact, strict=True)):
        if words := _difference(model, *both, matters):
            yield group, f"in {quoted(model.subgroups[group - 1])} {words}" if group else words


def _difference(model: CompiledModel, totals: Floats, exact: Floats, matters: float) -> str | None:
    """The figure that differs most, in words; None if no difference matters."""
    errors, sign = _errors(model, totals, exact), -1 if model.effect_direction == "lower" else 1
    benefits = [sign * model.wtp * each[1] - each[0] for each in (totals, exact)]
    chosen, best = (int(each.argmax()) for each in benefits)
    turns = benefits[1][best] - benefits[1][chosen] > _CLEAR_LEAD * np.ptp(exact[0, [best, chosen]])
    if errors.max() < matters and not turns:
        return None
    kind, strategy = np.unravel_index(errors.argmax(), errors.shape)
    right, given = (_compared(each)[kind, strategy] for each in (exact, totals))
    what = f"the {'incremental ' * bool(strategy)}{('cost', 'effect')[kind]}"
    words = (
        f"{what} of {quoted(model.strategies[strategy])} is {_figure(right)}, not {_figure(given)}"
    )
    return words + f", and {quoted(model.strategies[best])} is best" * bool(turns)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
