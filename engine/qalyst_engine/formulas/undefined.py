"""Finds the step at which a formula stopped being a number."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import CHOOSE, Node, Operation


@dataclass(frozen=True, eq=False)
class Explained(Operation):
    """An operation that words its own failure, from the values of its arguments."""

    explain: Callable[..., str] = field(kw_only=True)


def why_undefined(node: Node, frame: Frame, at: tuple[int, ...] = ()) -> str:
    """A sentence on the first operation to fail, for element `at` of the frame's arrays."""
    with np.errstate(all="ignore"):
        frame(node)
        point = frame.at(at)
        while node.operation:
            values = [float(point(each)) for each in node.arguments]
            suspects = list(zip(node.arguments, values, strict=True))
            if node.operation is CHOOSE:
                del suspects[2 if values[0] else 1]
            culprit = next((each for each, value in suspects if not np.isfinite(value)), None)
            if culprit is None and isinstance(node.operation, Explained):
                return node.operation.explain(*values)
            if culprit is None:
                name, shown = node.operation.name, [f"{value:.6g}" for value in values]
                call = f"{name}({', '.join(shown)})" if name[1:] else f" {name} ".join(shown)
                return f"{call} has no finite value. {node.operation.needs}".strip()
            node = culprit
    return "A sampled value is too large."
