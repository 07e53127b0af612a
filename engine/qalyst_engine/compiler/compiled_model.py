"""A model that has been read and bound, ready to simulate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, Self

import numpy as np

from qalyst_engine.compiler.cohorts import Cohort, Mixture
from qalyst_engine.compiler.dead_states import DeadStates
from qalyst_engine.compiler.fixed_inputs import fix_columns
from qalyst_engine.compiler.inputs import Input
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount
from qalyst_engine.compiler.severity_inputs import SeverityInputs
from qalyst_engine.compiler.uncertainty import Uncertainty
from qalyst_engine.errors import Problem
from qalyst_engine.formulas.frame import Frame, Schedule
from qalyst_engine.formulas.graph import Graph
from qalyst_engine.limits import Limits
from qalyst_engine.model.resolved.declaration import Declaration
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.resolved.timeline import Kind
from qalyst_engine.model.schema.model_specs import PsaSpec
from qalyst_engine.records import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledModel:
    """What simulators read. `loading.Model` describes the attributes that users read too."""

    name: str | None
    currency: str | None
    effect_unit: str | None
    effect_direction: Literal["higher", "lower"]
    wtp: float
    states: tuple[str, ...]
    strategies: tuple[str, ...]
    subgroups: tuple[str, ...]
    samples: int
    seed: int
    warnings: tuple[Problem, ...]
    inputs: Mapping[str, Input] = field(repr=False)

    resolved: ResolvedModel = field(repr=False)
    cycles: int = field(repr=False)
    """To be run. An analysis that needs only the first few takes a copy with fewer."""
    psa: PsaSpec = field(repr=False)
    limits: Limits = field(repr=False)
    graph: Graph = field(repr=False)
    cohorts: tuple[Cohort, ...] = field(repr=False)
    mixtures: tuple[tuple[Mixture, ...], ...] = field(repr=False)
    """By subgroup, then strategy. A model with no subgroups is one group."""
    weights: tuple[Amount, ...] = field(repr=False)
    """The subgroups' weights as written."""
    uncertainty: Uncertainty = field(repr=False)
    characteristics: Uncertainty = field(repr=False)
    severity: SeverityInputs | None = field(repr=False)
    dead: DeadStates = field(repr=False)

    def fix(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """Draws, with the inputs in the model's `fixed` held at their values."""
        return fix_columns(columns, self.resolved.settings.fixed, self.uncertainty)

    def subdivided(self, parts: int) -> Self:
        """With each cycle cut into parts. Its formulas are still those of the whole cycle."""
        timeline = self.resolved.timeline
        length = replace(timeline.cycle_length, years=self.cycle_length / parts)
        timeline = replace(timeline, cycles=self.cycles * parts, cycle_length=length)
        resolved = replace(self.resolved, timeline=timeline)
        return replace(self, resolved=resolved, cycles=timeline.cycles)

    @property
    def columns(self) -> tuple[str, ...]:
        """The sampled parameters, as `name` or `name.member`."""
        return tuple(self.uncertainty.inputs)

    @property
    def type(self) -> Declaration:
        return self.resolved.type

    @property
    def cycle_length(self) -> Fraction:
        return self.resolved.timeline.cycle_length.years

    @property
    def horizon(self) -> Fraction:
        """In years."""
        return self.cycles * self.cycle_length

    @property
    def namespace(self) -> Namespace:
        return self.cohorts[0].scope.namespace

    @cached_property
    def base_values(self) -> Mapping[str, np.float64]:
        """Each sampled input in the base case, and each characteristic of the average patient."""
        inputs = {**self.uncertainty.inputs, **self.characteristics.inputs}
        return {name: np.float64(each.base) for name, each in inputs.items()}

    @cached_property
    def subgroup_weights(self) -> tuple[float, ...]:
        """Each subgroup's share in the base case. A model with no subgroups is one group."""
        frame = Frame({name: np.float64(each.base) for name, each in self.inputs.items()})
        weights = [float(frame(each.node)) for each in self.weights] or [1.0]
        total = math.fsum(weights)
        return tuple(each / total for each in weights)

    @cached_property
    def schedule(self) -> Schedule:
        """For the formulas of every cohort's moves and payoffs."""
        moves = (node for cohort in self.cohorts for node in cohort.dynamics.nodes)
        payoffs = (payoff for cohort in self.cohorts for payoff in cohort.payoffs)
        return Schedule([*moves, *(x.node for payoff in payoffs for x in payoff.amounts())])

    @cached_property
    def links(self) -> tuple[tuple[str, str], ...]:
        """The moves that someone may make under any strategy."""
        pairs = sorted({link for cohort in self.cohorts for link in cohort.dynamics.links})
        return tuple((self.states[origin], self.states[to]) for origin, to in pairs)


def total_of(model: CompiledModel, kind: Kind, payoffs: Floats) -> Floats:
    """The sum of the costs or of the effects: (strategies, payoffs, …) → (strategies, …)."""
    total = np.zeros(payoffs.shape[:1] + payoffs.shape[2:])
    for index, payoff in enumerate(model.cohorts[0].payoffs):
        if payoff.kind == kind:
            total += payoffs[:, index]
    return total
