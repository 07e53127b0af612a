"""The states in which people are dead: those that a model lists, or else those that seem so."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.errors import InputError, pointer, quoted
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.schema.model_specs import StatesSpec

_DEATH = re.compile(
    r"(?<![a-z])(dead|deaths?|died|deceased|mortality|(?<!non.)fatal)(?![a-z])", re.I
)
_NEAR_DEATH = re.compile(r"(?<![a-z])(not|pre|before|near|until)(?![a-z])", re.I)

Links = set[tuple[int, int]]


class DeadStates(NamedTuple):
    positions: tuple[int, ...]
    inferred: bool
    """Whether the model does not list them, which whatever rests on them should say."""


def dead_states(namespace: Namespace, cohorts: Sequence[Cohort]) -> DeadStates:
    spec = namespace.model.settings
    links = {(a, b) for cohort in cohorts for a, b in cohort.dynamics.links if a != b}
    if isinstance(spec, StatesSpec) and spec.dead is not None:
        return DeadStates(tuple(sorted(_listed(namespace, spec.dead, links))), inferred=False)
    known = {state for cohort in cohorts for state in cohort.dynamics.dead}
    found = _named(namespace.model.states.names, links, known) or _unpaid(namespace, cohorts, links)
    return DeadStates(tuple(sorted(found)), inferred=True)


def dead_besides(model: ResolvedModel, to: int, links: Links) -> set[int]:
    """Where background mortality leads, and the other states of the dead, whom it passes over."""
    spec, states, dead = model.settings, model.states, {to}
    if not isinstance(spec, StatesSpec) or spec.dead is None:
        return _named(states.names, links | {(each, to) for each in range(len(states.names))}, dead)
    for name in spec.dead:
        with suppress(InputError):  # It is reported with the rest of the list.
            dead.update(states.within(name))
    return dead


def _listed(namespace: Namespace, names: Sequence[str], links: Links) -> set[int]:
    states, dead = namespace.model.states, set()
    for index, name in enumerate(names):
        with namespace.collector.collecting():
            dead.update(states.within(name, pointer("dead", index)))
    for origin, to in sorted(links) if not namespace.collector.errors else ():
        if origin in dead and to not in dead:
            first, second = quoted(states.names[origin]), quoted(states.names[to])
            message = (
                f"People move from {first} to {second}, which would bring them back to life. "
                f"List {second} as dead too, or not {first}."
            )
            namespace.collector.error("/dead", message, "conflict", states.names[origin])
    return dead


def _named(names: Sequence[str], links: Links, known: set[int]) -> set[int]:
    """With those called so, unless they lead on to a state that is not."""
    left = {origin for origin, _ in links}
    dead = known | {
        state
        for state, name in enumerate(names)
        if _DEATH.search(name) and not (state in left and _NEAR_DEATH.search(name))
    }
    while reviving := {origin for origin, to in links if origin in dead and to not in dead}:
        dead -= reviving
    return dead


def _unpaid(namespace: Namespace, cohorts: Sequence[Cohort], links: Links) -> set[int]:
    """Those that nobody leaves and that earn and cost nothing, where others earn an effect."""

    def paid(kind: str) -> set[int]:
        return {
            state
            for cohort in cohorts
            for payoff in cohort.payoffs
            if payoff.kind == kind
            for state, amount in payoff.stays
            if not payoff.is_for_everyone(amount)
            and (amount.node.value is None or amount.node.value > 0)
        }

    earning = paid("effects")
    left, model = {origin for origin, _ in links}, namespace.model
    counts_health = earning & left and model.settings.effect_direction == "higher"
    unpaid = set(range(len(model.states.names))) - left - earning - paid("costs")
    return unpaid if counts_health else set()
