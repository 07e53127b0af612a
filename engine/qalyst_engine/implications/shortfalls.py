"""The QALYs that patients lose to their condition, the weight that this earns, and doubts of it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Payoff
from qalyst_engine.compiler.timing_warnings import first_cycle
from qalyst_engine.errors import Problem, listed, quoted
from qalyst_engine.formulas.composing import substituted
from qalyst_engine.formulas.graph import SAMPLE, Node
from qalyst_engine.implications.ages import most_life_years, starting_ages
from qalyst_engine.implications.lifespans import JUDGED_YEARS, alive, last_death_rate
from qalyst_engine.model.schema.model_specs import SeveritySpec
from qalyst_engine.psa_records import Shortfall
from qalyst_engine.records import Floats
from qalyst_engine.simulation.by_cycle import with_payoffs
from qalyst_engine.simulation.deterministic import BaseResults, rerun
from qalyst_engine.simulators.windows import row_times

_ROUNDING = 1e-9
"""A shortfall that only rounding keeps below a band is in it."""
_NICE_RATE = 0.035
_MOST_QALYS_CUT_OFF = 1
_AGEING = 0.1
"""The most by which a rate of death is taken to grow in a year."""
CARERS = re.compile(r"carer|care.?giver|family|parent|spouse|partner|spill.?over", re.IGNORECASE)


def shortfall_of(
    spec: SeveritySpec,
    subgroup: str | None,
    comparator: str,
    expected: float,
    qalys: float,
    discount: float | None,
) -> Shortfall:
    return Shortfall(
        subgroup=subgroup,
        comparator=comparator,
        expected_qalys=expected,
        comparator_qalys=qalys,
        absolute=expected - qalys,
        proportional=(expected - qalys) / expected,
        weight=_weight(spec, expected, qalys),
        discount=discount,
        effects=None if spec.effects is None else list(spec.effects),
    )


def _weight(spec: SeveritySpec, expected: float, qalys: float) -> float:
    """Nobody loses more than they had: QALYs of 0 or less count losses, and earn no weight."""
    earned = [
        band.weight
        for band in spec.bands
        if expected - qalys >= band.absolute - _ROUNDING
        or (expected - qalys) / expected >= band.proportional - _ROUNDING
    ]
    return max(earned, default=1) if qalys > 0 else 1


@lru_cache(maxsize=2)  # It may run the model again, and both results and warnings need it.
def shortfalls(base: BaseResults, written: CompiledModel | None = None) -> list[Shortfall]:
    """With each strategy as current care, overall and by subgroup; none without `severity`.

    For a scenario, `written` is the model that it changes, whose discount rates then hold.
    """
    model = base.model
    if (severity := model.severity) is None:
        return []
    rates = _rates(model, written or model)

    def at_rates(cohort: Cohort) -> Iterator[Payoff]:
        for index, payoff in enumerate(cohort.payoffs):
            rate = Amount(rates.get(index, payoff.weighting.rate.node), "/severity")
            yield replace(payoff, weighting=replace(payoff.weighting, rate=rate))

    moved = any(tuple(at_rates(cohort)) != cohort.payoffs for cohort in model.cohorts)
    paid = ((rerun(with_payoffs(model, at_rates)) if moved else None) or base).result
    own = list(severity.effects)
    overall = float(np.dot(model.subgroup_weights, severity.expected_qalys))
    groups: list[tuple[str | None, float, Floats]] = [(None, overall, paid.payoffs)]
    groups += zip(model.subgroups, severity.expected_qalys, paid.subgroup_payoffs, strict=False)
    rate = _first_rate(model, rates)
    return [
        shortfall_of(severity.spec, subgroup, name, expected, float(sum(qalys)), rate)
        for subgroup, expected, payoffs in groups
        for name, qalys in zip(model.strategies, payoffs[:, own, 0], strict=True)
    ]


def _rates(model: CompiledModel, written: CompiledModel) -> dict[int, Node]:
    """By position, the rate at which to take the patients' effects, where it is not their own."""
    assert model.severity
    if model.severity.discount is not None:
        return dict.fromkeys(model.severity.effects, model.graph.constant(model.severity.discount))
    if written is model:
        return {}
    graph, first = written.graph, written.cohorts[0]
    bases = {graph.leaf(x, SAMPLE): graph.constant(written.inputs[x].base) for x in written.columns}
    before = {each.name: each.weighting for each in first.payoffs if each.kind == "effects"}
    rates = {}
    for index in model.severity.effects:
        weighting = before.get(model.resolved.payoffs[index].name, first.weighting)
        rate = substituted(graph, weighting.rate.node, bases)
        rates[index] = rate if rate.value is None else model.graph.constant(rate.value)
    return rates


