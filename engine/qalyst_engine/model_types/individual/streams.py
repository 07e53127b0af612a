"""Discounted flows of payments in continuous time, summed period by period in closed form."""

from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Amount, Weighting
from qalyst_engine.formulas.graph import TIME, Value
from qalyst_engine.model_types.individual.patients import Batch, Group
from qalyst_engine.model_types.individual.periods import Periods, find_jumps, monthly_periods
from qalyst_engine.records import Floats
from qalyst_engine.simulators.discounting import delay_factor, force_of, running_total
from qalyst_engine.simulators.windows import row_times

_GAUSS_POINT = 3**-0.5 / 2
"""How far from a period's middle, as a share of its length, a sloping flow is read."""


class Fineness(NamedTuple):
    """How closely a flow that reads `time` is followed."""

    parts: int = 1
    """Periods for each of the monthly ones."""
    close: bool = False
    """Whether its steps are searched for, and it slopes within a period, or else is level."""


class Stream:
    def __init__(
        self,
        model: CompiledModel,
        batch: Batch,
        weighting: Weighting,
        flow: Amount,
        label: str,
        fineness: Fineness,
    ) -> None:
        rate = weighting.rate
        even = model.cycles if rate.node.varies & TIME else 1
        even = monthly_periods(model) * fineness.parts if flow.node.varies & TIME else even
        jumps = find_jumps(model, batch, flow.node) if fineness.close else None
        self.periods = periods = Periods(model, batch, flow.node, even, jumps)
        cycle_starts = row_times(model)[:-1]
        cycle = np.searchsorted(cycle_starts, periods.middles, side="right") - 1
        rates = batch.frame_at(cycle_starts[cycle])
        force = batch.checked(force_of(model.graph, rate.node), rates, rate.place, label)
        self.delay = delay_factor(np.array(force, ndmin=3)[:1], weighting)
        """The discount factor when the states begin, after the tree."""
        # A force of exactly 0 would be divided by; one this small discounts nothing.
        self.force = np.where(force == 0, 1e-100, force)
        self.factors = np.exp(-running_total(self.force * periods.lengths)) * self.delay

        def yearly(times: Floats) -> Value:
            return batch.checked(flow.node, batch.frame_at(times), flow.place, label)

        self.slopes = None
        if fineness.close:
            reach = periods.lengths * _GAUSS_POINT
            early, late = yearly(periods.middles - reach), yearly(periods.middles + reach)
            slopes = (late - early) / np.where(reach > 0, 2 * reach, np.inf)
            level = (early + late - slopes * periods.lengths) / 2
            self.slopes = slopes * self.factors
        else:
            level = yearly(periods.middles)
        self.perpetuities = level * self.factors / self.force
        whole = -self.perpetuities * np.expm1(-self.force * periods.lengths)
        if self.slopes is not None:
            whole = whole + self.slopes * _ramp(periods.lengths, self.force)
        self.earlier = running_total(whole)

    def discount(self, group: Group) -> Floats:
        period, since = self.periods.of(group)
        within = np.exp(since * -group.pick(self.force, period))
        return np.asarray(group.pick(self.factors, period) * within)

    def total(self, group: Group) -> Floats:
        """All that has flowed from time 0 to each patient's time."""
        period, since = self.periods.of(group)
        force = group.pick(self.force, period)
        paid = group.pick(self.perpetuities, period) * np.expm1(since * -force)
        if self.slopes is not None:
            paid = paid - group.pick(self.slopes, period) * _ramp(since, force)
        return np.asarray(group.pick(self.earlier, period) - paid)


def _ramp(length: Value, force: Value) -> Value:
    """The integral of u·exp(−force·u) up to a length, over which there is little discounting."""
    x = length * force
    return length**2 * (1 / 2 - x * (1 / 3 - x * (1 / 8 - x / 30)))
