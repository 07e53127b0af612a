"""Results that are drawn: by threshold, by sample, and by the number of samples."""

from qalyst_engine.analysis.decision.results.parts import Relation
from qalyst_engine.psa_records import EffectDirection, JobResult
from qalyst_engine.records import Record
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table


class InbCurve(Record):
    name: str
    mean: list[float]
    se: list[float | None]
    lower: list[float]
    """The 2.5% quantile of the samples."""
    upper: list[float]
    """The 97.5% quantile of the samples."""


class Inb(JobResult):
    """Each strategy's incremental net benefit over the comparator, by threshold."""

    wtp: list[float]
    comparator: str
    comparisons: list[InbCurve]

    def table(self) -> TidyTable:
        return tidy_table(
            "wtp strategy comparator inb inb_se inb_lower inb_upper",
            (
                (self.wtp, curve.name, self.comparator, *fields_of(curve, "mean se lower upper"))
                for curve in self.comparisons
            ),
        )


class AcceptabilityCurve(Record):
    name: str
    probability_best: list[float]
    probability_best_se: list[float | None]
    expected_loss: list[float]
    """The mean net benefit forgone by choosing it, next to each sample's best strategy."""
    expected_loss_se: list[float | None]


class PairwiseCurve(Record):
    name: str
    probability: list[float]
    """The share of samples with an INB above zero."""
    se: list[float | None]


class AcceptabilityFrontier(Record):
    strategy: list[str]
    """The highest expected net benefit, which need not be the one most often best."""
    probability: list[float]
    se: list[float | None]


class Ceac(JobResult):
    """Cost-effectiveness acceptability and expected loss, by threshold."""

    wtp: list[float]
    comparator: str
    strategies: list[AcceptabilityCurve]
    pairwise: list[PairwiseCurve]
    frontier: AcceptabilityFrontier

    def table(self) -> TidyTable:
        pairwise = {curve.name: curve for curve in self.pairwise}
        own = "probability_best probability_best_se expected_loss expected_loss_se"
        return tidy_table(
            f"wtp strategy {own} on_frontier "
            "comparator probability_cost_effective probability_cost_effective_se",
            (
                (
                    self.wtp,
                    curve.name,
                    *fields_of(curve, own),
                    [best == curve.name for best in self.frontier.strategy],
                    self.comparator,
                    *fields_of(pairwise.get(curve.name), "probability se"),
                )
                for curve in self.strategies
            ),
        )


class Evpi(JobResult):
    """The expected value of perfect information, by threshold."""

    wtp: list[float]
    evpi: list[float]
    """Per person."""
    se: list[float | None]
    discounted_population: float | None
    """The people whom the decision affects over all the years; null without a population."""
    population_evpi: list[float] | None
    population_se: list[float | None] | None

    def table(self) -> TidyTable:
        columns = "wtp evpi se population_evpi population_se"
        return tidy_table(columns, [fields_of(self, columns)])


class PlaneCloud(Record):
    name: str
    incremental_cost: list[float]
    incremental_effect: list[float]
    mean_incremental_cost: float
    """Over all samples, shown or not."""
    mean_incremental_effect: float
    quadrants: dict[Relation, float]
    """The share of all samples in each relation to the comparator."""


class Plane(JobResult):
    """Points on the cost-effectiveness plane: each strategy minus the comparator."""

    comparator: str
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Under `lower`, an incremental effect is what is averted."""
    samples: int
    """How many samples there are, shown or not."""
    sample: list[int]
    """The number of each sample shown."""
    comparisons: list[PlaneCloud]

    def table(self) -> TidyTable:
        own = "incremental_cost incremental_effect"
        return tidy_table(
            f"sample strategy comparator {own}",
            (
                (self.sample, cloud.name, self.comparator, *fields_of(cloud, own))
                for cloud in self.comparisons
            ),
        )


class RunningComparison(Record):
    name: str
    inb: list[float]
    inb_se: list[float | None]
    probability_cost_effective: list[float]
    probability_cost_effective_se: list[float | None]
    icer: list[float | None]


class Convergence(JobResult):
    """What the first so many samples would have given."""

    wtp: float
    comparator: str
    effect_direction: EffectDirection = "higher"
    """Which effect is the better. Under `lower`, an incremental effect is what is averted."""
    samples: list[int]
    """Sample counts, evenly spaced on a log scale and ending with all of them."""
    comparisons: list[RunningComparison]
    evpi: list[float]
    evpi_se: list[float | None]

    def table(self) -> TidyTable:
        own = "inb inb_se probability_cost_effective probability_cost_effective_se icer"
        return tidy_table(
            f"samples wtp comparator evpi evpi_se strategy {own}",
            (
                (
                    *fields_of(self, "samples wtp comparator evpi evpi_se"),
                    *fields_of(run, f"name {own}"),
                )
                for run in self.comparisons
            ),
        )
