"""Where the headings of results could be read in a second way, which the user must rule out."""

from collections.abc import Iterator, Sequence

import numpy as np

from qalyst_engine.errors import listed, quoted
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.proposal.candidates import Column
from qalyst_service.uploads.proposal.pairing import Candidate, Form, Pairing
from qalyst_service.uploads.proposal.words import bare, readings

_Question = tuple[Sequence[Candidate[Column]], str]
"""The columns that it is about, and its wording."""


def check_pairing(found: Sequence[Pairing[Column]], notes: Notes) -> None:
    """Question the first of the pairings. A mapping that lists a column has answered for it."""
    for about, question in (*_rivals(found), *_doubtful_form(found[0])):
        if not any(each.column.is_stated for each in about):
            notes.ask(about[0].column.draft.sheet, question)


def _rivals(found: Sequence[Pairing[Column]]) -> Iterator[_Question]:
    best = found[0]
    declared = best.columns[0].column.draft.contents
    for other in found[1:]:
        is_partial = declared and len(other.strategies) < len(best.strategies)
        if is_partial or (other.form, other.rank[:-1]) != (best.form, best.rank[:-1]):
            continue
        for mine, theirs in zip(best.columns, other.columns, strict=False):
            if not np.array_equal(mine.column.values, theirs.column.values, equal_nan=True):
                yield (
                    [mine, theirs],
                    f"the {mine.reading.kind.replace('_', ' ')}s could be in "
                    f"{quoted(mine.heading)}, as proposed, or in {quoted(theirs.heading)}. "
                    "Choose in a mapping, or remove one.",
                )
                return


def _doubtful_form(best: Pairing[Column]) -> Iterator[_Question]:
    columns, first, draft = best.columns, best.columns[0].reading, best.columns[0].column.draft
    if best.form == Form.ONE_STRATEGY and not best.incremental and not draft.contents:
        yield (
            [*columns, *best.unpaired],
            f"only {quoted(first.strategy)} has both a cost and an effect, and "
            f"{listed(each.heading for each in best.unpaired)} found no pair. Give each strategy "
            "both under the same name, or pair the columns in a mapping.",
        )
    # An unknown prefix, as in 'mcost' or 'i.cost', could stand for an increment.
    has_prefix = draft.is_long and 1 in (first.strength, len(first.strategy))
    if has_prefix or (best.form == Form.ONE_STRATEGY and best.incremental):
        yield (
            columns,
            f"{listed(each.heading for each in columns)} could be increments over a comparator, or "
            "a single strategy's totals in each row. Choose in a mapping; or put 'Incremental' in "
            "their headings; or give each strategy a cost and an effect under the same name.",
        )
    comparators = {bare(each.reading.comparator): each.reading.comparator for each in columns}
    if len(comparators) > 1:
        yield (
            columns,
            f"the increments are over different comparators: {listed(comparators.values())}. "
            "Keep those over one of them in a mapping, or send the totals.",
        )
    if best.repeats:
        yield (
            best.repeats,
            f"several columns are headed like {quoted(best.repeats[0].heading)}. The first is "
            "proposed. Choose in a mapping, or give each its strategy's name.",
        )
    # The lowest row of the header names the strategies, and repeats them under the upper rows.
    lowest = [each.column.draft.cells.short_headings[each.column.index] for each in columns]
    named = [name for name in lowest if any(each.strategy for each in readings(name))]
    if len(draft.cells.header) > 1 and max(len(set(named)), len(lowest) / 2) < len(named):
        names = listed(strategy[0].reading.strategy for strategy in best.strategies)
        yield (
            columns,
            f"{names} could all be strategies, as proposed, or the same ones in several analyses. "
            "Choose the columns in a mapping.",
        )
