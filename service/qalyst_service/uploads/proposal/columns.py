"""Proposing the other columns: sample numbers, parameters, and those that are left out."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from qalyst_engine.errors import quoted
from qalyst_engine.records import Floats
from qalyst_service.uploads.cells import Cells
from qalyst_service.uploads.mapping import DEFAULT_INTERVENTION, OUTCOMES, column_letters
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.proposal.candidates import Column, columns_of
from qalyst_service.uploads.proposal.draft import DERIVED, LABELS, Draft, Use
from qalyst_service.uploads.proposal.header import is_marked
from qalyst_service.uploads.proposal.strategies import Strategy, compares
from qalyst_service.uploads.proposal.words import (
    RATIO,
    bare,
    identifier,
    prefix,
    unprefixed,
    without,
)

_OPTIONS = {
    "effectdirection": "effect_direction",
    **dict.fromkeys(("wtp", "lambda", "threshold", "willingnesstopay"), "wtp"),
}
_OLD_ROW_NAMES = ("Unnamed: 0", "...1")
_FEWEST_COUNTED = 10
_MOST_OTHER_ROWS = 0.25
_UNMARKED = "To keep one as a parameter, put 'param:' before its name."
_OUTPUTS = "They come once for each strategy, as results do. A mapping can make them parameters."


def propose_identifiers(drafts: Sequence[Draft], notes: Notes) -> None:
    """The columns that number the samples, by their headings or, in separate tables, by values."""
    for draft in drafts:
        cells = draft.cells
        named = [c for c, name in cells.short_headings.items() if identifier(name) == "sample"]
        named.sort(key=lambda column: cells.headings[column].casefold() != "sample")
        for column in named[:1] + _row_names(cells):
            draft.uses[column] = LABELS if draft.columns("sample") else Use("sample")
    separate = [draft for draft in drafts if draft.contents in ("cost", "effect")]
    shared = _shared_counters(*separate) if len(separate) == 2 else []
    for draft in (draft for draft in drafts if draft.contents):
        others = draft.unclaimed()
        counters = [column for column, heading in others.items() if heading.casefold() in shared]
        counters = counters or [c for c in list(others)[:1] if _counts_samples(draft, c)]
        for column in counters:
            draft.uses[column] = LABELS if draft.columns("sample") else Use("sample")
            if column not in draft.stated:
                message = f"{quoted(others[column])} counts the rows, so it numbers the samples."
                notes.warn(draft.sheet, message)


def _row_names(cells: Cells) -> list[int]:
    """Where R or pandas put their row names, this time or when the file was saved before."""
    unnamed = [column for column in list(cells.headings)[:1] if not cells.headings[column]]
    mostly_filled = [c for c in unnamed if cells.header and 2 * cells.blanks(c).sum() <= len(cells)]
    return mostly_filled + [c for c, heading in cells.headings.items() if heading in _OLD_ROW_NAMES]


def _shared_counters(costs: Draft, effects: Draft) -> list[str]:
    """The headings, whatever they are, under which both tables number their samples.

    The numbers need only be mostly the same: a row deleted from one table alone is then an error.
    """
    shared, others = [], {heading.casefold(): c for c, heading in effects.unclaimed().items()}
    for column, heading in costs.unclaimed().items():
        if heading and (other := others.get(heading.casefold())) is not None:
            own, theirs = _whole_numbers(costs.cells, column), _whole_numbers(effects.cells, other)
            are_counts = all(each.any() and pd.Index(each).is_unique for each in (own, theirs))
            if are_counts and np.isin(own, theirs).mean() > 0.5:
                shared.append(heading.casefold())
    # If that is every column, one file was sent twice.
    return shared if len(shared) < len(costs.unclaimed()) else []


def _whole_numbers(cells: Cells, column: int) -> Floats:
    """A column's whole numbers, if that is what it holds, but for a few summary rows."""
    values = cells.numbers_or_nan(column)
    with np.errstate(invalid="ignore"):
        whole: Floats = values[(values >= 0) & (values % 1 == 0)]
    return whole if len(whole) >= round((1 - _MOST_OTHER_ROWS) * len(values)) else whole[:0]


