"""The patch that is worked out from a changed model makes that model again."""

import pytest

from qalyst_service.editing.patches import ScenarioEdit, scenario_forms
from tests.service.calls import example


def test_a_patch_holds_only_what_changed():
    model, changed = example("appraisal"), example("appraisal")
    del changed["scenarios"], changed["curves"]["overall"]["cured"]
    changed["strategies"][0]["parameters"]["c_drug"] = 1
    changed["survival"]["Progression-free"] = {"curve": "trial", "hazard_ratio": "hr_pfs^treated"}
    forms = scenario_forms(ScenarioEdit(model=model, changed=changed))
    assert forms.changed == changed
    assert forms.patch == {
        "strategies": {"Chemotherapy": {"parameters": {"c_drug": 1}}},
        "curves": {"overall": {"cured": None}},
        "survival": {
            "Progression-free": {**changed["survival"]["Progression-free"], "keep": False}
        },
    }


@pytest.mark.parametrize(
    ("first", "second"),
    [("chronic", "chronic-constant"), ("appraisal", "oncology"), ("migraine", "dressings")],
)
def test_any_model_can_be_patched_into_another(first, second):
    for old, new in ((first, second), (second, first)):
        changed = {key: value for key, value in example(new).items() if key != "scenarios"}
        assert scenario_forms(ScenarioEdit(model=example(old), changed=changed)).changed == changed


def test_a_state_called_dist_is_patched_like_any_other():
    model = {"transitions": {"Local": {"Local": "rest", "dist": 0.1, "Dead": 0.2}}}
    patch = {"transitions": {"Local": {"dist": "p_spread"}}}
    row = scenario_forms(ScenarioEdit(model=model, patch=patch)).changed["transitions"]["Local"]
    assert row == {"Local": "rest", "dist": "p_spread", "Dead": 0.2}


def test_a_value_that_becomes_a_distribution_keeps_its_label():
    model = {"parameters": {"u": {"value": 0.8, "label": "Utility"}}}
    changed = {"parameters": {"u": {"dist": "beta", "alpha": 8, "beta": 2, "label": "Utility"}}}
    assert scenario_forms(ScenarioEdit(model=model, changed=changed)).changed == changed
