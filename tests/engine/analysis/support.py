"""Samples whose value of information has a closed form, and small ways to ask about them."""

import numpy as np
import pytest
from scipy.stats import norm

from qalyst_engine.errors import InputError
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import DEFAULT_WTP


def normals(count, samples, seed=1):
    return np.random.default_rng(seed).standard_normal((count, samples))


def psa_of(costs, effects, parameters):
    costs, effects = np.column_stack(costs), np.column_stack(effects)
    return Psa(
        strategies=tuple("ABCDEFGH"[: costs.shape[1]]),
        costs=costs,
        effects=effects,
        numbers=np.arange(1, len(costs) + 1),
        parameters=parameters,
    )


def psa_with_inb(inb, **parameters):
    nothing = np.zeros_like(inb)
    return psa_of([nothing, nothing], [nothing, inb / DEFAULT_WTP], parameters)


def normal_loss(mean, sd):
    """The value of learning an incremental net benefit that is normal."""
    return sd * norm.pdf(mean / sd) - abs(mean) * norm.sf(abs(mean) / sd)


def refusal(function, *arguments, **keywords):
    """The problems with which a call is refused, as {pointer: message}."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return {problem.pointer: problem.message for problem in caught.value.problems}
