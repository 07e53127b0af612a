"""Finds the samples in which convolution may not keep nine digits, and which must be stepped."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qalyst_engine.formulas.graph import walk
from qalyst_engine.model_types.markov.convolution.stays import Paid
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulators.cohort.simulator import CohortRun
from qalyst_engine.simulators.cohort.stepper import Charge
from qalyst_engine.simulators.windows import Window

_TOLERANCE = 1e-9
"""As a share of a payoff's total, or of the cohort."""


def loses_digits(
    run: CohortRun,
    payoffs: Floats,
    tally_errors: Sequence[Floats],
    occupancy_errors: Sequence[Floats],
) -> Bools:
    """An error that is not a number counts as too large."""
    errors = np.zeros_like(payoffs)
    for term in run.simulator.plan.terms:
        own = sum(tally_errors[number] for number in term.tallies)
        errors[term.cohort, term.payoff] += np.abs(run.whole(term.steady)).ravel() * own
    kept = (np.isfinite(payoffs) & (errors <= _TOLERANCE * np.abs(payoffs))).all(axis=(0, 1))
    return np.asarray(~(kept & (np.max(occupancy_errors, axis=(0, 2)) <= _TOLERANCE)))


def paid_by_occupancy(
    pay: Callable[[Charge], Paid], charge: Charge, errors: Mapping[Hashable, Floats]
) -> Paid:
    """A formula may magnify the error in an `occupancy()`, so each is tried at its two extremes."""
    # Rounding may be all that makes the amount undefined, so it is for stepping to say that it is.
    unheard = replace(charge.site.block, problems={})
    charge = charge._replace(site=charge.site._replace(block=unheard))
    amounts, own = pay(charge)
    window, error = charge.window, own
    for key in (node.leaf for node in walk([charge.factor]) if node.leaf in errors):
        changes = []
        for shift in (-errors[key], errors[key]):
            moved = Window(window.whole, window.start, window.stop)
            rows = moved.by_row[charge.side] = dict(window.by_row[charge.side])
            rows[key] = np.maximum(rows[key] + shift, 0)
            other = pay(charge._replace(window=moved))
            changes.append(np.abs(other.amounts - amounts).sum(axis=0) + abs(other.error - own))
        error = error + np.maximum(*changes)
    return Paid(amounts, np.where(unheard.invalid, np.inf, error))
