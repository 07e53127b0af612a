"""From a parsed JSON document to a compiled model."""

import math
import re
import secrets
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qalyst_engine.compiler.cohorts import bind_cohorts
from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.compiler.fixed_inputs import with_fixed_bases
from qalyst_engine.compiler.inputs import Input, ParameterReader
from qalyst_engine.compiler.likely_mistakes import warn_of_likely_mistakes, warn_of_unused
from qalyst_engine.compiler.namespace import Definition, Namespace
from qalyst_engine.compiler.payoffs import KINDS
from qalyst_engine.compiler.scope import Scope
from qalyst_engine.compiler.uncertainty import Uncertainty, read_uncertainty
from qalyst_engine.errors import InputError
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import PATIENT, SAMPLE
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.document import read_only, with_psa
from qalyst_engine.model.reading import read_model_spec, require_distinct
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.model_specs import ModelSpec
from qalyst_engine.model.schema.parameter_specs import FixedSpec, TableSpec

DEFAULT_SAMPLES = 10_000
_FRESH_SEEDS = 10**9
"""Fresh seeds are short enough to quote in a report and to survive a spreadsheet."""
_EFFECT_UNITS = {
    "QALYs": re.compile("qalys?|quality.adjusted life.years?", re.IGNORECASE),
    "DALYs": re.compile("dalys?|disability.adjusted life.years?", re.IGNORECASE),
    "Life years": re.compile("life.?years?", re.IGNORECASE),
}


def compile_model(document: Any, collector: ProblemCollector, limits: Limits) -> Model:
    """The model; with errors in `collector`, it is fit only for finding more of them."""
    spec = read_model_spec(document, collector, limits)
    namespace = Namespace(spec, collector, limits)
    strategies = tuple(strategy.name for strategy in namespace.strategies)
    require_distinct(spec.states, "/states", "state", collector)
    require_distinct(strategies, "/strategies", "strategy", collector)
    for key in (*KINDS, "subgroups", "scenarios"):
        noun = "payoff" if key in KINDS else key.removesuffix("s")
        require_distinct([each.name for each in getattr(spec, key)], f"/{key}", noun, collector)

    shared = Scope(namespace)
    uncertainty = with_fixed_bases(read_uncertainty(shared, SAMPLE), spec.fixed, collector)
    characteristics = read_uncertainty(shared, PATIENT)
    base = {name: each.base for name, each in uncertainty.inputs.items()}
    cohorts, mixtures, weights = bind_cohorts(namespace, {}, base)
    expected_qalys = _expected_qalys(namespace, base)
    warn_of_unused(namespace, shared)
    inputs = {**uncertainty.inputs, **{each.name: each for each in _fixed_inputs(namespace)}}
    warn_of_likely_mistakes(namespace, cohorts, uncertainty)

    samples = _samples(namespace, uncertainty)
    seed = secrets.randbelow(_FRESH_SEEDS) if spec.psa.seed is None else spec.psa.seed
    return Model(
        name=spec.name,
        currency=spec.currency,
        effect_unit=spec.effect_unit or _effect_unit(spec),
        effect_direction=spec.effect_direction,
        wtp=spec.wtp,
        states=tuple(spec.states),
        strategies=strategies,
        subgroups=tuple(each.name for each in spec.subgroups),
        samples=samples,
        seed=seed,
        warnings=tuple(collector.warnings),
        document=read_only(with_psa(document, samples=samples, seed=seed)),
        inputs=dict(sorted(inputs.items())),
        spec=spec,
        limits=limits,
        graph=namespace.graph,
        cohorts=cohorts,
        mixtures=mixtures,
        weights=weights,
        uncertainty=uncertainty,
        characteristics=characteristics,
        expected_qalys=expected_qalys,
    )


