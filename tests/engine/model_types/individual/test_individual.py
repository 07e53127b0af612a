"""Individual-level models against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from qalyst_engine import LimitError, base_case, load_model, run_psa
from qalyst_engine.simulation.by_cycle import payoffs_by_cycle
from tests.engine.building import first_strategy, warnings
from tests.engine.survival import EACH_CURVE, YEARS, exponential, individual


@EACH_CURVE
@pytest.mark.parametrize("clock", ["reset", "forward"])
def test_clocks(curve, sf, clock):
    """Everyone falls ill at time 2, and dies by time since then or since the start."""
    rows = {"Well": {"Alive": {"dist": "fixed", "time": 2}}, "Alive": {"Dead": curve}}
    document = individual(rows, states=["Well", "Alive", "Dead"], initial="Well", clock=clock)
    expected = sf(YEARS[:-2]) if clock == "reset" else sf(YEARS[2:]) / sf(2.0)
    assert first_strategy(document).trace["Alive"][2:] == approx(expected, abs=0.009)


def test_a_short_course_is_paid_exactly_and_one_that_cannot_be_is_warned_of():
    def paying(formula):
        return individual(
            {"Alive": {"Dead": {"dist": "fixed", "time": 0.5}}},
            patients=2,
            parameters={"weeks": {"dist": "draws", "values": [2, 6, 30]}},
            costs=[{"name": "Cost", "per_year": {"Alive": formula}}],
        )

    psa = run_psa(load_model(paying("ifelse(time < weeks / 52 and 52 * time >= 1, 52, 0)")))
    assert psa.costs[:, 0] == approx([1, 5, 25], rel=1e-12)
    assert not psa.about.warnings
    yearly = run_psa(load_model(paying("52 * (mod(time, 1) < weeks / 52)")))
    assert yearly.costs[:, 0] == approx([2, 6, 26], rel=1e-8)
    by_patient = paying("52 * (mod(time + start, 0.25) < 1 / 365)") | {
        "characteristics": {"start": {"dist": "draws", "values": [0.003]}}
    }
    assert "too fast" in warnings(by_patient)["/costs/0/per_year/Alive"]


def test_states_can_be_re_entered():
    rows = {"Alive": {"Ill": exponential(2)}, "Ill": {"Alive": exponential(3)}}
    measures = [{"name": "Attacks", "on_entry": {"Ill": 1}}]
    result = first_strategy(individual(rows, states=list(rows), measures=measures))
    well = 0.6 * 10 + 0.4 * (1 - math.exp(-50)) / 5
    assert (result.effect, result.measures["Attacks"]) == approx((well, 2 * well), rel=0.004)


def test_discounting_is_exact_for_stepped_rates_and_payoffs_that_change_with_time():
    death = {"Alive": {"Dead": {"dist": "fixed", "time": 7.3}}}
    costs = [
        {"name": "Steady", "per_cycle": {"Alive": 50}},
        {"name": "Early", "per_year": {"Alive": "100 * (time < 2.5)"}},
        {"name": "Rising", "per_year": {"Alive": "time^2"}},
        {"name": "Death", "on_entry": {"Dead": "time"}},
    ]
    discount = {"costs": "ifelse(time < 4, 0.06, 0)"}
    document = individual(
        death, costs=costs, discount=discount, cycles=20, cycle_length=0.5, patients=2
    )
    found = first_strategy(document).costs

    def total(flow):
        return integrate.quad(lambda t: flow(t) * 1.06 ** -min(t, 4), 0, 7.3, points=[2.5, 4])[0]

    assert found["Steady"] == approx(total(lambda t: 100), rel=1e-12)
    assert found["Early"] == approx(total(lambda t: 100 * (t < 2.5)), rel=1e-12)
    assert found["Death"] == approx(7.3 * 1.06**-4, rel=1e-12)
    assert found["Rising"] == approx(total(lambda t: t**2), rel=2e-4)


def test_characteristics_background_mortality_and_starting_shares():
    document = individual(
        {},
        initial={"Alive": 0.8, "Dead": "rest"},
        patients=100_000,
        characteristics={
            "age": {"dist": "draws", "values": [50, 68]},
            "frail": {"dist": "draws", "values": [1, 2]},
            "weight": {"dist": "uniform", "min": 60, "max": 100},
        },
        tables={"life": {"keys": [0, 55, 70], "values": [0, 0.05, 0.2]}},
        background_mortality={"to": "Dead", "age": "age", "table": "life", "hazard_ratio": "frail"},
        costs=[{"name": "Cost", "per_year": {"Alive": "weight * (age + time)"}}],
    )

    def young(t):
        return np.exp(-0.05 * np.maximum(t - 5, 0))

    def old(t):
        return np.exp(-2 * (0.05 * np.minimum(t, 2) + 0.2 * np.maximum(t - 2, 0)))

    result = first_strategy(document)
    assert result.trace["Alive"] == approx(0.4 * (young(YEARS) + old(YEARS)), abs=0.005)
    cost = integrate.quad(lambda t: 32 * ((50 + t) * young(t) + (68 + t) * old(t)), 0, 10)[0]
    assert result.cost == approx(cost, rel=0.005)


def _paying_for_life(patients, sd):
    """INB is price + lifetime, and the lifetime is a unit exponential."""
    return individual(
        {"Alive": {"Dead": exponential(1)}},
        cycles=50,
        patients=patients,
        strategies=[{"name": name, "parameters": {"on": on}} for on, name in enumerate("AB")],
        parameters={"price": {"dist": "normal", "mean": 0, "sd": sd}},
        costs=[{"name": "Cost", "per_year": {"Alive": "on"}, "one_off": "on * price"}],
        psa={"samples": 2000, "seed": 1},
    )


@pytest.mark.parametrize(("sd", "share"), [(0.1, 0.5), (1, 0.01 / 1.01)])
def test_patient_noise_is_measured_and_warned_of_when_it_matters(sd, share):
    psa = run_psa(load_model(_paying_for_life(100, sd)))
    assert psa.about.patient_noise == approx(share, rel=0.1)
    assert [each.pointer for each in psa.about.warnings] == ["/patients"] * (share > 0.1)


def test_strategies_share_random_numbers():
    strategies = [{"name": name, "parameters": {"hr": hr}} for name, hr in (("A", 1), ("B", 0.5))]
    curve = exponential(5) | {"hazard_ratio": "hr"}
    first, second = base_case(
        load_model(individual({"Alive": {"Dead": curve}}, strategies=strategies))
    ).strategies
    assert second.effect == approx(2 * first.effect, rel=1e-12)


def test_a_sample_whose_curve_is_impossible_is_dropped_from_the_trace_too():
    parameters = {"t": {"dist": "draws", "values": [2.5, -1, 4.5]}}
    rows = {"Alive": {"Dead": {"dist": "fixed", "time": "t"}}}
    psa = run_psa(
        load_model(individual(rows, patients=5, parameters=parameters, psa={"on_invalid": "drop"}))
    )
    assert psa.effects[:, 0] == approx([2.5, 4.5])
    assert psa.trace.strategies[0].trace["Alive"][:6] == [1, 1, 1, 0.5, 0.5, 0]


def test_endless_events_hit_a_named_limit():
    rows = {"Alive": {"Dead": exponential(1e9)}, "Dead": {"Alive": exponential(1e9)}}
    with pytest.raises(LimitError, match="QALYST_MAX_EVENTS"):
        load_model(individual(rows))


@pytest.mark.parametrize("years", [1, 2, 5])
def test_an_event_at_the_horizon_never_happens(years):
    rows = {"Alive": {"Alive": {"dist": "fixed", "time": "1 / 12"}}}
    doses = [{"name": "Doses", "on_transition": [{"from": "Alive", "to": "Alive", "value": 1}]}]
    document = individual(rows, cycles=years, costs=doses, patients=2)
    assert first_strategy(document).cost == 12 * years - 1


def test_a_step_table_of_time_is_paid_exactly():
    document = individual(
        {"Alive": {"Dead": {"dist": "fixed", "time": 0.5}}},
        tables={"fee": {"keys": [0, 0.04], "values": [30_000, 5000]}},
        costs=[{"name": "Cost", "per_year": {"Alive": "fee(time)"}}],
    )
    assert first_strategy(document).cost == approx(1200 + 2300)


def test_starting_shares_add_no_noise():
    document = individual(
        {},
        patients=1000,
        initial={"Alive": 0.5, "Dead": 0.5},
        parameters={"u": {"dist": "normal", "mean": 0.8, "sd": 0.02}},
        effects=[{"name": "QALYs", "per_year": {"Alive": "u"}}],
        psa={"samples": 200, "seed": 1},
    )
    psa = run_psa(load_model(document))
    assert psa.effects[:, 0] == approx(5 * psa.parameters["u"])
    assert psa.about.patient_noise < 0.01


def test_a_detour_in_one_strategy_leaves_the_random_numbers_shared():
    rows = {"Wait": {"Alive": {"dist": "fixed", "time": 1e-9}}, "Alive": {"Dead": exponential(0.2)}}
    strategies = ["Now", {"name": "Later", "initial": "Wait"}]
    document = individual(rows, states=[*rows, "Dead"], strategies=strategies)
    now, later = base_case(load_model(document)).strategies
    assert later.effect == approx(now.effect, abs=1e-8)


@pytest.mark.parametrize(
    "curve",
    [
        {"dist": "gamma", "shape": 1, "rate": 52},
        {"dist": "gengamma", "mu": "-log(52)", "sigma": 1, "Q": 1},
    ],
)
def test_the_forward_clock_holds_where_survival_rounds_to_zero(curve):
    rows = {"Wait": {"Alive": {"dist": "fixed", "time": 20}}, "Alive": {"Dead": curve}}
    document = individual(rows, states=[*rows, "Dead"], initial="Wait", clock="forward", cycles=30)
    assert first_strategy(document).effect == approx(1 / 52, rel=0.02)


def test_a_payment_in_one_week_of_each_year_is_found_whoever_comes_first():
    document = individual(
        {},
        characteristics={"female": {"dist": "draws", "values": [0, 1]}},
        costs=[
            {
                "name": "Cost",
                "per_year": {"Alive": "ifelse(female and mod(time, 1) < 1/52, 5200, 0)"},
            }
        ],
        measures=[{"name": "Female", "one_off": "female"}],
        patients=2,
    )
    result = first_strategy(document)
    assert result.cost == approx(1000 * result.measures["Female"], rel=1e-7)
    assert result.cost == approx(500, rel=0.02)


def test_a_payoff_that_changes_within_a_short_stay_is_followed():
    effects = [{"name": "QALYs", "per_year": {"Alive": "min(0.8, 0.2 + 3 * time)"}}]
    document = individual({"Alive": {"Dead": exponential(26)}}, effects=effects, patients=200_000)
    exact = integrate.quad(lambda t: min(0.8, 0.2 + 3 * t) * math.exp(-26 * t), 0, 2, points=[0.2])
    assert first_strategy(document).effect == approx(exact[0], rel=0.008)
    assert not warnings(document)


def test_a_fixed_time_on_the_forward_clock_comes_once():
    rows = {"Alive": {"Screen": {"dist": "fixed", "time": 2}}, "Screen": {"Alive": exponential(12)}}
    costs = [{"name": "Screens", "on_entry": {"Screen": 1}}]
    assert first_strategy(individual(rows, states=[*rows], clock="forward", costs=costs)).cost == 1


def test_two_moves_at_one_moment_are_warned_of():
    times = {
        "Dead": {"dist": "fixed", "time": 0.3},
        "Cured": {"dist": "fixed", "time": "0.1 + 0.2"},
    }
    document = individual({"Alive": times}, states=["Alive", "Dead", "Cured"], patients=2)
    assert "first in the alphabet" in warnings(document)["/transitions/Alive"]


def _after_a_tree(**changes):
    """Half are cured at once; the others die at 2.5 years if young, and at 1.25 if old."""
    return individual(
        {"Alive": {"Dead": {"dist": "fixed", "time": "life"}}},
        states=["Alive", "Cured", "Dead"],
        cycles=4,
        patients=2,
        discount={"costs": 0.05},
        tree_duration=0.5,
        tree={"Works": {"p": 0.5, "start": "Cured", "pay": {"Care": 8}}, "Fails": {"p": "rest"}},
        subgroups=[
            {"name": "Young", "weight": 3, "parameters": {"life": 2.5}},
            {"name": "Old", "weight": 1, "parameters": {"life": 1.25}},
        ],
        **changes,
    )


@pytest.mark.parametrize("yearly", ["100 * time", "100 * (time + none)"])
def test_trees_and_subgroups_mix_and_delay_patients_cycle_by_cycle(yearly):
    care = {"per_year": {"Alive": yearly}, "on_entry": {"Cured": 20, "Dead": 50}, "one_off": 1}
    none = {"none": {"dist": "draws", "values": [0]}}
    model = load_model(_after_a_tree(costs=[{"name": "Care"} | care], characteristics=none))
    expected = np.array([1 + 4 + 10 * 1.05**-0.5, 0, 0, 0, 0])
    for share, life in ((3 / 8, 2.5), (1 / 8, 1.25)):
        expected[math.ceil(life)] += share * 50 * 1.05 ** -(life + 0.5)
        for cycle in range(math.ceil(life)):
            span = cycle, min(life, cycle + 1)
            paid = integrate.quad(lambda t: 100 * t * 1.05 ** -(t + 0.5), *span)[0]
            expected[cycle + 1] += share * paid
    result = base_case(model).strategies[0]
    assert result.trace["Alive"] == approx([0.5, 0.5, 0.375, 0, 0])
    assert result.cost == approx(expected.sum(), rel=1e-4)
    by_cycle = payoffs_by_cycle(model)[0].payoffs[0].discounted
    assert by_cycle == approx(expected, rel=1e-3)
    assert sum(by_cycle) == approx(result.cost, rel=1e-12)
