"""Each mistake is reported once, at its place, with its likely fix."""

import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qalyst_engine import InputError, LimitError, Limits, base_case, load_model, run_psa
from qalyst_engine.loading import restore_model
from tests.engine.building import costing, dying, errors, example, first_strategy, mortal, warnings


def _parameter(**spec):
    return costing("x", parameters={"x": spec})


def _rows(**alive):
    return mortal(transitions={"Alive": alive, "Dead": {"Dead": 1}})


def _paying(name, formula):
    return [{"name": name, "per_year": {"Alive": formula}}]


def _correlated(*pairs):
    normals = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "abc"}
    correlations = [{"between": list(names), "rho": rho} for names, rho in pairs]
    return costing("a + b + c + d", parameters=normals | {"d": 1}, correlations=correlations)


def _mvnormal(cov):
    spec = {"dist": "mvnormal", "names": ["a", "b"], "mean": [0, 0], "cov": cov}
    return costing("x.a", parameters={"x": spec})


DRAWS = {"dist": "draws", "values": [1, 2, 3]}
MISTAKES = [
    (mortal(counting=None), "/counting", "'start', 'end', 'half_cycle' or 'simpson'"),
    (mortal(counting="half-cycle"), "/counting", "Did you mean 'half_cycle'?"),
    (mortal(counting="simpson", cycles=5), "/counting", "even number of cycles"),
    (mortal(cycles=None, cylces=10), "/cylces", "Did you mean 'cycles'?"),
    (mortal(discount=0.035), "/discount", '{"costs": 0.035'),
    (mortal(strategies=["A", "A "]), "/strategies/1", "named 'A'"),
    (_parameter(dist="gamma", mean=1, se=1), "/parameters/x/se", "as 'sd'"),
    (_rows(Alive="C", Dead=0.1), "/transitions/Alive/Alive", "Did you mean 'rest'?"),
    (
        costing("x", strategies=[{"name": "A", "parameters": {"x": DRAWS}}]),
        "/strategies/0/parameters/x/dist",
        "in the model's 'parameters'",
    ),
    (mortal(initial={"Alive": "x"}, parameters={"x": "time"}), "/initial/Alive", "through 'x'"),
    (mortal(cycles=2.5), "/cycles", "whole number"),
    (mortal(cycles=True), "/cycles", "must be a number"),
    (mortal(cycle_length="1 fortnight"), "/cycle_length", "'6 months'"),
    (mortal(type="markow"), "/type", "Did you mean 'markov'?"),
    (mortal(format=2), "/format", "less than or equal to 1"),
    (mortal(patients=10), "/patients", "type individual"),
    (mortal(wtp="20,000"), "/wtp", "thousands separator"),
    (mortal(psa={"seed": 2**53}), "/psa/seed", "less than"),
    (mortal(states=["Alive", "Dead", "Alive"]), "/states/2", "already a state"),
    (mortal(strategies=["A", "A"]), "/strategies/1", "already a strategy"),
    (mortal(strategies=["A\x1b[2J"]), "/strategies/0", "control character"),
    (mortal(initial="alive"), "/initial", "Did you mean 'Alive'?"),
    (mortal(initial={"Alive": 0.6, "Dead": 0.3}), "/initial", "sums to 0.9, not 1"),
    (mortal(initial={"Alive": 60.5, "Dead": 39.5}), "/initial", "outside [0, 1]"),
    (mortal(initial={"Alive": "cycle"}), "/initial/Alive", "depends on cycle"),
    (mortal(transitions={"Alive": {"Alive": 1}}), "/transitions/Dead", '{"Dead": 1}'),
    (
        mortal(transitions={"Alve": {"Dead": 1}, "Dead": {"Dead": 1}}),
        "/transitions/Alve",
        "'Alive'",
    ),
    (mortal(transitions={"Alive": "row", "Dead": {"Dead": 1}}), "/transitions/Alive", "Dirichlet"),
    (_rows(Alive="rest", Daed=0.1), "/transitions/Alive/Daed", "Did you mean 'Dead'?"),
    (_rows(Alive="rest", Dead="rest"), "/transitions/Alive", "Only one cell"),
    (_rows(), "/transitions/Alive", "sums to 0, not 1"),
    (
        _rows(Alive=0.9, Dead="0.1 + 0.05 * (cycle > 3)"),
        "/transitions/Alive",
        "strategy 'Care', cycle 4, the row for 'Alive' sums to 1.05, not 1",
    ),
    (dying("0.3 * state_time"), "/transitions/Alive", "cycle 4, state_time 4"),
    (dying(-0.1), "/transitions/Alive", "'Dead' is -0.1"),
    (dying("log(4 - cycle) / 9"), "/transitions/Alive/Dead", "cycle 4: log(0)"),
    (dying("occupancy('Dead')"), "/transitions/Alive/Dead", "payoffs"),
    (mortal(discount={"effects": -1}), "/discount/effects", "above -1"),
    (mortal(state_time_limit={"Alife": 2}), "/state_time_limit/Alife", "Did you mean 'Alive'?"),
    (costing("1e200"), "/costs/0", "too large"),
    (costing("a", parameters={"a": "b", "b": "c", "c": "a + 1"}), "/parameters/a", "a → b → c → a"),
    (mortal(parameters={"time": 1}), "/parameters/time", "reserved"),
    (mortal(parameters={"p.death": 1}), "/parameters/p.death", "p_death"),
    (mortal(parameters={"unused": "nothing"}), "/parameters/unused", "'nothing' is not defined"),
    (
        costing("x", strategies=[{"name": "A", "parameters": {"x": 1}}, "B"]),
        "/costs/0/one_off",
        "not defined for strategy 'B'",
    ),
    (
        costing("x", parameters={"x": 1}, strategies=[{"name": "A", "parameters": {"x": "x / 2"}}]),
        "/strategies/0/parameters/x",
        "x → x",
    ),
    (costing("t(1)", tables={"t": {"keys": [2, 1], "values": [1, 1]}}), "/tables/t/keys/1", "rise"),
    (costing("t(1)", tables={"t": {"keys": [1, 2], "values": [1]}}), "/tables/t/values", "2 keys"),
    (_parameter(dist="gama", mean=1, sd=1), "/parameters/x/dist", "Did you mean 'gamma'?"),
    (_parameter(mean=1, sd=1), "/parameters/x/dist", "missing"),
    (_parameter(dist="beta", mean=0.5, sd=0.6), "/parameters/x/sd", "must be below 0.5"),
    (
        _parameter(dist="beta", alpha=1, sd=1),
        "/parameters/x",
        "'alpha' and 'beta'; or 'mean' and 'sd'",
    ),
    (_parameter(dist="normal", mean=1, sd=0), "/parameters/x/sd", "plain number"),
    (_parameter(dist="normal", mean="cycle", sd=1), "/parameters/x/mean", "depends on cycle"),
    (_parameter(dist="normal", mean="x", sd=1), "/parameters/x/mean", "fixed numbers"),
    (_parameter(dist="lognormal", meanlog=5000, sdlog=1), "/parameters/x", "logarithms"),
    (
        _parameter(dist="uniform", min=0, max=1, truncate=[2, None]),
        "/parameters/x/truncate",
        "no values",
    ),
    (_parameter(value=1, range=[2, 0]), "/parameters/x/range", "[low, high]"),
    (_parameter(dist="dirichlet", alpha={"A": 1}), "/costs/0/one_off", "Pick one member"),
    (_mvnormal([[1, 2], [2, 1]]), "/parameters/x/cov", "not positive semi-definite"),
    (_mvnormal([[1e-12, 2e-6], [2e-6, 1]]), "/parameters/x/cov", "not positive semi-definite"),
    (_mvnormal([[1, 0], [0.5, 1]]), "/parameters/x/cov", "symmetric"),
    (_mvnormal([[0.006, 0.0002], [0.0002, 0]]), "/parameters/x/cov", "on the diagonal, is 0, so"),
    (_mvnormal([[0.006, 0], [0, -1]]), "/parameters/x/cov", "variance cannot be negative"),
    (_mvnormal([[0.006, 0.0002], [0.0002, 3e-40]]), "/parameters/x/cov", "semi-definite"),
    (_correlated(("ab", 0.9), ("bc", 0.9)), "/correlations", "not positive semi-definite"),
    (_correlated(("ad", 0.5)), "/correlations/0/between/1", "scalar distribution"),
    (_correlated(("ab", 0.5), ("ba", 0.4)), "/correlations/1/between", "each pair once"),
    (costing("a", parameters={"a": DRAWS}, psa={"samples": 4}), "/psa/samples", "supplies 3 draws"),
    (
        costing("a + b", parameters={"a": DRAWS, "b": DRAWS | {"values": [1]}}),
        "/parameters/b/values",
        "one length",
    ),
]


