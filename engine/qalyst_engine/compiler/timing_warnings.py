"""Warnings about formulas that read the clock, and probably not as was meant."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.formulas.formula import ROW_TIME
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.functions import COMPARISONS
from qalyst_engine.formulas.graph import CLOCK, CYCLE, STATE_TIME, TIME, Node, Value, in_order, walk
from qalyst_engine.model.resolved.timeline import Timeline
from qalyst_engine.records import Floats

_LONGEST_USUAL_YEARS = 150
_MONTHS = 12
_USUAL_MONTHS = (12, 18, 24, 36, 48)
"""Lengths of treatment that are common in months, and rare in years."""


def timing_warnings(namespace: Namespace, cohorts: Sequence[Cohort]) -> Iterator[tuple[str, str]]:
    """Each warning's place and message."""
    timeline = namespace.model.timeline
    years = float(timeline.horizon)
    if timeline.cycle_length.years * _MONTHS <= 1:
        yield from _months_as_years(namespace)
    if timeline.cycle_length.years > 1 and years > _LONGEST_USUAL_YEARS:
        message = "A plain number is years; for months, write text such as '3 months'."
        yield "/cycle_length", f"The horizon is {years:,.0f} years. {message}"
    for cohort in {cohort.payoffs: cohort for cohort in cohorts}.values():
        yield from _payoff_warnings(cohort)


def _months_as_years(namespace: Namespace) -> Iterator[tuple[str, str]]:
    clocks, seen = {namespace.clocks.get(name) for name in ("time", ROW_TIME)}, set[Node]()
    # A formula is bound after those that it reads, so each test is met where it is written.
    for place, nodes in namespace.formulas.items():
        for node in in_order(nodes.values(), lambda x: bool(x.varies & TIME) and x not in seen):
            seen.add(node)
            if node.operation in COMPARISONS.values() and not clocks.isdisjoint(node.arguments):
                for limit in (x.value for x in node.arguments if x.value in _USUAL_MONTHS):
                    advice = f"For {limit:g} months, write {limit:g} / 12."
                    yield place, f"`time` is in years, so this tests for {limit:g} years. {advice}"


def spread_cycles(cycles: int, most: int) -> Floats:
    """Some cycles' numbers, from the first to the last."""
    return np.unique(np.rint(np.linspace(1, cycles, most)))


def clock_frame(
    timeline: Timeline, base: Mapping[Any, Value], cycles: Floats, state_times: Floats, side: int
) -> Frame:
    """The base case in some cycles (rows) and state times (columns), with states half full."""
    cycle, length = cycles[:, None], float(timeline.cycle_length.years)
    clock = {
        "cycle": cycle,
        "time": (cycle - 1) * length,
        "row_time": (cycle - 1 + side) * length,
        "state_time": state_times[None],
    }
    return Frame(defaultdict(lambda: np.float64(0.5), {**base, **clock}))


def first_cycle(timeline: Timeline, base: Mapping[Any, Value]) -> Frame:
    """The base case at the start of cycle 1, with states half full."""
    return clock_frame(timeline, base, np.ones(1), np.ones(1), 0)


def _payoff_warnings(cohort: Cohort) -> Iterator[tuple[str, str]]:
    for payoff in cohort.payoffs:
        for state, amount in payoff.at_start:
            if state is None and amount.node.varies & CLOCK:
                advice = "For a later amount, use 'per_cycle' with a test such as cycle == 5."
                yield amount.place, f"'one_off' is paid only at time 0. {advice}"
        counts_start = (payoff.weighting.start.node.value, payoff.weighting.end.node.value) == (
            1,
            0,
        )
        for _, amount in payoff.stays:
            if any(_tells_apart(amount.node, "cycle", CYCLE, 0)):
                yield amount.place, "There is no cycle 0: the first is 1. At time 0, use 'one_off'."
            if not counts_start and any(_tells_apart(amount.node, "state_time", STATE_TIME, 1)):
                message = (
                    "Under this counting rule, a state payoff that tests state_time == 1 is not "
                    "paid in full on entering. For an amount on entry, use 'on_entry'."
                )
                yield amount.place, message


def _tells_apart(node: Node, leaf: str, varies: int, first: int) -> Iterator[bool]:
    """For each comparison on the leaf, whether it singles out the value `first`."""
    for answers in _answers([node], leaf, varies, first + np.array([0, 1, 2, 1e6])):
        yield answers[0] not in answers[1:]


def _answers(nodes: list[Node], leaf: str, varies: int, values: Value) -> Iterator[Value]:
    """What each comparison that reads only the leaf gives for its `values`."""
    frame = Frame({leaf: values})
    for node in walk(node for node in nodes if node.varies & varies):
        if node.varies == varies and node.operation in COMPARISONS.values():
            with np.errstate(all="ignore"):
                answers = frame(node)
            yield answers
