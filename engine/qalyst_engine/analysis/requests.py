"""What the requests for the queued analyses have in common."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from qalyst_engine.analysis.decision.options import discounted_population, thresholds
from qalyst_engine.json_input import read_spec
from qalyst_engine.limits import Limits
from qalyst_engine.model.schema.fields import NotTruthValue
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats, Spec

Request = TypeVar("Request", bound=Spec)


def as_list(value: object) -> object:
    """Let a single name or number stand for a list of one."""
    return [value] if isinstance(value, str | int | float) else value


NotNegative = Annotated[float, Field(ge=0), NotTruthValue]
Positive = Annotated[float, Field(gt=0), NotTruthValue]
Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(as_list, json_schema_input_type=list[str] | str)
]
Thresholds = Annotated[
    list[NotNegative],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[NotNegative] | NotNegative),
]


class AnalysisRequest(Spec):
    subgroup: str | None = None
    """One of the model's subgroups. Default: the whole population."""

    @property
    def reads_samples(self) -> bool:
        """Whether this request needs the job's samples, though its analysis does not always."""
        return False


class VoiRequest(AnalysisRequest):
    wtp: Thresholds | None = None
    """Willingness to pay per unit of effect: one or a list. Default: the job's."""
    population: Positive | None = None
    """People who face the decision each year."""
    years: Positive | None = None
    """For how many years they face it."""
    discount: NotNegative = 0
    """The yearly rate at which later years' people are discounted; the first year's are not."""

    def grid(self, psa: Psa, limits: Limits) -> Floats:
        return thresholds(psa, wtp=self.wtp or [psa.about.wtp], limits=limits)

    def people(self) -> float | None:
        return discounted_population(self.population, self.years, self.discount)


def read_keywords(kind: type[Request], **keywords: object) -> Request:
    """A function's keywords, checked as the same request over HTTP would be."""
    return read_spec(
        kind, {key: _plain(value) for key, value in keywords.items() if value is not None}
    )


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(member) for key, member in value.items()}
    return (
        [_plain(member) for member in value] if isinstance(value, list | tuple | range) else value
    )
