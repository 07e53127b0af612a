import numpy as np
import pytest
from scipy import integrate, stats

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.limits import Limits
from tests.engine.analysis.models import STANDARD_NORMAL, example, formula_model, with_chance
from tests.engine.analysis.support import normal_loss, refusal

PAIR = {"a": STANDARD_NORMAL, "b": STANDARD_NORMAL}


def nested(model, **options):
    return evppi(run_psa(model), model=model, method="nested", **options)


def values(model, *groups):
    return [row.evppi for row in nested(model, groups=groups).results]


@pytest.mark.parametrize("method", ["regression", "nested"])
@pytest.mark.parametrize(
    ("name", "known"),
    [
        # By nested quasi-Monte Carlo integration, in an independent implementation of the format.
        (
            "smoking",
            {"p_stay_website": 39.7, "p_stay_soc": 42.6, "p_stay_website p_stay_soc": 81.5},
        ),
        ("smoking", {"u_smoking": 0, "p_relapse": 0}),
        ("three-state-psa", {"log_rr": 1957.6, "p_leave p_progress p_die": 0, "u_unused": 0}),
    ],
)
def test_the_examples_have_their_known_values(name, known, method):
    model = example(name, samples=20_000, seed=1)
    groups = [group.split() for group in known]
    result = evppi(run_psa(model), model=model, method=method, groups=groups)
    found = [row.evppi for row in result.results]
    assert found == pytest.approx(list(known.values()), abs=0.04 * result.results[0].evpi)


def test_regression_shows_the_smaller_error_of_sobol_samples():
    rows = {}
    for sampler in ("random", "sobol"):
        psa = {"samples": 4096, "seed": 1, "sampler": sampler}
        result = evppi(run_psa(formula_model(PAIR, "0.3 + a + b", psa=psa)), groups=["a"])
        (rows[sampler],) = result.results
        assert rows[sampler].evppi == pytest.approx(normal_loss(0.3, 1), abs=3 * rows[sampler].se)
    assert rows["sobol"].se < rows["random"].se / 3


def test_a_product_is_worth_one_over_pi_together_and_nothing_apart():
    assert values(formula_model(PAIR, "a * b"), ["a", "b"], "a", "b") == pytest.approx(
        [1 / np.pi, 0, 0], abs=0.005
    )


def test_a_correlated_parameter_tells_of_its_partner():
    model = formula_model(PAIR, "b + 0.2", correlations=[{"between": ["a", "b"], "rho": 0.6}])
    pearson = 2 * np.sin(np.pi * 0.6 / 6)
    assert values(model, "a", "b") == pytest.approx(
        [normal_loss(0.2, pearson), normal_loss(0.2, 1)], rel=0.01
    )


def test_a_copula_keeps_its_skewed_margins():
    parameters = {"a": {"dist": "beta", "alpha": 2, "beta": 5}}
    parameters["b"] = {"dist": "lognormal", "meanlog": 0, "sdlog": 0.5}
    model = formula_model(parameters, "b - 1", correlations=[{"between": ["a", "b"], "rho": -0.7}])
    r = 2 * np.sin(np.pi * 0.7 / 6)
    given = stats.lognorm(0.5 * r, scale=np.exp(0.25 * (1 - r**2) / 2))
    exact = given.expect(lambda mean: 1 - mean, ub=1)
    assert values(model, "a") == pytest.approx([exact], rel=0.015)


def test_members_of_a_multivariate_normal():
    cov = np.array([[4, 1, -1], [1, 1, 0.3], [-1, 0.3, 2]])
    joint = {
        "dist": "mvnormal",
        "names": ["z", "x", "y"],
        "mean": [1, 0, -1.5],
        "cov": cov.tolist(),
    }
    model = formula_model({"m": joint}, "m.z - 2 * m.x + m.y")
    towards = cov @ [1, -2, 1]
    exact = [
        normal_loss(-0.5, np.sqrt(towards[at] @ np.linalg.solve(cov[np.ix_(at, at)], towards[at])))
        for at in ([0], [1, 2], [0, 1, 2])
    ]
    assert values(model, "m.z", ["m.y", "m.x"], "m") == pytest.approx(exact, abs=0.006)


