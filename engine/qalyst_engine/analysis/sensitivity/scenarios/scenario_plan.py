"""Scenario analysis: the results with other inputs, or with changes to the model itself."""

from collections.abc import Iterator, Mapping, Sequence

from qalyst_engine.analysis.columns import input_labels
from qalyst_engine.analysis.decision.options import chosen_wtp, comparator_index
from qalyst_engine.analysis.decision.results import Summary
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.run_warnings import merged, model_warnings
from qalyst_engine.analysis.sensitivity.grids import Judge
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import (
    CheckedScenario,
    check_scenarios,
)
from qalyst_engine.analysis.sensitivity.scenarios.scenario_tasks import (
    ScenarioRuns,
    base_case_numbers,
    counted,
    counted_parts,
    outcome_of,
    plain_summary,
    seconds_for_base_case,
)
from qalyst_engine.analysis.sensitivity.sensitivity_records import Outcome, ScenarioOutcome
from qalyst_engine.analysis.sensitivity.sensitivity_request import ScenariosRequest
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.analysis.tasks import Task, TaskPlan
from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats, said_once
from qalyst_engine.simulation.deterministic import base_results


def scenarios(
    model: Model,
    *,
    scenarios: Sequence[Mapping[str, object]] | None = None,
    probabilistic: bool = False,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Sensitivity:
    """The results with other inputs, or with another horizon, discount rate, curve or structure.

    Parameters
    ----------
    model : Model
        The base case.
    scenarios : list of dict, optional
        Each has a `name`, and a `patch` of the model, `values` for some inputs, or both. Default:
        the model's own `scenarios`.
    probabilistic : bool, default False
        Also run a PSA of the model and of each scenario, with the model's seed and samples.
    wtp : float, optional
        Willingness to pay per unit of effect. Default: the model's.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.
    progress : callable, optional
        Called with the steps done and the steps in all.
    limits : Limits, optional
        How large the analysis may be.

    Returns
    -------
    Sensitivity
        The base case as `base`, and the `outcome` of each of its `scenarios`.

    References
    ----------
    Hoffman and Snell (2014), JSON Merge Patch, RFC 7396.

    Examples
    --------
    >>> import qalyst
    >>> short = {"name": "One cycle", "patch": {"cycles": 1}}
    >>> result = qalyst.scenarios(qalyst.load_model("smoking"), scenarios=[short])
    >>> result.base.best, result.scenarios[0].outcome.best
    ('SoC with website', 'SoC')
    """
    request = read_keywords(
        ScenariosRequest,
        scenarios=scenarios,
        probabilistic=probabilistic,
        wtp=wtp,
        comparator=comparator,
        subgroup=subgroup,
    )
    return carry_out(plan_scenarios(request, None, model, limits), progress)


def plan_scenarios(
    request: ScenariosRequest, psa: Psa | None, model: Model | None, limits: Limits
) -> Plan[Sensitivity]:
    """`model` is the whole population's. Without `psa`, a probabilistic request runs it here."""
    if model is None:
        raise InputError.at(
            "", "A scenario reruns the model, and uploaded samples have none.", "not_available"
        )
    narrowed = model.of_subgroup(request.subgroup)
    checked = check_scenarios(model, request.scenarios, limits)
    if not checked:
        raise InputError.at(
            "/scenarios",
            'List the scenarios, here or in the model, each as {"name": …, "values": {"input": '
            'number}} or {"name": …, "patch": {…}}.',
            "missing_key",
            "scenarios",
        )
    rows = len(checked) * len(model.strategies)
    limits.require("max_result_rows", rows, "scenarios × strategies", "/scenarios")
    judge = Judge(
        model.strategies,
        chosen_wtp(request.wtp, model.wtp),
        comparator_index(model.strategies, request.comparator),
    )
    judges = [_judge(each, request, judge) for each in checked]

    samples = 0
    if request.probabilistic:
        what = "scenarios with a PSA"
        limits.require("max_patched_scenarios", len(checked), what, "/scenarios")
        psa = (psa or run_psa(model)).of_subgroup(request.subgroup)
        samples = int(psa.numbers[-1]) if model.psa.precision else model.samples
        limits.require("max_samples", len(checked) * samples, "scenarios × samples", "/scenarios")
    runs = [
        ScenarioRuns(each, own, request.subgroup, samples)
        for each, own in zip(checked, judges, strict=True)
    ]

    def conclude(numbers: Floats) -> Sensitivity:
        parts = counted_parts(numbers)
        base = outcome_of(next(parts), model, judge, request.subgroup)
        outcomes, from_psas = zip(*(each.conclude(parts) for each in runs), strict=True)
        base_psa = plain_summary(psa, judge) if psa and samples else None
        known = [*model_warnings(narrowed, judge.wtp), *(base_psa.warnings if base_psa else ())]
        own = [
            warning
            for each, outcome in zip(checked, outcomes, strict=True)
            for warning in _warnings(each, outcome, base, base_psa)
        ]
        labels: dict[str, str] = {}
        for each, outcome in zip(checked, outcomes, strict=True):
            labels |= input_labels(outcome.values, each.model)
        return Sensitivity(
            method="scenarios",
            wtp=judge.wtp,
            comparator=model.strategies[judge.comparator],
            effect_direction=model.effect_direction,
            base=base,
            base_psa=base_psa,
            scenarios=list(outcomes),
            labels=labels,
            subgroup=request.subgroup,
            warnings=[
                *said_once(known),
                *own[:MOST_PROBLEMS],
                *merged((each for own in from_psas for each in own), known, {}),
            ],
        )

    base_task = Task(
        seconds_for_base_case(model), lambda: counted(base_case_numbers(base_results(narrowed)))
    )
    return TaskPlan([base_task, *(task for each in runs for task in each.tasks)], conclude, limits)


def _warnings(
    scenario: CheckedScenario, found: ScenarioOutcome, base: Outcome, base_psa: Summary | None
) -> list[Problem]:
    """With one if it gives the base case's results, unless another already says why."""
    warnings = list(scenario.warnings(probabilistic=base_psa is not None))
    if (weighted := found.outcome and found.outcome.severity) and base.severity:
        warnings += _on_current_care(scenario, weighted.comparator, base.severity.comparator)
    is_idle = found.outcome is not None and found.outcome.repeats(base)
    if found.psa and base_psa:
        is_idle &= found.psa.comparisons == base_psa.comparisons
    if is_idle and all(each.code != "no_effect" for each in warnings):
        message = (
            f"The scenario {quoted(scenario.spec.name)} gives the base case's results, so it tests "
            "nothing. Check that the model reads what it changes, within the horizon."
        )
        message += " A change to a distribution's spread shows only in a PSA." * (not base_psa)
        warnings.append(Problem.at(scenario.place, message, "no_effect", scenario.spec.name))
    name = quoted(scenario.spec.name)
    return [
        each
        if f"scenario {name}" in each.message
        else each.model_copy(update={"message": f"In the scenario {name}: {each.message}"})
        for each in warnings
    ]


def _on_current_care(scenario: CheckedScenario, own: str, usual: str) -> Iterator[Problem]:
    patch = (scenario.spec.patch or {}).get("strategies")
    is_renamed = isinstance(patch, dict) and isinstance(patch.get(usual), dict)
    if own != usual and not is_renamed:
        message = (
            f"This leaves no {quoted(usual)}, so {quoted(own)} is the comparator, and stands for "
            "current care in the shortfall. To put another in its place, patch its 'name'."
        )
        yield Problem.at(f"{scenario.place}/patch", message, "doubtful_severity")


def _judge(scenario: CheckedScenario, request: ScenariosRequest, base: Judge) -> Judge:
    """The base case's threshold and comparator, as far as the patch leaves them."""
    model, comparator = scenario.model, base.names[base.comparator]
    for key, names in (("comparator", model.strategies), ("subgroup", model.subgroups)):
        if (name := getattr(request, key)) is not None and name not in names:
            message = f"This patch leaves no {quoted(name)}, which is the {key} that was asked for."
            raise InputError.at(f"{scenario.place}/patch", message, "unknown_name", name)
    index = model.strategies.index(comparator) if comparator in model.strategies else 0
    return Judge(model.strategies, chosen_wtp(request.wtp, model.wtp), index)
