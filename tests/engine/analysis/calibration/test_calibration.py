"""Calibration against closed forms, and against importance sampling on a published model."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import qalyst

NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def model(parameters, **changes):
    document = {
        "states": ["Alive", "Dead"],
        "strategies": ["Care"],
        "cycles": 2,
        "counting": "end",
        "initial": "Alive",
        "parameters": {"p": 0.1} | parameters,
        "transitions": {"Alive": {"Alive": "rest", "Dead": "p"}, "Dead": {"Dead": 1}},
        "effects": [{"name": "Life years", "per_year": {"Alive": 1}}],
    }
    return qalyst.load_model(document | changes, seed=1)


def target(formula, **observed):
    return {"name": formula, "formula": formula, "after_cycle": 1} | observed


def draws(result, name):
    return np.array(result.model["parameters"][name]["values"])


def said(result, words):
    return [warning.message for warning in result.warnings if words in warning.message]


@pytest.mark.parametrize("people", [50, 5_000_000])
def test_a_beta_prior_and_counted_events_give_the_conjugate_posterior(people):
    prior = {"dist": "beta", "alpha": 2, "beta": 8, "base": 0.25, "label": "Risk"}
    seen = target("occupancy('Dead')", events=0.4 * people, n=people)
    result = qalyst.calibration(model({"p": prior}), targets=[seen])
    exact = stats.beta(2 + 0.4 * people, 8 + 0.6 * people)
    assert stats.kstest(draws(result, "p"), exact.cdf).statistic < 0.035
    [risk] = result.parameters
    assert (risk.label, risk.prior.mean) == ("Risk", pytest.approx(0.2, abs=1e-3))
    assert result.effective_samples > 2_000
    assert result.warnings == []
    calibrated = qalyst.load_model(result.model)
    assert calibrated.inputs["p"].base == pytest.approx(exact.mean(), abs=0.1 * exact.std())


def test_a_narrow_ridge_is_filled_from_end_to_end():
    seen = target("a + b", mean=1, sd=1e-4)
    result = qalyst.calibration(model({"a": NORMAL, "b": NORMAL}), targets=[seen])
    a, b = draws(result, "a"), draws(result, "b")
    assert stats.kstest(a - b, stats.norm(0, 2**0.5).cdf).statistic < 0.035
    assert stats.kstest(a + b, stats.norm(1, 1e-4).cdf).statistic < 0.035


@pytest.mark.slow
def test_a_curved_ridge_matches_quadrature():
    seen = target("b - a^2", mean=0, sd=1e-3)
    result = qalyst.calibration(model({"a": NORMAL, "b": NORMAL}), targets=[seen])
    grid = np.linspace(-4, 4, 4001)
    cdf = np.exp(-(grid**2 + grid**4) / 2).cumsum()
    exact = stats.kstest(draws(result, "a"), lambda x: np.interp(x, grid, cdf / cdf[-1]))
    assert exact.statistic < 0.05


@pytest.mark.slow
def test_two_modes_keep_their_shares():
    seen = target("(a - 0.5)^2", mean=1, sd=0.01)
    result = qalyst.calibration(model({"a": NORMAL}), targets=[seen])
    upper = stats.norm.pdf(1.5) / (stats.norm.pdf(1.5) + stats.norm.pdf(-0.5))
    assert (draws(result, "a") > 0.5).mean() == pytest.approx(upper, abs=0.03)


def test_colon_cancer_matches_two_million_weighted_draws():
    request = json.loads(Path(__file__).with_name("colon-targets.json").read_text())
    result = qalyst.calibration(qalyst.load_model("colon-priors", seed=1), **request)
    expected = {
        "log_cancer": (-3.0736, 0.1128),
        "log_hr": (1.1016, 0.1981),
        "log_recur": (-5.479, 0.1683),
        "logit_share": (3.3915, 0.6012),
    }
    for parameter, (name, (mean, sd)) in zip(result.parameters, expected.items(), strict=True):
        assert parameter.name == name
        assert parameter.posterior.mean == pytest.approx(mean, abs=0.07 * sd)
        assert parameter.posterior.sd == pytest.approx(sd, rel=0.05)
    assert all(target.met for target in result.targets)
    [unchanged] = said(result, "much as before")
    assert repr(result.parameters[3].label) in unchanged
    assert result.parameters[2].label not in unchanged


def test_correlated_parameters_earlier_draws_and_a_dirichlet_row_go_with_the_posterior():
    parameters = {
        "row": {"dist": "dirichlet", "alpha": {"Alive": 8, "Dead": 2}},
        "a": NORMAL,
        "b": NORMAL,
        "c": NORMAL,
        "old": {"dist": "draws", "values": list(range(10))},
        "older": {"dist": "draws", "columns": {"x": list(range(0, 20, 2))}},
    }
    before = model(
        parameters,
        transitions={"Alive": "row", "Dead": {"Dead": 1}},
        correlations=[{"between": ["b", "a"], "rho": 0.8}],
    )
    targets = [target("a", mean=1, sd=0.01), target("occupancy('Dead')", events=30, n=90)]
    result = qalyst.calibration(before, targets=targets, samples=2_000)
    after = qalyst.run_psa(qalyst.load_model(result.model)).parameters
    assert after["b"].mean() == pytest.approx(2 * np.sin(np.pi * 0.8 / 6), abs=0.05)
    assert after["row.Dead"].mean() == pytest.approx(0.32, abs=0.005)
    assert after["old"].mean() == 4.5
    assert (after["older.x"] == 2 * after["old"]).all()
    assert result.model["parameters"]["c"] == NORMAL


def test_supplied_draws_are_weighted_by_row():
    before = model({"p": {"dist": "draws", "values": [0.1, 0.5, 0.3]}})
    result = qalyst.calibration(before, targets=[target("occupancy('Dead')", events=1, n=1)])
    assert (draws(result, "p") == 0.5).mean() == pytest.approx(5 / 9, abs=0.03)


def test_a_target_that_no_draw_can_meet_is_named():
    before = model({"p": {"dist": "uniform", "min": 0, "max": 0.2}})
    result = qalyst.calibration(before, targets=[target("occupancy('Dead')", mean=0.5, sd=0.01)])
    assert not result.targets[0].met
    assert said(result, "is missed by 30.")


@pytest.mark.parametrize(("apart", "met"), [(4.5, False), (2.7, False), (2.1, True), (0.5, True)])
def test_targets_that_conflict_are_not_met(apart, met):
    targets = [target("a", mean=side * apart * 0.02, sd=0.02) for side in (-1, 1)]
    result = qalyst.calibration(model({"a": NORMAL}), targets=targets)
    assert [each.met for each in result.targets] == [met, met]
    assert len(said(result, f"is missed by {apart} standard errors")) == (0 if met else 2)


def calibrated_bases(result):
    inputs = qalyst.load_model(result.model).inputs
    bases = {each.name: inputs[each.name].base for each in result.parameters}
    assert list(bases.values()) == pytest.approx([each.base for each in result.parameters])
    return bases


@pytest.mark.parametrize("joint", [False, True])
def test_the_base_case_lies_in_the_middle_of_a_curved_ridge(joint):
    parameters = {
        "r0": {"dist": "lognormal", "median": 0.02, "ci": [0.004, 0.1]},
        "rr": {"dist": "lognormal", "median": 2, "ci": [0.4, 10]},
        "p": "1 - exp(-5 * r0 * rr)",
    }
    if joint:
        r0, rr = np.random.default_rng(1).lognormal(np.log([[0.02], [2]]), 0.82, (2, 20_000))
        columns = {"r0": r0.tolist(), "rr": rr.tolist()}
        parameters = {
            "x": {"dist": "draws", "columns": columns},
            "p": "1 - exp(-5 * x.r0 * x.rr)",
        }
    seen = target("occupancy('Alive')", events=820, n=1000)
    result = qalyst.calibration(model(parameters), targets=[seen])
    r0, rr = calibrated_bases(result).values()
    assert np.exp(-5 * r0 * rr) == pytest.approx(0.82, abs=0.002)
    assert result.targets[0].base == pytest.approx(np.exp(-5 * r0 * rr))
    assert (r0, rr) == pytest.approx((0.02, 2), rel=0.15)


def test_the_base_case_takes_the_larger_mode_and_leaves_the_rest_at_their_means():
    fit = {"dist": "mvnormal", "names": list("abcdef"), "mean": [0] * 6, "cov": np.eye(6).tolist()}
    row = {"dist": "dirichlet", "alpha": {"Alive": 8, "Dead": 2}}
    before = model({"x": fit, "row": row}, transitions={"Alive": "row", "Dead": {"Dead": 1}})
    targets = [
        target("(x.a - 0.5)^2", mean=1, sd=0.02),
        target("occupancy('Dead')", events=30, n=90),
    ]
    bases = calibrated_bases(qalyst.calibration(before, targets=targets))
    assert bases.pop("x.a") == pytest.approx(-0.5, abs=0.005)
    assert (bases.pop("row.Alive"), bases.pop("row.Dead")) == pytest.approx((0.68, 0.32), abs=0.005)
    assert list(bases.values()) == pytest.approx([0] * 5, abs=0.1)


def test_a_base_for_a_column_that_is_not_there_is_refused():
    with pytest.raises(qalyst.InputError, match="Did you mean 'rate'"):
        model({"x": {"dist": "draws", "columns": {"rate": [1, 2]}, "bases": {"rat": 1}}})


@pytest.mark.parametrize(("observed", "warned"), [(2, False), (9, True), (-9, True)])
def test_a_posterior_outside_its_prior_gets_a_warning(observed, warned):
    seen = target("a", mean=observed, sd=0.2)
    result = qalyst.calibration(model({"a": NORMAL}), targets=[seen])
    assert bool(said(result, "beyond every draw from the prior")) == warned


def test_few_effective_samples_get_a_warning():
    result = qalyst.calibration(
        model({"a": NORMAL}), targets=[target("a", mean=1, sd=1)], samples=50
    )
    assert result.effective_samples <= 50
    assert said(result, "few effective samples")


@pytest.mark.parametrize(
    ("seen", "place", "words"),
    [
        (target("p", mean=1, sd=1), "/targets", "nothing to calibrate"),
        (target("a", mean=1), "/targets/0", "'mean' and 'sd'"),
        (target("a", events=5, n=2), "/targets/0", "5 events among 2"),
        (target("occupancy('Ded')", mean=1, sd=1), "/targets/0/formula", "'Dead'"),
        (target("a", mean=1, sd=1, after_cycle=3), "/targets/0/after_cycle", "2"),
    ],
)
def test_a_request_that_cannot_work_is_refused_at_once(seen, place, words):
    with pytest.raises(qalyst.InputError) as refused:
        qalyst.calibration(model({"a": NORMAL}), targets=[seen])
    [problem] = refused.value.problems
    assert (problem.pointer, words in problem.message) == (place, True)


def test_where_the_means_are_invalid_the_base_case_is_a_draw():
    seen = target("(a - 0.5)^2 + 0 * occupancy('Dead')", mean=1, sd=0.02)
    before = model({"a": NORMAL, "p": "ifelse(a > 0.001 and a < 0.3, 2, 0.1)"})
    result = qalyst.calibration(before, targets=[seen], samples=2_000)
    assert calibrated_bases(result)["a"] in draws(result, "a")
    assert result.targets[0].base == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    "setter",
    [
        {
            "subgroups": [
                {"name": "A", "weight": 1},
                {"name": "B", "weight": 1, "parameters": {"b": 2}},
            ]
        },
        {"tree": {"A": {"p": 0.5}, "B": {"p": 0.5, "set": {"b": 2}}}},
    ],
)
def test_a_target_cannot_read_a_value_that_differs_among_its_people(setter):
    before = model({"a": NORMAL, "b": "a", "c": "2 * b"}, **setter)
    with pytest.raises(qalyst.InputError, match="'b' is set by"):
        qalyst.calibration(before, targets=[target("c", mean=1, sd=0.1)])


def test_what_no_target_can_depend_on_keeps_its_distribution():
    chance = {"dist": "beta", "alpha": 2, "beta": 8}
    rows = {
        "Alive": {"Alive": "rest", "Dead": "p * held"},
        "Treated": {"Treated": "rest", "Dead": "treated"},
        "Dead": {"Dead": 1},
    }
    tested = {"Found": {"p": "found", "start": "Treated"}, "Missed": {"p": "rest"}}
    before = model(
        dict.fromkeys(["p", "held", "treated", "found"], chance),
        states=[*rows],
        transitions=rows,
        tree={"Test": {"p": 0, "then": tested}, "No test": {"p": "rest"}},
        fixed={"held": 0.9},
    )
    result = qalyst.calibration(before, targets=[target("occupancy('Dead')", events=30, n=90)])
    assert [each.name for each in result.parameters] == ["p"]
