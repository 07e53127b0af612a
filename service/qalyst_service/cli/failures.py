"""How a command ends when it cannot go on: the place, the reason and an exit status."""

import re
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
    r"'(.+)' has no range\. Give it one in .*": r"'\1' has no range. Give it one, as \1=LOW:HIGH.",
    r'as in "ranges": .*': "as in --vary NAME=LOW:HIGH.",
    r'as in "parameters": .*': "as in --vary X --vary Y.",
    r"as \[low, high\], with low below high": "as LOW:HIGH, with LOW below HIGH",
}
"""Advice on a request's JSON, and the same for someone who typed options."""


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
            *(_placed(place(p.pointer), p.message) for p in error.problems)
        ) from None


def _placed(place: str, message: str) -> Problem:
    if place.startswith("--"):
        for advice, reworded in _IN_OPTIONS.items():
            message = re.sub(advice, reworded, message)
    return Problem(pointer=place, message=message)


def exit_with(error: Exception) -> NoReturn:
    """Explain an error that was raised on purpose. Any other is a fault, and keeps its trace."""
    if isinstance(error, MemoryError):
        error = CommandError("There is not enough memory. Use fewer samples, or a server (--url).")
    if not isinstance(error, QalystError):
        raise error
    problems = error.problems if isinstance(error, InputError) else ()
    for problem in problems or [Problem(pointer="", message=str(error))]:
        terminal.show_problem("Error", problem.pointer, problem.message)
    sys.exit(SERVER_TROUBLE if isinstance(error, ServerError) else BAD_INPUT)
