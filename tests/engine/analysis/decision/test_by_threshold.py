import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qalyst_engine.analysis import ceac, evpi, inb, summary, thresholds
from qalyst_engine.errors import InputError, LimitError
from tests.engine.analysis.decision.samples import (
    coarse_tables,
    normal_psa,
    plain_standard_error,
    psa_of,
)


def assert_matches_a_direct_computation(psa, grid):
    acceptability, value, benefit = (curve(psa, wtp=grid) for curve in (ceac, evpi, inb))
    assert acceptability.wtp == value.wtp == benefit.wtp == list(grid)
    scrambles = (psa.numbers - 1) % (psa.about.scrambles or psa.numbers.max())

    def check(mean, error, values):
        size = 1 + np.abs(values).max()
        assert abs(mean - values.mean()) < 1e-11 * size
        if psa.about.scrambles or len(values) == 1:
            expected = plain_standard_error(values, scrambles)
        else:
            expected = values.std(ddof=1) / len(values) ** 0.5
        assert error is None if expected is None else abs(error - expected) < 1e-6 * size

    for at, wtp in enumerate(grid):
        benefits = wtp * psa.effects - psa.costs
        losses = benefits.max(axis=1, keepdims=True) - benefits
        shares = (losses == 0) / (losses == 0).sum(axis=1, keepdims=True)
        for index, curve in enumerate(acceptability.strategies):
            check(curve.probability_best[at], curve.probability_best_se[at], shares[:, index])
            check(curve.expected_loss[at], curve.expected_loss_se[at], losses[:, index])
        frontier = acceptability.frontier
        best = psa.strategies.index(frontier.strategy[at])
        assert benefits[:, best].mean() >= benefits.mean(axis=0).max() - 1e-9
        check(frontier.probability[at], frontier.se[at], shares[:, best])
        check(value.evpi[at], value.se[at], losses[:, best])
        pairs = zip(acceptability.pairwise, benefit.comparisons, strict=True)
        for index, (pairwise, curve) in enumerate(pairs, 1):
            costs, effects = (side[:, index] - side[:, 0] for side in (psa.costs, psa.effects))
            check(pairwise.probability[at], pairwise.se[at], 1.0 * (wtp * effects - costs > 0))
            check(curve.mean[at], curve.se[at], wtp * effects - costs)


@given(
    coarse_tables(),
    st.lists(st.integers(0, 16).map(lambda quarters: quarters / 4), min_size=1, max_size=9),
    st.sampled_from([None, 3]),
)
def test_ties_at_grid_points_split_as_they_do_directly(table, grid, scrambles):
    assert_matches_a_direct_computation(psa_of(*table, scrambles=scrambles), grid)


def test_rounded_spreadsheet_values_tie_exactly_where_they_do_directly():
    psa = normal_psa(20_000, 4)
    rounded = psa_of(psa.costs.round(-2), psa.effects.round(2))
    assert_matches_a_direct_computation(rounded, np.arange(0, 50_001, 2_500.0))


def test_thresholds_a_hair_either_side_of_each_crossing():
    psa = normal_psa(20, 2)
    crossings = np.abs(np.diff(psa.costs) / np.diff(psa.effects)).ravel()
    grid = np.concatenate([crossings * (1 + hairs * 2e-16) for hairs in (-30, -1, 0, 1, 30)])
    assert_matches_a_direct_computation(psa, grid)


def test_sobol_samples_with_gaps():
    psa = normal_psa(300, 3)
    numbers = np.sort(np.random.default_rng(0).choice(400, 300, replace=False)) + 1
    gapped = psa_of(psa.costs, psa.effects, numbers=numbers, scrambles=8)
    assert_matches_a_direct_computation(gapped, np.linspace(0, 40_000, 17))


def test_fifty_strategies():
    assert_matches_a_direct_computation(normal_psa(100, 50), np.linspace(0, 200_000, 9))


def test_an_outlier_leaves_no_trace_where_it_does_not_count():
    psa = psa_of([[0, 1e15], [0, 0.1], [0, 0.3]], [[0, 1e15], [0, 0.05], [0, 0.05]])
    result = evpi(psa, wtp=[0, 0.5, 3, 4, 7])
    assert result.evpi[2:] == pytest.approx([0.05, 0.1 / 3, 0], rel=1e-12, abs=0)
    assert result.se[2:] == pytest.approx([0.05, 0.1 / 3, 0], rel=1e-12, abs=0)


