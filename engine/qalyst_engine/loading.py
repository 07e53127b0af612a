"""From a model document to a model that has passed every check."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.compiler.compiling import compile_model
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.json_input import doubtful_numbers, read_json
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.document import with_psa
from qalyst_engine.simulation.deterministic import unchecked_base_results
from qalyst_engine.simulation.population import population_of
from qalyst_engine.simulation.time_limits import check_time
from qalyst_engine.text import Decoded, decode


def load_model(
    source: bytes | str | Mapping[str, Any],
    *,
    samples: int | None = None,
    seed: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Model:
    """Read a model, and check it by running its base case.

    Parameters
    ----------
    source : bytes, str or dict
        A JSON file's content, or the same as a dictionary.
    samples, seed : int, optional
        In place of the model's own, for the PSA.
    limits : Limits, optional
        How large a model may be.

    Returns
    -------
    Model
        Its `warnings` list what is probably not as it was meant.

    Raises
    ------
    InputError
        Its `problems` list every mistake found, each with its place.

    Examples
    --------
    >>> from qalyst_engine import base_case, load_model
    >>> model = load_model({
    ...     "type": "tree",
    ...     "strategies": ["Operate"],
    ...     "tree": {"Cured": {"p": 0.9}, "Relapse": {"p": "rest", "pay": {"Care": 5000}}},
    ...     "costs": [{"name": "Care", "one_off": 2000}],
    ... })
    >>> round(base_case(model).strategies[0].cost)
    2500
    """
    text, warnings = _text(source)
    document = with_psa(read_json(text, limits), samples=samples, seed=seed)
    return _checked_model(document, (*warnings, *doubtful_numbers(text)), limits)


def reload_model(model: Model, document: Mapping[str, Any]) -> Model:
    """A changed copy of a model's document, with the same limits and warnings about its file."""
    parsed = read_json(_text(document).text, model.limits)
    return _checked_model(parsed, model.file_warnings, model.limits)


def _checked_model(document: Any, file_warnings: tuple[Problem, ...], limits: Limits) -> Model:
    collector = ProblemCollector()
    collector.warnings.update(dict.fromkeys(file_warnings))
    model = replace(compile_model(document, collector, limits), file_warnings=file_warnings)
    slow = check_time(model)
    base = unchecked_base_results(model, False)
    collector.add(*(found.problem for found in base.block.problems.values()))
    collector.raise_errors()
    remarks = population_of(model).remarks(base.result.notes, None)
    # Nobody else has the model yet, and a copy would lose its simulators and its base case.
    object.__setattr__(model, "warnings", (*model.warnings, *remarks.warnings, *slow))
    return model


def restore_model(document: Mapping[str, Any], limits: Limits = DEFAULT_LIMITS) -> Model:
    """A model from the `document` of one that `load_model` accepted, without running it again."""
    collector = ProblemCollector()
    model = compile_model(dict(document), collector, limits)
    collector.raise_errors()
    return model


def _text(source: bytes | str | Mapping[str, Any]) -> Decoded:
    if isinstance(source, bytes):
        return decode(source)
    if isinstance(source, str):
        return Decoded(source)
    try:
        return Decoded(json.dumps(dict(source), default=lambda array: array.tolist()))
    except (AttributeError, TypeError, ValueError, RecursionError):
        raise InputError.at(
            "",
            "Give the model as JSON text, as a file's bytes (path.read_bytes()), or as a "
            "dictionary of numbers, text, lists and arrays.",
        ) from None
