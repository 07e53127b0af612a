"""How old a model's people are, judged by the tables that it reads, and what that allows."""

import math

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.timing_warnings import clock_frame, first_cycle
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME, walk
from qalyst_engine.formulas.lookups import LookUp

_OLDEST_START = 110
_OLDEST = 125
_LAST_AGE = 80
"""A life table goes on to this age at least."""
_AGEING = 3
"""How many times higher a life table ends than it is at the age in question."""


def least_death_rate(age: float) -> float:
    """About a third of the rate among the longest-lived women, which doubles in 5.5 years.

    It stops at 0.1, since many a life table ends in one band, of 85 and over.
    """
    return min(max(0.1 * math.exp(0.125 * (min(age, 100) - 100)), 1e-4), 0.1)


def starting_age(model: CompiledModel, cohort: Cohort) -> float:
    """The age at which its moves begin to read a life table, or a table by age; else 0."""
    cycles = np.array([1.0, 1 + math.ceil(1 / model.cycle_length)])
    frame = clock_frame(model.resolved.timeline, model.base_values, cycles, np.ones(1), 0)
    years = float((cycles[1] - 1) * model.cycle_length)
    with np.errstate(all="ignore"):
        ages = [np.ravel(frame(each))[0] for each in cohort.scope.ages]
        for node in walk(cohort.dynamics.nodes):
            key = node.arguments[0] if isinstance(node.operation, LookUp) else None
            if key and key.varies & CLOCK and not key.varies & (STATE_TIME | OCCUPANCY):
                first, later = np.ravel(frame(key))
                if abs(later - first - years) < 0.1:
                    ages.append(first)
    return max((age for age in ages if 0 <= age <= _OLDEST_START), default=0.0)


def starting_ages(model: CompiledModel) -> dict[int, float]:
    """By subgroup, the youngest under the first strategy."""
    ages: dict[int, float] = {}
    for each in (each for each in model.cohorts if each.strategy == 0):
        ages[each.subgroup] = min(starting_age(model, each), ages.get(each.subgroup, math.inf))
    return ages


def most_life_years(age: float, discount: float) -> float:
    """Discounted, among the longest-lived women of that age."""
    years = np.arange(_OLDEST - age)
    rates = np.array([2 * least_death_rate(age + each) for each in years])
    return float(np.sum(np.exp(rates - rates.cumsum()) * (1 + discount) ** -years))


def unchanging_age(model: CompiledModel, cohort: Cohort) -> tuple[str, float] | None:
    """What looks like a life table, and the one age at which it is read throughout."""
    frame = first_cycle(model.resolved.timeline, model.base_values)
    for table, key in cohort.scope.lookups:
        is_by_age = _LAST_AGE <= table.keys[-1] <= _OLDEST
        if table.numbers and is_by_age and not key.varies & (CLOCK | STATE_TIME | OCCUPANCY):
            with np.errstate(all="ignore"):
                age = float(np.ravel(frame(key))[0])
            if 0 < _AGEING * np.interp(age, table.keys, table.numbers) < table.numbers[-1] <= 1:
                return table.name, age
    return None
