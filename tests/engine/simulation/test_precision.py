"""`psa.precision`, on a model whose INB is normal with a standard deviation of 1,000."""

import numpy as np
import pytest

from qalyst_engine import load_model, run_psa, summary


def gamble(**psa):
    return {
        "type": "tree",
        "strategies": [
            {"name": name, "parameters": {"cost": cost}}
            for name, cost in {"Dear": "900 + x / 4", "Cheap": "0", "Risky": "500 + x"}.items()
        ],
        "parameters": {"x": {"dist": "normal", "mean": 0, "sd": 1000}},
        "tree": {"All": {"p": 1, "pay": {"Care": "cost"}}},
        "costs": [{"name": "Care"}],
        "effects": [{"name": "QALYs", "one_off": 1}],
        "psa": {"seed": 3, "samples": 400_000} | psa,
    }


def test_the_run_stops_soon_after_the_best_strategy_is_precise_against_every_other():
    psa = run_psa(load_model(gamble(precision=5)))
    samples, precision = len(psa.numbers), summary(psa).precision
    assert 0.95 * (1000 / 5) ** 2 < samples < 1.3 * (1000 / 5) ** 2
    assert precision.reached
    assert precision.se == pytest.approx(psa.costs[:, 2].std(ddof=1) / samples**0.5)
    assert precision.se < 5
    np.testing.assert_array_equal(psa.costs, run_psa(load_model(gamble(samples=samples))).costs)


def test_under_sobol_sampling_the_error_is_that_between_scrambles():
    result = summary(
        run_psa(load_model(gamble(precision=0.5, sampler="sobol"))), comparator="Cheap"
    )
    assert result.samples < 100_000
    assert result.precision.se == pytest.approx(max(each.inb.se for each in result.comparisons))
    assert result.precision.se < 0.5


def test_a_precision_that_is_not_reached_is_said_so():
    result = summary(run_psa(load_model(gamble(precision=5, samples=5_000))))
    assert (result.samples, result.precision.reached) == (5_000, False)
    assert "/psa/precision" in [warning.pointer for warning in result.warnings]


@pytest.mark.parametrize(("precision", "reached"), [(20, True), (1, False)])
def test_supplied_draws_are_all_run_since_the_first_chain_may_not_stand_for_the_rest(
    precision, reached
):
    chains = np.random.default_rng(1).normal([[-700], [0], [700]], 100, (3, 5_000)).ravel()
    document = gamble(precision=precision, samples=None)
    document["parameters"]["x"] = {"dist": "draws", "values": chains.tolist()}
    result = summary(run_psa(load_model(document)), comparator="Cheap")
    assert (result.samples, result.precision.reached) == (15_000, reached)
    assert result.comparisons[-1].inb.mean == pytest.approx(-500 - chains.mean())
    assert any("Supply more draws" in each.message for each in result.warnings) != reached
