"""An interval that a formula must meet exactly means nothing between whole cycles."""

import pytest

import qalyst
from tests.engine.implications.models import progressive, with_code

INTERVAL = {"value": 2, "range": [1, 4]}


def screening(test, gap):
    document = progressive()
    document["parameters"] |= {"gap": gap}
    document["costs"] += [{"name": "Tests", "per_cycle": {"Mild": f"price * ({test})"}}]
    return qalyst.load_model(document)


@pytest.mark.parametrize(
    ("test", "options", "warns"),
    [
        ("mod(time, gap) == 0", {}, True),
        ("cycle == gap + 1", {}, True),
        ("mod(time, gap) == 0", {"points": 4}, False),
        ("mod(time, gap) == 0", {"points": 4, "method": "threshold"}, True),
        ("mod(time, floor(gap)) == 0", {}, False),
        ("time < gap", {}, False),
        ("ifelse(time * gap == 0, 0, 1)", {}, False),
    ],
)
def test_in_a_sensitivity_analysis(test, options, warns):
    result = qalyst.sensitivity(screening(test, INTERVAL), parameters=["gap"], **options)
    assert bool(with_code(result, "doubtful_timing")) == warns


@pytest.mark.parametrize(
    ("gap", "warns"),
    [({"dist": "uniform", "min": 1, "max": 3}, True), ({"dist": "draws", "values": [1, 3]}, False)],
)
def test_in_a_psa(gap, warns):
    assert bool(with_code(screening("mod(time, gap) == 0", gap), "doubtful_timing")) == warns