def _counts_samples(draft: Draft, column: int) -> bool:
    """By its values, which need show less if its heading could be that of sample numbers."""
    cells, named = draft.cells, "sample" in identifier(draft.cells.short_headings[column])
    whole = _whole_numbers(cells, column)
    if not len(whole):
        is_text = named and np.isnan(cells.numbers_or_nan(column)).sum() > len(cells) / 2
        is_distinct = is_text and len(cells.labels(column).categories) > len(cells) / 2
        return bool(is_distinct or (is_text and draft.is_long and not cells.holds_words(column)))
    counts = np.unique(whole, return_counts=True)[1]
    if draft.is_long:
        strategies = len(cells.labels(draft.columns("strategy")[0]).categories)
        return named or (len(counts) > 1 and set(counts) == {strategies})
    if named and not draft.contents:
        return set(counts) == {1}
    # A deterministic row at either end may have any number.
    counted = whole[1:-1] if len(whole) > _FEWEST_COUNTED and whole[1] <= 2 else whole
    is_enough = len(whole) >= (2 if named else _FEWEST_COUNTED)
    return bool(is_enough and whole[:2].min() <= 1 and (np.diff(counted) == 1).all())


def propose_sample_numbers(draft: Draft) -> None:
    """In a table that names no column 'sample', the one whose values number the samples."""
    cells = draft.cells
    if draft.is_long:  # Row names count the rows, and not the samples.
        draft.uses |= {c: LABELS for c in _row_names(cells) if c not in draft.stated}
    proposed, others = draft.columns("sample"), list(draft.unclaimed())
    named = [c for c, heading in cells.short_headings.items() if "sample" in identifier(heading)]
    if draft.contents or any(c in named or c in draft.stated for c in proposed):
        return
    for column in [c for c in others if c in named] + (others if draft.is_long else others[:1]):
        if not prefix(cells.headings[column]) and _counts_samples(draft, column):
            draft.uses |= dict.fromkeys(proposed, LABELS) | {column: Use("sample")}
            return


def take_stated(drafts: Sequence[Draft]) -> None:
    """Put the mapping's columns over the proposal, and leave out those that they displace."""
    for draft in drafts:
        draft.uses |= {column: _completed(draft, column) for column in draft.stated}
    stated = [draft.uses[column] for draft in drafts for column in draft.stated]
    results = {use for use in stated if use.role in OUTCOMES}
    forms = {use.role.replace("effect", "cost") for use in results}
    for draft in drafts:
        own = {use.role for use in draft.stated.values()} & {"sample", "strategy"}
        for column, use in draft.uses.items():
            form = use.role.replace("effect", "cost")
            other_form = use.role in OUTCOMES and forms and form not in forms
            if column not in draft.stated and (use.role in own or use in results or other_form):
                Column(draft, column).leave_out("The mapping gives others in their place.")


def _completed(draft: Draft, column: int) -> Use:
    """A column's stated use, with the name that is proposed if it gives none."""
    use, proposed = draft.stated[column], draft.uses.get(column, Use("left_out"))
    if use.role == "parameter":
        return Use(use.role, use.name or _parameter_name(draft.cells, column))
    long = any(each.role == "strategy" for each in (draft.uses | draft.stated).values())
    if use.role not in OUTCOMES or long:
        reason = proposed.reason or "The mapping says so."
        return Use(use.role, reason=reason if use.role == "left_out" else None)
    own = Column(draft, column)
    read = own.readings[0].strategy if own.readings else ""
    lone = DEFAULT_INTERVENTION if use.role.startswith("incremental") else own.heading
    return Use(use.role, use.name or proposed.name or read or lone)


def claim_parameters(draft: Draft) -> None:
    """The columns that their prefix, part or sheet states to be parameters."""
    for column, heading in draft.unclaimed().items():
        is_named = (heading or not draft.cells.header) and not draft.cells.holds_words(column)
        has_prefix = not draft.contents and prefix(heading) == "param"
        if has_prefix or (draft.contents == "parameter" and is_named):
            draft.uses[column] = Use("parameter", _parameter_name(draft.cells, column))


