"""Refuses a model that would take too long, and says what would make a slow one quicker."""

from collections.abc import Container
from dataclasses import replace

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.errors import LimitError, Problem, listed
from qalyst_engine.model_types.markov.chain import Chain
from qalyst_engine.model_types.markov.convolution.choice import SHORTEST, inseparable
from qalyst_engine.model_types.markov.fast_paths import FastSimulator
from qalyst_engine.model_types.markov.kernel.simulator import KernelSimulator
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulation.population import population_of

_SLOW_SECONDS = 30
_SHORTENING = 8
_SECONDS_A_SHARE = 1e-6
"""To report one number of a trace."""
_WORK = "seconds of estimated work in {} (it grows with cycles, cohorts, cells and {})"


def check_time(model: Model) -> list[Problem]:
    """Raise `LimitError` if the base case or the PSA is past its limit, and else give warnings."""
    base_case, psa = _seconds(model)
    try:
        model.limits.require(
            "max_base_case_seconds", base_case, _WORK.format("the base case", "states")
        )
        model.limits.require(
            "max_work_seconds", psa, _WORK.format("the job", "samples"), "/psa/samples"
        )
    except LimitError as error:
        raise LimitError(*error.problems, *_stepped_tunnels(model)) from None
    return (
        [*_stepped_tunnels(model), *_not_compiled(model)] if base_case + psa > _SLOW_SECONDS else []
    )


def _seconds(model: Model) -> tuple[float, float]:
    trace = len(model.mixtures) * len(model.strategies) * len(model.states) * model.spec.cycles
    base_case = population_of(model).seconds(1, True) + trace * _SECONDS_A_SHARE
    return base_case, model.samples * estimate_work(model).seconds_per_sample


def _markov_simulators(model: Model) -> list[FastSimulator]:
    return [each for _, each in population_of(model).batches if isinstance(each, FastSimulator)]


def _stepped_tunnels(model: Model) -> list[Problem]:
    """Names the formula that cannot be convolved, and the fewest states worth limiting."""
    causes: dict[int, str] = {}
    lengths: dict[int, int] = {}
    for simulator in _markov_simulators(model):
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
    now, limited = sum(_seconds(model)), _seconds_if_limited(model, long, limit)
    # A limit on the states to blame may let the others be convolved.
    if to_blame and (alone := _seconds_if_limited(model, to_blame, limit)) <= 2 * limited:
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
    return [Problem(pointer=causes[min(to_blame or causes)], message=message)]


def _seconds_if_limited(model: Model, states: Container[int], limit: int) -> float:
    def limited(cohort: Cohort) -> Cohort:
        chain = cohort.dynamics
        assert isinstance(chain, Chain)
        lengths = (min(x, limit) if at in states else x for at, x in enumerate(chain.tunnels))
        return replace(cohort, dynamics=replace(chain, tunnels=tuple(lengths)))

    return sum(_seconds(replace(model, cohorts=tuple(map(limited, model.cohorts)))))


def _not_compiled(model: Model) -> list[Problem]:
    kernels = (each for each in _markov_simulators(model) if isinstance(each, KernelSimulator))
    obstacles = {each.obstacle for each in kernels} - {""}
    message = "The PSA runs in NumPy, several times more slowly than compiled code, because {}."
    return [Problem(pointer="/psa", message=message.format(each)) for each in sorted(obstacles)]


def _duration(seconds: float) -> str:
    unit, length = next(
        (unit, length)
        for unit, length in (("hours", 3600), ("minutes", 60), ("seconds", 1))
        if seconds >= 2 * length or length == 1
    )
    return f"{float(f'{seconds / length:.2g}'):,g} {unit}"
