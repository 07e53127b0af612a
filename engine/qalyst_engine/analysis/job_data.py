"""What results and analyses are computed from, wherever it is kept."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_engine.psa import Psa


@dataclass(frozen=True)
class JobData:
    """A job's samples and model. Either can be slow to get, so each is loaded on first use."""

    load_psa: Callable[[bool], Psa]
    """Its argument says whether traces are wanted, as they can be large."""
    load_model: Callable[[], Model | None]
    """Uploaded samples have no model."""
    limits: Limits
    subgroup: str | None = None

    @classmethod
    def of(cls, psa: Psa, model: Model | None, limits: Limits) -> "JobData":
        """Samples that are in memory. Without a `model`, theirs is used."""
        return cls(lambda _: psa, lambda: model or psa.model, limits, psa.about.subgroup)

    def of_subgroup(self, subgroup: str | None) -> "JobData":
        return replace(self, subgroup=subgroup or self.subgroup)

    @cached_property
    def psa(self) -> Psa:
        return self.load_psa(False).of_subgroup(self.subgroup)

    @cached_property
    def psa_with_trace(self) -> Psa:
        return self.load_psa(True).of_subgroup(self.subgroup)

    @cached_property
    def model(self) -> Model | None:
        model = self.load_model()
        return model and model.of_subgroup(self.subgroup)
