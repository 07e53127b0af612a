"""Proposing the columns of costs, effects or net benefits, and the strategy of each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import cast

import numpy as np

from qalyst_engine.errors import listed, quoted
from qalyst_service.uploads.mapping import DEFAULT_INTERVENTION, INCREMENTS, Role
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.proposal.ambiguities import check_pairing
from qalyst_service.uploads.proposal.candidates import Column, candidates, columns_of
from qalyst_service.uploads.proposal.draft import LABELS, RUNNING, Draft, Use
from qalyst_service.uploads.proposal.pairing import Candidate, Form, Pairing, pairings
from qalyst_service.uploads.proposal.statistics import MOST_AT_AN_END
from qalyst_service.uploads.proposal.words import bare, identifier, pair_up, prefix, unprefixed

_MOST_ALIKE = 12
_RUN = 15
"""The rows that show a running mean."""
_Declared = dict[Column, Use]
"""The columns whose prefix, part or sheet says what they hold, under their whole names."""


def propose_outcomes(drafts: Sequence[Draft], notes: Notes) -> str | None:
    """Give the columns their roles. Returns the comparator's name, if increments state one."""
    tables = {draft: _numeric_columns(draft) for draft in drafts if draft.contents != "parameter"}
    declared = {column: use for own in tables.values() for column, use in _declared(own)}
    columns = list(declared) or _not_at_the_side(
        [column for own in tables.values() for column in own if column.readings]
    )
    _leave_out_running([] if declared else columns)
    _leave_out_hidden([column for column in columns if not column.has_use])
    columns = [column for column in columns if not column.has_use]
    declared = {column: use for column, use in declared.items() if not column.has_use}

    comparator = None
    is_settled = declared and (_pair_by_whole_names(declared) or not columns[0].draft.contents)
    if not is_settled and (found := _pairings(columns, bool(declared))):
        comparator = _take(found[0])
        check_pairing(found, notes)
        _leave_out_other_results(found[0], columns, bool(declared))
    for column, use in declared.items():
        if not column.has_use:  # Applying the mapping then says what it lacks.
            column.use_as(use)
    return comparator


def pair_the_last(drafts: Sequence[Draft], notes: Notes) -> None:
    """If one cost and one effect alone have no partner, ask whether they are one strategy's."""
    costs = {each.use.name or "": each for each in columns_of(drafts, "cost")}
    effects = {each.use.name or "": each for each in columns_of(drafts, "effect")}
    if len(names := costs.keys() ^ effects.keys()) == 2 and len(costs) == len(effects) > 1:
        name, other = sorted(names, key=effects.__contains__)
        if not (costs[name].is_stated or effects[other].is_stated):
            effects[other].use_as(Use("effect", name))
            notes.ask(
                effects[other].draft.sheet,
                f"there are no effects for {quoted(name)} and no costs for {quoted(other)}. They "
                "could be one strategy, as proposed, or two that each lack a column. Give them one "
                "name, in the files or in a mapping.",
            )


def _numeric_columns(draft: Draft) -> list[Column]:
    named = [c for c, heading in draft.unclaimed().items() if heading or not draft.cells.header]
    return [Column(draft, index) for index in named if not draft.cells.holds_words(index)]


def _not_at_the_side(columns: Sequence[Column]) -> list[Column]:
    """Without the columns that are far shorter than the rest, as those of a summary are."""
    lengths = [int((~each.draft.cells.blanks(each.index)).sum()) for each in columns]
    longest = max(lengths, default=0)
    return [each for each, own in zip(columns, lengths, strict=True) if not 0 < own < longest / 10]


def _declared(columns: Sequence[Column]) -> Iterator[tuple[Column, Use]]:
    kinds = {prefix(column.heading) for column in columns}
    marked = {"cost", "effect"} if {"cost", "effect"} <= kinds else {"net_benefit"}
    for number, column in enumerate(columns, 1):
        if column.draft.contents or prefix(column.heading) in marked:
            role = cast(Role, column.draft.contents or prefix(column.heading))
            yield column, Use(role, unprefixed(column.heading) or str(number))


def _leave_out_running(columns: Sequence[Column]) -> None:
    """A running mean or total, as for a chart of convergence, starts as its samples do."""
    starts = defaultdict(list)
    for column in columns:
        for row in np.flatnonzero(column.values[: MOST_AT_AN_END + 1]).tolist():
            starts[row, f"{column.values[row]:.3g}"].append(column)
    for (row, _), alike in starts.items():
        for running, other in permutations(alike[:_MOST_ALIKE], 2):
            own, samples = (each.values[row : row + _RUN] for each in (running, other))
            with np.errstate(all="ignore"):
                sums, near = samples.cumsum(), samples.std() / 10
                kinds = (sums, sums / np.arange(1, len(sums) + 1))
                if len(own) == len(sums) > 9 and any((abs(own - e) < near).all() for e in kinds):
                    running.leave_out(RUNNING)


