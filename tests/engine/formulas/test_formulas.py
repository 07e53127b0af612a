import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

from qalyst_engine import InputError, LimitError, load_model
from tests.engine.building import costing, dying, errors, first_strategy, mortal

ONE_OFF = "/costs/0/one_off"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1 * 4", 2),
        ("2 * -3 + +1", -5),
        (" .5e1 + 1. ", 6),
        ("(1 < 2) + (2 <= 2) + (1 > 2) + (2 >= 3) + (1 == 1) + (1 != 1)", 3),
        ("not 1 > 2 and 5 or 0", 1),
        ("(0 or 0) + (3 and 0) + (not 7)", 0),
        ("0 and log(-1) > 0", 0),
        ("ifelse(1, 2, log(-1))", 2),
        ("min(3, 1, 2) + max(4, 5)", 6),
        ("abs(-2) + floor(-1.5) + ceil(1.2) + mod(-1, 3) + sqrt(9)", 7),
        ("log(exp(2)) + logit(0.8) + expit(0)", 2.5 + math.log(4)),
        ("rate_to_prob(0.2)", 1 - math.exp(-0.1)),
        ("rate_to_prob(0.2, years = 2)", 1 - math.exp(-0.4)),
        ("prob_to_rate(0.5, 2)", math.log(2) / 2),
        ("apply_hr(0.2, 2)", 0.36),
        ("apply_or(0.2, 4)", 0.5),
        ("cycles * cycle_length + cycle + time + state_time", 7),
    ],
)
def test_value(formula, expected):
    assert first_strategy(costing(formula, cycle_length="6 months")).cost == approx(expected)


def test_favourite_names_work_and_own_names_shadow_functions():
    parameters = {"lambda": 1, "gamma": 2, "beta": 3, "c": 4, "pi": 5, "exp": 6, "âge": 7}
    tables = {"log": {"keys": [0], "values": [100]}}
    formula = "lambda + gamma + beta + c + pi + exp + âge + log(1) + exp(0)"
    assert first_strategy(costing(formula, parameters=parameters, tables=tables)).cost == 129


def test_members_by_dot_and_by_quoted_name():
    row = {"dist": "dirichlet", "alpha": {"B": 1, "Crohn's, mild": 3}}
    formula = """row.B + 10 * row["Crohn's, mild"] + 100 * row['Crohn''s, mild']"""
    assert first_strategy(costing(formula, parameters={"row": row})).cost == 82.75


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("1 + * 2", "position 5: 1 + ▸* 2"),
        ("2 * (1 + 3", "never closed. See position 5"),
        ("1 + 3)", "never opened"),
        ("1 +", "ends where"),
        ("", "ends where"),
        ("2 cycle", "operator, such as *, missing"),
        ("1,200", "thousands separator"),
        ("min(1,000, 5)", "thousands separator"),
        ("3.5%", "0.035"),
        ("cycle = 1", "=="),
        ("1 < cycle < 3", "do not chain"),
        ("1 − 2", "hyphen"),
        ("1e999", "too large"),
        ("cylce + 1", "Did you mean 'cycle'?"),
        ("ln(2)", "Did you mean 'log'?"),
        ("IF(1, 2, 3)", "Did you mean 'ifelse'?"),
        ("min(1)", "min(a, b, …)"),
        ("rate_to_prob(years = 1, rate = 2)", "rate_to_prob(rate, years)"),
        ("cycle(2)", "not a function"),
        ("cycle.x", "no members"),
        ("'a' + 1", "Text in quotes"),
        ("rest - 1", "whole of one cell"),
        ("occupancy('Alve')", "Did you mean 'Alive'?"),
        ("__import__('os').system('true')", "not expected"),
        ("prob_to_rate(-0.5, 1)", "between 0 and 1"),
        ("log(0)", "log(0) has no finite value"),
        ("0 * log(-1)", "log(-1) has no finite value"),
        ("ifelse(sqrt(-cycle) > 1, 1, 2)", "sqrt(-1) has no finite value"),
        ("1 / (cycle - 1)", "1 / 0 has no finite value"),
    ],
)
def test_error(formula, said):
    assert said in errors(costing(formula))[ONE_OFF]


