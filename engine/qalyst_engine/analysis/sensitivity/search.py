"""Threshold search: the values of an input at which the best strategy changes."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from qalyst_engine.analysis.run_warnings import RunWarning
from qalyst_engine.analysis.sensitivity.evaluator import Evaluator
from qalyst_engine.analysis.sensitivity.inputs import Varied, ends_of
from qalyst_engine.analysis.sensitivity.patients import switch_error
from qalyst_engine.analysis.sensitivity.sensitivity_records import Switch, Threshold
from qalyst_engine.analysis.tasks import Output, Task, slices
from qalyst_engine.errors import Problem, listed, quoted
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.records import Floats

_INVALID = -1
_HALVINGS = 40
"""How often the gap around a change is halved."""
_DIGITS = 10
_MOST_CHANGES = 20
_HALVINGS_A_ROUND = 4

Tried = dict[float, int]
"""The best strategy at each value tried. Being invalid counts as one more answer."""


class Search:
    """Scan each range, then cut every gap with a change in it, all in one engine call a round.

    Only the best strategy is looked at, so jumps, ties and third strategies need no special care.
    """

    def __init__(self, evaluator: Evaluator, inputs: Sequence[Varied], points: int) -> None:
        self._evaluator, self._inputs, self._points = evaluator, inputs, points
        cut_finely = evaluator.seconds_per_point * _HALVINGS * _HALVINGS_A_ROUND < STEP_SECONDS / 4
        self._halvings = _HALVINGS_A_ROUND if cut_finely else 1
        # Allow for one change in each range.
        to_close_in = _HALVINGS / self._halvings * (2**self._halvings - 1)
        self._seconds_per_gap: float = evaluator.seconds_per_point * (
            1 + to_close_in / (points - 1)
        )

    @property
    def seconds(self) -> float:
        return len(self._inputs) * (self._points - 1) * self._seconds_per_gap

    def tasks(self) -> list[Task]:
        gaps = range(len(self._inputs) * (self._points - 1))
        return [
            Task(len(gaps[some]) * self._seconds_per_gap, partial(self._explore, gaps[some]))
            for some in slices(len(gaps), self._seconds_per_gap)
        ] + self._evaluator.checks(ends_of(self._inputs))

    def _explore(self, gaps: range) -> Output:
        """Rows of (input, value, best strategy, error), at the ends of each run of one answer.

        The error is that of the switch just below the value, and NaN if there is none.
        """
        each = self._points - 1
        wanted = {}
        for index in range(gaps[0] // each, gaps[-1] // each + 1):
            first, last = max(gaps[0] - index * each, 0), gaps[-1] + 1 - index * each
            wanted[index] = self._inputs[index].values(self._points)[first : last + 1]
        tried: dict[int, Tried] = {index: {} for index in wanted}
        warnings: list[RunWarning] = []
        for _ in range(_HALVINGS // self._halvings + 1):
            sweeps = [{self._inputs[index].name: values} for index, values in wanted.items()]
            output = self._evaluator.run(sweeps)
            answers = iter(self._evaluator.cases(output.numbers))
            warnings += output.warnings
            for index, values in wanted.items():
                for value, case in zip(values.tolist(), answers, strict=False):
                    tried[index][value] = case.best(self._evaluator.wtp) if case else _INVALID
            wanted = {index: cuts for index in wanted if (cuts := self._cuts(tried[index])).size}
            if not wanted:
                break
        rows = [row for index, answers in tried.items() for row in self._rows(index, answers)]
        return Output(np.array(rows), warnings)

    def _rows(self, index: int, tried: Tried) -> Iterator[tuple[float, float, float, float]]:
        stretches, before = _stretches(tried), _INVALID
        for low, high, best in stretches:
            error = math.nan
            if _INVALID not in (before, best) and len(stretches) <= _MOST_CHANGES + 1:
                error = switch_error(self._evaluator, self._inputs[index], low, before, best)
            yield from ((index, low, best, error), (index, high, best, math.nan))
            before = best

    def _cuts(self, tried: Tried) -> Floats:
        gaps = [(before[1], after[0]) for before, after in pairwise(_stretches(tried))]
        if len(gaps) > _MOST_CHANGES:
            return np.empty(0)
        return np.array([np.linspace(*gap, 2**self._halvings + 1)[1:-1] for gap in gaps]).ravel()

    def conclude(self, numbers: Floats) -> tuple[list[Threshold], list[Problem]]:
        tried: list[Tried] = [{} for _ in self._inputs]
        errors: list[dict[float, float]] = [{} for _ in self._inputs]
        for index, value, best, error in numbers.reshape(-1, 4).tolist():
            tried[int(index)][value] = int(best)
            if not math.isnan(error):
                errors[int(index)][value] = error
        results, erratic, invalid = [], [], []
        for varied, answers, own in zip(self._inputs, tried, errors, strict=True):
            stretches = _stretches(answers)
            results.append(self._threshold(varied, stretches, own))
            if len(stretches) > _MOST_CHANGES + 1:
                erratic.append(varied.name)
            # The end further from the base case shows the fault most plainly.
            ends = [end for *both, best in stretches if best == _INVALID for end in both]
            if ends:
                worst = ends[int(np.abs(np.array(ends) - varied.base).argmax())]
                invalid.append({varied.name: worst})
        warnings = self._evaluator.invalid_warnings(invalid)
        if erratic:
            message = (
                f"The decision changes more than {_MOST_CHANGES} times in the range of "
                f"{listed(erratic)}, so those values are rough. Narrow the range."
            )
            warnings.append(Problem.at("/ranges", message, "cut_short"))
        return results, warnings + self._patient_warnings(results)

    def _patient_warnings(self, results: Sequence[Threshold]) -> list[Problem]:
        inputs = self._evaluator.model.inputs
        return [
            Problem.at(
                "/patients",
                f"The switch to {quoted(switch.to)} with "
                f"{quoted(inputs[each.parameter].label or each.parameter)} at {switch.value:,.10g} "
                f"has a standard error of {switch.se:,.10g}, from chance among the simulated "
                "patients. Raise 'patients' to narrow it.",
                "patient_noise",
            )
            for each in results
            for switch in each.switches[:1]
            if switch.se
        ]

    def _threshold(
        self, varied: Varied, stretches: list[tuple[float, float, int]], errors: dict[float, float]
    ) -> Threshold:
        names = self._evaluator.model.strategies
        winners = {best for _, _, best in stretches} - {_INVALID}
        return Threshold(
            parameter=varied.name,
            base=varied.base,
            range=(varied.low, varied.high),
            switches=[
                _switch((low + high) / 2, errors.get(high), names[before], names[after])
                for (_, low, before), (high, _, after) in pairwise(stretches)
                if _INVALID not in (before, after)
            ],
            best_throughout=names[winners.pop()] if len(winners) == 1 else None,
            invalid_ranges=[
                (_rounded(low), _rounded(high)) for low, high, best in stretches if best == _INVALID
            ],
        )


def _stretches(tried: Tried) -> list[tuple[float, float, int]]:
    """The lowest and highest value of each run with one answer, and that answer."""
    runs = ((best, list(values)) for best, values in groupby(sorted(tried), tried.__getitem__))
    return [(values[0], values[-1], best) for best, values in runs]


def _switch(value: float, error: float | None, before: str, after: str) -> Switch:
    """With an error, both are rounded to that one's second digit."""
    if error:
        places = 1 - math.floor(math.log10(error))
        value, error = round(value, places), round(error, places)
    return Switch(value=_rounded(value), from_=before, to=after, se=error)


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