SHAPES = {
    "normal": lambda random, n: (random.normal(1_000, 500, n), random.normal(0.1, 0.05, n)),
    "heavy tails": lambda random, n: (random.lognormal(6, 3, n), random.standard_cauchy(n)),
    "one parameter": lambda random, n: (1_000 * (1 + (z := random.normal(size=n))), (2 + z) / 20),
    "few values": lambda random, n: (1e3 * random.integers(0, 3, n), random.integers(0, 2, n) / 8),
    "fixed effect": lambda random, n: (np.sort(random.normal(size=n)), np.ones(n)),
    "constant": lambda random, n: (np.full(n, 0.1), np.full(n, 0.3)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("samples", [1, 2, 700, 40_000])
def test_the_inb_band_is_the_exact_quantiles(shape, samples):
    costs, effects = SHAPES[shape](np.random.default_rng(1), samples)
    grid = np.arange(0, 50_001, 1_000.0)
    psa = psa_of(np.outer(costs, [1, 0]), np.outer(effects, [1, 0]))
    (curve,) = inb(psa, wtp=grid, comparator="B").comparisons
    expected = np.quantile(grid[:, None] * effects - costs, [0.025, 0.975], axis=1)
    np.testing.assert_allclose([curve.lower, curve.upper], expected, rtol=1e-11, atol=1e-9)


def test_evpi_matches_the_normal_loss_integral():
    effects = 0.1 + 0.2 * stats.norm.ppf((np.arange(50_000) + 0.5) / 50_000)
    psa = psa_of(np.tile([0, 1_500], (50_000, 1)), np.outer(effects, [0, 1]))
    z = 500 / 4_000
    expected = 4_000 * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    assert evpi(psa, wtp=[20_000]).evpi == [pytest.approx(expected, rel=1e-4)]


@pytest.mark.parametrize(
    ("years", "discount", "people"),
    [(1, 0.5, 100), (3, 0, 300), (3, 0.25, 100 + 80 + 64), (2.5, 0.25, 100 + 80 + 32)],
)
def test_the_population_is_discounted_from_its_second_year(years, discount, people):
    psa = psa_of([[0, 4], [0, -2]], np.zeros((2, 2)))
    result = evpi(psa, wtp=[0], population=100, years=years, discount=discount)
    assert (result.evpi, result.se) == ([1], [1])
    assert result.population_evpi == result.population_se == [pytest.approx(people)]


def test_the_default_grid_holds_each_switch_point_and_goes_past_the_last():
    psa = psa_of([0, 100, 250_000], [0, 0.7, 2.2], wtp=12_345)
    grid = thresholds(psa).tolist()
    assert {0, 12_345, 100 / 0.7, 249_900 / (2.2 - 0.7)} <= set(grid)
    assert grid == sorted(grid) == ceac(psa).wtp
    assert grid[-1] == 250_000


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"wtp": [3, 1, 3]}, [3, 1, 3]),
        ({"wtp_max": 0.4, "wtp_step": 0.1}, [0, 0.1, 0.2, 0.3, 0.4]),
        ({"wtp_max": 25, "wtp_step": 10}, [0, 10, 20, 25]),
        ({"wtp_max": 20, "wtp_step": 10, "wtp": [15]}, [0, 10, 15, 20]),
        ({"wtp_max": 0}, [0]),
        ({"wtp_max": 1_000}, list(range(0, 1_001, 5))),
        ({"wtp_step": 10_000}, [0, 10_000, 20_000, 30_000, 40_000]),
    ],
)
def test_grids(options, expected):
    assert thresholds(psa_of([0, 1], [0, 1]), **options).tolist() == expected


@pytest.mark.parametrize(
    ("analyse", "options", "place", "message"),
    [
        (summary, {"comparator": "b"}, "/comparator", "Did you mean 'B'"),
        (summary, {"wtp": -1}, "/wtp", "from 0 to"),
        (ceac, {"wtp": [1, float("nan")]}, "/wtp", "from 0 to"),
        (inb, {"wtp": [1e300]}, "/wtp", "from 0 to"),
        (thresholds, {"wtp_step": 0}, "/wtp_step", "above 0"),
        (thresholds, {"wtp_max": float("inf")}, "/wtp_max", "from 0 to"),
        (evpi, {"population": 10}, "/years", "Give years too"),
        (evpi, {"years": 10}, "/population", "Give population too"),
        (evpi, {"population": 1, "years": 1, "discount": 3.5}, "/discount", "0.035 for 3.5%"),
    ],
)
def test_bad_options_are_named(analyse, options, place, message):
    with pytest.raises(InputError, match=message) as refusal:
        analyse(psa_of([0, 1], [0, 1]), **options)
    assert refusal.value.problems[0].pointer == place


@pytest.mark.parametrize("step", [1, 5e-324])
def test_too_fine_a_grid_is_refused_before_it_is_made(step):
    with pytest.raises(LimitError, match="QALYST_MAX_GRID_POINTS"):
        thresholds(psa_of([0, 1], [0, 1]), wtp_max=1e15, wtp_step=step)
