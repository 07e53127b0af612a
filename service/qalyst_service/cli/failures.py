"""How a command ends when it cannot go on: the place, the reason and an exit status."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from qalyst_engine.errors import InputError, Problem, QalystError
from qalyst_service.cli import terminal
from qalyst_service.client.errors import ServerError

BAD_INPUT = 1
SERVER_TROUBLE = 3
_IN_OPTIONS = {
    ("no_range", True): "'{0}' has no range. Give it one, as {0}=LOW:HIGH.",
    ("no_range", False): "No input has a range. Give some, as in --vary NAME=LOW:HIGH.",
    ("not_two_inputs", False): "A two-way analysis needs two inputs, as in --vary X --vary Y.",
    ("bad_range", True): "Give the range as LOW:HIGH, with LOW below HIGH.",
}
"""For someone who typed options and not JSON: by a problem's code, and whether it has a subject."""


class CommandError(QalystError):
    """The arguments name something that cannot be used."""


class _PlacedError(InputError):
    """Its pointers have become files and options."""


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@contextmanager
def blaming(place: Callable[[str], str]) -> Iterator[None]:
    """Say which file or option each problem raised within is in. The innermost use decides."""
    try:
        yield
    except _PlacedError:
        raise
    except InputError as error:
        raise _PlacedError(
            *(_placed(each, place(each.pointer)) for each in error.problems)
        ) from None


def _placed(problem: Problem, place: str) -> Problem:
    words = _IN_OPTIONS.get((problem.code, bool(problem.subject))) if place[:2] == "--" else None
    return problem.moved(place, words and words.format(problem.subject))


def exit_with(error: Exception) -> NoReturn:
    """Explain an error that was raised on purpose. Any other is a fault, and keeps its trace."""
    if isinstance(error, MemoryError):
        error = CommandError("There is not enough memory. Use fewer samples, or a server (--url).")
    if not isinstance(error, QalystError):
        raise error
    problems = error.problems if isinstance(error, InputError) else ()
    for problem in problems or [Problem.at("", str(error), "other")]:
        terminal.show_problem("Error", problem.pointer, problem.message)
    sys.exit(SERVER_TROUBLE if isinstance(error, ServerError) else BAD_INPUT)
