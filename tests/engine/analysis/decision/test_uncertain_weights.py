"""Those who test positive: their number and their chance of illness both follow the prevalence."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import qalyst
from tests.engine.implications.models import with_code

DOCUMENT = {
    "type": "tree",
    "strategies": ["Wait", {"name": "Treat", "parameters": {"t": 1}}],
    "psa": {"samples": 20_000, "seed": 1},
    "parameters": {
        "t": 0,
        "prev": {"dist": "beta", "alpha": 2, "beta": 18},
        "pos": "0.9 * prev + 0.03 * (1 - prev)",
    },
    "subgroups": [
        {"name": "Positive", "weight": "pos", "parameters": {"ill": "0.9 * prev / pos"}},
        {"name": "Negative", "weight": "1 - pos", "parameters": {"ill": "0.1 * prev / (1 - pos)"}},
    ],
    "tree": {"Ill": {"p": "ill", "pay": {"QALYs": "5 + t"}}, "Well": {"p": "rest"}},
    "costs": [{"name": "Drug", "one_off": "14700 * t"}],
    "effects": [{"name": "QALYs"}],
}
POSITIVE = 0.9 * 0.1 + 0.03 * 0.9
INB = 20_000 * 0.9 * 0.1 / POSITIVE - 14_700
"""By Bayes's rule."""


@pytest.fixture(scope="module")
def psa():
    return qalyst.run_psa(qalyst.load_model(DOCUMENT))


def test_a_subgroup_chooses_by_its_weighted_mean(psa):
    whole, own = qalyst.summary(psa), qalyst.summary(psa, subgroup="Positive")
    for found in (whole.subgroups[0], own):
        inb = found.comparisons[0].inb
        assert (found.best, inb.mean) == ("Treat", approx(INB, abs=3 * inb.se))
        assert found.comparisons[0].incremental_cost.se == approx(0, abs=1e-9)
    assert whole.stratification_gain == approx(whole.subgroups[0].weight * inb.mean)
    for found in (whole, own):
        assert "plain mean is -659" in with_code(found, "uncertain_weight")[0]


def test_every_mean_of_the_subgroup_agrees(psa):
    options = {"subgroup": "Positive"}
    found = qalyst.summary(psa, **options).comparisons[0]
    assert qalyst.inb(psa, wtp=[20_000], **options).comparisons[0].mean == approx([found.inb.mean])
    assert qalyst.convergence(psa, **options).comparisons[0].inb[-1] == approx(found.inb.mean)
    wait, treat = psa.of_subgroup("Positive").breakdown.strategies
    assert treat.effect - wait.effect == approx(found.incremental_effect.mean)
    same = [{"name": "Dearer", "patch": {"costs": {"Drug": {"one_off": "14800 * t"}}}}]
    result = qalyst.scenarios(psa.model, scenarios=same, probabilistic=True, **options)
    assert result.scenarios[0].psa.comparisons[0].inb.mean == approx(found.inb.mean - 100)


def test_the_value_of_information_is_for_one_of_its_people(psa):
    def loss(prev):
        return max(14_700 * (0.03 + 0.87 * prev) - 18_000 * prev, 0) / POSITIVE

    exact, options = stats.beta(2, 18).expect(loss), {"subgroup": "Positive", "wtp": [20_000]}
    assert qalyst.summary(psa, subgroup="Positive").evpi.mean == approx(exact, rel=0.04)
    assert qalyst.evpi(psa, **options).evpi == approx([exact], rel=0.04)
    assert qalyst.evppi(psa, **options).results[0].evppi == approx(exact, rel=0.04)
    with pytest.raises(qalyst.InputError, match="Use the method 'regression'"):
        qalyst.evppi(psa, method="nested", **options)


def test_the_standard_error_is_the_spread_between_runs():
    model = qalyst.load_model(DOCUMENT)
    runs = (qalyst.run_psa(model, samples=400, seed=seed) for seed in range(100))
    found = [qalyst.icer(each, subgroup="Positive").comparisons[0].inb for each in runs]
    assert np.mean([x.se for x in found]) == approx(np.std([x.mean for x in found]), rel=0.2)
