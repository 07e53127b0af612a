"""Warnings about models that are valid, but probably not what was meant."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.curve_warnings import curve_warnings
from qalyst_engine.compiler.dynamics import first_reached
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount
from qalyst_engine.compiler.rates_and_chances import rates_and_chances
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.compiler.timing_warnings import first_cycle, timing_warnings
from qalyst_engine.compiler.uncertainty import Uncertainty, read_uncertainty
from qalyst_engine.compiler.years_by_default import years_by_default
from qalyst_engine.distributions.scalars import Interval
from qalyst_engine.distributions.sources import Copula, Independent, Multivariate, Supplied
from qalyst_engine.effect_labels import QALYS, higher_is_better, lower_is_better
from qalyst_engine.errors import MOST_PROBLEMS, Code, Problem, nearest, pointer, quoted
from qalyst_engine.formulas.exact_times import exact_times
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import OCCUPANCY, PATIENT, SAMPLE, walk
from qalyst_engine.model.resolved.timeline import KINDS

_HIGHEST_USUAL_RATE = 0.25
_HIGHEST_USUAL_WEIGHT = 1.05
_LIFE_YEARS = re.compile(r"life.?years|^LY[sG]?$", re.IGNORECASE)
_TAKE_A_PROBABILITY = ("apply_hr", "apply_or", "logit", "prob_to_rate")
_SETTERS = {"subgroups": "subgroup", "branches": "path"}
_PROBABILITY_PREFIXES = ("p_", "prob")


def warn_of_unused(namespace: Namespace, shared: Scope) -> None:
    """Call once the strategies are bound. `shared` has bound the distributions' arguments."""
    used_names = {definition.name for definition in namespace.used}
    for definition in namespace.model.definitions():
        if len(namespace.collector.warnings) >= MOST_PROBLEMS:
            return
        name, is_used = quoted(definition.name), definition.name in used_names
        if not is_used:
            close = definition.owner and nearest(definition.name, sorted(used_names))
            advice = f"Did you mean {quoted(close)}?" if close else "Use it or remove it."
            message = f"{name} is never used, so it changes nothing. {advice}"
        elif definition.owner is None and definition not in namespace.used:
            setter = _SETTERS.get(namespace.model.setters.get(definition.name, ""), "strategy")
            message = f"Each {setter} that uses {name} sets its own, so this one changes nothing."
        elif definition.owner and definition.name in shared.bound:
            message = (
                f"A distribution is built from the model's {name}. It is drawn once for all "
                "strategies, so this value does not change it."
            )
        else:
            continue
        code: Code = "no_effect" if is_used else "unused_name"
        namespace.collector.warn(definition.place, message, code, definition.name)


def warn_of_likely_mistakes(
    namespace: Namespace, cohorts: Sequence[Cohort], uncertainty: Uncertainty
) -> None:
    base = {name: np.float64(each.base) for name, each in uncertainty.inputs.items()}
    if namespace.collector.errors:
        return
    # This one can reverse the decision, so it goes first.
    first = (
        Problem.at("/effect_direction", each, "doubtful_direction")
        for each in _direction(namespace)
    )
    namespace.collector.warnings = dict.fromkeys(first) | namespace.collector.warnings
    traits = read_uncertainty(Binder(namespace), PATIENT).inputs
    typical = base | {name: np.float64(each.base) for name, each in traits.items()}
    found: dict[Code, Iterator[tuple[str, str]]] = {
        "no_effect": _unreachable(namespace, cohorts),
        "doubtful_number": _discount_rates(namespace, cohorts, base),
        "doubtful_distribution": _unbounded_probabilities(namespace, cohorts, uncertainty),
        "doubtful_unit": chain(
            _effects(namespace, cohorts, typical),
            rates_and_chances(namespace, base),
            years_by_default(namespace, cohorts, typical),
        ),
        "doubtful_formula": _counted_twice(namespace, cohorts, typical),
        "doubtful_timing": chain(
            timing_warnings(namespace, cohorts), _never_met(namespace, uncertainty)
        ),
        "doubtful_curve": curve_warnings(namespace, cohorts, typical),
    }
    for code, warnings in found.items():
        for place, message in warnings:
            namespace.collector.warn(place, message, code)