def test_long_sums_and_long_chains_are_not_nesting():
    chain = {f"x{i}": f"x{i + 1} + cycle" for i in range(3000)} | {"x3000": 0}
    assert first_strategy(costing(" + ".join(chain), parameters=chain)).cost == 3000 * 3001 / 2


@pytest.mark.parametrize(
    "formula", ["(" * 5000 + "1" + ")" * 5000, "-" * 5000 + "1", "2^" * 5000 + "1"]
)
def test_deep_nesting_names_its_limit(formula):
    with pytest.raises(LimitError, match="QALYST_MAX_FORMULA_DEPTH"):
        load_model(costing(formula))


@pytest.mark.parametrize("length", ["1 month", 1 / 12, "1/12", "30.4375 days"])
def test_twelve_months_make_a_year_in_tables_and_comparisons(length):
    tables = {"fee": {"keys": [50, 51, 52], "values": [0, 1, 0]}}
    costs = [{"name": "Cost", "per_cycle": {"Alive": "fee(50 + time) + 100 * (time == 3)"}}]
    immortal = {"Alive": {"Alive": 1}, "Dead": {"Dead": 1}}
    document = mortal(
        cycles=48, cycle_length=length, tables=tables, costs=costs, transitions=immortal
    )
    assert first_strategy(document).cost == 112


@pytest.mark.parametrize(
    ("length", "formula", "times"),
    [
        ("1 week", "mod(time, 3 * cycle_length) == 0", 40),
        ("1 month", "mod(time, 2 / 12) == 0", 60),
        (
            "1 week",
            "time >= (cycle - 1) * cycle_length and time <= (cycle - 1) * cycle_length",
            120,
        ),
        ("1 day", "floor(((55 + time) - 55) / cycle_length) == cycle - 1", 120),
        ("1 day", "ceil(time / cycle_length) == cycle - 1", 120),
    ],
)
def test_rounding_never_moves_a_payment(length, formula, times):
    costs = [{"name": "Cost", "per_cycle": {"Alive": formula}}]
    assert first_strategy(dying(0, cycles=120, cycle_length=length, costs=costs)).cost == times


def test_tables_step_interpolate_hold_their_last_value_and_refuse_a_lower_key():
    table = {"keys": [1, 3], "values": [10, 30]}
    tables = {"step": table, "line": table | {"method": "linear"}}
    values = {"step(2.9)": 10, "step(3 - 1e-12)": 30, "step(9)": 30, "line(2)": 20, "line(9)": 30}
    for formula, expected in values.items():
        assert first_strategy(costing(formula, tables=tables)).cost == expected
    for name in tables:
        assert "starts at the key 1" in errors(costing(f"{name}(0.9)", tables=tables))[ONE_OFF]


_PIECES = [
    *"+-*/^()[],.'<=",
    "==",
    "1",
    "0",
    "2.5",
    "x",
    "cycle",
    "min",
    "log",
    "not ",
    " or ",
    " ",
]


@given(st.text(max_size=30) | st.lists(st.sampled_from(_PIECES), max_size=12).map("".join))
@example(".1^101")
@example("10^101")
def test_any_text_gives_a_finite_number_or_an_error_at_its_place(formula):
    try:
        assert math.isfinite(first_strategy(costing(formula, parameters={"x": 2})).cost)
    except InputError as error:
        for problem in error.problems:
            # The limit on size is on a strategy's total, so it names the strategy instead.
            total = "'Care'" in problem.message and "1e-100" in problem.message
            assert total or problem.pointer.startswith("/costs/0")


@given(
    st.recursive(
        st.integers(1, 9).map(lambda n: (str(n), n)),
        lambda inner: (
            st.tuples(inner, inner, st.sampled_from("+-*")).map(
                lambda t: (
                    f"({t[0][0]} {t[2]} {t[1][0]})",
                    {"+": t[0][1] + t[1][1], "-": t[0][1] - t[1][1], "*": t[0][1] * t[1][1]}[t[2]],
                )
            )
            | inner.map(lambda pair: (f"cycle * {pair[0]}", pair[1]))
        ),
        max_leaves=10,
    )
)
def test_arithmetic_agrees_with_python(pair):
    assert first_strategy(costing(pair[0])).cost == pair[1]