def _effect_unit(spec: ModelSpec) -> str | None:
    """What the sum of the effects counts. One part's name, such as a disutility's, will not do."""
    names = [each.name for each in spec.effects]
    if len(names) < 2:
        return next(iter(names), None)
    for unit, pattern in _EFFECT_UNITS.items():
        if any(map(pattern.search, names)):
            return next(filter(pattern.fullmatch, names), unit)
    lasting = [each.name for each in spec.effects if each.per_year or each.per_cycle]
    return lasting[0] if len(lasting) == 1 else None


def _expected_qalys(namespace: Namespace, base: Mapping[str, float]) -> tuple[float, ...] | None:
    spec, place = namespace.spec, "/severity/expected_qalys"
    if spec.severity is None:
        return None
    if spec.effect_direction == "lower":
        message = "Severity is a shortfall in QALYs, but here a lower effect is better. Remove it."
        namespace.collector.error("/severity", message)
    frame, found = Frame({name: np.float64(value) for name, value in base.items()}), []
    for subgroup in [*range(len(spec.subgroups))] or [None]:
        scope = Scope(namespace, subgroup=subgroup)
        with namespace.collector.collecting(), np.errstate(all="ignore"):
            found.append(float(frame(scope.bind(spec.severity.expected_qalys, place, SAMPLE))))
            if not 0 < found[-1] < math.inf:
                whose = f" for {scope.label}" * (subgroup is not None)
                raise InputError.at(place, f"This must be above 0, but is {found[-1]:g}{whose}.")
    return tuple(found)


def _fixed_inputs(namespace: Namespace) -> Iterator[Input]:
    """Checks every formula and curve, used or not, and gives those that are plain numbers."""
    owners = (
        (None, None, namespace.shared),
        *((index, None, each) for index, each in enumerate(namespace.overrides)),
        *((None, index, each) for index, each in enumerate(namespace.subgroup_overrides)),
    )
    for strategy, subgroup, definitions in owners:
        scope = Scope(namespace, strategy, subgroup=subgroup)
        scope.excuses_strategy_names = True
        for definition in definitions.values():
            if isinstance(definition.spec, FixedSpec | CurveSpec | TableSpec):
                with namespace.collector.collecting():
                    if not (isinstance(definition.spec, FixedSpec) and definition.spec.range):
                        scope.value_of(definition.name)
                    yield from _fixed_input(scope, definition)
    scope = Scope(namespace)
    scope.excuses_strategy_names = True
    for definitions in namespace.branch_overrides.values():
        for definition in definitions.values():
            with namespace.collector.collecting():
                yield from _fixed_input(scope, definition)


def _fixed_input(scope: Scope, definition: Definition) -> Iterator[Input]:
    spec, place = definition.spec, definition.formula_place
    if not isinstance(spec, FixedSpec):
        return
    if spec.range:
        strict = Scope(scope.namespace, scope.strategy, subgroup=scope.subgroup)
        value = strict.number(spec.value, place)
    else:
        node, steps = scope.bind(spec.value, place), scope.namespace.parse(spec.value, place).terms
        if node.value is None or any(
            step.kind == "name" and step.text in scope.definitions for step in steps
        ):
            return
        value = node.value
    reader = ParameterReader(definition, scope.number, scope.collector)
    yield reader.fixed(value, scope.namespace.shared.get(definition.name))


def _samples(namespace: Namespace, uncertainty: Uncertainty) -> int:
    rows, place = uncertainty.rows, "/psa/samples"
    samples = namespace.spec.psa.samples or rows or DEFAULT_SAMPLES
    namespace.limits.require("max_samples", samples, "samples", place)
    if rows and samples > rows:
        namespace.collector.error(
            place,
            f"The model supplies {rows:,} draws, so it cannot run {samples:,} samples. "
            "Ask for fewer, or supply more.",
        )
    elif rows and samples < rows:
        namespace.collector.warn(
            place,
            f"Only the first {samples:,} of the {rows:,} supplied draws are used. If they are "
            "sorted, or come chain after chain, those do not stand for the rest: run them all, or "
            "shuffle the rows.",
        )
    return samples
