"""The question that a model answers, and how it is built: its tree, moves, curves and payoffs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from qalyst_engine.formulas.formula import REST
from qalyst_engine.model.resolved.branches import PATH_JOINER, WrittenTrees
from qalyst_engine.model.resolved.definitions import Definition
from qalyst_engine.model.resolved.movement import (
    CurveRow,
    MemberRow,
    RateRow,
    ShareRow,
    Start,
    Transitions,
)
from qalyst_engine.model.resolved.resolved_model import ResolvedModel, Strategy
from qalyst_engine.model.resolved.timeline import ResolvedPayoff
from qalyst_engine.model.schema.curve_specs import CurveSpec
from qalyst_engine.model.schema.fields import CurveName, Length
from qalyst_service.presentation import notation
from qalyst_service.presentation.blocks import Paragraph, Table, facts, text_table
from qalyst_service.presentation.charts.tree_parts import (
    LEAVES_ON_A_PAGE,
    LEVELS,
    TreeParts,
    leaf_counts,
)
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import series
from qalyst_service.presentation.notation import as_written, notes, pairs
from qalyst_service.presentation.reports.items import Item, Picture, pictures
from qalyst_service.presentation.tables.breakdown import discounting

Entry = TypeVar("Entry")
TextRow = tuple[str | None, ...]
_PAID = {"per_year": "Each year in", "per_cycle": "Each cycle in", "on_entry": "On entering"}
_NOTES = "Description and source"
_ALL = "All"
_REST = "'rest' is the probability that the others leave. "
_RATES = (
    "Yearly rates compete: with H their sum and L the cycle length, a move's probability is "
    "(1 − exp(−H·L)) × rate / H."
)
_MOST_TREES = 4


def decision_problem(context: ReportContext) -> Iterator[Item]:
    if context.model is None:
        return
    spec, conventions = context.model.resolved.settings, context.summary.conventions
    yield from (Paragraph(text) for text in (spec.description or "").split("\n\n") if text)
    outcome = context.model.effect_unit or "Not named"
    yield facts(
        "Scope of the evaluation",
        {
            "Population": spec.target_population,
            "Subgroups": series(context.model.subgroups) if context.model.subgroups else None,
            "Setting": spec.setting,
            "Perspective": spec.perspective,
            "Strategies": "; ".join(context.model.strategies),
            "Comparator": context.summary.comparator if context.summary.comparisons else None,
            "Outcome": outcome + "; lower is better" * context.units.averts,
            "Horizon": conventions.get("horizon"),
            "Discounting": conventions.get("discounting"),
            "Currency": spec.currency,
            "Price year": str(spec.price_year or ""),
            "Source": spec.source,
        },
    )
    described = [(each.name, notes(each)) for each in context.model.resolved.strategies]
    if any(text for _, text in described):
        yield text_table("Strategies", ("Strategy", _NOTES), described)


def model_structure(context: ReportContext) -> Iterator[Item]:
    if context.model is None:
        return
    model = context.model.resolved
    yield _settings(model, context.summary.conventions)
    yield from _tree_pictures(context)
    yield from _trees(model)
    yield from pictures(context, "states")
    tables = [_transitions(model), _partition(model), _curves(model)]
    yield from (table for table in tables if table.rows)
    yield from pictures(context, "hazards", "trace")
    yield from (table for table in (_payoffs(model), _subgroups(model)) if table.rows)


def _duration(value: Length) -> str:
    text = as_written(value)
    return text if text[-1:].isalpha() else f"{text} year{'s' * (text != '1')}"


def _tree_pictures(context: ReportContext) -> Iterator[Item]:
    """One picture if it fits a page. If not, page by page for the strategies that matter most."""
    trees, summary = context.trees, context.summary
    if trees and sum(leaf_counts(tree)[0] + 1 for tree in trees.values()) <= LEAVES_ON_A_PAGE:
        yield Picture("tree", replace(context, strategy=None))
        return
    ranked = dict.fromkeys(
        [context.strategy, summary.comparator, summary.best, summary.rival, *trees]
    )
    if len(trees) > _MOST_TREES:
        yield Paragraph(f"The trees of {_MOST_TREES} of the {len(trees)} strategies are drawn.")
    for name in [name for name in ranked if name and name in trees][:_MOST_TREES]:
        for page, _ in enumerate(TreeParts(name, trees[name], LEVELS, paged=True).pages):
            subject = name + ", continued" * (page > 0)
            yield Picture("tree", replace(context, strategy=name, page=page), subject)


def _settings(model: ResolvedModel, conventions: Mapping[str, str]) -> Table:
    known = {
        name.replace("_", " ").capitalize(): text
        for name, text in conventions.items()
        if name not in ("horizon", "discounting")  # The scope has them.
    }
    if model.type.has_states:
        known["States"] = "; ".join(model.states.names)
        known["Cycle length"] = _duration(model.timeline.cycle_length)
    if model.timeline.tree_duration.years:
        known["The tree takes"] = _duration(model.timeline.tree_duration)
    given = {
        "People start in": _start(model.movement.initial),
        "Groups of states": model.states.groups,
        "Most cycles of state_time": model.movement.state_time_limit,
        **model.movement.particulars,
        "Inputs held fixed in the PSA": model.settings.fixed,
        **{f"Under {x.name}, they start in": _start(x.own.initial) for x in model.strategies},
    }
    return facts("Conventions", known | {item: pairs(x) or "" for item, x in given.items()})


def _start(row: Start | None) -> str | None:
    if isinstance(row, ShareRow):
        return pairs(row.cells)
    if isinstance(row, MemberRow):
        return row.parameter
    return row.state if row else None


def _trees(model: ResolvedModel) -> Iterator[Table]:
    trees = model.trees
    roots = [("The decision tree", trees.shared)]
    for strategy, root in zip(model.strategies, trees.roots, strict=True):
        roots += [(f"The tree of {strategy.name}", root)] * (root != trees.shared)
    for title, place in roots:
        if place in trees.subtrees:
            yield facts(title, {"Is the subtree": trees.subtrees[place]})
        elif place:
            yield _branches(title, trees, place)
    yield from (_branches(f"The subtree {x}", trees, place) for place, x in trees.subtrees.items())


def _branches(title: str, trees: WrittenTrees, place: str) -> Table:
    rows = [
        (
            PATH_JOINER.join(path),
            as_written(branch.p),
            pairs(branch.pay),
            pairs({name: each.formula for name, each in branch.definitions.items()}),
            _start(branch.start),
            trees.subtrees.get(branch.then or ""),
            notes(branch),
        )
        for path, branch in trees.outline(place)
    ]
    headings = ("Branch", "Probability", "Pays", "Sets", "Starts in", "Goes on to", _NOTES)
    return text_table(title, headings, rows, _REST * any(row[1] == REST for row in rows))


def _by_strategy(
    model: ResolvedModel, shared: Mapping[str, Entry], of: Callable[[Strategy], Mapping[str, Entry]]
) -> Iterator[tuple[str | None, str, Entry]]:
    """The model's entries and then the strategies' own, each with whom it holds for."""
    own = [(each.name, of(each)) for each in model.strategies]
    everyone = _ALL if any(entries for _, entries in own) else None
    for name, entry in shared.items():
        yield "All others" if any(name in entries for _, entries in own) else everyone, name, entry
    yield from ((owner, name, entry) for owner, entries in own for name, entry in entries.items())


def _transitions(model: ResolvedModel) -> Table:
    given = list(_by_strategy(model, model.movement.transitions, lambda x: x.own.transitions))
    rows = [(origin, *move, owner) for owner, origin, row in given for move in _moves(row)]
    heading, note = "Curve of the time to the move", "The moves from a state compete."
    if model.type.has_cycles:
        heading, note = "Probability in a cycle", _REST * any(row[2] == REST for row in rows)
        note += _RATES * any(isinstance(row, RateRow) for *_, row in given)
    return text_table("Transitions", ("From", "To", heading, "Strategy"), rows, note)


def _moves(row: Transitions) -> Iterator[tuple[str, str]]:
    if isinstance(row, MemberRow):
        yield "Each state", f"The shares in {row.parameter}"
    elif isinstance(row, ShareRow):
        yield from ((to, as_written(cell)) for to, cell in row.cells.items())
    elif isinstance(row, CurveRow):
        yield from ((to, notation.curve(curve)) for to, curve in row.curves.items())
    else:
        for to, rate in row.rates.items():
            if isinstance(rate, CurveSpec):
                yield to, f"Hazard of {notation.curve(rate)}"
            else:
                yield to, f"Yearly rate: {as_written(rate)}"


def _partition(model: ResolvedModel) -> Table:
    given, states = (
        _by_strategy(model, model.movement.survival, lambda x: x.own.survival),
        model.states,
    )
    rows = [
        (series(states.names[: states.positions[state] + 1], "or"), notation.curve(curve), owner)
        for owner, state, curve in given
    ]
    note = "Each curve is the share of people in those states. The last state takes the rest."
    return text_table("Curves that partition the states", ("In", "Curve", "Strategy"), rows, note)


def _curves(model: ResolvedModel) -> Table:
    def among(definitions: Mapping[str, Definition]) -> dict[str, CurveSpec]:
        return {name: x.spec for name, x in definitions.items() if isinstance(x.spec, CurveSpec)}

    rows = []
    for owner, name, curve in _by_strategy(
        model, among(model.shared), lambda x: among(x.definitions)
    ):
        is_renamed = isinstance(getattr(curve, "curve", None), CurveName)
        given = notation.arguments(curve, *["curve"] * is_renamed) or None
        title = f"{curve.label} ({name})" if curve.label else name
        rows.append((title, notation.family(curve), given, owner, notes(curve)))
    note = "Arguments are named as in R's flexsurv. Time is in years unless time_unit is given."
    headings = ("Curve", "Family", "Arguments", "Strategy", _NOTES)
    return text_table("Named curves", headings, rows, note)


def _payoffs(model: ResolvedModel) -> Table:
    rows: list[TextRow] = []
    has_tree = any(model.trees.roots)
    for payoff in model.payoffs:
        weights = {"start": payoff.counting.start, "end": payoff.counting.end}
        rules = {"counting": payoff.counting.rule or weights, "discount_at": payoff.discount_at}
        own = pairs({key: rule for key, rule in rules.items() if key in payoff.own_rules})
        timing = "; ".join(filter(None, [discounting(model, payoff.kind, payoff.name), own]))
        first = f"{payoff.name} ({payoff.kind.removesuffix('s')})", timing, notes(payoff)
        in_tree = "As the tree's branches say" if has_tree else "Never"
        for index, amount in enumerate([*_amounts(payoff)] or [(in_tree, None)]):
            name, timing, text = ("", "", None) if index else first
            rows.append((name, *amount, timing if model.type.has_states else None, text))
    headings = ("Payoff", "Paid", "Amount", "Discounting", _NOTES)
    note = "Whatever the tree's branches pay is added to these." * has_tree
    return text_table("Payoffs", headings, rows, note)


def _amounts(payoff: ResolvedPayoff) -> Iterator[tuple[str, str | None]]:
    for key, words in _PAID.items():
        for state, amount in getattr(payoff, key).items():
            if state or amount.written:
                yield f"{words} {state or 'any state'}", as_written(amount)
    for move in payoff.on_transition:
        origin, to = (each or "any other state" for each in (move.origin, move.to))
        yield f"On moving from {origin} to {to}", as_written(move.value)
    if payoff.one_off.written:
        yield "Once, at the start", as_written(payoff.one_off)


def _subgroups(model: ResolvedModel) -> Table:
    rows = [
        (each.name, as_written(each.weight), _start(each.own.initial), notes(each))
        for each in model.subgroups
    ]
    note = "Weights are rescaled to sum to 1. Each subgroup's own inputs are listed with the rest."
    return text_table("Subgroups", ("Subgroup", "Weight", "Starts in", _NOTES), rows, note)
