"""Trees, subgroups, rates and curves together, against the plain implementation."""

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import load_model, run_psa
from qalyst_engine.simulation.by_cycle import costs_by_cycle, payoffs_by_cycle
from qalyst_engine.simulation.deterministic import base_results, evaluate
from qalyst_engine.simulation.targets import Target, evaluate_targets
from tests.engine import reference
from tests.engine.generated import seeds
from tests.engine.generated_mixed import mixed_model


def _close(expected):
    return approx(expected, rel=1e-10, abs=1e-10)


def _costs(outcomes):
    return [each.payoffs["Care"] + each.payoffs["Drug"] for each in outcomes.values()]


def _bases(model):
    return {name: model.inputs[name].base for name in model.columns}


@seeds(1, 7, 33)
def test_every_sample_subgroup_and_trace(seed):
    document = mixed_model(seed)
    document["psa"]["sampler"] = "sobol" if seed % 8 == 0 else "random"
    psa = run_psa(load_model(document))
    draws = [{name: each[at] for name, each in psa.parameters.items()} for at in range(3)]
    samples = [reference.run(document, each) for each in draws]
    assert psa.costs == _close(np.array([_costs(each) for each in samples]))
    for index, strategy in enumerate(psa.strategies):
        payoffs, traces, _ = zip(*(sample[strategy] for sample in samples), strict=True)
        assert psa.effects[:, index] == _close([each["QALYs"] for each in payoffs])
        count = psa.breakdown.strategies[index].measures["Count"]
        assert count == _close(np.mean([each["Count"] for each in payoffs]))
        for state in traces[0]:
            mean = np.mean([each[state] for each in traces], axis=0)
            assert psa.trace.strategies[index].trace[state] == approx(mean, abs=1e-12)
    assert list(psa.subgroups) == [each["name"] for each in document.get("subgroups", [])]
    by_subgroup = [reference.by_subgroup(document, each) for each in draws * bool(psa.subgroups)]
    for name, own in psa.subgroups.items():
        weights, outcomes = zip(*(each[name] for each in by_subgroup), strict=True)
        assert own.weights == _close(weights)
        assert own.costs == _close(np.array([_costs(each) for each in outcomes]))
        assert own.breakdown.strategies[0].cost == _close(np.average(own.costs[:, 0], 0, weights))
        for state in outcomes[0]["S0"].trace:
            mean = np.average([each["S0"].trace[state] for each in outcomes], 0, weights)
            assert own.trace.strategies[0].trace[state] == approx(mean, abs=1e-12)


@seeds(1000, 4, 20)
def test_paths_rolled_back_values_and_amounts_by_cycle(seed):
    document = mixed_model(seed)
    model = load_model(document)
    base, expected = base_results(model), reference.run(document, _bases(model))
    for outcome, paths, tree in zip(expected.values(), base.paths, base.trees, strict=True):
        if paths is None:
            assert list(outcome.paths) == [()]
            continue
        assert [tuple(each.path) for each in paths.paths] == list(outcome.paths)
        for path, (probability, paid) in zip(paths.paths, outcome.paths.values(), strict=True):
            assert path.probability == _close(probability)
            if probability:
                assert (path.cost, path.effect) == _close(
                    (paid["Care"] + paid["Drug"], paid["QALYs"])
                )
        assert tree.effect == _close(outcome.payoffs["QALYs"])
        for node in tree.nodes:
            assert sum(each.p for each in node.branches) == _close(1)
            assert sum(each.p * each.cost for each in node.branches) == _close(node.cost)

    for payoff in (each for kind in reference.KINDS for each in document[kind]):
        payoff |= {"discount": 0} if model.states else {}
    undiscounted = reference.run(document, _bases(model))
    for strategy in payoffs_by_cycle(model):
        for payoff in strategy.payoffs:
            total = _close(expected[strategy.name].payoffs[payoff.name])
            assert sum(payoff.discounted) == total
            assert sum(payoff.by_state.values()) + payoff.not_by_state == total
            assert sum(payoff.undiscounted) == _close(
                undiscounted[strategy.name].payoffs[payoff.name]
            )
    costs = costs_by_cycle(model, {}, model.cycles)
    assert (costs.at_once + costs.in_states.sum(axis=-1)).sum(axis=-1)[0] == _close(
        _costs(undiscounted)
    )
    assert costs_by_cycle(model, {}, 1).in_states[..., : 1 + bool(model.states)] == _close(
        costs.in_states[..., :2]
    )


@seeds(2001, 3, 13)
def test_varying_each_input_equals_editing_it(seed):
    model = load_model(mixed_model(seed))
    names = [name for name in model.inputs if not name.startswith("shares.")]
    names = sorted(names, key=lambda name: ("[" not in name, name))[:6]
    moved = {name: model.inputs[name].base * (1.01 if name[0] == "a" else 0.9) for name in names}
    columns = {name: np.where(np.array(names) == name, moved[name], np.nan) for name in names}
    points = evaluate(model, columns)
    for index, name in enumerate(names):
        edited = model.with_values({name: moved[name]})
        expected = base_results(edited)
        assert points.costs[index] == _close([each.cost for each in expected.breakdown.strategies])
        for position, own in enumerate(expected.subgroups.values()):
            assert points.weights[index, position] == _close(own.weight)
            effects = [each.effect for each in own.breakdown.strategies]
            assert points.subgroup_effects[index, position] == _close(effects)


@pytest.mark.parametrize("seed", [seed for seed in range(3009, 3012) if seed % 4 < 3])
def test_targets_read_the_mixed_trace(seed):
    document = mixed_model(seed)
    model = load_model(document)
    draws, subgroup = _bases(model) | {"q": 0.3}, next(reversed(model.subgroups), None)
    whole = reference.run(document, draws)["S0"].trace
    own = reference.by_subgroup(document, draws)[subgroup][1][model.strategies[-1]].trace
    targets = [
        Target("occupancy('A')^2 + q", "", 0),
        Target("occupancy('Early') * time", "", 1),
        Target("occupancy('B')", "", 2, model.strategies[-1], subgroup),
    ]
    early = (whole["A"][1] + whole["B"][1]) * document["cycle_length"]
    found = evaluate_targets(model, targets, {"q": np.array([0.3])})
    assert found.values[0] == _close([whole["A"][0] ** 2 + 0.3, early, own["B"][2]])
