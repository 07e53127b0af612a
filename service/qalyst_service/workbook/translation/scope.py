"""The model's names as one group of people sees them, and the cell that each stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.parser import Term, parse
from qalyst_service.workbook.spreadsheet.expressions import (
    ONE,
    ZERO,
    Expr,
    Number,
    Ref,
    Text,
    parts,
    total,
)
from qalyst_service.workbook.translation import curves
from qalyst_service.workbook.translation.document import Definition, Part, refusal
from qalyst_service.workbook.translation.functions import FUNCTIONS, OPERATORS, as_number

if TYPE_CHECKING:
    from qalyst_service.workbook.sheets.cycles import CycleSheet
    from qalyst_service.workbook.sheets.shared import SharedSheets
    from qalyst_service.workbook.sheets.time_in_state import Stays


class Moment(NamedTuple):
    """Where in a cycle a formula is read."""

    up: int = 1
    """1 if the row being counted is the cycle's start row, and 0 if it is its end row."""
    stays: "Stays | None" = None
    """The stays that `state_time` runs over. Without any, it is 1."""


AT_START = Moment()


@dataclass(frozen=True)
class _FirstCycleInState(Number):
    """A `state_time` of 1. A curve must still know that it was read."""


class Scope:
    def __init__(
        self,
        shared: "SharedSheets",
        definitions: Mapping[str, Definition],
        cycles: "CycleSheet | None" = None,
    ) -> None:
        self.shared, self.definitions, self.cycles = shared, definitions, cycles
        self._parameters: dict[tuple[Definition, Moment], Expr] = {}

    def extended(self, more: Mapping[str, Definition]) -> "Scope":
        return Scope(self.shared, {**self.definitions, **more}) if more else self

    def terms(self, part: Part) -> tuple[Term, ...]:
        return parse(part.value, part.place, self.shared.limits).terms

    def formula(
        self, part: Part, moment: Moment = AT_START, own: Mapping[str, Definition | Expr] = {}
    ) -> Expr:
        """`own` holds names that mean something else in this one formula."""
        if part.number is not None:
            return Number(part.number)
        stack: list[Expr] = []
        for term in self.terms(part):
            arguments = [stack.pop() for _ in term.arguments][::-1]
            if term.kind == "number":
                stack.append(Number(float(term.text)))
            elif term.kind == "text":
                stack.append(Text(term.text))
            elif term.kind == "operator":
                stack.append(OPERATORS[term.text](*arguments))
            elif term.kind == "call":
                stack.append(self._call(term, arguments, moment, part.place))
            else:
                meant = own.get(term.text) or self.definitions.get(term.text)
                stack.append(self._name(term, meant, moment, part.place))
        return as_number(stack[0])

    def value(self, part: Part, title: str, moment: Moment = AT_START) -> Expr:
        """A formula; or for a bare number, the cell in which it can be changed."""
        if part.number is None:
            return self.formula(part, moment)
        return self.shared.settings.constant(part, title)

    def cell(self, part: Part, title: str, section: str, moment: Moment = AT_START) -> Expr:
        """The same, in cells of its own unless it only names others."""
        return self.placed(self.value(part, title, moment), title, section, moment, part)

    def placed(
        self,
        formula: Expr,
        title: str,
        section: str,
        moment: Moment = AT_START,
        source: Part | None = None,
        definition: Definition | None = None,
    ) -> Expr:
        """Gives a formula a cell, a column or a block of cells, as it needs."""
        if isinstance(formula, Ref | Number) and definition is None:
            return formula
        if not formula.varies:
            ref = self.shared.parameters.cell(formula, title, source, definition)
        else:
            assert self.cycles
            up = None if section == curves.SECTION else moment.up
            ref = self.cycles.placed(formula, title, section, moment.stays, source, up=up)
        if self.reads_state_time(formula):
            self.shared.timed.add(ref.area)
        return ref

    def reads_state_time(self, formula: Expr) -> bool:
        return any(
            isinstance(part, _FirstCycleInState)
            or (isinstance(part, Ref) and part.area in self.shared.timed)
            for part in parts(formula)
        )

    def member(self, definition: Definition, member: str) -> Expr:
        return self.shared.inputs.cells[definition.part.place, member]

    def _name(
        self, term: Term, meant: Definition | Expr | None, moment: Moment, place: str
    ) -> Expr:
        if isinstance(meant, Expr):
            return meant
        if meant is None:
            return self._built_in(term.text, moment, place)
        if term.member is not None:
            return self.member(meant, term.member)
        if (meant, moment) not in self._parameters:
            self._parameters[meant, moment] = self._parameter(meant, moment)
        return self._parameters[meant, moment]

    def _parameter(self, definition: Definition, moment: Moment) -> Expr:
        inputs, given = self.shared.inputs, definition.formula
        cell = inputs.cells.get((definition.part.place, None))
        if cell and (not given or given.number is not None):
            return cell
        if given.number is not None:
            return self.value(given, f"{definition.name} {definition.owner or ''}")
        own = {definition.name: definition.inherited} if definition.inherited else {}
        formula = self.formula(given, moment, own)
        if cell and (formula := inputs.as_seen(definition, formula)) is cell:
            return cell
        return self.placed(formula, definition.name, "Parameters", moment, given, definition)

    def _built_in(self, name: str, moment: Moment, place: str) -> Expr:
        cycles, settings = self.cycles, self.shared.settings
        if name == "state_time":
            if moment.stays is None:
                return _FirstCycleInState(1.0)
            self.shared.timed.add(moment.stays.state.state_time.area)
            return moment.stays.state.state_time
        if name in ("cycles", "cycle_length"):
            return settings.cycles if name == "cycles" else settings.cycle_length
        if name == "cycle":
            return cycles.cycle if cycles else ONE
        if name == "time":
            return cycles.time if cycles else ZERO
        if name == "row_time":
            return cycles.row_time.above(moment.up) if cycles else ZERO
        raise UnsetNameError(name, place)

    def _call(self, term: Term, arguments: list[Expr], moment: Moment, place: str) -> Expr:
        name, definition = term.text, self.definitions.get(term.text)
        if definition and definition.kind == "table":
            key = self.placed(as_number(arguments[0]), f"{name}: key", "Parameters", moment)
            return self.shared.tables.table(self, definition, term.member).at(key)
        if definition and definition.kind == "curve":
            return curves.survival(self, Part(name, place), as_number(arguments[0]), moment)
        if name == "occupancy" and self.cycles:
            state, *strategy = (each.value for each in arguments if isinstance(each, Text))
            sheet = self.cycles.peers[strategy[0]] if strategy else self.cycles
            return total(
                sheet.trace[each].above(moment.up) for each in self.shared.states_in(state)
            )
        if name not in FUNCTIONS:
            cause = f"Excel has nothing that stands for {quoted(name)} here"
            raise refusal(place, cause, "Write this formula without it.")
        if name == "rate_to_prob" and len(arguments) == 1:
            arguments.append(self.shared.settings.cycle_length)
        return FUNCTIONS[name](*arguments)


class UnsetNameError(LookupError):
    """A shared formula reads a name that only strategies, subgroups or branches set."""
