"""The analyses whose points are known beforehand: one-way, two-way and scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.sensitivity.evaluator import Evaluator
from qalyst_engine.analysis.sensitivity.inputs import Varied, ends_of
from qalyst_engine.analysis.sensitivity.sensitivity_records import (
    Axis,
    OneWay,
    OneWayComparison,
    Outcome,
    StrategyOutcome,
    TwoWay,
    TwoWayComparison,
)
from qalyst_engine.analysis.tasks import Task
from qalyst_engine.errors import Problem
from qalyst_engine.records import Floats


@dataclass(frozen=True)
class Judge:
    """Reads a point's costs and effects at one threshold, against one comparator."""

    names: Sequence[str]
    wtp: float
    comparator: int

    @property
    def others(self) -> list[int]:
        return [strategy for strategy in range(len(self.names)) if strategy != self.comparator]

    def best(self, case: StrategyMeans) -> str:
        return self.names[case.best(self.wtp)]

    def inb(self, case: StrategyMeans, strategy: int) -> float:
        return case.inb(strategy, self.comparator, self.wtp)

    def outcome(self, case: StrategyMeans) -> Outcome:
        rival = case.rival(self.wtp)
        return Outcome(
            best=self.best(case),
            rival=None if rival is None else self.names[rival],
            strategies=[
                StrategyOutcome(name=name, cost=cost, effect=effect, net_benefit=benefit)
                for name, cost, effect, benefit in zip(
                    self.names, case.costs, case.effects, case.net_benefits(self.wtp), strict=True
                )
            ],
            comparisons=case.comparisons(self.comparator, self.wtp),
        )


@dataclass(frozen=True)
class OneWayGrid:
    evaluator: Evaluator
    judge: Judge
    inputs: Sequence[Varied]
    points: int

    def tasks(self) -> list[Task]:
        sweeps = [{each.name: each.values(self.points)} for each in self.inputs]
        return [*self.evaluator.tasks(sweeps), *self.evaluator.checks(ends_of(self.inputs))]

    def conclude(self, numbers: Floats) -> tuple[list[OneWay], list[Problem]]:
        results, invalid = [], []
        for varied, some in zip(self.inputs, numbers.reshape(len(self.inputs), -1), strict=True):
            values, cases = varied.values(self.points).tolist(), self.evaluator.cases(some)
            comparisons = [self._comparison(cases, strategy) for strategy in self.judge.others]
            results.append(
                OneWay(
                    parameter=varied.name,
                    base=varied.base,
                    values=values,
                    best=[case and self.judge.best(case) for case in cases],
                    comparisons=comparisons,
                    swing=max(comparison.swing for comparison in comparisons),
                )
            )
            if None in cases:
                invalid.append({varied.name: values[cases.index(None)]})
        results.sort(key=lambda result: -result.swing)
        return results, self.evaluator.invalid_warnings(invalid)

    def _comparison(self, cases: Sequence[StrategyMeans | None], strategy: int) -> OneWayComparison:
        inb = [self.judge.inb(case, strategy) if case else None for case in cases]
        valid = [value for value in inb if value is not None]
        pairs = [case and case.increments(strategy, self.judge.comparator) for case in cases]
        return OneWayComparison(
            name=self.judge.names[strategy],
            incremental_cost=[pair and pair[0] for pair in pairs],
            incremental_effect=[pair and pair[1] for pair in pairs],
            inb=inb,
            icer=[case and case.icer(strategy, self.judge.comparator) for case in cases],
            relation=[case and case.relation(strategy, self.judge.comparator) for case in cases],
            swing=max(valid) - min(valid) if valid else 0,
        )


@dataclass(frozen=True)
class TwoWayGrid:
    evaluator: Evaluator
    judge: Judge
    inputs: Sequence[Varied]
    points: int

    def _sweep(self) -> dict[str, Floats]:
        grids = np.meshgrid(*(varied.values(self.points) for varied in self.inputs))
        return {varied.name: grid.ravel() for varied, grid in zip(self.inputs, grids, strict=True)}

    def tasks(self) -> list[Task]:
        x, y = (ends_of([varied]) for varied in self.inputs)
        corners = [{**across, **up} for across in x for up in y]
        return [*self.evaluator.tasks([self._sweep()]), *self.evaluator.checks(corners)]

    def conclude(self, numbers: Floats) -> tuple[TwoWay, list[Problem]]:
        cases = self.evaluator.cases(numbers)
        rows = [cases[start : start + self.points] for start in range(0, len(cases), self.points)]
        x, y = (
            Axis(
                parameter=varied.name, base=varied.base, values=varied.values(self.points).tolist()
            )
            for varied in self.inputs
        )
        result = TwoWay(
            x=x,
            y=y,
            best=[[case and self.judge.best(case) for case in row] for row in rows],
            comparisons=[
                TwoWayComparison(
                    name=self.judge.names[strategy],
                    inb=[[case and self.judge.inb(case, strategy) for case in row] for row in rows],
                )
                for strategy in self.judge.others
            ],
        )
        if None not in cases:
            return result, []
        first = {name: values[cases.index(None)] for name, values in self._sweep().items()}
        count = f"The model is invalid at {cases.count(None):,} of the {len(cases):,} points."
        return result, [
            Problem.at("", count, "invalid_runs"),
            *self.evaluator.invalid_warnings([first]),
        ]
