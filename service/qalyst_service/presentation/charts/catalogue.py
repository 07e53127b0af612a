"""Every chart: what it shows, what it needs and who draws it.

A chart of the samples or of the model is an entry here. A queued analysis brings its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from qalyst_engine.analysis.registry import ANALYSES
from qalyst_engine.records import Result
from qalyst_service.presentation.analyses import AnalysisChart, kind_of, presentation_named
from qalyst_service.presentation.context import ReportContext, subgroup_of

ChartGroup = Literal["decision", "uncertainty", "subgroups", "model", "analysis"]


@dataclass(frozen=True)
class Need:
    met: Callable[[ReportContext], object]
    otherwise: str
    """Ends the sentence "The plot 'name' ...", and says what to do."""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    """How to read it."""
    data: Callable[[ReportContext], object]
    drawing: str
    """`module:function` in this package, called with a figure, the `data` and the context."""
    group: ChartGroup
    needs: tuple[Need, ...]
    sheet: str | None = None
    """The sheet on which an Excel report gives the table of its `data`."""

    def obstacle(self, context: ReportContext) -> str | None:
        return next((need.otherwise for need in self.needs if not need.met(context)), None)


_PSA = Need(
    lambda context: context.sampled,
    "needs samples, and a model alone has none. Run its PSA first.",
)
_CHOICE = Need(
    lambda context: len(context.psa.strategies) > 1,
    "compares strategies, and there is only one. Add another and run again.",
)
_SAMPLES = Need(
    lambda context: len(context.psa.numbers) > 1,
    "shows uncertainty, and there is only one sample. Run again with more.",
)
_COSTS_AND_EFFECTS = Need(
    lambda context: context.psa.about.contents != "net_benefits",
    "needs costs and effects, and these samples hold only net benefits at one threshold. Upload "
    "the costs and effects.",
)
_COMPARISON = (_PSA, _CHOICE, _COSTS_AND_EFFECTS)
_MODEL = Need(
    lambda context: context.model,
    "needs a model, and uploaded samples come without one. Run a model instead.",
)
_STATES = Need(
    lambda context: context.model and context.model.states and context.psa.trace,
    "needs states, and a plain decision tree has none. Try the plot 'tree'.",
)
_TREE = Need(
    lambda context: context.trees, "needs a decision tree, and this model has none. Try 'states'."
)
_CURVES = Need(
    lambda context: context.survival,
    "needs survival curves, and this model has none. Try the plot 'trace'.",
)
_SUBGROUPS = Need(
    lambda context: context.psa.subgroups,
    "sets subgroups side by side. It needs a model that has `subgroups`, and no `subgroup` option.",
)
_SEVERITY = Need(
    lambda context: context.psa.about.shortfalls,
    "needs the general population's QALYs. Give the model `severity`, and run again.",
)


def _of_analysis(kind: str, chart: AnalysisChart[Any]) -> Chart:
    """A chart of the newest analysis of this kind that can be drawn so, for the chosen subgroup."""

    def newest(context: ReportContext) -> Result | None:
        own = (r for r in reversed(context.analyses) if subgroup_of(r) == context.subgroup)
        return next((r for r in own if kind_of(r) == kind and chart.shows(r, context)), None)

    advice = (
        f"needs a finished {chart.needs}, of the subgroup if one is chosen. Run one first (POST "
        f"/v1/jobs/{{id}}/{kind}), or in Python pass its result in `analyses`."
    )
    possible = Need(
        lambda context: ANALYSES[kind].applies(context.model, context.psa.about.contents),
        _MODEL.otherwise,
    )
    needs = (possible, Need(newest, advice))
    return Chart(chart.title, chart.caption, newest, chart.drawing, "analysis", needs)


CHARTS: Mapping[str, Chart] = {
    "plane": Chart(
        "Cost-effectiveness plane",
        "Each dot is a sample, and each large marker the mean of all samples. In the shaded "
        "region, below the threshold line, a strategy is cost-effective against the comparator.",
        lambda context: context.plane,
        "planes:plane",
        "decision",
        _COMPARISON,
    ),
    "frontier": Chart(
        "Efficiency frontier",
        "Mean cost and effect of each strategy. The line joins those that are not dominated, and "
        "the slope of each step is its ICER.",
        lambda context: context.summary,
        "planes:frontier",
        "decision",
        (_PSA, _COSTS_AND_EFFECTS),
    ),
    "ceac": Chart(
        "Cost-effectiveness acceptability curves",
        "The share of samples in which each strategy has the highest net benefit. The frontier "
        "follows the highest expected net benefit, which need not be the highest curve.",
        lambda context: context.ceac,
        "by_threshold:ceac",
        "uncertainty",
        _COMPARISON,
        sheet="Acceptability data",
    ),
    "inb": Chart(
        "Incremental net benefit",
        "Mean net benefit less the comparator's, with a band that holds 95% of the samples. "
        "Above zero, a strategy is cost-effective against the comparator.",
        lambda context: context.inb,
        "by_threshold:inb",
        "uncertainty",
        _COMPARISON,
        sheet="INB data",
    ),
    "expected_loss": Chart(
        "Expected loss",
        "The net benefit forgone, on average, by choosing each strategy over the best in each "
        "sample. The lowest curve is the most cost-effective strategy, and its height is the EVPI.",
        lambda context: context.ceac,
        "by_threshold:expected_loss",
        "uncertainty",
        _COMPARISON,
    ),
    "evpi": Chart(
        "Expected value of perfect information",
        "What removing all uncertainty before deciding would be worth: the most that any "
        "research on these inputs can be worth.",
        lambda context: context.evpi,
        "by_threshold:evpi",
        "uncertainty",
        (*_COMPARISON, _SAMPLES),
        sheet="EVPI data",
    ),
    "convergence": Chart(
        "Convergence",
        "The estimates that the first so many samples would have given. Bands are 95% intervals "
        "for Monte Carlo error, and narrow as samples are added.",
        lambda context: context.convergence,
        "convergence:convergence",
        "uncertainty",
        (_PSA, _CHOICE, _SAMPLES),
    ),
    "subgroups": Chart(
        "Incremental net benefit by subgroup",
        "Each marker is a mean, and its whisker holds 95% of the samples. Right of zero, a "
        "strategy is cost-effective against the comparator. A subgroup's share of the population "
        "follows its name.",
        lambda context: context.summary,
        "subgroups:subgroups",
        "subgroups",
        (_PSA, _CHOICE, _SUBGROUPS),
    ),
    "severity": Chart(
        "QALY shortfall and severity weights",
        "A weight applies once either the absolute or the proportional shortfall reaches its band.",
        lambda context: context.cost_effect_summary.severity,
        "severity:severity",
        "decision",
        (_PSA, _MODEL, _SEVERITY),
    ),
    "tree": Chart(
        "Decision tree",
        "In the base case. A branch's probability follows its name. Under it, or at the right for "
        "a leaf, are the expected cost and effect of one person who takes it.",
        lambda context: context.trees,
        "tree:tree",
        "model",
        (_MODEL, _TREE),
    ),
    "states": Chart(
        "State diagram",
        "The model's states, and the moves that are possible between them under any strategy.",
        lambda context: context.subgroup_model,
        "diagram:states",
        "model",
        (_MODEL, _STATES),
    ),
    "trace": Chart(
        "State occupancy",
        "The share of people in each state over time, averaged over the samples.",
        lambda context: context.psa.trace,
        "over_time:trace",
        "model",
        (_MODEL, _STATES),
        sheet="Trace data",
    ),
    "survival": Chart(
        "Survival curves",
        "The model's survival curves, with every parameter at its base value.",
        lambda context: context.survival,
        "over_time:survival",
        "model",
        (_MODEL, _CURVES),
    ),
    "hazards": Chart(
        "Survival curves and their hazards",
        "Each curve with every parameter at its base value. The hazard is the mean yearly rate of "
        "the event among survivors, over each hundredth or so of the horizon.",
        lambda context: context.survival,
        "over_time:hazards",
        "model",
        (_MODEL, _CURVES),
        sheet="Survival data",
    ),
    **{
        name: _of_analysis(kind, chart)
        for kind in ANALYSES
        for name, chart in presentation_named(kind).charts.items()
    },
}
