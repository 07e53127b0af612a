"""Warnings about tunnels: one that is cut too short, and one that makes a job slow."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.timing_warnings import clock_frame, spread_cycles
from qalyst_engine.errors import Problem, listed, pointer, quoted
from qalyst_engine.formulas.graph import STATE_TIME
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.convolution.choice import SHORTEST, inseparable
from qalyst_engine.model_types.markov.fast_paths import FastSimulator
from qalyst_engine.model_types.markov.kernel.simulator import KernelSimulator
from qalyst_engine.model_types.model_type import JobSeconds
from qalyst_engine.simulators.block import Simulator

_SHORTENING = 8
_CYCLES_TRIED = 12
_UNNOTICED = 1e-6


def cut_tunnels(model: CompiledModel) -> Iterator[Problem]:
    for name, limit in model.resolved.movement.state_time_limit.items():
        if limit <= model.cycles and (cut := _cut_tunnel(model, name, limit)):
            yield Problem.at(pointer("state_time_limit", name), cut, "doubtful_timing", name)


def _cut_tunnel(model: CompiledModel, name: str, limit: int) -> str | None:
    """The warning, if the state's row or payoffs still change after its last tunnel state."""
    state, in_row, in_payoffs = model.states.index(name), {}, {}
    for cohort in model.cohorts:
        assert isinstance(cohort.dynamics, Chain)
        cells = dict(cohort.dynamics.transitions[state].cells)
        if state not in cells:
            continue  # Nobody stays.
        in_row.update(
            {
                node: f"the chance of moving to {quoted(model.states[to])}"
                for to, node in cells.items()
                if to != state
            }
        )
        for payoff in cohort.payoffs:
            nodes = [amount.node for paid, amount in payoff.stays if paid == state]
            nodes += [move.amount.node for move in payoff.moves if move.origin in (state, None)]
            in_payoffs.update(dict.fromkeys(nodes, f"the payoff {quoted(payoff.name)}"))
    base, cycles = model.base_values, spread_cycles(model.cycles, _CYCLES_TRIED)
    for subjects, last in ((in_row, model.cycles), (in_payoffs, model.cycles + 1)):
        later = np.arange(limit, last + 1.0)
        for node in (each for each in subjects if each.varies & STATE_TIME):
            with np.errstate(all="ignore"):
                values = clock_frame(model.resolved.timeline, base, cycles, later, 0)(node)
                changes = np.nan_to_num(np.abs(values - values[:, :1]))
            if (changes > _UNNOTICED * np.abs(values[:, :1]) + 1e-12).any():
                at = int(changes.max(axis=0).argmax())
                before, after = values[changes[:, at].argmax(), [0, at]]
                return (
                    f"Those who stay longer keep state_time {limit} for ever, but {subjects[node]} "
                    f"still changes after that: it is held at {before:.4g}, and would be "
                    f"{after:.4g} at state_time {limit + at}, which never comes. Raise the limit, "
                    "or remove it for the exact answer."
                )
    return None


def speed_advice(
    model: CompiledModel, simulators: Sequence[Simulator], seconds: JobSeconds
) -> list[Problem]:
    fast = [each for each in simulators if isinstance(each, FastSimulator)]
    return [*_stepped_tunnels(model, fast, seconds), *_not_compiled(fast)]


def _stepped_tunnels(
    model: CompiledModel, simulators: Sequence[FastSimulator], seconds: JobSeconds
) -> list[Problem]:
    """Names the formula that cannot be convolved, and the fewest states worth limiting."""
    causes: dict[int, str] = {}
    lengths: dict[int, int] = {}
    for simulator in simulators:
        causes = inseparable(simulator.layouts, simulator.plan) | causes
        for layout in simulator.layouts:
            for state in layout.tunnels:
                if state in causes or isinstance(simulator, KernelSimulator):
                    lengths[state] = max(layout.lengths[state], lengths.get(state, 0))
    if not causes or max(lengths.values()) <= SHORTEST:
        return []
    limit = int(round(max(lengths.values()) / _SHORTENING, -1))
    long = [state for state in sorted(lengths) if lengths[state] > limit]
    to_blame = [state for state in long if state in causes]
    now, limited = seconds(model), seconds(_limited(model, long, limit))
    # A limit on the states to blame may let the others be convolved.
    if to_blame and (alone := seconds(_limited(model, to_blame, limit))) <= 2 * limited:
        long, limited = to_blame, alone
    names = listed([model.states[state] for state in long])
    message = (
        f"The job needs about {_duration(now)} of processor time. This formula mixes state_time "
        f"with model time, so each length of stay in {names} must be stepped through every "
        f"cycle. With a state_time_limit of {limit:,} for {'each' if long[1:] else 'it'}, the job "
        f"would need about {_duration(limited)}; longer stays then keep the values of state_time "
        f"{limit:,}, so check that the results hardly move. Background mortality needs no stepping "
        "if it multiplies the row, as in (1 - p_background) * p for each other cell."
    )
    return [Problem.at(causes[min(to_blame or causes)], message, "slow")]


def _limited(model: CompiledModel, states: Container[int], limit: int) -> CompiledModel:
    def limited(cohort: Cohort) -> Cohort:
        chain = cohort.dynamics
        assert isinstance(chain, Chain)
        lengths = (min(x, limit) if at in states else x for at, x in enumerate(chain.tunnels))
        return replace(cohort, dynamics=replace(chain, tunnels=tuple(lengths)))

    return replace(model, cohorts=tuple(map(limited, model.cohorts)))


def _not_compiled(simulators: Sequence[Simulator]) -> list[Problem]:
    kernels = (each for each in simulators if isinstance(each, KernelSimulator))
    obstacles = {each.obstacle for each in kernels} - {""}
    message = "The PSA runs in NumPy, several times more slowly than compiled code, because {}."
    return [Problem.at("/psa", message.format(each), "slow") for each in sorted(obstacles)]


def _duration(seconds: float) -> str:
    unit, length = next(
        (unit, length)
        for unit, length in (("hours", 3600), ("minutes", 60), ("seconds", 1))
        if seconds >= 2 * length or length == 1
    )
    return f"{float(f'{seconds / length:.2g}'):,g} {unit}"
