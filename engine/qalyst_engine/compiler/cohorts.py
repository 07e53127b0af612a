"""Splits each strategy's people into distinct cohorts, by subgroup and by the tree's leaves."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.dynamics import BindDynamics, Dynamics
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount, Payoff, PayoffBinder, Weighting
from qalyst_engine.compiler.scope import CohortKey, Scope
from qalyst_engine.compiler.trees import Tree, TreeBinder
from qalyst_engine.curves.curve import Curve
from qalyst_engine.formulas.graph import SAMPLE
from qalyst_engine.model.resolved.paths import Unfolder

_COHORTS = "distinct cohorts (subgroups × strategies × leaves that differ in 'set' or 'start')"


@dataclass(frozen=True, eq=False)
class Cohort:
    """People of one strategy and subgroup who have the same parameters and starting row."""

    name: str
    """Its strategy's."""
    dynamics: Dynamics
    payoffs: tuple[Payoff, ...]
    """Every cohort has the same payoffs, in the same order."""
    curves: Mapping[str, Curve]
    strategy: int
    scope: Scope
    weighting: Weighting
    """How the model counts and discounts an effect."""

    @property
    def subgroup(self) -> int:
        return self.key.subgroup

    @property
    def key(self) -> CohortKey:
        """What the leaves of occupancy() call it."""
        return self.scope.key

    @cached_property
    def label(self) -> str:
        """Its strategy, subgroup and path, for messages."""
        return self.scope.label


class Mixture(NamedTuple):
    """How one subgroup's people are shared among cohorts under one strategy."""

    tree: Tree
    """Empty if there is none, and everyone is in one cohort."""
    cohorts: tuple[int, ...]
    """For each of the tree's distinct leaves, its position among the model's cohorts."""


class Structure(NamedTuple):
    cohorts: tuple[Cohort, ...]
    mixtures: tuple[tuple[Mixture, ...], ...]
    """By subgroup, then strategy. A model with no subgroups is one group."""
    weights: tuple[Amount, ...]
    """The subgroups' weights as written."""


def bind_cohorts(namespace: Namespace, bind: BindDynamics, base: Mapping[str, float]) -> Structure:
    """`base` has each leaf's value in the base case."""
    model, binder = namespace.model, TreeBinder(namespace)
    subgroups = [*range(len(model.subgroups))] or [None]
    unfolder = Unfolder(model, namespace.limits, namespace.varied)
    trees = [unfolder.unfolded(root) for root in model.trees.roots]
    count = len(subgroups) * sum(len(tree.leaves) for tree in trees)
    namespace.limits.require("max_cohorts", count, _COHORTS)

    cohorts: list[Cohort] = []
    mixtures: list[list[Mixture]] = []
    for subgroup in subgroups:
        mixtures.append([])
        for strategy, unfolded in enumerate(trees):
            tree, positions = binder.bind(unfolded, strategy, subgroup), []
            distinct: dict[tuple[Dynamics, tuple[Payoff, ...]], int] = {}
            for leaf, arrival in enumerate(unfolded.leaves):
                scope = Binder(namespace, strategy, subgroup, arrival.sets, leaf)
                scope.path = arrival.path
                scope.start = arrival.start or model.start(strategy, subgroup)
                cohort = _cohort(scope, strategy, bind, base)
                positions.append(
                    distinct.setdefault((cohort.dynamics, cohort.payoffs), len(cohorts))
                )
                if positions[-1] == len(cohorts):
                    cohorts.append(cohort)
            mixtures[-1].append(Mixture(tree, tuple(positions)))
    return Structure(tuple(cohorts), tuple(map(tuple, mixtures)), tuple(_weights(namespace)))


def _cohort(scope: Scope, strategy: int, bind: BindDynamics, base: Mapping[str, float]) -> Cohort:
    binder = PayoffBinder(scope)
    payoffs = tuple(map(binder.payoff, scope.model.payoffs))
    dynamics = bind(scope, payoffs, base)
    drawn = set(dynamics.curves.values())
    named = {
        name: value
        for name, value in sorted(scope.bound.items())
        if isinstance(value, Curve) and value not in drawn
    }
    name, curves = scope.model.strategies[strategy].name, {**dynamics.curves, **named}
    return Cohort(name, dynamics, payoffs, curves, strategy, scope, binder.of_effects)


def _weights(namespace: Namespace) -> Iterator[Amount]:
    shared = Binder(namespace)
    for subgroup in namespace.model.subgroups:
        node = namespace.graph.one
        with namespace.collector.collecting():
            node = shared.bind(subgroup.weight, SAMPLE)
        yield Amount(node, subgroup.weight.place)
