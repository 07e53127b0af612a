"""Reading JSON, and saying in a modeller's words what is wrong with it."""

import contextlib
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from qalyst_engine.errors import (
    MOST_PROBLEMS,
    Code,
    InputError,
    LimitError,
    Problem,
    nearest,
    pointer,
    quoted,
    suggestion,
)
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.numerals import decimal_warning, doubtful, may_be_thousands
from qalyst_engine.records import Spec
from qalyst_engine.text import decode

S = TypeVar("S", bound=Spec)
Path = tuple[str | int, ...]

_SURROGATE = re.compile("[\ud800-\udfff]")
_SYNTAX_HINTS = (
    (r"[“”‘’']", "JSON needs straight double quotes."),
    (r"//|/\*|#", "JSON has no comments; use a 'description' key."),
    (r"[}\]]|,\s*[}\]]", "Look for a comma just before the closing bracket, or a missing value."),
    (r"True|False|None|TRUE|FALSE|NULL|NA", "JSON spells these true, false and null."),
    (r"\.\d", "A number needs a digit before its point, as in 0.5."),
    (r"[-+*/^%(]", "A formula goes in double quotes."),
    (r"\Z", "The text ends too soon; a closing bracket is missing."),
    (r"```|~~~", "Remove the Markdown fence, the lines before and after the JSON."),
)
_SHOWN_NUMBER = re.compile(r"(?:[£$€]\s?)?\d(?:[.,\s'’_]?\d)*(?:\s?[%£$€])?")
_THREE_DECIMALS = re.compile(r"\.\d\d0(?!\d)")
_TEXT_KEYS = ("name", "label", "description", "source")
_MOST_DOUBTS = 10
_OUTSIDE = "It must be one JSON object, from { to its matching }, with nothing around it."
_JSON_TYPES = {
    "bool": "boolean",
    "float": "number",
    "int": "integer",
    "string": "string",
    **dict.fromkeys(("dict", "model"), "object"),
    **dict.fromkeys(("list", "tuple"), "array"),
}
"""By pydantic's name for each."""
_EXPECTED = {
    "boolean": "true or false",
    "number": "a number",
    "integer": "a whole number",
    "string": "text in double quotes",
    "object": "an object, {…}",
    "array": "a list, […]",
}


class _Repeated(dict[str, Any]):
    """An object in which some keys stood more than once."""

    repeats: list[str]


def read_json(source: bytes | str, limits: Limits = DEFAULT_LIMITS) -> Any:
    """Parse JSON, refusing repeated keys, numbers that are not finite and deep nesting."""
    text, warnings = decode(source) if isinstance(source, bytes) else (source.lstrip("\ufeff"), ())
    if warnings:
        raise InputError(*warnings)
    if not text.strip():
        raise InputError.at("", "There is nothing here. Send a JSON document.", "not_json", "1:1")
    try:
        data = json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise _syntax_error(error) from None
    except RecursionError:
        raise LimitError.at(
            "",
            f"The JSON nests far past the limit, QALYST_MAX_JSON_DEPTH={limits.max_json_depth}.",
            "limit",
            "max_json_depth",
        ) from None
    except ValueError:
        raise InputError.at(
            "", "A number has thousands of digits. Shorten it.", "bad_value"
        ) from None
    if problems := list(islice(_oddities(data, (), limits), MOST_PROBLEMS)):
        raise InputError(*problems)
    return data


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = _Repeated(plain)
    marked.repeats = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _syntax_error(error: json.JSONDecodeError) -> InputError:
    before = re.split(r"\r\n|\r|\n", error.doc[: error.pos])
    after = error.doc[error.pos : error.pos + 200]
    outside = error.msg == "Extra data" or not error.doc[: error.pos].strip()
    hints = (f" {hint}" for sign, hint in _SYNTAX_HINTS if re.match(sign, after))
    hint = _number_hint(before[-1][-40:], after) or next(hints, f" {_OUTSIDE}" if outside else "")
    reason = error.msg.removesuffix(" at").removesuffix(" starting")
    line, column, reason = len(before), len(before[-1]) + 1, reason[0].lower() + reason[1:]
    message = f"This is not valid JSON at line {line}, column {column}: {reason}.{hint}"
    return InputError.at("", message, "not_json", f"{line}:{column}")


