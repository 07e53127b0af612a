"""EVSI by regression on simulated studies (Strong, Oakley, Brennan and Breeze 2015)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.voi.evsi.studies import Arm
from qalyst_engine.analysis.voi.evsi.truth import true_values
from qalyst_engine.analysis.voi.regression import Benefits, Effort, Expected, Sample, contenders
from qalyst_engine.loading import Model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats
from qalyst_engine.simulators.sampling import generator

_STUDIES = 20_000
"""Each sample is given several studies if that is needed to reach this many."""
_QUANTILES_A_STUDY = 5
"""The quantile of a count is found by search, and costs as much as this many others."""
_OPEN_INTERVAL = (2.0**-53, 1 - 2.0**-53)


class StudyRegression:
    """The data tell of net benefit only through the parameters that they measure.

    So what is regressed on them is the expected net benefit given those parameters, which is far
    less noisy than net benefit itself, and which a growing study reveals in full.
    """

    def __init__(self, psa: Psa, model: Model | None, arms: Sequence[Arm]) -> None:
        self._psa, self._arms = contenders(psa), arms
        self._effort = Effort.of(self._psa, len(arms))
        self._rows = self._effort.rows(psa)
        self._truths: list[Floats] = []
        collector = ProblemCollector()
        for arm in arms:
            with collector.collecting():
                self._truths.append(true_values(arm, psa, model, self._rows, collector))
        collector.raise_errors()

        self._repeats = math.ceil(_STUDIES / self._effort.samples)
        simulated = replace(self._effort, samples=self._repeats * self._effort.samples)
        drawing = prices.seconds(quantiles=_QUANTILES_A_STUDY * len(arms) * simulated.samples)
        self.seconds_to_fit = self._effort.seconds_to_fit + drawing + simulated.seconds_to_fit
        self.seconds_per_threshold = simulated.seconds_per_threshold

    def estimate(self, size: int | None, grid: Floats) -> Floats:
        """A `Worth` at each threshold, for a study of that size or else an endless one."""
        actual = Sample.of(self._psa, self._rows)
        expected = actual.given(self._truths, self._effort.features)
        if size is not None:
            expected = self._after_study(expected, size)
        return np.array([actual.worth(expected, wtp) for wtp in grid])

    def _after_study(self, perfect: Expected, size: int) -> Expected:
        # Every size has the same uniforms, so that the curve is smooth and its peak is real.
        random = generator(0, "simulated studies")
        observed, reliability = [], 0.0
        for arm, values in zip(self._arms, self._truths, strict=True):
            truth = np.tile(values, self._repeats)
            observed.append(
                arm.observe(truth, size, random.random(len(truth)).clip(*_OPEN_INTERVAL))
            )
            if np.ptp(truth) and np.ptp(observed[-1]):
                reliability = max(reliability, np.corrcoef(truth, observed[-1])[0, 1] ** 2)
        repeated = Benefits(
            np.tile(perfect.costs, self._repeats), np.tile(perfect.effects, self._repeats)
        )
        fit = repeated.given(observed, self._effort.features)
        # The first fit's error comes through as far as the study reveals the parameters.
        return replace(
            fit,
            cost_error=fit.cost_error + reliability * perfect.cost_error,
            effect_error=fit.effect_error + reliability * perfect.effect_error,
        )
