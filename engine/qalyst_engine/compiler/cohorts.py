"""Splits each strategy's people into distinct cohorts, by subgroup and by the tree's leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qalyst_engine.compiler.dynamics import Dynamics, ModelType
from qalyst_engine.compiler.namespace import Definition, Namespace
from qalyst_engine.compiler.payoffs import Amount, Payoff, PayoffReader, Weighting
from qalyst_engine.compiler.scope import CohortKey, Scope, Start
from qalyst_engine.compiler.trees import PLAIN_TREE, Tree, TreeBinder
from qalyst_engine.curves.curve import Curve
from qalyst_engine.errors import pointer, quoted
from qalyst_engine.formulas.graph import SAMPLE
from qalyst_engine.model.resolved.paths import Arrival, Unfolder
from qalyst_engine.model_types.individual.risks import INDIVIDUAL
from qalyst_engine.model_types.markov.chain import MARKOV
from qalyst_engine.model_types.partitioned.partition import PARTITIONED

MODEL_TYPES: Mapping[str, ModelType] = {
    "markov": MARKOV,
    "partitioned_survival": PARTITIONED,
    "individual": INDIVIDUAL,
    "tree": PLAIN_TREE,
}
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

    @property
    def overrides(self) -> Mapping[str, Definition]:
        return self.scope.overrides

    @property
    def start(self) -> Start | None:
        return self.scope.start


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


def bind_cohorts(
    namespace: Namespace, varied: Mapping[str, float], base: Mapping[str, float]
) -> Structure:
    """`varied` has the fixed inputs that are to vary, and `base` each leaf's base-case value."""
    _refuse_conflicts(namespace)
    subgroups = [*range(len(namespace.spec.subgroups))] or [None]
    unfolder, binder = Unfolder(namespace, varied), TreeBinder(namespace, varied)
    trees = [unfolder.unfolded(root) for root in namespace.trees.roots]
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
                scope = Scope(namespace, strategy, varied, subgroup, arrival.sets, leaf)
                cohort = _cohort(scope, arrival, base)
                positions.append(
                    distinct.setdefault((cohort.dynamics, cohort.payoffs), len(cohorts))
                )
                if positions[-1] == len(cohorts):
                    cohorts.append(cohort)
            mixtures[-1].append(Mixture(tree, tuple(positions)))
    return Structure(tuple(cohorts), tuple(map(tuple, mixtures)), _weights(namespace, varied))


def _cohort(scope: Scope, arrival: Arrival, base: Mapping[str, float]) -> Cohort:
    namespace = scope.namespace
    assert scope.strategy is not None
    scope.path, scope.start = arrival.path, arrival.start or _initial(scope)
    model_type = MODEL_TYPES[namespace.spec.type]
    reader = PayoffReader(scope, model_type.payoffs_may_vary)
    payoffs = reader.payoffs()
    dynamics = model_type.read(scope, payoffs, base)
    drawn = set(dynamics.curves.values())
    named = {
        name: value
        for name, value in sorted(scope.bound.items())
        if isinstance(value, Curve) and value not in drawn
    }
    name, curves = namespace.strategies[scope.strategy].name, {**dynamics.curves, **named}
    return Cohort(
        name, dynamics, payoffs, curves, scope.strategy, scope, reader.weighting("effects")
    )


def _initial(scope: Scope) -> Start | None:
    namespace = scope.namespace
    for owners, index, section in (
        (namespace.spec.subgroups, scope.subgroup, "subgroups"),
        (namespace.strategies, scope.strategy, "strategies"),
    ):
        if index is not None and (given := getattr(owners[index], "initial", None)) is not None:
            return Start(given, pointer(section, index, "initial"))
    given = getattr(namespace.spec, "initial", None)
    return None if given is None else Start(given, "/initial")


def _weights(namespace: Namespace, varied: Mapping[str, float]) -> tuple[Amount, ...]:
    shared, weights = Scope(namespace, None, varied), []
    for index, subgroup in enumerate(namespace.spec.subgroups):
        place, node = pointer("subgroups", index, "weight"), namespace.graph.one
        with namespace.collector.collecting():
            node = shared.bind(subgroup.weight, place, SAMPLE)
        weights.append(Amount(node, place))
    return tuple(weights)


def _refuse_conflicts(namespace: Namespace) -> None:
    spec, error = namespace.spec, namespace.collector.error
    by_strategies = {name: each for group in namespace.overrides for name, each in group.items()}
    starter = next((each for each in namespace.strategies if getattr(each, "initial", None)), None)
    for index, subgroup in enumerate(spec.subgroups):
        for name, definition in namespace.subgroup_overrides[index].items():
            if name in by_strategies:
                error(
                    definition.place,
                    f"Subgroup {quoted(subgroup.name)} and strategy "
                    f"{quoted(str(by_strategies[name].owner))} both set {quoted(name)}. Give each "
                    "its own name, and combine the two in a formula.",
                )
        place = pointer("subgroups", index, "initial")
        if subgroup.initial is not None and starter:
            error(
                place,
                f"Subgroup {quoted(subgroup.name)} and strategy {quoted(starter.name)} both set "
                "'initial'. Keep one, with shares that read the other's parameters.",
            )
        elif subgroup.initial is not None and spec.type == "tree":
            error(place, "A plain tree has no states to start in. Remove this key.")
    if spec.type != "tree":
        return
    for branch in namespace.trees.branches():
        if branch.spec.start is not None:
            message = "A plain tree has no states to start in. Remove this key, or change 'type'."
            error(branch.place + "/start", message)
    if spec.tree is None and not any(each.tree for each in namespace.strategies):
        error("/tree", "The key 'tree' is missing. Give one to the model, or to its strategies.")
