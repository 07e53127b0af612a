"""EVPPI by nested quasi-Monte Carlo, which reruns the model.

Each of several independent replicates crosses its outer Sobol points with one common set of inner
ones. Their error then mostly shifts all of the replicate's net benefits alike, and is taken out.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from qalyst_engine import prices
from qalyst_engine.analysis.run_warnings import RunWarning
from qalyst_engine.analysis.tasks import Output, Task, require_time
from qalyst_engine.analysis.voi.evppi.evppi_records import EvppiRequest
from qalyst_engine.analysis.voi.evppi.groups import Estimates, Group
from qalyst_engine.analysis.voi.regression import allowance_for_tails, doubtful
from qalyst_engine.distributions.sources import Copula
from qalyst_engine.errors import Problem, SimulationError, listed
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_engine.prices import STEP_SECONDS
from qalyst_engine.psa_records import gains
from qalyst_engine.records import Floats
from qalyst_engine.simulation.conditional import Conditional
from qalyst_engine.simulation.deterministic import evaluate
from qalyst_engine.simulation.estimates import estimate_work
from qalyst_engine.simulators.sampling import generator, sobol_points

_REPLICATES = 16
_OUTER, _INNER = 2048, 128
_MOST_VALUES = 4_000_000
"""Inputs and results held at once."""


class Nested:
    def __init__(
        self,
        model: Model,
        request: EvppiRequest,
        groups: Sequence[Group],
        grid: Floats,
        limits: Limits,
    ) -> None:
        self._model, self._groups, self._grid = model, groups, grid
        # Sobol points are only even in runs of a power of two.
        self.outer = 1 << ((request.outer or _OUTER) - 1).bit_length()
        self.inner = 1 << ((request.inner or _INNER) - 1).bit_length()
        self._width = 1 + 2 * len(model.strategies)

        seconds = estimate_work(model).seconds_per_sample
        seconds += prices.seconds(quantiles=3 * _copula_members(model))
        require_time(len(groups) * self.outer * self.inner * seconds, limits)
        limits.require("max_grid_points", len(groups) * len(grid), "groups × thresholds", "/wtp")
        kept = len(groups) * self.outer * len(model.strategies)
        limits.require("max_samples", kept, "groups × outer samples × strategies", "/outer")
        samplers = [Conditional(model.uncertainty, set(group.columns)) for group in groups]
        for group, sampler in zip(groups, samplers, strict=True):
            sampler.require_possible(group.place or "/method")

        affordable = min(STEP_SECONDS / seconds, _MOST_VALUES / (len(model.columns) + self._width))
        runs = max(1 << int(affordable).bit_length() >> 1, 1)
        self._inner_block = min(runs, self.inner // 2)
        self._outer_block = min(runs // self._inner_block, self.outer // _REPLICATES)
        block_seconds = self._outer_block * self._inner_block * seconds
        block_seconds += prices.seconds(scrambles=len(model.columns))
        self.tasks = [
            Task(block_seconds, partial(self._run, *block))
            for block in product(
                samplers,
                range(_REPLICATES),
                range(0, self.inner, self._inner_block),
                range(0, self.outer // _REPLICATES, self._outer_block),
            )
        ]

    def _run(self, sampler: Conditional, replicate: int, inner: int, outer: int) -> Output:
        """For each outer point of a block: the valid runs' number, total costs and effects."""
        model = self._model
        known, others = len(sampler.known), len(model.columns) - len(sampler.known)
        values = sampler.draw(
            sobol_points(
                known, generator(model.seed, "outer", replicate), outer, self._outer_block
            ),
            sobol_points(
                others, generator(model.seed, "inner", replicate), inner, self._inner_block
            ),
        )
        # In an individual-level model each run has its own patients, so that their noise averages.
        patients = generator(model.seed, "patients", replicate, inner, outer).integers(2**53)
        outcomes = evaluate(model, model.fix(values), seed=int(patients))
        if outcomes.first_problem and model.psa.on_invalid != "drop":
            raise SimulationError(_invalid(outcomes.first_problem))
        gained = gains(outcomes.effects, model.effect_direction)
        numbers = np.column_stack([outcomes.valid, outcomes.costs, gained])
        numbers[~outcomes.valid] = 0
        totals = numbers.reshape(self._outer_block, self._inner_block, -1).sum(axis=1)
        setting = "In some runs of nested Monte Carlo"
        found = [RunWarning(problem=each.problem, setting=setting) for each in outcomes.warnings]
        return Output(totals, found)

    def conclude(self, numbers: Floats, evpi: Floats) -> Estimates:
        shape = len(self._groups), _REPLICATES, 2, -1, self.outer // _REPLICATES, self._width
        totals = numbers.reshape(shape).sum(axis=3)
        estimates = [[_estimate(halves, wtp) for wtp in self._grid] for halves in totals]
        values, errors, biases = np.transpose(estimates, (2, 0, 1))

        warnings = []
        if names := doubtful([group.label for group in self._groups], biases, evpi):
            message = f"With so few inner draws, the value of {listed(names)} may be overstated."
            warnings.append(Problem.at("/inner", f"{message} Raise inner.", "imprecise"))
        runs = self.outer * self.inner
        if dropped := 1 - totals[..., 0].sum() / (runs * len(self._groups)):
            message = (
                f"{100 * dropped:.2g}% of the runs made the model invalid. As in the PSA, they "
                "were dropped, and the result holds for the values that keep it valid."
            )
            warnings.append(Problem.at("", message, "invalid_runs"))
        return Estimates(values, errors, [runs] * len(self._groups), warnings)


def _copula_members(model: Model) -> int:
    """These need a quantile in every run, and the others only at each point."""
    return sum(len(each.columns) for each in model.uncertainty.sources if isinstance(each, Copula))


def _estimate(halves: Floats, wtp: float) -> tuple[float, float, float]:
    """The value, its standard error and its likely bias.

    `halves` has shape (replicates, the two halves of the inner draws, outer points, totals).
    """
    costs, effects = np.split(halves[..., 1:], 2, axis=-1)
    counts, benefits = halves[..., :1], wtp * effects - costs
    whole = counts.sum(axis=1), benefits.sum(axis=1)
    value = _value(*whole)
    jackknife = [
        _value(*(np.delete(totals, replicate, axis=0) for totals in whole))
        for replicate in range(_REPLICATES)
    ]
    # The bias falls as 1 / inner, so it is about what halving the inner draws adds to it.
    bias = abs(_value(np.concatenate(counts), np.concatenate(benefits)) - value)
    error = np.std(jackknife) * np.sqrt(_REPLICATES - 1) * allowance_for_tails(np.array(jackknife))
    return value, float(error + bias / 2), bias  # So that two errors reach past the bias.


def _value(counts: Floats, benefits: Floats) -> float:
    """From totals over the valid inner runs, of shape (replicates, outer points, strategies).

    Totals weigh each outer point by its chance of being valid, as dropping samples does.
    """
    runs = max(counts.sum(), 1)
    leads = benefits - benefits[..., benefits.sum(axis=(0, 1)).argmax(), None]
    overall = leads.sum(axis=(0, 1)) / runs
    own = leads.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(min=1)
    return float((leads + counts * (overall - own)).max(axis=-1).sum() / runs)


def _invalid(problem: Problem) -> Problem:
    message = (
        "Nested Monte Carlo tries more values than the PSA did, and one made the model invalid. "
        f"{problem.message} Mend the model, set psa.on_invalid to 'drop', or use the "
        "method 'regression'."
    )
    return Problem.at(problem.pointer, message, "invalid_runs")
