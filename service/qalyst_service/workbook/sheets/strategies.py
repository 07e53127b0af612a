"""Each strategy in each subgroup: its tree, if it has one, and the cohorts that follow."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from qalyst_engine.formulas.parser import NAME
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.dynamics import Dynamics, Markov, Partitioned
from qalyst_service.workbook.sheets.payoffs import PayoffColumns, payoffs_of
from qalyst_service.workbook.sheets.shared import SharedSheets
from qalyst_service.workbook.sheets.time_in_state import TimedState
from qalyst_service.workbook.sheets.trees import TreeSheet
from qalyst_service.workbook.spreadsheet.book import Sheet
from qalyst_service.workbook.spreadsheet.expressions import Expr, Range, call, smallest
from qalyst_service.workbook.translation.document import (
    Definition,
    Part,
    branches_in,
    definitions_in,
)
from qalyst_service.workbook.translation.scope import Scope

_NOT_IN_THE_STATES = frozenset(
    {"parameters", "tree", "subtrees", "scenarios", "strategies", "subgroups"}
)


@dataclass(frozen=True)
class Soundness:
    """What shows whether a sheet's probabilities are valid."""

    sheet: Sheet
    gap: Expr
    """The furthest that the shares are from summing to 1."""
    lowest: Expr
    """The lowest probability or share."""


@dataclass
class Strategies:
    shared: SharedSheets
    cohorts: list[CycleSheet] = field(default_factory=list)
    soundness: list[Soundness] = field(default_factory=list)

    @property
    def timed_states(self) -> list[TimedState]:
        return [each for cohort in self.cohorts for each in cohort.timed_states]

    def totals(self, subgroup: Part) -> list[list[Expr]]:
        """Writes the sheets of a subgroup, or of everyone. Gives each strategy's payoffs."""
        document = self.shared.document
        scope = self.shared.scope.extended(definitions_in(subgroup, subgroup.name))
        titles = {
            each.name: f"{each.name}, {subgroup.name}" if subgroup else each.name
            for each in document["strategies"]
        }
        # All are made before any is filled, as one may read another's occupancy.
        plain = {
            each.name: CycleSheet(self.shared, titles[each.name])
            for each in document["strategies"]
            if self.shared.cycles and not (each["tree"] or document["tree"])
        }
        totals = []
        for strategy in document["strategies"]:
            own = scope.extended(definitions_in(strategy, strategy.name))
            initial = strategy["initial"] or subgroup["initial"] or document["initial"]
            if cycles := plain.get(strategy.name):
                cycles.peers = plain
                totals.append(self._cohort(cycles, own.definitions, strategy, initial))
            else:
                totals.append(self._tree(titles[strategy.name], own, strategy, initial))
        return totals

    def _tree(self, title: str, scope: Scope, strategy: Part, initial: Part) -> list[Expr]:
        made: dict[object, tuple[Sheet, list[Expr]]] = {}

        def cohort(path: list[str], leaf: Scope, start: Part) -> tuple[Sheet, list[Expr]]:
            """Leaves share a sheet unless they start apart, or set what the states read."""
            start = start or initial
            read = sorted(self._read_in_states & leaf.definitions.keys())
            sets = tuple(
                each.part.place for name in read for each in _lineage(leaf.definitions[name])
            )
            key = sets, json.dumps(start.value) if isinstance(start.value, str) else start.place
            if key not in made:
                cycles = CycleSheet(self.shared, f"{title}: {' > '.join(path)}")
                made[key] = cycles.sheet, self._cohort(cycles, leaf.definitions, strategy, start)
            return made[key]

        tree = TreeSheet(self.shared, title, cohort if self.shared.cycles else None)
        totals = tree.fill(scope, strategy["tree"] or self.shared.document["tree"])
        self.soundness.append(Soundness(tree.sheet, tree.gap(), tree.lowest()))
        return totals

    def _cohort(
        self,
        cycles: CycleSheet,
        definitions: Mapping[str, Definition],
        strategy: Part,
        initial: Part,
    ) -> list[Expr]:
        scope, count = Scope(self.shared, definitions, cycles), cycles.count
        kind = Partitioned if self.shared.document["survival"] else Markov
        dynamics: Dynamics = kind(scope, cycles, strategy, initial)
        columns = PayoffColumns(scope, cycles, dynamics)
        totals = [columns.total(payoff) for payoff in payoffs_of(self.shared.document)]
        checked = dynamics.finish()
        first, *_, last = [*cycles.trace.values()] * 2
        sums = cycles.column(
            "Trace", "Check: sum", call("SUM", Range(first, last)), first.varies, style="check"
        )
        every = sums.rows(0, count)
        gap = call("MAX", call("MAX", every) - 1, 1 - call("MIN", every))
        lowest = smallest([Range(first.in_row(0), last.in_row(count)), *checked])
        self.cohorts.append(cycles)
        self.soundness.append(Soundness(cycles.sheet, gap, lowest))
        cycles.lay_out()
        return totals

    @cached_property
    def _read_in_states(self) -> set[str]:
        """Every name that the states might read, and some more."""
        document = self.shared.document
        groups = [document, *document["strategies"], *document["subgroups"]]
        branches = [branch for _, branch in branches_in(document)]
        formulas: dict[str, list[Part]] = {}
        for names in [each["parameters"] for each in groups] + [each["set"] for each in branches]:
            for name, part in names.items():
                formulas.setdefault(name, []).append(part)
        waiting = [
            part for each in groups for key, part in each.items() if key not in _NOT_IN_THE_STATES
        ]
        waiting += [branch["start"] for branch in branches]
        read: set[str] = set()
        while waiting:
            found = set(_names_in(waiting.pop())) - read
            read |= found
            waiting += [part for name in found for part in formulas.get(name, ())]
        return read


def _names_in(part: Part) -> Iterator[str]:
    if isinstance(part.value, str):
        yield from NAME.findall(part.value)
    elif part.is_object or isinstance(part.value, list | tuple):
        for member in (each for _, each in part.items()) if part.is_object else part:
            yield from _names_in(member)


def _lineage(definition: Definition | None) -> Iterator[Definition]:
    while definition:
        yield definition
        definition = definition.inherited
