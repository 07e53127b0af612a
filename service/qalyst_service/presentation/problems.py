"""Warnings for a reader, with their places in words and not as JSON Pointers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from qalyst_engine.errors import Problem, pointer, steps_of
from qalyst_engine.formulas.graph import PATIENT
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.schema.parameter_specs import TableSpec
from qalyst_engine.records import said_once
from qalyst_service.presentation.blocks import Paragraph

_SINGLE = {
    "discount": "discounting",
    "counting": "the counting rule",
    "cycles": "the horizon",
    "cycle_length": "the cycle length",
    "initial": "the starting states",
    "correlations": "the correlations",
    "severity": "severity",
    "dead": "the states of the dead",
    "wtp": "the threshold",
}


def warning_paragraphs(
    warnings: Iterable[Problem], model: ResolvedModel | None = None
) -> list[Paragraph]:
    """Each distinct warning once."""
    texts, places = [], Places(model)
    for warning in said_once(warnings):
        place, names = places.words(warning.pointer), places.named(warning.pointer)
        said = names and all(f"'{name}'" in warning.message for _, name in names)
        texts.append(f"{warning.message} (See {place}.)" if place and not said else warning.message)
    return [Paragraph(text, "warning") for text in dict.fromkeys(texts)]


@dataclass(frozen=True)
class Places:
    model: ResolvedModel | None

    def words(self, place: str) -> str:
        """Such as `the parameter 'Price' in the strategy 'New'`; empty if not in the model."""
        key = "".join(steps_of(place)[:1])
        if self.model and key in _SINGLE:
            return _SINGLE[key] * (key in self.model.settings.model_fields_set)
        return " in ".join(f"the {noun} '{name}'" for noun, name in self.named(place))

    def named(self, place: str) -> list[tuple[str, str]]:
        """The named things that a place lies in, from the inside out."""
        outer = accumulate(place.split("/"), lambda before, step: f"{before}/{step}")
        return [self._things[each] for each in outer if each in self._things][::-1]

    @cached_property
    def _things(self) -> dict[str, tuple[str, str]]:
        return {at: (noun, name) for at, noun, name in _things(self.model)} if self.model else {}


def _things(model: ResolvedModel) -> Iterator[tuple[str, str, str]]:
    """For each named part of a model: its pointer, a noun such as 'curve', and its name."""
    for each in model.definitions():
        noun = "characteristic" if each.varies == PATIENT else "parameter"
        if each.is_called:
            noun = "table" if isinstance(each.spec, TableSpec) else "curve"
        yield each.place, noun, each.spec.label or each.name
    for movement in (model.movement, *(each.own for each in model.strategies)):
        yield from ((x.place, "moves from", name) for name, x in movement.transitions.items())
        yield from ((x.place, "survival curve for", name) for name, x in movement.survival.items())
    for name in model.movement.state_time_limit:
        yield pointer("state_time_limit", name), "limit on time in", name
    yield from ((each.place, "strategy", each.name) for each in model.strategies)
    yield from ((each.place, "subgroup", each.name) for each in model.subgroups)
    yield from ((each.place, "scenario", each.name) for each in model.settings.scenarios)
    yield from ((each.place, each.kind.removesuffix("s"), each.name) for each in model.payoffs)
    yield from ((each.place, "branch", each.name) for each in model.trees.branches())
    yield from ((place, "subtree", name) for place, name in model.trees.subtrees.items())
