import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

from qalyst_engine.analysis import ceac, convergence, evpi, icer, inb, plane, summary
from qalyst_engine.errors import InputError
from tests.engine.analysis.decision.samples import (
    coarse_tables,
    normal_psa,
    plain_standard_error,
    psa_of,
)

ANALYSES = [summary, icer, inb, ceac, evpi, plane, convergence]


def assert_estimates(estimate, values):
    assert estimate.mean == pytest.approx(values.mean())
    assert estimate.se == pytest.approx(stats.sem(values))
    assert [estimate.lower, estimate.upper] == pytest.approx(np.quantile(values, [0.025, 0.975]))


@pytest.mark.parametrize("samples", [2, 41, 50_000])
def test_every_estimate_matches_its_definition(samples):
    psa = normal_psa(samples, 3, wtp=30_000)
    result = summary(psa, comparator="B")
    benefits = 30_000 * psa.effects - psa.costs
    for index, row in enumerate(result.strategies):
        assert_estimates(row.cost, psa.costs[:, index])
        assert_estimates(row.effect, psa.effects[:, index])
        assert_estimates(row.net_benefit, benefits[:, index])
        wins = benefits.argmax(axis=1) == index
        assert row.probability_best == pytest.approx(wins.mean())
        assert row.probability_best_se == pytest.approx(stats.sem(wins))
    assert [row.name for row in result.comparisons] == ["A", "C"]
    for index, row in zip((0, 2), result.comparisons, strict=True):
        costs, effects = (side[:, index] - side[:, 1] for side in (psa.costs, psa.effects))
        assert_estimates(row.incremental_cost, costs)
        assert_estimates(row.incremental_effect, effects)
        assert_estimates(row.inb, benefits[:, index] - benefits[:, 1])
        assert row.icer == pytest.approx(costs.mean() / effects.mean())
        assert row.probability_cost_effective == np.mean(benefits[:, index] > benefits[:, 1])
    assert result.evpi.mean == pytest.approx(benefits.max(axis=1).mean() - benefits.mean(0).max())


def test_quantiles_are_exact_when_the_order_of_the_samples_misleads():
    costs = np.random.default_rng(0).normal(size=(40_960, 1))
    costs[::11] *= 100  # Every value that a first look sees is extreme.
    assert_estimates(summary(psa_of(costs, costs)).strategies[0].cost, costs[:, 0])


def test_the_most_often_best_need_not_be_best_on_average():
    psa = psa_of([[0, 1]] * 9 + [[0, -100]], np.zeros((10, 2)))
    result = summary(psa)
    assert result.best == "B"
    assert [row.probability_best for row in result.strategies] == [0.9, 0.1]
    assert result.evpi.mean == pytest.approx(0.9)
    frontier = ceac(psa, wtp=[0]).frontier
    assert (frontier.strategy, frontier.probability) == (["B"], [0.1])


def test_five_in_a_million_decides():
    costs = np.random.default_rng(0).normal(1e6, 1e5, (200, 1)) + np.array([5, 0])
    psa = psa_of(costs, np.full((200, 2), 100))
    result = summary(psa)
    assert (result.best, result.evpi.mean) == ("B", 0)
    assert [row.probability_best for row in result.strategies] == [0, 1]
    assert [curve.probability_best for curve in ceac(psa, wtp=[0, 5e4]).strategies] == [
        [0, 0],
        [1, 1],
    ]


def test_exact_ties_are_split_equally():
    rows = summary(psa_of([[1, 1, 1], [1, 1, 2], [3, 2, 1]], np.zeros((3, 3)))).strategies
    assert [row.probability_best for row in rows] == pytest.approx([5 / 18, 5 / 18, 8 / 18])


def test_the_table_has_the_same_intervals_whatever_the_comparator():
    psa = normal_psa(2_000, 3)
    tables = [icer(psa, comparator=name).strategies for name in "ABC"]
    assert tables[0] == tables[1] == tables[2]
    assert [row.icer_interval.bounded for row in tables[0][1:]] == [True, True]


def test_one_sample_has_no_standard_errors():
    result = summary(psa_of([0, 100], [1, 2]))
    (comparison,) = result.comparisons
    assert comparison.inb.model_dump() == {
        "mean": 19_900,
        "se": None,
        "lower": 19_900,
        "upper": 19_900,
    }
    assert (comparison.icer, comparison.icer_interval, result.evpi.se) == (100, None, None)


def test_one_strategy_is_best_and_compared_with_nothing():
    result = summary(normal_psa(20, 1))
    assert (result.best, result.comparisons, result.switch_points) == ("A", [], [])
    assert (result.strategies[0].probability_best, result.evpi.mean) == (1, 0)


def test_constant_samples_have_no_error_at_all():
    result = summary(psa_of([[0.1, 0.7]] * 1_000, [[0.3, 1.1]] * 1_000))
    interval = result.comparisons[0].icer_interval
    assert {row.cost.se for row in result.strategies} == {0}
    assert interval.lower == interval.upper == pytest.approx(0.75)


@pytest.mark.parametrize("scrambles", [None, 4])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_icer_interval_ends_where_inb_is_just_significant(scrambles, sign):
    random = np.random.default_rng(3)
    effects = sign * random.normal(1, 1, 60)
    costs = 500 + 300 * effects + random.normal(0, 200, 60)
    psa = psa_of(np.outer(costs, [0, 1]), np.outer(effects, [0, 1]), scrambles=scrambles)
    (comparison,) = icer(psa).comparisons
    interval, replicates = comparison.icer_interval, scrambles or 60
    assert interval.bounded
    assert interval.lower < comparison.icer < interval.upper
    for ratio in (interval.lower, interval.upper):
        benefits = ratio * effects - costs
        error = plain_standard_error(benefits, np.arange(60) % replicates)
        assert abs(benefits.mean()) / error == pytest.approx(stats.t.ppf(0.975, replicates - 1))


