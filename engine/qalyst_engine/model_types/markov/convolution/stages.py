"""Puts a chain's states in the order that people reach them, and finds what chains share."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from qalyst_engine.model_types.markov.layout import Layout


class Stage(NamedTuple):
    """One state, or several that people go round. Nobody comes back from a later stage."""

    states: list[int]
    number: int
    """The same in all chains that agree on these states and on everything before them."""


def grouped(layout: Layout) -> list[list[int]]:
    """The states of each stage, earliest first."""
    # For each state, a bit for itself and for each state that leads to it, by Warshall's method.
    upstream = [1 << state for state in range(len(layout.order))]
    for origin, to in layout.links:
        upstream[to] |= 1 << origin
    for via in layout.order:
        upstream = [bits | upstream[via] if bits >> via & 1 else bits for bits in upstream]
    groups: dict[int, list[int]] = {}
    for state in sorted(layout.order, key=lambda state: upstream[state].bit_count()):
        groups.setdefault(upstream[state], []).append(state)
    return list(groups.values())


def looping(layout: Layout) -> set[int]:
    """The states that people can leave and come back to."""
    return {state for states in grouped(layout) if len(states) > 1 for state in states}


def stages(layout: Layout, numbers: dict[Hashable, int]) -> Iterator[Stage]:
    """`numbers` has the stages of the chains so far, and gains this chain's."""
    chain = layout.chain
    before: list[set[int]] = [set() for _ in layout.order]
    for states in grouped(layout):
        sources = frozenset(number for state in states for number in before[state])
        own = tuple((state, chain.transitions[state], layout.lengths[state]) for state in states)
        number = numbers.setdefault((chain.initial, sources, own), len(numbers))
        for to in {to for state in states for to in layout.cells[state]}:
            before[to].add(number)
        yield Stage(states, number)
