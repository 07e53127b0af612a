"""The request for EVPPI, and its result."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from qalyst_engine.analysis.requests import Names, VoiRequest
from qalyst_engine.psa_records import JobResult
from qalyst_engine.records import Record
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table

EvppiMethod = Literal["regression", "nested"]


class EvppiRequest(VoiRequest):
    """What would it be worth to know some parameters exactly?"""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {},
                {
                    "groups": [["p_stay_soc", "p_stay_website"], ["p_relapse"]],
                    "wtp": [20000, 30000],
                },
            ]
        }
    )

    groups: Annotated[list[Names], Field(min_length=1)] | None = None
    """Each group's parameters are learnt together. The name of a Dirichlet or multivariate normal
    parameter stands for all its members. Default: every sampled parameter alone, ranked."""
    method: EvppiMethod = "regression"
    """`regression` works from the stored samples; `nested` Monte Carlo reruns the model."""
    outer: Annotated[int, Field(ge=256, le=2**24)] | None = None
    """For `nested`: how many values of the group are tried. Rounded up to a power of 2."""
    inner: Annotated[int, Field(ge=2, le=2**24)] | None = None
    """For `nested`: how many draws of the other parameters are averaged at each. Rounded too."""


class GroupValue(Record):
    """The value of learning one group of parameters, at one threshold."""

    parameters: list[str]
    """As they were named in the request."""
    wtp: float
    evppi: float
    """Per person."""
    se: float
    """The standard error of `evppi`, from sampling and from the method itself."""
    method: EvppiMethod
    samples: int
    """How many samples the regression used, or how many times `nested` ran the model."""
    evpi: float
    """The value of learning every parameter, per person, from the job's samples."""
    share_of_evpi: float | None
    """`evppi` over `evpi`; null when `evpi` is 0."""
    population_evppi: float | None
    population_se: float | None


class Evppi(JobResult):
    results: list[GroupValue]
    """By threshold; then in the order of `groups`, or else from most to least valuable."""
    samples: int
    """How many samples the job has."""
    outer: int | None
    inner: int | None
    population: float | None = None
    """As requested, like `years` and `discount`: what the population's values rest on."""
    years: float | None = None
    discount: float = 0
    discounted_population: float | None
    labels: dict[str, str] = Field(default_factory=dict)
    """What to show in place of a parameter's name."""

    def table(self) -> TidyTable:
        own = "wtp evppi se method evpi share_of_evpi population_evppi population_se"
        return tidy_table(
            f"parameters {own} label",
            (
                (
                    ", ".join(group.parameters),
                    *fields_of(group, own),
                    ", ".join(self.labels.get(name, name) for name in group.parameters),
                )
                for group in self.results
            ),
        )
