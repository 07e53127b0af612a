"""The requests for scenarios, and for any deterministic sensitivity analysis."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, model_validator

from qalyst_engine.analysis.requests import AnalysisRequest, Names, NotNegative
from qalyst_engine.model.schema.fields import Number
from qalyst_engine.model.schema.model_specs import Scenario


class ScenariosRequest(AnalysisRequest):
    """What would the results be with other inputs, another horizon, curve or structure?"""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "scenarios": [
                        {"name": "More relapse", "values": {"p_relapse": 0.2}},
                        {"name": "Twice the horizon", "patch": {"cycles": 20}},
                    ],
                    "probabilistic": True,
                }
            ]
        }
    )

    scenarios: Annotated[list[Scenario], Field(min_length=1)] | None = None
    """Default: the model's own."""
    probabilistic: bool = False
    """Also run each scenario's PSA, with the job's seed and number of samples."""
    wtp: NotNegative | None = None
    """Willingness to pay per unit of effect. Default: the model's."""
    comparator: str | None = None
    """Default: the first strategy."""

    @property
    def reads_samples(self) -> bool:
        return self.probabilistic


SensitivityMethod = Literal["one_way", "two_way", "threshold", "scenarios"]


class SensitivityRequest(ScenariosRequest):
    """How does the base case respond when some inputs are moved?

    An input is named `name`, `name.member`, or `name[Owner]` for a number that a strategy, a
    subgroup or a branch sets.
    """

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {},
                {"method": "two_way", "parameters": ["p_stay_soc", "p_stay_website"]},
                {
                    "method": "threshold",
                    "parameters": ["c_upfront[SoC with website]"],
                    "ranges": {"c_upfront[SoC with website]": [0, 1000]},
                },
                {"scenarios": [{"name": "More relapse", "values": {"p_relapse": 0.2}}]},
            ]
        }
    )

    method: SensitivityMethod = "one_way"
    """Can be left out when `scenarios` are given."""
    parameters: Names | None = None
    """The inputs to vary: two for `two_way`; otherwise by default every input that has a range."""
    ranges: dict[str, tuple[Number, Number]] = Field(default_factory=dict)
    """Low and high values that replace the model's ranges, or give a fixed number one."""
    points: Annotated[int, Field(ge=2)] | None = None
    """How many evenly spaced values of each input are tried."""

    @model_validator(mode="before")
    @classmethod
    def _infer_method(cls, data: object) -> object:
        if isinstance(data, dict) and data.get("scenarios") is not None:
            return {"method": "scenarios"} | data
        return data
