"""Proposing which rows are samples."""

import re
from collections.abc import Sequence

import numpy as np

from qalyst_engine.errors import listed, quoted
from qalyst_engine.records import Bools, Floats, Ints
from qalyst_service.uploads.cells import ACCOUNTING_ZERO
from qalyst_service.uploads.mapping import OUTCOMES, in_spans, row_spans
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.numerals import MISSING
from qalyst_service.uploads.proposal.blocks import FEWEST_IN_BLOCK, differ, marked_blocks
from qalyst_service.uploads.proposal.draft import MOST_SPANS_NAMED, Draft
from qalyst_service.uploads.proposal.statistics import MOST_AT_AN_END, summary_rows
from qalyst_service.uploads.proposal.words import prefix

_SUMMARY = re.compile(
    r"(?i)(?<![a-z])(means?|averages?|avg|median|totals?|sum|count|s\.?d|s\.?e|std|st\.?\s?dev\w*"
    r"|standard\W(dev|err)\w*|var|variance|min(imum)?|max(imum)?|lower|upper|[lu]c[il]|cr?i"
    r"|(percent|quant|quart|cent)iles?|base.?(case|line)|deterministic|point.estimate|expected"
    r"|icer)(?![a-z])"
)
_FAILED = re.compile(rf"\s*(?:(?:{MISSING.pattern})\s*$|[-+(£$€]*\d|=)", re.IGNORECASE)
_MOST_LABELLED = 30
_MOST_BLOCKS = 10
_ROUND = 10
"""People run a multiple of this many samples."""


def propose_rows(drafts: Sequence[Draft], notes: Notes) -> None:
    # Tables with the same rows are judged as one, since more columns give more evidence.
    groups: dict[int | bytes, list[_Rows]] = {}
    for index, table in enumerate(map(_Rows, drafts)):
        table.leave_out_column_numbers()
        table.leave_out_labelled(notes if table.draft.given.rows is None else Notes())
        key = index if table.draft.is_long else table.draft.cells.rows[table.candidates].tobytes()
        groups.setdefault(key, []).append(table)
    for group in groups.values():
        own = notes if any(table.draft.given.rows is None for table in group) else Notes()
        _leave_out_statistics(group, own)
        if _leave_out_zeros(group, own):
            _leave_out_statistics(group, own)
        for table in group:
            table.leave_out_notes()
        if not _ask_if_marked(group, own):
            _judge_gaps(group, own)
    for draft in drafts:
        if draft.given.rows is not None:
            wanted = in_spans(draft.cells.rows, draft.given.rows)
            proposed, draft.left_out_rows = draft.left_out_rows, {}
            for reason, rows in (*proposed.items(), ("not among the mapping's rows", ~wanted)):
                draft.leave_out_rows(rows & ~wanted, reason)


