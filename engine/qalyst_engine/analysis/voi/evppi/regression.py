"""EVPPI by regression on a job's stored samples."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from qalyst_engine.analysis.tasks import Task, slices
from qalyst_engine.analysis.voi.evppi.groups import Estimates, Group
from qalyst_engine.analysis.voi.regression import (
    Effort,
    Sample,
    contenders,
    few_samples_warnings,
    require_samples,
)
from qalyst_engine.errors import Problem, listed
from qalyst_engine.limits import Limits
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

_ALL_PAIRS_FITTED = 16
_NEARLY_ALL = 0.95


class Regression:
    outer = inner = None

    def __init__(self, psa: Psa, groups: Sequence[Group], grid: Floats, limits: Limits) -> None:
        for group in groups:
            size = len(group.columns)
            limits.require("max_group_parameters", size, "parameters in a group", group.place)
            require_samples(psa, size, group.place)
        self._psa, self._groups, self._grid = contenders(psa), groups, grid
        self._efforts = [Effort.of(self._psa, len(group.columns)) for group in groups]
        self.tasks = [
            Task(
                effort.seconds_to_fit + len(grid[some]) * effort.seconds_per_threshold,
                partial(self._estimate, group, effort, grid[some]),
            )
            for group, effort in zip(groups, self._efforts, strict=True)
            for some in slices(len(grid), effort.seconds_per_threshold)
        ]

    def _estimate(self, group: Group, effort: Effort, grid: Floats) -> Floats:
        rows = effort.rows(self._psa)
        actual = Sample.of(self._psa, rows)
        inputs = [self._psa.parameters[column][rows] for column in group.columns]
        expected = actual.given(inputs, effort.features)
        return np.array([actual.worth(expected, wtp) for wtp in grid])

    def conclude(self, numbers: Floats, evpi: Floats) -> Estimates:
        values, errors, doubts = numbers.reshape(len(self._groups), -1, 3).transpose(2, 0, 1)
        labels = [group.label for group in self._groups]
        warnings = few_samples_warnings(self._psa, labels, doubts, evpi)
        large = [
            group.label
            for group, own in zip(self._groups, values, strict=True)
            if len(group.columns) > _ALL_PAIRS_FITTED and (own < _NEARLY_ALL * evpi).any()
        ]
        if large:
            message = (
                f"In a group of more than {_ALL_PAIRS_FITTED} parameters only strong interactions "
                f"are found, so the value of {listed(large)} may be understated. If there is a "
                "model, check it with the method 'nested'."
            )
            warnings.append(Problem.at("/groups", message, "imprecise"))
        # On the same samples, only the fit's error can take a part past the whole.
        samples = [effort.samples for effort in self._efforts]
        return Estimates(np.minimum(values, evpi), errors, samples, warnings)
