"""The cost-effectiveness plane."""

from typing import get_args

import numpy as np

from qalyst_engine.analysis.decision.frontier import StrategyMeans, relation
from qalyst_engine.analysis.decision.incremental import increments, others
from qalyst_engine.analysis.decision.options import comparator_index, require_costs_and_effects
from qalyst_engine.analysis.decision.results import Plane, PlaneCloud, Relation
from qalyst_engine.errors import InputError
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats
from qalyst_engine.simulators.sampling import generator

DEFAULT_POINTS = 2_000


def plane(
    psa: Psa,
    *,
    comparator: str | None = None,
    points: int = DEFAULT_POINTS,
    subgroup: str | None = None,
) -> Plane:
    """Points on the cost-effectiveness plane: each strategy minus the comparator.

    Parameters
    ----------
    psa : Psa
        The samples.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    points : int, default 2000
        The most samples to show. They are a random subset, the same on every call.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Plane
        The points, with the mean and the share in each quadrant from all the samples.

    References
    ----------
    Black (1990), Medical Decision Making 10(3), 212-214.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> cloud = qalyst.plane(psa, points=100).comparisons[0]
    >>> len(cloud.incremental_cost), round(cloud.mean_incremental_cost)
    (100, 50)
    """
    psa = psa.of_subgroup(subgroup)
    require_costs_and_effects(psa, "The cost-effectiveness plane")
    if points < 1:
        raise InputError.at("/points", f"points is {points}; it must be at least 1.", "bad_value")
    reference = comparator_index(psa.strategies, comparator)
    outcomes = StrategyMeans.of(psa)
    samples = len(psa.numbers)
    # Not the first few, as an upload may be sorted; nor every so many, which distorts Sobol points.
    random = generator(0, "samples to show")
    shown = np.sort(random.choice(samples, min(points, samples), replace=False))
    clouds = []
    for index, name in others(psa.strategies, reference):
        costs, effects = increments(psa, index, reference)
        mean_cost, mean_effect = outcomes.increments(index, reference)
        clouds.append(
            PlaneCloud(
                name=name,
                incremental_cost=costs[shown].tolist(),
                incremental_effect=effects[shown].tolist(),
                mean_incremental_cost=mean_cost,
                mean_incremental_effect=mean_effect,
                quadrants=_quadrants(costs, effects),
            )
        )
    return Plane(
        comparator=psa.strategies[reference],
        effect_direction=psa.about.effect_direction,
        subgroup=psa.about.subgroup,
        warnings=psa.about.warnings,
        samples=samples,
        sample=psa.numbers[shown].tolist(),
        comparisons=clouds,
    )


def _quadrants(costs: Floats, effects: Floats) -> dict[Relation, float]:
    signs = (3 * np.sign(costs) + np.sign(effects) + 4).astype(np.int64)
    counts: dict[Relation, int] = dict.fromkeys(get_args(Relation), 0)
    for (cost, effect), count in np.ndenumerate(np.bincount(signs, minlength=9).reshape(3, 3)):
        counts[relation(cost - 1, effect - 1)] += int(count)
    return {quadrant: count / len(costs) for quadrant, count in counts.items()}