class _Rows:
    def __init__(self, draft: Draft) -> None:
        self.draft, cells = draft, draft.cells
        self.columns = draft.columns(*OUTCOMES) or draft.columns("parameter")
        if not self.columns:
            counts = {c: np.isfinite(cells.numbers_or_nan(c)).sum() for c in draft.unclaimed()}
            self.columns = [column for column, count in counts.items() if 2 * count > len(cells)]
        self.values = np.empty((len(cells), len(self.columns)), order="F")
        self.dashes = np.zeros(self.values.shape, dtype=bool)
        for index, column in enumerate(self.columns):
            self.values[:, index] = cells.numbers_or_nan(column)
            self.dashes[:, index] = cells.matching(column, ACCOUNTING_ZERO.fullmatch)
        # A dash is 0 beside a number. A row with none is of units, or was not run.
        self.values[(self.dashes | np.isnan(self.values)).all(axis=1)] = np.nan
        self.complete: Bools = np.asarray(np.isfinite(self.values).all(axis=1))
        self.numbered = np.zeros(len(cells), dtype=bool)
        """The rows that have a whole number in the column of sample numbers."""
        for column in draft.columns("sample")[:1]:
            numbers = cells.numbers_or_nan(column)
            self.numbered = np.isfinite(numbers) & (numbers == np.round(numbers))
            self.numbered &= ~cells.matching(column, ACCOUNTING_ZERO.fullmatch)

    @property
    def candidates(self) -> Ints:
        return np.flatnonzero(self.draft.kept & self.complete)

    def leave_out_column_numbers(self) -> None:
        """A row of 1, 2, 3 under the headings serves a look-up or a macro."""
        top = np.where(np.abs(self.values[:_ROUND]) < 1e6, self.values[:_ROUND], 0.5)
        steps, whole = np.diff(top, axis=1), (top % 1 == 0).all(axis=1)
        counts = whole & ((steps == 1) | (steps == np.diff(self.columns))).all(axis=1)
        if steps.size and len(self.values) > _ROUND and counts.sum() == 1 and counts[:2].any():
            self.draft.leave_out_rows(np.flatnonzero(counts), "the columns' numbers")

    def leave_out_labelled(self, notes: Notes) -> None:
        """Rows around the samples whose label or number, whatever it is, breaks the pattern."""
        draft, cells, samples = self.draft, self.draft.cells, self.draft.columns("sample")[:1]
        others = [column for column in draft.unclaimed() if column not in self.columns]
        unlike = {column: self._unlike(column, notes) for column in samples + others}
        at_ends = np.any([~self.complete, *unlike.values()], axis=0)
        for own in draft.by_strategy(np.arange(len(cells))).values():
            usual = np.flatnonzero(~at_ends[own])
            at_ends[own[usual.min(initial=len(own)) : usual.max(initial=0)]] = False
        for column, rows in unlike.items():
            known = rows & cells.matching(column, _SUMMARY.search) & (at_ends | (column in samples))
            unknown = rows & self.complete & draft.kept & ~known
            over = (self.complete & draft.kept & ~rows).sum() % _ROUND
            # Text after the results, or also among the samples, is more often a note.
            is_label = column < min(self.columns, default=0) and (unknown <= at_ends).all()
            unknown &= at_ends & (column in samples or is_label or not over)
            gone = np.flatnonzero(known | unknown)
            names = listed(filter(None, cells.labels(column)[gone].unique())) if len(gone) else ""
            draft.leave_out_rows(gone, f"labelled {names}" if names else "without a sample number")
            # They may be true samples if the number of samples is round with them.
            if over and over + unknown.sum() >= _ROUND and column not in samples:
                _ask(draft, f"row {row_spans(cells.rows[gone])} has the label {names}", notes)

    def _unlike(self, column: int, notes: Notes) -> Bools:
        cells, is_sample = self.draft.cells, column in self.draft.columns("sample")
        numbers, blank = cells.numbers_or_nan(column), cells.blanks(column)
        if is_sample and 2 * self.numbered.sum() > len(cells):
            counted = self._counted(column, notes)
            is_before = (np.cumsum(counted) == 0) & (numbers[counted.argmax()] <= 1)
            return np.asarray(~counted & (~blank | is_before))
        worded = np.isnan(numbers) & ~blank & ~self.numbered
        worded &= ~cells.matching(column, _FAILED.match)
        # A label with a value beside it may belong to a small table at the side.
        if not is_sample and column + 1 in cells.headings.keys() - self.columns:
            filled = ~cells.blanks(column + 1)
            worded &= ~filled | (2 * filled.sum() >= len(cells))
        if not worded.any():  # One number may stand out, as a flag of 1 among zeros does.
            usual = np.median(numbers[:_ROUND]) if len(cells) > _ROUND else numbers
            odd: Bools = np.isfinite(numbers) & ~self.numbered & (numbers != usual)
            is_margin = column == min(cells.headings) and not cells.headings[column]
            return odd & bool(odd.sum() == 1 and (is_margin or np.isfinite(usual).all()))
        labels = cells.labels(column)
        patterns = [re.sub(r"\d+", "1", each) for each in labels.categories]
        codes = np.unique(patterns, return_inverse=True)[1][labels.codes]
        unlike: Bools = codes != np.bincount(codes).argmax()
        if unlike.sum() <= min(_MOST_LABELLED, len(cells) / FEWEST_IN_BLOCK):
            return unlike & worded
        known: Bools = worded & cells.matching(column, _SUMMARY.search)
        return known & bool(known.sum() <= len(cells) / 2)

    def _counted(self, column: int, notes: Notes) -> Bools:
        """The numbered rows, without a few whose numbers are apart from the count, as 9999 is."""
        cells, numbers = self.draft.cells, self.draft.cells.numbers_or_nan(column)
        counted = self.numbered & (numbers >= 0) & (numbers <= 1.5 * len(cells))
        if counted.sum() <= max(_ROUND, 0.9 * self.numbered.sum()):
            return self.numbered
        # Python counts 1,000 samples from 0 to 999. From 0 to 1,000, the first is no sample.
        zero, last = counted & (numbers == 0), numbers[counted].max()
        if last % _ROUND == 0 and (cells.headings[column] or not cells.sheet.separator):
            return np.asarray(counted & ~zero)
        if zero.any() and (last + 1) % _ROUND:
            message = "is numbered 0, and is read as a sample. If it is deterministic, remove it."
            notes.warn(cells.sheet, f"row {cells.rows[zero][0]} {message}")
        return np.asarray(counted)

    def leave_out_notes(self) -> None:
        """Rows of words, and the ragged rows around the samples. A failed sample is an error."""
        draft, cells, samples = self.draft, self.draft.cells, self.candidates
        if self.complete.all() or not len(samples):
            return
        failed, worded = np.zeros((2, len(cells)), dtype=bool)
        for column, values, dashes in zip(self.columns, self.values.T, self.dashes.T, strict=True):
            missing = ~np.isfinite(values) & ~dashes
            failed |= (cells.matching(column, _FAILED.match) & missing) | np.isinf(values)
            worded |= missing & ~cells.blanks(column)
        no_numbers = np.isnan(self.values).all(axis=1) & ~failed
        above, below = cells.rows < cells.rows[samples[0]], cells.rows > cells.rows[samples[-1]]
        # Blocks are parted by blank rows, and by rows that are already left out.
        gap = np.diff(cells.rows, prepend=0) > 1
        block = np.cumsum(gap | ~draft.kept)
        apart = (block < block[samples[0]]) | (block > block[samples[-1]])
        draft.leave_out_rows(no_numbers & ~worded & below & self.numbered, "empty, as if not run")
        heading = cells.short_headings[self.columns[0]]
        repeats = cells.matching(self.columns[0], lambda text: text.strip() == heading)
        heads = no_numbers & worded & (gap | np.append(gap[1:], False) | repeats)
        ragged = (no_numbers & (above | below)) | (apart & ~failed & ~self.complete)
        draft.leave_out_rows((ragged | heads) & ~self.numbered, "notes or headings, not samples")


