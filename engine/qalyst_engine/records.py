"""Base types that every stage shares."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, ValidationInfo, model_validator
from pydantic.fields import FieldInfo

from qalyst_engine.tidy_tables import TidyTable

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_SHOWN = 20
_LONGEST_VALUE_SHOWN = 40

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Record(BaseModel):
    """Data that Qalyst gives out. These are the HTTP responses, so none holds NaN or infinity."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
        defer_build=True,  # A command uses few of these types, and starts sooner.
    )

    def warned(self, warnings: Sequence[Any]) -> Self:
        """This record with more warnings before its own, if it has a place for any."""
        own = getattr(self, "warnings", None)
        if own is None or not warnings:
            return self
        return self.model_copy(update={"warnings": said_once([*warnings, *own])})


def said_once(warnings: Iterable[Any]) -> list[Any]:
    """Without repeats. Curves that cross in the samples need no warning for the base case too."""
    distinct = dict.fromkeys(warnings)
    crossing = [each for each in distinct if each.code == "curves_cross"]
    sampled = {each.pointer for each in crossing if each.subject == "samples"}
    repeats = {each for each in crossing if each.subject != "samples" and each.pointer in sampled}
    return [each for each in distinct if each not in repeats]


class Result(Record):
    """A record that answers a question, and can be laid out as one table."""

    def table(self) -> TidyTable:
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """The result as a table, with a row for each observation.

        Returns
        -------
        pandas.DataFrame
            It has the columns of the result's CSV.

        Examples
        --------
        >>> import qalyst
        >>> frame = qalyst.base_case(qalyst.load_model("three-state")).to_frame()
        >>> list(frame.columns[:3])
        ['strategy', 'cost', 'effect']
        """
        import pandas as pd

        table = self.table()
        return pd.DataFrame(table.rows, columns=list(table.columns))

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(value)}" for name, value in self if value not in (None, [], {}))
        return f"{type(self).__name__}({', '.join(shown)})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return frame_html(self.to_frame(), type(self).__name__, getattr(self, "warnings", ()))


def _brief(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else ""
    if isinstance(value, list | dict):
        text = f"<{len(value):,} {'item' if len(value) == 1 else 'items'}>"
    text = text or repr(value)
    return text if len(text) <= _LONGEST_VALUE_SHOWN else text[:_LONGEST_VALUE_SHOWN] + "…"


def frame_html(frame: "pd.DataFrame", title: str, warnings: Iterable[Any]) -> str:
    """What Jupyter shows: the table's first and last rows, with any warnings above it."""
    notes = "".join(f"<p><b>Warning:</b> {escape(each.message)}</p>" for each in warnings)
    table = frame.to_html(max_rows=_MOST_ROWS_SHOWN, na_rep="", index=False, border=0)
    # The classes keep MathJax from reading the text between two dollar signs as a formula.
    heading = f"<p><b>{escape(title)}</b></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{notes}{table}</div>'


class Spec(BaseModel):
    """Something that a user wrote. Read it with `documents.read_spec`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def fields_by_key(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _note_spec(cls, data: Any, info: ValidationInfo) -> Any:
        # pydantic's errors do not say which keys were allowed, so the reader keeps this note.
        if info.context is not None:
            info.context[id(data)] = cls
        return data
