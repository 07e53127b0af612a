"""Has the kernel work out the arguments of the commonest functions, which NumPy then applies.

`rate_to_prob(hazard_ratio * rate_by_age)` is most of many models' time. NumPy alone would make an
array for each step of it, and the result would then have to be copied into the kernel's order.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qalyst_engine.formulas.functions import OPERATIONS
from qalyst_engine.formulas.graph import CLOCK, SAMPLE, SURVIVAL, Node, Operation
from qalyst_engine.model_types.markov.kernel.formulas import Formulas, Input
from qalyst_engine.model_types.markov.kernel.llvm import Register, Writer, compiled


class Steps(NamedTuple):
    """An operation, in the same steps as its definition, so that it has the same bits."""

    argument: Callable[..., Register]
    then: Sequence[np.ufunc]


STEPS: Mapping[Operation | None, Steps] = {
    OPERATIONS["exp"]: Steps(lambda _, x: x, [np.exp]),
    SURVIVAL: Steps(lambda ir, hazard: ir.arithmetic("fneg", hazard), [np.exp]),
    OPERATIONS["rate_to_prob"]: Steps(
        lambda ir, rate, years: ir.arithmetic("fmul", rate, ir.arithmetic("fneg", years)),
        [np.expm1, np.negative],
    ),
}


def is_prepared(node: Node) -> bool:
    """Whether the node is a function in `STEPS`, and varies by sample and at most by cycle too."""
    return node.operation in STEPS and node.varies & ~CLOCK == SAMPLE


class Arguments:
    """The code that writes each of these inputs' arguments, for a window, into its array."""

    def __init__(self, outputs: Mapping[Input, Steps]) -> None:
        self.outputs, self.ir = outputs, Writer()
        self.formulas = Formulas(self.ir, longest_tunnel=1)
        self.ir.loop("%groups", self._group)
        self.code = compiled(self.ir.module())

    def _group(self, group: Register, _: object) -> None:
        self.formulas.enter(group)
        self.ir.loop("%cycles", self._cycle)

    def _cycle(self, cycle: Register, _: object) -> None:
        ir, formulas = self.ir, self.formulas
        formulas.cycle = cycle
        place = formulas.place("%most_cycles", cycle)
        for number, (wanted, steps) in enumerate(self.outputs.items()):
            assert isinstance(wanted.source, Node)
            argument = steps.argument(ir, *map(formulas.value, wanted.source.arguments))
            ir.store(argument, ir.pointer("%outputs", number), place)
