"""The model's names as one group of people sees them, and the cells that formulas are given."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from qalyst_engine.formulas.formula import Formula, Written
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.sheets.time_in_state import Stays
from qalyst_service.workbook.spreadsheet.expressions import BY_STATE_TIME, Expr, Number, Ref, parts


class Moment(NamedTuple):
    """Where in a cycle a formula is read."""

    up: int = 1
    """1 if the row being counted is the cycle's start row, and 0 if it is its end row."""
    stays: Stays | None = None
    """The stays that `state_time` runs over. Without any, it is 1."""


AT_START = Moment()
CURVES_SECTION = "Curves"


@dataclass(frozen=True)
class FirstCycleInState(Number):
    """A `state_time` of 1. A curve must still know that it was read."""


class UnsetNameError(LookupError):
    """A shared formula reads a name that only strategies, subgroups or branches set."""


class Scope(ABC):
    """Formulas call curves and tables, which hold formulas. `Translator` closes that circle."""

    def __init__(self, shared: SharedSheets) -> None:
        self.shared, self.definitions = shared, shared.resolved.shared
        self.cycles: CycleSheet | None = None
        self._parameters: dict[tuple[Definition, Moment], Expr] = {}

    def extended(self, more: Mapping[str, Definition], cycles: CycleSheet | None = None) -> Self:
        scope = copy.copy(self)
        scope.definitions, scope.cycles = {**self.definitions, **more}, cycles
        scope._parameters = {}
        return scope

    @abstractmethod
    def formula(
        self, given: Formula, moment: Moment = AT_START, own: Mapping[str, Definition | Expr] = {}
    ) -> Expr:
        """`own` holds names that mean something else in this one formula."""

    def value(self, given: Formula, title: str, moment: Moment = AT_START) -> Expr:
        """A formula; or for a bare number, the cell in which it can be changed."""
        if given.number is None:
            return self.formula(given, moment)
        return self.shared.settings.constant(given, title)

    def cell(self, given: Formula, title: str, section: str, moment: Moment = AT_START) -> Expr:
        """The same, in cells of its own unless it only names others."""
        return self.placed(self.value(given, title, moment), title, section, moment, given)

    def placed(
        self,
        formula: Expr,
        title: str,
        section: str,
        moment: Moment = AT_START,
        source: Written | None = None,
        definition: Definition | None = None,
    ) -> Expr:
        """Gives a formula a cell, a column or a block of cells, as it needs."""
        if isinstance(formula, Ref | Number) and definition is None:
            return formula
        if not formula.varies:
            ref = self.shared.parameters.cell(formula, title, source, definition)
        elif formula.varies & BY_STATE_TIME:
            assert moment.stays
            ref = moment.stays.placed(formula, title, source)
        else:
            assert self.cycles
            up = None if section == CURVES_SECTION else moment.up
            ref = self.cycles.placed(formula, title, section, source, up=up)
        if self.reads_state_time(formula):
            self.shared.timed.add(ref.area)
        return ref

    def reads_state_time(self, formula: Expr) -> bool:
        return any(
            isinstance(part, FirstCycleInState)
            or (isinstance(part, Ref) and part.area in self.shared.timed)
            for part in parts(formula)
        )
