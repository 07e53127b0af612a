"""Whether the analyses in a report are of the model and the samples that it is about."""

from collections.abc import Iterator, Sequence

import numpy as np

from qalyst_engine import analysis
from qalyst_engine.analysis.budget_impact.budget_plan import base_impact
from qalyst_engine.analysis.budget_impact.budget_records import BudgetImpact, BudgetImpactRequest
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_records import Evppi
from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.records import Result
from qalyst_service.presentation.context import ReportContext, subgroup_of
from qalyst_service.presentation.digests import analysis_heading


def of_other_models(context: ReportContext, results: Sequence[Result]) -> Iterator[Problem]:
    for result in results:
        if subgroup_of(result) == context.subgroup and (sign := _differs(context, result)):
            message = (
                f"'{analysis_heading(result)}' was not worked out from this report's {sign} "
                "differs. Run it again on the same model and samples before you rely on it."
            )
            yield Problem.at("", message, "conflict")


def _differs(context: ReportContext, result: Result) -> str | None:
    if isinstance(result, Sensitivity) and context.model:
        ours = [x for each in context.base_case.strategies for x in (each.cost, each.effect)]
        theirs = [x for each in result.base.strategies for x in (each.cost, each.effect)]
        return None if _same(ours, theirs) else "model, since its base case"
    if isinstance(result, Evppi | Evsi) and result.results:
        first = result.results[0]
        evpi = analysis.evpi(context.psa, wtp=[first.wtp]).evpi
        return None if _same(evpi, [first.evpi]) else "samples, since its EVPI"
    if isinstance(result, BudgetImpact) and context.model:
        return None if _same_budget(context, result) else "model, since its impact"
    return None


def _same_budget(context: ReportContext, result: BudgetImpact) -> bool:
    asked = result.model_dump(include={"entrants", "prevalent", "current", "future", "assign"})
    request = BudgetImpactRequest(years=len(result.years), **asked)
    try:
        impact = base_impact(request, context.psa, context.subgroup_model)
    except InputError:
        return False  # It names a strategy or a parameter that this model lacks.
    return _same([impact], [result.total.impact])


def _same(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-6)
