"""Tries each payoff that reads `time` on a few patients, to see how closely it must be followed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount
from qalyst_engine.errors import Problem
from qalyst_engine.formulas.graph import PATIENT, TIME, Node
from qalyst_engine.model_types.individual.histories import Histories, Stay
from qalyst_engine.model_types.individual.patients import Batch, Group, pilot_batch
from qalyst_engine.model_types.individual.periods import monthly_periods
from qalyst_engine.model_types.individual.risks import Risks
from qalyst_engine.model_types.individual.streams import Fineness, Stream
from qalyst_engine.records import Floats

_PATIENTS = 400
_FEWEST_PATIENTS = 16
_MOST_VALUES = 1_000_000
_DAYS_A_MONTH = 30
_MOST_FINE_PERIODS = 40_000
_REFINED_ERROR = 0.001
_TOLERATED_ERROR = 0.01
_TOO_FAST = (
    "This changes too fast for the periods over which it is summed, so its total is off by over "
    "1%. Shorten 'cycle_length' and raise 'cycles', or use a test such as time < 0.04."
)


class Timing:
    """Decided in the base case, and the same for every sample."""

    def __init__(self, model: CompiledModel, cohorts: Mapping[Risks, Sequence[Cohort]]) -> None:
        self.model = model
        self.fineness: dict[Node, Fineness] = {}
        """For each flow that is not near enough level within a month."""
        self.warnings: list[Problem] = []
        self._stays: dict[tuple[Risks, Batch], list[Stay]] = {}
        self._batches: dict[int, Batch] = {}
        uses: dict[Node, dict[tuple[Risks, int], tuple[Cohort, str]]] = {}
        for dynamics, group in cohorts.items():
            for cohort in group:
                for state, amount in (each for paid in cohort.payoffs for each in paid.stays):
                    flow = model.graph.factorised(amount.node, TIME)[1]
                    if flow.varies & TIME:
                        found = uses.setdefault(flow, {})
                        found.setdefault((dynamics, state), (cohort, amount.place))
        with np.errstate(all="ignore"):
            for flow, found in uses.items():
                self._try(flow, found)
        del self._stays, self._batches

    def _try(self, flow: Node, uses: Mapping[tuple[Risks, int], tuple[Cohort, str]]) -> None:
        months, patients = monthly_periods(self.model), _PATIENTS
        close = Fineness(max(1, min(_DAYS_A_MONTH, _MOST_FINE_PERIODS // months)), close=True)
        finest = close._replace(parts=3 * close.parts)
        if flow.varies & PATIENT:  # Each patient has periods of their own.
            close, finest = Fineness(close=True), Fineness(7, close=True)
            patients = min(patients, max(_FEWEST_PATIENTS, _MOST_VALUES // (months * finest.parts)))
        if patients not in self._batches:
            self._batches[patients] = pilot_batch(self.model, patients)
        batch = self._batches[patients]
        spans = {use: list(self._spans(*use, cohort, batch)) for use, (cohort, _) in uses.items()}
        cohort, place = next(iter(uses.values()))
        undiscounted = replace(cohort.payoffs[0].weighting, rate=Amount(self.model.graph.zero, ""))

        def totals(fineness: Fineness) -> dict[tuple[Risks, int], list[Floats]]:
            stream = Stream(self.model, batch, undiscounted, Amount(flow, place), "", fineness)
            return {
                use: [stream.total(end) - stream.total(start) for start, end in pairs]
                for use, pairs in spans.items()
            }

        def error(found: list[Floats], right: list[Floats]) -> float:
            pairs = zip(found, right, strict=True)
            return float(max(abs((a - b).sum()) / (np.abs(b).sum() or 1e-300) for a, b in pairs))

        right, level = totals(finest), totals(Fineness())
        if any(error(level[use], right[use]) > _REFINED_ERROR for use in uses):
            self.fineness[flow], refined = close, totals(close)
            for use, (_, place) in uses.items():
                if error(refined[use], right[use]) > _TOLERATED_ERROR:
                    self.warnings.append(Problem.at(place, _TOO_FAST, "doubtful_timing"))

    def _spans(
        self, dynamics: Risks, state: int, cohort: Cohort, batch: Batch
    ) -> Iterator[tuple[Group, Group]]:
        """The patients' stays in a state; then, as it may be rare, the first year and all years."""
        if (dynamics, batch) not in self._stays:
            histories = Histories(self.model, dynamics, cohort.label, batch)
            self._stays[dynamics, batch] = list(histories.stays())
        if stays := [stay for stay in self._stays[dynamics, batch] if stay.state == state]:
            yield Group.merged([s.entry for s in stays]), Group.merged([s.exit for s in stays])
        length, cycles = self.model.cycle_length, self.model.cycles
        for last in (min(math.ceil(1 / length), cycles), cycles):
            yield batch.everyone(), batch.everyone(float(last * length))
