"""The decision in plain sentences."""

from collections.abc import Sequence

from qalyst_engine.analysis.decision.frontier import ROUNDING
from qalyst_engine.analysis.decision.results import (
    Comparison,
    Estimate,
    IcerInterval,
    NetBenefitComparison,
    NetBenefitSummary,
    StrategyNetBenefit,
    StrategyResult,
    Summary,
)
from qalyst_service.presentation.formatting import (
    STANDARD_ERRORS_IN_95,
    Units,
    counted,
    number,
    percent,
    series,
    setting,
    some,
)

AnySummary = Summary | NetBenefitSummary

_MOST_RULED_OUT_BY_NAME = 3
_WITHIN_ERROR = "within Monte Carlo error"


def decision_sentences(summary: AnySummary) -> list[str]:
    """What a reader must know, the verdict first. Each item can stand as a paragraph."""
    units = Units.of(summary)
    if isinstance(summary, NetBenefitSummary):
        paragraphs = _net_benefits_only(summary, units)
    elif len(summary.strategies) == 1:
        paragraphs = [_only_strategy(summary, units), _uncertainty_of_one(summary, units)]
    else:
        # Among three or more, an ICER against the comparator misleads: the frontier decides.
        reasons = (
            [comparison_sentence(summary, summary.comparisons[0])]
            if len(summary.strategies) == 2
            else [_frontier(summary, units), _ruled_out(summary)]
        )
        verdict = _verdict(summary, units)
        paragraphs = [verdict, *reasons, _switches(summary, units), _uncertainty(summary, units)]
    return [paragraph for paragraph in (*paragraphs, precision_sentence(summary)) if paragraph]


def precision_sentence(summary: AnySummary) -> str:
    """How a run that aimed at a precision ended; empty for any other."""
    if (precision := summary.precision) is None or precision.se is None:
        return ""
    units, samples = Units.of(summary), counted(summary.samples, "sample")
    error = (
        f"the standard error of the best strategy's incremental net benefit is at most "
        f"{units.money(precision.se)}"
    )
    target = units.chosen_money(precision.target)
    if precision.reached:
        return f"Sampling stopped at {samples}, where {error}, within the {target} asked for."
    return (
        f"After all {samples}, {error}, which falls short of the precision of {target} asked for."
    )


def comparison_sentence(summary: Summary, comparison: Comparison) -> str:
    """One strategy against the comparator, worded for its quadrant of the plane."""
    units = Units.of(summary)
    name, comparator = comparison.name, summary.comparator
    if comparison.relation == "equivalent":
        return f"{name} has the same mean cost and effect as {comparator}."
    own, other = _strategy(summary, name), _strategy(summary, comparator)
    doubt = f", though that is {_WITHIN_ERROR}" * comparison.relation_uncertain
    if comparison.relation == "dominant":
        reading = f", so it dominates {comparator}{doubt}"
    elif comparison.icer is None or comparison.relation == "dominated":
        reading = f", so it is dominated by {comparator}{doubt}"
    else:
        icer = units.money(comparison.icer, icer_error(comparison.icer, comparison.icer_interval))
        if comparison.relation == "more_costly_more_effective":
            side = _side(summary, own, other, icer, ("below", "above"))
            reading = f": an ICER of {icer} {units.per_gain}, {side} the threshold"
        else:
            side = _side(summary, own, other, icer, ("more than", "less than"))
            reading = f": it saves {icer} {units.per_loss}, {side} the threshold"
    worth = _worth(_lead(summary, own, other), comparison, units)
    differences = _differences(summary, own, other)
    return f"Compared with {comparator}, {name} {differences} per person{reading}. {worth}"


def varies(summary: AnySummary) -> bool:
    """Whether the samples differ from one another, and so say something about uncertainty."""
    estimates = [strategy.net_benefit for strategy in summary.strategies]
    if isinstance(summary, Summary):
        estimates += [each for row in summary.strategies for each in (row.cost, row.effect)]
    return any((each.se or 0) > ROUNDING * abs(each.mean) for each in estimates)


