"""From a resolved model to a compiled one."""

import re
import secrets
from collections.abc import Iterator

from qalyst_engine.compiler.binder import Binder
from qalyst_engine.compiler.cohorts import bind_cohorts
from qalyst_engine.compiler.compiled_model import CompiledModel
from qalyst_engine.compiler.dead_states import dead_states
from qalyst_engine.compiler.dynamics import BindDynamics
from qalyst_engine.compiler.fixed_inputs import with_fixed_bases
from qalyst_engine.compiler.inputs import Input, ParameterReader
from qalyst_engine.compiler.likely_mistakes import warn_of_likely_mistakes, warn_of_unused
from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.compiler.severity_inputs import read_severity
from qalyst_engine.compiler.uncertainty import Uncertainty, read_uncertainty
from qalyst_engine.formulas.graph import PATIENT, SAMPLE
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.model.schema.parameter_specs import FixedSpec

DEFAULT_SAMPLES = 10_000
_FRESH_SEEDS = 10**9
"""Fresh seeds are short enough to quote in a report and to survive a spreadsheet."""
_EFFECT_UNITS = {
    "QALYs": re.compile("qalys?|quality.adjusted life.years?", re.IGNORECASE),
    "DALYs": re.compile("dalys?|disability.adjusted life.years?", re.IGNORECASE),
    "Life years": re.compile("life.?years?", re.IGNORECASE),
}


def compile_model(
    model: ResolvedModel, bind: BindDynamics, collector: ProblemCollector, limits: Limits
) -> CompiledModel:
    """With errors in `collector`, the model is fit only for finding more of them."""
    namespace, spec = Namespace(model, collector, limits), model.settings
    shared = Binder(namespace)
    uncertainty = with_fixed_bases(read_uncertainty(shared, SAMPLE), spec.fixed, collector)
    characteristics = read_uncertainty(shared, PATIENT)
    base = {name: each.base for name, each in uncertainty.inputs.items()}
    cohorts, mixtures, weights = bind_cohorts(namespace, bind, base)
    severity = read_severity(namespace, base)
    dead = dead_states(namespace, cohorts)
    warn_of_unused(namespace, shared)
    inputs = {**uncertainty.inputs, **{each.name: each for each in _fixed_inputs(namespace)}}
    warn_of_likely_mistakes(namespace, cohorts, uncertainty)

    samples = _samples(namespace, uncertainty)
    seed = secrets.randbelow(_FRESH_SEEDS) if spec.psa.seed is None else spec.psa.seed
    return CompiledModel(
        name=spec.name,
        currency=spec.currency,
        effect_unit=spec.effect_unit or _effect_unit(model),
        effect_direction=spec.effect_direction,
        wtp=spec.wtp,
        states=model.states.names,
        strategies=tuple(each.name for each in model.strategies),
        subgroups=tuple(each.name for each in model.subgroups),
        samples=samples,
        seed=seed,
        warnings=tuple(collector.warnings),
        inputs=dict(sorted(inputs.items())),
        resolved=model,
        cycles=model.timeline.cycles,
        psa=spec.psa,
        limits=limits,
        graph=namespace.graph,
        cohorts=cohorts,
        mixtures=mixtures,
        weights=weights,
        uncertainty=uncertainty,
        characteristics=characteristics,
        severity=severity,
        dead=dead,
    )


def _effect_unit(model: ResolvedModel) -> str | None:
    """What the sum of the effects counts. One part's name, such as a disutility's, will not do."""
    effects = [each for each in model.payoffs if each.kind == "effects"]
    names = [each.name for each in effects]
    if len(names) < 2:
        return next(iter(names), None)
    for unit, pattern in _EFFECT_UNITS.items():
        if any(map(pattern.search, names)):
            return next(filter(pattern.fullmatch, names), unit)
    lasting = [each.name for each in effects if each.is_lasting]
    return lasting[0] if len(lasting) == 1 else None


def _fixed_inputs(namespace: Namespace) -> Iterator[Input]:
    """Checks every formula and curve, used or not, and gives those that are plain numbers."""
    model = namespace.model
    owners = (
        (None, None, model.shared),
        *((index, None, each.definitions) for index, each in enumerate(model.strategies)),
        *((None, index, each.definitions) for index, each in enumerate(model.subgroups)),
    )
    for strategy, subgroup, definitions in owners:
        scope = Binder(namespace, strategy, subgroup)
        scope.excuses_strategy_names = True
        for definition in definitions.values():
            spec = definition.spec
            with namespace.collector.collecting():
                if definition.is_called or (isinstance(spec, FixedSpec) and not spec.range):
                    scope.value_of(definition.name)
                yield from _fixed_input(scope, definition)
    scope = Binder(namespace)
    scope.excuses_strategy_names = True
    for branch in model.trees.branches():
        for definition in branch.definitions.values():
            with namespace.collector.collecting():
                yield from _fixed_input(scope, definition)


def _fixed_input(scope: Scope, definition: Definition) -> Iterator[Input]:
    if not isinstance(spec := definition.spec, FixedSpec):
        return
    if spec.range:
        value = Binder(scope.namespace, scope.strategy, scope.subgroup).number(spec.value)
    else:
        node, terms = scope.bind(spec.value), spec.value.terms
        if node.value is None or any(
            x.kind == "name" and x.text in scope.definitions for x in terms
        ):
            return
        value = node.value
    reader = ParameterReader(definition, scope.number, scope.collector)
    yield reader.fixed(value, scope.model.shared.get(definition.name))


def _samples(namespace: Namespace, uncertainty: Uncertainty) -> int:
    rows, place = uncertainty.rows, "/psa/samples"
    samples = namespace.model.settings.psa.samples or rows or DEFAULT_SAMPLES
    namespace.limits.require("max_samples", samples, "samples", place)
    if rows and samples > rows:
        namespace.collector.error(
            place,
            f"The model supplies {rows:,} draws, so it cannot run {samples:,} samples. "
            "Ask for fewer, or supply more.",
            "conflict",
        )
    elif rows and samples < rows:
        namespace.collector.warn(
            place,
            f"Only the first {samples:,} of the {rows:,} supplied draws are used. If they are "
            "sorted, or come chain after chain, those do not stand for the rest: run them all, or "
            "shuffle the rows.",
            "doubtful_distribution",
        )
    return samples
