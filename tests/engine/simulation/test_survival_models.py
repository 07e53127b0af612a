"""Curves, and the models built on them, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from qalyst_engine import LimitError, base_case, load_model, run_psa
from qalyst_engine.simulation.run import survival_curves
from tests.engine.building import dying, errors, example, first_strategy, mortal, warnings
from tests.engine.generated import COUNTING_RULES, DISCOUNT_POINTS


def _gengamma(mu, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=math.exp(mu + sigma * math.log(q**2) / q)).sf


CURVES = [
    ({"dist": "exponential", "rate": 0.3}, stats.expon(scale=1 / 0.3).sf),
    ({"dist": "weibull", "shape": 1.4, "scale": 3}, stats.weibull_min(1.4, scale=3).sf),
    ({"dist": "gompertz", "shape": 0.2, "rate": 0.1}, stats.gompertz(0.5, scale=5).sf),
    ({"dist": "gompertz", "shape": 0, "rate": 0.1}, stats.expon(scale=10).sf),
    ({"dist": "gompertz", "shape": -0.5, "rate": 0.4}, lambda t: np.exp(0.8 * np.expm1(-0.5 * t))),
    ({"dist": "lognormal", "meanlog": 1, "sdlog": 0.7}, stats.lognorm(0.7, scale=math.e).sf),
    ({"dist": "loglogistic", "shape": 2.5, "scale": 3}, stats.fisk(2.5, scale=3).sf),
    ({"dist": "gamma", "shape": 2.5, "rate": 0.8}, stats.gamma(2.5, scale=1.25).sf),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": 0.6}, _gengamma(1, 0.8, 0.6)),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": -1.2}, _gengamma(1, 0.8, -1.2)),
    ({"dist": "gengamma", "mu": 1, "sigma": 0.8, "Q": 0}, stats.lognorm(0.8, scale=math.e).sf),
    (
        {"dist": "piecewise_exponential", "times": [0, 2, 5], "rates": [0.1, 0, 0.4]},
        lambda t: np.exp(-np.interp(t, [0, 2, 5, 105], [0, 0.2, 0.2, 40.2])),
    ),
]
EACH_CURVE = pytest.mark.parametrize(("curve", "sf"), CURVES, ids=[c["dist"] for c, _ in CURVES])
YEARS = np.arange(11.0)


def _exponential(rate):
    return {"dist": "exponential", "rate": rate}


def partitioned(survival, **changes):
    return (
        mortal(type="partitioned_survival", transitions=None, initial=None, survival=survival)
        | changes
    )


def individual(transitions, **changes):
    options = {"type": "individual", "clock": "reset", "patients": 40_000, "counting": None}
    return mortal(transitions=transitions, **options | changes)


@EACH_CURVE
def test_each_curve_in_each_type_of_model(curve, sf):
    curve, expected = curve | {"hazard_ratio": 0.7}, sf(YEARS) ** 0.7
    markov = dying("1 - s(time + cycle_length) / s(time)", curves={"s": curve})
    assert first_strategy(markov).trace["Alive"] == approx(expected, rel=1e-10)
    assert first_strategy(partitioned({"Alive": curve})).trace["Alive"] == approx(
        expected, rel=1e-10
    )
    simulated = first_strategy(individual({"Alive": {"Dead": curve}}))
    assert simulated.trace["Alive"] == approx(expected, abs=0.009)
    drawn = survival_curves(load_model(markov))
    assert drawn.strategies[0].curves["s"] == approx(sf(np.array(drawn.time)) ** 0.7, rel=1e-10)


@EACH_CURVE
@pytest.mark.parametrize("clock", ["reset", "forward"])
def test_clocks(curve, sf, clock):
    """Everyone falls ill at time 2, and dies by time since then or since the start."""
    rows = {"Well": {"Alive": {"dist": "fixed", "time": 2}}, "Alive": {"Dead": curve}}
    document = individual(rows, states=["Well", "Alive", "Dead"], initial="Well", clock=clock)
    expected = sf(YEARS[:-2]) if clock == "reset" else sf(YEARS[2:]) / sf(2.0)
    assert first_strategy(document).trace["Alive"][2:] == approx(expected, abs=0.009)


def test_a_markov_model_reads_a_curve_by_time_in_state():
    rows = {
        "Well": {"Alive": 1},
        "Alive": {
            "Alive": "s(state_time * cycle_length) / s((state_time - 1) * cycle_length)",
            "Dead": "rest",
        },
        "Dead": {"Dead": 1},
    }
    curve, sf = CURVES[1]
    document = mortal(states=list(rows), initial="Well", transitions=rows, curves={"s": curve})
    assert first_strategy(document).trace["Alive"][1:] == approx(sf(YEARS[:-1]))


@pytest.mark.parametrize("curve", [{"dist": "gamma", "shape": 1, "rate": 2}, _exponential(2)])
def test_conditional_survival_stays_defined_where_survival_rounds_to_zero(curve):
    costs = [{"name": "Cost", "one_off": "s(1001) / s(1000)"}]
    assert first_strategy(mortal(curves={"s": curve}, costs=costs)).cost == approx(math.exp(-2))


def _progression(kind):
    """Progression at 0.3 a year and death at 0.1 from either state: both curves are exponential."""
    shared = {
        "states": ["Free", "Progressed", "Dead"],
        "cycles": 520,
        "cycle_length": 1 / 52,
        "discount": {"costs": "exp(0.05) - 1", "effects": "exp(0.05) - 1"},
        "effects": [{"name": "QALYs", "per_year": {"Free": 0.8, "Progressed": 0.5}}],
        "costs": [
            {"name": "Death", "on_entry": {"Dead": 1000, "Free": 10}},
            {"name": "Leaving", "on_transition": [{"from": "Free", "value": 100}], "one_off": 5},
        ],
    }
    if kind == "individual":
        dead = {"Dead": _exponential(0.1)}
        rows = {"Free": dead | {"Progressed": _exponential(0.3)}, "Progressed": dead}
        return individual(rows, initial="Free", patients=400_000, **shared)
    if kind == "partitioned":
        curves = {"Free": _exponential(0.4), "Progressed": _exponential(0.1)}
        return partitioned(curves, counting="half_cycle", **shared)
    rows = {
        "Free": {
            "Free": "1 - rate_to_prob(0.4)",
            "Progressed": "rest",
            "Dead": "rate_to_prob(0.1)",
        },
        "Progressed": {"Progressed": "rest", "Dead": "rate_to_prob(0.1)"},
        "Dead": {"Dead": 1},
    }
    return mortal(transitions=rows, initial="Free", counting="half_cycle", **shared)


@pytest.mark.parametrize(
    ("kind", "error"), [("markov", 1e-5), ("partitioned", 1e-5), ("individual", 4e-3)]
)
def test_exponential_versions_of_all_three_types_agree_with_the_closed_form(kind, error):
    free, alive = (-math.expm1(-10 * (rate + 0.05)) / (rate + 0.05) for rate in (0.4, 0.1))
    result = first_strategy(_progression(kind))
    assert result.effect == approx(0.8 * free + 0.5 * (alive - free), rel=error)
    assert result.costs == approx({"Death": 10 + 100 * alive, "Leaving": 5 + 40 * free}, rel=error)


@pytest.mark.parametrize("at", DISCOUNT_POINTS)
@pytest.mark.parametrize("counting", COUNTING_RULES)
def test_partitioned_equals_markov_under_every_rule(counting, at):
    discount = {"costs": "ifelse(time < 3, 0.06, 0.02)", "effects": 0.03, "at": at}
    rules = {"counting": counting, "discount": discount, "cycles": 12, "cycle_length": 0.5}
    markov, curves = (
        first_strategy(_progression(kind) | rules) for kind in ("markov", "partitioned")
    )
    assert curves.costs | curves.effects == approx(markov.costs | markov.effects, rel=1e-12)


def test_crossing_curves_are_capped_and_counted():
    rates = {"A": _exponential("rate"), "B": _exponential(0.3), "Alive": _exponential(0.1)}
    parameters = {"rate": {"dist": "draws", "values": [0.5, 0.2, 0.05], "base": 0.2}}
    document = partitioned(rates, states=[*rates, "Dead"], parameters=parameters)
    trace = first_strategy(document).trace
    assert trace["A"] == approx(np.exp(-0.3 * YEARS))
    assert trace["B"] == [0] * 11
    assert "base case" in warnings(document)["/survival/A"]
    assert "In 2 of 3 samples" in run_psa(load_model(document)).about.warnings[-1].message


def test_a_waning_hazard_ratio_applies_cycle_by_cycle():
    curve, sf = CURVES[1]
    waning = {"Alive": curve | {"hazard_ratio": "ifelse(time < 2, hr, 1)"}}
    parameters = {"hr": {"dist": "draws", "values": [0.5, 0.5]}}
    model = load_model(
        partitioned(waning, cycles=120, cycle_length="1 month", parameters=parameters)
    )
    trace, drawn = run_psa(model).trace, survival_curves(model)
    for times, found in (
        (trace.time, trace.strategies[0].trace["Alive"]),
        (drawn.time, drawn.strategies[0].curves["Alive"]),
    ):
        assert found == approx(sf(np.array(times)) / np.sqrt(sf(np.minimum(times, 2))))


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
    assert (
        "too fast" in warnings(paying("weeks * (mod(time, 1) < 2 / 52)"))["/costs/0/per_year/Alive"]
    )


def test_states_can_be_re_entered():
    rows = {"Alive": {"Ill": _exponential(2)}, "Ill": {"Alive": _exponential(3)}}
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
        {"Alive": {"Dead": _exponential(1)}},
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
    curve = _exponential(5) | {"hazard_ratio": "hr"}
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
    rows = {"Alive": {"Dead": _exponential(1e9)}, "Dead": {"Alive": _exponential(1e9)}}
    with pytest.raises(LimitError, match="QALYST_MAX_EVENTS"):
        load_model(individual(rows))


ONE = {"Alive": _exponential(1)}
PROGRESSING = [{"name": "Cost", "on_entry": {"Progressed": 1}}]
TOO_YOUNG = {
    "tables": {"life": {"keys": [50], "values": [0.1]}},
    "background_mortality": {"to": "Dead", "age": 40, "table": "life"},
}


@pytest.mark.parametrize(
    ("document", "place", "said"),
    [
        (
            example("oncology", costs=PROGRESSING),
            "/costs/0/on_entry/Progressed",
            "not where each came from",
        ),
        (partitioned({}), "/survival/Alive", "no entry"),
        (partitioned(ONE | {"Dead": _exponential(1)}), "/survival/Dead", "whoever is left"),
        (partitioned({"Alive": "sv"}, curves={"s": _exponential(1)}), "/survival/Alive", "'s'?"),
        (
            partitioned({"Alive": _exponential(-1)}),
            "/survival/Alive",
            "'rate' must not be negative",
        ),
        (
            individual({"Alive": {"Dead": _exponential("time")}}),
            "/transitions/Alive/Dead",
            "on time",
        ),
        (individual({"Dead": {"Dead": 1}}), "/transitions/Dead/Dead", "must be a curve"),
        (
            partitioned({"Alive": {"dist": "weibullPH"}}),
            "/survival/Alive/dist",
            "convert the scale",
        ),
        (
            partitioned({"Alive": {"dist": "weibull", "shape": 1}}),
            "/survival/Alive/scale",
            "missing",
        ),
        (
            partitioned({"Alive": CURVES[-1][0] | {"times": [1, 2, 5]}}),
            "/survival/Alive",
            "start at 0",
        ),
        (
            partitioned({"Alive": CURVES[-1][0] | {"times": [0]}}),
            "/survival/Alive",
            "one rate for each",
        ),
        (partitioned(ONE, initial="Alive"), "/initial", "type markov or individual"),
        (individual({}, counting="end"), "/counting", "type markov or partitioned_survival"),
        (individual({}, discount={"at": "end"}), "/discount/at", "continuously"),
        (individual({}, costs=[{"name": "C", "one_off": "cycle"}]), "/costs/0/one_off", "cycle"),
        (individual({}, **TOO_YOUNG), "/background_mortality/age", "starts at the key 50"),
        (
            individual({"Alive": {"Dead": _exponential(1) | {"hazard_ratio": -1}}}),
            "/transitions/Alive/Dead",
            "hazard ratio must not be negative",
        ),
    ],
)
def test_mistakes(document, place, said):
    found = errors(document)
    assert list(found) == [place]
    assert said in found[place]
