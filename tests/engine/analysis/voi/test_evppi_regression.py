from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate, stats

from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.limits import Limits
from tests.engine.analysis.support import normal_loss, normals, psa_of, psa_with_inb, refusal


def values(result):
    return [row.evppi for row in result.results]


def perfect(inb):
    """The value of knowing these incremental net benefits, by the definition."""
    return np.maximum(inb, 0).mean() - max(inb.mean(), 0)


def test_a_product_is_worth_one_over_pi_together_and_nothing_apart():
    a, b = normals(2, 20_000)
    result = evppi(psa_with_inb(a * b, a=a, b=b), groups=[["a", "b"], "a", "b"])
    assert values(result) == pytest.approx([1 / np.pi, 0, 0], abs=0.012)


def test_a_product_of_three_needs_all_three():
    a, b, c, noise = normals(4, 10_000)
    psa = psa_with_inb(a * b * c + noise / 2, a=a, b=b, c=c)
    result = evppi(psa, groups=[["a", "b", "c"], ["a", "b"]])
    assert values(result) == pytest.approx([(2 / np.pi) ** 1.5 / 2, 0], abs=0.02)


def test_every_parameter_is_ranked_at_every_threshold():
    idle, price, benefit = normals(3, 20_000)
    nothing = np.zeros_like(idle)
    psa = psa_of(
        [nothing, 100 + 40 * price],
        [nothing, 1 + 0.3 * benefit],
        {"idle": idle, "price": price, "benefit": benefit},
    )
    result = evppi(psa, wtp=[80, 200])
    assert [(row.wtp, *row.parameters) for row in result.results] == [
        *[(80, name) for name in ("price", "benefit", "idle")],
        *[(200, name) for name in ("benefit", "price", "idle")],
    ]
    expected = [(-20, 40), (-20, 24), (20, 1e-9), (100, 60), (100, 40), (100, 1e-9)]
    for row, normal in zip(result.results, expected, strict=True):
        assert row.evppi == pytest.approx(normal_loss(*normal), abs=3 * row.se + 1e-9)
        assert row.share_of_evpi == pytest.approx(row.evppi / row.evpi)
    assert result.results[0].evpi == pytest.approx(normal_loss(20, np.hypot(40, 24)), rel=0.03)


def test_four_strategies_agree_with_integration_in_any_order():
    x, *noise = normals(4, 10_000)
    means = [lambda x: 0 * x, lambda x: x - 0.2, lambda x: -x - 0.5, lambda x: 0.5 - 0.6 * x**2]
    effects = [mean(x) + other for mean, other in zip(means, [0, *noise], strict=True)]
    exact = integrate.quad(lambda x: max(m(x) for m in means) * stats.norm.pdf(x), -8, 8)[0]

    (row,) = evppi(psa_of([0 * x] * 4, effects, {"x": x}), wtp=1).results
    (turned,) = evppi(psa_of([0 * x] * 4, effects[::-1], {"x": x}), wtp=1).results
    assert row.evppi == pytest.approx(exact, abs=3 * row.se)
    assert (turned.evppi, turned.se) == pytest.approx((row.evppi, row.se), rel=1e-6)


def test_a_duplicate_strategy_adds_nothing():
    x, noise = normals(2, 2000)
    effects = [0 * x, x + noise]
    single = evppi(psa_of([0 * x] * 2, effects, {"x": x}))
    double = evppi(psa_of([0 * x] * 3, [*effects, effects[1]], {"x": x}))
    assert values(double) == pytest.approx(values(single), rel=1e-6)


@pytest.mark.parametrize(
    ("observed", "effect"),
    [
        pytest.param(lambda z: np.exp(2 * z), lambda x: np.log(x) / 2, id="log of a skewed input"),
        pytest.param(lambda z: np.exp(1.5 * z), lambda x: x / 3 - 0.8, id="skewed input"),
        pytest.param(lambda z: np.round(1.5 * z), lambda x: x % 2 - 0.4, id="whole numbers"),
        pytest.param(lambda z: 1.0 * (z > 1), lambda x: 2 * x - 0.5, id="binary"),
        pytest.param(lambda z: (z > 1) * np.exp(z), lambda x: np.sqrt(x) - 0.5, id="mostly zero"),
        pytest.param(lambda z: z, lambda x: np.sin(3 * x) + 0.1, id="wave"),
        pytest.param(lambda z: 1e9 + z, lambda x: x - 1e9 + 0.2, id="far from zero"),
        pytest.param(lambda z: 1e-200 * z, lambda x: 1e200 * x + 0.2, id="tiny"),
    ],
)
def test_awkward_inputs(observed, effect):
    z, noise = normals(2, 10_000)
    x = observed(z)
    (row,) = evppi(psa_with_inb(effect(x) + (noise - noise.mean()) / 2, x=x)).results
    assert row.evppi == pytest.approx(perfect(effect(x)), abs=0.025 * row.evpi)


def test_constant_and_collinear_columns_change_nothing():
    a, b, noise = normals(3, 5000)
    inb = 0.2 + a + a * b
    psa = psa_with_inb(inb + noise, a=a, b=b, twice=2 * a + 1, total=a + b, fixed=0 * a + 3)
    groups = [["a", "b"], ["a", "b", "twice", "total", "fixed"], ["fixed"]]
    plain, redundant, constant = values(evppi(psa, groups=groups))
    assert plain == pytest.approx(perfect(inb), rel=0.04)
    assert redundant == pytest.approx(plain, rel=0.02)
    assert constant == 0


