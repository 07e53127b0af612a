"""Simulates an individual-level model, a bounded batch of samples and patients at a time."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from qalyst_engine import prices
from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.curves.curve import Floored
from qalyst_engine.errors import Problem, quoted
from qalyst_engine.formulas.graph import PATIENT, SAMPLE, TIME, walk
from qalyst_engine.model_types.individual.changing_hazards import ChangingHazards
from qalyst_engine.model_types.individual.histories import Histories
from qalyst_engine.model_types.individual.noise import Noise, NoiseSums, compared, noise_warnings
from qalyst_engine.model_types.individual.patients import Batch, Group, pilot_batch
from qalyst_engine.model_types.individual.payoffs import PatientPayoffs, next_rows
from qalyst_engine.model_types.individual.periods import monthly_periods
from qalyst_engine.model_types.individual.risks import Risks
from qalyst_engine.model_types.individual.timing import Timing
from qalyst_engine.records import Floats
from qalyst_engine.simulators.block import Block, BlockResult, Remarks
from qalyst_engine.simulators.conventions import discounting, horizon

_BATCH_PATIENTS = 65_536
_MOST_HELD_VALUES = 6_000_000
_ARRAYS_A_STREAM = 8
_ARRAYS_A_HAZARD = 4
_PILOT_PATIENTS = 50
_CLOSE_CALL = (
    "The best strategy is ahead by less than the chance differences between simulated patients. "
    "Raise 'patients'."
)


class IndividualSimulator:
    def __init__(self, model: CompiledModel) -> None:
        self.model, self.patients = model, model.resolved.patients
        self.cohorts: dict[Risks, list[Cohort]] = {}
        for cohort in model.cohorts:
            assert isinstance(cohort.dynamics, Risks)
            self.cohorts.setdefault(cohort.dynamics, []).append(cohort)
        self.positions = {cohort: index for index, cohort in enumerate(model.cohorts)}
        self.timing = Timing(model, self.cohorts)
        self.hazards = ChangingHazards(model, (x for each in self.cohorts for x in each.risks))
        self.values = [self._values_a_patient(cohorts) for cohorts in self.cohorts.values()]
        held = max(self.values) + 2 * len(model.strategies)
        held += _ARRAYS_A_HAZARD * max(map(self._hazard_periods, self.cohorts))
        held = max(held, model.schedule.most_held(PATIENT | TIME))
        self.batch_size = int(np.clip(_MOST_HELD_VALUES // held, 2, _BATCH_PATIENTS))
        self.width = max(1, self.batch_size // max(self.patients, len(model.strategies)))
        if any(flow.varies & SAMPLE for flow in self.timing.fineness):
            self.width = 1  # Each sample's payments step at times of their own.

    def _values_a_patient(self, cohorts: Iterable[Cohort]) -> float:
        amounts = [each for cohort in cohorts for paid in cohort.payoffs for each in paid.amounts()]
        timed = [node for node in walk(each.node for each in amounts) if node.varies & TIME]
        by_patient = sum(bool(node.varies & PATIENT) for node in timed)
        by_sample = sum(bool(node.varies & SAMPLE) for node in timed) / self.patients
        table = monthly_periods(self.model) * _ARRAYS_A_STREAM
        return len(amounts) / 2 + 1 + table * (by_patient + by_sample)

    def _hazard_periods(self, dynamics: Risks) -> float:
        return sum(self.hazards.periods.get(risk.curve, 0) for risk in dynamics.risks)

    def run(self, block: Block) -> BlockResult:
        model, patients = self.model, self._patients(base=block.stream is None)
        cohorts, kinds = len(model.cohorts), [each.kind for each in model.cohorts[0].payoffs]
        rows = model.cycles + 1
        payoffs = np.zeros((cohorts, len(kinds), block.width))
        by_cycle = np.zeros((cohorts, len(kinds), rows * block.by_cycle, block.width))
        changes = np.zeros((cohorts, len(model.states), rows))
        weights = np.ones((cohorts, 1)) if block.weights is None else block.weights
        gain = model.wtp if model.effect_direction == "higher" else -model.wtp
        worth = np.array([{"costs": -1.0, "effects": gain}.get(kind, 0.0) for kind in kinds])
        noise, ties = NoiseSums(len(model.strategies), block), np.zeros(len(model.states))
        at_once = max(2, self.batch_size // block.width)
        for first in range(0, patients, at_once):
            batch = Batch(model, block, range(first, min(first + at_once, patients)), patients)
            benefits = np.zeros((len(model.strategies), block.width, batch.patients))
            if block.paid is not None:
                benefits += np.einsum("p,spb->sb", worth, block.paid)[..., None]
            for dynamics, group in self.cohorts.items():
                histories = Histories(model, dynamics, group[0].label, batch)
                accrued, moved = self._follow(histories, group)
                ties += self._ties(histories, block)
                for cohort, paid in accrued.close().items():
                    index = self.positions[cohort]
                    payoffs[index] += paid.sum(axis=-1)
                    changes[index] += moved @ np.broadcast_to(weights[index], moved.shape[2:])
                    benefit = np.einsum("p,pbn->bn", worth, paid)
                    benefits[cohort.strategy] += weights[index, :, None] * benefit
                    if block.by_cycle:
                        by_cycle[index] += accrued.by_cycle[cohort]
            noise.add(benefits)
        if block.stream is None:
            block.warn(noise.close_calls(), Problem.at("/patients", _CLOSE_CALL, "patient_noise"))
        return BlockResult(
            payoffs / patients,
            changes.cumsum(axis=-1) / patients,
            np.concatenate([ties, noise.notes()]),
            by_cycle / patients if block.by_cycle else None,
        )

    def _patients(self, base: bool) -> int:
        return self.model.resolved.base_case_patients if base else self.patients

    def _follow(
        self, histories: Histories, cohorts: Sequence[Cohort]
    ) -> tuple[PatientPayoffs, Floats]:
        """The patients' payoffs, and each state's change in head count: (states, rows, samples).

        Where samples have no weights, they are counted together.
        """
        model, batch, block = self.model, histories.batch, histories.batch.block
        accrued = PatientPayoffs(model, cohorts, batch, self.timing.fineness)
        shape = model.cycles + 1, 1 if block.weights is None else block.width
        changes = np.zeros((len(model.states), *shape))

        def by_row(group: Group) -> Floats:
            rows = next_rows(model, group)
            cells = rows if shape[1] == 1 else rows * shape[1] + group.sample
            counts = np.bincount(cells, block.counted.take(group.sample), shape[0] * shape[1])
            return counts.astype(np.float64).reshape(shape)

        for state, starters in histories.starters.items():
            accrued.open(state, starters)
            changes[state] += by_row(starters)
        for stay in histories.stays():
            accrued.pay(stay)
            for to, movers in stay.moves:
                moved = by_row(movers)
                changes[stay.state] -= moved
                changes[to] += moved
        return accrued, changes

    def _ties(self, histories: Histories, block: Block) -> Floats:
        """For each state, in how many samples two moves out of it came at once."""
        for state in np.flatnonzero(histories.tied.any(axis=1)).tolist():
            block.warn(histories.tied[state], self._tie_warning(state))
        return block.total(histories.tied.astype(np.float64))

    def _tie_warning(self, state: int) -> Problem:
        risk = next(risk for each in self.cohorts for risk in each.risks if risk.origin == state)
        message = (
            f"Two moves out of {quoted(self.model.states[state])} come at the same moment, and the "
            "state that is first in the alphabet takes those patients. Make one a little later."
        )
        return Problem.at(risk.place.rpartition("/")[0], message, "doubtful_timing")

    def seconds(self, samples: int, base_patients: bool) -> float:
        a_patient = self._seconds_a_history + prices.seconds(gathered_values=sum(self.values))
        a_patient += sum(self.hazards.seconds.values())
        periods = monthly_periods(self.model) * _ARRAYS_A_STREAM**2
        tables = periods * (len(self.cohorts) + sum(x.parts for x in self.timing.fineness.values()))
        patients = samples * self._patients(base_patients)
        return patients * a_patient + prices.seconds(gathered_values=tables)

    @cached_property
    def _seconds_a_history(self) -> float:
        """For one patient over all cohorts, from a few patients in the base case."""
        model, batch, seconds = self.model, pilot_batch(self.model, _PILOT_PATIENTS), 0.0
        for dynamics, cohorts in self.cohorts.items():
            a_stay = np.full(len(model.states), prices.seconds(stays=1))
            for risk in dynamics.risks:
                floors = (each for each in risk.curve.parts() if isinstance(each, Floored))
                a_stay[risk.origin] += prices.seconds(
                    searches_for_event_time=not risk.curve.has_inverse,
                    floored_cycles=model.cycles * any(each.reads(PATIENT) for each in floors),
                )
            with np.errstate(all="ignore"):
                stays = Histories(model, dynamics, cohorts[0].label, batch).stays()
                seconds += sum(len(stay.entry.index) * a_stay[stay.state] for stay in stays)
        return seconds / _PILOT_PATIENTS

    def remarks(self, notes: Floats, samples: int | None) -> Remarks:
        model, states = self.model, len(self.model.states)
        conventions = {
            "model": f"{model.type.title} (clock {next(iter(self.cohorts)).clock})",
            "horizon": horizon(model),
            "patients": f"{self.patients:,} a sample; {self._patients(True):,} in the base case",
            "discounting": discounting(model, "continuously"),
        }
        tied = np.flatnonzero(notes[:states]).tolist()
        warnings = [*dict.fromkeys(self.timing.warnings), *self.hazards.warnings]
        warnings += map(self._tie_warning, tied)
        noise = Noise.of(model.strategies, notes[states:], samples or 1)
        if samples is None:
            return Remarks(conventions, warnings + noise.close_calls(self._patients(True)))
        if samples < 2:
            return Remarks(conventions, warnings)
        share, pair = noise.worst_share()
        conventions["patient noise"] = f"{share:.1%} of the variance in {compared(pair)}"
        return Remarks(conventions, warnings + noise_warnings(share, pair, self.patients), share)
