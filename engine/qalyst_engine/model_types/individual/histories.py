"""Draws patients' event histories, one event for everyone at a time."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.curves.curve import Curve, NeverRising
from qalyst_engine.errors import LimitError, quoted
from qalyst_engine.formulas.composing import shared
from qalyst_engine.formulas.graph import ADD, TIME, Node
from qalyst_engine.formulas.rounding import ROUNDING
from qalyst_engine.model_types.individual.patients import Batch, Group
from qalyst_engine.model_types.individual.rising import check_falls
from qalyst_engine.model_types.individual.risks import Mortality, Risk, Risks
from qalyst_engine.records import Bools, Floats, Ints
from qalyst_engine.simulators.row_checks import RowChecker
from qalyst_engine.simulators.trees import timeless_frame


class Stay(NamedTuple):
    """Some patients' time in a state."""

    state: int
    entry: Group
    exit: Group
    """The same patients when they leave, or at the horizon."""
    moves: list[tuple[int, Group]]
    """Who went where."""


class Histories:
    def __init__(self, model: CompiledModel, dynamics: Risks, label: str, batch: Batch) -> None:
        self.model, self.dynamics, self.label, self.batch = model, dynamics, label, batch
        self.horizon = float(model.horizon)
        self.everyone = batch.everyone()
        self.starters = self._starters()
        self.deaths = self._deaths(dynamics.mortality) if dynamics.mortality else np.empty(0)
        self.risks: list[dict[Risk, Bools]] = [{} for _ in model.states]
        """Those of each state, with the samples in which each must be mended."""
        for risk in dynamics.risks:
            self.risks[risk.origin][risk] = check_falls(model.graph, risk, batch, label)
        self.visits = {risk.origin: np.zeros(batch.size, np.int64) for risk in dynamics.risks}
        """Random numbers follow these, so that a detour in one strategy shifts no other draw."""
        self.passed = {risk: np.zeros(batch.size, bool) for risk in dynamics.risks if risk.once}
        """Who has already made each move that comes only once."""
        self.tied = np.zeros((len(model.states), batch.block.width), dtype=bool)
        """The samples in which two moves out of a state came at the same moment."""

    def stays(self) -> Iterator[Stay]:
        groups = self.starters
        for _ in range(self.model.limits.max_events + 1):
            arrivals: dict[int, list[Group]] = {}
            for state, group in groups.items():
                stay = self._stay(state, group)
                yield stay
                for to, movers in stay.moves:
                    arrivals.setdefault(to, []).append(movers)
            if not arrivals:
                return
            groups = {state: Group.merged(parts) for state, parts in arrivals.items()}
        raise LimitError.at(
            "/transitions",
            f"In {self.label}, a patient is still moving, into "
            f"{quoted(self.model.states[next(iter(groups))])}, after "
            f"{self.model.limits.max_events:,} events. Check that the rates are yearly, or raise "
            "the setting QALYST_MAX_EVENTS.",
            "limit",
            "max_events",
        )

    def _starters(self) -> dict[int, Group]:
        batch, row = self.batch, self.dynamics.initial
        frame = timeless_frame(batch.block, self.model.schedule)
        shares = RowChecker(batch.block, self.model.states, self.label).cells(row, frame, None)
        everyone, tickets = self.everyone, batch.tickets
        if len(shares) < 2:
            return dict.fromkeys(self.dynamics.starts, everyone)
        # Evenly spaced tickets give each state its share with no more noise than rounding.
        bounds = np.cumsum([np.broadcast_to(np.ravel(each), len(tickets)) for each in shares], 0)
        chosen = (tickets >= bounds[:-1, :, None]).sum(axis=0).ravel()
        return {
            state: everyone.part(np.flatnonzero(chosen == cell))
            for cell, state in enumerate(self.dynamics.starts)
        }

    def _deaths(self, mortality: Mortality) -> Floats:
        """When each patient would die of other causes."""
        batch, place = self.batch, "/background_mortality"
        graph, everyone = self.model.graph, self.everyone
        at_start = mortality.curve.cumulative_hazard(graph, graph.zero)
        batch.checked(at_start, batch.frame, place + "/age", self.label)
        ratio = batch.checked(
            mortality.hazard_ratio, batch.frame, place + "/hazard_ratio", self.label
        )
        exposure = batch.exponentials(everyone, "background") / everyone.pick(ratio)
        node = mortality.curve.time_to(graph, graph.leaf("exposure", TIME))
        frame = batch.frame_of(everyone, exposure=exposure)
        times: Floats = frame(node)
        faulty = np.isnan(times) & ~batch.block.invalid[everyone.sample]
        batch.flag_group(faulty, everyone, node, frame, place + "/table", self.label)
        return times

    def _stay(self, state: int, group: Group) -> Stay:
        risks, times = self.risks[state], []
        if risks:
            visits = self.visits[state].take(group.index)
            times = [(risk.to, self._event_times(risk, group, visits)) for risk in risks]
            self.visits[state][group.index] = visits + 1
        mortality = self.dynamics.mortality
        if mortality and state not in mortality.dead:
            times.append((mortality.to, self.deaths.take(group.index)))
        first = np.full(len(group.index), self.horizon)
        for _, time in times:
            np.fmin(first, time, out=first)
        leaving = Group(group.index, np.maximum(first, group.time), group.patients_a_sample)
        waiting, moves = first < self.horizon * (1 - ROUNDING), []
        latest = first
        if len(risks) > 1:
            latest = first + np.abs(first) * ROUNDING
            due = np.sum([time <= latest for _, time in times[: len(risks)]], 0, np.int16)
            self.tied[state, group.sample[(due > 1) & waiting]] = True
        for risk, (to, time) in zip_longest(risks, times):
            winners: Ints = np.flatnonzero((time <= latest) & waiting)
            if len(winners):
                waiting[winners] = False
                moves.append((to, leaving.part(winners)))
                if risk and risk.once:
                    self.passed[risk][group.index[winners]] = True
        return Stay(state, group, leaving, moves)

    def _event_times(self, risk: Risk, group: Group, visits: Ints) -> Floats:
        exposure = self.batch.exponentials(group, risk.label, visits)
        times = self._times_by(risk.curve, group, exposure, risk.place)
        if (rising := self.risks[risk.origin][risk]).any():
            some = np.flatnonzero(rising[group.sample])
            curve = NeverRising(risk.curve, cycles=risk.curve.cycles, clock=risk.curve.clock)
            times[some] = self._times_by(curve, group.part(some), exposure[some], risk.place)
        return np.where(self.passed[risk][group.index], np.inf, times) if risk.once else times

    def _times_by(self, curve: Curve, group: Group, exposure: Floats, place: str) -> Floats:
        node = shared(self.model.graph, ("event time", curve), lambda: self._event_time(curve))
        frame = self.batch.frame_of(group, exposure=exposure)
        times: Floats = frame(node)
        self.batch.flag_group(np.isnan(times), group, node, frame, place, self.label)
        return times

    def _event_time(self, curve: Curve) -> Node:
        """The event comes when the cumulative hazard has grown by a unit exponential."""
        graph = self.model.graph
        now, exposure = graph.leaf("time", TIME), graph.leaf("exposure", TIME)
        if (curve.clock or self.dynamics.clock) == "forward":
            so_far = curve.cumulative_hazard(graph, now)
            return curve.time_to(graph, graph.apply(ADD, so_far, exposure))
        return graph.apply(ADD, now, curve.time_to(graph, exposure))