def _leave_out_hidden(columns: Sequence[Column]) -> None:
    """A strategy with a hidden column, if two others have none."""
    shown = [each for each in columns if each.index not in each.draft.sheet.hidden_columns]
    found = pairings(candidates(shown), long=False) if len(shown) < len(columns) else []
    if found and found[0].form == Form.TOTALS:
        for each in pairings(candidates(columns), long=False)[0].columns:
            if bare(each.reading.strategy) not in found[0].names:
                each.column.leave_out("Hidden columns are not read as strategies.")


def _pair_by_whole_names(declared: _Declared) -> bool:
    """Pair costs with effects, unless their words show increments or two ways of discounting."""
    costs = [column for column, use in declared.items() if use.role == "cost"]
    effects = [column for column, use in declared.items() if use.role == "effect"]
    pairs = pair_up(*([declared[each].name or "" for each in side] for side in (costs, effects)))
    words = [each for column in costs if column.draft.contents for each in column.readings[:1]]
    changes = all(each.incremental and not (each.doubtful and each.strategy) for each in words)
    repeats = len({bare(each.strategy) for each in words}) < len(words)
    if not pairs or (words and changes) or (repeats and len({e.discounted for e in words}) > 1):
        return False
    for cost, (name, position) in zip(costs, pairs.items(), strict=True):
        # A column that marks blocks of rows is the same in both tables.
        own, effect = cost.values, effects[position]
        is_mark = np.array_equal(own, effect.values) and 1 < len(set(own)) < len(own) / 5
        cost.use_as(LABELS if is_mark else Use("cost", name))
        effect.use_as(LABELS if is_mark else Use("effect", name))
    return True


def _pairings(columns: Sequence[Column], declared: bool) -> list[Pairing[Column]]:
    """The pairings for the layout that the tables have, the likeliest first."""
    wide = pairings(candidates(columns), long=False)
    if declared:  # Every column is some strategy's, so the fullest pairing is the best.
        return sorted(wide, key=lambda each: (each.form, len(each.strategies)), reverse=True)
    drafts = list(dict.fromkeys(column.draft for column in columns))
    is_wide = bool(wide) and wide[0].form == Form.TOTALS
    if len(drafts) == 1:
        strategy = _strategy_column(drafts[0], columns, is_wide)
        if strategy is not None and (long := pairings(candidates(columns), long=True)):
            drafts[0].uses[strategy] = Use("strategy")
            return long
    elif wide and wide[0].form == Form.ONE_STRATEGY:  # A sheet for each strategy.
        by_title = [
            Candidate(column, heading, reading._replace(strategy=column.draft.sheet.title or ""))
            for column, heading, reading in candidates(columns)
            if not reading.strategy
        ]
        return pairings(by_title, long=False) or wide
    return wide


def _strategy_column(draft: Draft, columns: Sequence[Column], is_wide: bool) -> int | None:
    """The column that names each row's strategy, if the table is in the long form."""
    for column, use in draft.stated.items():
        if use.role == "strategy":
            return column
    cells = draft.cells
    unnamed = [each for column in columns for each in column.readings if not each.strategy]
    has_unnamed = {"cost", "effect"} <= {each.kind for each in unnamed}
    has_unnamed_totals = {"cost", "effect"} <= {e.kind for e in unnamed if not e.incremental}
    likelihoods = {}
    for column, heading in draft.unclaimed().items():
        named = identifier(cells.short_headings[column]) == "strategy"
        is_text = 2 * np.isnan(cells.numbers_or_nan(column)).sum() > len(cells)
        if column in draft.stated or not (named or is_text):
            continue
        count = len(cells.labels(column).categories)
        is_full = is_text and not cells.blanks(column).any()
        if named:
            fits = has_unnamed_totals or (not is_wide and (count > 1 or (has_unnamed and is_full)))
        else:
            fits = has_unnamed_totals and not is_wide and is_full and 1 < count <= len(cells) // 2
        if fits:
            likelihoods[column] = (heading.casefold() == "strategy", named, is_text)
    return max(likelihoods, key=likelihoods.__getitem__, default=None)


def _take(pairing: Pairing[Column]) -> str | None:
    long, incremental = pairing.columns[0].column.draft.is_long, pairing.incremental
    for strategy in pairing.strategies:
        agree = len({bare(each.reading.strategy) for each in strategy}) == 1
        name = (strategy[0].reading.strategy if agree else "") or DEFAULT_INTERVENTION
        for each in strategy:
            role = INCREMENTS[each.reading.kind] if incremental else cast(Role, each.reading.kind)
            each.column.use_as(Use(role, None if long else name))
    return pairing.columns[0].reading.comparator or None


def _leave_out_other_results(
    pairing: Pairing[Column], columns: Sequence[Column], declared: bool
) -> None:
    """The strategies' other results, such as undiscounted costs, are no parameters."""
    used = listed(each.heading for each in pairing.strategies[0])
    instead = f"The results are read from {used}{' and the like' * (len(pairing.strategies) > 1)}."
    names, families = pairing.names | {""}, {each.reading.family for each in pairing.columns}
    for column, _, reading in candidates(columns):
        is_result = declared or reading.strength > 1 or reading.family in families
        is_own = is_result and bare(reading.strategy) in names
        if not column.has_use and (is_own or reading.is_derived):
            column.leave_out(instead)
