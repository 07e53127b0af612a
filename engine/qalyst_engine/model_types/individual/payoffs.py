"""Pays patients for their stays and moves, discounted continuously."""

from collections.abc import Mapping, Sequence

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Payoff
from qalyst_engine.formulas.graph import PATIENT, TIME, Node, Value
from qalyst_engine.formulas.rounding import ROUNDING
from qalyst_engine.model_types.individual.histories import Stay
from qalyst_engine.model_types.individual.patients import Batch, Group
from qalyst_engine.model_types.individual.streams import Fineness, Stream
from qalyst_engine.records import Floats, Ints
from qalyst_engine.simulators.windows import row_times


def next_rows(model: CompiledModel, group: Group) -> Ints:
    """The first row of the trace at or after each patient's time."""
    rows = np.ceil(group.time * ((1 - ROUNDING) / float(model.cycle_length)))
    return np.minimum(rows.astype(np.int64), model.cycles)


class PatientPayoffs:
    """What each patient in a batch is paid in cohorts that share their histories."""

    def __init__(
        self,
        model: CompiledModel,
        cohorts: Sequence[Cohort],
        batch: Batch,
        fineness: Mapping[Node, Fineness],
    ) -> None:
        self.model, self.batch, self.fineness = model, batch, fineness
        self.streams: dict[tuple[Amount, Node], Stream] = {}
        self.stays: dict[tuple[int, Stream], Floats] = {}
        """Discounted sums that still lack their steady factor."""
        self.terms: list[tuple[Cohort, int, Amount, tuple[int, Stream]]] = []
        self.paid = {cohort: np.zeros((len(cohort.payoffs), batch.size)) for cohort in cohorts}
        self.by_cycle = {
            cohort: np.zeros((len(cohort.payoffs), model.cycles + 1, batch.block.width))
            for cohort in (cohorts if batch.block.by_cycle else ())
        }
        """If asked for, the sums over each sample's patients."""
        self._by_patient: set[Stream] = set()
        for cohort in cohorts:
            for index, payoff in enumerate(cohort.payoffs):
                for state, amount in payoff.stays:
                    steady, flow = model.graph.factorised(amount.node, TIME)
                    key = state, self._stream(cohort, payoff, Amount(flow, amount.place))
                    if key not in self.stays:
                        self.stays[key] = np.zeros(batch.size)
                    self.terms.append((cohort, index, Amount(steady, amount.place), key))

    def open(self, state: int, starters: Group) -> None:
        for cohort in self.paid:
            for index, payoff in enumerate(cohort.payoffs):
                for start, amount in payoff.at_start:
                    if start in (state, None) and amount.node.value != 0:
                        value = self._value(cohort, amount, starters)
                        if start is not None:
                            value = value * starters.pick(self._unit(cohort, payoff).delay)
                        self._pay_once(cohort, index, starters, value, first_cycle=0)

    def pay(self, stay: Stay) -> None:
        for (state, stream), tally in self.stays.items():
            if state == stay.state:
                np.add.at(
                    tally, stay.entry.index, stream.total(stay.exit) - stream.total(stay.entry)
                )
        for cohort in self.paid:
            for index, payoff in enumerate(cohort.payoffs):
                for move in payoff.moves:
                    for to, movers in stay.moves:
                        if move.covers(stay.state, to):
                            value = self._value(cohort, move.amount, movers)
                            value = value * self._unit(cohort, payoff).discount(movers)
                            self._pay_once(cohort, index, movers, value, first_cycle=1)
        for cohort, index, steady, (state, stream) in self.terms if self.by_cycle else ():
            if state == stay.state:
                self.by_cycle[cohort][index] += self._over_cycles(stay, stream, steady.node)

    def close(self) -> dict[Cohort, Floats]:
        """Each cohort's payoffs: (payoffs, samples, patients)."""
        batch, length = self.batch, float(self.model.cycle_length)
        shape = batch.block.width, batch.patients
        paid = {cohort: totals.reshape(-1, *shape) for cohort, totals in self.paid.items()}
        for cohort, index, steady, key in self.terms:
            a_cycle = batch.checked(steady.node, batch.frame, steady.place, cohort.label)
            paid[cohort][index] += batch.spread(a_cycle / length) * self.stays[key].reshape(shape)
        return paid

    def _pay_once(
        self, cohort: Cohort, payoff: int, group: Group, value: Value, first_cycle: int
    ) -> None:
        np.add.at(self.paid[cohort][payoff], group.index, value)
        if self.by_cycle:
            cycles = np.maximum(next_rows(self.model, group), first_cycle)
            np.add.at(self.by_cycle[cohort][payoff], (cycles, group.sample), value)

    def _over_cycles(self, stay: Stay, stream: Stream, steady: Node) -> Floats:
        """What the stays pay in each cycle: (cycles + 1, samples)."""
        batch, times = self.batch, row_times(self.model)
        factor = stay.entry.pick(batch.frame(steady)) / float(self.model.cycle_length)
        # A column is a sample, or a patient where each has a flow of their own.
        stride = 1 if stream in self._by_patient else batch.patients
        columns = np.arange(0, batch.size, stride)
        arrived, settled = np.zeros((2, len(times), len(columns)))
        for group, sign in ((stay.entry, 1), (stay.exit, -1)):
            at = next_rows(self.model, group), group.index // stride
            np.add.at(arrived, at, sign * factor)
            np.add.at(settled, at, -sign * factor * stream.total(group))
        rows = Group(np.tile(columns, len(times)), times.repeat(len(columns)), batch.patients)
        flowed = stream.total(rows).reshape(arrived.shape)
        so_far = arrived.cumsum(axis=0) * flowed + settled.cumsum(axis=0)
        by_sample = so_far.reshape(len(times), batch.block.width, -1).sum(axis=-1)
        return np.asarray(np.diff(by_sample, axis=0, prepend=0))

    def _unit(self, cohort: Cohort, payoff: Payoff) -> Stream:
        return self._stream(cohort, payoff, Amount(self.model.graph.one, ""))

    def _stream(self, cohort: Cohort, payoff: Payoff, flow: Amount) -> Stream:
        key = payoff.weighting.rate, flow.node
        if key not in self.streams:
            fineness = self.fineness.get(flow.node, Fineness())
            self.streams[key] = Stream(
                self.model, self.batch, payoff.weighting, flow, cohort.label, fineness
            )
            if flow.node.varies & PATIENT:
                self._by_patient.add(self.streams[key])
        return self.streams[key]

    def _value(self, cohort: Cohort, amount: Amount, group: Group) -> Value:
        frame = self.batch.frame_of(group)
        value = frame(amount.node)
        self.batch.flag_group(
            ~np.isfinite(value), group, amount.node, frame, amount.place, cohort.label
        )
        return value
