"""Formulas of parameters and of occupancy in a row of the trace, at many points at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.cohorts import Cohort
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.payoffs import Amount, Move, Payoff
from qalyst_engine.errors import InputError, quoted, suggestion
from qalyst_engine.formulas.formula import ROW_TIME, Formula
from qalyst_engine.formulas.frame import evaluated
from qalyst_engine.formulas.functions import COMPARISONS
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, SAMPLE, SUBTRACT, Node, walk
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.reads import Reads
from qalyst_engine.records import Bools, Floats
from qalyst_engine.simulation.by_cycle import undiscounted, with_payoffs
from qalyst_engine.simulation.deterministic import count_points, run_points
from qalyst_engine.simulation.varying import varying
from qalyst_engine.simulators.windows import row_times


class Target(NamedTuple):
    formula: float | str
    place: str
    """Of the whole target, which holds 'formula', 'after_cycle', 'strategy' and 'subgroup'."""
    after_cycle: int
    strategy: str | None = None
    """Default: the first."""
    subgroup: str | None = None
    """Default: the whole population."""


class TargetValues(NamedTuple):
    values: Floats
    """Shape (points, targets)."""
    valid: Bools
    reads: tuple[str, ...]
    """The sampled columns on which the targets depend, but for those that `fixed` holds."""


class _Bound(NamedTuple):
    node: Node
    row: int
    subgroup: int | None
    occupancies: list[Node]


def evaluate_targets(
    model: CompiledModel,
    targets: Sequence[Target],
    values: Mapping[str, Floats],
    *,
    seed: int | None = None,
) -> TargetValues:
    """Each target at points that are given as for `evaluate`.

    Occupancy is that of all of a tree's leaves together, and the clock is that of the row.
    """
    freed = {name: model.inputs[name].base for name in values if not model.inputs[name].sampled}
    bound = _bind_all(model, targets, freed)
    model, columns = varying(model, values)
    shares = sorted({(each.row, leaf.leaf[1]) for each in bound for leaf in each.occupancies})
    first, times = len(model.cohorts[0].payoffs), row_times(model)
    position = {share: first + index for index, share in enumerate(shares)}

    def payoffs(cohort: Cohort) -> Iterable[Payoff]:
        yield from (replace(each, stays=(), moves=(), at_start=()) for each in cohort.payoffs)
        yield from (_occupancy(model, cohort, row, state) for row, state in shares)

    points = count_points(columns)
    found, valid = np.empty((len(bound), points)), np.empty(points, dtype=bool)
    # A cycle more, since an individual-level model has no events at its very end.
    counting = with_payoffs(model, payoffs, max((row for row, _ in shares), default=0) + 1)
    for part, block, result in run_points(counting, columns, seed):
        for own, (node, row, subgroup, occupancies) in zip(found, bound, strict=True):
            paid = result.payoffs if subgroup is None else result.subgroup_payoffs[subgroup]
            leaves: dict[Any, Any] = {
                "cycle": np.float64(row),
                "time": times[row],
                ROW_TIME: times[row],
            }
            for key, state in (each.leaf for each in occupancies):
                leaves[key, state] = paid[key.strategy, position[row, state]]
            with np.errstate(all="ignore"):
                own[part] = evaluated(node, {**block.values, **leaves})
        valid[part] = ~block.invalid & np.isfinite(found[:, part]).all(axis=0)
    leaves_read = {node.leaf for node in walk(_roots(model, bound))}
    leaves_read -= model.resolved.settings.fixed.keys()
    return TargetValues(
        found.T, valid, tuple(each for each in model.columns if each in leaves_read)
    )


def _bind_all(
    model: CompiledModel, targets: Sequence[Target], freed: Mapping[str, float]
) -> list[_Bound]:
    collector = ProblemCollector()
    namespace, bound = Namespace(model.resolved, collector, model.limits, freed), []
    for target in targets:
        row, place, last = target.after_cycle, target.place, model.cycles
        if not 0 <= row <= last:
            collector.error(
                place + "/after_cycle", f"This must be from 0 to the last, {last:,}.", "bad_value"
            )
        with collector.collecting():
            strategy = _position(target.strategy, model.strategies, place, "strategy") or 0
            subgroup = _position(target.subgroup, model.subgroups, place, "subgroup")
            if len(model.subgroups) == 1:
                subgroup = 0
            scope = Binder(namespace, strategy, subgroup)
            formula = Formula(target.formula, place + "/formula", model.limits)
            _require_one_value(model, formula, subgroup)
            node = scope.bind(formula, SAMPLE | CLOCK | OCCUPANCY)
            occupancies = [each for each in walk([node]) if each.leaf and each.varies == OCCUPANCY]
            bound.append(_Bound(node, row, subgroup, occupancies))
    collector.raise_errors()
    return bound


def _require_one_value(model: CompiledModel, formula: Formula, subgroup: int | None) -> None:
    """The model's own value of a name is not that of the people who have another."""
    by_branches = {name for each in model.resolved.trees.branches() for name in each.definitions}
    for name in sorted(Reads(model.resolved).of(formula)):
        if name in by_branches or subgroup is None:
            whose, way_out = (
                ("branches", "Read")
                if name in by_branches
                else ("subgroups", "Name a 'subgroup', read")
            )
            message = (
                f"{quoted(name)} is set by {whose}, so these people have no one value of it. "
                f"{way_out} occupancy(), or write out the weighted mean of their values."
            )
            raise InputError.at(formula.place, message, "misused_name", name)