@pytest.mark.parametrize(
    ("document", "place", "said"), MISTAKES, ids=[case[2] for case in MISTAKES]
)
def test_one_mistake_gives_one_error(document, place, said):
    found = errors(document)
    assert list(found) == [place]
    assert said in found[place]


def test_mistakes_of_every_stage_come_in_one_answer():
    document = example("smoking-death")
    document["discont"] = document.pop("discount") | {"costs": "rate"}
    document["parameters"]["u_smoking"]["sd"] = [0.01]
    document["parameters"]["p_relapse"] = {"dist": "beta", "mean": 0.1, "sd": 0.5}
    document["transitions"]["Smoking"]["Dead"] = "p_die_smokng"
    document["transitions"]["Dead"] = {"Dead": 0.9}
    document["costs"][0]["one_off"] = "log(c_upfront)"
    assert set(errors(document)) == {
        "/discont",
        "/discont/costs",
        "/parameters/u_smoking/sd",
        "/parameters/p_relapse/sd",
        "/transitions/Smoking/Dead",
        "/transitions/Dead",
        "/costs/0/one_off",
    }


def test_several_flaws_inside_one_part_are_all_reported():
    assert len(errors(mortal(counting={"name": {}, "ci": [[1], 2]}))) == 4


def test_rounding_never_rejects_a_valid_row():
    states = list("ABCD")
    rows = {state: {"A": 0.7, "B": 0.2, "C": 0.1} for state in states}
    rows["A"] = {"A": "rest", "B": 0.1, "C": "0.1 * 3", "D": "0.2 * 3"}
    effects = [{"name": "Life years", "per_year": dict.fromkeys(states, 1)}]
    document = mortal(states=states, initial="A", transitions=rows, effects=effects)
    assert first_strategy(document).effect == pytest.approx(10)


