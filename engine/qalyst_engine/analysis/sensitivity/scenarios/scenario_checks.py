"""Checks scenarios against a model, and makes the model that each one's patch gives."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from qalyst_engine.analysis.derived import split_name
from qalyst_engine.analysis.sensitivity.inputs import unknown_input
from qalyst_engine.analysis.sensitivity.scenarios.idle_changes import (
    half_changed,
    left_as_they_were,
    overruled,
)
from qalyst_engine.editing.changes import Change, changes
from qalyst_engine.editing.patch_warnings import patch_warnings
from qalyst_engine.editing.patching import into_patch, patched
from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, pointer, quoted
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model, load_model, restore_model
from qalyst_engine.model.schema.model_specs import Scenario

_KEPT = {
    "/scenarios": "A patch cannot change the scenarios. List each one apart.",
    "/effect_direction": "Scenarios share one table, so they share the effect's direction.",
    "/psa/seed": "Every scenario uses the job's seed, so that they have the same draws.",
    "/psa/samples": "Every scenario uses the job's number of samples.",
    "/psa/precision": "Every scenario uses the job's number of samples.",
}


@dataclass(frozen=True)
class CheckedScenario:
    spec: Scenario
    place: str
    model: Model
    """With the patch, and not yet with the values."""
    original: Model

    @cached_property
    def changes(self) -> list[Change]:
        models = self.original.resolved, self.model.resolved
        return changes(*models, self.spec.values, self.model.inputs)

    def worth_saying(self, warnings: Iterable[Problem]) -> list[Problem]:
        """A patch is often meant to leave a parameter unused.

        One that it names is no such case, and nor is a strategy's own curve, which is its effect.
        """
        own = (each.definitions.values() for each in self.model.resolved.strategies)
        curves = {each.name for definitions in own for each in definitions if each.is_called}
        values = (split_name(name)[0] for name in self.spec.values)
        named = {*curves, *values, *_keys(self.spec.patch)}
        return [
            each
            for each in warnings
            if not self.spec.patch or each.code != "unused_name" or each.subject in named
        ]

    def _with_values(self) -> Model:
        """Compiled again only if a `base` or the severity may fail to follow the values."""
        model = self.model
        has_base = any(getattr(each.spec, "base", None) for each in model.resolved.shared.values())
        if self.spec.values and (has_base or model.severity):
            with suppress(InputError):  # Its row then says what is wrong with the values.
                return restore_model(model.document_with(self.spec.values), model.limits)
        return model

    def warnings(self, probabilistic: bool = False) -> Iterator[Problem]:
        """Parts of it that are unlikely to do what was meant, or could mislead."""
        place, original = f"{self.place}/patch", self.original
        for each in patch_warnings(original.document, self.spec.patch or {}):
            yield each.moved(place + each.pointer)
        varied = self._with_values()
        halves = half_changed(original, varied, self.changes, probabilistic)
        for message in dict.fromkeys([*overruled(self.model, self.changes), *halves]):
            yield Problem.at(self.place, message, "no_effect")
        for code, message in left_as_they_were(original, varied, self.changes):
            yield Problem.at(place, message, code)
        for unit in ("currency", "effect_unit"):
            own, usual = (getattr(each, unit) or "" for each in (self.model, original))
            # A lone effect lends its name as the unit, and 'Patient QALYs' are QALYs too.
            if own and own.split()[-1:] != usual.split()[-1:]:
                message = (
                    f"The scenario {quoted(self.spec.name)} counts in {quoted(own)}, unlike the "
                    "base case, whose units head the tables."
                )
                yield Problem.at(place, message, "doubtful_unit")


def _keys(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
        value = list(value.values())
    if isinstance(value, list):
        yield from (key for member in value for key in _keys(member))


def check_scenarios(
    model: Model, scenarios: Sequence[Scenario] | None = None, limits: Limits | None = None
) -> list[CheckedScenario]:
    """By default, the model's own. The `InputError` lists the mistakes in all of them."""
    scenarios = model.resolved.settings.scenarios if scenarios is None else scenarios
    limits = limits or model.limits
    patches = sum(bool(scenario.patch) for scenario in scenarios)
    limits.require("max_grid_points", len(scenarios), "scenarios", "/scenarios")
    limits.require("max_patched_scenarios", patches, "scenarios with a patch", "/scenarios")
    checked, problems, seen = [], [], set()
    for index, scenario in enumerate(scenarios):
        place = pointer("scenarios", index)
        if scenario.name in seen:
            message = f"Two scenarios are called {quoted(scenario.name)}. Rename one."
            problems.append(Problem.at(f"{place}/name", message, "repeated", scenario.name))
        seen.add(scenario.name)
        try:
            changed = _patched_model(model, scenario, limits)
            checked.append(CheckedScenario(scenario, place, changed, model))
        except InputError as error:
            problems += [each.moved(f"{place}/patch{each.pointer}") for each in error.problems]
        else:
            problems += _unknown_inputs(checked[-1])
        if len(problems) >= MOST_PROBLEMS:
            break
    if problems:
        raise InputError(*problems[:MOST_PROBLEMS])
    return checked


def _patched_model(model: Model, scenario: Scenario, limits: Limits) -> Model:
    if not (patch := scenario.patch):
        return model
    settings = patch["psa"] if isinstance(patch.get("psa"), dict) else {}
    for place in (*map(pointer, patch), *(pointer("psa", key) for key in settings)):
        if place in _KEPT:
            raise InputError.at(place, _KEPT[place], "misplaced")
    document = patched(model.document, patch)
    document.pop("scenarios", None)
    try:
        return load_model(document, samples=model.samples, seed=model.seed, limits=limits)
    except InputError as error:
        problems = (into_patch(each, model.document, patch) for each in error.problems)
        raise InputError(*problems) from None


def _unknown_inputs(scenario: CheckedScenario) -> Iterator[Problem]:
    unknown = [name for name in scenario.spec.values if name not in scenario.model.inputs]
    for name in unknown[:MOST_PROBLEMS]:
        place = scenario.place + pointer("values", name)
        yield Problem.at(place, unknown_input(name, scenario.model), "unknown_name", name)
