from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.analysis.voi.evsi.evsi_plan import evsi
from tests.engine.analysis.models import STANDARD_NORMAL, example, formula_model
from tests.engine.analysis.support import normal_loss, normals, psa_with_inb, refusal

SAMPLES = 10_000
NORMAL = {"design": "normal", "mean": "effect", "sd": 4}


@pytest.fixture(scope="module")
def normal_psa():
    effect, noise = normals(2, SAMPLES)
    return psa_with_inb(30 + 100 * effect + 50 * noise, effect=effect)


def normal_evsi(size):
    """With a normal prior of variance 1, the posterior mean has variance n / (n + sd²)."""
    return normal_loss(30, 100 * np.sqrt(size / (size + NORMAL["sd"] ** 2)))


def by_enumeration(chances, posterior_inb):
    return np.sum(chances * np.maximum(posterior_inb, 0)) - max(np.sum(chances * posterior_inb), 0)


def assert_within_error(curve, expected):
    assert np.all(np.abs(np.subtract(curve.evsi, expected)) < 3 * np.array(curve.se))
    assert max(curve.se) < 0.025 * curve.evpi


def test_normal_normal_closed_form(normal_psa):
    result = evsi(normal_psa, study=NORMAL, sizes=[100, 2, 10, 10])
    assert result.sizes == [2, 10, 100]
    assert_within_error(result.results[0], [normal_evsi(size) for size in result.sizes])


def test_it_rises_to_evppi_as_the_study_grows(normal_psa):
    (curve,) = evsi(normal_psa, study=NORMAL, sizes=[1, 10, 11, 100, 1_000_000]).results
    assert np.all(np.diff(curve.evsi) > 0)
    assert curve.evppi == pytest.approx(evppi(normal_psa).results[0].evppi)
    assert curve.evsi[-1] == pytest.approx(curve.evppi, rel=0.002)


def test_binomial_against_every_possible_count():
    p = np.random.default_rng(2).beta(4, 12, SAMPLES)
    psa = psa_with_inb(0.27 - p + normals(1, SAMPLES)[0] / 20, p=p)
    sizes = [1, 8, 200]
    result = evsi(psa, study={"design": "binomial", "probability": "p"}, sizes=sizes)
    expected = []
    for size in sizes:
        events = np.arange(size + 1)
        chances = stats.betabinom.pmf(events, size, 4, 12)
        expected.append(by_enumeration(chances, 0.27 - (4 + events) / (16 + size)))
    assert_within_error(result.results[0], expected)


def test_two_arms_against_every_possible_pair_of_counts():
    random = np.random.default_rng(3)
    old, new = random.beta(6, 14, SAMPLES), random.beta(5, 15, SAMPLES)
    study = {"design": "two_arm_binomial", "control": "old", "treatment": "new"}
    result = evsi(
        psa_with_inb(old - new - 0.02, old=old, new=new),
        study=study,
        sizes=[5, 100],
        costs={"fixed": 7, "per_participant": 3},
        population=1,
        years=1,
    )
    expected = []
    for size in result.sizes:
        events = np.arange(size + 1)
        chances = np.outer(*(stats.betabinom.pmf(events, size, a, 20 - a) for a in (6, 5)))
        inb = np.subtract.outer(6 + events, 5 + events) / (20 + size) - 0.02
        expected.append(by_enumeration(chances, inb))
    assert_within_error(result.results[0], expected)
    assert result.study_cost == [7 + 3 * 10, 7 + 3 * 200]
    assert result.results[0].best_size == 0


def test_rounding_error_in_the_samples_stays_rounding_error():
    psa = run_psa(example("smoking", samples=500, seed=3))
    study = {"design": "two_arm_binomial", "control": "p_stay_soc", "treatment": "p_stay_website"}
    plain, nudged = (
        evsi(replace(psa, effects=psa.effects * scale), study=study, sizes=[20]).results[0].evsi
        for scale in (1, 1 + 1e-15)
    )
    assert nudged == pytest.approx(plain, rel=1e-8)


def test_poisson_against_the_gamma_posterior():
    rate = np.random.default_rng(4).gamma(6, 1 / 10, SAMPLES)
    study = {"design": "poisson", "rate": "rate", "exposure": 0.5}
    result = evsi(psa_with_inb(0.65 - rate, rate=rate), study=study, sizes=[4, 60, 40_000])
    expected = []
    for years in (2, 30, 20_000):
        events = np.arange(5 * years + 50)
        chances = stats.nbinom.pmf(events, 6, 10 / (10 + years))
        expected.append(by_enumeration(chances, 0.65 - (6 + events) / (10 + years)))
    assert_within_error(result.results[0], expected)


def test_a_study_can_measure_a_formula_of_the_models_parameters():
    parameters = {"a": STANDARD_NORMAL, "b": STANDARD_NORMAL, "effect": "0.6 * a + 0.8 * b", "k": 1}
    model = formula_model(parameters, "30 + 100 * effect", psa={"samples": SAMPLES, "seed": 1})
    psa = run_psa(model)
    assert_within_error(evsi(psa, model=model, study=NORMAL, sizes=10).results[0], normal_evsi(10))
    for formula, words in {
        "2 * k": "fixed number",
        "a * cycle": "cycle",
        "log(a)": "not a finite number",
        "a * 1e300": "not a finite number",
        "efect": "Did you mean 'effect'?",
        "gain": "strateg",
    }.items():
        problems = refusal(evsi, psa, model=model, study=NORMAL | {"mean": formula})
        assert words in problems["/study/mean"]


def test_the_best_size_has_the_highest_net_benefit(normal_psa):
    sizes, money = [5, 40, 300], {"fixed": 1000, "per_participant": 300}
    result = evsi(normal_psa, study=NORMAL, sizes=sizes, costs=money, population=1000, years=2)
    exact = [2000 * normal_evsi(size) - 1000 - 300 * size for size in sizes]
    (curve,) = result.results
    assert curve.enbs == pytest.approx(exact, abs=3 * 2000 * max(curve.se))
    assert curve.best_size == sizes[np.argmax(exact)] == 40
    assert not result.warnings


def test_a_best_size_at_the_edge_of_the_list_is_flagged(normal_psa):
    result = evsi(normal_psa, study=NORMAL, sizes=[5, 40], costs={}, population=10, years=1)
    (warning,) = result.warnings
    assert "Try larger" in warning.message


def test_a_study_of_a_constant_is_worth_nothing():
    (x,) = normals(1, 300)
    result = evsi(psa_with_inb(x, effect=0 * x), study=NORMAL, sizes=10)
    assert result.results[0].evsi == pytest.approx([0], abs=1e-12)


def test_mistakes_are_named_with_their_places(normal_psa):
    def problems(study, **options):
        return refusal(evsi, normal_psa, study=study, **options)

    trial = problems({"design": "two_arm_binomial", "control": "effect", "treatment": "efect"})
    assert "from 0 to 1" in trial["/study/control"]
    assert "Did you mean 'effect'?" in trial["/study/treatment"]
    assert "at least 0" in problems({"design": "poisson", "rate": "effect"})["/study/rate"]
    assert list(problems({"design": "normal", "mean": "effect"})) == ["/study/sd"]
    for study in {}, {"design": "binomal"}, {"design": []}:
        assert "needs a 'design', which is one of 'binomial'" in problems(study)["/study"]
    assert list(problems(NORMAL, sizes=True, wtp=True)) == ["/wtp", "/sizes"]
    assert list(problems(NORMAL, sizes=[10, 0])) == ["/sizes/1"]
    assert list(problems(NORMAL, costs={"fixed": 1})) == ["/population"]