def _values(group: Sequence[_Rows], among: Ints | slice = slice(None)) -> Floats:
    return np.hstack([table.values[table.candidates[among]] for table in group])


def _leave_out(group: Sequence[_Rows], among: Ints, reason: str) -> None:
    for table in group:
        table.draft.leave_out_rows(table.candidates[among], reason)


def _series(table: _Rows) -> list[Ints]:
    """Where each strategy's rows are among the candidates."""
    rows = table.candidates
    return [np.searchsorted(rows, own) for own in table.draft.by_strategy(rows).values()]


def _grid(table: _Rows) -> Ints:
    """The same with a row for each strategy; empty unless they have equal numbers of samples."""
    series = _series(table)
    is_even = table.columns and len(set(map(len, series))) == 1
    return np.stack(series) if is_even else np.zeros((1, 0), dtype=int)


def _spans(table: _Rows, among: Ints) -> str:
    return row_spans(table.draft.cells.rows[table.candidates[among]], MOST_SPANS_NAMED)


def _ask(draft: Draft, sign: str, notes: Notes) -> None:
    notes.ask(
        draft.sheet,
        f"{sign}. Such rows could be a summary or another PSA, as proposed, or more samples. "
        "Give the 'rows' to read in a mapping, or remove the others.",
    )


def _leave_out_statistics(group: Sequence[_Rows], notes: Notes) -> None:
    cut, names = np.zeros(0, dtype=int), dict[str, None]()
    for series in _series(group[0]):
        found = summary_rows(_values(group, series))
        ends = series[list(found.rows)]
        if found.rows and not found.sure:
            if group[0].numbered[group[0].candidates[ends]].any():
                continue
            sign = f"row {_spans(group[0], ends)} is close to the others' {found.statistics[0]}"
            _ask(group[0].draft, sign, notes)
        cut, names = np.r_[cut, ends], names | dict.fromkeys(found.statistics)
    _leave_out(group, cut, f"statistics of the other rows ({', '.join(names)})")


