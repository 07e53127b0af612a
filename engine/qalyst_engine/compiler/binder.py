"""Turns parsed formulas into graph nodes, and words what is wrong with their names and calls."""

from functools import partial

from qalyst_engine.compiler.curve_units import warn_of_call
from qalyst_engine.compiler.curves import bind_curve, read_curve
from qalyst_engine.compiler.scope import Scope, TermError
from qalyst_engine.compiler.tables import bind_table
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import InputError, listed, nearest, quoted, suggestion
from qalyst_engine.formulas.formula import REST, Formula
from qalyst_engine.formulas.functions import FUNCTIONS, OPERATORS, Function
from qalyst_engine.formulas.graph import Graph, Node
from qalyst_engine.formulas.hints import (
    DECIMALS,
    EXTRA_ARGUMENTS,
    function_hint,
    mistyped,
    name_hint,
)
from qalyst_engine.formulas.lookups import Column, Table
from qalyst_engine.formulas.parser import Parsed, Term, problem_in
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.fields import CurveName
from qalyst_engine.model.schema.parameter_specs import FixedSpec, TableSpec

_ADD_IT = "Add it to 'parameters'."


class Binder(Scope):
    def _called(self, definition: Definition) -> Curve | Table:
        if isinstance(definition.spec, TableSpec):
            return bind_table(self, definition.name, definition.spec)
        assert isinstance(definition.spec, CurveSpec)
        return bind_curve(self, definition.spec)

    def node_of(self, formula: Formula, local: Node | None = None) -> Node:
        parsed, place = formula.parsed(), formula.place
        self.namespace.count_terms(len(parsed.terms), place)
        for warning in parsed.warnings:
            self.collector.warn(place, warning, "doubtful_formula")
        stack: list[Node | str | None] = []
        for term in parsed.terms:
            arguments = [stack.pop() for _ in term.arguments][::-1]
            is_local = (term.kind, term.text, term.member) == ("name", formula.local, None)
            stack.append(local if is_local else self._term(parsed, term, arguments, place))
        if (node := stack[0]) is None:
            raise Reported
        if isinstance(node, str):
            raise InputError.at(
                place, f"{quoted(node)} is text. Take away the inner quotes.", "bad_formula"
            )
        return node

    def _term(
        self, parsed: Parsed, term: Term, arguments: list[Node | str | None], place: str
    ) -> Node | str | None:
        """The term's value; None after an error, so that the rest of the formula is checked too."""
        try:
            if term.kind == "number":
                return self.graph.constant(float(term.text))
            if term.kind == "text":
                return term.text
            if term.kind == "name":
                return self._name(term)
            if term.kind == "operator":
                return OPERATORS[term.text](self.graph, *_numbers(arguments))
            self._warn_of_call(term, arguments, place)
            return self._call(term, arguments)
        except TermError as mistake:
            self.collector.add(problem_in(parsed.text, term.position, place, *mistake.args))
        except Reported:
            pass
        return None

    def _warn_of_call(self, term: Term, arguments: list[Node | str | None], place: str) -> None:
        definitions, first = self.definitions, next(iter(arguments), None)
        if (term.text, term.arguments[:1]) == ("ifelse", ("test",)) and "test" in definitions:
            message = "'test =' names the first argument. To compare the parameter, write test ==."
            self.collector.warn(place, message, "doubtful_formula")
        if isinstance(getattr(definitions.get(term.text), "spec", None), CurveSpec) and isinstance(
            first, Node
        ):
            warn_of_call(self, term.text, self._curve(term), first, place)

    def _name(self, term: Term) -> Node:
        name, definition = term.text, self.lookup(term.text)
        if definition is None and name not in self.namespace.clocks:
            raise self._unknown(name)
        if definition and isinstance(definition.spec, CurveSpec):
            raise TermError(
                f"{quoted(name)} needs an argument: {name}(t) is survival to t years. The chance "
                f"of its event in a cycle is 1 - {name}(time + cycle_length) / {name}(time). In a "
                f'row of rates, write {{"curve": "{name}", "clock": "forward"}}.',
                "misused_name",
                name,
            )
        if definition and isinstance(definition.spec, TableSpec):
            called = name if term.member is None else f"{name}.{term.member}"
            raise TermError(
                f"{quoted(called)} needs an argument, the key to look up, as in {called}(age).",
                "misused_name",
                name,
            )
        members = definition.members if definition else None
        if members is None and term.member is not None:
            raise TermError(
                f"{quoted(name)} has no members, such as {quoted(term.member)}.",
                "misused_name",
                name,
            )
        if definition is None:
            return self.namespace.clocks[name]
        if isinstance(definition.spec, FixedSpec):
            node = self.value_of(name)
            assert isinstance(node, Node)
            return node
        if members is None:
            return self.graph.leaf(name, definition.varies)
        if term.member is None:
            raise TermError(
                f"Pick one member, as in {name}['…'], from {listed(sorted(members))}.",
                "misused_name",
                name,
            )
        if term.member not in members:
            hint = suggestion(term.member, members)
            raise TermError(
                f"{quoted(name)} has no member {quoted(term.member)}.{hint}",
                "unknown_name",
                term.member,
            )
        return self.graph.leaf(f"{name}.{term.member}", definition.varies)

    def _unknown(self, name: str) -> TermError:
        if name == REST:
            return TermError("'rest' must be the whole of one cell in a row.", "misused_name", name)
        if reason := self.defined_elsewhere(name):
            return TermError(reason, "misused_name", name)
        if name in FUNCTIONS:
            message = f"{quoted(name)} is a function. Give its arguments in brackets."
            return TermError(message, "misused_name", name)
        own = nearest(name, self.definitions)
        close = own and f"Did you mean {quoted(own)}?"
        known = name_hint(name) or mistyped(name, [*self.namespace.clocks, REST])
        advice = close if own and own.lower() == name.lower() else known or close
        return TermError(
            f"{quoted(name)} is not defined. {advice or _ADD_IT}", "undefined_name", name
        )

    def _unknown_function(self, name: str) -> str:
        definitions, built_ins = self.definitions.items(), [*FUNCTIONS, "occupancy"]
        own = [key for key, each in definitions if isinstance(each.spec, CurveSpec | TableSpec)]
        advice = function_hint(name, built_ins)
        if (close := nearest(name, own)) and (not advice or close.lower() == name.lower()):
            advice = f"Did you mean {quoted(close)}?"
        advice = advice or f"The functions are {', '.join(built_ins)}."
        return f"{quoted(name)} is not a function or table. {advice}"

    def _look_up(self, column: Column, graph: Graph, key: Node) -> Node:
        self.lookups.append((column, key))
        return column.look_up(graph, key)

    def _call(self, term: Term, arguments: list[Node | str | None]) -> Node:
        name = term.text
        spec = getattr(self.definitions.get(name), "spec", None)
        if isinstance(spec, TableSpec | CurveSpec) or name in self.collector.unreadable_names:
            self.lookup(name)
        if isinstance(spec, TableSpec):
            function = Function(("key",), partial(self._look_up, self._column(term)))
        elif term.member is not None and not spec:
            raise TermError(self._unknown_function(f"{name}.{term.member}"), "unknown_name", name)
        elif term.member is not None:
            raise TermError(
                f"Only a table has columns to call, and {quoted(name)} is not one. To multiply, "
                "write * before the bracket.",
                "misused_name",
                name,
            )
        elif isinstance(spec, CurveSpec):
            function = Function(("t",), partial(Curve.survival, self._curve(term)))
        elif name == "occupancy":
            return self._occupancy(term, arguments)
        elif name in FUNCTIONS:
            function = FUNCTIONS[name]
        elif spec or name in self.namespace.clocks:
            raise TermError(
                f"{quoted(name)} is not a function. To multiply, write {name} * (…).",
                "misused_name",
                name,
            )
        elif reason := self.defined_elsewhere(name):
            raise TermError(reason, "misused_name", name)
        else:
            raise TermError(self._unknown_function(name), "unknown_name", name)
        return function.build(self.graph, *self._arranged(term, function, _numbers(arguments)))

    def _curve(self, term: Term) -> Curve:
        return read_curve(self, CurveName(term.text))

    def _column(self, term: Term) -> Column:
        table = self.value_of(term.text)
        assert isinstance(table, Table)
        try:
            return table.column(term.member)
        except LookupError as missing:
            raise TermError(missing.args[0], "unknown_name", term.member) from None

    def _arranged(self, term: Term, function: Function, nodes: list[Node]) -> list[Node]:
        wanted = function.parameters
        if function.last_default and len(nodes) == len(wanted) - 1:
            nodes = [*nodes, self.namespace.clocks[function.last_default]]
        enough = len(nodes) >= len(wanted) if function.variadic else len(nodes) == len(wanted)
        keywords = [(index, word) for index, word in enumerate(term.arguments) if word]
        if term.text == "ifelse" and (strange := [w for _, w in keywords if w not in wanted]):
            raise TermError(f"Write == to compare, as in {strange[0]} == 1.", "bad_formula")
        if (
            len(nodes) > len(wanted)
            and function is FUNCTIONS.get(term.text)
            and term.text in EXTRA_ARGUMENTS
        ):
            raise TermError(
                f"{term.text} takes one argument. {EXTRA_ARGUMENTS[term.text]}", "bad_formula"
            )
        if not enough or any(wanted[index : index + 1] != (word,) for index, word in keywords):
            shape = f"{term.text}({', '.join(wanted)}{', …' * function.variadic})"
            advice = f" {DECIMALS}" if len(nodes) > len(wanted) else ""
            if any(word not in wanted for _, word in keywords):
                advice = " To compare, write ==."
            raise TermError(
                f"Write this call as {shape}, with the arguments in that order.{advice}",
                "bad_formula",
            )
        return nodes

    def _occupancy(self, term: Term, arguments: list[Node | str | None]) -> Node:
        names = [each for each in arguments if isinstance(each, str)]
        if names != arguments or len(names) not in (1, 2) or any(term.arguments):
            raise TermError(
                "Write occupancy('state') or occupancy('state', 'strategy').", "bad_formula"
            )
        return self.occupancy(*names)


def _numbers(arguments: list[Node | str | None]) -> list[Node]:
    if any(isinstance(each, str) for each in arguments):
        raise TermError(
            "Text in quotes can only name a member, or a state in occupancy().", "bad_formula"
        )
    if None in arguments:
        raise Reported
    return [each for each in arguments if isinstance(each, Node)]