def icer_error(icer: float, interval: IcerInterval | None) -> float | None:
    """A standard error to round an ICER by. Three digits stay, to agree with its increments."""
    if interval is None:
        return None
    if interval.lower is None or interval.upper is None:
        return abs(icer) / 10
    return min((interval.upper - interval.lower) / (2 * STANDARD_ERRORS_IN_95), abs(icer) / 10)


def for_whom(subgroup: str | None) -> str:
    """What leads a clause that holds for one subgroup alone."""
    return f"in the subgroup {subgroup}, " if subgroup else ""


def people_affected(population: float, years: float, discount: float) -> str:
    """What a value for a population rests on."""
    discounting = f"discounted at {setting(100 * discount)}% a year" if discount else "undiscounted"
    span = f"{setting(years)} {'year' if years == 1 else 'years'}"
    return f"{setting(population)} people a year over {span}, {discounting}"


def population_note(population: float | None, years: float | None, discount: float) -> str:
    if population is None or years is None:
        return ""
    return f"Population values are for {people_affected(population, years, discount)}."


def _strategy(summary: Summary, name: str) -> StrategyResult:
    return next(strategy for strategy in summary.strategies if strategy.name == name)


def _gap(own: Estimate, other: Estimate) -> float:
    """The difference of two means; 0 if it is only rounding."""
    size = max(abs(value) for e in (own, other) for value in (e.mean, e.lower, e.upper))
    return own.mean - other.mean if abs(own.mean - other.mean) > ROUNDING * size else 0.0


def _gain(summary: Summary, own: StrategyResult, other: StrategyResult) -> float:
    """The incremental effect, with the sign that makes more of it better."""
    gap = _gap(own.effect, other.effect)
    return -gap if summary.effect_direction == "lower" else gap


def _lead(summary: Summary, own: StrategyResult, other: StrategyResult) -> float:
    """The incremental net benefit; 0 if it is only rounding."""
    lead = summary.wtp * _gain(summary, own, other) - _gap(own.cost, other.cost)
    size = max(summary.wtp * abs(s.effect.mean) + abs(s.cost.mean) for s in (own, other))
    return lead if abs(lead) > ROUNDING * size else 0.0


def _side(
    summary: Summary, own: StrategyResult, other: StrategyResult, icer: str, words: tuple[str, str]
) -> str:
    """Where an ICER stands against the threshold: the first of `words` if `own` is the better."""
    lead = _lead(summary, own, other)
    if not lead:
        return "equal to"
    side = words[0] if lead > 0 else words[1]
    return f"fractionally {side}" if icer == Units.of(summary).money(summary.wtp) else side


def _worth(inb: float, comparison: NetBenefitComparison, units: Units) -> str:
    doubt = f", which is {_WITHIN_ERROR} of zero" * comparison.inb_uncertain
    return f"Its incremental net benefit is {units.money(inb, comparison.inb.se)}{doubt}."


def _differences(summary: Summary, own: StrategyResult, other: StrategyResult) -> str:
    units, cost = Units.of(summary), _gap(own.cost, other.cost)
    pair = {own.name, other.name}
    known = [each for each in summary.comparisons if {each.name, summary.comparator} == pair]
    # A pair without the comparator has no error of its own, and is rounded like the surest.
    cost_se, gain_se = (
        min(getattr(each, field).se or 0 for each in known or summary.comparisons)
        for field in ("incremental_cost", "incremental_effect")
    )
    costs = "costs the same"
    if cost:
        costs = f"costs {units.money(abs(cost), cost_se)} {'more' if cost > 0 else 'less'}"
    return f"{costs} and {units.gain(_gain(summary, own, other), gain_se)}"


def _only_strategy(summary: Summary, units: Units) -> str:
    (strategy,) = summary.strategies
    return (
        f"{strategy.name} is the only strategy, so there is no decision to make. It costs "
        f"{units.money(strategy.cost.mean, strategy.cost.se)} and "
        f"{'leads to' if units.averts else 'gives'} {number(strategy.effect.mean)} "
        f"{units.effects} per person."
    )


