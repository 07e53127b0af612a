import numpy as np
import pytest

import qalyst_engine as qalyst
from qalyst_engine.analysis import severity
from qalyst_engine.analysis.sensitivity.scenarios.scenario_plan import scenarios
from qalyst_engine.errors import NotAvailableError
from tests.engine.analysis.support import normal_loss, refusal


def normal(mean, sd, **extra):
    return {"dist": "normal", "mean": mean, "sd": sd, **extra}


def subgroup(name, weight, **parameters):
    return {"name": name, "weight": weight, "parameters": parameters}


def tree_model(**extra):
    """Treatment costs 100. It gains 3 QALYs for the young and 0.5 for the old, at 100 a QALY."""
    return qalyst.load_model(
        {
            "type": "tree",
            "wtp": 100,
            "strategies": [
                "Wait",
                {
                    "name": "Treat",
                    "tree": {
                        "Works": {"p": 0.5, "set": {"boost": 2}, "pay": {"QALYs": "boost * gain"}},
                        "Fails": {"p": "rest", "pay": {"Cost": 200}},
                    },
                },
            ],
            "parameters": {
                "young": {"dist": "beta", "mean": 0.2, "sd": 0.05},
                "g_young": normal(3, 1),
                "g_old": normal(0.5, 0.5, label="Gain in the old"),
            },
            "subgroups": [
                subgroup("Young", "young", gain="g_young", qalys=4, norm=24, relief=1),
                subgroup("Old", "1 - young", gain="g_old", qalys=2, norm=11.5, relief=1),
            ],
            "costs": [{"name": "Cost"}],
            "effects": [{"name": "QALYs", "one_off": "qalys * relief"}],
            "severity": {"expected_qalys": "norm"},
            "psa": {"samples": 2000, "seed": 1},
        }
        | extra
    )


@pytest.fixture(scope="module")
def model():
    return tree_model()


@pytest.fixture(scope="module")
def psa(model):
    return qalyst.run_psa(model)


def test_the_base_case_lists_subgroups_paths_and_the_gain_from_stratifying(model):
    result = qalyst.base_case(model, wtp=80)
    assert [(each.name, each.best) for each in result.subgroups] == [
        ("Young", "Treat"),
        ("Old", "Wait"),
    ]
    assert [each.weight for each in result.subgroups] == pytest.approx([0.2, 0.8])
    assert (result.best, result.stratification_gain) == ("Wait", pytest.approx(0.2 * (240 - 100)))
    wait, treat = result.strategies
    assert wait.paths is None
    assert [(each.path, each.cost) for each in treat.paths] == [(["Works"], 0), (["Fails"], 200)]
    assert [each.effect for each in treat.paths] == pytest.approx([4.4, 2.4])

    young = qalyst.base_case(model, wtp=80, subgroup="Young")
    assert (young.subgroup, young.subgroups, young.stratification_gain) == ("Young", [], None)
    assert young.comparisons == result.subgroups[0].comparisons


def test_the_summary_weighs_each_sample_by_its_own_shares(psa):
    result = qalyst.summary(psa, wtp=80)
    gains = psa.parameters["young"] * (80 * psa.parameters["g_young"] - 100)
    assert result.stratification_gain == pytest.approx(gains.mean())
    assert result.stratification_gain_se == pytest.approx(gains.std(ddof=1) / np.sqrt(2000))
    assert result.subgroups[1].strategies == qalyst.summary(psa, wtp=80, subgroup="Old").strategies
    assert qalyst.summary(psa, wtp=1).stratification_gain == 0


@pytest.mark.parametrize(
    "name", ["summary", "icer", "inb", "ceac", "evpi", "plane", "convergence", "evppi"]
)
def test_every_result_takes_a_subgroup(name, psa):
    function = getattr(qalyst, name)
    result = function(psa, subgroup="Old")
    assert result == function(psa.of_subgroup("Old"))
    assert result.subgroup == "Old"
    assert result.table() != function(psa).table()
    assert "Did you mean 'Old'?" in refusal(function, psa, subgroup="old")["/subgroup"]


