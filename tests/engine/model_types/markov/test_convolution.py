"""Convolution agrees with stepping: totals to 1e-9, relative, and occupancy to 1e-12."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from benchmarks.cases import acyclic_tunnels, document
from qalyst_engine import base_case, load_model
from qalyst_engine.loading import restore_model
from qalyst_engine.model_types.markov.convolution.simulator import ConvolutionSimulator
from qalyst_engine.simulation.deterministic import base_results
from qalyst_engine.simulation.probabilistic import simulate
from tests.engine.building import dying, mortal
from tests.engine.generated import generated_model, seeds
from tests.engine.paths import (
    convolution,
    psa_by,
    refusal_by,
    simulator_of,
    stepping,
    taking,
    traces,
)

RISK = {"p": {"dist": "uniform", "min": 0, "max": 0.105}}
BY_POSITION = [
    "0.01",
    "p / 20",
    "0.2 * q^state_time",
    "ifelse(state_time <= 20, 0, 0.1) * effect",
    "0.2 * rate_to_prob(p * state_time / 100, 1)",
]
BY_CYCLE = [
    "by_age(age) * q",
    "rate_to_prob(1e-4 * exp(cycle / 15) * p, 1)",  # Nobody survives it to the end.
    "ifelse(mod(cycle, 70) == 0, 1, 0.001)",
]
MIXED = [
    "0.3 * rate_to_prob(q / state_time + time / 10, 1)",
    "max(0.1 * q^state_time, by_age(age))",
    "0.2 * p * state_time / cycle + 0.01",
]
MIXED_AMOUNTS = ["c * min(q^state_time, 1 / cycle)", "sqrt(state_time + occupancy('A'))"]


def tunnel_model(seed, mixed=False):
    """A generated model's payoffs and conventions, with rows that can be convolved.

    If `mixed`, nobody returns to a state, and some rows and payoffs can only be stepped.
    """
    rng, model = random.Random(seed), generated_model(seed)
    states, loops = model["states"], rng.random() < 0.5 and not mixed

    def row(state):
        others = [to for to in states if to > state or (loops and to != state)]
        targets = rng.sample(others, min(len(others), rng.randint(1, 3)))
        kind = rng.choice(["position", "position", "cycle", "both", "both", "onward"])
        if not targets:
            return {state: 1}
        if mixed and rng.random() < 0.5:
            return {to: rng.choice(MIXED) for to in targets} | {state: "rest"}
        if kind == "onward":
            return {to: rng.choice(BY_POSITION) for to in targets} | {targets[0]: "rest"}
        if kind == "cycle":
            return {to: f"{rng.choice(BY_CYCLE)} / 3" for to in targets} | {state: "rest"}
        cells = {to: rng.choice(BY_POSITION) for to in targets}
        if kind == "both":
            dies = rng.choice(BY_CYCLE)
            cells = {to: f"(1 - {dies}) * ({cell})" for to, cell in cells.items()}
            cells[targets[0]] += f" + {dies}"
        return cells | {state: "rest"}

    for strategy in model["strategies"]:
        strategy["transitions"] = {state: row(state) for state in strategy.get("transitions", ())}
    for key in ("per_cycle", "on_entry") if mixed else ():
        if rng.random() < 0.5:
            model["costs"][0][key][rng.choice(states)] = rng.choice(MIXED_AMOUNTS)
    return model | {
        "cycles": rng.choice([2, 30, 140, 200]),
        "cycle_length": "1 month",
        "transitions": {state: row(state) for state in states},
        "state_time_limit": {state: rng.choice([1, 3, 50]) for state in model["state_time_limit"]},
    }


def assert_agrees(document, samples=3):
    found, expected = (
        psa_by(path, document, 4, samples=samples, seed=1) for path in (convolution, stepping)
    )
    assert_array_equal(found.numbers, expected.numbers)
    assert_allclose(found.costs, expected.costs, rtol=1e-9)
    assert_allclose(found.effects, expected.effects, rtol=1e-9)
    assert_allclose(traces(found), traces(expected), rtol=0, atol=1e-12)
    assert found.about == expected.about
    return found


@seeds(0, 5, 45)
def test_generated_models(seed):
    assert_agrees(tunnel_model(seed))


@seeds(100, 5, 75)
def test_generated_models_with_tunnels_that_must_be_stepped(seed):
    assert_agrees(tunnel_model(seed, mixed=True))


def test_subgroups_and_payoffs_by_cycle():
    groups = [
        {"name": "Old", "weight": "p_onset"},
        {"name": "Young", "weight": 0.02, "parameters": {"shape": 1}},
    ]
    model = acyclic_tunnels(40) | {"subgroups": groups}
    assert_agrees(model)
    by_cycle = []
    for path in (convolution, stepping):
        with taking(path):
            by_cycle.append(base_results(load_model(model), by_cycle=True).result.by_cycle)
    assert_allclose(*by_cycle, rtol=1e-9, atol=1e-12)


def test_a_fixed_stay_leaves_no_negative_or_early_occupancy():
    rows = {
        "Alive": {"Alive": "rest", "Sick": "state_time == 150"},
        "Sick": {"Sick": "rest", "Dead": "state_time == 100"},
        "Dead": {"Dead": 1},
    }
    model = load_model(mortal(states=["Alive", "Sick", "Dead"], cycles=400, transitions=rows))
    assert isinstance(simulator_of(model), ConvolutionSimulator)
    [[trace]] = base_results(model).result.trace
    assert trace.min() >= 0
    assert_allclose(trace, np.repeat(np.eye(3), [150, 100, 151], axis=1), rtol=0, atol=1e-14)


@pytest.mark.parametrize("policy", ["drop", "rescale"])
@pytest.mark.parametrize(
    "formula",
    [
        "p * state_time",
        "1 - (1 - p * state_time) * 0.99^cycle",
        "1 - (1 - p * cycle) / state_time",
        "p * sqrt(cycle * state_time)",
    ],
)
def test_invalid_samples_are_dropped_or_rescaled(formula, policy):
    document = dying(formula, parameters=RISK, psa={"on_invalid": policy})
    assert 0 < assert_agrees(document, samples=60).about.invalid_samples < 15


def late(row=None, **changes):
    """Nobody is in the tunnel until cycle 3."""
    rows = {
        "Alive": {"Waiting": 1},
        "Waiting": {"Sick": 1},
        "Sick": {"Sick": "rest", "Dead": row or "0.1 / state_time"},
        "Dead": {"Dead": 1},
    }
    return mortal(states=[*rows], transitions=rows, cycles=12, parameters=RISK, **changes)


@pytest.mark.parametrize(
    "document",
    [
        late("p * state_time"),
        late("0.2 * state_time"),
        late("sqrt(1 - p * state_time)"),
        late("1 - (1 - p * state_time) * 0.99^cycle"),
        late("1 - (1 - p * (cycle - 2)) / state_time"),
        late("p * sqrt((cycle - 2) * state_time)"),
        late("sqrt(1.2 - p * (cycle + state_time)) / 2"),
        late(costs=[{"name": "Care", "per_cycle": {"Sick": "log(1 - p * state_time)"}}]),
        late(costs=[{"name": "Care", "per_cycle": {"Sick": "log(2 - p * (cycle + state_time))"}}]),
        late(costs=[{"name": "Care", "on_entry": {"Dead": "log(2 - p * (cycle + state_time))"}}]),
        late(costs=[{"name": "Care", "on_entry": {"Dead": "log(1 - p * state_time)"}}]),
        late(
            counting="end", costs=[{"name": "Care", "per_cycle": {"Sick": "1 / (state_time - 4)"}}]
        ),
    ],
)
def test_a_fault_names_the_state_cycle_and_sample_that_stepping_names(document):
    found, expected = (
        refusal_by(path, document, samples=200, seed=1) for path in (convolution, stepping)
    )
    assert found == expected
    assert all(", cycle " in message for _, message in found)


@pytest.mark.parametrize(
    "document",
    [
        late("state_time / 10"),  # It would pass 1 at a position that nobody reaches.
        late("1 - (1 - 0.1 / (cycle - 1)) / state_time"),
        late("1 - 0.9 * state_time / cycle"),  # Each factor alone is above 1.
        late("0.1 * sqrt(cycle - 1.5 - state_time)"),
        late(costs=[{"name": "Care", "per_cycle": {"Sick": "log(cycle - 0.5 - state_time)"}}]),
        late(costs=[{"name": "Care", "per_cycle": {"Sick": "state_time / (cycle - 1)"}}]),
    ],
)
def test_values_that_nobody_meets_do_no_harm(document):
    assert_agrees(document)


@pytest.mark.parametrize(
    ("cell", "convolved"),
    [
        ("p / state_time", True),
        ("d + (1 - d) * p / state_time", True),
        ("1 - (1 - d) * (1 - p / state_time)", True),
        ("d + p / state_time", False),
        ("1e-9 * d + 1e-9 / state_time", False),
        ("rate_to_prob(d * state_time)", False),
    ],
)
def test_a_row_is_convolved_only_if_staying_is_one_product(cell, convolved):
    model = load_model(dying(cell, cycles=600, parameters=RISK | {"d": "1e-4 * cycle"}))
    assert isinstance(simulator_of(model), ConvolutionSimulator) == convolved


def with_late_deaths(formula, cycles, limit):
    model = acyclic_tunnels(cycles) | {"state_time_limit": {"Late": limit}}
    row = model["transitions"]["Late"]
    row["Dead"] = formula.format(row["Dead"])
    return model


@pytest.mark.parametrize(
    ("limit", "late_row", "convolved"),
    [(26, {}, True), (1000, {}, False), (26, {"Early": 0.01}, False)],
)
def test_a_short_stepped_tunnel_with_no_way_back_leaves_the_others_convolved(
    limit, late_row, convolved
):
    model = with_late_deaths("max({}, 1e-5 * cycle)", 2100, limit)
    model["transitions"]["Late"] |= late_row
    simulator = simulator_of(restore_model(model | {"psa": {"seed": 1}}))
    assert isinstance(simulator, ConvolutionSimulator) == convolved


@pytest.mark.parametrize(
    ("deaths", "limit"),
    [("1 - (1 - {}) * exp(-cycle / weeks / 100)", 600), ("max({}, 0.005 * cycle / weeks)", 10)],
)
def test_samples_are_the_same_however_a_job_is_cut(deaths, limit):
    model = with_late_deaths(deaths, 600, limit)
    small, large = (load_model(model, samples=samples, seed=1) for samples in (40, 4000))
    assert isinstance(simulator_of(small), ConvolutionSimulator)
    parts = [simulate(large, start, stop).costs for start, stop in ((0, 1), (1, 35), (35, 40))]
    assert_array_equal(np.concatenate(parts), simulate(small, 0, 40).costs)


def test_sequences_share_their_first_lines_and_match_the_release():
    model = load_model(document("benchmarks/models/sequences.json"))
    distinct = {stage.number for stages in simulator_of(model).stages for stage in stages}
    assert len(distinct) == 2 * (3 + 9 + 27 + 54) + 2 * 54
    results = base_case(model).strategies
    # From stepping, by release 0.1.0.
    assert (results[0].cost, results[0].effect) == approx(
        (49390.89538437981, 2.5675510185750645), rel=1e-9
    )
    assert (results[-1].cost, results[-1].effect) == approx(
        (100773.20001987548, 2.921592738839459), rel=1e-9
    )
