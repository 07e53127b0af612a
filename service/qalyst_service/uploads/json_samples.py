"""Samples as one JSON document."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import Field

from qalyst_engine.analysis.decision.frontier import LARGEST
from qalyst_engine.errors import MOST_PROBLEMS, InputError, Problem, pointer, quoted
from qalyst_engine.json_input import read_json, read_spec
from qalyst_engine.limits import Limits
from qalyst_engine.model.schema.fields import Name
from qalyst_engine.psa import Psa
from qalyst_engine.records import Spec
from qalyst_service.uploads.sheet import label

_Numbers = Annotated[
    list[Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]], Field(fail_fast=True)
]
_Matrix = Annotated[list[_Numbers], Field(min_length=1, fail_fast=True)]


class SamplesDocument(Spec):
    strategies: Annotated[list[Name], Field(min_length=1)]
    """The strategies' names. The first is the default comparator."""
    costs: _Matrix
    """A list for each sample, with a number for each strategy."""
    effects: _Matrix
    """A list for each sample, with a number for each strategy."""
    parameters: dict[str, _Numbers] = Field(default_factory=dict)
    """For each parameter, a number for each sample."""


def read_document(text: str, limits: Limits) -> Psa:
    document = read_spec(SamplesDocument, read_json(text, limits))
    limits.require("max_strategies", len(document.strategies), "strategies", "/strategies")
    if problems := list(islice(_misfits(document), MOST_PROBLEMS)):
        raise InputError(*problems)
    return Psa(
        strategies=tuple(map(label, document.strategies)),
        costs=np.array(document.costs),
        effects=np.array(document.effects),
        numbers=np.arange(1, len(document.costs) + 1, dtype=np.int64),
        parameters={name: np.array(values) for name, values in document.parameters.items()},
    )


def _misfits(document: SamplesDocument) -> Iterator[Problem]:
    names = [label(name) for name in document.strategies]
    for index, name in enumerate(names):
        if name in names[:index]:
            message = f"{quoted(name)} is listed twice. Rename one."
            yield Problem.at(pointer("strategies", index), message, "repeated", name)
    for key, rows in (("costs", document.costs), ("effects", document.effects)):
        wrong = next((index for index, row in enumerate(rows) if len(row) != len(names)), None)
        if wrong is not None:
            message = (
                f"This list's length is {len(rows[wrong]):,}, and that of strategies is "
                f"{len(names)}. Give a list for each sample, with a number for each strategy."
            )
            yield Problem.at(pointer(key, wrong), message, "wrong_length")
    samples = len(document.costs)
    lengths = {
        pointer("parameters", name): len(draws) for name, draws in document.parameters.items()
    }
    for place, length in {"/effects": len(document.effects), **lengths}.items():
        if length != samples:
            message = f"The number of samples is {length:,} here, but {samples:,} in costs."
            yield Problem.at(place, message, "wrong_length")
