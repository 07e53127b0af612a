"""From a model document to a model that has passed every check."""

import copy
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.compiling import compile_model
from qalyst_engine.errors import InputError, Problem, pointer, quoted, suggestion
from qalyst_engine.implications.base_warnings import base_case_warnings
from qalyst_engine.json_input import doubtful_numbers, read_json
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.document import read_only, with_formulas, with_psa
from qalyst_engine.model_types.registry import MODEL_TYPES, resolve_document
from qalyst_engine.simulation.deterministic import unchecked_base_results
from qalyst_engine.simulation.time_limits import check_time
from qalyst_engine.text import Decoded, decode


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(CompiledModel):
    """A model that has passed every check. `load_model` makes one, and it never changes.

    Attributes
    ----------
    name, currency, effect_unit : str or None
        Labels for tables and plots.
    effect_direction : {"higher", "lower"}
        Which effect is the better.
    wtp : float
        The default willingness to pay per unit of effect.
    states, strategies, subgroups : tuple of str
        Their names. A plain tree has no states.
    samples, seed : int
        What `run_psa` uses, unless it is given others.
    warnings : tuple of Problem
        Likely mistakes, which do not stop the model from running.
    inputs : mapping of str to Input
        Every number that can be varied, with its base value and range.
    document : dict
        The model as run, with its seed and number of samples. It is read-only: edit a
        `copy.deepcopy` of it and load that, or use `with_values`.

    Examples
    --------
    >>> import qalyst
    >>> model = qalyst.load_model("migraine")
    >>> model.strategies
    ('Caffeine and ergotamine', 'Sumatriptan')
    >>> model.inputs["p_relief[Sumatriptan]"].range
    (0.47, 0.647)
    """

    document: dict[str, Any] = field(repr=False)
    file_warnings: tuple[Problem, ...] = field(default=(), repr=False)
    """Those of `warnings` that come from how the file was spelt, which `document` does not show."""

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """A new model in which some inputs have other values.

        A sampled input is held at its value, in the PSA too, and the others keep their draws.

        Parameters
        ----------
        values : dict of str to float
            By the names in `inputs`, which are those of sensitivity analysis.

        Returns
        -------
        Model
            Checked as `load_model` checks, with the same seed and number of samples.

        Examples
        --------
        >>> import qalyst
        >>> cheaper = qalyst.load_model("migraine").with_values({"c_dose[Sumatriptan]": 8})
        >>> round(qalyst.base_case(cheaper).strategies[1].cost, 2)
        12.12
        """
        return self.reloaded(self.document_with(values))

    def document_with(self, values: Mapping[str, float]) -> dict[str, Any]:
        """The document of `with_values`, which has not been checked."""
        if problems := [each for item in values.items() if (each := self._value_problem(*item))]:
            raise InputError(*problems)
        places = {
            each.input_name: each.formula.place
            for each in self.resolved.definitions()
            if each.formula
        }
        fixed = {name: float(x) for name, x in values.items() if self.inputs[name].sampled}
        plain = {places[name]: float(x) for name, x in values.items() if name not in fixed}
        document = with_formulas(self.document, plain)
        if fixed:
            document["fixed"] = {**self.resolved.settings.fixed, **fixed}
        return document

    def _value_problem(self, name: str, value: object) -> Problem | None:
        if name not in self.inputs:
            own = [each for each in self.inputs if each.startswith((f"{name}[", f"{name}."))]
            hint = suggestion("", own) if own else suggestion(str(name), self.inputs)
            message = f"{quoted(str(name))} is not an input that can be varied.{hint}"
            return Problem.at(pointer(name), message, "unknown_name", str(name))
        if not isinstance(value, Real) or not math.isfinite(value):
            message = f"The value for {quoted(name)} must be a finite number."
            return Problem.at(pointer(name), message, "not_finite", name)
        return None

    def of_subgroup(self, subgroup: str | None) -> "Model":
        """The same model, with the same draws, for the people of one subgroup.

        Parameters
        ----------
        subgroup : str or None
            One of `subgroups`, or None for the whole population.

        Returns
        -------
        Model

        Examples
        --------
        >>> import qalyst
        >>> men = qalyst.load_model("hip-subgroups").of_subgroup("Men of 82")
        >>> round(qalyst.base_case(men).strategies[0].cost, 2)
        46.81
        """
        if subgroup is None or self.subgroups == (subgroup,):
            return self
        if subgroup not in self.subgroups:
            hint = suggestion(subgroup, self.subgroups) or " This model has none."
            raise InputError.at(
                "/subgroup",
                f"No subgroup is called {quoted(subgroup)}.{hint}",
                "unknown_name",
                subgroup,
            )
        own = self.document["subgroups"][self.subgroups.index(subgroup)]
        narrowed = self.reloaded({**self.document, "subgroups": [{**own, "weight": 1}]})
        # What only other subgroups use or reach is no mistake.
        return replace(narrowed, warnings=self.warnings)

    def reloaded(self, document: Mapping[str, Any]) -> "Model":
        """A changed copy of `document` as a model, with every check."""
        parsed = read_json(_text(document).text, self.limits)
        return _checked_model(parsed, self.file_warnings, self.limits)

    def as_written(self) -> dict[str, Any]:
        """A copy of `document`, without the seed and the number of samples if it gave none."""
        document: dict[str, Any] = copy.deepcopy(self.document)
        for key in ("seed", "samples"):
            if getattr(self.psa, key) is None:
                document["psa"].pop(key, None)
        return {key: value for key, value in document.items() if key != "psa" or value}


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


def _checked_model(document: Any, file_warnings: tuple[Problem, ...], limits: Limits) -> Model:
    collector = ProblemCollector()
    collector.warnings.update(dict.fromkeys(file_warnings))
    model = replace(unchecked_model(document, collector, limits), file_warnings=file_warnings)
    slow = check_time(model)
    base = unchecked_base_results(model, False)
    collector.add(*(found.problem for found in base.block.problems.values()))
    collector.raise_errors()
    # Nobody else has the model yet, and a copy would lose its simulators and its base case.
    object.__setattr__(model, "warnings", (*base_case_warnings(base), *slow))
    return model


def restore_model(document: Mapping[str, Any], limits: Limits = DEFAULT_LIMITS) -> Model:
    """A model from the `document` of one that `load_model` accepted, without running it again."""
    collector = ProblemCollector()
    model = unchecked_model(dict(document), collector, limits)
    collector.raise_errors()
    return model


def unchecked_model(document: Any, collector: ProblemCollector, limits: Limits) -> Model:
    """With errors in `collector`, the model is fit only for finding more of them."""
    resolved = resolve_document(document, collector, limits)
    kind = MODEL_TYPES[resolved.type.name]
    compiled = compile_model(resolved, kind.bind, collector, limits)
    for warning in () if collector.errors else kind.warnings(compiled):
        collector.warnings[warning] = None
    document = read_only(with_psa(document, samples=compiled.samples, seed=compiled.seed))
    known = {each.name: getattr(compiled, each.name) for each in fields(compiled)}
    known["warnings"] = tuple(collector.warnings)
    return Model(**known, document=document)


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
            "wrong_type",
            "object",
        ) from None
