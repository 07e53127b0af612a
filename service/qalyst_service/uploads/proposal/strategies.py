"""What the numbers show of the proposed strategies, whatever their headings say."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qalyst_engine.errors import listed, quoted
from qalyst_engine.records import Floats, Ints
from qalyst_service.uploads.mapping import OUTCOMES
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.plausibility import differences
from qalyst_service.uploads.proposal.candidates import Column, columns_of
from qalyst_service.uploads.proposal.draft import BEST, DERIVED, Draft
from qalyst_service.uploads.proposal.words import VERSUS, bare, prefix, readings

_MOST_STRATEGIES = 60
_ROWS_COMPARED = 100
_FEWEST_ROWS = 5
MOST_COMPARED = 5
"""The strategies whose differences a single column is checked against."""
SAYS_BEST = re.compile(r"(?i)max|best|highest|optim|perfect")


class Strategy(NamedTuple):
    name: str
    columns: list[Column]
    """Its cost and its effect, or its net benefit."""
    rows: list[Ints]
    """The positions of its first samples in each of those columns."""
    values: list[Floats]

    @property
    def is_increment(self) -> bool:
        return self.columns[0].use.role.startswith("incremental")

    @property
    def is_stated(self) -> bool:
        """By the mapping, or by the prefixes of Qalyst's own form."""
        return all(each.is_stated or prefix(each.heading) for each in self.columns)


def strategies_of(drafts: Sequence[Draft]) -> list[Strategy]:
    """Empty unless each has all its numbers, once. Applying the mapping then says what is wrong."""
    found: dict[str, Strategy] = {}
    for column in (each for role in sorted(OUTCOMES) for each in columns_of(drafts, role)):
        draft, kept = column.draft, np.flatnonzero(column.draft.kept)
        for name, rows in draft.by_strategy(kept, column.use.name or "").items():
            strategy = found.setdefault(name, Strategy(name, [], [], []))
            strategy.columns.append(column)
            strategy.rows.append(rows[:_ROWS_COMPARED])
            strategy.values.append(column.values[strategy.rows[-1]])
    shapes = {(len(each.rows), len(rows)) for each in found.values() for rows in each.rows}
    fits = len(shapes) == 1 and all(*shapes) and len(found) <= _MOST_STRATEGIES
    fits = fits and all((np.abs(each.values) <= 1e100).all() for each in found.values())
    roles = [[column.use.role for column in each.columns] for each in found.values()]
    fits = fits and all(len(set(own)) == len(own) <= 2 for own in roles)
    return list(found.values()) if fits else []


def leave_out_increments(drafts: Sequence[Draft], notes: Notes) -> list[Strategy]:
    """Returns the strategies that remain, without those that are the difference of two others."""
    if not (strategies := strategies_of(drafts)):
        return []
    values = np.stack([each.values for each in strategies], axis=1)
    sizes = np.abs(values[-1]).mean(axis=1)
    # Over a comparator of zeros, two treatments may truly add up to a third.
    is_telling = values.any(axis=(0, 2)).all() and values.shape[2] >= _FEWEST_ROWS
    found = [each for each in differences(values) if not strategies[each[0]].is_stated]
    gone = set()
    for part, *pair in found:
        name, columns, *_ = strategies[part]
        is_named = all(bare(strategies[each].name) in bare(name) for each in pair)
        is_named = is_named or readings(f"cost {name}")[0].incremental or bool(VERSUS.search(name))
        # One total is also the other less their increment. The order and the sizes tell which.
        is_small = sizes[part] < sizes[pair].min() * (1 if part > max(pair) else 0.2)
        if is_named or (is_telling and is_small):
            gone.add(part)
            draft = columns[0].draft
            if not draft.is_long:
                for column in columns:
                    column.leave_out(DERIVED)
            elif draft.given.rows is None:
                rows = draft.by_strategy(np.flatnonzero(draft.kept))[name]
                draft.leave_out_rows(rows, f"{quoted(name)} is two strategies' difference")
    for part in (each for each in range(len(strategies)) if _is_best_of_all(strategies, each)):
        gone.add(part)
        for column in strategies[part].columns:
            column.leave_out(BEST)
    for three in [each for each in found if is_telling and gone.isdisjoint(each)][-1:]:
        notes.ask(
            strategies[0].columns[0].draft.sheet,
            f"one of {listed(strategies[each].name for each in three)} is the difference of the "
            "others. It could be a strategy, as proposed, or an increment. Choose in a mapping.",
        )
    return [each for index, each in enumerate(strategies) if index not in gone]


def _is_best_of_all(strategies: Sequence[Strategy], part: int) -> bool:
    """Whether it repeats another strategy in every sample, as a column for EVPI does."""
    own, others = strategies[part], [each for at, each in enumerate(strategies) if at != part]
    if own.is_stated or own.columns[0].draft.is_long or len(own.values[0]) < _FEWEST_ROWS:
        return False
    rivals = [each.values for each in others] + [np.zeros_like(own.values)] * own.is_increment
    same = np.array([np.equal(each, own.values).all(axis=0) for each in rivals], ndmin=2)
    is_mixed = not same.all(axis=1).any()
    return bool(same.size and same.any(axis=0).all() and (is_mixed or SAYS_BEST.search(own.name)))


def compares(column: Column, strategies: Sequence[Strategy]) -> bool:
    """Whether a column holds two strategies' increment, ICER or incremental net benefit."""
    beside = [each for each in strategies if each.columns[0].draft is column.draft]
    for first, second in combinations(beside[:MOST_COMPARED], 2):
        own, gaps = column.values[second.rows[0]], np.subtract(second.values, first.values)
        # An input, such as a price, can equal an increment. Results follow what they are made of.
        is_result = column.index > second.columns[0].index or column.has_use
        if not is_result and any(each.kind == "cost" for each in column.readings):
            continue
        with np.errstate(all="ignore"):
            ratios = [np.abs(own / gap) for gap in gaps if is_result]
            if len(gaps) > 1 and own.std() > gaps[0].std() / 5:
                thresholds = [(own + sign * gaps[0]) / gaps[1] for sign in (1, -1)]
                ratios += [own * gaps[1] / gaps[0], *(e / np.median(e) for e in thresholds)]
            if len(own) >= _FEWEST_ROWS and any(np.mean(abs(r - 1) < 0.01) > 0.8 for r in ratios):
                return True
    return False
