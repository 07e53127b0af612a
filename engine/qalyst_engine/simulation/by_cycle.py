"""Payoffs cycle by cycle and state by state.

Each part is run as a payoff of its own, so the simulators know nothing of them.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Payoff
from qalyst_engine.model.resolved.timeline import Kind
from qalyst_engine.records import Bools, Floats, Record
from qalyst_engine.simulation.deterministic import base_results, count_points, run_points
from qalyst_engine.simulation.varying import varying


class PayoffByCycle(Record):
    kind: Kind
    name: str
    discounted: list[float]
    """For cycles 0 to N. Cycle 0 has the amounts at time 0, and what a tree pays."""
    undiscounted: list[float]
    by_state: dict[str, float]
    """The discounted amounts for being in each state, or entering it."""
    not_by_state: float
    """The rest: one-off amounts, the tree's, those on transitions, and those for everyone."""


class StrategyByCycle(Record):
    name: str
    payoffs: list[PayoffByCycle]
    years_by_state: dict[str, float]
    """Under the model's counting rule."""
    discounted_years_by_state: dict[str, float]
    """At the effects' rate."""


class CostsByCycle(NamedTuple):
    """Undiscounted costs, for one person who starts at time 0."""

    names: tuple[str, ...]
    at_once: Floats
    """What the tree and `one_off` pay: (points, strategies, costs)."""
    in_states: Floats
    """Shape (points, strategies, costs, cycles + 1). Cycle 0 has `on_entry` for the first state."""
    valid: Bools


def with_payoffs(
    model: CompiledModel, payoffs: Callable[[Cohort], Iterable[Payoff]], cycles: int | None = None
) -> CompiledModel:
    """The model with other payoffs, stopped after `cycles`.

    Trees pay by position, so the first payoffs must stand for the model's own.
    """
    cohorts = tuple(replace(each, payoffs=tuple(payoffs(each))) for each in model.cohorts)
    return replace(model, cohorts=cohorts, cycles=min(cycles or model.cycles, model.cycles))


def undiscounted(payoff: Payoff, model: CompiledModel) -> Payoff:
    weighting = replace(payoff.weighting, rate=Amount(model.graph.zero, payoff.place), delay=0.0)
    return replace(payoff, weighting=weighting)


def payoffs_by_cycle(model: CompiledModel) -> list[StrategyByCycle]:
    """Each strategy's payoffs in the base case, by cycle and by state."""
    own, states = model.cohorts[0].payoffs, range(len(model.states))
    both = with_payoffs(model, lambda each: (*each.payoffs, *_undiscounted_all(each, model)))
    base = base_results(both, by_cycle=True)
    assert base.result.by_cycle is not None
    cycles = base.result.by_cycle[..., 0].reshape(
        len(model.strategies), 2, len(own), model.cycles + 1
    )
    if base.block.paid is not None:
        cycles[:, 1, :, 0] += base.block.paid[:, : len(own), 0]

    parts = [(index, state) for index, each in enumerate(own) for state in _paid_states(each)]

    def by_state(cohort: Cohort) -> Iterable[Payoff]:
        yield from (_part(payoff, None) for payoff in cohort.payoffs)
        yield from (_part(cohort.payoffs[index], state) for index, state in parts)
        years = [years_in([state], cohort, model) for state in states]
        yield from (*years, *(undiscounted(each, model) for each in years))

    totals = base_results(with_payoffs(model, by_state)).result.payoffs[..., 0]
    strategies = []
    for name, paid, total in zip(model.strategies, cycles.tolist(), totals, strict=True):
        rest, in_states, *years = np.split(total, np.cumsum([len(own), len(parts), len(states)]))
        named: list[dict[str, float]] = [{} for _ in own]
        for (index, state), amount in zip(parts, in_states, strict=True):
            named[index][model.states[state]] = amount
        payoffs = [
            PayoffByCycle(
                kind=payoff.kind,
                name=payoff.name,
                discounted=paid[0][index],
                undiscounted=paid[1][index],
                by_state=named[index],
                not_by_state=rest[index],
            )
            for index, payoff in enumerate(own)
        ]
        strategies.append(
            StrategyByCycle(
                name=name,
                payoffs=payoffs,
                discounted_years_by_state=dict(zip(model.states, years[0], strict=True)),
                years_by_state=dict(zip(model.states, years[1], strict=True)),
            )
        )
    return strategies


def _undiscounted_all(cohort: Cohort, model: CompiledModel) -> list[Payoff]:
    return [undiscounted(payoff, model) for payoff in cohort.payoffs]


def _paid_states(payoff: Payoff) -> list[int]:
    states = {state for state, amount in payoff.stays if not payoff.is_for_everyone(amount)}
    return sorted(states | {state for state, _ in payoff.at_start if state is not None})


def _part(payoff: Payoff, state: int | None) -> Payoff:
    """What is paid for being in a state or entering it; with None, all that belongs to none."""
    return replace(
        payoff,
        stays=tuple(
            (paid, amount)
            for paid, amount in payoff.stays
            if (None if payoff.is_for_everyone(amount) else paid) == state
        ),
        moves=tuple(each for each in payoff.moves if (each.to if each.on_entry else None) == state),
        at_start=tuple(each for each in payoff.at_start if each[0] == state),
    )


def years_in(states: Iterable[int], cohort: Cohort, model: CompiledModel) -> Payoff:
    length = Amount(model.graph.constant(float(model.cycle_length)), "/cycle_length")
    stays = tuple((state, length) for state in states)
    return Payoff("measures", "Years", "/states", cohort.weighting, stays, (), ())


def costs_by_cycle(
    model: CompiledModel, values: Mapping[str, Floats], cycles: int, *, seed: int | None = None
) -> CostsByCycle:
    """Costs in the first `cycles` cycles, at points that are given as for `evaluate`."""
    varied, columns = varying(model, values)
    names = tuple(each.name for each in model.resolved.payoffs if each.kind == "costs")
    own = len(model.resolved.payoffs)

    def split(cohort: Cohort) -> Iterable[Payoff]:
        payoffs = _undiscounted_all(cohort, varied)
        for payoff in payoffs:
            one_off = tuple(each for each in payoff.at_start if each[0] is None)
            yield replace(payoff, stays=(), moves=(), at_start=one_off)
        for payoff in payoffs[: len(names)]:
            on_entry = tuple(each for each in payoff.at_start if each[0] is not None)
            yield replace(payoff, at_start=on_entry)

    shape = count_points(columns), len(model.strategies), len(names)
    costs = CostsByCycle(
        names, np.empty(shape), np.zeros((*shape, cycles + 1)), np.empty(shape[0], dtype=bool)
    )
    # A cycle more, since an individual-level model has no events at its very end.
    for part, block, result in run_points(
        with_payoffs(varied, split, cycles + 1), columns, seed, by_cycle=True
    ):
        assert result.by_cycle is not None
        in_states = np.moveaxis(result.by_cycle[:, own:, : cycles + 1], -1, 0)
        costs.at_once[part] = np.moveaxis(result.payoffs[:, : len(names)], -1, 0)
        costs.in_states[part, :, :, : in_states.shape[-1]] = in_states
        costs.valid[part] = ~block.invalid
    return costs