def _number_hint(before: str, after: str) -> str | None:
    """What to say if JSON broke off within a number as a spreadsheet shows it."""
    for match in _SHOWN_NUMBER.finditer(before + after):
        if match.start() <= len(before) < match.end():
            text = match[0]
            if re.fullmatch(r"[1-9]\d{0,2}(?:[,\s'’_]\d{3})+(?:\.\d+)?", text):
                plain = re.sub(r"[^\d.]", "", text)
                decimal = f", or {text.replace(',', '.')} if that is a decimal comma"
                doubt = decimal if re.fullmatch(r"\d+,\d\d[1-9]", text) else ""
                return f" A number has no thousands separator: write {plain}{doubt}."
            if text.endswith("%"):
                return " Write a percentage as a share: 0.035 for 3.5%."
            if not text.isdigit():
                return " A number has a decimal point, and no thousands separator or currency sign."
    return None


def doubtful_numbers(source: bytes | str) -> list[Problem]:
    """A warning for each number such as 20.000, in JSON that `read_json` has accepted."""
    text = decode(source).text if isinstance(source, bytes) else source.lstrip("\ufeff")
    if not _THREE_DECIMALS.search(text):
        return []
    return list(islice(_doubtful(json.loads(text, parse_float=str), ()), _MOST_DOUBTS))


def _doubtful(value: Any, path: Path) -> Iterator[Problem]:
    if isinstance(value, dict):
        for key, member in value.items():
            if key not in _TEXT_KEYS or not isinstance(member, str):
                yield from _doubtful(member, (*path, key))
    elif isinstance(value, list) and not any(map(_is_plainly_decimal, value)):
        for index, member in enumerate(value):
            yield from _doubtful(member, (*path, index))
    elif isinstance(value, str) and doubtful(value):
        yield Problem.at(pointer(*path), decimal_warning(value), "doubtful_number", value)


def _is_plainly_decimal(value: Any) -> bool:
    """As 0.970 is, which shows that the 1.000 beside it is too."""
    if isinstance(value, list):
        return any(map(_is_plainly_decimal, value))
    is_decimal = isinstance(value, str) and re.fullmatch(r"-?\d+\.\d{3,}", value)
    return bool(is_decimal) and not may_be_thousands(value)


def _oddities(value: Any, path: Path, limits: Limits) -> Iterator[Problem]:
    def problem(message: str, *steps: str) -> Problem:
        return Problem.at(
            _SURROGATE.sub("?", pointer(*path, *steps)),
            message,
            "repeated" if steps else "bad_value",
            _SURROGATE.sub("?", steps[0]) if steps else None,
        )

    if isinstance(value, dict | list):
        limits.require("max_json_depth", len(path) + 1, "levels of nesting in the JSON")
    if isinstance(value, dict):
        for key in getattr(value, "repeats", ()):
            shown = quoted(_SURROGATE.sub("?", key))
            yield problem(f"The key {shown} stands here more than once. Keep one.", key)
        for key, member in value.items():
            yield from _oddities(key, path, limits)
            yield from _oddities(member, (*path, key), limits)
    elif isinstance(value, list):
        if not _sum_is_finite(value):  # Long lists of numbers are cleared in one step.
            for index, member in enumerate(value):
                yield from _oddities(member, (*path, index), limits)
    elif isinstance(value, str):
        if _SURROGATE.search(value):
            yield problem("This text holds half of a \\u escape pair. Retype the character.")
    elif value is not None and not _sum_is_finite([value]):
        yield problem("This must be a finite number, not NaN, Infinity or one above 1e308.")


def _sum_is_finite(values: list[Any]) -> bool:
    with contextlib.suppress(TypeError, OverflowError):
        return math.isfinite(sum(values, 0.0))
    return False


