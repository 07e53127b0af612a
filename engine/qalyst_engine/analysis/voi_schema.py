"""What the requests for value of information have in common."""

from typing import Annotated

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from qalyst_engine.records import Spec


def as_list(value: object) -> object:
    """Let a single name or number stand for a list of one."""
    return [value] if isinstance(value, str | int | float) else value


Thresholds = Annotated[
    list[NonNegativeFloat],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[NonNegativeFloat] | NonNegativeFloat),
]


class VoiRequest(Spec):
    wtp: Thresholds | None = None
    """Willingness to pay per unit of effect: one or a list. Default: the job's."""
    population: PositiveFloat | None = None
    """People who face the decision each year."""
    years: PositiveFloat | None = None
    """For how many years they face it."""
    discount: NonNegativeFloat | None = None
    """The yearly rate at which later years' people are discounted; the first year's are not."""
