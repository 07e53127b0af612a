"""Every warning that comes from running a base case."""

from functools import lru_cache

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.errors import Problem
from qalyst_engine.implications.approximations import approximation_warnings
from qalyst_engine.implications.shortfalls import severity_warnings
from qalyst_engine.implications.survival_warnings import survival_warnings
from qalyst_engine.implications.who_is_paid import (
    deaths_put_off,
    payments_to_the_dead,
    unpaid_living,
)
from qalyst_engine.simulation.deterministic import BaseResults
from qalyst_engine.simulation.population import population_of

IMPLIED = ("doubtful_survival", "doubtful_severity", "approximation")
_MEASURED = ("patient_noise", "curves_cross", *IMPLIED)
"""The codes of warnings whose figures are those of one threshold, subgroup or scenario."""


def base_case_warnings(base: BaseResults, written: CompiledModel | None = None) -> list[Problem]:
    """The model's own, and those of this run. For a scenario, `written` is the model it changes."""
    lasting = (each for each in base.model.warnings if each.code not in _MEASURED)
    remarks = population_of(base.model).remarks(base.result.notes, None)
    return list(dict.fromkeys([*lasting, *remarks.warnings, *implied_warnings(base, written)]))


def implied_warnings(base: BaseResults, written: CompiledModel | None = None) -> list[Problem]:
    """Those that hold for the model's PSA too."""
    return [*_of_arithmetic(base), *severity_warnings(base, written)]


@lru_cache(maxsize=2)  # It may run the model again, and a base case is read soon after loading.
def _of_arithmetic(base: BaseResults) -> list[Problem]:
    return [
        *survival_warnings(base),
        *payments_to_the_dead(base),
        *unpaid_living(base),
        *deaths_put_off(base),
        *approximation_warnings(base),
    ]
