"""Small models for tests, and the shipped examples."""

import json
from pathlib import Path

import pytest

from qalyst_engine import InputError, base_case, load_model

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, **changes):
    return json.loads((EXAMPLES / f"{name}.json").read_text(encoding="utf-8")) | changes


def mortal(**changes):
    """Ten yearly cycles, in each of which a tenth of the living die. None removes a key."""
    document = {
        "states": ["Alive", "Dead"],
        "strategies": ["Care"],
        "cycles": 10,
        "initial": "Alive",
        "counting": "start",
        "transitions": {"Alive": {"Alive": "rest", "Dead": 0.1}, "Dead": {"Dead": 1}},
        "effects": [{"name": "Life years", "per_year": {"Alive": 1}}],
    } | changes
    return {key: value for key, value in document.items() if value is not None}


def dying(probability, **changes):
    rows = {"Alive": {"Alive": "rest", "Dead": probability}, "Dead": {"Dead": 1}}
    return mortal(transitions=rows, **changes)


def costing(formula, **changes):
    return mortal(costs=[{"name": "Cost", "one_off": formula}], **changes)


def first_strategy(document):
    return base_case(load_model(document)).strategies[0]


def errors(document, **options):
    """Each pointer's messages, joined."""
    with pytest.raises(InputError) as caught:
        load_model(document, **options)
    return _by_pointer(caught.value.problems)


def warnings(document):
    return _by_pointer(load_model(document).warnings)


def _by_pointer(problems):
    found = {}
    for problem in problems:
        found[problem.pointer] = f"{found.get(problem.pointer, '')} {problem.message}".strip()
    return found