def test_a_tunnel_state_that_cannot_yet_have_been_reached_is_not_checked():
    rows = {
        "Alive": {"Alive": "rest", "Ill": 0.5},
        "Ill": {"Ill": "rest", "Dead": "0.5 / (cycle - state_time)"},
        "Dead": {"Dead": 1},
    }
    trace = first_strategy(mortal(states=list(rows), transitions=rows, cycles=3)).trace
    assert trace["Dead"] == [0, 0, 0.25, 0.25 + 0.25 * 0.5 + 0.25 * 0.25]


def test_a_state_in_which_nobody_can_stay_has_one_state_time():
    rows = {
        "Alive": {"Ill": "rest", "Dead": "0.5 * state_time"},
        "Ill": {"Alive": 1},
        "Dead": {"Dead": 1},
    }
    assert first_strategy(mortal(states=list(rows), transitions=rows)).trace["Alive"][-1] == 0.5**5


FIRST_CYCLE = [{"name": "Cost", "per_cycle": {"Alive": "100 * (state_time == 1)"}}]
NORMAL = {"dist": "normal", "mean": 0.1, "sd": 0.05}
SLIPS = [
    (mortal(parameters={"spare": 1}), "/parameters/spare", "never used"),
    (mortal(tables={"t": {"keys": [0], "values": [0]}}), "/tables/t", "never used"),
    (
        dying(
            "p_die",
            parameters={"p_die": 0.1},
            strategies=[{"name": "A", "parameters": {"p_dye": 0}}],
        ),
        "/strategies/0/parameters/p_dye",
        "Did you mean 'p_die'?",
    ),
    (
        costing("x", parameters={"x": 1}, strategies=[{"name": "A", "parameters": {"x": 2}}]),
        "/parameters/x",
        "sets its own",
    ),
    (
        costing(
            "x",
            parameters={"m": 1, "x": NORMAL | {"mean": "m"}},
            strategies=[{"name": "A", "parameters": {"m": 2}}],
        ),
        "/strategies/0/parameters/m",
        "drawn once for all",
    ),
    (dying(0), "/states/1", "Nobody can reach 'Dead'"),
    (mortal(discount={"effects": 3.5}), "/discount/effects", "write 0.035"),
    (dying("risk", parameters={"risk": NORMAL}), "/parameters/risk", "can leave [0, 1]"),
    (dying("p_die / 2", parameters={"p_die": NORMAL}), "/parameters/p_die", "can leave [0, 1]"),
    (_parameter(dist="normal", mean=1, ci=[0.5, 3]), "/parameters/x/ci", "far from the middle"),
    (_parameter(dist="beta", alpha=1, beta=1, base=80), "/parameters/x/base", "never takes"),
    (mortal(counting="end", costs=FIRST_CYCLE), "/costs/0/per_cycle/Alive", "on_entry"),
    (
        mortal(costs=[{"name": "Cost", "on_transition": [{"from": "Dead", "value": 1}]}]),
        "/costs/0/on_transition/0",
        "never paid",
    ),
    (mortal(cycle_length=12, cycles=40, dead=[]), "/cycle_length", "480 years"),
    (costing("min(3000, 1,500)"), "/costs/0/one_off", "1,500 is read as two"),
    (costing("100 * (cycle == 5)"), "/costs/0/one_off", "only at time 0"),
    (mortal(costs=_paying("Cost", "cycle == 0")), "/costs/0/per_year/Alive", "no cycle 0"),
    (mortal(effects=_paying("QALYs", 85)), "/effects/0/per_year/Alive", "0.85"),
    (mortal(effects=_paying("QALYs", 1) + _paying("Life years", 1)), "/effects/1", "'measures'"),
    (
        costing("x.A", parameters={"x": {"dist": "dirichlet", "alpha": {"A": 0.6, "B": 0.4}}}),
        "/parameters/x/alpha",
        "counts, not shares",
    ),
    (
        dying("0.1 * (state_time <= 4)", state_time_limit={"Alive": 4}),
        "/state_time_limit/Alive",
        "never comes",
    ),
    (mortal(effects=None), "/effects", "no effects"),
]


