"""What must not matter: the strategies' order and names, the units, and a hopeless strategy."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from qalyst_engine.analysis import base_case
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.registry import ANALYSES, RESULTS
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.limits import DEFAULT_LIMITS
from qalyst_engine.loading import load_model
from qalyst_engine.plan import carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About
from tests.engine.analysis.models import example

WTP = 20_000
STUDY = {"design": "normal", "mean": "x", "sd": 3}
KINDS = {name: kind for name, kind in (RESULTS | ANALYSES).items() if kind.applies(None, "totals")}
MONEY = ("cost", "net_benefit", "inb", "margin", "loss", "evpi", "evppi", "evsi")


def random_psa(seed):
    """Close calls, dominance, and costs that several strategies share exactly."""
    random = np.random.default_rng(seed)
    count = 3 + seed % 3
    x, y = random.standard_normal((2, 120, 1))
    costs = 1000.0 * random.integers(0, 4, count) + 500 * y * random.integers(0, 2, count)
    effects = 0.05 * random.integers(0, 4, count) + 0.1 * x * random.normal(size=count)
    return Psa(
        strategies=list("ABCDE"[:count]),
        costs=costs,
        effects=effects + 0.05 * random.standard_normal(effects.shape),
        parameters={"x": x[:, 0], "y": y[:, 0]},
    )


def answers(psa, comparator="B", wtp=WTP):
    """Every number and word of every result that needs no model, by its place."""
    data, found = JobData.of(psa, None, DEFAULT_LIMITS), {}
    for name, kind in KINDS.items():
        spec = kind.options if name in RESULTS else kind.request
        given = {"comparator": comparator, "study": STUDY, "sizes": [20]}
        if "wtp" in spec.model_fields:
            scalar = spec.model_fields["wtp"].annotation == float | None
            given["wtp"] = wtp if scalar else [wtp / 4, wtp]
        options = spec(**{key: value for key, value in given.items() if key in spec.model_fields})
        result = (
            kind.of(data, options) if name in RESULTS else carry_out(kind.plan_for(data, options))
        )
        found |= flattened(result.model_dump(), (name,))
    return found


def flattened(value, place):
    if isinstance(value, list):
        value = {
            item.get("name", at) if isinstance(item, dict) else at: item
            for at, item in enumerate(value)
        }
    if not isinstance(value, dict):
        return {place: value}
    parts = (flattened(member, (*place, key)) for key, member in value.items())
    return {key: leaf for part in parts for key, leaf in part.items()}


def differences(found, expected):
    def same(one, other):
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=1e-4, abs_tol=1e-6)
        return one == other

    pairs = {place: (found.get(place), expected.get(place)) for place in found | expected}
    return {place: pair for place, pair in pairs.items() if not same(*pair)}


@pytest.fixture(
    scope="module", params=[1, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 2, 3, 5))]
)
def case(request):
    psa = random_psa(request.param)
    return psa, answers(psa)


def test_reordering_strategies_changes_nothing(case):
    psa, expected = case
    order = np.roll(np.arange(len(psa.strategies)), 1)[::-1]
    turned = replace(
        psa,
        strategies=[psa.strategies[at] for at in order],
        costs=psa.costs[:, order],
        effects=psa.effects[:, order],
    )
    assert differences(answers(turned), expected) == {}


def test_renaming_strategies_changes_only_their_names(case):
    psa, expected = case
    new = dict(zip(psa.strategies, "ZYXWV", strict=False))
    found = answers(replace(psa, strategies=list(new.values())), comparator=new["B"])
    renamed = {
        tuple(new.get(step, step) for step in place): new.get(value, value)
        for place, value in expected.items()
    }
    assert differences(found, renamed) == {}


def test_counting_the_effect_downwards_changes_only_its_level(case):
    psa, expected = case
    found = answers(replace(psa, effects=-psa.effects, about=About(effect_direction="lower")))
    differing = differences(found, expected)
    assert {place[-1] if len(place) == 2 else place[3] for place in differing} == {
        "effect",
        "effect_direction",
    }
    assert found["icer", "strategies", "A", "effect", "mean"] == psa.effects[:, 0].mean() * -1


@pytest.mark.parametrize(("money", "effect"), [(1e-3, 1), (1, 365.25)])
def test_other_units_change_only_the_scale(case, money, effect):
    psa, expected = case
    scaled = replace(psa, costs=psa.costs * money, effects=psa.effects * effect)
    found = answers(scaled, wtp=WTP * money / effect)

    def factor(place):
        words = " ".join(map(str, place[1:]))
        if "probability" in words or {"pairwise", "frontier", "quadrants"} & set(place):
            return 1
        if "icer" in words or "wtp" in words:
            return money / effect
        if "effect" in words:
            return effect
        in_money = any(word in f"{place[0]} {words}" for word in MONEY)
        return money if in_money and "share" not in words else 1

    grids = [place for place in expected if "wtp" in place and "switch_points" not in place]
    unscaled = {
        place: value / (money / effect if place in grids else factor(place))
        if isinstance(value, float)
        else value
        for place, value in found.items()
    }
    assert differences(unscaled, expected) == {}


def test_a_strategy_that_is_worse_in_every_sample_changes_nothing_for_the_others(case):
    psa, expected = case
    noise = np.random.default_rng(9).exponential(size=(2, len(psa.numbers), 1))
    costs = psa.costs.max(axis=1, keepdims=True) + 1e5 * (1 + noise[0])
    effects = psa.effects.min(axis=1, keepdims=True) - 5 * (1 + noise[1])
    found = answers(
        replace(
            psa,
            strategies=["Hopeless", *psa.strategies],
            costs=np.hstack([costs, psa.costs]),
            effects=np.hstack([effects, psa.effects]),
        )
    )
    assert differences({place: found[place] for place in expected}, expected) == {}


@pytest.mark.parametrize("name", ["sick-sicker", "dressings"])
def test_reordering_a_models_strategies_changes_no_analysis(name):
    def analyses(model, comparator):
        inputs = [name for name, each in model.inputs.items() if each.range][:2]
        changed = [{"name": "S", "values": {inputs[0]: model.inputs[inputs[0]].range[0]}}]
        run = partial(sensitivity, model, comparator=comparator)
        results = [
            base_case(model, comparator=comparator),
            run(parameters=inputs, points=3),
            run(method="two_way", parameters=inputs, points=3),
            run(method="threshold", parameters=inputs, points=5),
            run(scenarios=changed, probabilistic=True),
        ]
        return flattened(dict(enumerate(each.model_dump() for each in results)), ())

    model = example(name, samples=50, seed=1)
    turned = load_model({**model.document, "strategies": model.document["strategies"][::-1]})
    comparator = model.strategies[1]
    assert differences(analyses(turned, comparator), analyses(model, comparator)) == {}