def _position(name: str | None, known: Sequence[str], place: str, noun: str) -> int | None:
    if name is not None and name not in known:
        hint = suggestion(name, known) or " This model has none."
        raise InputError.at(
            f"{place}/{noun}", f"No {noun} is called {quoted(name)}.{hint}", "unknown_name", name
        )
    return None if name is None else known.index(name)


def _occupancy(model: CompiledModel, cohort: Cohort, row: int, state: int) -> Payoff:
    """A payoff whose total is the share in a state in one row."""
    graph, clock = model.graph, model.namespace.clocks
    zero, one = Amount(graph.zero, ""), Amount(graph.one, "")
    payoff = undiscounted(Payoff("measures", "", "", cohort.weighting, (), (), ()), model)
    if row == 0:
        return replace(payoff, at_start=((state, one),))
    if model.type.is_continuous:
        by_then = graph.apply(
            COMPARISONS["<="], clock["time"], graph.constant(row_times(model)[row])
        )
        entries = Move(None, state, Amount(by_then, ""))
        exits = Move(state, None, Amount(graph.apply(SUBTRACT, graph.zero, by_then), ""))
        return replace(payoff, moves=(entries, exits), at_start=((state, one),))
    in_row = Amount(graph.apply(COMPARISONS["=="], clock["cycle"], graph.constant(row)), "")
    weighting = replace(payoff.weighting, start=zero, end=in_row)
    return replace(payoff, weighting=weighting, stays=((state, one),))


def _roots(model: CompiledModel, bound: Iterable[_Bound]) -> Iterator[Node]:
    """The targets' formulas, and all that moves the people whom they count."""
    mixtures = set()
    for node, _, subgroup, occupancies in bound:
        yield node
        groups = model.mixtures if subgroup is None else [model.mixtures[subgroup]]
        mixtures |= {group[each.leaf[0].strategy] for group in groups for each in occupancies}
        if occupancies and len(groups) > 1:
            yield from (each.node for each in model.weights)
    for tree, cohorts in mixtures:
        reached, leaves = {0}, set() if tree else {0}
        for at, node in enumerate(tree):
            for branch in (x for x in node.branches if at in reached and x.p.value != 0):
                yield branch.p
                reached.add(branch.then or 0)
                leaves.update(() if branch.leaf is None else [branch.leaf])
        yield from (
            node for each in leaves for node in model.cohorts[cohorts[each]].dynamics.nodes_in_play
        )
