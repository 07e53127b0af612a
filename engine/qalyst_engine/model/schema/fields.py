"""The kinds of value that a model document holds."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Annotated, Any, Literal, Union

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    GetPydanticSchema,
    PlainValidator,
    Tag,
    WithJsonSchema,
    create_model,
)
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import core_schema

from qalyst_engine.errors import quoted
from qalyst_engine.formulas import formula
from qalyst_engine.formulas.formula import Written
from qalyst_engine.model.schema.marks import Choice, Holds
from qalyst_engine.records import Spec

LONGEST_NAME = 200
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffe\uffff]")
_YEARS_IN = {
    "year": Fraction(1),
    "quarter": Fraction(1, 4),
    "month": Fraction(1, 12),
    "week": Fraction(28, 1461),
    "day": Fraction(4, 1461),
    "hour": Fraction(1, 8766),
}
_COLUMN = re.compile(r"""(\w+)(?:\.(.+)|\[(['"])(.+)\3\])""")
_DECIMAL = r"\d{1,20}(?:\.\d{0,20})?(?:e-?\d)?|\.\d{1,20}"
_DURATION = re.compile(
    rf"({_DECIMAL})?\s*(?:/\s*({_DECIMAL})\s*)?(?:({'|'.join(_YEARS_IN)})s?)?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Length(Written):
    """A length of time."""

    years: Fraction = Fraction(0)
    """A fraction, so that twelve months make exactly one."""


@dataclass(frozen=True, eq=False)
class CurveName(Written):
    written: str


@dataclass(frozen=True, eq=False)
class ColumnName(Written):
    """A table, or one of its columns: `life`, `life.male` or `life['male']`."""

    table: str = ""
    column: str | None = None


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("This must be a number. Write 1 for true and 0 for false.")
    return value


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(_not_a_truth_value(value), int | float):
        return float(value)
    raise ValueError("This must be a number, or a formula in double quotes.")


def _listed_formula(value: Any) -> formula.Formula:
    if isinstance(value, str):
        if value.strip().lower() in ("", "-", "n/a"):
            raise ValueError("A value is missing here. Give a number, or take out its row.")
        with contextlib.suppress(ValueError):
            if math.isfinite(number := float(value)):
                value = number
    return formula.Formula(_number_or_text(value))


def _text(value: str) -> str:
    if _CONTROL.search(value):
        raise ValueError("This text holds a control character. Remove it.")
    return value


def _name(value: str) -> str:
    if not value.strip() or len(value) > LONGEST_NAME or re.search("[\t\r\n]", value):
        raise ValueError(f"A name is one line of 1 to {LONGEST_NAME} characters.")
    return _text(value)


def _duration(value: Any) -> "Length":
    years = Fraction(0)
    if isinstance(value, str):
        if value.strip() and (match := _DURATION.fullmatch(" ".join(value.split()))):
            amount, divisor = (Fraction(part or 1) for part in match.group(1, 2))
            years = divisor and amount / divisor * _YEARS_IN[(match[3] or "year").lower()]
    elif isinstance(_not_a_truth_value(value), int | float):
        simple = Fraction(value).limit_denominator(10_000)
        years = simple if float(simple) == value else Fraction(value)
    if not 1e-9 < years <= 1000:
        raise ValueError(
            f"{quoted(str(value))} is not a length of time above 0 and up to 1,000 years. "
            "Give years, or text such as '6 months', '1 week' or '28 days'."
        )
    return Length(value, years=years)


def _duration_or_zero(value: Any) -> "Length":
    is_zero = re.fullmatch(r"\s*0+(\.0*)?\s*([a-z]{3,}\s*)?", str(value))
    return Length(value) if is_zero else _duration(value)


def column_name(text: str) -> "ColumnName":
    match = _COLUMN.fullmatch(text)
    table, column = (match[1], match[2] or match[4]) if match else (text, None)
    return ColumnName(text, table=table, column=column)


def either(choose: Callable[[Any], str], branches: Mapping[str, Any]) -> Any:
    """A union whose branch is picked first, so that errors speak of that branch alone."""
    tagged = tuple(Annotated[kind, Tag(f"<{tag}>")] for tag, kind in branches.items())

    def tag_of(value: Any) -> str:
        return f"<{choose(value)}>"

    return Annotated[Union[tagged], Discriminator(tag_of), Choice(tag_of)]  # noqa: UP007


def plain_or_object(plain: Any, as_object: Any) -> Any:
    return either(
        lambda value: "object" if isinstance(value, dict) else "plain",
        {"plain": plain, "object": as_object},
    )


def named_by_dist(choices: Mapping[str, type[Spec]], value: Any) -> str:
    """The branch that an object's `dist` names, or the one that explains what `dist` may be."""
    dist = value.get("dist") if isinstance(value, dict) else None
    return dist if isinstance(dist, str) and dist in choices else "unknown"


# Classes made at run time have no source, and looking for it takes half of the import time.
_NO_SOURCE = ConfigDict(use_attribute_docstrings=False)


def with_arguments(base: type[Spec], dist: str, arguments: Mapping[str, Any]) -> type[Spec]:
    """The spec of one `dist`, which adds its arguments to the keys of `base`."""
    title = dist.title().replace("_", "") + base.__name__
    fields: dict[str, Any] = {"dist": (Literal[dist], ...), **arguments}
    return create_model(
        title, __base__=base, __config__=_NO_SOURCE, __module__=base.__module__, **fields
    )


def by_dist(choices: Mapping[str, type[Spec]]) -> dict[str, Any]:
    """The choices, and a branch that reports any other `dist` and nothing else."""
    meaning = f"Choose from {', '.join(choices)}."
    fields: dict[str, Any] = {"dist": (Literal[tuple(choices)], Field(description=meaning))}
    unknown = create_model(
        "Unknown", __base__=Spec, __config__=_NO_SOURCE | ConfigDict(extra="ignore"), **fields
    )
    return {**choices, "unknown": SkipJsonSchema[unknown]}


_NUMBER_OR_TEXT = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}]})


def _read_by(read: Callable[[Any], Written], is_text: bool = False) -> GetPydanticSchema:
    """Has a field's value made by `read`, and given out again as it was written."""
    written = core_schema.plain_serializer_function_ser_schema(lambda value: value.written)
    given = core_schema.str_schema() if is_text else core_schema.any_schema()
    made = core_schema.no_info_after_validator_function(read, given, serialization=written)
    return GetPydanticSchema(lambda *_: made)


def _formula(local: str = "") -> GetPydanticSchema:
    return _read_by(lambda value: formula.Formula(_number_or_text(value), local=local))


_FORMULA, _TEXT = Holds("formula", takes=None), Holds("text")
_MENTION = Holds("parameter", takes=None)

Formula = Annotated[formula.Formula, _formula(), _NUMBER_OR_TEXT, _FORMULA]
FormulaOfT = Annotated[Formula, _formula("t"), _NUMBER_OR_TEXT, replace(_FORMULA, local="t")]
ListedFormula = Annotated[formula.Formula, _read_by(_listed_formula), _NUMBER_OR_TEXT, _FORMULA]
"""For long lists, in which numbers in quotes need not be parsed."""
NumberOrText = Annotated[float | str, PlainValidator(_number_or_text), _NUMBER_OR_TEXT]
"""A formula in a request, which is stored as it was sent."""
Duration = Annotated[Length, _read_by(_duration), _NUMBER_OR_TEXT, _TEXT]
DurationOrZero = Annotated[Length, _read_by(_duration_or_zero), _NUMBER_OR_TEXT, _TEXT]
NotTruthValue = BeforeValidator(_not_a_truth_value)
Number = Annotated[float, NotTruthValue]
Count = Annotated[int, Field(ge=1), NotTruthValue]
Text = Annotated[str, AfterValidator(_text), _TEXT]
Name = Annotated[str, AfterValidator(_name), _TEXT]

State = Annotated[str, Holds("state")]
NewParameter = Annotated[str, Holds("parameter", defines=True)]
NewMember = Annotated[Name, Holds("member", defines=True)]
ParameterName = Annotated[str, _MENTION]
NamedCurve = Annotated[CurveName, _read_by(CurveName, is_text=True), _MENTION]
NamedColumn = Annotated[
    ColumnName, _read_by(column_name, is_text=True), Holds("column", takes=None)
]

ZERO: Any = 0.0
"""A default, which is read like a written value."""
ONE: Any = 1.0