def _leave_out_zeros(group: Sequence[_Rows], notes: Notes) -> bool:
    """Rows at the end that a macro never reached. Zeros among the samples may be true."""
    table, rows = group[0], _grid(group[0]).T
    results = [each for each in group if each.draft.contents != "parameter"]
    zero = (_values(results or group) == 0).all(axis=1)[rows].all(axis=1)
    if not zero.any() or (~zero).sum() < FEWEST_IN_BLOCK:
        return False
    if are_last := bool(zero[zero.argmax() :].all()):
        _leave_out(group, rows[zero].ravel(), "all zeros, as if not run")
    elif results:
        place = f"every result is 0 in rows {_spans(table, np.sort(rows[zero].ravel()))}"
        notes.warn(table.draft.sheet, f"{place}. They are read: remove them if they were not run.")
    return are_last


def _ask_if_marked(group: Sequence[_Rows], notes: Notes) -> bool:
    """Whether a column sorts each strategy's rows into several analyses."""
    grid = _grid(group[0])
    values = np.hstack([_values(group, each) for each in grid])
    for table in group if grid.size else ():
        draft, cells, rows = table.draft, table.draft.cells, table.candidates[grid[0]]
        for column, heading in cells.headings.items():
            is_parameter = column in draft.stated and draft.uses[column].role == "parameter"
            if is_parameter or prefix(heading):
                continue
            if (blocks := marked_blocks(cells, column, rows, values)) is not None:
                starts = rows[np.unique(blocks, return_index=True)[1]]
                marks = (
                    f"{quoted(cells.text(p, column))} from row {cells.rows[p]}" for p in starts
                )
                _ask(draft, f"{quoted(heading or 'a column')} has {', '.join(marks)}", notes)
                _leave_out(group, grid[:, blocks > 0].ravel(), "in another block")
                return True
    return False


def _judge_gaps(group: Sequence[_Rows], notes: Notes) -> None:
    """Rows that a gap sets apart may be another analysis."""
    table, draft, samples = group[0], group[0].draft, group[0].candidates
    cells, rows = draft.cells, draft.cells.rows[draft.kept]
    gaps = np.flatnonzero(np.diff(rows) > 1)
    if len(gaps) and cells.sheet.blanks_errors:
        notes.warn(
            cells.sheet,
            f"row {rows[gaps[0]] + 1} is skipped as empty. In this format a row of errors such as "
            "#N/A looks the same: to have them found, save it as .xlsx.",
        )
    if draft.is_long or not 0 < len(gaps) < _MOST_BLOCKS or len(rows) > len(samples):
        return
    blocks = np.searchsorted(gaps, np.arange(len(samples)))
    is_largest = blocks == np.bincount(blocks).argmax()
    largest, others = np.flatnonzero(is_largest), np.flatnonzero(~is_largest)
    # Sample numbers settle it: those of one PSA are all different.
    repeats = [
        cells.labels(column)[samples].value_counts().max() > 1 for column in draft.columns("sample")
    ]
    if not (repeats[0] if repeats else len(largest) >= FEWEST_IN_BLOCK):
        return
    is_parted = samples[-1] - samples[0] >= len(samples)
    sign = f"rows {_spans(table, others)} stand apart from rows {_spans(table, largest)}"
    if repeats or is_parted or differ(_values(group), blocks):
        _ask(draft, f"{sign}, as a second block", notes)
        _leave_out(group, others, "in another block")
    elif len(samples) > MOST_AT_AN_END:
        notes.warn(cells.sheet, f"{sign}. All are read as samples: remove any that are not.")
