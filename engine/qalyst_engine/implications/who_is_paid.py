"""Warnings about payoffs that go on for the dead, or that pass over the living."""

from collections.abc import Iterator

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.payoffs import Amount, Payoff
from qalyst_engine.compiler.timing_warnings import clock_frame, first_cycle
from qalyst_engine.effect_labels import QALYS
from qalyst_engine.errors import Problem, listed, quoted
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME, SURVIVAL, walk
from qalyst_engine.implications.lifespans import alive
from qalyst_engine.simulation.deterministic import BaseResults

_MATTERS = 0.02
"""A share of an amount, or of the life years."""
_LIFE_YEARS = 1
"""More than this at death is the life that is lost, and not the last months' suffering."""
_STILL_DYING = 0.05
"""A yearly rate of death at which survivors are unlikely to have a normal life ahead."""


def payments_to_the_dead(base: BaseResults) -> Iterator[Problem]:
    model, found = base.model, dict[str, str]()
    if not model.dead.positions:
        return
    living = alive(model, base.result.trace)[..., :-1]
    cycles = np.arange(1.0, model.cycles + 1)
    frame = clock_frame(model.resolved.timeline, model.base_values, cycles, np.ones(1), 0)
    for cohort in model.cohorts:
        for payoff, amount in _paid_when_dead(cohort, model.dead.positions):
            # Years of life lost, and a bereaved family's QALYs, do belong to the dead.
            is_harm = payoff.kind == "effects" and model.effect_direction == "lower"
            if amount.place in found or is_harm or amount.node.varies & STATE_TIME:
                continue
            with np.errstate(all="ignore"):
                paid = np.broadcast_to(np.ravel(frame(amount.node)), cycles.shape)
                share = paid @ (1 - living[cohort.subgroup, cohort.strategy]) / paid.sum()
            if paid.sum() > 0 and share > _MATTERS and (why := _why(base, cohort, payoff, amount)):
                found[amount.place] = why
    yield from (Problem.at(place, why, "doubtful_survival") for place, why in found.items())


def unpaid_living(base: BaseResults) -> Iterator[Problem]:
    """Where QALYs are given by state, a state that is left out has a utility of 0."""
    model = base.model
    effects = [each for each in model.cohorts[0].payoffs if each.kind == "effects"]
    qalys = [each for each in effects if QALYS.search(each.name) and each.stays]
    frame = first_cycle(model.resolved.timeline, model.base_values)
    with np.errstate(all="ignore"):
        gains = [x for x in qalys if any(np.ravel(frame(a.node))[0] > 0 for _, a in x.stays)]
    if not (gains and model.dead.positions):
        return
    years = base.result.trace.sum(axis=(0, 3))
    years[:, list(model.dead.positions)] = 0
    paid = {state for each in gains for state, _ in each.stays}
    is_held = (years > _MATTERS * years.sum(axis=1, keepdims=True)).any(axis=0)
    # Many a model starts in a state that stands for an operation, and pays nothing for it.
    entered = {to for origin, to in model.links if origin != to}
    held = (model.states[each] for each in np.flatnonzero(is_held) if each not in paid)
    if unpaid := [state for state in held if state in entered]:
        message = (
            f"{quoted(gains[0].name)} has no amount for {listed(unpaid)}, so people there count "
            "for no more than the dead. Give one, even if it is 0, or list the state in 'dead'."
        )
        yield Problem.at(gains[0].place, message, "doubtful_survival")


def deaths_put_off(base: BaseResults) -> Iterator[Problem]:
    """With years of life lost paid at death, one that comes after the horizon costs nothing."""
    model, trace = base.model, base.result.trace.sum(axis=0)
    if not (model.dead.positions and model.cycles):
        return
    living = alive(model, trace)
    frame = first_cycle(model.resolved.timeline, model.base_values)
    for payoff in (each for each in model.cohorts[0].payoffs if each.kind == "effects"):
        with np.errstate(all="ignore"):
            deaths = [each for each in payoff.moves if each.to in model.dead.positions]
            paid = {e.to for e in deaths if abs(np.ravel(frame(e.amount.node))[0]) > _LIFE_YEARS}
            states = [state for state in model.dead.positions if state in paid]
            lately = np.diff(trace[:, states, -2:].sum(axis=1))
            dying = lately[:, 0] / trace[..., 0].sum(axis=1) / living[:, -2]
        dying = np.nan_to_num(dying) / float(model.cycle_length)
        if np.ptp(living[:, -1]) > _MATTERS / 2 and dying[living[:, -1].argmax()] > _STILL_DYING:
            message = (
                f"{quoted(payoff.name)} is paid at death, but {living[:, -1].min():.0%} to "
                f"{living[:, -1].max():.0%} are alive at the horizon, and still dying. A death "
                "that is only put off until then counts as wholly averted. Use a longer horizon."
            )
            yield Problem.at(payoff.place, message, "doubtful_survival")
            return


def _paid_when_dead(cohort: Cohort, dead: tuple[int, ...]) -> Iterator[tuple[Payoff, Amount]]:
    """In the states of death that nobody leaves. One that lasts a cycle may hold a last cost."""
    left = {origin for origin, to in cohort.dynamics.links if origin != to}
    for payoff in (each for each in cohort.payoffs if each.kind != "measures"):
        yield from ((payoff, x) for state, x in payoff.stays if state in dead and state not in left)


def _why(base: BaseResults, cohort: Cohort, payoff: Payoff, amount: Amount) -> str | None:
    name, nodes = quoted(payoff.name), list(walk([amount.node]))
    if not payoff.is_for_everyone(amount):
        message = (
            f"{name} is paid for the dead in every cycle until the model ends. To pay once at "
            "death, use 'on_entry'. If it is meant, say how long it lasts, as in * (time < 20)."
        )
        return None if amount.node.varies & CLOCK else message
    if any(node.varies == OCCUPANCY for node in nodes):
        return None
    if not any(node.operation is SURVIVAL for node in nodes):
        return (
            f"{name} is one formula for everyone, so it is paid for the dead too. Give it by "
            "state, or for a group of the living states."
        )
    if any(state in base.model.dead.positions for state in cohort.dynamics.starts):
        return (
            f"{name} follows a survival curve, and is paid for everyone. In {cohort.label}, that "
            "includes people who are dead from the start. Multiply it by a parameter that is 0 "
            "for them, or by occupancy() in place of the curve."
        )
    return None