class SchemaProblem(NamedTuple):
    """One way in which a document misses its `Spec`."""

    path: Path
    message: str
    code: Code
    subject: str | None = None
    meant: str | None = None
    """The absent key that an unknown key resembles."""
    parent: Any = None
    """The object or list that holds the place."""
    spec: type[Spec] | None = None
    """What the object with an unknown key was read as."""

    @property
    def with_pointer(self) -> Problem:
        return Problem.at(pointer(*self.path), self.message, self.code, self.subject)


def read_spec(kind: type[S], data: Any) -> S:
    """Check parsed JSON against a `Spec`; the `InputError` lists every problem."""
    checked = check_spec(kind, data)
    if isinstance(checked, list):
        raise InputError(*(problem.with_pointer for problem in checked))
    return checked


def check_spec(kind: type[S], data: Any) -> S | list[SchemaProblem]:
    specs_by_object: dict[int, type[Spec]] = {}
    try:
        return kind.model_validate(data, context=specs_by_object)
    except ValidationError as error:
        details = error.errors(include_url=False)[:MOST_PROBLEMS]
    problems = [_schema_problem(detail, data, specs_by_object) for detail in details]
    # A misspelt key is one mistake, though it also leaves the right key missing.
    meant = {(*problem.path[:-1], problem.meant) for problem in problems if problem.meant}
    return list(
        {problem.path: problem for problem in problems if problem.path not in meant}.values()
    )


def _schema_problem(
    detail: ErrorDetails, data: Any, specs_by_object: dict[int, type[Spec]]
) -> SchemaProblem:
    path: Path = ()
    parent = value = data
    for step in detail["loc"]:  # Steps that are not in the data name a branch of a union.
        if (isinstance(value, dict) and step in value) or (
            isinstance(value, list) and isinstance(step, int) and step < len(value)
        ):
            path, parent, value = (*path, step), value, value[step]  # type: ignore[index]
    key = str(detail["loc"][-1]) if detail["loc"] else ""
    if detail["type"] == "extra_forbidden":
        spec = specs_by_object.get(id(parent))
        absent = [name for name in (spec.fields_by_key() if spec else ()) if name not in parent]
        message = f"{quoted(key)} is not a known key here.{suggestion(key, absent)}"
        return SchemaProblem(path, message, "unknown_key", key, nearest(key, absent), parent, spec)
    if detail["type"] == "missing" and isinstance(value, dict):
        spec = specs_by_object.get(id(value))
        meaning = spec.fields_by_key()[key].description if spec else None
        message = f"The key {quoted(key)} is missing. {' '.join((meaning or 'Add it.').split())}"
        return SchemaProblem((*path, key), message, "missing_key", key, parent=value)
    return SchemaProblem(path, *_wording(detail), parent=parent)


def _wording(detail: ErrorDetails) -> tuple[str, Code, str | None]:
    """The message, its code and its subject."""
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "value_error":
        return str(context["error"]), "bad_value", None
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        close = isinstance(given, str) and nearest(given, choices)
        hint = f" Did you mean {quoted(close)}?" if close else ""
        return (
            f"This must be {context['expected']}, not {_shown(given)}.{hint}",
            "unknown_choice",
            str(given)[:100],
        )
    if kind in ("too_short", "too_long"):
        bound = "at least {min_length}" if kind == "too_short" else "at most {max_length}"
        return (
            f"The number of entries here must be {bound.format(**context)}.",
            "wrong_length",
            None,
        )
    if kind == "missing":
        return "This list is too short.", "wrong_length", None
    family, _, fault = kind.partition("_")
    if (wanted := _JSON_TYPES.get(family)) and fault in (
        "type",
        "parsing",
        "from_float",
        "attributes_type",
    ):
        marks = family in ("int", "float") and isinstance(given, str) and re.search("[,%]", given)
        hint = " Use a decimal point, and no thousands separator or percent sign." if marks else ""
        return f"This must be {_EXPECTED[wanted]}, not {_shown(given)}.{hint}", "wrong_type", wanted
    message = re.sub(r"^(Input|String) should", "This must", detail["msg"]).rstrip(".") + "."
    return message, "bad_value", None


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return quoted(value) if isinstance(value, str) else json.dumps(value, default=str)
