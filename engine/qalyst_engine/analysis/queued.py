"""The analyses that run as jobs of their own. A new one is a new entry in `ANALYSES`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qalyst_engine.analysis.evppi.schema import Evppi, EvppiRequest
from qalyst_engine.analysis.evsi.schema import Evsi, EvsiRequest
from qalyst_engine.analysis.sensitivity.schema import Sensitivity, SensitivityRequest
from qalyst_engine.limits import Limits
from qalyst_engine.plan import Plan
from qalyst_engine.psa import Psa
from qalyst_engine.records import Record, Spec

if TYPE_CHECKING:
    from qalyst_engine.model.compiled import Model


@dataclass(frozen=True)
class Analysis:
    request: type[Spec]
    result: type[Record]
    plan: Callable[[Any, Psa, Model | None, Limits], Plan[Record]]
    """Checks a `request` against the job, quickly, and raises `InputError` if it does not fit."""


def _planner(name: str) -> Any:
    return lambda *job: getattr(import_module(f"{__package__}.{name}.run"), f"plan_{name}")(*job)


ANALYSES: Mapping[str, Analysis] = {
    "evppi": Analysis(EvppiRequest, Evppi, _planner("evppi")),
    "evsi": Analysis(EvsiRequest, Evsi, _planner("evsi")),
    "sensitivity": Analysis(SensitivityRequest, Sensitivity, _planner("sensitivity")),
}
