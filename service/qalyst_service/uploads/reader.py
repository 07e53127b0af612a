"""From an upload's files to a PSA, in two steps: propose a mapping, and then apply it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from pydantic import TypeAdapter, ValidationError

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.errors import InputError, Problem, quoted
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.model.schema.fields import LONGEST_NAME, Name, Text
from qalyst_engine.psa import Psa
from qalyst_engine.records import Bools
from qalyst_service.uploads.apply import apply_mapping
from qalyst_service.uploads.doubts import check_strategies
from qalyst_service.uploads.files import OpenFiles, open_files
from qalyst_service.uploads.json_samples import read_document
from qalyst_service.uploads.mapping import (
    OUTCOMES,
    Part,
    Preview,
    PreviewRow,
    PreviewSheet,
    PreviewTable,
)
from qalyst_service.uploads.notes import Notes
from qalyst_service.uploads.options import UploadOptions
from qalyst_service.uploads.plausibility import doubtful_strategies
from qalyst_service.uploads.proposal import propose_mapping
from qalyst_service.uploads.proposal.draft import Draft
from qalyst_service.uploads.proposal.labels import propose_labels

_STRATEGY_NAME = TypeAdapter(Name)
_PARAMETER_NAME = TypeAdapter(Text)
_ROWS_SHOWN = 5
_CHARACTERS_SHOWN = 100


def read_upload(
    files: Mapping[str, bytes],
    options: UploadOptions | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
    file_names: Mapping[str, str] | None = None,
) -> Psa:
    """Read PSA samples from the parts of an upload.

    The parts are `file`, or `costs` and `effects`; and perhaps `parameters` and `mapping`. A file's
    content shows its format. Its name, from `file_names`, serves only to warn of DALYs.
    """
    reading = _read(files, options or UploadOptions(), limits, file_names or {})
    if reading.notes.questions:
        raise InputError(*reading.notes.questions)
    if isinstance(reading.result, InputError):
        raise reading.result
    return reading.result


def preview_upload(
    files: Mapping[str, bytes],
    options: UploadOptions | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
    file_names: Mapping[str, str] | None = None,
) -> Preview:
    """How `read_upload` would read the same parts. It raises only if a part cannot be opened."""
    upload = _read(files, options or UploadOptions(), limits, file_names or {})
    psa = upload.result if isinstance(upload.result, Psa) else None
    columns = [column for table in upload.mapping.tables for column in table.columns]
    strategies = dict.fromkeys(each.strategy for each in columns if each.role in OUTCOMES)
    return Preview(
        complete=not upload.problems,
        problems=upload.problems,
        warnings=psa.about.warnings if psa else upload.notes.warnings,
        mapping=upload.mapping,
        tables=[PreviewTable(first_rows=_first_rows(draft)) for draft in upload.drafts],
        sheets=[
            PreviewSheet(part=cast(Part, part), sheet=sheet.title)
            for part, sheets in upload.files.sheets.items()
            for sheet in sheets
            if sheet.title is not None
        ],
        samples=len(psa.numbers) if psa else None,
        strategies=list(psa.strategies if psa else filter(None, strategies)),
        parameters=list(psa.parameters) if psa else [each.name for each in columns if each.name],
        **upload.about.model_dump(include={"currency", "effect_unit", "effect_direction", "wtp"}),
    )


def _read(
    files: Mapping[str, bytes],
    options: UploadOptions,
    limits: Limits,
    file_names: Mapping[str, str],
) -> "_Reading":
    notes = Notes()
    opened = open_files(files, options.encoding, limits, notes)
    names = [name for part, name in file_names.items() if part in ("file", "effects")]
    reading = _Reading(opened, options, limits, names, Notes(list(notes.warnings)))
    # A sheet that is only guessed to hold the parameters' draws must not stop the upload.
    guessed = [draft.sheet for draft in reading.drafts if draft.guessed]
    if guessed and reading.problems:
        others = [sheet for sheet in opened.sheets["file"] if sheet.title != guessed[0].title]
        opened = replace(opened, sheets=opened.sheets | {"file": others})
        notes.warn(
            guessed[0],
            "the columns were not read as parameters. To have them read, or to see why they cannot "
            "be, list the sheet in a mapping.",
        )
        without = _Reading(opened, options, limits, names, notes)
        if len(without.problems) < len(reading.problems):
            without.files = reading.files
            return without
    return reading


class _Reading:
    """A mapping that is proposed, and the result of applying it."""

    def __init__(
        self,
        files: OpenFiles,
        options: UploadOptions,
        limits: Limits,
        file_names: Sequence[str],
        notes: Notes,
    ) -> None:
        self.files, self.limits, self.notes = files, limits, notes
        self.mapping, self.drafts = propose_mapping(files.sheets, files.mapping, options, notes)
        check_strategies(self.drafts, notes)
        self.about = propose_labels(self.drafts, options, file_names, notes)
        self.result: Psa | InputError
        try:
            self.result = self._psa()
        except InputError as error:
            self.result = error

    @property
    def problems(self) -> list[Problem]:
        errors = self.result.problems if isinstance(self.result, InputError) else ()
        return [*self.notes.questions, *errors]

    def _psa(self) -> Psa:
        if self.files.json is not None:
            psa = read_document(self.files.json, self.limits)
        else:
            tables = [draft.cells for draft in self.drafts]
            psa = apply_mapping(self.mapping, tables, self.limits, self.notes)
        _check(psa, self.limits)
        found = {
            "contents": psa.about.contents,
            "scrambles": psa.about.scrambles,
            "mapping": self.mapping.model_dump(mode="json", exclude_none=True),
            "warnings": [*self.notes.warnings, *doubtful_strategies(psa)],
        }
        return replace(
            psa,
            costs=np.asfortranarray(psa.costs),
            effects=np.asfortranarray(psa.effects),
            about=self.about.model_copy(update=found),
        )


def _first_rows(draft: Draft) -> list[PreviewRow]:
    reasons: list[tuple[str | None, Bools]] = [(None, draft.kept), *draft.left_out_rows.items()]
    shown = {
        int(position): reason
        for reason, rows in reasons
        for position in np.flatnonzero(rows)[:_ROWS_SHOWN]
    }
    return [
        PreviewRow(
            row=int(draft.cells.rows[position]),
            cells=[
                draft.cells.text(position, column)[:_CHARACTERS_SHOWN]
                for column in sorted(draft.uses)
            ],
            left_out=shown[position],
        )
        for position in sorted(shown)
    ]


def _check(psa: Psa, limits: Limits) -> None:
    limits.require("max_samples", len(psa.numbers), "samples")
    limits.require("max_strategies", len(psa.strategies), "strategies")
    limits.require("max_parameters", len(psa.parameters), "parameters")
    for kind, names in ((_STRATEGY_NAME, psa.strategies), (_PARAMETER_NAME, psa.parameters)):
        for name in names:
            try:
                kind.validate_python(name)
            except ValidationError:
                raise InputError.at(
                    "",
                    f"The name {quoted(repr(name)[1:-1])} has a control character, or more than "
                    f"{LONGEST_NAME} characters. Retype it.",
                    "bad_name",
                ) from None
    StrategyMeans.of(psa)  # Refuses now the sizes that every analysis would refuse later.
