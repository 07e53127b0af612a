"""Checks that rows hold probabilities that sum to 1, and rescales them where that is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from qalyst_engine.compiler.rows import Row
from qalyst_engine.errors import quoted
from qalyst_engine.formulas.frame import Frame, element
from qalyst_engine.formulas.graph import CYCLE, Value
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.windows import Element, Window, by_sample, flag_undefined, moment

TOLERANCE = 1e-9
_MOST_CELLS_SHOWN = 8


@dataclass(frozen=True)
class RowChecker:
    block: Block
    states: Sequence[str]
    """The states, or a node's branches."""
    label: str
    entered: int = -1
    """Where one value stands for all cycles, the first cycle in which the state is occupied."""

    def cells(
        self, row: Row, frame: Frame, origin: int | None, window: Window | None = None
    ) -> list[Value]:
        """A state's row in a window; with no `origin`, a starting row or a tree's node."""
        cells, cycle = [frame(node) for _, node in row.cells], window.start if window else 0
        # Cells that are not negative and sum to 1 cannot be above 1. NaN fails each comparison.
        if all(np.minimum.reduce(cell, None) >= -TOLERANCE for cell in cells) and (
            row.rest is not None or np.abs(frame(row.total) - 1).max() <= TOLERANCE
        ):
            return cells
        total = sum(cells, np.float64(0))
        for (to, node), cell in zip(row.cells, cells, strict=True):
            if to != row.rest:
                place = row.place_of(self.states[to])
                flag_undefined(
                    self.block, cell, node, frame, place, self.label, cycle, self.entered
                )
        faulty = reduce(
            np.logical_or, (cell < -TOLERANCE for cell in cells), np.abs(total - 1) > TOLERANCE
        )
        faulty = faulty & np.isfinite(total)
        if not self.block.rescales:
            self._flag(faulty, row, frame, origin, cycle, mendable=True)
            return cells
        clipped = [np.clip(cell, 0, 1) for cell in cells]
        left = sum(clipped, np.float64(0))
        self.block.rescaled |= by_sample(faulty)[0] & self.block.counted
        self._flag(faulty & (left == 0), row, frame, origin, cycle, mendable=False)
        return [np.where(faulty, new / left, old) for new, old in zip(clipped, cells, strict=True)]

    def _flag(
        self, faulty: Value, row: Row, frame: Frame, origin: int | None, cycle: int, mendable: bool
    ) -> None:
        samples, first = by_sample(faulty)

        def describe(sample: int) -> str:
            at = first(sample)
            varies = row.total.varies | (0 if origin is None else CYCLE)
            when = moment(self.label, varies, cycle, at, self.entered)
            return f"{when}, {self._what_is_wrong(row, frame, origin, at)}"

        self.block.flag(samples, row.place, describe, [row.total], mendable, "not_probabilities")

    def _what_is_wrong(self, row: Row, frame: Frame, origin: int | None, at: Element) -> str:
        subject, cell, cells = "the starting row", "cell", "cells"
        if origin is not None:
            subject = f"the row for {quoted(self.states[origin])}"
        elif row.form == "branches":
            subject, cell, cells = "the node", "branch", "branches"
        given = {to: element(frame(node), at) for to, node in row.cells if to != row.rest}
        total = element(frame(row.total), at)
        shown = [f"{quoted(self.states[to])} is {value:.6g}" for to, value in given.items()]
        if row.form == "rates":
            to = quoted(self.states[min(given, key=given.__getitem__)])
            return f"{subject} has a negative rate, to {to}. Check its formula."
        for each, value in zip(shown, given.values(), strict=True):
            if not -TOLERANCE <= value <= 1 + TOLERANCE:
                return (
                    f"{subject} has a {cell} outside [0, 1]: {each}, and the {cells} given sum to "
                    f"{total:.10g}. Write 0.25 for 25%, and turn a rate into a probability with "
                    "rate_to_prob()."
                )
        some = ", ".join(shown[:_MOST_CELLS_SHOWN]) + ", …" * (len(shown) > _MOST_CELLS_SHOWN)
        if row.rest is not None:
            return (
                f"{subject} sums to {total:.10g} before 'rest' ({some}), which leaves "
                f"{1 - total:.6g} for {quoted(self.states[row.rest])}. Lower the other {cells}."
            )
        return (
            f"{subject} sums to {total:.10g}, not 1 ({some or f'every {cell} is 0'}). "
            f"Correct a {cell}, or make one of them 'rest'."
        )
