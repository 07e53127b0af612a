"""Whether any population lives as a model's people do."""

import math
from collections.abc import Iterator

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.timing_warnings import clock_frame
from qalyst_engine.errors import Problem, listed, quoted
from qalyst_engine.implications.ages import least_death_rate, starting_age, unchanging_age
from qalyst_engine.implications.lifespans import JUDGED_YEARS, alive, last_death_rate
from qalyst_engine.records import Floats
from qalyst_engine.simulation.deterministic import BaseResults
from qalyst_engine.simulators.windows import row_times

_FEWEST_JUDGED = 0.02
"""Fewer survivors than this move no result, and leave too few deaths to judge by."""
_ADULT = 25
_EARLY_PART, _HARDLY_ANY = 20, 0.01
_ADVICE = (
    "Check that the general population's mortality applies to everyone, the cured too, and that "
    "its table goes on to old age."
)
_LEAST_START = 5
"""People of unknown age are taken to be this old at the start."""


def survival_warnings(base: BaseResults) -> Iterator[Problem]:
    """The first doubt found, since one cause often gives several."""
    model = base.model
    if not model.dead.positions:
        return
    leaders = {each.dynamics: each for each in model.cohorts}
    starts = {dynamics: starting_age(model, cohort) for dynamics, cohort in leaders.items()}
    youngest: dict[tuple[int, int], Cohort] = {}
    for cohort in sorted(model.cohorts, key=lambda each: starts[each.dynamics]):
        youngest.setdefault((cohort.subgroup, cohort.strategy), cohort)
    for (subgroup, strategy), cohort in sorted(youngest.items()):
        trace, age = base.result.trace[subgroup, strategy], starts[cohort.dynamics]
        living = alive(model, trace)
        doubt = _too_fast(model, living) or (None if age else _never_older(model, cohort))
        doubt = doubt or _too_slow(model, living, age)
        if doubt := doubt or _spared_state(model, cohort, trace / trace[:, 0].sum(), age):
            whose = f" in {quoted(model.subgroups[subgroup])}" if model.subgroups else ""
            message = f"Under {quoted(model.strategies[strategy])}{whose}, {doubt}"
            if model.dead.inferred:
                dead = listed(model.states[each] for each in model.dead.positions)
                message += (
                    f" The dead are taken to be those in {dead}; if not, list them in 'dead'."
                )
            has_curves = model.resolved.strategies[strategy].movement.survival
            yield Problem.at(
                "/survival" if has_curves else "/transitions", message, "doubtful_survival"
            )
            return


def _too_fast(model: CompiledModel, living: Floats) -> str | None:
    row = model.cycles // _EARLY_PART
    if not row or living[row] >= _HARDLY_ANY * living[0]:
        return None
    return (
        f"nearly everyone is dead after {row_times(model)[row]:.3g} of the model's "
        f"{float(model.horizon):.3g} years. Check that rates are for one person and one year, "
        "and each curve's unit."
    )


def _never_older(model: CompiledModel, cohort: Cohort) -> str | None:
    if model.horizon < 2 * JUDGED_YEARS or not (found := unchanging_age(model, cohort)):
        return None
    table, age = found
    return (
        f"nobody grows older: {quoted(table)} is read at the age of {age:.0f} for all "
        f"{float(model.horizon):.3g} years. Add the time, as in {table}(age + time)."
    )


def _too_slow(model: CompiledModel, living: Floats, age: float) -> str | None:
    """Whether the last survivors die more slowly than the healthiest people of their age do."""
    times, least_age = row_times(model), max(age, _LEAST_START)
    if (rows := np.count_nonzero(living >= _FEWEST_JUDGED)) < 2:
        return None
    (rate, since), end = last_death_rate(times[:rows], living[:rows]), times[rows - 1]
    is_long = end >= 2 * JUDGED_YEARS and least_age + end >= _ADULT
    if not is_long or rate >= least_death_rate(least_age + since):
        return None
    aged = f", at the age of {age + end:.0f}" if age >= _LEAST_START else ""
    return (
        f"{living[rows - 1]:.0%} are alive after {end:.3g} years{aged}, and "
        f"{-math.expm1(-rate):.2%} of them die in a year. No population dies so slowly. {_ADVICE}"
    )


def _spared_state(model: CompiledModel, cohort: Cohort, trace: Floats, age: float) -> str | None:
    """The same for each state in which people of known age can stay."""
    if age < _LEAST_START or model.horizon < 2 * JUDGED_YEARS:
        return None
    dead = model.dead.positions
    for state, row in enumerate(cohort.dynamics.rows[1:]):
        cells, held = dict(row.cells), np.flatnonzero(trace[state, :-1] >= _FEWEST_JUDGED)
        if state in dead or state not in cells or not held.size:
            continue
        cycle, years = np.array([held[-1] + 1.0]), float(held[-1] * model.cycle_length)
        frame = clock_frame(model.resolved.timeline, model.base_values, cycle, np.ones(1), 0)
        with np.errstate(all="ignore"):
            dying = sum(np.ravel(frame(cells[each]))[0] for each in dead if each in cells)
            leaving = 1 - np.ravel(frame(cells[state]))[0]
        rate, is_lasting = dying / float(model.cycle_length), leaving < model.cycle_length / 2
        if is_lasting and age + years >= _ADULT and rate < least_death_rate(age + years):
            return (
                f"{rate:.2%} of those in {quoted(model.states[state])} die in a year, at the age "
                f"of {age + years:.0f}. No population dies so slowly. {_ADVICE}"
            )
    return None
