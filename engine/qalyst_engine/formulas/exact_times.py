"""Inputs that a formula must meet exactly, as `gap` in mod(time, gap) == 0."""

from collections.abc import Iterable, Sequence

from qalyst_engine.formulas.functions import COMPARISONS, OPERATIONS
from qalyst_engine.formulas.graph import (
    CHOOSE,
    CLOCK,
    SAMPLE,
    STATE_TIME,
    UNLESS_UNDEFINED,
    Node,
    in_order,
    walk,
)

_EQUALITIES = (COMPARISONS["=="], COMPARISONS["!="])
_ARITHMETIC = tuple(OPERATIONS[name] for name in ("+", "-", "*", "/", "negative", "mod"))


def exact_times(formulas: Iterable[Node]) -> set[str]:
    """The names of the inputs that are tested, unrounded, for equality with a clock."""
    names: set[str] = set()
    for test in walk(formulas):
        if test.operation in _EQUALITIES and test.varies & SAMPLE:
            terms = in_order(test.arguments, lambda _: True, _passed_on)
            has_mod = any(each.operation is OPERATIONS["mod"] for each in terms)
            # Any other test against 0 guards a division, or asks whether something is true.
            is_guard = not has_mod and any(each.value == 0 for each in test.arguments)
            if not is_guard and any(e.leaf and e.varies & (CLOCK | STATE_TIME) for e in terms):
                names |= {str(each.leaf) for each in terms if each.leaf and each.varies == SAMPLE}
    return names


def _passed_on(node: Node) -> Sequence[Node]:
    """The arguments whose fractions reach the result."""
    if node.operation in (CHOOSE, UNLESS_UNDEFINED):
        return node.arguments[1:]
    return node.arguments if node.operation in _ARITHMETIC else ()
