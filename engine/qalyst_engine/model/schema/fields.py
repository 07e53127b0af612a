"""The kinds of value that a model document holds."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, Union

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    WithJsonSchema,
    create_model,
)
from pydantic.json_schema import SkipJsonSchema

from qalyst_engine.errors import quoted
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
_DECIMAL = r"\d{1,20}(?:\.\d{0,20})?(?:e-?\d)?|\.\d{1,20}"
_DURATION = re.compile(
    rf"({_DECIMAL})?\s*(?:/\s*({_DECIMAL})\s*)?(?:({'|'.join(_YEARS_IN)})s?)?", re.IGNORECASE
)


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("This must be a number. Write 1 for true and 0 for false.")
    return value


def _formula(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if isinstance(_not_a_truth_value(value), int | float):
        return float(value)
    raise ValueError("This must be a number, or a formula in double quotes.")


def _number_or_formula(value: Any) -> float | str:
    if isinstance(value, str):
        if value.strip().lower() in ("", "-", "n/a"):
            raise ValueError("A value is missing here. Give a number, or take out its row.")
        with contextlib.suppress(ValueError):
            if math.isfinite(number := float(value)):
                return number
    return _formula(value)


def _text(value: str) -> str:
    if _CONTROL.search(value):
        raise ValueError("This text holds a control character. Remove it.")
    return value


def _name(value: str) -> str:
    if not value.strip() or len(value) > LONGEST_NAME or re.search("[\t\r\n]", value):
        raise ValueError(f"A name is one line of 1 to {LONGEST_NAME} characters.")
    return _text(value)


def _duration(value: Any) -> Fraction:
    """Years, as a fraction, so that twelve months make exactly one."""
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
    return years


def either(choose: Callable[[Any], str], branches: Mapping[str, Any]) -> Any:
    """A union whose branch is picked first, so that errors speak of that branch alone."""
    tagged = tuple(Annotated[kind, Tag(f"<{tag}>")] for tag, kind in branches.items())
    return Annotated[Union[tagged], Discriminator(lambda value: f"<{choose(value)}>")]  # noqa: UP007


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
Formula = Annotated[float | str, PlainValidator(_formula), _NUMBER_OR_TEXT]
NumberOrFormula = Annotated[float | str, PlainValidator(_number_or_formula), _NUMBER_OR_TEXT]
"""For long lists, in which numbers in quotes need not be parsed as formulas."""
Duration = Annotated[Fraction, PlainValidator(_duration), _NUMBER_OR_TEXT]
NotTruthValue = BeforeValidator(_not_a_truth_value)
Number = Annotated[float, NotTruthValue]
Text = Annotated[str, AfterValidator(_text)]
Name = Annotated[str, AfterValidator(_name)]


class Documented(Spec):
    description: Text | None = None
    source: Text | None = None


class Labelled(Documented):
    label: Name | None = None
    """What plots, sentences and tables show in place of the name."""
