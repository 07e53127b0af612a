"""Problems carry a code and a subject, so that no program need read their English."""

import re
from typing import get_args

import pytest

from qalyst_engine import InputError, Problem, load_model
from qalyst_engine.errors import Code
from tests.engine.building import EXAMPLES, costing, dying, mortal


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ('{\n "states" []}', ("", "not_json", "2:11")),
        ('{"cycles": 1, "cycles": 2}', ("/cycles", "repeated", "cycles")),
        (mortal(clock="reset"), ("/clock", "misplaced", "clock")),
        (
            mortal(parameters={"c": {"dist": "gamma", "mean": 1}}),
            ("/parameters/c", "missing_key", None),
        ),
        (
            mortal(parameters={"a": 1, "b": 2}, correlations=[{"between": ["a", "b"], "rho": 0.5}]),
            ("/correlations/0/between/0", "misused_name", "a"),
        ),
        (mortal(cycels=1), ("/cycels", "unknown_key", "cycels")),
        (mortal(cycles=None), ("/cycles", "missing_key", "cycles")),
        (mortal(initial="Alvie"), ("/initial", "unknown_name", "Alvie")),
        (mortal(counting="middle"), ("/counting", "unknown_choice", "middle")),
        (costing("2 * price"), ("/costs/0/one_off", "undefined_name", "price")),
        (costing("2 * ("), ("/costs/0/one_off", "bad_formula", None)),
        (costing("a", parameters={"a": "b", "b": "a"}), ("/parameters/a", "circular", "a")),
        (dying(1.5), ("/transitions/Alive", "not_probabilities", None)),
    ],
)
def test_an_error_says_its_kind_and_what_it_is_about(document, expected):
    with pytest.raises(InputError) as caught:
        load_model(document)
    assert expected in [(each.pointer, each.code, each.subject) for each in caught.value.problems]


def test_so_does_a_warning():
    (warning,) = load_model(mortal(parameters={"spare": 1}, discount={"effects": 0.03})).warnings
    assert (warning.code, warning.subject) == ("unused_name", "spare")


def test_a_problem_stored_before_there_were_codes_is_the_same_problem():
    old = Problem.model_validate_json('{"pointer": "/a", "message": "Unused."}')
    assert old.code == "other" and {old} == {Problem.at("/a", "Unused.", "unused_name", "a")}


def test_the_manual_lists_every_code_and_no_other():
    section = (EXAMPLES.parent / "docs/api.md").read_text().partition("### Codes")[2]
    cells = re.findall(r"^\| (`.*?) \|", section.partition("\n#")[0], re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(cells))) == sorted(get_args(Code))
