"""All that an editor shows beside a draft, as far as the draft's mistakes allow."""

import math
from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
from pydantic import Field

from qalyst_engine.compiler.inputs import Input
from qalyst_engine.errors import InputError, LimitError, Problem
from qalyst_engine.formulas.formula import ROW_TIME
from qalyst_engine.formulas.frame import Frame
from qalyst_engine.formulas.graph import CLOCK, OCCUPANCY, STATE_TIME
from qalyst_engine.json_input import read_json
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model, load_model, unchecked_model
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.psa_records import Trace
from qalyst_engine.records import Floats, Record, Spec
from qalyst_engine.simulation.deterministic import base_results
from qalyst_engine.simulation.tree_results import RolledBackTree
from qalyst_service.editing.drawings import Line, curve_lines, density, trace_lines, value_of
from qalyst_service.editing.vocabulary import SIGNATURES
from qalyst_service.presentation.digests import Digest, base_case_digest


class PreviewOptions(Spec):
    cycle: int = Field(1, ge=1, le=10**9)
    """The cycle in which to work out formulas of time. `state_time` is given the same number."""
    distribution: str | None = None
    """The JSON Pointer of a parameter whose density is wanted."""
    curves: bool = False
    """Whether to give the points of the survival curves."""


class BranchValues(Record):
    p: float
    cost: float
    """Expected from taking the branch on."""
    effect: float


class Preview(Record):
    """For an editor to show. Like a digest, its details may change between releases."""

    errors: list[Problem]
    warnings: list[Problem] = []
    functions: dict[str, list[str]] = SIGNATURES
    """The arguments of each function that formulas can call."""
    samples: int | None = None
    years: float | None = None
    """The horizon."""
    inputs: list[Input] = []
    values: dict[str, list[float | None]] = {}
    """By JSON Pointer, each formula's base value: one for all strategies, or one for each. Where
    subgroups or a tree's paths differ, it is that of the first."""
    changing: list[str] = []
    """The places whose values are for the chosen cycle alone."""
    links: list[tuple[str, str]] = []
    """The moves between states that someone may make."""
    dead: list[str] = []
    """The states in which people are dead, as listed or else as inferred."""
    curves: dict[str, list[Line]] = {}
    density: Line | None = None
    digest: Digest | None = None
    """The base case. Like `traces` and `branches`, it needs a model with no errors."""
    traces: list[list[Line]] = []
    branches: dict[str, list[BranchValues | None]] = {}
    """By JSON Pointer and strategy. Null for a subtree's branch whose values depend on the path."""


def preview(text: bytes, options: PreviewOptions, limits: Limits) -> Preview:
    try:
        model = load_model(text, limits=limits)
    except InputError as error:
        draft = None if isinstance(error, LimitError) else _compiled_in_part(text, limits)
        errors = list(error.problems)
        return _of_formulas(draft, errors, options) if draft else Preview(errors=errors)
    base = base_results(model)
    results = {
        "digest": base_case_digest(model),
        "traces": trace_lines(base.trace),
        "branches": _branches(base.trees),
    }
    return _of_formulas(model, [], options, base.trace).model_copy(update=results)


def _compiled_in_part(text: bytes, limits: Limits) -> Model | None:
    with suppress(InputError):
        return unchecked_model(read_json(text, limits), ProblemCollector(), limits)
    return None


def _of_formulas(
    model: Model, errors: list[Problem], options: PreviewOptions, trace: Trace | None = None
) -> Preview:
    inputs = {**model.characteristics.inputs, **model.inputs}
    base = {name: np.float64(each.base) for name, each in inputs.items()}
    time = float((options.cycle - 1) * model.cycle_length)
    clocks = {"cycle": options.cycle, "state_time": options.cycle, "time": time, ROW_TIME: time}
    shares = _occupancy(model, trace, options.cycle) if trace else {}
    frame = Frame(
        {key: np.float64(value) for key, value in (*clocks.items(), *shares.items(), *base.items())}
    )
    values, changing = {}, []
    for place, nodes in model.namespace.formulas.items():
        own = [nodes.get(index, nodes.get(None)) for index in range(len(model.strategies))]
        distinct = own[:1] if len(set(own)) == 1 else own
        values[place] = [node and _finite(value_of(frame, node)) for node in distinct]
        if any(node.varies & (CLOCK | STATE_TIME | OCCUPANCY) for node in nodes.values()):
            changing.append(place)
    return Preview(
        errors=errors,
        # Beside errors, what seems unused may only have been set aside.
        warnings=[] if errors else list(model.warnings),
        samples=model.samples,
        years=float(model.horizon),
        inputs=list(inputs.values()),
        values=values,
        changing=changing,
        links=list(model.links),
        dead=[model.states[each] for each in model.dead.positions],
        curves=curve_lines(model, base) if options.curves else {},
        density=density(model, options.distribution) if options.distribution else None,
    )


def _occupancy(model: Model, trace: Trace, cycle: int) -> dict[Hashable, float]:
    """At the start of the cycle. A strategy's trace is its cohort's only if it has just one."""
    if len(model.cohorts) != len(model.strategies) or cycle > len(trace.time):
        return {}
    return {
        (cohort.key, index): trace.strategies[cohort.strategy].trace[state][cycle - 1]
        for cohort in model.cohorts
        for index, state in enumerate(model.states)
    }


def _finite(value: Floats) -> float | None:
    return value.item() if value.size == 1 and math.isfinite(value.item()) else None


def _branches(trees: Iterable[RolledBackTree | None]) -> dict[str, list[BranchValues | None]]:
    found: list[dict[str, set[BranchValues]]] = []
    for tree in trees:
        found.append({})
        for branch in (each for node in (tree.nodes if tree else ()) for each in node.branches):
            values = BranchValues(p=branch.p, cost=branch.cost, effect=branch.effect)
            found[-1].setdefault(branch.place, set()).add(values)
    return {
        place: [next(iter(own[place])) if len(own.get(place, ())) == 1 else None for own in found]
        for place in {place for own in found for place in own}
    }
