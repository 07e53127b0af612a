"""The decision with every parameter at its base value."""

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.options import chosen_wtp, comparator_index
from qalyst_engine.analysis.decision.results import (
    BaseCase,
    BaseCaseComparison,
    BaseCaseStrategy,
    SubgroupBaseCase,
)
from qalyst_engine.analysis.decision.severity import weighted_decision
from qalyst_engine.analysis.run_warnings import at_threshold
from qalyst_engine.implications.base_warnings import base_case_warnings
from qalyst_engine.implications.lifespans import Lifespan, lifespans
from qalyst_engine.implications.shortfalls import shortfalls
from qalyst_engine.loading import Model
from qalyst_engine.psa_records import Breakdown
from qalyst_engine.simulation.by_cycle import payoffs_by_cycle
from qalyst_engine.simulation.deterministic import BaseResults, base_results


def base_case(
    model: Model,
    *,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
    by_cycle: bool = False,
) -> BaseCase:
    """A model's results with every parameter at its base value.

    Parameters
    ----------
    model : Model
        From `load_model`.
    wtp : float, optional
        Willingness to pay per unit of effect. Default: the model's.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.
    by_cycle : bool, default False
        Also give each payoff cycle by cycle, discounted and not.

    Returns
    -------
    BaseCase
        Each strategy's costs, effects, trace and paths, the fully incremental table, and any
        subgroups and severity weight.

    Examples
    --------
    >>> import qalyst
    >>> round(qalyst.base_case(qalyst.load_model("hip")).comparisons[0].icer)
    2199
    """
    wtp = chosen_wtp(wtp, model.wtp)
    names, reference = model.strategies, comparator_index(model.strategies, comparator)
    model = model.of_subgroup(subgroup)
    base = base_results(at_threshold(model, wtp))
    means = StrategyMeans.of_base_case(model, base.breakdown)
    best, rival = means.best(wtp), means.rival(wtp)
    subgroups, gain = _subgroups(base, best, reference, wtp) if subgroup is None else ([], None)
    return BaseCase(
        name=model.name,
        currency=model.currency,
        effect_unit=model.effect_unit,
        effect_direction=model.effect_direction,
        wtp=wtp,
        comparator=names[reference],
        best=names[best],
        rival=None if rival is None else names[rival],
        strategies=[
            _with_details(strategy, base, index)
            for index, strategy in enumerate(
                _strategies(base.breakdown, lifespans(base), means, wtp)
            )
        ],
        comparisons=_comparisons(means, reference, wtp),
        switch_points=means.switch_points(),
        time=base.trace.time,
        dead=[model.states[each] for each in model.dead.positions],
        dead_inferred=model.dead.inferred and bool(model.dead.positions),
        subgroups=subgroups,
        stratification_gain=gain,
        severity=weighted_decision(
            shortfalls(base), subgroup, means, base.breakdown, reference, wtp
        ),
        subgroup=subgroup,
        warnings=base_case_warnings(base),
        by_cycle=payoffs_by_cycle(model) if by_cycle else None,
    )


def _strategies(
    breakdown: Breakdown, lives: list[Lifespan] | None, means: StrategyMeans, wtp: float
) -> list[BaseCaseStrategy]:
    benefits = means.net_benefits(wtp)
    return [
        BaseCaseStrategy(
            **(dict(means.standing(index)) | dict(totals)),
            net_benefit=benefits[index],
            trace={},
            lifespan=lives[index] if lives else None,
        )
        for index, totals in enumerate(breakdown.strategies)
    ]


def _with_details(strategy: BaseCaseStrategy, base: BaseResults, index: int) -> BaseCaseStrategy:
    details: dict[str, object] = {"trace": base.trace.strategies[index].trace}
    if paths := base.paths[index]:
        details |= {"paths": paths.paths, "path_count": paths.count, "paths_cut": paths.cut_short}
    return strategy.model_copy(update=details)


def _comparisons(means: StrategyMeans, comparator: int, wtp: float) -> list[BaseCaseComparison]:
    return [
        BaseCaseComparison(**dict(each), probability_cost_effective=float(each.inb > 0))
        for each in means.comparisons(comparator, wtp)
    ]


def _subgroups(
    base: BaseResults, best_for_all: int, comparator: int, wtp: float
) -> tuple[list[SubgroupBaseCase], float | None]:
    """Each subgroup's own decision, and the gain from letting each have its own strategy."""
    listed, gain = [], 0.0
    for index, (name, own) in enumerate(base.subgroups.items()):
        means = StrategyMeans.of_base_case(base.model, own.breakdown)
        best = means.best(wtp)
        gain += own.weight * max(means.inb(best, best_for_all, wtp), 0)
        listed.append(
            SubgroupBaseCase(
                name=name,
                weight=own.weight,
                best=means.names[best],
                strategies=_strategies(own.breakdown, lifespans(base, index), means, wtp),
                comparisons=_comparisons(means, comparator, wtp),
                severity=weighted_decision(
                    shortfalls(base), name, means, own.breakdown, comparator, wtp
                ),
            )
        )
    return listed, gain if listed else None