def _direction(namespace: Namespace) -> Iterator[str]:
    spec = namespace.model.settings
    labels = [payoff.name for payoff in namespace.model.payoffs if payoff.kind == "effects"]
    if spec.effect_unit and (
        lower_is_better(spec.effect_unit) or higher_is_better(spec.effect_unit)
    ):
        labels = [spec.effect_unit]
    harms, benefits = (list(filter(test, labels)) for test in (lower_is_better, higher_is_better))
    if harms and not benefits and "effect_direction" not in spec.model_fields_set:
        yield (
            f"The effect is {quoted(harms[0])}, but more of it is counted as better, so the "
            'decision may be the wrong way round. If fewer is better, add "effect_direction": '
            '"lower". If you have negated the effect, add "effect_direction": "higher".'
        )
    elif benefits and not harms and spec.effect_direction == "lower":
        yield (
            f"The effect is {quoted(benefits[0])}, but less of it is counted as better, so the "
            "decision may be the wrong way round. Remove 'effect_direction', or rename the effect."
        )


def _unreachable(namespace: Namespace, cohorts: Sequence[Cohort]) -> Iterator[tuple[str, str]]:
    reached: set[int] = set()
    links: set[tuple[int, int]] = set()
    for dynamics in {cohort.dynamics for cohort in cohorts}:
        reached.update(first_reached(dynamics.starts, dynamics.links))
        links.update(dynamics.links)
    for name, state in namespace.model.states.positions.items():
        if state not in reached:
            message = f"Nobody can reach {quoted(name)}. Is a transition into it missing?"
            yield pointer("states", state), message
    for payoff in cohorts[0].payoffs:
        for move in payoff.moves:
            if not move.on_entry and not any(move.covers(*link) for link in links):
                place = move.amount.place.removesuffix("/value")
                yield place, "Nobody makes this move, so it is never paid. Check 'from' and 'to'."


def _discount_rates(
    namespace: Namespace, cohorts: Sequence[Cohort], base: dict[str, np.float64]
) -> Iterator[tuple[str, str]]:
    given = namespace.model.timeline.discount.model_fields_set
    effects = (each for each in namespace.model.payoffs if each.kind == "effects")
    if {"costs"} == given & {*KINDS} and any("discount" not in each.own_rules for each in effects):
        yield "/discount", "Effects have no rate, so they are not discounted. If meant, give 0."
    cycle = np.arange(1.0, namespace.model.timeline.cycles + 1)
    frame = Frame(
        {
            **base,
            "cycle": cycle,
            "time": (cycle - 1) * float(namespace.model.timeline.cycle_length.years),
        }
    )
    for rate in (payoff.weighting.rate for cohort in cohorts for payoff in cohort.payoffs):
        with np.errstate(all="ignore"):
            low, high = np.min(frame(rate.node)), np.max(frame(rate.node))
        if high > _HIGHEST_USUAL_RATE:
            advice = f"For {high:g}%, write {high / 100:g}."
            yield rate.place, f"A discount rate of {high:g} is {high * 100:g}% a year. {advice}"
        elif low < 0:
            yield rate.place, "A negative discount rate makes the future count for more."


def _unbounded_probabilities(
    namespace: Namespace, cohorts: Sequence[Cohort], uncertainty: Uncertainty
) -> Iterator[tuple[str, str]]:
    rows = [row for dynamics in {cohort.dynamics for cohort in cohorts} for row in dynamics.rows]
    cells = [node for row in rows for _, node in row.cells]
    for branch in namespace.model.trees.branches():
        cells += namespace.formulas.get(branch.p.place, {}).values()
    probabilities = {node.leaf for node in cells}
    for node in walk(cells):
        if node.operation and node.operation.name in _TAKE_A_PROBABILITY:
            probabilities.add(node.arguments[0].leaf)
        elif node.varies == SAMPLE and str(node.leaf).lower().startswith(_PROBABILITY_PREFIXES):
            probabilities.add(node.leaf)
    for column, (low, high) in _supports(uncertainty):
        if column in probabilities and (low < 0 or high > 1):
            message = (
                f"{quoted(column)} is used as a probability, but its distribution can leave "
                '[0, 1]. Use a beta distribution, or add "truncate": [0, 1].'
            )
            yield pointer("parameters", column.partition(".")[0]), message


