"""The first step of reading: proposing a mapping, from the files and what the user states."""

from collections.abc import Mapping, Sequence

from qalyst_service.uploads.cells import Cells
from qalyst_service.uploads.decimals import decimal_marks
from qalyst_service.uploads.mapping import INCREMENTS, OUTCOMES, SampleMapping, column_letters
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.options import DecimalMark, UploadOptions
from qalyst_service.uploads.proposal.columns import (
    claim_parameters,
    propose_identifiers,
    propose_sample_numbers,
    propose_the_rest,
    take_stated,
)
from qalyst_service.uploads.proposal.draft import Draft, stated_uses
from qalyst_service.uploads.proposal.outcomes import pair_the_last, propose_outcomes
from qalyst_service.uploads.proposal.rows import propose_rows
from qalyst_service.uploads.proposal.sheets import Located, locate_tables
from qalyst_service.uploads.proposal.strategies import leave_out_increments
from qalyst_service.uploads.proposal.words import identifier
from qalyst_service.uploads.sheet import Sheet


def propose_mapping(
    sheets: Mapping[str, Sequence[Sheet]],
    given: SampleMapping,
    options: UploadOptions,
    notes: Notes,
) -> tuple[SampleMapping, list[Draft]]:
    """A mapping that states everything, and the tables that it is of."""
    if not sheets:
        return SampleMapping(), []
    tables = locate_tables(sheets, given, options.sheet, notes)
    starts = {table.sheet: table.header[-1] + 1 if table.header else 0 for table in tables}
    marks = (
        dict.fromkeys(starts, options.decimal) if options.decimal else decimal_marks(starts, notes)
    )
    drafts = [_draft(table, marks[table.sheet], len(tables) > 2) for table in tables]
    propose_identifiers(drafts, notes)
    comparator = propose_outcomes(drafts, notes)
    take_stated(drafts)
    pair_the_last(drafts, notes)
    for draft in drafts:
        propose_sample_numbers(draft)
        claim_parameters(draft)
    propose_rows(drafts, notes)
    with_results = [draft for draft in drafts if draft.columns(*OUTCOMES)]
    strategies = leave_out_increments(drafts, notes)
    propose_the_rest(drafts, strategies, notes)
    for draft in drafts:
        draft.say_what_is_left_out(notes)
    # A sheet of increments beside a sheet for each strategy has nothing left to read.
    drafts = [e for e in drafts if e not in with_results or e.columns(*OUTCOMES, "parameter")]
    incremental = any(draft.columns(*INCREMENTS.values()) for draft in drafts)
    mapping = SampleMapping(
        tables=[draft.mapping() for draft in drafts],
        comparator=((given.comparator or "").strip() or comparator) if incremental else None,
    )
    return mapping, drafts


def _draft(table: Located, mark: DecimalMark, several: bool) -> Draft:
    def holds_names(column: int, heading: str) -> bool:
        return (not table.contents and identifier(heading) == "strategy") or any(
            column_letters(column) == (each.column or "").upper() or heading == each.heading
            for each in strategies
        )

    strategies = [each for each in table.given.columns if each.role == "strategy"]
    cells = Cells(table.sheet, table.header, mark, holds_names)
    stated = stated_uses(cells, table.given, table.position)
    titled = table.sheet.part == "file" and table.contents == "parameter"
    exact = (table.sheet.title or "").strip().casefold() == "parameters"
    guessed = titled and table.given.sheet is None and not (exact and several)
    return Draft(cells, table.contents, table.given, stated, guessed)