def test_research_is_valued_for_one_subgroup(psa):
    exact, options = normal_loss(50, 50), {"subgroup": "Old"}
    ranked = qalyst.evppi(psa, **options)
    nested = qalyst.evppi(psa, groups=["g_old"], method="nested", outer=256, inner=4, **options)
    study = {"design": "normal", "mean": "g_old", "sd": 1}
    (curve,) = qalyst.evsi(psa, study=study, sizes=[10_000], **options).results
    found = [ranked.results[0].evppi, nested.results[0].evppi, curve.evsi[0]]
    assert found == pytest.approx([exact] * 3, rel=0.15)
    assert ranked.labels == {"g_old": "Gain in the old"}
    assert ranked.table().rows[0][-1] == "Gain in the old"


def test_inputs_of_branches_and_subgroups_can_be_varied(model):
    (boost,) = (name for name in model.inputs if name.startswith("boost["))
    ranges = {boost: [0, 4], "relief[Old]": [0, 1]}
    result = qalyst.sensitivity(
        model, parameters=list(ranges), ranges=ranges, points=2, subgroup="Old"
    )
    assert [line.comparisons[0].inb for line in result.one_way] == [[-100, 0], [-50, -50]]
    assert result.warnings == []
    problems = refusal(qalyst.sensitivity, model, parameters="gain[Old]")
    assert problems["/parameters/0"].endswith("made from: 'g_old'.")
    assert (
        "Subgroups set 'relief'"
        in refusal(qalyst.sensitivity, model, parameters="relief")["/parameters/0"]
    )


def test_a_scenario_for_one_subgroup_may_change_the_others_too(model):
    patch = {
        "subgroups": {"Young": {"parameters": {"gain": 9}}, "Old": {"parameters": {"gain": 2}}}
    }
    given = [{"name": "S", "patch": patch, "values": {"qalys[Young]": 1}}]
    result = scenarios(model, scenarios=given, subgroup="Old", probabilistic=True)
    (scenario,) = result.scenarios
    assert (result.base.comparisons[0].inb, result.base_psa.subgroup) == (-50, "Old")
    assert scenario.outcome.comparisons[0].inb == scenario.psa.comparisons[0].inb.mean == 100


@pytest.mark.parametrize(
    ("options", "absolute", "weight"),
    [
        ({}, 14 - 2.4, 1),
        ({"subgroup": "Young"}, 20, 1.7),
        ({"subgroup": "Young", "comparator": "Treat"}, 17, 1.2),
        ({"subgroup": "Old"}, 9.5, 1),
    ],
)
def test_the_shortfall_is_the_comparators_in_the_base_case(options, absolute, weight, model, psa):
    for source, whole in (model, qalyst.base_case), (psa, qalyst.summary):
        result, unweighted = severity(source, **options), whole(source, **options)
        assert (result.absolute, result.weight) == (pytest.approx(absolute), weight)
        assert result.proportional == pytest.approx(absolute / result.expected_qalys)
        assert result.comparisons[0].icer == pytest.approx(unweighted.comparisons[0].icer / weight)
        assert unweighted.severity == result.model_copy(update={"warnings": []})


@pytest.mark.parametrize(
    ("spec", "weight", "best"),
    [
        ({"expected_qalys": 14.39}, 1, "Wait"),
        ({"expected_qalys": 14.4}, 1.2, "Treat"),
        ({"expected_qalys": 2}, 1, "Wait"),
        (
            {"expected_qalys": 4.8, "bands": [{"weight": 3, "absolute": 9, "proportional": 0.5}]},
            3,
            "Treat",
        ),
    ],
)
def test_a_band_starts_at_either_of_its_bounds(spec, weight, best):
    result = severity(tree_model(severity=spec), wtp=90)
    assert (result.weight, result.best) == (weight, best)
    assert result.comparisons[0].inb == pytest.approx(90 * weight - 100)


def test_without_the_key_there_is_no_severity():
    model = tree_model(severity=None)
    assert qalyst.base_case(model).severity is None
    with pytest.raises(NotAvailableError, match="expected_qalys"):
        severity(model)
