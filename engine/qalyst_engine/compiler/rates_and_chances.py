"""Warnings about a chance that stands where a yearly rate belongs, and the reverse.

Formulas are read as written, since folding constants leaves no trace of what a number was.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from qalyst_engine.compiler.namespace import Namespace
from qalyst_engine.formulas.formula import Formula
from qalyst_engine.formulas.graph import Value
from qalyst_engine.formulas.parser import Term
from qalyst_engine.model.resolved.movement import RateRow, ShareRow
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.parameter_specs import DrawsSpec, ScalarSpec, TableSpec
from qalyst_engine.model.schema.parts import Part

Kind = Literal["chance", "rate", "share", "survival", "number"] | None
"""A `share` is a beta parameter or 1 − survival: a chance, but in a product it may split a rate."""
_GIVES: Mapping[str, Kind] = {
    "rate_to_prob": "chance",
    "apply_hr": "chance",
    "prob_to_rate": "rate",
    "exp": "survival",
}
_TAKES: Mapping[str, Kind] = {
    "rate_to_prob": "rate",
    "apply_hr": "chance",
    "prob_to_rate": "chance",
}
_LEAST_BETA = 0.1
"""A yearly chance below this is within 5% of its rate."""
_MESSAGES = {
    "rate": "A yearly rate belongs {}, but this is a chance. Give the rate itself, or convert the "
    "chance with prob_to_rate(p, years).",
    "chance": "A chance belongs {}, but this is a yearly rate. Convert it with rate_to_prob(rate).",
}


class _Reading(NamedTuple):
    kind: Kind
    misuses: tuple[str, ...] = ()


def rates_and_chances(namespace: Namespace, base: Mapping[str, Value]) -> Iterator[tuple[str, str]]:
    """Each warning's place and message. `base` has each sampled input's base value."""
    model, kinds = namespace.model, dict[str, Kind]()
    wanted: dict[Formula, Kind] = {}
    for movement in (model.movement, *(each.own for each in model.strategies)):
        for row in movement.transitions.values():
            if isinstance(row, RateRow):
                wanted |= {x: "rate" for x in row.rates.values() if isinstance(x, Formula)}
            elif isinstance(row, ShareRow):
                wanted |= dict.fromkeys(row.cells.values(), "chance")
    wanted |= {x.arguments[0]: "rate" for x in _curves(model.settings) if x.dist == "exponential"}
    wanted |= {each.p: "chance" for each in model.trees.branches()}
    curves = {x.name for x in model.definitions() if isinstance(x.spec, CurveSpec)}
    for name, each in model.shared.items():
        is_beta = isinstance(each.spec, ScalarSpec) and each.spec.dist == "beta"
        if is_beta and base.get(name, 0) > _LEAST_BETA:
            kinds[name] = "share"
    # A formula is bound after those that it reads, so their kinds are known by then.
    owners = {x.formula.place: x for x in model.definitions() if x.formula}
    for place in namespace.formulas:
        if (owner := owners.get(place)) and owner.formula:
            kind, misuses = _read(owner.formula, kinds, curves)
            # An input that is a plain number may be any kind of thing.
            kinds[owner.name] = kinds.get(owner.name) or (None if kind == "number" else kind)
            yield from ((place, each) for each in misuses)
    for formula, needed in wanted.items():
        kind, misuses = _read(formula, kinds, curves)
        yield from ((formula.place, each) for each in (*misuses, *_misuse(kind, needed, "here")))


def _curves(part: object) -> Iterator[CurveSpec]:
    if isinstance(part, CurveSpec):
        yield part
    members = vars(part) if isinstance(part, Part) else part
    if isinstance(members, Mapping | list) and not isinstance(part, TableSpec | DrawsSpec):
        for each in members.values() if isinstance(members, Mapping) else members:
            yield from _curves(each)


def _misuse(kind: Kind, needed: Kind, where: str) -> Iterator[str]:
    if needed and {"chance" if kind == "share" else kind, needed} == {"chance", "rate"}:
        yield _MESSAGES[needed].format(where)


def _read(formula: Formula, kinds: Mapping[str, Kind], curves: set[str]) -> _Reading:
    stack: list[Kind] = []
    misuses: list[str] = []
    for term in formula.terms if isinstance(formula.written, str) else ():
        given = [stack.pop() for _ in term.arguments][::-1]
        if term.kind == "call" and given:
            misuses += _misuse(given[0], _TAKES.get(term.text), f"first in {term.text}()")
        is_curve = term.kind == "call" and term.text in curves
        stack.append("survival" if is_curve else _kind(term, given, kinds))
    return _Reading(stack[0] if stack else None, tuple(misuses))


def _kind(term: Term, given: list[Kind], kinds: Mapping[str, Kind]) -> Kind:
    """None where it cannot be told. Scaling by a number or by the cycle's length may convert."""
    if term.kind == "number" or (term.kind, term.text) == ("name", "cycle_length"):
        return "number"
    if term.kind == "name":
        return kinds.get(term.text)
    if term.kind == "call" and term.text in _GIVES:
        return _GIVES[term.text]
    known = [each for each in given if each in ("chance", "rate")]
    match term.text, given:
        case "-", ["number", "survival"]:
            return "share"
        case ("/", ["survival", "survival"]) | ("^", ["survival", _]):
            return "survival"
        case "*", _ if "number" in given or len(set(known)) > 1:
            return None
        case (("*" | "+" | "min" | "max" | "ifelse"), _):
            return next(iter(known), None)
    return None