def test_the_icer_interval_is_unbounded_when_the_effect_may_be_zero():
    psa = psa_of([[0, 10], [0, 12], [0, 11]], [[0, 1], [0, -1], [0, 0.3]])
    result = icer(psa)
    unbounded = {"bounded": False, "lower": None, "upper": None}
    assert result.comparisons[0].icer_interval.model_dump() == unbounded
    assert result.strategies[1].icer_interval.model_dump() == unbounded


def test_the_icer_interval_is_unbounded_when_noise_swamps_the_effect_altogether():
    psa = psa_of([[0, 0, 1]] * 2, [[1e20, 0, 1], [-1e20, 0, 1]])
    assert not icer(psa).comparisons[1].icer_interval.bounded


def test_under_sobol_the_interval_is_narrow_and_still_covers_the_truth():
    random, covered, errors = np.random.default_rng(5), 0, []
    for _ in range(100):
        points = np.stack([qmc.Sobol(2, rng=random).random(32) for _ in range(4)], axis=1)
        normal = stats.norm.ppf(points.reshape(-1, 2))
        costs, effects = 1_000 + 300 * normal[:, 0], 0.5 + 0.2 * normal[:, 1]
        psa = psa_of(np.outer(costs, [0, 1]), np.outer(effects, [0, 1]), scrambles=4)
        (comparison,) = icer(psa).comparisons
        covered += comparison.icer_interval.lower < 2_000 < comparison.icer_interval.upper
        errors.append(comparison.incremental_cost.se)
    assert covered >= 90
    assert np.mean(errors) < 300 / np.sqrt(128) / 4


def test_dropped_samples_stay_in_their_scrambles():
    numbers, costs = np.array([1, 2, 4, 5, 7, 10]), np.array([3.0, 9, 4, 11, 2, 5])
    psa = psa_of(costs[:, None], costs[:, None], numbers=numbers, scrambles=3)
    expected = plain_standard_error(costs, (numbers - 1) % 3)
    assert summary(psa).strategies[0].cost.se == pytest.approx(expected)


def test_the_plane_shows_some_samples_and_counts_them_all():
    costs = [[0, 1], [0, 1], [0, -1], [0, -1], [0, 0], [0, 2], [0, 3], [0, 4]]
    effects = [[0, 1], [0, -1], [0, 1], [0, -1], [0, 0], [0, 0], [0, 2], [0, 6]]
    result = plane(psa_of(costs, effects, numbers=range(11, 19)), points=3)
    (cloud,) = result.comparisons
    assert (result.samples, len(result.sample)) == (8, 3)
    assert cloud.incremental_cost == [costs[number - 11][1] for number in result.sample]
    assert cloud.incremental_effect == [effects[number - 11][1] for number in result.sample]
    assert (cloud.mean_incremental_cost, cloud.mean_incremental_effect) == (9 / 8, 1)
    assert cloud.quadrants == {
        "dominant": 1 / 8,
        "dominated": 2 / 8,
        "more_costly_more_effective": 3 / 8,
        "less_costly_less_effective": 1 / 8,
        "equivalent": 1 / 8,
    }


def test_convergence_gives_what_the_first_samples_would_have():
    psa = normal_psa(500, 2)
    result = convergence(psa, wtp=12_000)
    (running,) = result.comparisons
    assert (result.samples[0], result.samples[-1]) == (10, 500)
    for step, count in enumerate(result.samples):
        costs, effects = (np.diff(side[:count])[:, 0] for side in (psa.costs, psa.effects))
        benefits = 12_000 * effects - costs
        assert running.inb[step] == pytest.approx(benefits.mean())
        assert running.inb_se[step] == pytest.approx(stats.sem(benefits))
        assert running.probability_cost_effective[step] == np.mean(benefits > 0)
        assert running.icer[step] == pytest.approx(costs.mean() / effects.mean())
        assert result.evpi[step] == pytest.approx(benefits.clip(0).mean() - max(benefits.mean(), 0))


@pytest.mark.parametrize("analyse", ANALYSES)
@pytest.mark.parametrize(
    ("costs", "message"),
    [([1, 1e200], "1e\\+200 in size"), ([0, 1e-300], "1e-300 in size"), ([0, np.nan], "finite")],
)
def test_extreme_sizes_are_refused_by_name(analyse, costs, message):
    with pytest.raises(InputError, match=message) as refusal:
        analyse(psa_of(costs, [1, 2]))
    assert "'B'" in str(refusal.value)


SCALES = st.lists(st.sampled_from([1e-320, 1e-160, 1e-99, 1, 1e99]), min_size=3, max_size=3)


@pytest.mark.filterwarnings("error")
@given(coarse_tables(4, 3), SCALES, SCALES, st.sampled_from([0, 1e-300, 1, 1e15]))
def test_any_size_gives_finite_results_or_a_clear_error(table, cost_scales, effect_scales, wtp):
    costs, effects = table
    count = costs.shape[1]
    psa = psa_of(costs * cost_scales[:count], effects * effect_scales[:count], wtp=wtp)
    for analyse in ANALYSES:
        try:
            text = analyse(psa).model_dump_json()
        except InputError as error:
            assert "in size" in str(error)
        else:
            assert "NaN" not in text and "Infinity" not in text
