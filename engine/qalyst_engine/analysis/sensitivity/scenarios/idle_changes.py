"""Changes that a scenario makes, but that something else in the model overrules."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from qalyst_engine.compiler.timing_warnings import first_cycle
from qalyst_engine.editing.changes import Change
from qalyst_engine.errors import Code, listed, quoted
from qalyst_engine.implications.ages import starting_ages
from qalyst_engine.implications.shortfalls import CARERS
from qalyst_engine.loading import Model
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.timeline import ResolvedPayoff

_SPREADS = {"sd", "se", "sdlog", "ci", "level", "cov", "truncate", "range"}
_HELD_BY_BASE = (
    "The 'base' of {} holds it at {:g} in the base case, so this change reaches only the PSA. "
    "Change 'base' too, or give it as null."
)


def overruled(model: Model, changes: Sequence[Change]) -> Iterator[str]:
    """For each such change, what wins. `model` has the patch."""
    places = {tuple(each.place) for each in changes}
    for change in changes:
        section, name, *keys = *change.place, ""
        definition = model.resolved.shared.get(name)
        if change.after is None and len(change.place) < 3:
            continue
        if section in ("parameters", "curves", "tables", "values") and definition:
            if definition not in model.namespace.used and change.before is not None:
                why = (
                    f"{listed(change.kept_by)} set their own" if change.kept_by else "it is unused"
                )
                yield f"The change to {quoted(name)} does nothing, since {why}."
            elif section == "parameters" and ("parameters", name, "base") not in places:
                yield from _held(model, definition, keys[0], ("fixed", name) in places)
        elif change.kept_by and set(change.kept_by) in _everyone(model, change):
            what, others = quoted(", ".join(change.place[:2])), listed(change.kept_by)
            yield f"The change to {what} does nothing, since {others} set their own."


def _everyone(model: Model, change: Change) -> list[set[str]]:
    payoffs = [each for each in model.resolved.payoffs if each.kind != "measures"]
    of_kind = {each.name for each in payoffs if each.kind in change.place[1:]}
    return [{*model.strategies}, {*model.subgroups}, of_kind or {each.name for each in payoffs}]


def _held(model: Model, definition: Definition, key: str, fixed_anew: bool) -> Iterator[str]:
    name, fixed = definition.name, model.resolved.settings.fixed
    if not fixed_anew and (held := [x for x in fixed if x.partition(".")[0] == name]):
        yield (
            f"The model's 'fixed' holds {quoted(held[0])} at {fixed[held[0]]:g}, whatever its "
            f'distribution. Use \'values\', or add "fixed": {{"{held[0]}": null}} to the patch.'
        )
    elif getattr(definition.spec, "base", None) and key and key not in _SPREADS:
        yield _HELD_BY_BASE.format(quoted(name), model.inputs[name].base)


def half_changed(
    before: Model, after: Model, changes: Sequence[Change], probabilistic: bool
) -> Iterator[str]:
    """Inputs whose `base` or whose distribution moves without the other. `after` has the values."""
    named = {each.place[1] for each in changes if each.place[0] == "parameters" and each.place[1:]}
    for name, new in after.inputs.items():
        old, definition = before.inputs.get(name), after.resolved.shared.get(name)
        if not (old and old.sampled and new.sampled) or name in after.resolved.settings.fixed:
            continue
        same_base, same_draws = new.base == old.base, new.distribution == old.distribution
        has_base = definition and getattr(definition.spec, "base", None)
        if has_base and same_base and not same_draws and name not in named:
            yield _HELD_BY_BASE.format(quoted(name), new.base)
        elif has_base and probabilistic and same_draws and not same_base:
            yield (
                f"The new 'base' of {quoted(name)} moves only the base case, and the PSA draws it "
                "as before. Change its distribution too, or set it in 'values'."
            )


def left_as_they_were(
    before: Model, after: Model, changes: Sequence[Change]
) -> Iterator[tuple[Code, str]]:
    """What had to move with a change, and did not. `after` has the values."""
    if before.cycle_length != after.cycle_length and after.type.has_states:
        if before.cycles == after.cycles:
            message = (
                f"There are still {after.cycles:,} cycles, so the horizon is "
                f"{float(after.horizon):.3g} years, not {float(before.horizon):.3g}. Change "
                "'cycles' too."
            )
            yield "doubtful_timing", message
        old, new = _by_the_cycle(before), _by_the_cycle(after)
        if same := [name for name, value in new.items() if value and value == old.get(name)]:
            message = (
                f"The cycle has another length, but {same[0]} is the same for each cycle, and so "
                "is not the same for a year. Write it with rates, cycle_length or 'per_year'."
            )
            yield "doubtful_timing", message
    yield from (("conflict", message) for message in _added_to_the_old(before, after))
    yield from (("doubtful_severity", message) for message in _of_severity(before, after, changes))


def _of_severity(before: Model, after: Model, changes: Sequence[Change]) -> Iterator[str]:
    if not (before.severity and after.severity):
        return
    spec, changed = after.severity.spec, {tuple(each.place[:2]) for each in changes}
    moves_both = changed >= {("discount", "effects"), ("severity", "expected_qalys")}
    if spec.discount is None and moves_both:
        yield (
            "The shortfall stays at the model's own discount rate, and the new 'expected_qalys' "
            "are taken to be at that rate too. If they are not, set the severity's 'discount'."
        )
    if before.subgroups == after.subgroups:
        old = starting_ages(before)
        for subgroup, age in starting_ages(after).items():
            expected = {each.expected_qalys[subgroup] for each in (before.severity, after.severity)}
            if age and old[subgroup] and abs(age - old[subgroup]) >= 1 and len(expected) == 1:
                yield (
                    f"People start at the age of {age:.0f}, not {old[subgroup]:.0f}, but the "
                    f"severity's 'expected_qalys' stay at {expected.pop():g}. Change them too."
                )
                break
    known = {*(spec.effects or ()), *(each.name for each in before.resolved.payoffs)}
    added = [e.name for e in after.resolved.payoffs if e.kind == "effects" and e.name not in known]
    if spec.effects and (own := [name for name in added if not CARERS.search(name)]):
        yield (
            f"The shortfall and the weight leave out {listed(own)}. If these are the patients' own "
            "QALYs, add them to the severity's 'effects'."
        )


def _added_to_the_old(before: Model, after: Model) -> Iterator[str]:
    """A new amount for a state that a payoff's old amounts, which are left as they were, cover."""
    old = {(each.kind, each.name): _amounts(before, each) for each in before.resolved.payoffs}
    for payoff in after.resolved.payoffs:
        was, now = old.get((payoff.kind, payoff.name), {}), _amounts(after, payoff)
        kept = [key for key in now if now[key] == was.get(key)]
        for new, other in product([key for key in now if key not in was], kept):
            if now[new][0] & now[other][0]:
                yield (
                    f"In {quoted(payoff.name)}, the new amount for {quoted(new)} is added to the "
                    f"one for {quoted(other)}. To replace that, give it as null."
                )
                break


