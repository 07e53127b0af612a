"""From a model's formulas to Excel's."""

from collections.abc import Mapping

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.formula import ROW_TIME, Formula
from qalyst_engine.formulas.parser import Term
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.fields import CurveName
from qalyst_engine.model.schema.parameter_specs import TableSpec
from qalyst_service.workbook.sheets import curves
from qalyst_service.workbook.sheets.scope import (
    AT_START,
    FirstCycleInState,
    Moment,
    Scope,
    UnsetNameError,
)
from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.sheets.tables import TablesSheet
from qalyst_service.workbook.spreadsheet.expressions import (
    ONE,
    ZERO,
    Expr,
    Number,
    Text,
    call,
    total,
    when,
)
from qalyst_service.workbook.translation.functions import FUNCTIONS, OPERATORS, as_number
from qalyst_service.workbook.translation.refusal import refusal


class Translator(Scope):
    def __init__(self, shared: SharedSheets) -> None:
        super().__init__(shared)
        self.tables = TablesSheet(self)
        self.homes: dict[str, Translator] = {}
        """By each input's place, the scope in which its row on Inputs is worked out."""

    def formula(
        self, given: Formula, moment: Moment = AT_START, own: Mapping[str, Definition | Expr] = {}
    ) -> Expr:
        if given.number is not None:
            return Number(given.number)
        stack: list[Expr] = []
        for term in given.parsed().terms:
            arguments = [stack.pop() for _ in term.arguments][::-1]
            if term.kind == "number":
                stack.append(Number(float(term.text)))
            elif term.kind == "text":
                stack.append(Text(term.text))
            elif term.kind == "operator":
                stack.append(OPERATORS[term.text](*arguments))
            elif term.kind == "call":
                stack.append(self._call(term, arguments, moment, given.place))
            else:
                meant = (term.member is None and own.get(term.text)) or self.definitions.get(
                    term.text
                )
                stack.append(self._name(term, meant, moment, given.place))
        return as_number(stack[0])

    def _name(
        self, term: Term, meant: Definition | Expr | None, moment: Moment, place: str
    ) -> Expr:
        if isinstance(meant, Expr):
            return meant
        if meant is None:
            return self._built_in(term.text, moment, place)
        if meant.formula is None:
            return self.shared.inputs[meant.place, term.member]
        if (meant, moment) not in self._parameters:
            self._parameters[meant, moment] = self._parameter(meant, meant.formula, moment)
        return self._parameters[meant, moment]

    def _parameter(self, definition: Definition, given: Formula, moment: Moment) -> Expr:
        cell = self.shared.inputs.get((definition.place, None))
        if given.number is not None:
            return cell or self.value(given, f"{definition.name} {definition.owner or ''}")
        own = {definition.name: definition.inherited} if definition.inherited else {}
        formula = self.formula(given, moment, own)
        if cell:
            # An input that is a formula follows a strategy's own values, until it is typed over.
            if (usual := self.homes[definition.place].formula(given)) == formula:
                return cell
            formula = when(call("=", cell, usual), formula, cell)
        return self.placed(formula, definition.name, "Parameters", moment, given, definition)

    def _built_in(self, name: str, moment: Moment, place: str) -> Expr:
        cycles, settings = self.cycles, self.shared.settings
        if name == "state_time":
            if moment.stays is None:
                return FirstCycleInState(1.0)
            self.shared.timed.add(moment.stays.state.state_time.area)
            return moment.stays.state.state_time
        if name in ("cycles", "cycle_length"):
            return settings.cycles if name == "cycles" else settings.cycle_length
        if name == "cycle":
            return cycles.cycle if cycles else ONE
        if name == "time":
            return cycles.time if cycles else ZERO
        if name == ROW_TIME:
            return cycles.row_time.above(moment.up) if cycles else ZERO
        raise UnsetNameError(name, place)

    def _call(self, term: Term, arguments: list[Expr], moment: Moment, place: str) -> Expr:
        name, spec = term.text, getattr(self.definitions.get(term.text), "spec", None)
        if isinstance(spec, TableSpec):
            key = self.placed(as_number(arguments[0]), f"{name}: key", "Parameters", moment)
            return self.tables.table(self, name, term.member).at(key)
        if isinstance(spec, CurveSpec):
            time = as_number(arguments[0])
            return curves.survival(self, self.tables, CurveName(name, place), time, moment)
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
