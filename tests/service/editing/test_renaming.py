"""A rename changes no result and leaves no trace of the old name; a removal tidies up."""

import copy
import json
from functools import reduce
from operator import getitem

import pytest

from qalyst_engine import base_case, load_model
from qalyst_engine.editing.references import references
from qalyst_engine.errors import InputError, pointer
from qalyst_engine.limits import DEFAULT_LIMITS
from qalyst_service.editing.renaming import Named, remove, rename
from qalyst_service.examples import example_names
from tests.service.calls import example

QUICK = ("asthma", "colon-testing", "dressings", "appraisal")


def applied(document, edits):
    document = copy.deepcopy(document)
    for edit in edits.edits:
        *above, last = edit.path
        holder = reduce(getitem, above, document)
        if edit.action == "set":
            holder[last] = edit.text
        elif edit.action == "remove":
            del holder[last]
        else:
            items = [(edit.text if key == last else key, value) for key, value in holder.items()]
            holder.clear()
            holder.update(items)
    return document


def renamed(document, kind, name, to, within=None):
    named = Named(kind=kind, name=name, within=within)
    return applied(document, rename(document, named, to, DEFAULT_LIMITS))


def removed(document, kind, name):
    return applied(document, remove(document, Named(kind=kind, name=name), DEFAULT_LIMITS))


def totals(document):
    strategies = base_case(load_model(document)).strategies
    return [value for each in strategies for value in (each.cost, each.effect)]


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[] if n in QUICK else pytest.mark.slow) for n in example_names()],
)
def test_renaming_everything_changes_no_result(name):
    document, done = example(name), set()
    while each := next((r for r in references(document) if r.defines and r.text not in done), None):
        within = {
            "member": each.path[-3:-2] and each.path[-3],
            "branch": pointer(*each.path[:-1]),
            "payoff": each.path[0],
        }.get(each.role)
        if each.role == "member" and each.text in document.get("states", ()):
            each, within = each._replace(role="state"), None
        is_in_formulas = each.role == "parameter" or "columns" in each.path
        # Names rise in the old ones' order, which fixes an individual-level model's random numbers.
        to = f"{each.text}_é" if is_in_formulas else f'{each.text} it\'s "new"'
        document = renamed(document, each.role, each.text, to, within)
        done.add(to)
    tolerance = 0.02 if document.get("type") == "individual" else 1e-12
    assert totals(document) == pytest.approx(totals(example(name)), rel=tolerance)
    assert len(done) > 4


MODEL = {
    "states": ["Well", "Dead"],
    "strategies": ["Wait", {"name": "Treat", "parameters": {"p": 0.1}}],
    "parameters": {"p": 0.2, "p2": "p*p + exp( p )", "t": 1, "hazard": 1},
    "curves": {
        "own": {"dist": "formula", "survival": "exp(-p * t)"},
        "fit": {"dist": "spline", "scale": "hazard", "knots": [0, "t"], "gamma": ["hazard", 1]},
    },
    "transitions": {"Well": {"Well": "rest", "Dead": "p"}, "Dead": {"Dead": 1}},
    "tree": {"Yes": {"p": 1, "then": {"Yes": {"p": 1, "set": {"x": 1}}}}},
    "correlations": [{"between": ["p", "t"], "rho": 0.5}],
    "costs": [
        {
            "name": "Care",
            "description": "p",
            "per_year": {"Well": "occupancy('Dead', \"Treat\")", "Dead": 1},
            "on_transition": [{"from": "Well", "to": "Dead", "value": 1}, {"value": 2}],
        }
    ],
    "scenarios": [
        {
            "name": "p",
            "values": {"p[Treat]": 1, "p2": 1, "x[Yes > Yes]": 2},
            "patch": {"strategies": {"Treat": {"parameters": {"p": "p2"}}}},
        }
    ],
}


def test_only_the_name_itself_changes():
    after = renamed(MODEL, "parameter", "p", "risk")
    assert after["parameters"]["p2"] == "risk*risk + exp( risk )"
    assert after["costs"] == MODEL["costs"] and after["tree"] == MODEL["tree"]
    assert after["scenarios"] == [
        {
            "name": "p",
            "values": {"risk[Treat]": 1, "p2": 1, "x[Yes > Yes]": 2},
            "patch": {"strategies": {"Treat": {"parameters": {"risk": "p2"}}}},
        }
    ]
    curves = renamed(renamed(MODEL, "parameter", "t", "u"), "parameter", "hazard", "h")["curves"]
    assert curves["own"] == MODEL["curves"]["own"]
    assert curves["fit"] == {
        "dist": "spline",
        "scale": "hazard",
        "knots": [0, "u"],
        "gamma": ["h", 1],
    }


def test_strategies_and_branches_are_followed_into_formulas_and_scenarios():
    after = renamed(MODEL, "strategy", "Treat", "Doctor's")
    assert after["costs"][0]["per_year"]["Well"] == "occupancy('Dead', 'Doctor''s')"
    assert "Treat" not in json.dumps(after)
    after = renamed(MODEL, "branch", "Yes", "No", "/tree/Yes/then")
    assert after["tree"] == {"Yes": {"p": 1, "then": {"No": {"p": 1, "set": {"x": 1}}}}}
    assert "x[Yes > No]" in after["scenarios"][0]["values"]


@pytest.mark.parametrize(
    ("to", "reason"),
    [
        ("own", "is taken"),
        ("x", "is taken"),
        ("time", "already has a meaning"),
        ("exp", "already has a meaning"),
        ("my risk", "letters, digits and underscores"),
        ("", "one line"),
    ],
)
def test_a_name_that_would_change_a_formulas_meaning_is_refused(to, reason):
    with pytest.raises(InputError, match=reason):
        renamed(MODEL, "parameter", "p", to)