def _no_uncertainty(summary: AnySummary) -> str:
    if summary.samples == 1:
        return "These results come from a single sample, so they say nothing about uncertainty."
    return f"All {summary.samples:,} samples are the same, so they say nothing about uncertainty."


def _uncertainty_of_one(summary: Summary, units: Units) -> str:
    if not varies(summary):
        return _no_uncertainty(summary)
    cost, effect = summary.strategies[0].cost, summary.strategies[0].effect
    return (
        f"Across {summary.samples:,} samples, the 95% intervals are "
        f"{units.money(cost.lower, cost.se)} to {units.money(cost.upper, cost.se)} and "
        f"{number(effect.lower)} to {number(effect.upper)} {units.effects}."
    )


def _net_benefits_only(summary: NetBenefitSummary, units: Units) -> list[str]:
    limits = (
        f"The samples hold only net benefits at {units.threshold(summary.wtp)}, so they give no "
        "costs, effects or ICERs, and say nothing of other thresholds."
    )
    if not summary.comparisons:
        return [f"{summary.best} is the only strategy, so there is no decision to make.", limits]
    reason = _margin(summary, units)
    if len(summary.comparisons) == 1:
        (only,) = summary.comparisons
        reason = f"{only.name} is compared with {summary.comparator}. "
        reason += _worth(only.inb.mean, only, units)
    return [_verdict(summary, units), reason, _uncertainty(summary, units), limits]


def _tied_for_best(summary: AnySummary) -> Sequence[StrategyNetBenefit]:
    if isinstance(summary, Summary):
        best = _strategy(summary, summary.best)
        return [strategy for strategy in summary.strategies if not _lead(summary, best, strategy)]
    top = next(each.net_benefit for each in summary.strategies if each.name == summary.best)
    return [strategy for strategy in summary.strategies if not _gap(top, strategy.net_benefit)]


def _tie_break(summary: AnySummary, tied: Sequence[str]) -> str:
    if isinstance(summary, Summary):
        best = _strategy(summary, summary.best)
        others = [_strategy(summary, name) for name in tied if name != best.name]
        as_cheap = [other for other in others if not _gap(other.cost, best.cost)]
        if not as_cheap:
            return "costs less"
        if all(_gain(summary, best, other) > 0 for other in as_cheap):
            return "is more effective"
    return "is listed first"


def _verdict(summary: AnySummary, units: Units) -> str:
    opening = f"At a threshold of {units.threshold(summary.wtp)}, {for_whom(summary.subgroup)}"
    tied = [strategy.name for strategy in _tied_for_best(summary)]
    if len(tied) == 1:
        text = (
            f"{opening}{summary.best} is the most cost-effective strategy: it has the highest "
            "expected net benefit."
        )
    else:
        text = (
            f"{opening}{series(tied)} tie for the highest expected net benefit. "
            f"{summary.best} is named best only because it {_tie_break(summary, tied)}."
        )
    if close := [name for name in summary.close_calls if name not in tied]:
        text += (
            f" Its lead over {some(close)} is {_WITHIN_ERROR}, so more samples could change the "
            "choice."
        )
    return text


def _margin(summary: AnySummary, units: Units) -> str:
    if summary.margin is None or len(_tied_for_best(summary)) > 1:
        return ""
    lead = units.money(summary.margin.mean, summary.margin.se)
    return (
        f"The nearest rival to {summary.best} is {summary.rival}, whose expected net benefit is "
        f"{lead} lower per person."
    )


def _step_icer(strategy: StrategyResult, icer: float, units: Units) -> str:
    return units.money(icer, icer_error(icer, strategy.icer_interval))


