"""Parameters that are formulas, and the inputs that they are made from."""

from collections.abc import Iterator

from qalyst_engine.compiler.compiled_model import Model
from qalyst_engine.compiler.namespace import Definition
from qalyst_engine.formulas.parser import parse
from qalyst_engine.model.resolved.definitions import names_read
from qalyst_engine.model.schema.parameter_specs import FixedSpec


def formula_parameters(model: Model) -> dict[str, FixedSpec]:
    """Those that are not inputs, named as inputs are: `name`, or `name[Owner]`."""
    return {
        each.input_name: each.spec
        for each in model.namespace.definitions()
        if isinstance(each.spec, FixedSpec)
        and isinstance(each.spec.value, str)
        and each.input_name not in model.inputs
    }


def split_name(name: str) -> tuple[str, str | None]:
    """The parameter, and the strategy, subgroup or branch that sets it, in `name[Owner]`."""
    parameter, bracket, rest = name.partition("[")
    return parameter, rest.removesuffix("]") if bracket else None


def ingredients(formula: float | str, model: Model, owner: str | None = None) -> list[str]:
    """The inputs that a formula reads, however indirectly, under one owner or under any."""
    kind = next((names for names in (model.strategies, model.subgroups) if owner in names), ())
    by_name: dict[str, list[Definition]] = {}
    for each in model.namespace.definitions():
        if each.owner == owner or each.owner not in kind:
            by_name.setdefault(each.name, []).append(each)
    found: set[str] = set()
    ahead, seen = list(_names(formula, model)), set()
    while ahead:
        if (name := ahead.pop()) in seen:
            continue
        seen.add(name)
        meanings = by_name.get(name, [])
        own = [each for each in meanings if kind and each.owner == owner]
        found.update([each.input_name for each in own or meanings] or [name])
        for each in own or meanings:
            if isinstance(each.spec, FixedSpec):
                ahead += _names(each.spec.value, model)
            else:
                ahead += names_read(model.namespace, each)
    return [name for name in model.inputs if name in found or name.partition(".")[0] in found]


def _names(formula: float | str, model: Model) -> Iterator[str]:
    for step in parse(formula, "", model.limits).terms:
        if step.kind in ("name", "call"):
            yield f"{step.text}.{step.member}" if step.member and step.kind == "name" else step.text
