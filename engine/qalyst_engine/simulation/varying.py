"""Makes fixed inputs vary by sample, so that a sensitivity analysis is one vectorised run."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.cohorts import bind_cohorts
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.inputs import ParameterReader
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.scope import Scope, is_set
from qalyst_engine.errors import InputError
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import SAMPLE, Node, walk
from qalyst_engine.model.collector import ProblemCollector, Reported
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.schema.parameter_specs import DistributionSpec
from qalyst_engine.model_types.registry import MODEL_TYPES
from qalyst_engine.records import Floats


def varying(
    model: CompiledModel, values: Mapping[str, Floats]
) -> tuple[CompiledModel, dict[str, Floats]]:
    """A model that reads the given inputs by sample, and a column for everything that it reads.

    NaN leaves an input unset at a point: at its base value, or following what it is made from.
    """
    size = len(next(iter(values.values()), [0.0]))
    given = {name: np.asarray(column, dtype=np.float64) for name, column in values.items()}
    freed = {name: model.inputs[name].base for name in values if not model.inputs[name].sampled}
    columns = {name: np.full(size, model.inputs[name].base) for name in model.columns}
    if freed:
        columns |= {name: _set_over(given[name], base) for name, base in freed.items()}
        columns |= {is_set(name): 1.0 - np.isnan(given[name]) for name in freed}
        collector = ProblemCollector()
        namespace = Namespace(model.resolved, collector, model.limits, freed)
        base = {name: each.base for name, each in model.inputs.items()}
        base |= dict.fromkeys(map(is_set, freed), 0.0)
        cohorts, mixtures, weights = bind_cohorts(
            namespace, MODEL_TYPES[model.type.name].bind, base
        )
        shared = Binder(namespace)
        for definition in model.resolved.shared.values():
            if isinstance(definition.spec, DistributionSpec):
                columns |= _follow_arguments(definition, shared, base, columns)
        collector.raise_errors()
        columns = model.fix(columns)
        model = replace(
            model, graph=namespace.graph, cohorts=cohorts, mixtures=mixtures, weights=weights
        )
    return model, columns | {name: _set_over(given[name], columns[name]) for name in given}


def _set_over(given: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(given), otherwise, given)


def _follow_arguments(
    definition: Definition, scope: Scope, base: Mapping[str, float], columns: Mapping[str, Floats]
) -> dict[str, Floats]:
    """A distribution's base values, moved with the varied inputs that its arguments read."""
    nodes: dict[Formula, Node] = {}

    def inputs_at(leaves: Mapping[str, float]) -> dict[str, float]:
        frame = Frame({name: np.float64(value) for name, value in leaves.items()})

        def number(formula: Formula) -> float:
            if formula not in nodes:
                nodes[formula] = scope.bind(formula)
            return float(frame(nodes[formula]))

        found = ParameterReader(definition, number, ProblemCollector()).sampled().inputs
        return {each.name: each.base for each in found}

    bases = inputs_at(base)
    feeders = sorted(str(node.leaf) for node in walk(nodes.values()) if node.leaf)
    if not feeders:
        return {}
    if definition.varies != SAMPLE:
        message = (
            f"'{feeders[0]}' shapes this characteristic, so it cannot be varied. Rerun instead."
        )
        raise InputError.at(definition.place, message, "not_available")
    settings, which = np.unique([columns[name] for name in feeders], axis=1, return_inverse=True)
    moved = []
    for setting in settings.T:
        try:
            moved.append(inputs_at(dict(zip(feeders, setting, strict=True))))
        except (InputError, Reported):
            moved.append(dict.fromkeys(bases, np.nan))
    return {name: np.array([each[name] for each in moved])[which.ravel()] for name in bases}
