"""Where convolution cannot keep nine digits, the sample is stepped."""

import random
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from benchmarks.cases import acyclic_tunnels, document
from qalyst_engine import load_model
from qalyst_engine.model_types.markov.convolution.simulator import ConvolutionSimulator
from qalyst_engine.simulation.deterministic import base_results
from qalyst_engine.simulation.probabilistic import simulate
from qalyst_engine.simulators.block import Block
from qalyst_engine.simulators.sampling import draw
from tests.engine.building import errors, first_strategy, mortal
from tests.engine.generated import seeds
from tests.engine.paths import convolution, psa_by, simulator_of, stepping, taking, traces


def priced_at_onset(factor, **changes):
    rows = {
        "Well": {"Well": "rest", "Ill": 0.01},
        "Ill": {"Ill": "rest", "Dead": 0.002},
        "Dead": {"Dead": 1},
    }
    price = f"1000 * (1 / {factor})^time * {factor}^(state_time / 12)"
    return mortal(
        states=[*rows],
        initial="Well",
        transitions=rows,
        cycles=720,
        cycle_length="1 month",
        costs=[{"name": "Drug", "per_year": {"Ill": price}}],
        effects=[{"name": "Life years", "per_year": {"Well": 1, "Ill": 1}}],
        **changes,
    )


def cost_by_onset(factor):
    """Those who fall ill by row `onset` pay one price until they die."""
    onset = np.arange(1, 720)
    months = (1 - 0.998 ** (720 - onset)) / 0.002
    return (0.01 * 0.99 ** (onset - 1) * months * 1000 / 12 * factor ** ((1 - onset) / 12)).sum()


def doubted(model, samples):
    block = Block(draw(model, 0, samples), np.ones(samples, dtype=bool))
    with np.errstate(all="ignore"):
        return simulator_of(model).attempt(block)[1]


def test_a_growing_factor_times_a_shrinking_one():
    model = load_model(priced_at_onset(2))
    assert isinstance(simulator_of(model), ConvolutionSimulator)
    assert cost_by_onset(2) == approx(4804.24, abs=0.005)
    result = base_results(model, by_cycle=True).result
    assert result.payoffs[0, 0] == approx(cost_by_onset(2), rel=1e-9)
    assert result.by_cycle[0, 0].sum() == approx(cost_by_onset(2), rel=1e-9)


def test_each_sample_is_stepped_or_not_whatever_its_neighbours():
    factors = [1.02, 2, 1.05, 1.7, 1.5, 1.01, 3, 1.1]
    model = load_model(priced_at_onset("f", parameters={"f": {"dist": "draws", "values": factors}}))
    assert doubted(model, 8).tolist() == [each > 1.2 for each in factors]
    whole = simulate(model, 0, 8).costs
    assert whole[:, 0] == approx([cost_by_onset(each) for each in factors], rel=1e-9)
    parts = [simulate(model, start, stop).costs for start, stop in ((0, 1), (1, 2), (2, 8))]
    assert_array_equal(np.concatenate(parts), whole)


def on_treatment(amount):
    rows = {
        "Alive": {"rates": {"Dead": {"curve": "free", "clock": "reset"}}},
        "Dead": {"Dead": 1},
    }
    curves = {
        "free": {"dist": "weibull", "shape": 1.6, "scale": 1},
        "on": {"dist": "weibull", "shape": 1.6, "scale": 0.7},
    }
    costs = [{"name": "Drug", "per_cycle": {"Alive": amount}}]
    return mortal(transitions=rows, curves=curves, costs=costs, cycles=360, cycle_length="1 month")


@pytest.mark.parametrize(
    ("amount", "scale"),
    [
        ("on(row_time) / occupancy('Alive')", 0.7),
        ("ifelse(occupancy('Alive') > 0, 1 / occupancy('Alive'), 0)", np.inf),
    ],
)
def test_division_by_an_occupancy_that_would_round_to_zero(amount, scale):
    expected = np.exp(-((np.arange(360) / 12 / scale) ** 1.6)).sum()
    assert first_strategy(on_treatment(amount)).cost == approx(expected, rel=1e-9)


def test_division_by_an_occupancy_that_is_zero_is_still_refused():
    assert "cycle 1" in errors(on_treatment("1 / occupancy('Dead')"))["/costs/0/per_cycle/Alive"]


def with_relapse():
    model = acyclic_tunnels(2_100)
    model["transitions"]["Late"]["Early"] = 0.02
    return model


@pytest.mark.parametrize("source", [document("benchmarks/models/sequences.json"), with_relapse()])
def test_ordinary_models_are_not_stepped(source):
    assert not doubted(load_model(source, seed=1), 8).any()


LEAVING = [
    "0.01 * g / state_time",
    "0.6 - 0.1 / state_time",
    "1e-13 * state_time",
    "0.4 * (state_time > 60)",
    "0.5 * 0.6^state_time",
    "0.3 * (1 - 0.5^state_time)^400",
    "0.3 * (cycle > 90)",
]
AMOUNTS = [
    "1",
    "g^state_time",
    "g^cycle",
    "g^-cycle",
    "g^state_time / g^cycle",
    "g^cycle / g^state_time",
    "g^state_time * (cycle < 9)",
    "cycle > 100",
    "state_time > 100",
    "min(g^cycle, g^state_time)",
    "1 / (occupancy('{}') + 1e-40)",
    "log(occupancy('{}') + 1e-200) * state_time",
    "occupancy('{}') > 0",
    "ifelse(occupancy('{}') > 1e-100, 0.9^cycle / occupancy('{}'), 0)",
]


def hard_model(seed):
    """Growing and shrinking factors, tiny occupancies, division by them, and high discounts."""
    rng, states = random.Random(seed), ["A", "B", "C", "Dead"]
    rows, loops = {"Dead": {"Dead": 1}}, rng.random() < 0.3
    for state, onward in pairwise(states):
        dies = rng.choice(["0", "0", "0.2", "1 - 0.998^cycle"])
        cells = {onward: rng.choice(LEAVING)}
        if loops and state == "C":
            cells = {rng.choice("AB"): cells[onward]}
        cells = {to: f"(1 - ({dies})) * ({cell})" for to, cell in cells.items()}
        rows[state] = cells | {"Dead": f"{dies} + {cells.get('Dead', 0)}", state: "rest"}
    amount = rng.choice([each for each in AMOUNTS if not (loops and "min" in each)])
    amount = amount.replace("{}", rng.choice("ABC"))
    paid = rng.choice([{"per_cycle": {rng.choice("ABC"): amount}}, {"on_entry": {"C": amount}}])
    return mortal(
        states=states,
        initial="A",
        transitions=rows,
        cycles=140,
        counting=rng.choice(["start", "end", "half_cycle"]),
        discount={"costs": rng.choice([0, 0.035, 0.6, 5])},
        parameters={"g": {"dist": "uniform", "min": 1, "max": rng.choice([1.05, 1.3, 2])}},
        costs=[{"name": "Cost", **paid}],
        effects=[{"name": "Years", "per_year": {"A": 1}}],
    )


@seeds(0, 15, 200)
def test_generated_hard_models(seed):
    model = hard_model(seed)
    found, expected = (
        psa_by(path, model, 4, samples=4, seed=1) for path in (convolution, stepping)
    )
    assert_allclose(found.costs, expected.costs, rtol=1e-9)
    assert_allclose(traces(found), traces(expected), rtol=0, atol=1e-12)
    base = []
    for path in (convolution, stepping):
        with taking(path):
            base.append(base_results(load_model(model)).result.payoffs)
    assert_allclose(*base, rtol=1e-9)
