"""The question that a model answers, and how it is built: its tree, moves, curves and payoffs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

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
from qalyst_service.presentation.problems import Document
from qalyst_service.presentation.reports.items import Item, Picture, pictures
from qalyst_service.presentation.tables.breakdown import discounting

TextRow = tuple[str | None, ...]
_KINDS = {"costs": "Cost", "effects": "Effect", "measures": "Measure"}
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
    spec, conventions = context.model.spec, context.summary.conventions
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
    described = [(each["name"], notes(each)) for each in _strategies(context.model.document)]
    if any(text for _, text in described):
        yield text_table("Strategies", ("Strategy", _NOTES), described)


def model_structure(context: ReportContext) -> Iterator[Item]:
    if context.model is None:
        return
    document = context.model.document
    yield _settings(document, context.summary.conventions)
    yield from _tree_pictures(context)
    yield from _trees(document)
    yield from pictures(context, "states")
    tables = [_transitions(document), _partition(document), _curves(document)]
    yield from (table for table in tables if table.rows)
    yield from pictures(context, "hazards", "trace")
    yield from (table for table in (_payoffs(document), _subgroups(document)) if table.rows)


def _strategies(document: Document) -> list[Mapping[str, Any]]:
    return [{"name": each} if isinstance(each, str) else each for each in document["strategies"]]


def _by_strategy(document: Document, key: str) -> Iterator[tuple[str | None, str, Any]]:
    """The model's entries under a key and then the strategies' own, each with whom it holds for."""
    own = [(each["name"], each.get(key) or {}) for each in _strategies(document)]
    for name, entry in (document.get(key) or {}).items():
        replaced = any(name in entries for _, entries in own)
        shared = _ALL if any(entries for _, entries in own) else None
        yield "All others" if replaced else shared, name, entry
    yield from ((owner, name, entry) for owner, entries in own for name, entry in entries.items())


def _settings(document: Document, conventions: Mapping[str, str]) -> Table:
    known = {
        name.replace("_", " ").capitalize(): text
        for name, text in conventions.items()
        if name not in ("horizon", "discounting")  # The scope has them.
    }
    if "states" in document:
        known["States"] = "; ".join(document["states"])
        known["Cycle length"] = _duration(document.get("cycle_length", 1))
    if document.get("tree_duration"):
        known["The tree takes"] = _duration(document["tree_duration"])
    for key, item in {
        "initial": "People start in",
        "state_groups": "Groups of states",
        "state_time_limit": "Most cycles of state_time",
        "background_mortality": "Background mortality",
        "fixed": "Inputs held fixed in the PSA",
    }.items():
        known[item] = pairs(document.get(key)) or ""
    for strategy in _strategies(document):
        known[f"Under {strategy['name']}, they start in"] = pairs(strategy.get("initial")) or ""
    return facts("Conventions", known)


def _duration(value: Any) -> str:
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


def _trees(document: Document) -> Iterator[Table]:
    trees = [("The decision tree", document.get("tree"))]
    trees += [(f"The tree of {each['name']}", each.get("tree")) for each in _strategies(document)]
    trees += [(f"The subtree {name}", node) for name, node in document.get("subtrees", {}).items()]
    headings = ("Branch", "Probability", "Pays", "Sets", "Starts in", "Goes on to", _NOTES)
    for title, node in trees:
        if isinstance(node, str):
            yield facts(title, {"Is the subtree": node})
        elif node:
            rows = list(_branches(node, ""))
            yield text_table(title, headings, rows, _REST * any(row[1] == "rest" for row in rows))


def _branches(node: Mapping[str, Any], path: str) -> Iterator[TextRow]:
    for name, branch in node.items():
        then = branch.get("then")
        given = (pairs(branch.get(key)) for key in ("p", "pay", "set", "start"))
        yield path + name, *given, then if isinstance(then, str) else None, notes(branch)
        if isinstance(then, Mapping):
            yield from _branches(then, f"{path}{name} > ")


def _transitions(document: Document) -> Table:
    individual = document.get("type") == "individual"
    rows: list[TextRow] = []
    has_rates = False
    for owner, origin, row in _by_strategy(document, "transitions"):
        if isinstance(row, str):
            rows.append((origin, "Each state", f"The shares in {row}", owner))
        elif not individual and isinstance(row.get("rates"), Mapping):
            has_rates = True
            for to, rate in row["rates"].items():
                words = "Hazard of " + notation.curve(rate) if isinstance(rate, Mapping) else None
                rows.append((origin, to, words or f"Yearly rate: {as_written(rate)}", owner))
        else:
            write = notation.curve if individual else as_written
            rows += [(origin, to, write(cell), owner) for to, cell in row.items()]
    heading = "Curve of the time to the move" if individual else "Probability in a cycle"
    note = _REST * any(row[2] == "rest" for row in rows) + _RATES * has_rates
    note = "The moves from a state compete." if individual else note
    return text_table("Transitions", ("From", "To", heading, "Strategy"), rows, note)


def _partition(document: Document) -> Table:
    states = list(document.get("states", ()))
    rows = [
        (series(states[: states.index(state) + 1], "or"), notation.curve(curve), owner)
        for owner, state, curve in _by_strategy(document, "survival")
    ]
    note = "Each curve is the share of people in those states. The last state takes the rest."
    return text_table("Curves that partition the states", ("In", "Curve", "Strategy"), rows, note)


def _curves(document: Document) -> Table:
    rows = [
        (
            f"{curve['label']} ({name})" if curve.get("label") else name,
            notation.family(curve),
            notation.arguments(curve, *["curve"] * isinstance(curve.get("curve"), str)) or None,
            owner,
            notes(curve),
        )
        for owner, name, curve in _by_strategy(document, "curves")
    ]
    note = "Arguments are named as in R's flexsurv. Time is in years unless time_unit is given."
    headings = ("Curve", "Family", "Arguments", "Strategy", _NOTES)
    return text_table("Named curves", headings, rows, note)


def _payoffs(document: Document) -> Table:
    rows: list[TextRow] = []
    for kind, word in _KINDS.items():
        for payoff in document.get(kind, ()):
            own = {key: payoff[key] for key in ("counting", "discount_at") if payoff.get(key)}
            first = (
                f"{payoff['name']} ({word.lower()})",
                "; ".join(filter(None, [discounting(document, kind, payoff["name"]), pairs(own)])),
                notes(payoff),
            )
            in_tree = "As the tree's branches say" if _has_tree(document) else "Never"
            for index, amount in enumerate([*_amounts(payoff)] or [(in_tree, None)]):
                name, timing, text = ("", "", None) if index else first
                rows.append((name, *amount, timing if "cycles" in document else None, text))
    headings = ("Payoff", "Paid", "Amount", "Discounting", _NOTES)
    note = "Whatever the tree's branches pay is added to these." * _has_tree(document)
    return text_table("Payoffs", headings, rows, note)


def _has_tree(document: Document) -> bool:
    return any(each.get("tree") for each in (document, *_strategies(document)))


def _amounts(payoff: Mapping[str, Any]) -> Iterator[tuple[str, str | None]]:
    for key, words in _PAID.items():
        given = payoff.get(key) or {}
        by_state = given if isinstance(given, Mapping) else {"any state": given}
        yield from ((f"{words} {state}", as_written(value)) for state, value in by_state.items())
    for move in payoff.get("on_transition", ()):
        origin, to = (move.get(key) or "any other state" for key in ("from", "to"))
        yield f"On moving from {origin} to {to}", as_written(move["value"])
    if payoff.get("one_off"):
        yield "Once, at the start", as_written(payoff["one_off"])


def _subgroups(document: Document) -> Table:
    rows = [
        (each["name"], as_written(each["weight"]), pairs(each.get("initial")), notes(each))
        for each in document.get("subgroups", ())
    ]
    note = "Weights are rescaled to sum to 1. Each subgroup's own inputs are listed with the rest."
    return text_table("Subgroups", ("Subgroup", "Weight", "Starts in", _NOTES), rows, note)
