"""Budget impact against a published example, and against a loop over everyone who begins."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import qalyst
from qalyst_engine.analysis.budget_impact import budget_plan

NEW_DRUG = {
    "years": 5,
    "assign": "start",
    "entrants": "1 / cycle_length",
    "current": {"SoC": 1},
    "future": {"New": "min(cycle / 104, 1)", "SoC": "rest"},
}
REQUEST = {
    "years": 4,
    "entrants": [100, 120, 90, 200],
    "prevalent": 35,
    "current": {"Old": 0.9, "New": "rest"},
    "future": {"New": "min(0.2 + time / 3, 1)", "Old": "rest"},
}


def treatment(**changes):
    """Each pays 40 for a test, 7 on entry, then a price for each cycle alive; a fifth die."""
    return {
        "states": ["Alive", "Dead"],
        "strategies": [
            {"name": "Old", "parameters": {"price": 10}},
            {"name": "New", "parameters": {"price": "c_new"}},
        ],
        "cycles": 12,
        "cycle_length": "5 months",
        "counting": "start",
        "initial": "Alive",
        "discount": {"costs": 0.1, "effects": 0.1},
        "parameters": {"c_new": {"dist": "normal", "mean": 50, "sd": 5}},
        "tree": {"Tested": {"p": 1, "pay": {"Test": "4 * price"}}},
        "transitions": {"Alive": {"Alive": 0.8, "Dead": 0.2}, "Dead": {"Dead": 1}},
        "costs": [
            {"name": "Test"},
            {"name": "Drug", "per_cycle": {"Alive": "price"}, "on_entry": {"Alive": "price / 2"}},
        ],
        "effects": [{"name": "QALYs", "per_year": {"Alive": 1}}],
        "psa": {"samples": 50, "seed": 1},
    } | changes


def by_hand(share_of_new, c_new, assign, delay):
    length, spending = Fraction(5, 12), np.zeros(20)
    for year, month in itertools.product(range(4), [0, 5, 10]):
        begins, months = year + Fraction(month, 12), min(5, 12 - month)
        people = REQUEST["entrants"][year] * months / 12 + 35 * (begins == 0)
        price = float(people) * (10 + share_of_new(float(begins)) * (c_new - 10))
        spending[int(begins)] += 4 * price
        spending[int(begins + delay)] += price / 2
        for cycle in range(12):
            start = begins + delay + cycle * length
            first = min((int(start) + 1 - start) / length, 1) if assign == "pro_rata" else 1
            spending[int(start)] += price * 0.8**cycle * first
            spending[int(start) + 1] += price * 0.8**cycle * (1 - first)
    return spending[:4]


def test_the_new_drug_costs_what_dynamicpv_finds():
    budget = qalyst.budget_impact(
        qalyst.run_psa(qalyst.load_model("new-drug"), samples=2), **NEW_DRUG
    )
    assert (round(budget.total.current), round(budget.total.future)) == (12_923_366, 26_964_789)
    current = [953456.2878930857, 2190934.8024030635, 2882539.270893138, 3308988.662356105]
    future = [1195640.8272570823, 3594083.62167293, 5950014.033077272, 7592311.81091423]
    assert [year.current for year in budget.years[:4]] == pytest.approx(current, rel=1e-9)
    assert [year.future for year in budget.years[:4]] == pytest.approx(future, rel=1e-9)
    assert budget.total.impact_psa.mean == pytest.approx(budget.total.impact)


@pytest.mark.parametrize("assign", ["pro_rata", "start"])
@pytest.mark.parametrize("months", [0, 2, 19])
def test_spending_is_that_of_a_loop_over_those_who_begin(assign, months):
    psa = qalyst.run_psa(
        qalyst.load_model(treatment(tree_duration=f"{months} months" if months else 0))
    )
    budget, delay = qalyst.budget_impact(psa, assign=assign, **REQUEST), Fraction(months, 12)

    def both(c_new):
        shares = (lambda _: 0.1), (lambda time: min(0.2 + time / 3, 1))
        return [by_hand(share, c_new, assign, delay) for share in shares]

    current, future = both(50)
    assert [year.current for year in budget.years] == pytest.approx(current)
    assert [year.future for year in budget.years] == pytest.approx(future)
    assert sum(payoff.impact for payoff in budget.total.payoffs) == pytest.approx(
        sum(future - current)
    )
    impacts = [np.diff(both(price), axis=0).sum() for price in psa.parameters["c_new"]]
    assert budget.total.impact_psa.mean == pytest.approx(np.mean(impacts))
    assert budget.total.impact_psa.upper == pytest.approx(np.quantile(impacts, 0.975))
    assert budget.to_frame()["impact:Test"].sum() == pytest.approx(budget.total.payoffs[0].impact)


@pytest.mark.parametrize("assign", ["pro_rata", "start"])
@pytest.mark.parametrize("entrants", [100, [100] * 3, "100 + 0 * time"])
@pytest.mark.parametrize(
    "length", ["52 weeks", "4 weeks", "3 weeks", "1 day", "1 month", "9 months", "2 years", 5]
)
def test_each_year_has_its_entrants_whatever_the_cycle_length(length, entrants, assign):
    costs = [
        {"name": "Test"},
        {"name": "Implant", "one_off": "25 * price"},
        {"name": "Admission", "on_entry": {"Alive": "price"}},
    ]
    model = qalyst.load_model(treatment(cycle_length=length, costs=costs), samples=2)
    budget = qalyst.budget_impact(
        qalyst.run_psa(model),
        years=3,
        entrants=entrants,
        prevalent=20,
        current={"Old": 1},
        future={"New": 1},
        assign=assign,
    )
    people = np.array([120, 100, 100])
    assert [year.people for year in budget.years] == pytest.approx(people)
    impacts = [[payoff.impact for payoff in year.payoffs] for year in budget.years]
    np.testing.assert_allclose(impacts, np.outer(people, [160, 1000, 40]))


def test_with_two_year_cycles_each_year_s_entrants_follow_cycles_of_their_own():
    costs = [{"name": "Drug", "per_year": {"Alive": "price"}}, {"name": "Test"}]
    psa = qalyst.run_psa(qalyst.load_model(treatment(cycle_length="2 years", costs=costs)))
    budget = qalyst.budget_impact(psa, years=4, entrants=100, current={"Old": 1}, future={"New": 1})
    alive = np.cumsum([100, 100, 80, 80])
    assert [year.payoffs[0].current for year in budget.years] == pytest.approx(10 * alive)


def test_some_of_many_supplied_draws_stand_for_them_all(monkeypatch):
    monkeypatch.setattr(budget_plan, "MOST_SAMPLES", 400)
    rising = {"c_new": {"dist": "draws", "values": np.linspace(30, 70, 2_000).tolist()}}
    psa = qalyst.run_psa(qalyst.load_model(treatment(parameters=rising, psa={"seed": 1})))
    budget = qalyst.budget_impact(psa, **REQUEST)
    assert budget.samples == 400
    assert budget.total.impact_psa.mean == pytest.approx(budget.total.impact, rel=0.05)


def test_in_a_plain_tree_each_year_s_entrants_pay_once():
    model = qalyst.load_model("migraine", samples=2)
    old, new = qalyst.base_case(model).strategies
    budget = qalyst.budget_impact(
        qalyst.run_psa(model),
        years=2,
        entrants=10,
        prevalent=5,
        current={old.name: 1},
        future={new.name: 1},
    )
    assert [year.impact for year in budget.years] == pytest.approx(
        np.array([15, 10]) * (new.cost - old.cost)
    )


def test_a_subgroup_s_budget_is_that_of_a_model_of_its_own():
    groups = [{"name": "A", "weight": 1, "parameters": {"c_new": 80}}, {"name": "B", "weight": 3}]
    psa = qalyst.run_psa(qalyst.load_model(treatment(subgroups=groups)))
    budget = qalyst.budget_impact(psa, subgroup="A", **REQUEST)
    assert budget.subgroup == "A"
    assert budget.total.current == pytest.approx(by_hand(lambda _: 0.1, 80, "pro_rata", 0).sum())


def test_a_budget_that_outlasts_the_model_says_so():
    budget = qalyst.budget_impact(qalyst.run_psa(qalyst.load_model(treatment(cycles=3))), **REQUEST)
    assert "follows each person for 1.25 years" in budget.warnings[-1].message


def test_every_mistake_in_a_request_is_listed_with_its_place():
    psa = qalyst.run_psa(qalyst.load_model(treatment()))
    with pytest.raises(qalyst.InputError) as refused:
        qalyst.budget_impact(
            psa,
            years=3,
            entrants=[1, 2],
            current={"Old": 0.5},
            future={"new": 1, "Old": "time", "New": "c_new"},
        )
    found = {problem.pointer: problem.message for problem in refused.value.problems}
    assert "each of the 3 years" in found["/entrants"]
    assert "sum to 0.5, not 1" in found["/current"]
    assert "Did you mean 'New'?" in found["/future/new"]
    assert "In year 2 (cycle 4), this share is 1.41667" in found["/future/Old"]
    assert "sampled parameter" in found["/future/New"]
