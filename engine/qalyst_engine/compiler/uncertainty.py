"""All of a model's distributions, joined by its correlations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from qalyst_engine.compiler.inputs import Input, ParameterReader, is_positive_semi_definite
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.distributions.sources import Copula, Independent, Source, Supplied
from qalyst_engine.errors import InputError, listed, pointer, quoted, suggestion
from qalyst_engine.model.collector import Reported
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.parameter_specs import DistributionSpec, MvnormalSpec, ScalarSpec


@dataclass(frozen=True)
class Uncertainty:
    """What is drawn once a sample, or once a patient."""

    sources: Sequence[Source]
    inputs: Mapping[str, Input]
    """By column, in name order."""
    rows: int | None
    """How many draws were supplied, if any were."""


def read_uncertainty(scope: Scope, varies: int) -> Uncertainty:
    """`scope` belongs to no strategy; `varies` picks parameters or patient characteristics."""
    namespace, collector = scope.namespace, scope.collector
    definitions = {
        name: definition
        for name, definition in sorted(scope.model.shared.items())
        if isinstance(definition.spec, DistributionSpec) and definition.varies == varies
    }
    columns = sum(len(definition.members or "1") for definition in definitions.values())
    namespace.limits.require("max_parameters", columns, "parameters", "/parameters")
    sources: dict[str, Source] = {}
    inputs: dict[str, Input] = {}
    for name, definition in definitions.items():
        if isinstance(definition.spec, MvnormalSpec):
            members = len(definition.spec.names)
            namespace.limits.require("max_joint_parameters", members, "members", definition.place)
        with collector.collecting():
            sources[name], found = ParameterReader(definition, scope.number, collector).sampled()
            inputs.update((each.name, each) for each in found)
    collector.unreadable_names.update(definitions.keys() - sources.keys())
    supplied = [source for source in sources.values() if isinstance(source, Supplied)]
    for source in supplied:
        if source.rows != supplied[0].rows:
            collector.error(
                definitions[source.name].place
                + ("/values" if source.name in source.columns else "/columns"),
                f"There are {source.rows:,} draws here, but {supplied[0].rows:,} for "
                f"{quoted(supplied[0].name)}. Draws are matched by row, so all need one length.",
                "wrong_length",
            )
    rows = supplied[0].rows if supplied else None
    return Uncertainty(
        _joined(sources, _correlations(scope, definitions, sources), scope), inputs, rows
    )


def _correlations(
    scope: Scope, definitions: Mapping[str, Definition], sources: Mapping[str, Source]
) -> dict[tuple[str, str], float]:
    """The normal correlation of each pair, for pairs among `definitions`."""
    pairs: dict[tuple[str, str], float] = {}
    for index, correlation in enumerate(scope.model.settings.correlations):
        place = pointer("correlations", index, "between")
        with scope.collector.collecting():
            first, second = (
                _scalar(scope, name, place + pointer(side))
                for side, name in enumerate(correlation.between)
            )
            pair = (min(correlation.between), max(correlation.between))
            if first.varies != second.varies:
                raise InputError.at(
                    place, "Name two parameters, or two characteristics.", "conflict"
                )
            if first is second or pair in pairs:
                raise InputError.at(
                    place, "Name two different parameters, and each pair once.", "repeated"
                )
            if first.name in definitions and set(pair) <= sources.keys():
                pairs[pair] = 2 * math.sin(math.pi * correlation.rho / 6)
    return pairs


def _scalar(scope: Scope, name: str, place: str) -> Definition:
    scalars = {
        key: each for key, each in scope.definitions.items() if isinstance(each.spec, ScalarSpec)
    }
    if name in scalars:
        return scalars[name]
    if name in scope.collector.unreadable_names:
        raise Reported
    hint = "" if name in scope.definitions else suggestion(name, scalars)
    raise InputError.at(
        place,
        f"{quoted(name)} is not a parameter with a scalar distribution.{hint} Fixed values, "
        "formulas, supplied draws and members cannot be correlated here.",
        "misused_name" if name in scope.definitions else "unknown_name",
        name,
    )


def _joined(
    sources: Mapping[str, Source], pairs: Mapping[tuple[str, str], float], scope: Scope
) -> list[Source]:
    if not pairs:
        return list(sources.values())
    limits = scope.namespace.limits
    linked = scipy.cluster.hierarchy.DisjointSet(name for pair in pairs for name in pair)
    for pair in pairs:
        linked.merge(*pair)
    joined = [source for name, source in sources.items() if name not in linked]
    for names in sorted(map(sorted, linked.subsets())):
        limits.require("max_joint_parameters", len(names), "correlated parameters", "/correlations")
        upper = np.array([[pairs.get((a, b), 0.0) for b in names] for a in names])
        matrix = upper + upper.T + np.eye(len(names))
        if not is_positive_semi_definite(matrix):
            scope.collector.error(
                "/correlations",
                f"The correlations among {listed(names)} cannot all hold: their matrix is not "
                "positive semi-definite. A pair left out counts as 0; add it, or weaken the rest.",
                "conflict",
            )
        members = [sources[name] for name in names]
        marginals = [each.distribution for each in members if isinstance(each, Independent)]
        joined.append(Copula(names, matrix, marginals))
    return joined