def _parameter_name(cells: Cells, column: int) -> str:
    heading = cells.short_headings[column]
    if len(cells.header) > 1 and Counter(cells.short_headings.values())[heading] > 1:
        heading = cells.headings[column]
    return unprefixed(heading) or column_letters(column)


def propose_the_rest(drafts: Sequence[Draft], strategies: Sequence[Strategy], notes: Notes) -> None:
    """Once the samples' rows are known: offer what can be a parameter, and leave out the rest."""
    outputs = _outputs(drafts)
    for draft in drafts:
        cells, headings = draft.cells.only(draft.kept), list(draft.cells.headings.values())
        has_marks = not draft.contents and (is_marked(headings) or "param" in map(prefix, headings))
        names = {use.name for use in draft.uses.values() if use.role == "parameter"}
        for index, heading in draft.unclaimed().items():
            _ask_if_shifted(cells, index, notes)
            column, name = Column(draft, index), _parameter_name(cells, index)
            if stated_option(column):
                column.leave_out(None)
            elif identifier(heading) == "scramble" and np.isfinite(column.values[draft.kept]).all():
                column.use_as(Use("scramble"))
            elif reason := _UNMARKED if has_marks else _why_no_parameter(draft, cells, index):
                column.leave_out(reason)
            elif column in outputs or compares(column, strategies):
                column.leave_out(_OUTPUTS if column in outputs else DERIVED)
            else:
                name = f"{name} ({column_letters(index)})" if name in names else name
                column.use_as(Use("parameter", name))
                names.add(name)


def _outputs(drafts: Sequence[Draft]) -> set[Column]:
    """The columns whose headings, or whose sheets' titles, differ only by the strategies' names."""
    names = {each.use.name or "" for each in columns_of(drafts, *OUTCOMES)}
    families: dict[str, dict[str, Column]] = {}
    for draft, name in product(drafts, names):
        for column, heading in draft.cells.headings.items():
            if rest := without(name, f"{draft.sheet.title or ''} {heading}"):
                families.setdefault(rest, {})[name] = Column(draft, column)
    return {
        each for own in families.values() if len(own) == len(names) > 1 for each in own.values()
    }


def stated_option(column: Column) -> tuple[str, Any] | None:
    """The option that a column of one value states, such as the threshold, and that value."""
    kept, option = column.draft.kept, _OPTIONS.get(bare(column.heading))
    if option and len(texts := column.draft.cells.labels(column.index)[kept].unique()) == 1:
        return option, column.values[kept][0] if option == "wtp" else str(texts[0]).casefold()
    return None


def _why_no_parameter(draft: Draft, cells: Cells, column: int) -> str | None:
    heading, values = cells.headings[column], cells.numbers_or_nan(column)
    if not heading and cells.header:
        return "They have no heading."
    if draft.contents or np.isnan(values).all():
        return "They hold no numbers."
    if RATIO.search(heading) or any(each.is_derived for each in Column(draft, column).readings):
        return DERIVED
    if not np.isfinite(values).all():
        return "A parameter needs a number in every sample."
    if identifier(cells.short_headings[column]):
        return LABELS.reason
    if (values == values[0]).all():
        return "They have the same value in every sample."
    if strategy := draft.columns("strategy"):
        sample = draft.columns("sample")
        codes = pd.Series(cells.labels(strategy[0]).codes)
        samples = cells.labels(sample[0]).codes if sample else codes.groupby(codes).cumcount()
        if (pd.Series(values).groupby(np.asarray(samples)).nunique() > 1).any():
            return "They differ between strategies, and a parameter has one value a sample."
    return None


def _ask_if_shifted(cells: Cells, column: int, notes: Notes) -> None:
    """Numbers with no heading, next to the table, may be the end of a row that is too long."""
    is_next = cells.header and cells.sheet.separator and column - 1 in cells.headings
    if cells.headings[column] or not is_next or cells.holds_words(column):
        return
    for position in np.flatnonzero(~cells.blanks(column))[:1].tolist():
        complaint = (
            f"has {quoted(cells.text(position, column))}, but the column has no name. Name it; "
            "or, if the row is too long, put numbers and names with commas in quotes."
        )
        notes.questions.append(cells.problem(position, column, complaint))