def _amounts(model: Model, payoff: ResolvedPayoff) -> dict[str, tuple[set[str], float | str]]:
    """Each amount for time in states, with those states."""
    states = model.resolved.states
    return {
        ", ".join(filter(None, (key, name))): (
            {*states.names} if name is None else {states.names[x] for x in states.within(name)},
            formula.written,
        )
        for key in ("per_year", "per_cycle")
        for name, formula in getattr(payoff, key).items()
        if formula.written
    }


def _by_the_cycle(model: Model) -> dict[str, float]:
    """In the first cycle, each chance of leaving a state that may be kept, and each `per_cycle`."""
    cohort = model.cohorts[0]
    frame = first_cycle(model.resolved.timeline, model.base_values)
    nodes = {
        f"the chance of staying in {quoted(state)}": node
        for at, (state, row) in enumerate(zip(model.states, cohort.dynamics.rows[1:], strict=False))
        for to, node in row.cells
        if to == at
    }
    with np.errstate(all="ignore"):
        found = {name: 1 - float(np.ravel(frame(node))[0]) for name, node in nodes.items()}
        for payoff in cohort.payoffs:
            paid = [frame(x.node) for _, x in payoff.stays if "/per_cycle" in x.place]
            found[f"the payoff {quoted(payoff.name)}"] = float(sum(np.ravel(x)[0] for x in paid))
    return found
