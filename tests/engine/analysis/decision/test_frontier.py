from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qalyst_engine.analysis import icer, summary
from qalyst_engine.analysis.decision.frontier import StrategyMeans
from tests.engine.analysis.decision.samples import coarse_tables, psa_of


def statuses(costs, effects):
    return [row.status for row in icer(psa_of(costs, effects)).strategies]


def switches(costs, effects):
    return [(at.wtp, at.from_, at.to) for at in icer(psa_of(costs, effects)).switch_points]


def brute_force_status(points, index):
    cost, effect = points[index]
    for other, (other_cost, other_effect) in enumerate(points):
        no_worse = other_cost <= cost and other_effect >= effect
        if no_worse and (points[other] != points[index] or other < index):
            return "dominated"
    for (cost_a, effect_a), (cost_b, effect_b) in combinations(points, 2):
        if min(effect_a, effect_b) < effect < max(effect_a, effect_b):
            share = Fraction(effect - effect_a, effect_b - effect_a)
            if cost_a + share * (cost_b - cost_a) < cost:
                return "extendedly_dominated"
    return "frontier"


def brute_force_best(points, wtp):
    ranks = [(cost - wtp * effect, cost, -effect, at) for at, (cost, effect) in enumerate(points)]
    return min(ranks)[-1]


@settings(max_examples=300)
@given(coarse_tables(most_samples=1, most_strategies=8), st.sampled_from([0.0, 0.7, 1e3]))
def test_the_frontier_matches_exact_brute_force_whatever_the_rounding(table, offset):
    (costs,), (effects,) = table
    points = list(zip(costs.tolist(), effects.tolist(), strict=True))
    names = [str(index) for index in range(len(points))]
    outcomes = StrategyMeans(names, costs * 0.1 + offset, effects * 0.1 + offset)

    standings = [outcomes.standing(index) for index in range(len(points))]
    expected = [brute_force_status(points, index) for index in range(len(points))]
    assert [standing.status for standing in standings] == expected

    frontier = sorted(
        point for point, status in zip(points, expected, strict=True) if status == "frontier"
    )
    slopes = {
        dear: Fraction(dear[0] - cheap[0], dear[1] - cheap[1]) for cheap, dear in pairwise(frontier)
    }
    for point, standing in zip(points, standings, strict=True):
        slope = slopes.get(point) if standing.status == "frontier" else None
        assert standing.icer == (None if slope is None else pytest.approx(float(slope)))

    kinks, step = sorted(set(slopes.values())), Fraction(1, 1000)
    assert [(at.wtp, int(at.from_), int(at.to)) for at in outcomes.switch_points()] == [
        (
            pytest.approx(float(kink)),
            brute_force_best(points, kink),
            brute_force_best(points, kink + step),
        )
        for kink in kinks
    ]
    for wtp in [0, *kinks, *(kink + step for kink in kinks)]:
        assert outcomes.best(float(wtp)) == brute_force_best(points, wtp)


def test_the_table_names_what_dominates_and_what_each_icer_is_against():
    rows = icer(psa_of([500, 0, 400, 900, 1_500], [1, 2, 2.1, 3, 3.2])).strategies
    assert [(row.status, row.dominated_by, row.against) for row in rows] == [
        ("dominated", ["B"], None),
        ("frontier", [], None),
        ("extendedly_dominated", ["B", "D"], None),
        ("frontier", [], "B"),
        ("frontier", [], "D"),
    ]
    assert [row.icer for row in rows] == [None, None, None, 900, pytest.approx(3_000)]
    assert (rows[3].incremental_cost, rows[3].incremental_effect) == (900, 1)


@pytest.mark.parametrize(
    ("costs", "effects", "expected"),
    [
        ([5, 5], [1, 2], ["dominated", "frontier"]),
        ([6, 5], [1, 1], ["dominated", "frontier"]),
        ([5, 5, 5], [1, 1, 1], ["frontier", "dominated", "dominated"]),
        ([0.1 + 0.2, 0.3], [1, 1], ["frontier", "dominated"]),
        ([1_000_005, 1_000_000], [1, 1], ["dominated", "frontier"]),
        ([1e9 + 0.01, 1e9], [1, 1], ["dominated", "frontier"]),
        ([9, 8, 1], [1, 2, 3], ["dominated", "dominated", "frontier"]),
        ([0, 1e6 + 5, 2e6], [0, 1, 2], ["frontier", "extendedly_dominated", "frontier"]),
        ([0, 5, 1e15], [1, 1, 2], ["frontier", "dominated", "frontier"]),
        ([7], [1], ["frontier"]),
    ],
)
def test_ties_and_near_ties(costs, effects, expected):
    assert statuses(costs, effects) == expected


def test_a_collinear_strategy_stays_on_the_frontier_but_is_never_switched_to():
    costs, effects = [1_000, 2_000, 3_000], [0.1, 0.2, 0.3]
    assert statuses(costs, effects) == ["frontier"] * 3
    assert switches(costs, effects) == [(pytest.approx(10_000), "A", "C")]
    assert summary(psa_of(costs, effects), wtp=10_000).best == "A"


def test_the_same_samples_in_another_order_have_the_same_mean():
    effects = np.random.default_rng(1).normal(size=1_001)
    effects -= effects.mean()
    psa = psa_of(np.tile([0, 10], (1_001, 1)), np.column_stack([effects, np.sort(effects)]))
    (comparison,) = icer(psa).comparisons
    assert (comparison.icer, comparison.relation) == (None, "dominated")


@pytest.mark.parametrize(
    ("cost", "effect", "ratio", "relation"),
    [
        (10, 2, 5, "more_costly_more_effective"),
        (-10, -2, 5, "less_costly_less_effective"),
        (-10, 2, -5, "dominant"),
        (10, -2, -5, "dominated"),
        (0, 2, 0, "dominant"),
        (0, -2, 0, "dominated"),
        (-10, 0, None, "dominant"),
        (10, 0, None, "dominated"),
        (0, 0, None, "equivalent"),
    ],
)
def test_each_quadrant_and_axis(cost, effect, ratio, relation):
    (comparison,) = icer(psa_of([100, 100 + cost], [5, 5 + effect])).comparisons
    assert (comparison.icer, comparison.relation) == (ratio, relation)
    assert "-0.0" not in comparison.model_dump_json()