def test_perfectly_correlated_members_are_as_one():
    joint = {"dist": "mvnormal", "names": list("xyz"), "mean": [0] * 3, "cov": [[1] * 3] * 3}
    model = formula_model({"m": joint}, "m.z + 0.2")
    assert values(model, "m.x", ["m.x", "m.y"]) == pytest.approx(
        [normal_loss(0.2, 1)] * 2, rel=0.01
    )


def test_a_dirichlet_member_tells_of_the_others():
    alpha = {"a": 2, "b": 5, "c": 3, "never": 0}
    model = formula_model({"row": {"dist": "dirichlet", "alpha": alpha}}, "row.a - 0.22")
    # Given c, the expected a is 2/7 of what is left; given b and c, a is known.
    given_c = stats.beta(3, 7).expect(lambda c: max(2 / 7 * (1 - c) - 0.22, 0))
    known = stats.beta(2, 8).expect(lambda a: a - 0.22, lb=0.22)
    assert values(model, "row.c", ["row.b", "row.c"], "row", "row.never") == pytest.approx(
        [given_c, known, known, 0], abs=0.015 * known
    )


def test_supplied_draws_are_learnt_together_or_not_at_all():
    first = np.random.default_rng(0).normal(size=1000)
    drawn = {"x": first, "y": first**2 / 4}
    parameters = {name: {"dist": "draws", "values": v.tolist()} for name, v in drawn.items()}
    model = formula_model(parameters | {"a": STANDARD_NORMAL}, "x + y + a")
    inb = sum(drawn.values())
    assert values(model, ["x", "y"], "a") == pytest.approx(
        [np.maximum(-inb, 0).mean(), normal_loss(inb.mean(), 1)], abs=0.02
    )
    assert "Add 'y' to the group" in refusal(nested, model, groups=["a", "x"])["/groups/1"]


def test_dropped_samples_are_conditioned_away():
    uniform = {"dist": "uniform", "min": 0, "max": 1, "base": 0.2}
    model = formula_model(
        {"a": uniform, "b": uniform},
        "b - 0.3",
        **with_chance("a + b"),
        psa={"samples": 1000, "seed": 1, "on_invalid": "drop"},
    )
    # On the valid triangle, a has density 2(1 - a), and b given a has mean (1 - a) / 2.
    exact = integrate.quad(lambda a: 2 * (1 - a) * (0.3 - (1 - a) / 2), 0.4, 1)[0]
    result = nested(model, groups=["a"])
    assert result.results[0].evppi == pytest.approx(exact, rel=0.02)
    assert "50% of the runs" in result.warnings[-1].message


def test_an_invalid_run_fails_when_the_model_says_so():
    model = formula_model(PAIR, "a", **with_chance("0.5 + a / 6"), psa={"samples": 30, "seed": 1})
    (message,) = refusal(nested, model, groups=["a"]).values()
    assert "'Alive'" in message
    assert "'regression'" in message


def test_the_standard_error_matches_the_real_error():
    parameters = dict.fromkeys("abcd", STANDARD_NORMAL)
    rows = [
        nested(
            formula_model(parameters, "0.3 + a + b + c * d", psa={"samples": 50, "seed": seed}),
            groups=[["a", "b"]],
            outer=256,
            inner=32,
        ).results[0]
        for seed in range(15)
    ]
    errors = np.array([row.evppi for row in rows]) - normal_loss(0.3, np.sqrt(2))
    assert 0.5 < np.sqrt(np.mean(errors**2)) / np.mean([row.se for row in rows]) < 1.6


def test_too_few_inner_draws_are_flagged():
    result = nested(formula_model(PAIR, "a * b"), groups=["a"], outer=300, inner=2)
    assert (result.outer, result.inner, result.results[0].samples) == (512, 2, 1024)
    assert [warning.pointer for warning in result.warnings] == ["/inner"]


def test_endless_work_is_refused_at_once():
    model, limits = formula_model(PAIR, "a"), Limits(max_work_seconds=60)
    assert "MAX_WORK_SECONDS" in refusal(nested, model, inner=2**24, limits=limits)[""]


def test_a_formula_or_a_fixed_number_cannot_be_learnt():
    model = formula_model(PAIR | {"both": "a + b", "price": 1}, "both - price")
    problems = refusal(nested, model, groups=["both", "price"])
    assert list(problems) == ["/groups/0/0", "/groups/1/0"]
    assert all("not drawn from a distribution" in message for message in problems.values())
