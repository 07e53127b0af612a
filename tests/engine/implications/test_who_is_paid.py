"""Payoffs that reach the dead, miss the living, or count people twice."""

import pytest

from qalyst import load_model
from tests.engine.building import mortal, warnings
from tests.engine.implications.models import on_curve, progressive, with_code

CURVE = {"os": {"dist": "exponential", "rate": 0.3}}
SURGERY = {"Dies": {"p": 0.15, "start": "Dead"}, "Lives": {"p": "rest"}}


def costing(**cost):
    return mortal(costs=[{"name": "Care", **cost}])


def by_curve(amount, **changes):
    return on_curve("os", curves=CURVE, effects=[{"name": "QALYs", "per_year": amount}], **changes)


def with_utilities(amounts, **changes):
    return progressive(effects=[{"name": "QALYs", "per_year": amounts}], **changes)


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (costing(per_cycle={"Dead": 6000}), "use 'on_entry'"),
        (costing(per_year=500), "paid for the dead too"),
        (by_curve({"Alive": 0.8, "Dead": 0.5}), "paid for the dead in every cycle"),
        (by_curve("0.7 * os(row_time)", tree=SURGERY), "path 'Dies'"),
        (with_utilities({"Mild": 0.85}), "no amount for 'Severe'"),
        (
            with_utilities({"Mild": 0.85, "All": 0.7}, state_groups={"All": ["Mild", "Severe"]}),
            "are added together",
        ),
        (costing(per_year={"Alive": "90 * min(0.7, occupancy('Alive'))"}), "counts them twice"),
        (progressive(discount={"costs": 0.035}), "Effects have no rate"),
        (
            by_curve({"Alive": "0.7 + 0.1 * (time < stop)"}, parameters={"stop": 24}),
            "For 24 months, write 24 / 12",
        ),
    ],
)
def test_a_likely_slip_warns(document, words):
    assert words in "".join(warnings(document).values())


@pytest.mark.parametrize(
    "document",
    [
        costing(on_entry={"Dead": 6000}),
        costing(per_cycle={"Dead": "6000 * (state_time == 1)"}),
        costing(per_year={"Dead": "20000 * (time < 8)"}),
        costing(per_cycle="500 * (cycle == 1)"),
        costing(per_year="500 * occupancy('Alive')"),
        costing(per_year={"Alive": "90 * min(0.3 / occupancy('Alive'), 1)"}),
        by_curve("0.7 * os(row_time)"),
        by_curve("0.7 * occupancy('Alive')", tree=SURGERY),
        with_utilities({"Mild": 0.85, "Severe": 0}, cycles=360, cycle_length="1 month"),
    ],
)
def test_what_may_be_meant_does_not(document):
    assert not warnings(document)


@pytest.mark.parametrize(
    ("cycles", "at_death", "warns"), [(8, 15, True), (8, 0.05, False), (100, 15, False)]
)
def test_years_of_life_lost_with_a_short_horizon(cycles, at_death, warns):
    effects = [{"name": "DALYs", "per_year": {"Severe": 0.4}, "on_entry": {"Dead": at_death}}]
    document = progressive(effects=effects, effect_direction="lower", cycles=cycles)
    found = with_code(load_model(document), "doubtful_survival")
    assert ["counts as wholly averted" in each for each in found] == [True] * warns