def test_a_formula_that_cannot_be_read_stops_only_the_renames_that_it_may_need():
    broken = MODEL | {"discount": {"costs": "p2 * ("}}
    assert "risk" in renamed(broken, "parameter", "p", "risk")["parameters"]
    with pytest.raises(InputError, match=r"/discount/costs: First mend"):
        renamed(broken, "parameter", "p2", "square")


def test_removal_takes_what_is_only_about_the_thing():
    after = removed(MODEL, "state", "Dead")
    assert after["transitions"] == {"Well": {"Well": "rest"}}
    assert after["costs"][0]["on_transition"] == [{"value": 2}]
    assert list(after["costs"][0]["per_year"]) == ["Well"]
    after = removed(MODEL, "parameter", "p")
    assert after["correlations"] == [] and after["strategies"][1]["parameters"] == {}
    assert after["transitions"] == MODEL["transitions"]
    assert list(removed(example("oncology"), "state", "Dead")["survival"]) == ["Progression-free"]


def test_a_parameter_named_like_a_function_is_renamed_and_the_function_is_not():
    after = renamed({"parameters": {"exp": 1, "y": "exp(exp)"}}, "parameter", "exp", "spend")
    assert after["parameters"] == {"spend": 1, "y": "exp(spend)"}


def test_a_branch_goes_from_scenarios_too_and_the_last_takes_its_node():
    patch = {"tree": {"Yes": {"p": 1, "then": {"Yes": {"p": 0.5}}}}}
    model = MODEL | {"scenarios": [{"name": "Half", "patch": patch}]}
    named = Named(kind="branch", name="Yes", within="/tree/Yes/then")
    after = applied(model, remove(model, named, DEFAULT_LIMITS))
    assert after["tree"] == after["scenarios"][0]["patch"]["tree"] == {"Yes": {"p": 1}}


def test_a_scenario_keeps_its_own_branches_when_the_models_last_one_goes():
    node = {"Yes": None, "Relapse": {"p": 0.5}, "Cured": {"p": "rest"}}
    model = MODEL | {"scenarios": [{"name": "Own", "patch": {"tree": {"Yes": {"then": node}}}}]}
    named = Named(kind="branch", name="Yes", within="/tree/Yes/then")
    after = applied(model, remove(model, named, DEFAULT_LIMITS))
    assert after["tree"] == {"Yes": {"p": 1}}
    assert list(after["scenarios"][0]["patch"]["tree"]["Yes"]["then"]) == ["Relapse", "Cured"]


@pytest.mark.parametrize("as_list", [False, True])
def test_a_scenario_follows_a_branch_of_one_strategys_own_tree(as_list):
    def model(branch):
        def trees(p):
            names = {"Drug": "Harm", "Surgery": branch}
            return {x: {"tree": {name: {"p": p}} if name else {}} for x, name in names.items()}

        def listed(by_name):
            return [{"name": name, **each} for name, each in by_name.items()]

        patch = {"strategies": listed(trees(0.3))[::-1] if as_list else trees(0.3)}
        return {"strategies": listed(trees(0.1)), "scenarios": [{"name": "More", "patch": patch}]}

    within = "/strategies/1/tree"
    assert renamed(model("Harm"), "branch", "Harm", "Infection", within) == model("Infection")
    named = Named(kind="branch", name="Harm", within=within)
    after = applied(model("Harm"), remove(model("Harm"), named, DEFAULT_LIMITS))
    assert after["strategies"] == model(None)["strategies"]
    # A list replaces the model's strategies, so its trees are the scenario's own work.
    assert after["scenarios"] == model("Harm" if as_list else None)["scenarios"]


@pytest.mark.parametrize(
    ("kind", "within", "own"),
    [
        ("branch", "/tree", "y[Bleed > Late]"),
        ("subtree", None, "x[Bleed > Major]"),
        ("subgroup", None, "x[Bleed]"),
    ],
)
def test_a_scenarios_value_follows_only_what_sets_it(kind, within, own):
    values = {"y[Bleed > Late]": 1, "x[Bleed > Major]": 2, "x[Bleed]": 3}
    late = {"Late": {"p": 1, "set": {"y": 0}}}
    model = {
        "tree": {"Bleed": {"p": 0.1, "set": {"x": 0}, "then": late}, "Well": {"then": "Bleed"}},
        "subtrees": {"Bleed": {"Major": {"p": 1, "set": {"x": 0}}}},
        "subgroups": [{"name": "Bleed", "parameters": {"x": 0}}],
        "scenarios": [{"name": "All", "values": values}],
    }
    others = {name: value for name, value in values.items() if name != own}
    after = renamed(model, kind, "Bleed", "Clot", within)
    assert after["scenarios"][0]["values"] == others | {own.replace("Bleed", "Clot"): values[own]}
    edits = remove(model, Named(kind=kind, name="Bleed", within=within), DEFAULT_LIMITS)
    assert applied(model, edits)["scenarios"][0]["values"] == others


@pytest.mark.parametrize(
    ("kind", "name", "key"), [("strategy", "Wait", "strategies"), ("payoff", "Care", "costs")]
)
def test_a_name_that_a_scenario_adds_is_taken(kind, name, key):
    model = MODEL | {"scenarios": [{"name": "More", "patch": {key: {"Aspirin": {}}}}]}
    with pytest.raises(InputError, match="is taken"):
        renamed(model, kind, name, "Aspirin")
