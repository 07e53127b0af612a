"""Collects a model's errors and warnings, so that all are reported at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from qalyst_engine.errors import MOST_PROBLEMS, Code, InputError, LimitError, Problem


class Reported(Exception):
    """This part of the model rests on another, whose error has already been noted."""


class ProblemCollector:
    def __init__(self) -> None:
        # Dictionaries keep the order and drop what each strategy finds again.
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[Problem, None] = {}
        self.set_aside: set[str] = set()
        """Places that could not be read. Nothing more is said about them."""
        self.unreadable_names: set[str] = set()
        self.respelt: dict[str, str] = {}
        """From the place of a corrected key to the place as it was sent."""

    def add(self, *problems: Problem) -> None:
        for problem in problems:
            place = problem.pointer
            if self.is_set_aside(place):
                continue
            for meant, sent in reversed(self.respelt.items()):
                if _within(place, meant):
                    place = sent + place.removeprefix(meant)
            if len(self.errors) >= MOST_PROBLEMS:
                self.raise_errors()
            self.errors[problem.moved(place)] = None

    def is_set_aside(self, place: str) -> bool:
        return any(_within(place, outer) for outer in self.set_aside)

    def error(self, place: str, message: str, code: Code, subject: str | None = None) -> None:
        self.add(Problem.at(place, message, code, subject))

    def warn(self, place: str, message: str, code: Code, subject: str | None = None) -> None:
        if len(self.warnings) < MOST_PROBLEMS:
            self.warnings[Problem.at(place, message, code, subject)] = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an error in the block, and carry on after the block."""
        try:
            yield
        except Reported:
            pass
        except InputError as error:
            if isinstance(error, LimitError) or len(self.errors) >= MOST_PROBLEMS:
                raise
            self.add(*error.problems)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


def _within(place: str, outer: str) -> bool:
    return f"{place}/".startswith(f"{outer}/")
