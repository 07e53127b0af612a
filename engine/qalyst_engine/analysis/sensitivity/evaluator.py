"""Runs the model at many chosen points in one engine call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.run_warnings import RunWarning, model_warnings
from qalyst_engine.analysis.tasks import Output, Task, slices
from qalyst_engine.distributions.sources import Dirichlet
from qalyst_engine.errors import InputError, Problem, quoted
from qalyst_engine.loading import Model, restore_model
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulation.deterministic import evaluate
from qalyst_engine.simulation.estimates import estimate_work

_SUM_TOLERANCE = 1e-9
_MOST_EXPLAINED = 10

Sweep = Mapping[str, Floats]
"""Values of a few inputs, all of one length; the rest stay at base. Empty, it is the base case."""
Point = Mapping[str, float]


def at_point(point: Point) -> Sweep:
    return {name: np.array([value]) for name, value in point.items()}


class Evaluator:
    def __init__(self, model: Model, wtp: float) -> None:
        # Each point is a base case of its own, and a base case is never rescaled.
        psa = model.psa.model_copy(update={"on_invalid": "error"})
        self.model = replace(model, wtp=wtp, psa=psa)
        self.wtp = wtp
        self._has_patients = model.type.has_patients
        self.seconds_per_point = estimate_work(model).seconds_per_point + prices.seconds(
            decisions=1, kept_values=len(model.inputs)
        )
        self._dirichlet_of = {
            member: source
            for source in model.uncertainty.sources
            if isinstance(source, Dirichlet)
            for member in source.alpha
        }

    def tasks(self, sweeps: Sequence[Sweep]) -> list[Task]:
        """Tasks whose joined numbers are those of `run`."""
        starts = _starts(sweeps)

        def work(some: slice) -> Output:
            first, last = np.searchsorted(starts, [some.start, some.stop - 1], side="right") - 1
            pieces = [
                {
                    name: values[max(some.start - start, 0) : some.stop - start]
                    for name, values in sweep.items()
                }
                for start, sweep in zip(starts[first:], sweeps[first : last + 1], strict=False)
            ]
            return self.run(pieces)

        return [
            Task((some.stop - some.start) * self.seconds_per_point, partial(work, some))
            for some in slices(starts[-1], self.seconds_per_point)
        ]

    def checks(self, points: Sequence[Point]) -> list[Task]:
        """Tasks with no numbers, for the warnings that the model would get with these typed in."""
        seconds = prices.seconds(cohorts_compiled=len(self.model.cohorts))
        seconds += self._has_patients * self.seconds_per_point
        return [Task(seconds, partial(self._check, point)) for point in points]

    def _check(self, point: Point) -> Output:
        try:
            found = self._warnings_of(self.model.document_with(point))
        except InputError:
            found = []  # An invalid point is reported as such.
        ranges = {name: (value, value) for name, value in point.items()}
        new = (each for each in found if each not in self._base_warnings)
        return Output(np.empty(0), [RunWarning(problem=each, ranges=ranges) for each in new])

    def _warnings_of(self, document: Mapping[str, Any]) -> list[Problem]:
        model = restore_model(document, self.model.limits)
        if not self._has_patients:
            return list(model.warnings)
        # The timing of patients' payoffs is checked only in a base case. `run` judges their luck.
        return [each for each in model_warnings(model) if each.code != "patient_noise"]

    @cached_property
    def _base_warnings(self) -> set[Problem]:
        """What the base case gives too, and so is no news at another point."""
        read = self._warnings_of(self.model.document)
        return {*read, *(each.problem for each in evaluate(self.model, {}).warnings)}

    def run(self, sweeps: Sequence[Sweep]) -> Output:
        """A row for each point: every strategy's cost, then its effect; NaN where invalid."""
        starts = _starts(sweeps)
        values: dict[str, Floats] = {}
        possible = np.empty(starts[-1], dtype=np.bool_)
        for start, stop, sweep in zip(starts, starts[1:], sweeps, strict=False):
            balanced, possible[start:stop] = self.balance(sweep)
            for name, some in balanced.items():
                if name not in values:
                    values[name] = np.full(starts[-1], np.nan)  # Not set, in other sweeps.
                values[name][start:stop] = some
        outcomes = evaluate(self.model, values)
        numbers = np.hstack([outcomes.costs, outcomes.effects])
        warnings = [
            RunWarning(
                problem=problem,
                ranges={name: (some[at].min(), some[at].max()) for name, some in sweep.items()},
            )
            for problem, points in outcomes.warnings
            if problem not in self._base_warnings
            for start, stop, sweep in zip(starts, starts[1:], sweeps, strict=False)
            if (at := points[start:stop] & possible[start:stop]).any()
        ]
        return Output(np.where((possible & outcomes.valid)[:, None], numbers, np.nan), warnings)

    def cases(self, numbers: Floats) -> list[StrategyMeans | None]:
        names, direction = self.model.strategies, self.model.effect_direction
        return [
            None if np.isnan(row).any() else StrategyMeans(names, row[0], row[1], direction)
            for row in numbers.reshape(-1, 2, len(names))
        ]

    def balance(self, sweep: Sweep) -> tuple[Sweep, Bools]:
        """Let a Dirichlet's other members share what is left, in their base proportions.

        Also says at which points that is possible.
        """
        balanced = dict(sweep)
        possible = np.ones(_size(sweep), dtype=np.bool_)
        for whole in filter(None, dict.fromkeys(map(self._dirichlet_of.get, sweep))):
            moved = [sweep[name] for name in whole.alpha if name in sweep]
            others = {
                name: count for name, count in whole.alpha.items() if count and name not in sweep
            }
            left = 1 - np.sum(moved, axis=0)
            possible &= (np.min(moved, axis=0) >= 0) & (left >= -_SUM_TOLERANCE)
            if not others:
                possible &= left <= _SUM_TOLERANCE
            total = sum(others.values())
            balanced |= {name: left.clip(min=0) * count / total for name, count in others.items()}
        return balanced, possible

    def invalid_warnings(self, points: Sequence[Point]) -> list[Problem]:
        """Why the model is invalid at the first few of these points."""
        shown = int(np.clip(STEP_SECONDS / self.seconds_per_point, 1, _MOST_EXPLAINED))
        warnings = [self._explain(point) for point in points[:shown]]
        if more := len(points[shown:]):
            message = f"The model is also invalid in {more:,} more of the results."
            warnings.append(Problem.at("", message, "cut_short"))
        return warnings

    def _explain(self, point: Point) -> Problem:
        balanced, possible = self.balance(at_point(point))
        problem = evaluate(self.model, balanced).first_problem if possible.all() else None
        reason = problem.message if problem else "A Dirichlet's members are shares that sum to 1."
        where = " and ".join(
            f"{quoted(self.model.inputs[name].label or name)} at {value:.6g}"
            for name, value in point.items()
        )
        return Problem.at("", f"The model is invalid with {where}. {reason}", "invalid_runs")


def _size(sweep: Sweep) -> int:
    return max(map(len, sweep.values()), default=1)


def _starts(sweeps: Sequence[Sweep]) -> list[int]:
    """Where each sweep starts among all the points, and where the last one stops."""
    return list(np.cumsum([0, *map(_size, sweeps)]).tolist())
