"""The columns that could hold results, and what their headings could mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qalyst_engine.records import Floats
from qalyst_service.uploads.proposal.draft import Draft, Use
from qalyst_service.uploads.proposal.pairing import Candidate
from qalyst_service.uploads.proposal.words import Reading, prefix, readings, title_contents

_PLAIN_WORDS = {"cost": "cost", "effect": "effect", "net_benefit": "NMB"}


@dataclass(frozen=True)
class Column:
    draft: Draft
    index: int

    @property
    def heading(self) -> str:
        return self.draft.cells.headings[self.index]

    @property
    def values(self) -> Floats:
        return self.draft.cells.numbers_or_nan(self.index)

    @cached_property
    def size(self) -> float:
        """Its usual size, whatever its summary rows hold."""
        numbers = self.values[np.isfinite(self.values)]
        return float(np.median(np.abs(numbers))) if len(numbers) else 0.0

    @property
    def has_use(self) -> bool:
        return self.index in self.draft.uses

    @property
    def use(self) -> Use:
        return self.draft.uses[self.index]

    @property
    def is_stated(self) -> bool:
        """Whether the user's mapping lists it."""
        return self.index in self.draft.stated

    def use_as(self, use: Use) -> None:
        self.draft.uses[self.index] = use

    def leave_out(self, reason: str | None) -> None:
        self.use_as(Use("left_out", reason=reason))

    @cached_property
    def readings(self) -> list[Reading]:
        """Those of its heading, with whatever its table's part or title adds."""
        contents, sheet = self.draft.contents, self.draft.sheet
        if prefix(self.heading) == "param":
            return []
        if contents not in _PLAIN_WORDS:
            return list(readings(self.heading))
        is_titled = sheet.part == "file" and title_contents(sheet.title or "") == contents
        table = readings(sheet.title if is_titled else _PLAIN_WORDS[contents])[0]
        # A heading need not repeat the word, so it is also read as if it began with it.
        led = readings(f"{_PLAIN_WORDS[contents]} {self.heading}")
        own = [each for each in readings(self.heading) if each.kind == contents]
        own += [e._replace(word=table.word, strength=0) for e in led if e.kind == contents][:1]
        return [
            each._replace(
                incremental=each.incremental or table.incremental,
                gained=each.gained or table.gained,
                threshold=each.threshold or table.threshold,
            )
            for each in own
        ]


def columns_of(drafts: Sequence[Draft], *roles: str) -> list[Column]:
    return [Column(draft, index) for draft in drafts for index in draft.columns(*roles)]


def candidates(columns: Sequence[Column]) -> list[Candidate[Column]]:
    return [Candidate(each, each.heading, reading) for each in columns for reading in each.readings]
