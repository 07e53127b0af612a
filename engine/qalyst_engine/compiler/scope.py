"""The model's names as one cohort sees them, and the graph node that each stands for."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_engine.formulas.formula import ROW_TIME, Formula
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import (
    CYCLE,
    OCCUPANCY,
    PATIENT,
    SAMPLE,
    STATE_TIME,
    TIME,
    Node,
    walk,
)
from qalyst_engine.formulas.lookups import Column, Table
from qalyst_engine.formulas.undefined import why_undefined
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.resolved.branches import PATH_JOINER
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.movement import Start
from qalyst_engine.model.resolved.resolved_model import Sets

ANYTHING = -1
_DEPENDENCIES = {
    OCCUPANCY: "occupancy(), which only a cohort model's payoffs can read",
    STATE_TIME: "state_time, which only a Markov model's rows and payoffs can read",
    CYCLE: "cycle, which has no value here",
    TIME: "time, which has no value here",
    PATIENT: "a patient's characteristics, which have no value here",
    SAMPLE: "a sampled parameter, but it must be a number or a formula of fixed numbers",
}
_ROW_TIME = "row_time, which only the states' payoffs can read. In a transition, use time"
_WHERE_TO_ADD = {
    "strategies": "Add it to that strategy's parameters, or give a default in the model's.",
    "subgroups": "Add it to that subgroup's parameters, or give a default in the model's.",
    "branches": "A branch's 'set' holds for its 'pay' and what follows, but not for its own 'p'. "
    "Set it on this path, or give a default in the model's parameters.",
}


class CohortKey(NamedTuple):
    subgroup: int
    strategy: int | None
    leaf: int


def is_set(name: str) -> str:
    """The leaf that tells the points at which a varied input is given a value."""
    return f"{name} is set"


class TermError(Exception):
    """What is wrong with one term of a formula: a message, its code and its subject."""


class Scope(ABC):
    """Formulas call curves and tables, which hold formulas. `Binder` closes that circle."""

    def __init__(
        self,
        namespace: Namespace,
        strategy: int | None = None,
        subgroup: int | None = None,
        sets: Sets = frozenset(),
        leaf: int = 0,
    ) -> None:
        self.namespace, self.model = namespace, namespace.model
        self.graph, self.collector = namespace.graph, namespace.collector
        self.strategy, self.subgroup = strategy, subgroup
        self.key = CohortKey(subgroup or 0, strategy, leaf)
        self.path: tuple[str, ...] = ()
        self.start: Start | None = None
        self.overrides = self.model.overrides(strategy, subgroup, sets)
        self.definitions = ChainMap(self.overrides, cast(dict[str, Definition], self.model.shared))
        self.bound: dict[str, Node | Curve | Table | None] = {}
        """None marks a definition that has an error."""
        self.excuses_strategy_names = False
        self.ages: list[Node] = []
        """The starting age of each life table that has been bound."""
        self.lookups: list[tuple[Column, Node]] = []
        """Each table that a formula reads, with the key. A constant key leaves no other trace."""

    @property
    def label(self) -> str:
        """Whose scope it is, for messages."""
        parts = []
        if self.strategy is not None:
            parts.append(f"strategy {quoted(self.model.strategies[self.strategy].name)}")
        if self.subgroup is not None:
            parts.append(f"subgroup {quoted(self.model.subgroups[self.subgroup].name)}")
        if self.path:
            shown = self.path if len(self.path) < 7 else (*self.path[:2], "…", *self.path[-3:])
            parts.append(f"path {PATH_JOINER.join(map(quoted, shown))}")
        return ", ".join(parts)

    @abstractmethod
    def node_of(self, formula: Formula, local: Node | None = None) -> Node:
        """`local` is what the formula's own local name stands for."""

    @abstractmethod
    def _called(self, definition: Definition) -> Curve | Table: ...

    def bind(self, formula: Formula, may_vary: int = ANYTHING) -> Node:
        if isinstance(formula.written, str):
            node = self.node_of(formula)
        else:
            self.namespace.count_terms(1, formula.place)
            node = self.graph.constant(formula.written)
        self.namespace.formulas.setdefault(formula.place, {}).setdefault(self.strategy, node)
        return self.restricted(node, formula.place, may_vary)

    def bind_all(self, formulas: Sequence[Formula]) -> tuple[Node, ...]:
        """The node of each formula, once all of them have been checked."""
        nodes = []
        for each in formulas:
            if isinstance(each.written, str):
                with self.collector.collecting():
                    nodes.append(self.bind(each))
            else:
                nodes.append(self.graph.constant(each.written))
        if len(nodes) < len(formulas):
            raise Reported
        return tuple(nodes)

    def number(self, formula: Formula) -> float:
        node, place, frame = self.bind(formula, may_vary=0), formula.place, Frame({})
        with np.errstate(all="ignore"):
            value = float(frame(node))
        if not np.isfinite(value):
            raise InputError.at(
                place, f"This is not a number. {why_undefined(node, frame)}", "not_finite"
            )
        return value

    def lookup(self, name: str) -> Definition | None:
        if name in self.collector.unreadable_names:
            raise Reported
        if definition := self.definitions.get(name):
            self.namespace.used.add(definition)
        return definition

    def value_of(self, name: str) -> Node | Curve | Table:
        """A formula parameter, a curve or a table, bound after all that it rests on."""
        path = {} if name in self.bound else {name: self._mentions(name)}
        while path:  # A loop, since a chain of definitions can outgrow the call stack.
            current, mentions = next(reversed(path.items()))
            needed = next((each for each in mentions if each not in self.bound), None)
            if needed is None:
                del path[current]
                self.bound[current] = None
                with self.collector.collecting():
                    self.bound[current] = self._define(self.definitions[current])
            elif needed in path:
                self._report_circle(list(path)[list(path).index(needed) :])
                self.bound[needed] = None
            else:
                path[needed] = self._mentions(needed)
        if (value := self.bound[name]) is None:
            raise Reported
        return value

    def _mentions(self, name: str) -> Iterator[str]:
        for definition in _layers(self.definitions[name]):
            own = name if definition.inherited else None
            for each in self.namespace.names_read_by(definition):
                read = self.definitions.get(each)
                if each != own and read and (read.formula or read.is_called):
                    yield each

    def _report_circle(self, names: list[str]) -> None:
        start = names.index(min(names))
        circle = [*names[start:], *names[: start + 1]]
        earliest = _layers(self.definitions[circle[0]])[0]
        if len(names) == 1 and earliest.place.endswith(f"/set/{earliest.name}"):
            message = (
                f"This builds on {quoted(earliest.name)}, which has no value before this branch in "
                f"{self.label}. Give it one in the model's 'parameters'."
            )
            self.collector.error(earliest.place, message, "circular", earliest.name)
            return
        self.collector.error(
            self.definitions[circle[0]].place,
            f"This definition is circular: {' → '.join(circle)}. "
            "To build on a value, give the new one another name.",
            "circular",
            circle[0],
        )

    def _define(self, definition: Definition) -> Node | Curve | Table:
        if definition.is_called:
            return self._called(definition)
        if definition.inherited is None:
            return self._parameter(definition)
        name = definition.name
        try:
            # While each layer's formula is bound, the name stands for the layer before it.
            for layer in _layers(definition):
                node = self._parameter(layer) if layer.formula else None
                self.overrides[name], self.bound[name] = layer, node
        finally:
            self.overrides[name], self.bound[name] = definition, None
        assert node is not None
        return node

    def _parameter(self, definition: Definition) -> Node:
        assert definition.formula
        node, name = self.bind(definition.formula), definition.input_name
        if name not in self.namespace.varied:
            return node
        given = self.graph.leaf(name, SAMPLE)
        if node.value == self.namespace.varied[name]:
            return given
        # Where the input is not set, its formula still follows the other varied inputs.
        return self.graph.choose(self.graph.leaf(is_set(name), SAMPLE), given, node)

    def restricted(self, node: Node, place: str, may_vary: int) -> Node:
        for flag, dependency in _DEPENDENCIES.items() if node.varies & ~may_vary else ():
            if node.varies & flag & ~may_vary:
                parts = {part for part in walk([node]) if part.varies & flag}
                names = [name for name, value in self.bound.items() if value in parts]
                cause = f", through {quoted(names[0])}," if names else ""
                if any(part.leaf == ROW_TIME for part in parts) and flag == OCCUPANCY:
                    dependency = _ROW_TIME
                raise InputError.at(place, f"This depends{cause} on {dependency}.", "dependency")
        return node

    def defined_elsewhere(self, name: str) -> str | None:
        """Why a name that other scopes define has no value in this one."""
        if (setters := self.model.setters.get(name)) is None:
            return None
        if self.excuses_strategy_names:
            raise Reported
        if self.strategy is None and (self.subgroup is None or setters != "subgroups"):
            return f"{quoted(name)} is set by {setters}, but this value is shared by all."
        return f"{quoted(name)} is not defined for {self.label}. {_WHERE_TO_ADD[setters]}"

    def occupancy(self, state: str, strategy: str | None = None) -> Node:
        """The share in a state or a group, in this scope's cohort or under a named strategy."""
        model, key = self.model, self.key
        if not model.type.has_states:
            raise TermError("A plain tree has no states, so it has no occupancy().", "dependency")
        strategies = [each.name for each in model.strategies]
        states = [*model.states.names, *model.states.groups]
        for name, known in ((state, states), (strategy, strategies)):
            if name is not None and name not in known:
                raise TermError(
                    f"{quoted(name)} is not known.{suggestion(name, known)}", "unknown_name", name
                )
        if strategy is not None:
            if any(model.trees.roots):
                raise TermError(
                    "In a model with a tree, occupancy() reads only the leaf's own people. "
                    "Leave out the strategy.",
                    "dependency",
                )
            key = key._replace(strategy=strategies.index(strategy))
        members = model.states.within(state)
        return self.graph.sum(self.graph.leaf((key, each), OCCUPANCY) for each in members)


def _layers(definition: Definition) -> list[Definition]:
    """The definitions that one builds on, earliest first, and itself."""
    layers = [definition]
    while layers[-1].inherited:
        layers.append(layers[-1].inherited)
    return layers[::-1]
