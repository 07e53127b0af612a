"""Each strategy in each subgroup: its tree, if it has one, and the cohorts that follow."""

from dataclasses import dataclass
from functools import cache

from qalyst_engine.model.resolved.branches import PATH_JOINER
from qalyst_engine.model.resolved.paths import Arrival, Unfolder
from qalyst_engine.model.resolved.resolved_model import Sets
from qalyst_service.workbook.sheets.cycles import CycleSheet
from qalyst_service.workbook.sheets.dynamics import Dynamics, Markov, Partitioned
from qalyst_service.workbook.sheets.payoffs import PayoffColumns
from qalyst_service.workbook.sheets.time_in_state import TimedState
from qalyst_service.workbook.sheets.translator import Translator
from qalyst_service.workbook.sheets.trees import TreeSheet
from qalyst_service.workbook.spreadsheet.book import Sheet
from qalyst_service.workbook.spreadsheet.expressions import Expr, Range, call


@dataclass(frozen=True)
class Soundness:
    """What shows whether a sheet's probabilities are valid."""

    sheet: Sheet
    gap: Expr
    """The furthest that the shares are from summing to 1."""
    lowest: Expr
    """The lowest probability or share."""


class Strategies:
    def __init__(self, scope: Translator) -> None:
        self.scope, self.shared, self.model = scope, scope.shared, scope.shared.resolved
        self.cohorts: list[CycleSheet] = []
        self.soundness: list[Soundness] = []
        self.timed_states: list[TimedState] = []
        # Any number can be typed over, so paths that have equal ones still need their own cells.
        # The limit on cells has already bounded the paths.
        limits, inputs = self.shared.model.limits.for_accepted_work(), self.shared.model.inputs
        self._unfolder = Unfolder(self.model, limits, inputs, merges_starts=False)

    def totals(self, subgroup: int | None) -> list[list[Expr]]:
        """Writes the sheets of a subgroup, or of everyone. Gives each strategy's payoffs."""
        model = self.model
        whose = "" if subgroup is None else f", {model.subgroups[subgroup].name}"
        # All are made before any is filled, as one may read another's occupancy.
        plain = {
            each.name: CycleSheet(self.shared, each.name + whose)
            for each, tree in zip(model.strategies, model.trees.roots, strict=True)
            if self.shared.cycles and not tree
        }
        totals = []
        for strategy, each in enumerate(model.strategies):
            if cycles := plain.get(each.name):
                cycles.peers = plain
                totals.append(self._cohort(cycles, strategy, subgroup, Arrival()))
            else:
                totals.append(self._tree(each.name + whose, strategy, subgroup))
        return totals

    def _tree(self, title: str, strategy: int, subgroup: int | None) -> list[Expr]:
        unfolded = self._unfolder.unfolded(self.model.trees.roots[strategy])
        made: dict[int, tuple[Sheet, list[Expr]]] = {}

        @cache
        def scope_at(sets: Sets) -> Translator:
            return self.scope.extended(self.model.overrides(strategy, subgroup, sets))

        def cohort(path: list[str], leaf: int) -> tuple[Sheet, list[Expr]]:
            if leaf not in made:
                cycles = CycleSheet(self.shared, f"{title}: {PATH_JOINER.join(path)}")
                totals = self._cohort(cycles, strategy, subgroup, unfolded.leaves[leaf])
                made[leaf] = cycles.sheet, totals
            return made[leaf]

        tree = TreeSheet(
            self.shared, title, unfolded, scope_at, cohort if self.shared.cycles else None
        )
        totals = tree.fill()
        self.soundness.append(Soundness(tree.sheet, tree.gap(), tree.lowest()))
        return totals

    def _cohort(
        self, cycles: CycleSheet, strategy: int, subgroup: int | None, arrival: Arrival
    ) -> list[Expr]:
        model, count, own = self.model, cycles.count, self.model.strategies[strategy]
        scope = self.scope.extended(model.overrides(strategy, subgroup, arrival.sets), cycles)
        start = arrival.start or model.start(strategy, subgroup)
        assert start
        kind = Partitioned if own.movement.survival else Markov
        dynamics: Dynamics = kind(scope, cycles, own, start)
        totals = list(map(PayoffColumns(scope, cycles, dynamics).total, self.shared.payoffs))
        checked = dynamics.finish()
        self.timed_states += [each for each in dynamics.timed.values() if each.is_used]
        first, *_, last = [*cycles.trace.values()] * 2
        sums = cycles.column(
            "Trace", "Check: sum", call("SUM", Range(first, last)), first.varies, style="check"
        )
        every = sums.rows(0, count)
        gap = call("MAX", call("MAX", every) - 1, 1 - call("MIN", every))
        lowest = call("MIN", Range(first.in_row(0), last.in_row(count)), *checked)
        self.cohorts.append(cycles)
        self.soundness.append(Soundness(cycles.sheet, gap, lowest))
        cycles.lay_out()
        return totals