def _frontier(summary: Summary, units: Units) -> str:
    best = _strategy(summary, summary.best)
    sentences = []
    if best.against is None:
        sentences.append(f"No strategy costs less than {best.name}.")
    elif best.icer is not None:
        differences = _differences(summary, best, _strategy(summary, best.against))
        sentences.append(
            f"Compared with {best.against}, the next cheaper strategy on the efficiency frontier, "
            f"{best.name} {differences} per person: an ICER of "
            f"{_step_icer(best, best.icer, units)} {units.per_gain}."
        )
    step = next((s for s in summary.strategies if s.against == best.name), None)
    if step is None or step.icer is None:
        sentences.append("No strategy is more effective.")
    else:
        icer = _step_icer(step, step.icer, units)
        side = _side(summary, step, best, icer, ("below", "above"))
        sentences.append(
            f"Moving on to {step.name} would cost {icer} {units.per_gain}, {side} the threshold."
        )
    return " ".join([*sentences, _margin(summary, units)]).strip()


def _ruled_out(summary: Summary) -> str:
    out = [strategy for strategy in summary.strategies if strategy.status != "frontier"]
    if len(out) <= _MOST_RULED_OUT_BY_NAME:
        return " ".join(_dominance(summary, strategy) for strategy in out)
    doubtful = sum(strategy.status_uncertain for strategy in out)
    return (
        f"{len(out)} of the {len(summary.strategies)} strategies are ruled out, as another "
        "strategy or a mix of two does at least as well for no more cost."
    ) + f" For {doubtful} of them, that is {_WITHIN_ERROR}." * (doubtful > 0)


def _dominance(summary: Summary, strategy: StrategyResult) -> str:
    ending = f", though that is {_WITHIN_ERROR}." if strategy.status_uncertain else "."
    if strategy.status == "extendedly_dominated":
        return (
            f"{strategy.name} is extendedly dominated: a mix of {series(strategy.dominated_by)} "
            f"gives the same effect for less{ending}"
        )
    winner = _strategy(summary, strategy.dominated_by[0])
    cheaper, better = _gap(winner.cost, strategy.cost) < 0, _gain(summary, winner, strategy) > 0
    if not cheaper and not better:
        return f"{strategy.name} has the same mean cost and effect as {winner.name}."
    return (
        f"{strategy.name} is dominated by {winner.name}, which costs "
        f"{'less' if cheaper else 'the same'} and is {'more' if better else 'equally'} "
        f"effective{ending}"
    )


def _switches(summary: Summary, units: Units) -> str:
    points = summary.switch_points
    if not points:
        winner = next(s for s in summary.strategies if s.status == "frontier")
        sure = not any(strategy.status_uncertain for strategy in summary.strategies)
        opening = "No strategy" if sure else "On these means, no strategy"
        return f"{opening} is more cost-effective than {winner.name} at any threshold."
    first, *later = (_step_icer(_strategy(summary, p.to), p.wtp, units) for p in points)
    spans = [f"{points[0].from_} at thresholds up to {first} {units.per}"]
    spans += [f"{p.from_} from there to {end}" for p, end in zip(points[1:], later, strict=True)]
    spans.append(f"and {points[-1].to} above that")
    return f"The most cost-effective strategy is {('; ' if later else ', ').join(spans)}."


def _uncertainty(summary: AnySummary, units: Units) -> str:
    if not varies(summary):
        return _no_uncertainty(summary)
    strategies: Sequence[StrategyNetBenefit] = summary.strategies
    best = next(strategy for strategy in strategies if strategy.name == summary.best)
    if summary.evpi.mean == 0:
        return (
            f"In none of the {summary.samples:,} samples does another strategy have a higher net "
            f"benefit than {best.name}, so the expected value of perfect information (EVPI) is "
            "zero."
        )
    ties = ", with ties shared equally" if len(_tied_for_best(summary)) > 1 else ""
    text = (
        f"{best.name} has the highest net benefit in {percent(best.probability_best)} of the "
        f"{summary.samples:,} samples{ties}."
    )
    likeliest = max(strategies, key=lambda strategy: strategy.probability_best)
    if likeliest.probability_best > best.probability_best:
        text += (
            f" {likeliest.name} is best more often ({percent(likeliest.probability_best)}), but "
            "the decision rests on expected net benefit, which also counts the size of each gain "
            "and loss."
        )
    return (
        f"{text} Removing all uncertainty before deciding would be worth "
        f"{units.money(summary.evpi.mean, summary.evpi.se)} per person: the expected value of "
        "perfect information (EVPI)."
    )
