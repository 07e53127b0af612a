"""Which findings are within Monte Carlo error."""

import numpy as np
import pytest
from scipy import stats

from qalyst_engine.analysis import summary
from tests.engine.analysis.decision.samples import psa_of


def noise(seed=0, samples=400):
    """With a mean of exactly 0, and a standard error of exactly 1."""
    values = np.random.default_rng(seed).standard_normal(samples)
    return (values - values.mean()) / values.std(ddof=1) * samples**0.5


def result_of(*strategies, wtp=100):
    """Each strategy is (cost, effect), as numbers or samples."""
    costs, effects = (
        np.column_stack([each + np.zeros(400) for each in side])
        for side in zip(*strategies, strict=True)
    )
    return summary(psa_of(costs, effects), wtp=wtp)


def uncertain(result):
    return [(row.name, row.status) for row in result.strategies if row.status_uncertain]


@pytest.mark.parametrize("third", [[], [(50_000, 10)]])
def test_dominance_within_error_is_marked_whatever_else_is_listed(third):
    result = result_of((1000, 1), (1000, 2 + noise()), *third)
    assert (result.best, result.rival, result.close_calls) == ("B", "A", ["A"])
    assert (result.margin.mean, result.margin.se) == pytest.approx((100, 100))
    assert uncertain(result) == [("A", "dominated"), ("B", "frontier")]
    assert result.comparisons[0].inb_uncertain
    assert result.comparisons[0].relation_uncertain


@pytest.mark.parametrize(("errors", "close"), [(0.999, ["B"]), (1.001, [])])
def test_the_line_is_students_t_on_the_pair_that_decides(errors, close):
    shared, lead = 50 * noise(1), errors * stats.t.ppf(0.975, 399)
    result = result_of((1e6, 0), (shared, 1), (shared + noise() - lead, 1))
    assert (result.best, result.close_calls) == ("C", close)
    assert not any(comparison.inb_uncertain for comparison in result.comparisons)


def test_a_noisy_third_can_be_a_close_call_when_the_second_is_not():
    result = result_of((0, 0), (1, 0), (10 + 20 * noise(), 0))
    assert (result.rival, result.close_calls) == ("B", ["C"])


@pytest.mark.parametrize(
    ("cost", "expected"),
    [(47, []), (49, [("B", "frontier")]), (51, [("B", "extendedly_dominated")]), (53, [])],
)
def test_extended_dominance_is_judged_against_the_mix(cost, expected):
    assert uncertain(result_of((0, 0), (cost + noise(), 1), (100, 2))) == expected


def test_what_strategies_share_exactly_is_no_doubt():
    cost, effect = 1e4 + 300 * noise(1), 5 + noise(2)
    result = result_of((cost, effect), (cost, effect + 0.1), (cost * 3 / 3, effect + 0.1), (0, -9))
    assert (result.best, result.rival) == ("D", "B")
    assert uncertain(result) == []
    assert not any(each.relation_uncertain for each in result.comparisons)


def test_one_sample_and_one_strategy_have_no_close_calls():
    single = summary(psa_of([[0, 1]], [[0, 1]]))
    assert (single.margin.se, single.close_calls, uncertain(single)) == (None, [], [])
    alone = result_of((noise(), noise(1)))
    assert (alone.rival, alone.margin, uncertain(alone)) == (None, None, [])


def test_at_a_threshold_of_zero_a_dominated_strategy_is_not_best():
    assert result_of((5, 1), (5, 2), wtp=0).best == "B"
