"""The request for a calibration, and its result."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from qalyst_engine.analysis.requests import AnalysisRequest, NotNegative, Positive
from qalyst_engine.model.schema.fields import Name, NotTruthValue, Number
from qalyst_engine.psa_records import JobResult
from qalyst_engine.records import Record, Spec
from qalyst_engine.tidy_tables import TidyTable, fields_of, tidy_table


class TargetSpec(Spec):
    """Something that was observed: a `mean` with its `sd`, or `events` among `n` people."""

    name: Name
    """Give the target a name."""
    formula: str
    """Say what the model predicts for it, as in "1 - occupancy('Dead')"."""
    after_cycle: Annotated[int, Field(ge=0), NotTruthValue]
    """Say after how many cycles it was observed."""
    strategy: str | None = None
    """Default: the first."""
    subgroup: str | None = None
    """Default: the whole population."""
    mean: Number | None = None
    sd: Positive | None = None
    """The standard error of `mean`."""
    events: NotNegative | None = None
    n: Positive | None = None

    @model_validator(mode="after")
    def _has_one_observation(self) -> Self:
        given = {key for key in ("mean", "sd", "events", "n") if getattr(self, key) is not None}
        if given not in ({"mean", "sd"}, {"events", "n"}):
            raise ValueError("A target takes 'mean' and 'sd', or else 'events' and 'n'.")
        if self.events and self.n and self.events > self.n:
            raise ValueError(f"There cannot be {self.events:g} events among {self.n:g} people.")
        return self


class CalibrationRequest(AnalysisRequest):
    """Which values of the parameters agree with what was observed?

    The model's distributions are the priors.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "targets": [
                        {
                            "name": "Still smoking after a year",
                            "formula": "occupancy('Smoking')",
                            "after_cycle": 2,
                            "events": 410,
                            "n": 500,
                        }
                    ],
                    "samples": 1000,
                }
            ]
        }
    )

    targets: Annotated[list[TargetSpec], Field(min_length=1)]
    """List what was observed."""
    samples: Annotated[int, Field(ge=1), NotTruthValue] = 4_000
    """How many draws from the posterior the calibrated model has."""


class Spread(Record):
    mean: float
    sd: float
    lower: float
    """The 2.5% quantile."""
    upper: float
    """The 97.5% quantile."""


class CalibratedParameter(Record):
    name: str
    label: str | None
    prior: Spread
    posterior: Spread
    base: float | None = None
    """In the calibrated model: the posterior mean, unless the means together miss the targets."""


class TargetFit(Record):
    name: str
    observed: Spread
    """For events, their share, with Wilson's interval."""
    prior: Spread
    """What the model predicted before calibration."""
    fitted: Spread
    """What it predicts after."""
    met: bool
    """False if most draws are over three standard errors from what was observed; or over two, when
    the targets together are missed by more than chance allows."""
    base: float | None = None
    """What the calibrated model's base case predicts."""


class Calibration(JobResult):
    parameters: list[CalibratedParameter]
    """Those that the targets depend on, and any that are drawn together with them."""
    targets: list[TargetFit]
    samples: int
    effective_samples: float
    """How many independent draws the `samples` are worth."""
    model: dict[str, Any]
    """Ready to post, with draws from the posterior in place of those parameters' distributions."""

    def table(self) -> TidyTable:
        spread = "mean sd lower upper"
        rows = [
            ("parameter", each.name, None, each.prior, each.posterior, each.base)
            for each in self.parameters
        ]
        fits = [
            ("target", each.name, each.observed, each.prior, each.fitted, each.base)
            for each in self.targets
        ]
        columns = (
            f"{stage}_{key}"
            for stage in ("observed", "prior", "posterior")
            for key in spread.split()
        )
        return tidy_table(
            f"kind name {' '.join(columns)} base",
            (
                (kind, name, *(cell for stage in stages for cell in fields_of(stage, spread)), base)
                for kind, name, *stages, base in (*rows, *fits)
            ),
        )
