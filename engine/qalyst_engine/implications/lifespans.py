"""How long a model's people live."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Payoff
from qalyst_engine.compiler.timing_warnings import clock_frame
from qalyst_engine.records import Floats, Record
from qalyst_engine.simulation.by_cycle import undiscounted, with_payoffs, years_in
from qalyst_engine.simulation.deterministic import BaseResults, rerun
from qalyst_engine.simulators.windows import row_times

_LANDMARK_YEARS = (1 / 12, 0.25, 0.5, 1, 2, 5, 10, 20, 50)
_USUAL_LANDMARKS = (1.0, 5.0, 10.0, 20.0, 50.0)
_FEWEST_LANDMARKS = 3
JUDGED_YEARS = 5
_MOST_ROWS = 2_400
_FEWEST = 1e-300


class Landmark(Record):
    time: float
    """In years."""
    alive: float


class Lifespan(Record):
    """How long people live under one strategy, in years from the start of the states."""

    median_survival: float | None
    """Null if more than half are alive at the horizon."""
    life_expectancy: float
    """Undiscounted, up to the horizon, and under the model's counting rule."""
    landmarks: list[Landmark]
    """The share alive at a few round times before the horizon."""
    alive_at_horizon: float


def alive(model: CompiledModel, trace: Floats) -> Floats:
    """The share alive in each row, from a trace whose last axes are (states, rows)."""
    living = np.delete(trace, model.dead.positions, axis=-2).sum(axis=-2)
    return np.asarray(np.clip(living / trace[..., :1].sum(axis=-2), 0, 1))


def lifespans(base: BaseResults, subgroup: int | None = None) -> list[Lifespan] | None:
    """By strategy; None if the model has no states of death."""
    if not base.model.dead.positions:
        return None
    base = _by_the_month(base) if base.model.type.is_continuous else base
    model, trace = base.model, base.result.trace
    times, found = row_times(model), []
    shares = alive(model, trace.sum(axis=0) if subgroup is None else trace[subgroup])
    marks = [each for each in _USUAL_LANDMARKS if each < 0.99 * times[-1]]
    if len(marks) < _FEWEST_LANDMARKS:
        marks = [each for each in _LANDMARK_YEARS if each < 0.99 * times[-1]][-_FEWEST_LANDMARKS:]
    for living, years in zip(shares, _life_years(base, shares, subgroup), strict=True):
        # Between two rows the rate of death is taken to be constant.
        hazard = -np.log(np.maximum(living, _FEWEST))
        found.append(
            Lifespan(
                median_survival=_median(times, living, hazard),
                life_expectancy=years,
                landmarks=[
                    Landmark(time=time, alive=round(math.exp(-np.interp(time, times, hazard)), 15))
                    for time in marks
                ],
                alive_at_horizon=living[-1],
            )
        )
    return found


def _median(times: Floats, living: Floats, hazard: Floats) -> float | None:
    if living.min() > 0.5:
        return None
    row = int(np.argmax(living <= 0.5))
    ends = slice(max(row - 1, 0), row + 1)
    if not living[row]:
        return float(np.interp(-0.5, -living[ends], times[ends]))
    return float(np.interp(math.log(2), hazard[ends], times[ends]))


def _life_years(base: BaseResults, shares: Floats, subgroup: int | None) -> Floats:
    model = base.model
    if model.type.is_continuous:  # People die between the rows, so the trace will not do.
        paid = base.result
        return (paid.payoffs if subgroup is None else paid.subgroup_payoffs[subgroup])[:, -1, 0]
    cycles = np.arange(1.0, model.cycles + 1)
    frame, years = clock_frame(model.resolved.timeline, model.base_values, cycles, cycles, 0), []
    weightings = {cohort.strategy: cohort.weighting for cohort in model.cohorts}
    for strategy, share in enumerate(shares):
        weighting = weightings[strategy]
        start, end = (np.ravel(frame(each.node)) for each in (weighting.start, weighting.end))
        years.append(np.sum(start * share[:-1] + end * share[1:]) * float(model.cycle_length))
    return np.array(years)


@lru_cache(maxsize=1)  # Each subgroup reads it.
def _by_the_month(base: BaseResults) -> BaseResults:
    """The same patients with a monthly trace, and their years alive as the last and only payoff."""
    model = base.model
    parts = max(1, min(math.ceil(12 * model.cycle_length), _MOST_ROWS // model.cycles))
    model = model.subdivided(parts)
    living = sorted({*range(len(model.states))} - {*model.dead.positions})

    def payoffs(cohort: Cohort) -> Iterator[Payoff]:
        yield from (replace(each, stays=(), moves=(), at_start=()) for each in cohort.payoffs)
        yield undiscounted(years_in(living, cohort, model), model)

    results = rerun(with_payoffs(model, payoffs))
    assert results
    return results


def last_death_rate(times: Floats, living: Floats) -> tuple[float, float]:
    """The yearly rate of death in the last few years of some rows, and when those years begin."""
    first = min(int(np.searchsorted(times, times[-1] - JUDGED_YEARS)), len(times) - 2)
    fall = math.log(max(living[first], _FEWEST) / max(living[-1], _FEWEST))
    return max(fall, 0) / (times[-1] - times[first]), times[first]
