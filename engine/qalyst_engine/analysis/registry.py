"""Every result and every queued analysis, each listed once.

Routes, links, the client's tables, the workers, the command line and reports follow from these
two lists. A result's type gives its table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import UnionType
from typing import Any

from qalyst_engine import analysis
from qalyst_engine.analysis.budget_impact.budget_plan import plan_budget_impact
from qalyst_engine.analysis.budget_impact.budget_records import BudgetImpact, BudgetImpactRequest
from qalyst_engine.analysis.calibration.calibration_plan import plan_calibration
from qalyst_engine.analysis.calibration.calibration_records import Calibration, CalibrationRequest
from qalyst_engine.analysis.decision import results
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.analysis.result_options import (
    ComparedCurveOptions,
    CurveOptions,
    EvpiOptions,
    PlaneOptions,
    ThresholdOptions,
)
from qalyst_engine.analysis.sensitivity.scenarios.scenario_plan import plan_scenarios
from qalyst_engine.analysis.sensitivity.sensitivity_plan import plan_sensitivity
from qalyst_engine.analysis.sensitivity.sensitivity_request import (
    ScenariosRequest,
    SensitivityRequest,
)
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import plan_evppi
from qalyst_engine.analysis.voi.evppi.evppi_records import Evppi, EvppiRequest
from qalyst_engine.analysis.voi.evsi.evsi_plan import plan_evsi
from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi, EvsiRequest
from qalyst_engine.errors import NotAvailableError
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan
from qalyst_engine.psa_records import Breakdown, Contents, JobResult, Survival, Trace
from qalyst_engine.records import Result, said_once
from qalyst_engine.simulation.survival import survival_curves

Applies = Callable[[Model | None, Contents], bool]
"""Whether a job with this model, and samples that hold this, has the result. It runs nothing."""


def any_job(_model: Model | None, _contents: Contents) -> bool:
    return True


def has_model(model: Model | None, _contents: Contents) -> bool:
    return model is not None


def _has_costs(_model: Model | None, contents: Contents) -> bool:
    return contents != "net_benefits"


@dataclass(frozen=True)
class ResultKind:
    """A result that is read off a finished job at once."""

    description: str
    options: type[AnalysisRequest]
    result: type[Result] | UnionType
    compute: Callable[[JobData, Any], Result]
    applies: Applies = any_job

    def of(self, data: JobData, options: AnalysisRequest) -> Result:
        data = data.of_subgroup(options.subgroup)
        result = self.compute(data, options)
        if not isinstance(result, JobResult):
            return result
        warnings = said_once([*data.psa.about.warnings, *result.warnings])
        return result.model_copy(update={"subgroup": options.subgroup, "warnings": warnings})


@dataclass(frozen=True)
class AnalysisKind:
    """An analysis that can take long, and so runs as a job of its own."""

    request: type[AnalysisRequest]
    result: type[Result]
    plan: Callable[[Any, Any, Model | None, Limits], Plan[Result]]
    """Checks a `request` against the samples and the model, quickly, and raises `InputError` if it
    does not fit. It is given None for the samples unless it `needs_samples`."""
    applies: Applies = any_job
    needs_samples: bool = True
    whole_model: bool = False
    """Whether `plan` is given the whole population, and narrows it to the subgroup itself."""

    def plan_for(self, data: JobData, request: AnalysisRequest) -> Plan[Result]:
        data = data if self.whole_model else data.of_subgroup(request.subgroup)
        psa = data.psa if self.needs_samples or request.reads_samples else None
        return self.plan(request, psa, data.model, data.limits)


def _at_threshold(function: Callable[..., Result]) -> Callable[[JobData, ThresholdOptions], Result]:
    return lambda data, given: function(data.psa, wtp=given.wtp, comparator=given.comparator)


def _by_threshold(function: Callable[..., Result]) -> Callable[[JobData, CurveOptions], Result]:
    def compute(data: JobData, given: CurveOptions) -> Result:
        grid = analysis.thresholds(
            data.psa,
            wtp=given.wtp or None,
            wtp_max=given.wtp_max,
            wtp_step=given.wtp_step,
            limits=data.limits,
        )
        others = given.model_dump(exclude=set(CurveOptions.model_fields))
        return function(data.psa, wtp=grid, **others)

    return compute


def _plane(data: JobData, given: PlaneOptions) -> results.Plane:
    return analysis.plane(data.psa, comparator=given.comparator, points=given.points)


def _trace(data: JobData, _: AnalysisRequest) -> Trace:
    if (trace := data.psa_with_trace.trace) is None:
        raise NotAvailableError.at(
            "",
            "A plain tree has no states, so it has no trace. Its base case lists the paths."
            if data.psa_with_trace.breakdown
            else "Uploaded samples come without a model, so they have no trace.",
            "not_available",
        )
    return trace


def _breakdown(data: JobData, _: AnalysisRequest) -> Breakdown:
    if (breakdown := data.psa.breakdown) is None:
        raise NotAvailableError.at(
            "", "Uploaded samples hold only totals, so they have no breakdown.", "not_available"
        )
    return breakdown


def _survival(data: JobData, _: AnalysisRequest) -> Survival:
    if data.model is None:
        raise NotAvailableError.at(
            "", "An upload has no survival curves: only a model can define them.", "not_available"
        )
    if (curves := survival_curves(data.model)) is None:
        raise NotAvailableError.at(
            "",
            "This model has no `curves`. For the share in each state, get `trace`.",
            "not_available",
        )
    return curves


RESULTS: Mapping[str, ResultKind] = {
    "summary": ResultKind(
        "The decision at one threshold: the best strategy, ICERs, INB, probabilities and EVPI.",
        ThresholdOptions,
        results.Summary | results.NetBenefitSummary,
        _at_threshold(analysis.summary),
    ),
    "icer": ResultKind(
        "The fully incremental table with dominance, and the exact switch points.",
        ThresholdOptions,
        results.Icer,
        _at_threshold(analysis.icer),
        applies=_has_costs,
    ),
    "inb": ResultKind(
        "Incremental net benefit over the comparator, by threshold, with its 95% band.",
        ComparedCurveOptions,
        results.Inb,
        _by_threshold(analysis.inb),
    ),
    "ceac": ResultKind(
        "Acceptability curves, their frontier (CEAF) and expected loss, by threshold.",
        ComparedCurveOptions,
        results.Ceac,
        _by_threshold(analysis.ceac),
    ),
    "evpi": ResultKind(
        "The expected value of perfect information by threshold, per person and per population.",
        EvpiOptions,
        results.Evpi,
        _by_threshold(analysis.evpi),
    ),
    "plane": ResultKind(
        "Points on the cost-effectiveness plane.",
        PlaneOptions,
        results.Plane,
        _plane,
        applies=_has_costs,
    ),
    "convergence": ResultKind(
        "The estimates that the first so many samples would have given.",
        ThresholdOptions,
        results.Convergence,
        _at_threshold(analysis.convergence),
    ),
    "severity": ResultKind(
        "The patients' QALY shortfall, the weight that it earns, and the weighted ICERs and INBs.",
        ThresholdOptions,
        results.Severity,
        _at_threshold(analysis.severity),
        applies=lambda model, _: bool(model and model.resolved.settings.severity),
    ),
    "trace": ResultKind(
        "The mean share in each state, by cycle.",
        AnalysisRequest,
        Trace,
        _trace,
        applies=lambda model, _: bool(model and model.states),
    ),
    "breakdown": ResultKind(
        "The mean of each payoff and measure.",
        AnalysisRequest,
        Breakdown,
        _breakdown,
        applies=has_model,
    ),
    "survival": ResultKind(
        "The model's survival curves, with every parameter at its base value.",
        AnalysisRequest,
        Survival,
        _survival,
        applies=lambda model, _: bool(model and any(cohort.curves for cohort in model.cohorts)),
    ),
}

ANALYSES: Mapping[str, AnalysisKind] = {
    "evppi": AnalysisKind(EvppiRequest, Evppi, plan_evppi),
    "evsi": AnalysisKind(EvsiRequest, Evsi, plan_evsi),
    "sensitivity": AnalysisKind(
        SensitivityRequest,
        Sensitivity,
        plan_sensitivity,
        applies=has_model,
        needs_samples=False,
        whole_model=True,
    ),
    "scenarios": AnalysisKind(
        ScenariosRequest,
        Sensitivity,
        plan_scenarios,
        applies=has_model,
        needs_samples=False,
        whole_model=True,
    ),
    "budget-impact": AnalysisKind(
        BudgetImpactRequest, BudgetImpact, plan_budget_impact, applies=has_model
    ),
    "calibration": AnalysisKind(
        CalibrationRequest, Calibration, plan_calibration, applies=has_model, needs_samples=False
    ),
}


def unavailable(model: Model | None, contents: Contents) -> list[str]:
    """The results and analyses that a job with this model and these samples does not have."""
    kinds: dict[str, ResultKind | AnalysisKind] = {**RESULTS, **ANALYSES}
    return [name for name, kind in kinds.items() if not kind.applies(model, contents)]
