"""Which inputs a request varies, and over what ranges."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qalyst_engine.analysis.columns import members
from qalyst_engine.analysis.decision.frontier import LARGEST
from qalyst_engine.analysis.derived import formula_parameters, ingredients, split_name
from qalyst_engine.analysis.sensitivity.sensitivity_request import SensitivityRequest
from qalyst_engine.errors import (
    MOST_PROBLEMS,
    InputError,
    Problem,
    listed,
    pointer,
    quoted,
    suggestion,
)
from qalyst_engine.formulas.exact_times import exact_times
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.rounding import snapped
from qalyst_engine.loading import Model
from qalyst_engine.records import Floats
from qalyst_engine.simulation.varying import varying

_MOST_FORMULAS_EXPLAINED = 3
_DISCOUNT_RATES = {"discount": "costs", "discount.costs": "costs", "discount.effects": "effects"}


@dataclass(frozen=True)
class Varied:
    name: str
    base: float
    low: float
    high: float

    def values(self, points: int) -> Floats:
        return np.linspace(self.low, self.high, points)


def ends_of(inputs: Iterable[Varied]) -> list[dict[str, float]]:
    """The points at both ends of each input's range."""
    return [{each.name: value} for each in inputs for value in (each.low, each.high)]


def check_request(request: SensitivityRequest, model: Model) -> None:
    if problems := list(islice(_problems(request, model), MOST_PROBLEMS)):
        raise InputError(*problems)


def varied_inputs(request: SensitivityRequest, model: Model) -> list[Varied]:
    """Those that a checked request names; by default, all that have a range."""
    ranges = {name: known.range for name, known in model.inputs.items() if known.range}
    ranges = {name: ends for name, ends in ranges.items() if ends[0] < ends[1]} | request.ranges
    names = request.parameters or [name for name in model.inputs if name in ranges]
    if not names:
        raise InputError.at(
            "/ranges",
            'No input of this model has a range. Give some, as in "ranges": {"name": [low, high]}.',
            "no_range",
        )
    return [Varied(name, model.inputs[name].base, *ranges[name]) for name in names]


def between_cycles(inputs: Sequence[Varied], points: int | None, model: Model) -> Iterator[Problem]:
    """Inputs that make sense only in whole cycles, but are tried between. A search has no grid."""
    varied, _ = varying(model, {each.name: np.array([each.base]) for each in inputs})
    exact = exact_times(x for own in varied.namespace.formulas.values() for x in own.values())
    for each in (each for each in inputs if each.name in exact):
        if points is None or (snapped(each.values(points)) % 1).any():
            message = (
                f"A formula tests the time for equality with {quoted(each.name)}, which fails at "
                "values between whole cycles, so results and switches there mean nothing. Round it "
                "with floor(), or choose a range and 'points' that give whole numbers."
            )
            yield Problem.at("", message, "doubtful_timing", each.name)


def unknown_input(name: str, model: Model) -> str:
    """Why a name is not one of the model's inputs."""
    formulas = formula_parameters(model)
    known = [*model.inputs, *formulas]
    parameter, strategy = split_name(name)
    if parts := members(name, model.inputs):
        return f"{quoted(name)} has several members. Name one: {listed(parts)}."
    if name in formulas:
        return _is_formula(name, formulas[name], model)
    if own := [other for other in known if other.startswith(f"{name}[")]:
        advice = [f"{model.resolved.setters[name].capitalize()} set {quoted(name)} for themselves."]
        if numbers := [other for other in own if other in model.inputs]:
            advice.append(f"Name one's value: {listed(numbers)}.")
        derived = [other for other in own if other in formulas][:_MOST_FORMULAS_EXPLAINED]
        return " ".join(advice + [_is_formula(each, formulas[each], model) for each in derived])
    if strategy in (*model.strategies, *model.subgroups) and parameter in known:
        kind = "strategy" if strategy in model.strategies else "subgroup"
        return (
            f"{quoted(strategy)} has no {quoted(parameter)} of its own. Vary the shared "
            f"{quoted(parameter)}, or set it in that {kind}'s parameters."
        )
    if name in _DISCOUNT_RATES:
        rate = getattr(model.resolved.timeline.discount, _DISCOUNT_RATES[name])
        if ingredients(rate, model):
            return _is_formula(name, rate, model)
        return (
            f"{quoted(name)} is not a parameter. To vary the rate, make it one: add, say, "
            f'"d": {rate.written} to the model\'s parameters, and write "discount": '
            f'{{"{_DISCOUNT_RATES[name]}": "d"}}.'
        )
    return f"No input is called {quoted(name)}.{suggestion(name, known)}"


def _is_formula(name: str, formula: Formula, model: Model) -> str:
    opening = f"{quoted(name)} is a formula, {quoted(str(formula.written))}"
    if inputs := ingredients(formula, model, split_name(name)[1]):
        return f"{opening}. Vary the inputs that it is made from: {listed(inputs)}."
    return f"{opening}, with no input in it. To vary one of its numbers, make that a parameter."


def _problems(request: SensitivityRequest, model: Model) -> Iterator[Problem]:
    if request.method != "scenarios":
        return _range_problems(request, model)
    message = "Scenarios take no '{}'. Ask for each analysis apart."
    keys = (key for key in ("parameters", "ranges", "points") if getattr(request, key))
    return (Problem.at(pointer(key), message.format(key), "misplaced", key) for key in keys)


def _range_problems(request: SensitivityRequest, model: Model) -> Iterator[Problem]:
    if request.scenarios:
        message = f"The method '{request.method}' takes no scenarios. Ask for each apart."
        yield Problem.at("/scenarios", message, "misplaced", "scenarios")
    if request.probabilistic:
        message = "Only scenarios can have a PSA. Remove this key."
        yield Problem.at("/probabilistic", message, "misplaced", "probabilistic")
    if request.method == "two_way" and len(request.parameters or ()) != 2:
        message = 'A two-way analysis needs two inputs, as in "parameters": ["x", "y"].'
        yield Problem.at("/parameters", message, "not_two_inputs")
    if len(model.strategies) < 2:
        message = "This analysis compares strategies, and the model has one. Use scenarios instead."
        yield Problem.at("", message, "not_available")
    seen = set()
    for index, name in enumerate(request.parameters or ()):
        place = pointer("parameters", index)
        if name not in model.inputs:
            yield Problem.at(place, unknown_input(name, model), "unknown_name", name)
        elif name in seen:
            yield Problem.at(place, f"{quoted(name)} is listed twice. Keep one.", "repeated", name)
        elif name not in request.ranges and len(set(model.inputs[name].range or ())) < 2:
            message = f'{quoted(name)} has no range. Give it one in "ranges", as [low, high].'
            yield Problem.at(place, message, "no_range", name)
        seen.add(name)
    for name, (low, high) in request.ranges.items():
        place = pointer("ranges", name)
        if name not in model.inputs:
            yield Problem.at(place, unknown_input(name, model), "unknown_name", name)
        elif request.parameters and name not in seen:
            message = f'{quoted(name)} is not in "parameters". Add it there, or remove its range.'
            yield Problem.at(place, message, "conflict", name)
        elif not low < high:
            message = "Give the range as [low, high], with low below high."
            yield Problem.at(place, message, "bad_range", name)
        elif max(-low, high) > LARGEST:
            yield Problem.at(place, f"A range must lie within ±{LARGEST:g}.", "bad_value", name)
