"""The request for EVSI, and its result."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, ConfigDict, Field

from qalyst_engine.analysis.requests import VoiRequest, as_list
from qalyst_engine.errors import listed
from qalyst_engine.model.schema.fields import NotTruthValue
from qalyst_engine.psa_records import JobResult
from qalyst_engine.records import Record, Spec
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table

_LARGEST = 1e15
Amount = Annotated[float, Field(ge=0, le=_LARGEST), NotTruthValue]
Scale = Annotated[float, Field(gt=0, le=_LARGEST), NotTruthValue]
Size = Annotated[int, Field(ge=1, le=1_000_000), NotTruthValue]
Sizes = Annotated[
    list[Size],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[Size] | Size),
]


class BinomialStudy(Spec):
    """Counts how many participants have an event."""

    design: Literal["binomial"]
    probability: str
    """The parameter that is each participant's chance of the event."""


class TwoArmStudy(Spec):
    """Counts events in two arms, each of the stated size."""

    design: Literal["two_arm_binomial"]
    control: str
    """The parameter that is the chance of the event in the control arm."""
    treatment: str
    """The same for the treatment arm."""


class NormalStudy(Spec):
    """Measures each participant once, and reports the mean."""

    design: Literal["normal"]
    mean: str
    """The parameter that is the true mean."""
    sd: Scale
    """The standard deviation between participants."""


class PoissonStudy(Spec):
    """Counts events, which can recur, over each participant's follow-up."""

    design: Literal["poisson"]
    rate: str
    """The parameter that is the rate of events."""
    exposure: Scale = 1
    """Each participant's follow-up, in the rate's unit of time."""


Study = BinomialStudy | TwoArmStudy | NormalStudy | PoissonStudy
_DESIGNS = [get_args(kind.model_fields["design"].annotation)[0] for kind in get_args(Study)]


def _has_design(study: object) -> object:
    if isinstance(study, dict) and study.get("design") not in _DESIGNS:
        raise ValueError(f"A study needs a 'design', which is one of {listed(_DESIGNS)}.")
    return study


class StudyCosts(Spec):
    fixed: Amount = 0
    """The cost of running the study at all."""
    per_participant: Amount = 0
    """Paid for everyone in every arm."""


class EvsiRequest(VoiRequest):
    """What would a study be worth, and how large should it be?

    A study measures a sampled parameter or, in a model's job, any formula of shared parameters.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "study": {
                        "design": "two_arm_binomial",
                        "control": "p_stay_soc",
                        "treatment": "p_stay_website",
                    },
                    "sizes": [50, 200, 1000, 5000],
                    "costs": {"fixed": 200000, "per_participant": 500},
                    "population": 10000,
                    "years": 10,
                    "discount": 0.035,
                }
            ]
        }
    )

    study: Annotated[Study, Field(discriminator="design"), BeforeValidator(_has_design)]
    sizes: Sizes = Field(default=[10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000])
    """Participants in each arm."""
    costs: StudyCosts | None = None
    """With a `population`, these give the expected net benefit of sampling and the best size."""


class EvsiCurve(Record):
    """The study's value at one threshold. Each list follows `sizes`."""

    wtp: float
    evsi: list[float]
    """Per person."""
    se: list[float]
    """The Monte Carlo standard error of `evsi`."""
    evppi: float
    """The value per person of an endless study, which `evsi` approaches."""
    evpi: float
    population_evsi: list[float] | None
    enbs: list[float] | None
    """The expected net benefit of sampling: `population_evsi` less `study_cost`."""
    best_size: int | None
    """The size with the highest `enbs`; 0 when no size is worth its cost; null without costs."""


class Evsi(JobResult):
    design: str
    parameters: list[str]
    """What the study measures."""
    sizes: list[int]
    """Participants in each arm, rising."""
    study_cost: list[float] | None
    results: list[EvsiCurve]
    samples: int
    """How many samples the job has."""
    population: float | None = None
    """As requested, like `years` and `discount`: what the population's values rest on."""
    years: float | None = None
    discount: float = 0
    discounted_population: float | None
    labels: dict[str, str] = Field(default_factory=dict)
    """What to show in place of a parameter's name."""

    def table(self) -> TidyTable:
        own = "wtp evsi se evppi evpi population_evsi enbs best_size"
        return tidy_table(
            f"size study_cost {own}",
            ((self.sizes, self.study_cost, *fields_of(curve, own)) for curve in self.results),
        )
