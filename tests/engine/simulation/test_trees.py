"""Decision trees, alone and before states, against figures worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from qalyst_engine import LimitError, Limits, SimulationError, base_case, load_model, run_psa
from qalyst_engine.simulation.deterministic import base_results, evaluate
from tests.engine.building import costing, dying, errors, first_strategy, mortal, warnings
from tests.engine.survival import exponential, individual, partitioned

HALVES = {"Ill": {"p": 0.5}, "Well": {"p": "rest"}}


def plain(tree, **changes):
    return {
        "type": "tree",
        "strategies": ["Care"],
        "tree": tree,
        "costs": [{"name": "Cost"}],
        "effects": [{"name": "QALYs"}],
    } | changes


def chain(length, yes=lambda index: {}, **changes):
    """Yes-or-no subtrees, one after another, in which each yes has a chance of 0.1 and costs x."""
    subtrees = {}
    for index in range(length):
        then = {"then": f"Step {index + 1}"} if index + 1 < length else {}
        subtrees[f"Step {index}"] = {
            "Yes": {"p": 0.1, "pay": {"Cost": "x"}, **yes(index), **then},
            "No": {"p": "rest", **then},
        }
    return plain("Step 0", subtrees=subtrees, parameters={"x": 100}) | changes


def test_a_set_builds_on_the_inherited_value_and_binds_other_names_where_it_is_used():
    later = {"Only": {"p": 1, "set": {"hr": "hr + 1", "dose": 10}, "pay": {"QALYs": "hr"}}}
    tree = {
        "Treated": {"p": "hr", "set": {"hr": "hr * dose"}, "pay": {"Cost": "hr"}, "then": later},
        "Not": {"p": "rest"},
    }
    result = first_strategy(plain(tree, parameters={"hr": 0.25, "dose": 2}))
    assert (result.cost, result.effect) == approx((0.25 * 0.5, 0.25 * 3.5))


def test_thirty_chained_subtrees_are_rolled_back_and_their_paths_cut_short():
    model = load_model(chain(30))
    base = base_results(model)
    assert len(model.cohorts) == 1 and len(base.trees[0].nodes) == 30
    assert base.breakdown.strategies[0].cost == approx(30 * 0.1 * 100)
    paths = base.paths[0]
    assert (paths.count, paths.cut_short, len(paths.paths)) == (2**30, True, 2000)
    assert paths.paths[0].path == ["Yes"] * 30
    assert (paths.paths[0].probability, paths.paths[0].cost) == approx((1e-30, 3000), 1e-9, 0)


def test_paths_that_set_alike_share_their_work():
    compounding = chain(30, lambda _: {"set": {"x": "x * 2"}})
    assert first_strategy(compounding).cost == approx(sum(20 * 1.1**n for n in range(30)))
    unread_later = chain(30, lambda n: {"set": {f"y{n}": n}, "pay": {"Cost": f"y{n}"}})
    assert first_strategy(unread_later).cost == approx(0.1 * sum(range(30)))


@pytest.mark.slow
def test_a_chain_longer_than_the_call_stack():
    assert first_strategy(chain(1200)).cost == approx(12_000)


def test_too_many_distinct_cohorts_are_refused_before_they_are_all_listed():
    names = [f"y{n}" for n in range(40)]
    document = chain(
        40,
        lambda n: {"set": {names[n]: 1}},
        parameters=dict.fromkeys(["x", *names], 0),
        costs=[{"name": "Cost", "one_off": " + ".join(names)}],
    )
    with pytest.raises(LimitError, match="QALYST_MAX_COHORTS"):
        load_model(document, limits=Limits(max_cohorts=500))


def test_branches_that_set_equal_numbers_are_varied_apart():
    tree = {name: branch | {"set": {"x": 10}} for name, branch in HALVES.items()}
    model = load_model(plain(tree, costs=[{"name": "Cost", "one_off": "x"}]))
    assert len(model.cohorts) == 1
    costs = evaluate(model, {"x[Ill]": np.array([30, np.nan]), "x[Well]": np.array([np.nan, 0])})
    assert costs.costs.ravel() == approx([20, 5])


def test_inputs_are_named_by_their_paths():
    setting = {"p": 1, "set": {"x": 1}, "pay": {"Cost": "x"}}
    document = plain(
        {"Care": setting | {"then": {"Next": setting | {"then": "Later"}}}},
        subtrees={"Later": {"Last": setting}},
        strategies=[
            {"name": "Care", "parameters": {"x": 2}},
            {"name": "Drug", "tree": {"Own": setting}},
        ],
    )
    assert set(load_model(document).inputs) == {
        "x[Care]",
        "x[Care (2)]",
        "x[Care > Next]",
        "x[Later > Last]",
        "x[Drug > Own]",
    }


@pytest.mark.parametrize("whole_years", [False, True])
def test_the_trees_duration_discounts_the_states_and_nothing_else(whole_years):
    costs = [
        {"name": "Tree"},
        {"name": "Once", "one_off": 1},
        {"name": "Entry", "on_entry": {"Alive": 1}},
        {"name": "Stay", "per_cycle": {"Alive": 1}},
    ]
    document = dying(
        0,
        cycles=2,
        cycle_length=0.5,
        tree={"All": {"p": 1, "pay": {"Tree": 1}}},
        tree_duration="9 months",
        discount={"costs": 0.1, "whole_years": whole_years},
        costs=costs,
    )
    first, second = (1, 1.1**-1) if whole_years else (1.1**-0.75, 1.1**-1.25)
    expected = {"Tree": 1, "Once": 1, "Entry": first, "Stay": first + second}
    assert first_strategy(document).costs == approx(expected)


def test_those_who_start_dead_in_partitioned_survival_pay_for_dying_once():
    document = partitioned(
        {"Alive": exponential(0.2)},
        tree={"Dies": {"p": 0.25, "start": "Dead"}, "Lives": {"p": "rest"}},
        costs=[{"name": "Death", "on_entry": {"Dead": 1}}],
    )
    result = first_strategy(document)
    assert result.trace["Alive"] == approx(0.75 * np.exp(-0.2 * np.arange(11)))
    assert result.cost == approx(1 - 0.75 * np.exp(-2))


def test_an_individual_level_model_is_the_mixture_of_its_leaves_and_subgroups():
    def run(**changes):
        parameters = {"rate": 0.1, "hr": 1} | changes.pop("parameters", {})
        document = individual(
            {"Alive": {"Dead": exponential("rate * hr")}},
            patients=200,
            parameters=parameters,
            discount={"effects": 0.05},
            costs=[{"name": "Test"}],
            **changes,
        )
        return first_strategy(document)

    mixed = run(
        tree={
            "High": {"p": 0.3, "set": {"hr": 2}, "pay": {"Test": 10}},
            "Dies": {"p": 0.1, "start": "Dead"},
            "Low": {"p": "rest"},
        },
        tree_duration=2,
        subgroups=[
            {"name": "Old", "weight": 1, "parameters": {"rate": 0.4}},
            {"name": "Young", "weight": 3},
        ],
    )
    shares = {0.8: 0.075, 0.4: 0.15, 0.2: 0.225, 0.1: 0.45}
    parts = [(share, run(parameters={"rate": rate})) for rate, share in shares.items()]
    assert mixed.cost == approx(3)
    assert mixed.effect == approx(sum(share * each.effect for share, each in parts) / 1.05**2)
    alive = sum(share * np.array(each.trace["Alive"]) for share, each in parts)
    assert mixed.trace["Alive"] == approx(alive)


def _sometimes_invalid(on_invalid):
    tree = {
        "First": {"p": 1, "then": {"Ill": {"p": "p", "pay": {"Cost": 1}}, "Well": {"p": "rest"}}}
    }
    parameters = {"p": {"dist": "draws", "values": [0.2, 1.5, 0.4]}}
    return load_model(plain(tree, parameters=parameters, psa={"on_invalid": on_invalid}))


def test_a_node_follows_on_invalid():
    with pytest.raises(SimulationError, match=r"Sample 2 .* path 'First'.* 'Ill' is 1.5.*rescale"):
        run_psa(_sometimes_invalid("error"))
    dropped, rescaled = (run_psa(_sometimes_invalid(each)) for each in ("drop", "rescale"))
    assert dropped.costs.ravel() == approx([0.2, 0.4])
    assert dropped.breakdown.strategies[0].cost == approx(0.3)
    assert rescaled.costs.ravel() == approx([0.2, 1, 0.4])
    assert dropped.about.invalid_samples == rescaled.about.invalid_samples == 1
    assert dropped.trace is None


def test_every_mistake_in_a_tree_is_reported_at_once_and_none_twice():
    tree = {
        "A": {"p": 0.5, "pay": {"Costs": 1, "QALYs": "nothing"}, "then": "Latr"},
        "B": {"p": True, "then": {"X": {"p": 0.7}, "Y": {"p": 0.7}}},
        "C": {"p": 0, "set": {"k": [1]}, "pay": {"Cost": "k"}, "start": "Well"},
        "D": 3,
        "E": {"p": "own", "set": {"own": 1, "new": "new * 2"}, "pay": {"Cost": "new"}},
    }
    found = errors(plain(tree, subtrees={"Later": HALVES}))
    expected = {
        "/tree/A/pay/Costs": "Did you mean 'Cost'?",
        "/tree/A/pay/QALYs": "'nothing' is not defined",
        "/tree/A/then": "Did you mean 'Later'?",
        "/tree/B/p": "must be a number",
        "/tree/B/then": "path 'B', the node sums to 1.4",
        "/tree/C/set/k": "must be a number",
        "/tree/C/start": "no states",
        "/tree/D": "must be an object",
        "/tree/E/p": "not for its own 'p'",
        "/tree/E/set/new": "no value before this branch",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[place] for place, words in expected.items())


@pytest.mark.parametrize(
    ("document", "place", "words"),
    [
        (
            plain(
                "A", subtrees={"A": {"x": {"p": 1, "then": "B"}}, "B": {"y": {"p": 1, "then": "A"}}}
            ),
            "/subtrees/A",
            "contains itself: 'A' → 'B' → 'A'",
        ),
        (
            plain({"A": {"p": 1, "pay": {"Cost": 1}}}, measures=[{"name": "Cost"}]),
            "/tree/A/pay/Cost",
            "Two payoffs",
        ),
        (plain(HALVES, costs=[{"name": "Cost", "per_year": 1}]), "/costs/0/per_year", "no states"),
        ({"type": "tree", "strategies": ["Care"]}, "/tree", "missing"),
        (costing("occupancy('Alive', 'Care')", tree=HALVES), "/costs/0/one_off", "leaf's own"),
        (
            dying("p", tree={"Ill": {"p": 0.5, "set": {"p": 0.1}}, "Well": {"p": "rest"}}),
            "/transitions/Alive/Dead",
            "not defined for strategy 'Care', path 'Well'",
        ),
        (
            mortal(initial=None, tree=HALVES | {"Ill": {"p": 0.5, "start": "Alive"}}),
            "/initial",
            "missing for strategy 'Care', path 'Well'",
        ),
        (
            partitioned(
                {"Alive": exponential(1), "Ill": exponential(1)},
                states=["Alive", "Ill", "Dead"],
                tree={"All": {"p": 1, "start": "Ill"}},
            ),
            "/tree/All/start",
            "'Alive' or 'Dead'",
        ),
    ],
)
def test_mistakes(document, place, words):
    found = errors(document)
    assert list(found) == [place] and words in found[place]


def test_what_changes_nothing_draws_a_warning():
    tree = {"All": {"p": 1, "set": {"prise": 2}, "pay": {"Cost": "price"}}}
    found = warnings(plain(tree, parameters={"price": 1}, subtrees={"Spare": HALVES}))
    assert found.keys() == {"/tree/All/set/prise", "/subtrees/Spare"}
    assert "Did you mean 'price'?" in found["/tree/All/set/prise"]
    assert list(warnings(mortal(tree_duration=1))) == ["/tree_duration"]
    assert base_case(load_model(mortal(tree_duration="0 days"))).warnings == []
