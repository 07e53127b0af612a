"""Months that are read as years, and chances that are read as rates."""

import pytest

from tests.engine.building import dying, first_strategy, mortal, warnings
from tests.engine.implications.models import MONTHS, on_curve

TRIAL = {"dist": "weibull", "shape": 1.4, "scale": 22, **MONTHS}
SLOW = {"dist": "loglogistic", "shape": 1.1, "scale": 60, **MONTHS}
TAIL = {"dist": "exponential", "rate": 0.015, **MONTHS}


def join(at, first=TRIAL, then=TAIL, **more):
    return {"dist": "join", "at": at, "first": first, "then": then, **more}


def pieces(times, rates, **more):
    return {"dist": "piecewise_exponential", "times": times, "rates": rates, **more}


@pytest.mark.parametrize(
    ("curve", "place"),
    [
        (join(24), ""),
        (join(6), ""),
        (join(18, SLOW), ""),
        (pieces([0, 12, 24], [0.03, 0.05, 0.04]), ""),
        (pieces([0, 4, 10], [0.9, 0.6, 0.3]), ""),
        (pieces([0, 20, 50], [0.03, 0.05, 0.04]), ""),
        (join(2, then={"dist": "exponential", "rate": 0.015}), "/then"),
        (join(2, then={"dist": "lognormal", "meanlog": 3, "sdlog": 1}), "/then"),
    ],
)
def test_months_that_are_read_as_years_warn(curve, place):
    assert '"time_unit": "1 month"' in warnings(on_curve(curve))["/survival/Alive" + place]


@pytest.mark.parametrize(
    "curve",
    [
        join(2),
        join(5),
        join(24, **MONTHS),
        join(18, SLOW, time_unit="1 year"),
        pieces([0, 12, 24], [0.03, 0.05, 0.04], **MONTHS),
        pieces([0, 10, 20, 30], [0.01, 0.02, 0.06, 0.15]),
        TRIAL | {"add_hazard": {"dist": "exponential", "rate": 0.02}},
    ],
)
def test_years_that_may_be_meant_do_not(curve):
    assert not warnings(on_curve(curve))


def test_time_on_treatment_that_is_left_in_years_warns():
    costs = [{"name": "Drug", "per_year": "900 * treated(row_time)"}]
    document = on_curve(
        TRIAL, curves={"treated": {"dist": "exponential", "rate": 0.09}}, costs=costs
    )
    assert "64% survive on it" in warnings(document)["/curves/treated"]


def test_the_join_in_months_gives_what_was_meant():
    assert first_strategy(on_curve(join(24, **MONTHS))).effect == pytest.approx(3.113, abs=5e-4)


def at_rate(rate, **parameters):
    rows = {"Alive": {"rates": {"Dead": rate}}, "Dead": {"Dead": 1}}
    return mortal(transitions=rows, parameters=parameters, cycle_length="1 month")


@pytest.mark.parametrize(
    "document",
    [
        at_rate("rate_to_prob(0.3)"),
        at_rate("q * hr", q="ifelse(time < 2, p, 0.01)", p="rate_to_prob(0.3)", hr=0.7),
        at_rate("apply_hr(0.2, 0.7)"),
        at_rate("1 - exp(-0.3 * cycle_length)"),
        at_rate("p", p={"dist": "beta", "alpha": 30, "beta": 70}),
        dying("rate_to_prob(rate_to_prob(0.3))"),
        on_curve({"dist": "exponential", "rate": "rate_to_prob(3)"}),
    ],
)
def test_a_chance_in_place_of_a_rate_warns(document):
    assert "but this is a chance" in "".join(warnings(document).values())


def test_a_rate_in_place_of_a_chance_warns():
    found = warnings(dying("r * hr", parameters={"r": "prob_to_rate(0.3, 5)", "hr": 0.8}))
    assert "but this is a yearly rate" in found["/transitions/Alive/Dead"]


@pytest.mark.parametrize(
    "document",
    [
        at_rate("prob_to_rate(rate_to_prob(0.3), cycle_length)"),
        at_rate("0.3 * share", share={"dist": "beta", "alpha": 30, "beta": 70}),
        at_rate("0.3 * (1 - exp(-time))"),
        at_rate("rate_to_prob(0.3) / cycle_length"),
        dying("prob_to_rate(0.3, 5) * cycle_length"),
        dying("rate_to_prob(prob_to_rate(0.3, 5) * 0.8)"),
    ],
)
def test_a_sound_conversion_does_not(document):
    assert not warnings(document)
