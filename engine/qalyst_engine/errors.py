"""The exception hierarchy, and the wording that all messages share."""

import difflib
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from typing import Literal

from qalyst_engine.records import Record

MOST_PROBLEMS = 100
"""Checking stops once it has found this many problems."""
_MOST_NAMES_LISTED = 8
_MOST_CHARACTERS_QUOTED = 80

Code = Literal[
    "not_json", "bad_file", "unknown_key", "missing_key", "misplaced", "wrong_type",
    "unknown_choice", "bad_value", "wrong_length", "out_of_order", "repeated", "conflict",
    "bad_formula", "bad_name", "undefined_name", "unknown_name", "misused_name", "circular",
    "dependency", "not_finite", "not_probabilities", "no_range", "bad_range", "not_two_inputs",
    "limit", "not_available", "bad_samples", "needs_mapping", "needs_option", "changed_workbook",
    "unused_name", "no_effect", "doubtful_number", "doubtful_formula", "doubtful_unit",
    "doubtful_distribution", "doubtful_curve", "doubtful_timing", "doubtful_direction",
    "doubtful_file", "doubtful_survival", "doubtful_severity", "curves_cross", "approximation",
    "dropped", "uncertain_weight", "invalid_runs", "imprecise", "patient_noise",
    "base_case_differs", "poor_fit", "slow", "cut_short", "other",
]  # fmt: skip
"""The kinds of problem. The table in docs/api.md gives each one's meaning and subject."""


class Problem(Record):
    """An error or a warning, with its place."""

    pointer: str
    """A JSON Pointer into what was sent; empty for the whole of it."""
    message: str
    code: str = "other"
    """Its kind, for a program to act on. docs/api.md lists them; a later release may add more."""
    subject: str | None = None
    """The name, key or setting that it is about, if there is one."""

    # Jobs from before there were codes hold the same problems without them.
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return NotImplemented
        return (self.pointer, self.message) == (other.pointer, other.message)

    def __hash__(self) -> int:
        return hash((self.pointer, self.message))

    @classmethod
    def at(cls, place: str, message: str, code: Code, subject: str | None = None) -> "Problem":
        return cls(pointer=place, message=message, code=code, subject=subject)

    def moved(self, place: str | None = None, message: str | None = None) -> "Problem":
        """The same problem in another place, or in other words."""
        update = {"pointer": place, "message": message}
        return self.model_copy(update={key: x for key, x in update.items() if x is not None})


class QalystError(Exception):
    """The base of every error that Qalyst raises on purpose."""


class InputError(QalystError):
    """What was sent cannot be used. `problems` lists every reason found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    @classmethod
    def at(
        cls, place: str, message: str, code: Code = "other", subject: str | None = None
    ) -> "InputError":
        return cls(Problem.at(place, message, code, subject))

    def __str__(self) -> str:
        return "\n".join(
            f"{problem.pointer}: {problem.message}" if problem.pointer else problem.message
            for problem in self.problems
        )


class LimitError(InputError):
    """What was sent is past a limit, which the message names."""


class NotAvailableError(InputError):
    """These samples or this model cannot give the result that was asked for."""


class SimulationError(InputError):
    """Sampled values made a valid model invalid."""


def pointer(*steps: str | int) -> str:
    """The JSON Pointer (RFC 6901) for a path. Pointers join by concatenation."""
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


def steps_of(place: str) -> list[str]:
    """The path that a JSON Pointer stands for."""
    return [step.replace("~1", "/").replace("~0", "~") for step in place.split("/")[1:]]


def quoted(text: str) -> str:
    """A user's text as it appears in a message."""
    if len(text) > _MOST_CHARACTERS_QUOTED:
        text = text[:_MOST_CHARACTERS_QUOTED] + "…"
    return f"'{''.join(each if each.isprintable() else repr(each)[1:-1] for each in text)}'"


def listed(names: Iterable[str]) -> str:
    """The first few names, quoted."""
    shown = [quoted(name) for name in islice(names, _MOST_NAMES_LISTED + 1)]
    return ", ".join(shown[:_MOST_NAMES_LISTED]) + (", …" if shown[_MOST_NAMES_LISTED:] else "")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of, if any is close."""
    return _nearest(name, tuple(known))


@lru_cache(MOST_PROBLEMS)  # Each strategy meets the same misspelling again.
def _nearest(name: str, known: tuple[str, ...]) -> str | None:
    by_folded = {candidate[:_MOST_CHARACTERS_QUOTED].casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name[:_MOST_CHARACTERS_QUOTED].casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, led by a space, that offers the nearest known name or else lists them."""
    names = list(known)
    if (close := nearest(name, names)) is not None:
        return f" Did you mean {quoted(close)}?"
    return f" Choose from {listed(names)}." if names else ""
