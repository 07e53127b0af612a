"""Parameters that are formulas, and the inputs that they are made from."""

from collections.abc import Iterator

from qalyst_engine.formulas.formula import Formula
from qalyst_engine.loading import Model
from qalyst_engine.model.resolved.definitions import Definition, names_read


def formula_parameters(model: Model) -> dict[str, Formula]:
    """Those that are not inputs, named as inputs are: `name`, or `name[Owner]`."""
    return {
        each.input_name: each.formula
        for each in model.resolved.definitions()
        if each.formula
        and isinstance(each.formula.written, str)
        and each.input_name not in model.inputs
    }


def split_name(name: str) -> tuple[str, str | None]:
    """The parameter, and the strategy, subgroup or branch that sets it, in `name[Owner]`."""
    parameter, bracket, rest = name.partition("[")
    return parameter, rest.removesuffix("]") if bracket else None


def ingredients(formula: Formula, model: Model, owner: str | None = None) -> list[str]:
    """The inputs that a formula reads, however indirectly, under one owner or under any."""
    kind = next((names for names in (model.strategies, model.subgroups) if owner in names), ())
    by_name: dict[str, list[Definition]] = {}
    for each in model.resolved.definitions():
        if each.owner == owner or each.owner not in kind:
            by_name.setdefault(each.name, []).append(each)
    found: set[str] = set()
    ahead, seen = list(_names(formula)), set()
    while ahead:
        if (name := ahead.pop()) in seen:
            continue
        seen.add(name)
        meanings = by_name.get(name, [])
        own = [each for each in meanings if kind and each.owner == owner]
        found.update([each.input_name for each in own or meanings] or [name])
        for each in own or meanings:
            shared = model.resolved.shared
            if each.formula or each.is_called:
                ahead += _names(each.formula) if each.formula else names_read(each.spec, shared)
    return [name for name in model.inputs if name in found or name.partition(".")[0] in found]


def _names(formula: Formula) -> Iterator[str]:
    for term in formula.terms:
        if term.kind in ("name", "call"):
            yield f"{term.text}.{term.member}" if term.member and term.kind == "name" else term.text
