"""From a model's spec to its resolved model."""

from collections.abc import Iterator
from dataclasses import replace

from qalyst_engine.errors import quoted
from qalyst_engine.formulas.graph import PATIENT
from qalyst_engine.limits import Limits
from qalyst_engine.model.collector import ProblemCollector
from qalyst_engine.model.reading import require_distinct
from qalyst_engine.model.resolved.branches import WrittenTrees
from qalyst_engine.model.resolved.declaration import Declaration
from qalyst_engine.model.resolved.definitions import Definition, define
from qalyst_engine.model.resolved.movement import MemberRow, Movement, Start, StateRow, start_from
from qalyst_engine.model.resolved.resolved_model import ResolvedModel, Strategy, Subgroup
from qalyst_engine.model.resolved.states import States
from qalyst_engine.model.resolved.timeline import KINDS, resolve_payoff, resolve_timeline
from qalyst_engine.model.schema.model_specs import ModelSpec, PatientsSpec, StatesSpec, StrategySpec


def resolve(
    spec: ModelSpec, kind: Declaration, collector: ProblemCollector, limits: Limits
) -> ResolvedModel:
    """With errors in `collector`, the model is fit only for finding more of them."""
    timeline, states = resolve_timeline(spec, collector), States((), {}, collector)
    limits.require("max_cycles", timeline.cycles, "cycles", "/cycles")
    if isinstance(spec, StatesSpec):
        states = States(spec.states, spec.state_groups, collector)

    shared: dict[str, Definition] = define(spec.parameters, {}, collector)
    if isinstance(spec, PatientsSpec):
        limits.require("max_patients", spec.patients, "patients", "/patients")
        define(spec.characteristics, shared, collector, varies=PATIENT)
    for section in (spec.curves, spec.tables):
        define(section, shared, collector)

    def looked_up(start: Start | None) -> Start | None:
        """A state's name comes before a parameter's."""
        if not isinstance(start, StateRow) or start.state in states.positions:
            return start
        is_parameter = start.state in shared or start.state in collector.unreadable_names
        return MemberRow(start.place, start.state) if is_parameter else start

    def movement_of(owner: ModelSpec | StrategySpec) -> Movement:
        own = kind.movement(owner)
        return replace(own, initial=looked_up(own.initial))

    movement, strategies, subgroups = movement_of(spec), [], []
    written = [StrategySpec(name=x) if isinstance(x, str) else x for x in spec.strategies]
    for index, (each, given) in enumerate(zip(written, spec.strategies, strict=True)):
        names = define(each.parameters, {}, collector, each.name, shared)
        define(each.curves, names, collector, each.name, shared)
        own = movement_of(each) if each is given else Movement()
        about = each.name, f"/strategies/{index}", each.description, each.source
        strategies.append(Strategy(*about, names, own, movement.overridden(own)))
    for group in spec.subgroups:
        names = define(group.parameters, {}, collector, group.name, shared)
        own = Movement(initial=looked_up(start_from(group.initial, group.place + "/initial")))
        about = group.name, group.place, group.description, group.source
        subgroups.append(Subgroup(*about, names, own, group.weight))

    payoffs = (
        resolve_payoff(x, each, timeline, collector) for x in KINDS for each in getattr(spec, x)
    )
    model = ResolvedModel(
        type=kind,
        settings=spec,
        states=states,
        timeline=timeline,
        movement=movement,
        patients=spec.patients if isinstance(spec, PatientsSpec) else 0,
        shared=shared,
        strategies=tuple(strategies),
        subgroups=tuple(subgroups),
        trees=WrittenTrees(spec, written, shared, looked_up, collector),
        payoffs=tuple(payoffs),
    )
    require_distinct(states.names, "/states", "state", collector)
    require_distinct([each.name for each in strategies], "/strategies", "strategy", collector)
    for key in (*KINDS, "subgroups", "scenarios"):
        noun = "payoff" if key in KINDS else key.removesuffix("s")
        require_distinct([each.name for each in getattr(spec, key)], f"/{key}", noun, collector)
    for place, message in _conflicts(model):
        collector.error(place, message, "conflict")
    if timeline.tree_duration.years and not any(model.trees.roots):
        message = "There is no tree, yet the states' payoffs are discounted as this much later."
        collector.warn("/tree_duration", message, "no_effect")
    return model


def _conflicts(model: ResolvedModel) -> Iterator[tuple[str, str]]:
    """What a subgroup and a strategy both set."""
    owners = {name: each.name for each in model.strategies for name in each.definitions}
    starter = next((each for each in model.strategies if each.own.initial), None)
    for subgroup in model.subgroups:
        for name in sorted(subgroup.definitions.keys() & owners.keys()):
            message = (
                f"Subgroup {quoted(subgroup.name)} and strategy {quoted(owners[name])} both set "
                f"{quoted(name)}. Give each its own name, and combine the two in a formula."
            )
            yield subgroup.definitions[name].place, message
        if subgroup.own.initial and starter:
            message = (
                f"Subgroup {quoted(subgroup.name)} and strategy {quoted(starter.name)} both set "
                "'initial'. Keep one, with shares that read the other's parameters."
            )
            yield subgroup.own.initial.place, message
