"""Models in which a lower effect is better."""

import pytest

from qalyst_engine.analysis import base_case, summary
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.loading import load_model
from tests.engine.analysis.models import formula_model


def test_every_analysis_of_a_model_that_counts_dalys_is_that_of_one_that_negates_them():
    def model(sign, **extra):
        dalys = {
            "d": {"dist": "gamma", "mean": 2, "sd": 1},
            "e": {"dist": "gamma", "mean": 1, "sd": 1},
        }
        return formula_model(
            dalys, f"{sign} * (e - d)", f"{sign} * -d / 2", costs=[0.5, 0.7], **extra
        )

    def answers(model):
        psa, scenario = run_psa(model), {"name": "S", "values": {"d": 1}}
        (changed,) = sensitivity(model, scenarios=[scenario], probabilistic=True).scenarios
        return [
            base_case(model).comparisons,
            summary(psa).comparisons,
            sensitivity(model).one_way,
            sensitivity(model, method="two_way", parameters=["d", "e"], points=3).two_way,
            sensitivity(model, method="threshold", points=5).thresholds,
            (changed.outcome.comparisons, changed.psa.comparisons),
            evppi(psa, groups=["d"], method="nested", outer=256, inner=4).results,
        ]

    assert answers(model(1, effect_direction="lower")) == answers(model(-1))


def test_a_vaccine_that_averts_dalys_is_best():
    result = base_case(
        load_model(
            {
                "states": ["Well", "Ill", "Dead"],
                "strategies": [
                    {"name": "No vaccine", "parameters": {"p": 0.2, "c": 0}},
                    {"name": "Vaccine", "parameters": {"p": 0.05, "c": 40}},
                ],
                "cycles": 2,
                "initial": "Well",
                "counting": "end",
                "wtp": 500,
                "effect_direction": "lower",
                "transitions": {
                    "Well": {"Well": "rest", "Ill": "p"},
                    "Ill": {"Ill": 0.5, "Dead": 0.5},
                    "Dead": {"Dead": 1},
                },
                "costs": [{"name": "Vaccine", "one_off": "c"}],
                "effects": [{"name": "DALYs", "per_year": {"Ill": 0.3, "Dead": 1}}],
            }
        )
    )
    (vaccine,) = result.comparisons
    assert (result.best, result.strategies[0].effect) == ("Vaccine", pytest.approx(0.238))
    found = vaccine.incremental_effect, vaccine.icer, vaccine.inb
    assert found == pytest.approx((0.17625, 226.95, 48.125), rel=1e-5)
