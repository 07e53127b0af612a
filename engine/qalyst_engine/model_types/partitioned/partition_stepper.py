"""Reads a cohort's occupancy off its survival curves."""

import numpy as np

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.payoffs import Move
from qalyst_engine.curves.flexible import Spline
from qalyst_engine.errors import Code, Problem, listed, quoted
from qalyst_engine.formulas.graph import Node
from qalyst_engine.model_types.partitioned.partition import Partition
from qalyst_engine.records import Floats
from qalyst_engine.simulators.cohort.stepper import Flow, Shape, Stepper, StepperContext
from qalyst_engine.simulators.row_checks import TOLERANCE, RowChecker
from qalyst_engine.simulators.windows import Window, flag_undefined

_STEPS_A_CURVE = 40
"""Powers and exponentials cost about this many additions."""
_CODES: tuple[Code, Code] = "curves_cross", "doubtful_curve"


def _survivals(model: CompiledModel, partition: Partition) -> list[Node]:
    return [curve.over_cycle(model.graph) for curve in partition.bounds]


class PartitionedStepper(Stepper):
    @staticmethod
    def shape(model: CompiledModel, dynamics: Partition) -> Shape:
        states = len(model.states)

        def flows(move: Move) -> list[Flow]:
            known: tuple[Flow, ...] = (0, None), (None, states - 1)
            return [
                flow for flow, fits in zip(known, dynamics.identified(move), strict=True) if fits
            ]

        nodes = [*_survivals(model, dynamics), *(node for _, node in dynamics.initial.cells)]
        return Shape(nodes, [1] * states, flows, steps=0, values=_STEPS_A_CURVE * states)

    def __init__(self, context: StepperContext, dynamics: Partition, first: Window) -> None:
        super().__init__(context, dynamics, first)
        model, block = self.model, self.block
        self.curves = list(zip(_survivals(model, dynamics), dynamics.places, strict=True))
        self.so_far = {
            state: np.ones(1) for state, each in enumerate(dynamics.bounds) if each.changes
        }
        """Survival to the last row, before capping, of each curve that is built cycle by cycle."""
        self.rows = np.zeros((len(model.states), 1, block.width))
        shares = RowChecker(block, model.states, self.strategy).cells(
            dynamics.initial, first.frame(), None
        )
        for state, share in zip(dynamics.starts, shares, strict=True):
            self.rows[state, 0] = np.ravel(share)
        self.alive = None if dynamics.starts == [0] else self.rows[0].copy()
        self.splines = {
            state: np.ones((1, 1))
            for state, curve in enumerate(dynamics.bounds)
            if any(isinstance(part, Spline) for part in curve.parts())
        }
        """The last survival of each curve that may rise."""
        self.crossed, self.risen = self.faults = np.zeros((2, len(self.curves), block.width), bool)

    def advance(self, window: Window) -> None:
        rows = np.empty((len(self.rows), window.length + 1, self.block.width))
        frame, later = window.frame(), np.ones(1)
        for state, (node, place) in reversed(list(enumerate(self.curves))):
            flag_undefined(self.block, frame(node), node, frame, place, self.strategy, window.start)
            survival = frame(node)[:, 0]
            if state in self.so_far:
                survival = _running_product(self.so_far[state], survival)
                self.so_far[state] = survival[-1]
            if state in self.splines:
                rise = np.maximum(
                    survival[0] - self.splines[state][-1],
                    np.diff(survival, axis=0).max(axis=0, initial=0),
                )
                self.risen[state] |= rise > TOLERANCE
                self.splines[state] = survival[-1:].copy()
            between = np.subtract(later, survival, out=rows[state + 1, 1:])
            if not between.min() >= 0:
                self.crossed[state] |= between.min(axis=0) < -TOLERANCE
                survival = np.minimum(survival, later)
                np.subtract(later, survival, out=between)
            later = survival
        rows[0, 1:] = later
        if self.alive is not None:
            rows[:, 1:] *= self.alive
            rows[-1, 1:] += 1 - self.alive
        rows[:, 0] = self.rows[:, -1]
        self.rows = rows

    def flow(self, flow: Flow, by_state_time: bool) -> Floats:
        if flow[0] is None:
            return np.subtract(self.rows[-1, 1:, None], self.rows[-1, :-1, None])
        return np.subtract(self.rows[0, :-1, None], self.rows[0, 1:, None])

    def notes(self) -> Floats:
        faults = self.faults if self.alive is None else self.faults & (self.alive > 0)
        for kind, state in np.argwhere(faults.any(axis=-1)).tolist():
            message = f"The {_fault(self.model, kind, state)}"
            warning = Problem.at(self.curves[state][1], message, _CODES[kind])
            self.block.warn(faults[kind, state], warning)
        return self.block.total(faults.astype(np.float64)).ravel()

    @staticmethod
    def warnings(model: CompiledModel, notes: Floats, samples: int | None) -> list[Problem]:
        most: dict[tuple[str, int, int, str], int] = {}
        by_cohort = notes.reshape(len(model.cohorts), 2, -1)
        # In the base case, a spline that rises is found when the model is read.
        for cohort, counts in zip(model.cohorts, by_cohort[:, : 1 + bool(samples)], strict=True):
            assert isinstance(cohort.dynamics, Partition)
            for kind, state in np.argwhere(counts).tolist():
                key = cohort.dynamics.places[state], kind, state, cohort.name
                most[key] = max(most.get(key, 0), int(counts[kind, state]))
        alike: dict[tuple[str, int, int, int], list[str]] = {}
        for (place, kind, state, strategy), count in most.items():
            alike.setdefault((place, kind, state, count), []).append(strategy)
        warnings = []
        for (place, kind, state, count), strategies in alike.items():
            where = "the base case" if samples is None else f"{count:,} of {samples:,} samples"
            message = (
                f"In {where} of {listed(sorted(strategies))}, the {_fault(model, kind, state)}"
            )
            warnings.append(
                Problem.at(place, message, _CODES[kind], "samples" if samples else None)
            )
        return warnings


def _running_product(first: Floats, factors: Floats) -> Floats:
    """Row by row, which for wide rows is far quicker than `np.cumprod`."""
    products = np.empty(factors.shape)
    for factor, product in zip(factors, products, strict=True):
        first = np.multiply(first, factor, out=product)
    return products


def _fault(model: CompiledModel, kind: int, state: int) -> str:
    earlier, later = map(quoted, model.states[state : state + 2])
    return (
        f"curve for {earlier} rises above the one for {later}, and was capped at it.",
        f"curve for {earlier} rises, as a spline can, so that people return. A 'min_hazard' "
        "prevents that.",
    )[kind]
