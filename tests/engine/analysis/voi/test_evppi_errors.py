"""Cases in which a regression could be wrong while its standard error says otherwise."""

import numpy as np
import pytest
from scipy.stats import norm

from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.analysis.voi.evsi.evsi_plan import evsi
from qalyst_engine.psa import Psa
from tests.engine.analysis.support import normal_loss, normals, psa_with_inb


@pytest.mark.parametrize(
    "second",
    [
        pytest.param(lambda a, d: a + 0.0003 * d, id="a line"),
        pytest.param(lambda a, d: 5e4 - 300 * a + 1e-3 * d, id="a falling line"),
        pytest.param(lambda a, d: np.exp(a / 2) + 0.0003 * d, id="a curve"),
    ],
)
def test_what_sets_two_nearly_collinear_inputs_apart_is_learnt_too(second):
    a, d, noise = normals(3, 2000)
    psa = psa_with_inb(0.2 + d + noise / 2, a=a, b=second(a, d))
    (row,) = evppi(psa, groups=[["a", "b"]]).results
    assert row.evppi == pytest.approx(normal_loss(0.2, 1), abs=2.5 * row.se)
    assert row.se < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("price", [0.7, 1, 1.5])
def test_the_interval_holds_the_truth_with_lognormal_inputs(price):
    # The INB is a product of lognormals of mean 1, less the price: Black and Scholes's formula.
    truth = norm.cdf(0.5 - np.log(price)) - price * norm.cdf(-0.5 - np.log(price))
    truth -= max(1 - price, 0)
    held = []
    for seed in range(150):
        x, other = np.exp(normals(2, 1000, seed) - 0.5)
        (row,) = evppi(psa_with_inb(x * other - price, x=x)).results
        held.append(abs(row.evppi - truth) <= 1.96 * row.se)
    assert np.mean(held) >= 0.9


def test_twenty_tied_strategies_do_not_lower_the_value():
    slopes, found = np.linspace(-0.4, 0.4, 20), []
    for seed in range(10):
        x, *noise = normals(21, 500, seed)
        benefits = np.outer(x, slopes) + np.transpose(noise)
        names = [f"S{index}" for index in range(20)]
        psa = Psa(strategies=names, costs=-benefits, effects=0 * benefits, parameters={"x": x})
        found.append(evppi(psa).results[0].evppi)
    assert np.mean(found) == pytest.approx(0.4 * np.sqrt(2 / np.pi), rel=0.07)


@pytest.mark.parametrize("count", [300, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_group_of_hundreds_shows_whether_rows_belong_together(count):
    x = normals(count, 1000)
    inb = 0.2 + x[0] * x[1] + x[0] + x[1] + np.exp(x[2] / 2) + x[3:].sum(axis=0) / count**0.5
    shares = [
        evppi(psa_with_inb(rows - 1, **{f"x.{at}": row for at, row in enumerate(x)}), groups=["x"])
        .results[0]
        .share_of_evpi
        for rows in (inb, np.roll(inb, 1))
    ]
    assert shares == pytest.approx([1, 0], abs=0.05)


def test_studies_are_not_drawn_from_a_stream_that_a_user_may_have_used():
    p = np.random.default_rng(0).uniform(size=20_000)
    study = {"design": "binomial", "probability": "p"}
    (curve,) = evsi(psa_with_inb(1000 * (p - 0.5), p=p), study=study, sizes=[1, 2, 5]).results
    assert curve.evsi == pytest.approx([1000 / 12, 1000 / 12, 3000 / 28], rel=0.03)