def _never_met(namespace: Namespace, uncertainty: Uncertainty) -> Iterator[tuple[str, str]]:
    exact = exact_times(node for own in namespace.formulas.values() for node in own.values())
    exact -= {x for each in uncertainty.sources if isinstance(each, Supplied) for x in each.columns}
    for column, _ in _supports(uncertainty):
        if column in exact and column not in namespace.model.settings.fixed:
            message = (
                f"A formula tests the time for equality with {quoted(column)}, which its draws "
                "will almost never meet in the PSA. Round it to whole cycles, with floor()."
            )
            yield pointer("parameters", column.partition(".")[0]), message


def _supports(uncertainty: Uncertainty) -> Iterator[tuple[str, Interval]]:
    for source in uncertainty.sources:
        if isinstance(source, Independent):
            yield source.name, source.distribution.support
        elif isinstance(source, Supplied):
            yield from ((name, (each.min(), each.max())) for name, each in source.columns.items())
        elif isinstance(source, Copula):
            yield from zip(source.columns, (each.support for each in source.marginals), strict=True)
        elif isinstance(source, Multivariate):
            yield from ((column, (-np.inf, np.inf)) for column in source.columns)


def _reads_occupancy(amount: Amount) -> bool:
    return bool(amount.node.varies & OCCUPANCY) and any(
        x.varies == OCCUPANCY for x in walk([amount.node])
    )


def _counted_twice(
    namespace: Namespace, cohorts: Sequence[Cohort], base: dict[str, np.float64]
) -> Iterator[tuple[str, str]]:
    """An amount for each person in a state, which vanishes with that state's own occupancy."""
    timeline = namespace.model.timeline
    for cohort, payoff in ((x, payoff) for x in cohorts for payoff in x.payoffs):
        for state, amount in payoff.stays:
            if _reads_occupancy(amount) and not payoff.is_for_everyone(amount):
                shares = {(cohort.key, state): np.array([0.5, 1e-9])}
                with np.errstate(all="ignore"):
                    values = np.ravel(first_cycle(timeline, {**base, **shares})(amount.node))
                if abs(values[-1]) < 1e-6 * abs(values[0]):
                    message = (
                        "This is paid for each person in the state, so that state's occupancy() "
                        "counts them twice. For a share of the whole cohort, give 'per_year' or "
                        "'per_cycle' as one formula, with no state."
                    )
                    yield amount.place, message


def _effects(
    namespace: Namespace, cohorts: Sequence[Cohort], base: dict[str, np.float64]
) -> Iterator[tuple[str, str]]:
    effects = [payoff for payoff in cohorts[0].payoffs if payoff.kind == "effects"]
    qalys = {payoff.name for payoff in effects if QALYS.search(payoff.name)}
    if not effects:
        yield "/effects", "There are no effects, so cost alone will decide."
    for payoff in effects:
        if qalys and payoff.name not in qalys and _LIFE_YEARS.search(payoff.name):
            message = (
                "Effects are summed, so these are added to the QALYs. Move them to 'measures'."
            )
            yield payoff.place, message
    timeline = namespace.model.timeline
    frame = first_cycle(timeline, base)
    most = _HIGHEST_USUAL_WEIGHT * float(timeline.cycle_length.years)
    for payoff in (each for cohort in cohorts for each in cohort.payoffs if each.name in qalys):
        by_state: dict[int, list[Amount]] = {}
        for state, amount in payoff.stays:
            by_state.setdefault(state, []).append(amount)
        for amounts in by_state.values():
            with np.errstate(all="ignore"):
                values = [np.ravel(frame(each.node))[0] for each in amounts]
            if sum(values) > most and not any(_reads_occupancy(each) for each in amounts):
                advice = "Give weights under 'per_year', and write 0.85 for 85%."
                if max(values) <= most:
                    advice = "Amounts for a state and for its groups are added together."
                yield (
                    amounts[int(np.argmax(values))].place,
                    f"This is more than a QALY a year. {advice}",
                )