def _first_rate(model: CompiledModel, rates: Mapping[int, Node]) -> float | None:
    """In cycle 1, that of the first of the patients' effects; None in a plain tree."""
    assert model.severity
    if not (model.cycles and model.severity.effects):
        return None
    index = model.severity.effects[0]
    rate = rates.get(index, model.cohorts[0].payoffs[index].weighting.rate.node)
    frame = first_cycle(model.resolved.timeline, model.base_values)
    return float(np.ravel(frame(rate))[0])


def severity_warnings(base: BaseResults, written: CompiledModel | None = None) -> Iterator[Problem]:
    """With the first strategy as current care."""
    model = base.model
    if (severity := model.severity) is None:
        return
    found = [each for each in shortfalls(base, written) if each.comparator == model.strategies[0]]
    doubts = filter(None, (_doubt_of_qalys(base, each) for each in found))
    messages = {"/severity": next(doubts, None)}
    rate = found[0].discount
    has_nice_bands = "bands" not in severity.spec.model_fields_set
    if has_nice_bands and rate is not None and abs(rate - _NICE_RATE) > _ROUNDING:
        messages["/severity/discount"] = (
            f"The shortfall is taken at a discount rate of {100 * rate:g}%, but NICE's bands are "
            "for its reference-case rate of 3.5%, whatever rate the rest of the model uses. Give "
            "'expected_qalys' at 3.5%, and set the severity's 'discount' to 0.035."
        )
    for subgroup, age in starting_ages(model).items():
        if severity.expected_qalys[subgroup] > (most := most_life_years(age, rate or 0)):
            who = f"Nobody aged {age:.0f}" if age else "Nobody"
            messages["/severity/expected_qalys"] = (
                f"{who} can expect more than {most:.3g} QALYs at a discount rate of "
                f"{100 * (rate or 0):g}%. Give them discounted, and for the patients' age."
            )
    names = [model.resolved.payoffs[index].name for index in severity.effects]
    if severity.spec.effects is None and (carers := list(filter(CARERS.search, names))):
        messages["/severity/effects"] = (
            f"The shortfall and the weight take in {listed(carers)}, but they are for the "
            "patients' own QALYs. List those alone as the severity's 'effects'."
        )
    for place, message in messages.items():
        if message:
            yield Problem.at(place, message, "doubtful_severity")


def _doubt_of_qalys(base: BaseResults, found: Shortfall) -> str | None:
    """Why the patients' QALYs may not be those of their whole lives."""
    model, qalys = base.model, found.comparator_qalys
    assert model.severity
    whose = f"Under {quoted(found.comparator)}"
    whose += f" in {quoted(found.subgroup)}" if found.subgroup else ""
    if qalys <= 0:
        return (
            f"{whose}, patients have {qalys:.3g} QALYs, which would be a shortfall of "
            f"{found.proportional:.1%}, so no weight is given. Severity needs all the QALYs of the "
            "rest of their lives, and not only those lost or gained."
        )
    if not model.cycles:
        message = (
            f"{whose}, the tree pays {qalys:.3g} QALYs, which earns a weight of {found.weight:g}. "
            "That holds only if they are the QALYs of the rest of the patients' lives."
        )
        return message if found.weight != 1 else None
    trace, times = base.result.trace[:, 0], row_times(model)
    own = (
        trace.sum(axis=0)
        if found.subgroup is None
        else trace[model.subgroups.index(found.subgroup)]
    )
    living, force = alive(model, own), np.log1p(found.discount or 0)
    # The survivors go on as they were, though for no longer than the general population lives.
    discounted = living * np.exp(-force * times)
    yearly = qalys / max(np.trapezoid(discounted, times), _ROUNDING)
    years_left = _years_left(times, living, force)
    cut_off = discounted[-1] * min(yearly * years_left, found.expected_qalys)
    weight = _weight(model.severity.spec, found.expected_qalys, qalys + cut_off)
    if weight == found.weight and (cut_off < _MOST_QALYS_CUT_OFF or found.absolute <= 0):
        return None
    return (
        f"{whose}, {living[-1]:.0%} are still alive when the model ends, after {times[-1]:.3g} "
        "years, and the shortfall counts all their later QALYs as lost. With roughly "
        f"{cut_off:.2g} more, the weight would {'still ' * (weight == found.weight)}be {weight:g}. "
        "Severity needs a lifetime horizon."
    )


def _years_left(times: Floats, living: Floats, force: float) -> float:
    """Discounted, for those alive at the end, if their rate of death goes on rising as it has."""
    rate, since = last_death_rate(times, living)
    earlier, growth = times <= since, 0.0
    if since >= JUDGED_YEARS and rate:
        before = last_death_rate(times[earlier], living[earlier])[0]
        growth = np.clip(np.log(rate / max(before, _ROUNDING)) / (times[-1] - since), 0, _AGEING)
    years = np.linspace(0, 100, 2_001)
    rates = force + rate * np.exp(growth * (years + (times[-1] - since) / 2))
    return float(np.trapezoid(np.exp(-(rates.cumsum() - rates[0]) * years[1]), years))