def test_the_small_difference_between_two_columns_can_be_what_matters():
    a, b, noise = normals(3, 5000)
    psa = psa_with_inb(0.2 + b + noise / 2, first=a, second=a + b / 1000)
    (value,) = values(evppi(psa, groups=[["first", "second"]]))
    assert value == pytest.approx(perfect(0.2 + b), rel=0.04)


def test_twelve_members_named_whole_with_curves_and_interactions():
    *x, noise = normals(13, 5000)
    inb = x[0] * x[1] + x[2] * x[3] * x[4] / 2 + np.exp(sum(x[5:10]) / 4) + np.sin(2 * x[10]) - 1
    psa = psa_with_inb(inb + noise, **{f"x.{index}": column for index, column in enumerate(x)})
    (row,) = evppi(psa, groups=["x"]).results
    assert row.parameters == ["x"]
    assert row.evppi == pytest.approx(perfect(inb), abs=0.03 * row.evpi)


def test_a_large_idle_group_is_worth_next_to_nothing():
    *x, noise = normals(41, 5000)
    psa = psa_with_inb(0.2 + noise, **{f"x.{index}": column for index, column in enumerate(x)})
    result = evppi(psa, groups=["x"])
    assert result.results[0].share_of_evpi < 0.01
    assert "only strong interactions" in result.warnings[-1].message


@pytest.mark.parametrize(("mean", "slope"), [(0.3, 0.5), (0.3, 2), (0, 0.5)])
def test_the_standard_error_matches_the_real_error(mean, slope):
    rows = []
    for seed in range(60):
        x, noise = normals(2, 500, seed)
        rows += evppi(psa_with_inb(mean + slope * x + noise, x=x)).results
    errors = np.array([row.evppi for row in rows]) - normal_loss(mean, slope)
    stated = np.array([row.se for row in rows])
    assert np.mean(np.abs(errors) < 2 * stated) >= 0.88
    assert 0.6 < np.sqrt(np.mean(errors**2)) / stated.mean() < 1.25


def test_a_large_sorted_job_is_thinned_without_bias():
    x, noise = normals(2, 300_000)
    x.sort()
    result = evppi(psa_with_inb(0.3 + x + noise, x=x))
    (row,) = result.results
    assert (row.samples, result.samples) == (100_000, 300_000)
    assert row.evppi == pytest.approx(normal_loss(0.3, 1), abs=3 * row.se)


def columns(count, elements):
    return arrays(np.float64, (count, 40), elements=elements)


@settings(max_examples=40)
@given(
    columns(3, st.floats(allow_nan=False, allow_infinity=False)),
    columns(6, st.integers(-(10**12), 10**12).map(lambda whole: whole / 1000)),
)
def test_any_numbers_give_a_value_between_nothing_and_evpi(inputs, outputs):
    psa = psa_of(outputs[:3], outputs[3:], dict(zip("abc", inputs, strict=True)))
    for row in evppi(psa, groups=["a", ["a", "b", "c"]], wtp=[0, 1e5]).results:
        assert 0 <= row.evppi <= row.evpi
        assert row.se >= 0


def test_few_samples_warn_and_too_few_are_refused():
    x, noise = normals(2, 60)
    (warning,) = evppi(psa_with_inb(x + noise, x=x)).warnings
    assert "too few samples" in warning.message
    assert "at least 30 samples" in refusal(evppi, psa_with_inb(x[:29], x=x[:29]))[""]
    x, noise = normals(2, 2000)
    assert not evppi(psa_with_inb(x + noise, x=x)).warnings


def test_nothing_is_worth_learning_without_a_choice():
    (x,) = normals(1, 300)
    for psa in psa_of([x], [x], {"x": x}), psa_with_inb(100 + x, x=x), psa_with_inb(0 * x, x=x):
        (row,) = evppi(psa).results
        assert (row.evppi, row.se, row.share_of_evpi) == (0, 0, None)


def test_a_population_is_discounted_from_its_second_year():
    (x,) = normals(1, 300)
    result = evppi(psa_with_inb(x, x=x), population=1000, years=3, discount=0.05)
    people = 1000 * (1 + 1 / 1.05 + 1 / 1.05**2)
    (row,) = result.results
    assert result.discounted_population == pytest.approx(people)
    assert row.population_evppi == pytest.approx(people * perfect(x), rel=1e-4)
    assert row.population_se == pytest.approx(people * row.se)


def test_mistakes_are_named_with_their_places():
    (x,) = normals(1, 300)
    psa = psa_with_inb(x, p_relapse=x, u_well=x)
    problems = refusal(evppi, psa, groups=[["u_well", "p_relaps"], ["U_well"]])
    assert "Did you mean 'p_relapse'?" in problems["/groups/0/1"]
    assert "Did you mean 'u_well'?" in problems["/groups/1/0"]
    assert list(refusal(evppi, psa, groups=[[]])) == ["/groups/0"]
    assert list(refusal(evppi, psa, wtp=[1, -1])) == ["/wtp/1"]
    assert list(refusal(evppi, psa, population=10)) == ["/years"]
    assert "nested" in refusal(evppi, psa, inner=100)["/inner"]
    assert "regression" in refusal(evppi, psa, method="nested")["/method"]
    assert "parameter draws" in refusal(evppi, replace(psa, parameters={}))[""]


@pytest.mark.parametrize("limit", ["max_group_parameters", "max_result_rows", "max_grid_points"])
def test_limits_are_named(limit):
    a, b = normals(2, 300)
    psa, limits = psa_with_inb(a, a=a, b=b), Limits(**{limit: 1})
    (message,) = refusal(evppi, psa, groups=[["a", "b"]], wtp=[1, 2], limits=limits).values()
    assert limit.upper() in message
