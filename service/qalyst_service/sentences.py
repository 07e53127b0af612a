"""The decision in plain sentences."""

from qalyst_engine.analysis.results import Comparison, StrategyResult, Summary
from qalyst_service.formatting import Units, number, percent, series

_STANDARD_ERRORS_OF_DOUBT = 1.96


def decision_sentences(summary: Summary) -> list[str]:
    """What a reader must know, the verdict first. Each item can stand as a paragraph."""
    units = Units.of(summary)
    if len(summary.strategies) == 1:
        return [_only_strategy(summary.strategies[0], units), _uncertainty_of_one(summary, units)]
    # Among three or more, an ICER against the comparator misleads: the frontier decides.
    reasons = (
        [comparison_sentence(summary, summary.comparisons[0])]
        if len(summary.strategies) == 2
        else [_frontier(summary, units), _ruled_out(summary)]
    )
    paragraphs = [
        _verdict(summary, units),
        *reasons,
        _switches(summary, units),
        _uncertainty(summary, units),
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def comparison_sentence(summary: Summary, comparison: Comparison) -> str:
    """One strategy against the comparator, worded for its quadrant of the plane."""
    units = Units.of(summary)
    name, comparator = comparison.name, summary.comparator
    differences = _differences(
        comparison.incremental_cost.mean, comparison.incremental_effect.mean, units
    )
    facts = f"Compared with {comparator}, {name} {differences} per person"
    if comparison.relation == "equivalent":
        return f"{facts}, so there is nothing to choose between them."
    inb = comparison.inb.mean
    if comparison.relation == "dominant":
        reading = f", so it dominates {comparator}."
    elif comparison.relation == "dominated":
        reading = f", so it is dominated by {comparator}."
    elif comparison.icer is None:
        reading = "."
    elif comparison.relation == "more_costly_more_effective":
        side = _side(comparison.icer, summary.wtp, units, ("below", "above"), first=inb > 0)
        reading = f": an ICER of {units.per_effect(comparison.icer)} gained, {side} the threshold."
    else:
        words = ("more than", "less than")
        side = _side(comparison.icer, summary.wtp, units, words, first=inb > 0)
        reading = f": it saves {units.per_effect(comparison.icer)} lost, {side} the threshold."
    worth = f" Its incremental net benefit is {units.money(inb)}"
    if comparison.inb.se and abs(inb) < _STANDARD_ERRORS_OF_DOUBT * comparison.inb.se:
        worth += ", which is within Monte Carlo error of zero: more samples could change its sign"
    return f"{facts}{reading}{worth}."


def _side(icer: float, wtp: float, units: Units, words: tuple[str, str], *, first: bool) -> str:
    """Where an ICER stands. Rounding can make it read the same as the threshold."""
    if icer == wtp:
        return "equal to"
    side = words[0] if first else words[1]
    return f"fractionally {side}" if units.money(icer) == units.money(wtp) else side


def _differences(cost: float, effect: float, units: Units) -> str:
    costs = "costs the same"
    if cost:
        costs = f"costs {units.money(abs(cost))} {'more' if cost > 0 else 'less'}"
    gives = "has the same effect"
    if effect:
        gives = f"gives {number(abs(effect))} {'more' if effect > 0 else 'fewer'} {units.effects}"
    return f"{costs} and {gives}"


def _only_strategy(strategy: StrategyResult, units: Units) -> str:
    return (
        f"{strategy.name} is the only strategy, so there is no decision to make. It costs "
        f"{units.money(strategy.cost.mean)} and gives {number(strategy.effect.mean)} "
        f"{units.effects} per person."
    )


def _uncertainty_of_one(summary: Summary, units: Units) -> str:
    if summary.samples == 1:
        return "These results come from a single sample, so they say nothing about uncertainty."
    cost, effect = summary.strategies[0].cost, summary.strategies[0].effect
    return (
        f"Across {summary.samples:,} samples, the 95% intervals are {units.money(cost.lower)} to "
        f"{units.money(cost.upper)} and {number(effect.lower)} to {number(effect.upper)} "
        f"{units.effects}."
    )


def _best(summary: Summary) -> StrategyResult:
    return next(strategy for strategy in summary.strategies if strategy.name == summary.best)


def _verdict(summary: Summary, units: Units) -> str:
    best = _best(summary)
    opening = f"At a threshold of {units.threshold(summary.wtp)}"
    tied = [s for s in summary.strategies if s.net_benefit.mean == best.net_benefit.mean]
    if len(tied) == 1:
        return (
            f"{opening}, {best.name} is the most cost-effective strategy: it has the highest "
            "expected net benefit."
        )
    cheapest = all(other is best or other.cost.mean > best.cost.mean for other in tied)
    return (
        f"{opening}, {series(s.name for s in tied)} tie for the highest expected net benefit. "
        f"{best.name} is named best only because it {'costs less' if cheapest else 'is listed first'}."
    )


def _frontier(summary: Summary, units: Units) -> str:
    best = _best(summary)
    sentences = []
    if best.against is None:
        sentences.append(f"No strategy costs less than {best.name}.")
    elif best.icer is not None:
        differences = _differences(best.incremental_cost or 0, best.incremental_effect or 0, units)
        sentences.append(
            f"Compared with {best.against}, the next cheaper strategy on the efficiency frontier, "
            f"{best.name} {differences} per person: an ICER of {units.per_effect(best.icer)} "
            "gained."
        )
    step = next((s for s in summary.strategies if s.against == best.name), None)
    if step is None or step.icer is None:
        sentences.append("No strategy is more effective.")
    else:
        side = _side(step.icer, summary.wtp, units, ("below", "above"), first=False)
        sentences.append(
            f"Moving on to {step.name} would cost {units.per_effect(step.icer)} gained, {side} "
            "the threshold."
        )
    return " ".join(sentences)


def _ruled_out(summary: Summary) -> str:
    by_name = {strategy.name: strategy for strategy in summary.strategies}
    sentences = []
    for strategy in summary.strategies:
        if strategy.status == "dominated":
            winner = by_name[strategy.dominated_by[0]]
            cheaper = winner.cost.mean < strategy.cost.mean
            better = winner.effect.mean > strategy.effect.mean
            sentences.append(
                f"{strategy.name} is dominated by {winner.name}, which costs "
                f"{'less' if cheaper else 'the same'} and is "
                f"{'more' if better else 'equally'} effective."
                if cheaper or better
                else f"{strategy.name} has the same cost and effect as {winner.name}."
            )
        elif strategy.status == "extendedly_dominated":
            sentences.append(
                f"{strategy.name} is extendedly dominated: a mix of "
                f"{series(strategy.dominated_by)} gives the same effect for less."
            )
    return " ".join(sentences)


def _switches(summary: Summary, units: Units) -> str:
    points = summary.switch_points
    if not points:
        return "The choice is the same at every threshold above zero."
    spans = [f"{points[0].from_} at thresholds up to {units.per_effect(points[0].wtp)}"]
    spans += [f"{point.from_} from there to {units.money(point.wtp)}" for point in points[1:]]
    return (
        f"The most cost-effective strategy is {', '.join(spans)}, and {points[-1].to} above that."
    )


def _uncertainty(summary: Summary, units: Units) -> str:
    if summary.samples == 1:
        return _uncertainty_of_one(summary, units)
    best = _best(summary)
    if summary.evpi.mean == 0:
        return (
            f"In none of the {summary.samples:,} samples does another strategy have a higher net "
            f"benefit than {best.name}, so the expected value of perfect information (EVPI) is "
            "zero."
        )
    text = (
        f"{best.name} has the highest net benefit in {percent(best.probability_best)} of the "
        f"{summary.samples:,} samples."
    )
    likeliest = max(summary.strategies, key=lambda strategy: strategy.probability_best)
    if likeliest.probability_best > best.probability_best:
        text += (
            f" {likeliest.name} is best more often ({percent(likeliest.probability_best)}), but "
            "the decision rests on expected net benefit, which also counts the size of each gain "
            "and loss."
        )
    return (
        f"{text} Removing all uncertainty before deciding would be worth "
        f"{units.money(summary.evpi.mean)} per person: the expected value of perfect information "
        "(EVPI)."
    )
