"""The compiled kernel gives the same bits as stepping in NumPy, and the same words for a fault."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qalyst_engine import load_model, run_psa
from qalyst_engine.model_types.markov.kernel import llvm, sizing
from qalyst_engine.simulation.deterministic import evaluate
from qalyst_engine.simulation.probabilistic import simulate
from tests.engine.building import EXAMPLES, dying, example, mortal
from tests.engine.generated import generated_model, seeds
from tests.engine.generated_mixed import mixed_model
from tests.engine.paths import kernel, psa_by, refusal_by, stepping, taking, traces

pytest.importorskip("llvmlite")

RISK = {"p": {"dist": "uniform", "min": 0, "max": 0.105}}


def compilations():
    calls = llvm.compiled.cache_info()
    return calls.hits + calls.misses


def assert_same_as_stepping(document, samples=19, width=16):
    before = compilations()
    found = psa_by(kernel, document, width, samples=samples, seed=1)
    assert compilations() > before
    expected = psa_by(stepping, document, width, samples=samples, seed=1)
    assert_array_equal(found.numbers, expected.numbers)
    assert_array_equal(found.costs, expected.costs)
    assert_array_equal(found.effects, expected.effects)
    assert found.breakdown == expected.breakdown
    assert found.about == expected.about
    assert_allclose(traces(found), traces(expected), atol=1e-14)
    return found


def within_one_strategy(document):
    """The kernel leaves a payoff that reads another strategy to NumPy."""
    text = re.sub(r"occupancy\(('\w+'), '\w+'\)", r"occupancy(\1)", json.dumps(document))
    return json.loads(text)


@seeds(0, 8, 52)
def test_generated_models(seed):
    assert_same_as_stepping(within_one_strategy(generated_model(seed)))


@seeds(0, 4, 26)
def test_generated_models_with_trees_subgroups_and_rates(seed):
    document = within_one_strategy(mixed_model(seed))
    if document.get("type", "markov") == "markov":
        assert_same_as_stepping(document)
    else:
        assert psa_by(kernel, document).about.conventions.get("computation") is None


@pytest.mark.parametrize("name", ["smoking", "sick-sicker", "hip"])
def test_examples_in_wide_blocks(name):
    assert_same_as_stepping(example(name), samples=600, width=512)


@pytest.mark.parametrize(
    "formula",
    [
        "min(p * cycle, 0.3) + max(-p * cycle, -0.2) / 2",
        "ifelse(cycle > 4 * p * 20, p / cycle, 0.5 * p * time)",
        "p^(cycle / 2)",
        "p^(cycle / 2) / state_time",
        "rate_to_prob(p * cycle * state_time)",
        "rate_to_prob(p * cycle)",
        "rate_to_prob(p, time)",
        "rate_to_prob(exp(p * time) * p, 1 + p * cycle)",
        "exp(-1 - p * cycle) / 2 + rate_to_prob(exp(-1 - p * cycle)) / 2",
        "1 - alive(time + 1) / alive(time)",
    ],
)
@pytest.mark.parametrize("window_values", [3_500, 500_000])
def test_each_operation(formula, window_values, monkeypatch):
    monkeypatch.setattr(sizing, "WINDOW_VALUES", window_values)
    curves = {"alive": {"dist": "weibull", "shape": "1 + p", "scale": 9}}
    document = dying(formula, parameters=RISK, curves=curves)
    assert_same_as_stepping(document, samples=1024, width=1024)


@pytest.mark.parametrize("policy", ["drop", "rescale"])
@pytest.mark.parametrize(
    "formula", ["p * cycle", "p * state_time", "10 * p", "p * state_time * cycle / 10"]
)
def test_invalid_samples_are_dropped_or_rescaled(formula, policy):
    document = dying(formula, parameters=RISK, psa={"on_invalid": policy})
    assert 0 < assert_same_as_stepping(document, samples=100).about.invalid_samples < 15


@pytest.mark.parametrize(
    "changes",
    [
        dying("p * cycle"),
        dying("p * state_time"),
        dying("10 * p"),
        dying("sqrt(1 - p * cycle)"),
        dying("rate_to_prob(1 - p * cycle)"),
        dying("min(sqrt(1 - p * cycle) * p, 0.5)"),
        mortal(
            transitions={
                "Alive": {"Alive": 0.9, "Dead": "max(0.1, p * cycle / 10)"},
                "Dead": {"Dead": 1},
            }
        ),
        mortal(initial={"Alive": "10 * p", "Dead": "rest"}),
        mortal(costs=[{"name": "Care", "per_cycle": {"Alive": "log(1 - p * cycle)"}}]),
        mortal(costs=[{"name": "Care", "per_cycle": {"Alive": "log(1 - p * state_time)"}}]),
        mortal(costs=[{"name": "Care", "on_entry": {"Dead": "log(0.1 - p)"}}]),
    ],
)
def test_a_fault_is_worded_as_stepping_words_it(changes):
    document, options = changes | {"parameters": RISK}, {"samples": 200, "seed": 1}
    [(_, message)] = found = refusal_by(kernel, document, **options)
    assert message.startswith("Sample ")
    assert found == refusal_by(stepping, document, **options)


def test_points_of_any_number_are_padded():
    values, results = {"r_hs1": np.linspace(0.1, 0.2, 13)}, []
    for path in (kernel, stepping):
        with taking(path, 64):
            results.append(evaluate(load_model(example("sick-sicker")), values).costs)
    assert_array_equal(*results)


def test_a_large_job_compiles_once_and_starts_with_a_small_ones_samples():
    small, large = (
        load_model(example("chronic-constant"), samples=n, seed=1) for n in (100, 10**6)
    )
    before = compilations()
    expected = run_psa(small).costs
    assert compilations() == before
    first = simulate(large, 0, 60).costs
    compiled = compilations()
    assert_array_equal(np.concatenate([first, simulate(large, 60, 100).costs]), expected)
    assert compilations() == compiled > before


def test_no_name_or_number_of_the_models_reaches_the_code(monkeypatch):
    texts, compile_ = [], llvm.MachineCode.__init__

    def record(self, binding, text):
        texts.append(text)
        compile_(self, binding, text)

    monkeypatch.setattr(llvm.MachineCode, "__init__", record)
    llvm.compiled.cache_clear()
    for name, number in (("risk", 0.012345), ("hazard", 0.054321)):
        psa_by(kernel, dying(f"{name} * cycle * {number}", parameters={name: RISK["p"]}), samples=8)
    [text] = texts
    assert not re.search(r"risk|Alive|12345|\d\.\d|0x", text)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("exp(occupancy('Alive'))", "passes occupancy() to a function"),
        ("occupancy('Alive', 'B')", "another strategy's occupancy()"),
    ],
)
def test_what_the_kernel_cannot_do_is_stepped_and_said(formula, reason):
    document = dying(
        "p * ratio",
        parameters=RISK | {"ratio": 1},
        strategies=["A", {"name": "B", "parameters": {"ratio": 2}}],
        costs=[{"name": "Care", "per_cycle": {"Alive": formula}}],
    )
    found, expected = (psa_by(path, document, samples=8, seed=1) for path in (kernel, stepping))
    assert_array_equal(found.costs, expected.costs)
    assert reason in found.about.conventions["computation"]


def test_a_model_too_large_to_compile_is_stepped_and_said(monkeypatch):
    monkeypatch.setattr(sizing, "MOST_LINES", 10)
    before = compilations()
    psa = psa_by(kernel, example("smoking"), samples=8)
    assert compilations() == before
    assert "too many cells" in psa.about.conventions["computation"]


@pytest.mark.parametrize(("most_lines", "programs"), [(100_000, 2), (300, 1)])
def test_a_functions_arguments_count_towards_the_bound(most_lines, programs, monkeypatch):
    monkeypatch.setattr(sizing, "MOST_LINES", most_lines)
    rate = " + ".join(f"p * cycle / {n}" for n in range(100, 140))
    before = compilations()
    assert_same_as_stepping(dying(f"rate_to_prob({rate})", parameters=RISK))
    assert compilations() - before == programs


@pytest.mark.slow
def test_without_llvmlite_the_samples_are_the_same():
    script = (
        "import sys, pathlib; sys.modules['llvmlite'] = None; import qalyst_engine as q;"
        "model = q.load_model(pathlib.Path(sys.argv[1]).read_text(), samples=100_000, seed=1);"
        "psa = q.run_psa(model); print(psa.costs.sum().hex(), psa.about.conventions['computation'])"
    )
    command = [sys.executable, "-c", script, EXAMPLES / "chronic-constant.json"]
    total, said = subprocess.check_output(command, text=True).split(" ", 1)
    compiled = psa_by(kernel, example("chronic-constant"), 4096, samples=100_000, seed=1)
    assert total == compiled.costs.sum().hex()
    assert "llvmlite" in said
