"""Model files as people save them."""

import json
import re

import numpy as np
import pytest

from qalyst_engine import load_model
from tests.engine.building import costing, errors, example, first_strategy, warnings

CLEAN = json.dumps(example("hip"), indent=2).replace("Revised", "Révisé")
CLEAN = CLEAN.replace("u_revised", "u_révisé")


@pytest.mark.parametrize(
    "saved",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.encode("cp1252"),
        "\ufeff" + CLEAN,
        re.sub(r"(?m)(-?\d[\d.e-]*)(,?)$", r'"\1"\2', CLEAN),
    ],
    ids=range(9),
)
def test_same_result_as_the_clean_file(saved):
    assert first_strategy(saved) == first_strategy(CLEAN)


def test_a_guessed_code_page_is_announced_and_an_unlikely_one_refused():
    assert "Windows-1252" in warnings(CLEAN.encode("cp1252"))[""]
    assert "UTF-8" in errors('{"name": "Лечение"}'.encode("cp1251"))[""]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{\r\n "cycles":\r\n}', "line 3, column 1"),
        ('{"cycles": 1,}', "comma just before"),
        ("{“cycles”: 1}", "straight double quotes"),
        ('{\n// note\n"cycles": 1}', "no comments"),
        ('{"wtp": 1/3}', "formula goes in double quotes"),
        ('{"wtp": 1', "ends too soon"),
        ('```json\n{"wtp": 1}\n```', "Markdown fence"),
        ('Here is the model:\n{"wtp": 1}', "nothing around it"),
        ('{"wtp": 1}\n{"wtp": 2}', "nothing around it"),
        ("cycles: 10\nwtp: 1", "one JSON object"),
        ("", "nothing here"),
        ("[]", "JSON object"),
        ("[" * 100_000, "QALYST_MAX_JSON_DEPTH"),
        ('{"wtp": 1' + "0" * 5000 + "}", "thousands of digits"),
    ],
    ids=range(14),
)
def test_syntax_errors(text, said):
    assert said in errors(text)[""]


def test_repeated_keys_and_numbers_that_are_not_finite_are_named_by_place():
    text = '{"parameters": {"a/b": 1, "a/b": 2, "c": NaN, "d": [1, 1e999], "e": "\\ud800"}}'
    found = errors(text)
    assert list(found) == ["/parameters/a~1b", "/parameters/c", "/parameters/d/1", "/parameters/e"]
    assert "more than once" in found["/parameters/a~1b"]


def test_a_dictionary_may_hold_arrays_and_is_left_as_it_was():
    document = costing("x", parameters={"x": {"dist": "draws", "values": np.arange(5.0)}})
    model = load_model(document, seed=3)
    assert (model.inputs["x"].base, model.document["psa"]) == (2, {"seed": 3, "samples": 5})
    assert "psa" not in document
