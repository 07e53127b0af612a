"""Warnings that an analysis meets when it reruns the model, and where it met them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pydantic import Field

from qalyst_engine.errors import MOST_PROBLEMS, Problem, quoted
from qalyst_engine.implications.base_warnings import IMPLIED, base_case_warnings
from qalyst_engine.loading import Model
from qalyst_engine.records import Record
from qalyst_engine.simulation.deterministic import base_results

_MOST_PLACES_NAMED = 4
_NUMBERS_OUTSIDE_QUOTES = re.compile(r"('[^']*')|-?\d[\d.,e+-]*")

Ranges = dict[str, tuple[float, float]]


class RunWarning(Record):
    problem: Problem
    setting: str = ""
    """What was being run, such as "In the scenario 'Ten years'"; or else see `ranges`."""
    ranges: Ranges = Field(default_factory=dict)
    """The lowest and highest value at which each varied input gave it."""


def model_warnings(model: Model, wtp: float | None = None) -> list[Problem]:
    """Runs the base case, since a model from `restore_model` lacks the warnings of that run."""
    return base_case_warnings(base_results(at_threshold(model, wtp)))


def at_threshold(model: Model, wtp: float | None) -> Model:
    """Whether patients' luck could change the choice is judged at a model's `wtp`."""
    return model if wtp is None or wtp == model.wtp else replace(model, wtp=wtp)


def merged(
    found: Iterable[RunWarning], known: Iterable[Problem], labels: Mapping[str, str]
) -> list[Problem]:
    """One warning for each kind, led by where it was met. Those already `known` are left out."""
    known = set(known)
    # A model's own doubts come up again wherever it is run, each time with other figures.
    lasting = {_kind(each) for each in known if each.code in (*IMPLIED, "curves_cross")}
    kinds: dict[tuple[str, ...], tuple[RunWarning, dict[tuple[str, ...], Ranges]]] = {}
    for warning in (each for each in found if each.problem not in known):
        if _kind(warning.problem) in lasting:
            continue
        # From point to point, the same warning quotes other numbers.
        words = _NUMBERS_OUTSIDE_QUOTES.sub(r"\1", warning.problem.message)
        kind = warning.setting, warning.problem.pointer, words
        _, places = kinds.setdefault(kind, (warning, {}))
        ranges = places.setdefault(tuple(warning.ranges), dict(warning.ranges))
        for name, (low, high) in warning.ranges.items():
            ranges[name] = min(low, ranges[name][0]), max(high, ranges[name][1])
    warnings = [
        first.problem.moved(
            message=f"{first.setting or _where(list(places.values()), labels)}: "
            f"{first.problem.message}"
        )
        for first, places in kinds.values()
    ]
    if more := len(warnings[MOST_PROBLEMS:]):
        message = f"There are {more:,} more warnings. Run a smaller analysis to see them."
        return [*warnings[:MOST_PROBLEMS], Problem.at("", message, "cut_short")]
    return warnings


def _kind(problem: Problem) -> tuple[str, str]:
    return problem.pointer, problem.code


def _where(places: list[Ranges], labels: Mapping[str, str]) -> str:
    def words(name: str, low: float, high: float) -> str:
        values = f"at {low:.6g}" if low == high else f"at values from {low:.6g} to {high:.6g}"
        return f"{quoted(labels.get(name, name))} {values}"

    shown = [
        " and ".join(words(name, *ends) for name, ends in ranges.items())
        for ranges in places[:_MOST_PLACES_NAMED]
    ]
    more = len(places[_MOST_PLACES_NAMED:])
    return "With " + ", or ".join([*shown, *([f"{more:,} more varied"] if more else [])])