@pytest.mark.parametrize(("document", "place", "said"), SLIPS, ids=[case[1] for case in SLIPS])
def test_a_likely_slip_gives_one_warning(document, place, said):
    found = warnings(document)
    assert list(found) == [place]
    assert said in found[place]


def test_sound_uses_of_the_same_features_draw_no_warning():
    assert not warnings(mortal(counting="start", costs=FIRST_CYCLE))
    assert not warnings(dying("0.1 * (state_time <= 4)", state_time_limit={"Alive": 5}))
    assert not warnings(costing("min(3,500) + ifelse(1,100,200)"))
    assert not warnings(dying("risk", parameters={"risk": NORMAL | {"truncate": [0, 1]}}))


@pytest.mark.parametrize(
    ("limit", "value"),
    [("states", 1), ("cycles", 9), ("strategies", 1), ("parameters", 3), ("samples", 9999),
     ("formula_terms", 5), ("json_depth", 2)],
)  # fmt: skip
def test_a_limit_is_named(limit, value):
    with pytest.raises(LimitError, match=f"QALYST_MAX_{limit.upper()}"):
        load_model(example("smoking"), limits=Limits(**{f"max_{limit}": value}))


def test_too_much_work_is_refused_before_any_is_done():
    tunnel = dying("0.1 / (state_time + cycle)", cycles=20_000, parameters={})
    with pytest.raises(LimitError, match="QALYST_MAX_WORK_SECONDS"):
        run_psa(restore_model(tunnel | {"psa": {"samples": 20_000_000}}))
    own = [{"name": f"S{i}", "parameters": {"p": i / 1000}} for i in range(100)]
    with pytest.raises(LimitError, match="QALYST_MAX_BASE_CASE_SECONDS"):
        load_model(dying("p / (state_time + cycle)", cycles=20_000, strategies=own))


def _paths(value, path=()):
    if isinstance(value, dict | list):
        for step in value if isinstance(value, dict) else range(len(value)):
            yield (*path, step)
            yield from _paths(value[step], (*path, step))


SOUND = [example(name) for name in ("chronic", "asthma", "hip", "oncology", "hip-individual")]
_WORDS = ["rest", "Dead", "dist", "value", "name", "beta", "time", "state_time", "coef", "", "1/0"]
_JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats() | st.sampled_from(_WORDS),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(_WORDS), inner, max_size=3)
    ),
    max_leaves=4,
)


@given(st.data())
def test_a_damaged_model_runs_or_is_refused_with_reasons(data):
    document = copy.deepcopy(SOUND[data.draw(st.integers(0, len(SOUND) - 1))])
    for _ in range(data.draw(st.integers(1, 3))):
        *path, last = data.draw(st.sampled_from(list(_paths(document))))
        holder = document
        for step in path:
            holder = holder[step]
        old = holder.pop(last)
        damage = data.draw(st.sampled_from(["remove", "replace", "replace", "rename"]))
        if isinstance(holder, list):
            holder[last:last] = [] if damage == "remove" else [data.draw(_JUNK)]
        elif damage != "remove":
            holder.update({last: data.draw(_JUNK)} if damage == "replace" else {last + "s": old})
    try:
        result = base_case(load_model(json.dumps(document)))
    except InputError as error:
        assert error.problems and all(problem.message for problem in error.problems)
    else:
        assert len(result.strategies) == len(document["strategies"])
