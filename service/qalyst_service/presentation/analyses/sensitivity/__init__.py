"""Deterministic sensitivity analyses, and scenarios."""

from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_service.presentation.analyses import AnalysisChart, Presentation
from qalyst_service.presentation.analyses.sensitivity import inputs, scenarios
from qalyst_service.presentation.analyses.sensitivity.pairs import has_icers
from qalyst_service.presentation.blocks import Block
from qalyst_service.presentation.formatting import Units, counted, series

_MOST_IN_A_HEADING = 2


def _heading(result: Sensitivity) -> str:
    if result.scenarios is not None:
        names = [scenario.name for scenario in result.scenarios]
        method, what = "Scenario analysis", "scenario"
        if result.base_psa:
            method = "Probabilistic scenario analysis"
    else:
        axes = [result.two_way.x, result.two_way.y] if result.two_way else []
        varied: list[inputs.Varied] = [*(result.one_way or []), *(result.thresholds or []), *axes]
        names = [inputs.label(result, each) for each in varied]
        method = {"one_way": "One-way analysis", "two_way": "Two-way analysis"}.get(
            result.method, "Threshold analysis"
        )
        what = "input"
    named = 0 < len(names) <= _MOST_IN_A_HEADING
    return f"{method}: {series(names) if named else counted(len(names), what)}"


def _blocks(result: Sensitivity, units: Units) -> list[Block]:
    if result.one_way is not None:
        return inputs.one_way(result, result.one_way, units)
    if result.two_way is not None:
        return inputs.two_way(result, result.two_way, units)
    if result.thresholds is not None:
        return inputs.thresholds(result, result.thresholds, units)
    return scenarios.blocks(result, units)


PRESENTATION = Presentation[Sensitivity](
    section=lambda result: "Scenarios" if result.method == "scenarios" else "Sensitivity analysis",
    heading=_heading,
    blocks=_blocks,
    charts={
        "tornado": AnalysisChart(
            "Tornado diagram",
            "Incremental net benefit as each input moves over its range, with the others at their "
            "base values. Where a bar crosses zero, the choice between the two strategies changes.",
            "tornado:inb",
            needs="one-way sensitivity analysis",
            shows=lambda result, _: result.one_way and result.base.comparisons,
        ),
        "icer_tornado": AnalysisChart(
            "Tornado diagram of ICERs",
            "The ICER as each input moves over its range. An input has a bar only if one strategy "
            "stays the more costly and the more effective throughout, since otherwise the ICER "
            "has no meaning or no bound.",
            "tornado:icer",
            needs="one-way sensitivity analysis with an ICER over some input's whole range",
            shows=lambda result, context: has_icers(result, context.strategy),
        ),
        "two_way": AnalysisChart(
            "Two-way sensitivity analysis",
            "The strategy with the highest net benefit at each pair of values, with the other "
            "inputs at their base values.",
            "sensitivity:two_way",
            needs='two-way sensitivity analysis ("method": "two_way")',
            shows=lambda result, _: result.two_way,
        ),
        "scenarios": AnalysisChart(
            "Incremental net benefit in each scenario",
            "Right of zero, the first strategy is cost-effective against the second. A whisker "
            "holds 95% of a scenario's samples, where it has any.",
            "sensitivity:scenarios",
            needs='scenario analysis ("method": "scenarios")',
            shows=lambda result, _: result.scenarios and result.base.comparisons,
        ),
    },
)
