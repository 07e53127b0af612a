"""Draws against closed forms, and the format's reproducibility rules."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from qalyst_engine import SimulationError, load_model, run_psa, summary
from qalyst_engine.simulation.probabilistic import simulate
from qalyst_engine.simulators.sampling import draw
from tests.engine.building import costing, dying, example, mortal
from tests.engine.generated import generated_model

SIZE = 2**15
SAMPLERS = pytest.mark.parametrize("sampler", ["random", "sobol"])


def _drawn(parameters, sampler="random", **changes):
    model = load_model(
        mortal(parameters=parameters, psa={"seed": 1, "sampler": sampler}, **changes)
    )
    return model, draw(model, 0, SIZE)


def _lognormal(meanlog, sdlog):
    mean = math.exp(meanlog + sdlog**2 / 2)
    return mean, mean * math.sqrt(math.expm1(sdlog**2))


MOMENTS = [
    ({"dist": "beta", "alpha": 2, "beta": 6}, 0.25, math.sqrt(12 / 576)),
    ({"dist": "beta", "mean": 0.3, "sd": 0.1}, 0.3, 0.1),
    ({"dist": "gamma", "shape": 4, "scale": 3}, 12, 6),
    ({"dist": "gamma", "shape": 4, "rate": 2}, 2, 1),
    ({"dist": "gamma", "mean": 500, "sd": "0.2 * 500"}, 500, 100),
    ({"dist": "normal", "mean": -1, "sd": 2}, -1, 2),
    ({"dist": "normal", "mean": 5, "ci": [5 - 1.959964, 5 + 1.959964]}, 5, 1),
    ({"dist": "lognormal", "meanlog": 1, "sdlog": 0.3}, *_lognormal(1, 0.3)),
    ({"dist": "lognormal", "mean": 10, "sd": 2}, 10, 2),
    ({"dist": "uniform", "min": 2, "max": 8}, 5, math.sqrt(3)),
    ({"dist": "triangular", "min": 0, "mode": 1, "max": 5}, 2, math.sqrt(21 / 18)),
    (
        {"dist": "normal", "mean": 0, "sd": 1, "truncate": [0, None]},
        math.sqrt(2 / math.pi),
        math.sqrt(1 - 2 / math.pi),
    ),
    ({"dist": "gamma", "shape": 1, "rate": 1, "truncate": [50, None]}, 51, 1),
    ({"dist": "uniform", "min": 0, "max": 9, "truncate": [None, 6]}, 3, math.sqrt(3)),
]


@SAMPLERS
@pytest.mark.parametrize(("spec", "mean", "sd"), MOMENTS)
def test_moments_base_and_range(spec, mean, sd, sampler):
    model, draws = _drawn({"x": spec}, sampler)
    assert draws["x"].mean() == approx(mean, abs=4 * sd / math.sqrt(SIZE))
    assert draws["x"].std() == approx(sd, rel=0.03)
    assert model.inputs["x"].base == approx(mean, rel=1e-9)
    shares = [(draws["x"] < bound).mean() for bound in model.inputs["x"].range]
    assert shares == approx([0.025, 0.975], abs=0.004)


def test_a_stated_median_is_the_base_and_the_interval_is_on_the_log_scale():
    spec = {"dist": "lognormal", "median": 2, "ci": [1, 4]}
    model, draws = _drawn({"x": spec, "y": spec | {"truncate": [2, None]}})
    assert (model.inputs["x"].base, model.inputs["x"].range) == (2, approx((1, 4)))
    assert np.log(draws["x"]).std() == approx(math.log(2) / 1.959964, rel=0.02)
    assert model.inputs["y"].base == approx(2 * 2 ** (0.67448975 / 1.959964))


@SAMPLERS
def test_dirichlet(sampler):
    alpha = np.array([2, 0, 5, 3])
    tiny = {"dist": "dirichlet", "alpha": {"a": 0, "b": 0, "c": 0}, "prior": 1e-3}
    spec = {"dist": "dirichlet", "alpha": dict(zip("abcd", alpha.tolist(), strict=True))}
    _, draws = _drawn({"x": spec, "y": tiny}, sampler)
    x, y = (np.array([draws[key] for key in draws if key[0] == name]) for name in "xy")
    share = alpha / 10
    assert x.mean(axis=1) == approx(share, abs=0.003)
    assert np.cov(x) == approx((np.diag(share) - np.outer(share, share)) / 11, abs=6e-4)
    assert not x[1].any()
    assert np.abs(np.array([x.sum(axis=0), y.sum(axis=0)]) - 1).max() < 1e-12


@SAMPLERS
def test_mvnormal_keeps_each_member_with_its_name_and_may_be_singular(sampler):
    cov = np.array([[4, -1.2, 4], [-1.2, 1, -1.2], [4, -1.2, 4]])
    spec = {"dist": "mvnormal", "names": ["z", "a", "m"], "mean": [1, 2, 3], "cov": cov}
    _, draws = _drawn({"x": spec}, sampler)
    columns = np.array([draws[f"x.{name}"] for name in "zam"])
    assert columns.mean(axis=1) == approx([1, 2, 3], abs=0.04)
    assert np.cov(columns) == approx(cov, rel=0.04)


@SAMPLERS
def test_correlations_are_spearmans_and_leave_the_marginals_alone(sampler):
    parameters = {"a": MOMENTS[0][0], "b": MOMENTS[2][0], "c": MOMENTS[11][0]}
    pairs = [{"between": ["b", "a"], "rho": 0.6}, {"between": ["b", "c"], "rho": -0.4}]
    _, draws = _drawn(parameters, sampler, correlations=pairs)
    rho = stats.spearmanr(np.array(list(draws.values())).T).statistic
    assert [rho[0, 1], rho[1, 2], rho[0, 2]] == approx([0.6, -0.4, 0], abs=0.012)
    assert stats.kstest(draws["b"], stats.gamma(4, scale=3).cdf).pvalue > 0.01


def test_other_parameters_leave_a_parameters_draws_alone():
    normal = MOMENTS[5][0]
    (_, alone), (_, among) = _drawn({"m": normal}), _drawn({"a": normal, "m": normal, "z": normal})
    assert np.array_equal(alone["m"], among["m"])
    assert abs(np.corrcoef(among["a"], among["m"])[0, 1]) < 0.02
    assert len(np.unique(alone["m"])) == SIZE


@SAMPLERS
@pytest.mark.parametrize(
    ("document", "samples"),
    [
        (example("hip"), 4500),
        (example("chronic"), 4500),
        (example("oncology"), 4500),
        (example("hip-individual", patients=300), 150),
        (generated_model(7), 4500),
    ],
    ids=["hip", "chronic", "oncology", "individual", "generated"],
)
def test_samples_are_the_same_to_the_bit_however_a_run_is_cut(document, samples, sampler):
    document = document | {"psa": document.get("psa", {}) | {"sampler": sampler}}
    whole = run_psa(load_model(document, samples=samples, seed=5))
    smaller = load_model(document, samples=samples - 11, seed=5)
    cuts = [0, 1, samples // 3, smaller.samples]
    chunks = [simulate(smaller, cuts[index], cuts[index + 1]) for index in range(3)]
    for field in ("numbers", "costs", "effects"):
        joined = np.concatenate([getattr(chunk, field) for chunk in chunks])
        assert np.array_equal(joined, getattr(whole, field)[whole.numbers <= smaller.samples])


def test_a_fresh_seed_is_reported_and_reproduces_the_run():
    first, second = (load_model(example("smoking"), samples=5) for _ in range(2))
    assert first.seed != second.seed
    assert np.array_equal(run_psa(first).effects, run_psa(load_model(first.document)).effects)


def test_sobol_errors_cover_the_truth_and_beat_random_ones():
    """INB is normal(1, 2), so EVPI is 2·φ(1/2) − Φ(−1/2)."""
    truth = 1, 2 * stats.norm.pdf(0.5) - stats.norm.cdf(-0.5)
    parameters = {name: {"dist": "normal", "mean": -0.25, "sd": 1} for name in "abcd"}
    strategies = [{"name": name, "parameters": {"on": on}} for on, name in enumerate("AB")]
    document = costing("on * (a + b + c + d)", parameters=parameters, strategies=strategies)
    scores, errors = [], []
    for seed in range(100):
        psa = {"sampler": "sobol", "seed": seed, "samples": 1024}
        result = summary(run_psa(load_model(document | {"psa": psa})))
        estimates = result.comparisons[0].inb, result.evpi
        scores.append(
            [(each.mean - true) / each.se for each, true in zip(estimates, truth, strict=True)]
        )
        errors.append(estimates[0].se)
    covered = (np.abs(scores) < stats.t.ppf(0.975, 15)).mean(axis=0)
    assert covered.min() >= 0.88
    assert np.std(scores, axis=0) == approx(1.07, abs=0.25)
    assert np.mean(errors) < 2 / math.sqrt(1024) / 4


def _risky(policy, values):
    parameters = {"p": {"dist": "draws", "values": values, "base": 0.1}}
    return load_model(dying("sqrt(p)", cycles=2, parameters=parameters, psa={"on_invalid": policy}))


def test_an_invalid_sample_fails_the_run_with_all_that_is_needed_to_act():
    with pytest.raises(SimulationError) as caught:
        run_psa(_risky("error", [0.25, 1.44, 4]))
    (problem,) = caught.value.problems
    assert problem.pointer == "/transitions/Alive"
    said = (
        "Sample 2 ",
        "'Care'",
        "cycle 1",
        "'Alive'",
        "'Dead' is 1.2",
        "p = 1.44",
        "drop",
        "rescale",
    )
    assert [part for part in said if part not in problem.message] == []


def test_dropped_samples_leave_every_result_and_the_kept_keep_their_numbers():
    psa = run_psa(_risky("drop", [0.25, 1.44, -1, 0.04]))
    assert (psa.numbers.tolist(), psa.about.invalid_samples) == ([1, 4], 2)
    assert psa.parameters["p"].tolist() == [0.25, 0.04]
    assert psa.effects[:, 0] == approx([1.5, 1.8])
    assert psa.trace.strategies[0].trace["Alive"] == approx([1, 0.65, (0.25 + 0.64) / 2])
    assert psa.breakdown.strategies[0].effect == approx(1.65)
    assert "2 of 4 samples" in psa.about.warnings[-1].message
    with pytest.raises(SimulationError, match="Every sample was invalid"):
        run_psa(_risky("drop", [4, 9]))


def test_rescaling_clips_and_normalises_but_never_mends_what_is_not_a_number():
    rows = {"Alive": {"Alive": 0.9, "Dead": "p"}, "Dead": {"Dead": 1}}
    parameters = {"p": {"dist": "draws", "values": [0.1, 0.3, -1, 2], "base": 0.1}}
    document = mortal(
        cycles=2, transitions=rows, parameters=parameters, psa={"on_invalid": "rescale"}
    )
    psa = run_psa(load_model(document))
    assert psa.effects[:, 0] == approx([1.9, 1.75, 2, 1 + 0.9 / 1.9])
    assert psa.about.invalid_samples == 3
    with pytest.raises(SimulationError, match=r"sqrt\(-1\)"):
        run_psa(_risky("rescale", [0.25, -1]))
