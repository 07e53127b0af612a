"""Deterministic sensitivity analysis: how the base case responds when some inputs are moved."""

from collections.abc import Mapping, Sequence

from qalyst_engine.analysis.columns import input_labels
from qalyst_engine.analysis.decision.options import chosen_wtp, comparator_index
from qalyst_engine.analysis.requests import read_keywords
from qalyst_engine.analysis.run_warnings import model_warnings
from qalyst_engine.analysis.sensitivity.evaluator import Evaluator
from qalyst_engine.analysis.sensitivity.grids import Judge, OneWayGrid, TwoWayGrid
from qalyst_engine.analysis.sensitivity.inputs import (
    Varied,
    between_cycles,
    check_request,
    varied_inputs,
)
from qalyst_engine.analysis.sensitivity.scenarios.scenario_plan import plan_scenarios
from qalyst_engine.analysis.sensitivity.search import Search
from qalyst_engine.analysis.sensitivity.sensitivity_request import (
    SensitivityMethod,
    SensitivityRequest,
)
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.analysis.tasks import TaskPlan, require_time
from qalyst_engine.errors import InputError
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.plan import Plan, Progress, carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

_DEFAULT_POINTS = {"one_way": 11, "two_way": 41, "threshold": 65}


def sensitivity(
    model: Model,
    *,
    method: SensitivityMethod | None = None,
    parameters: str | Sequence[str] | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    points: int | None = None,
    scenarios: Sequence[Mapping[str, object]] | None = None,
    probabilistic: bool = False,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Sensitivity:
    """Deterministic sensitivity analysis: how the base case responds when inputs are moved.

    Parameters
    ----------
    model : Model
        The base case.
    method : {"one_way", "two_way", "threshold", "scenarios"}, optional
        Default: "one_way", or "scenarios" if some are given.
    parameters : list of str, optional
        The inputs to vary, named as in `model.inputs`: two for "two_way". Default: every input
        that has a range.
    ranges : dict of str to (low, high), optional
        In place of an input's own range or 95% interval.
    points : int, optional
        How many values of each input to try. Default: 11 one-way, 41 two-way, 65 for a threshold.
    scenarios : list of dict, optional
        As for the function `scenarios`.
    probabilistic : bool, default False
        For scenarios: also run a PSA of each.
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
        The base case as `base`, and one of `one_way`, `two_way`, `thresholds` and `scenarios`.

    References
    ----------
    Briggs and others (2012), Medical Decision Making 32(5), 722-732.

    Examples
    --------
    >>> import qalyst
    >>> price = "c_upfront[SoC with website]"
    >>> result = qalyst.sensitivity(
    ...     qalyst.load_model("smoking"),
    ...     method="threshold",
    ...     parameters=[price],
    ...     ranges={price: [0, 1000]},
    ... )
    >>> result.thresholds[0].switches[0].to
    'SoC'
    """
    request = read_keywords(
        SensitivityRequest,
        method=method,
        parameters=parameters,
        ranges=ranges,
        points=points,
        scenarios=scenarios,
        wtp=wtp,
        comparator=comparator,
        probabilistic=probabilistic,
        subgroup=subgroup,
    )
    return carry_out(plan_sensitivity(request, None, model, limits), progress)


def plan_sensitivity(
    request: SensitivityRequest, psa: Psa | None, model: Model | None, limits: Limits
) -> Plan[Sensitivity]:
    """`model` is the whole population's. `psa` is for probabilistic scenarios."""
    if model is None:
        raise InputError.at(
            "",
            "A sensitivity analysis reruns the model, and uploaded samples have none. "
            "Ask for EVPPI to see which parameters matter.",
            "not_available",
        )
    if request.method == "scenarios":
        check_request(request, model)
        return plan_scenarios(request, psa, model, limits)
    model = model.of_subgroup(request.subgroup)
    check_request(request, model)
    inputs = varied_inputs(request, model)
    wtp = chosen_wtp(request.wtp, model.wtp)
    judge = Judge(model.strategies, wtp, comparator_index(model.strategies, request.comparator))
    evaluator = Evaluator(model, wtp)
    field, method = _method(request, inputs, evaluator, judge, limits)

    def conclude(numbers: Floats) -> Sensitivity:
        width = 2 * len(model.strategies)
        (base,) = evaluator.cases(numbers[:width])
        assert base  # A model is not loaded unless its base case is valid.
        result, warnings = method.conclude(numbers[width:])
        points = request.points or _DEFAULT_POINTS[request.method]
        unmet = between_cycles(inputs, None if request.method == "threshold" else points, model)
        return Sensitivity(
            method=request.method,
            wtp=wtp,
            comparator=model.strategies[judge.comparator],
            effect_direction=model.effect_direction,
            base=judge.outcome(base),
            labels=input_labels((each.name for each in inputs), model),
            subgroup=request.subgroup,
            warnings=[*model_warnings(model, wtp), *unmet, *warnings],
            **{field: result},
        )

    return TaskPlan([*evaluator.tasks([{}]), *method.tasks()], conclude, limits)


def _method(
    request: SensitivityRequest,
    inputs: Sequence[Varied],
    evaluator: Evaluator,
    judge: Judge,
    limits: Limits,
) -> tuple[str, OneWayGrid | TwoWayGrid | Search]:
    """The result's field that the request is for, and what fills it."""
    strategies = len(judge.names)
    points = request.points or _DEFAULT_POINTS[request.method]
    two_way = request.method == "two_way"
    limits.require("max_grid_points", points**2 if two_way else points, "points", "/points")
    if request.method == "threshold":
        search = Search(evaluator, inputs, points)
        require_time(search.seconds, limits)
        return "thresholds", search
    rows = points * (points if two_way else len(inputs)) * (strategies - 1)
    limits.require("max_result_rows", rows, "points × comparisons", "/points")
    return request.method, (TwoWayGrid if two_way else OneWayGrid)(evaluator, judge, inputs, points)
