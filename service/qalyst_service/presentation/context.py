"""What is known about a job, and how a reader wants to see it: what charts and reports read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qalyst_engine import analysis
from qalyst_engine.analysis.decision.options import chosen_wtp
from qalyst_engine.analysis.decision.results import (
    BaseCase,
    Ceac,
    Convergence,
    Evpi,
    Inb,
    NetBenefitSummary,
    Plane,
    Summary,
)
from qalyst_engine.errors import InputError, Problem
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.loading import Model
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About, Survival
from qalyst_engine.records import Floats, Result
from qalyst_engine.simulation.deterministic import base_results, run_base_case
from qalyst_engine.simulation.survival import survival_curves
from qalyst_engine.simulation.tree_results import RolledBackTree
from qalyst_service.presentation.formatting import Units

_DOTS_IN_A_CLOUD = 2_000
_DOTS_ON_PLANE = 8_000


@dataclass(frozen=True, kw_only=True, eq=False)
class ReportContext:
    """Each result is worked out when first read, and then kept."""

    psa: Psa
    """Given whole, and then narrowed to `subgroup`."""
    model: Model | None = None
    """Always whole. Default: the samples' own; an upload has none."""
    analyses: Sequence[Result] = ()
    """The results of finished queued analyses, oldest first."""
    sampled: bool = True
    """False when `psa` is only the base case of a model."""
    subgroup: str | None = None
    wtp: float | None = None
    second_wtp: float | None = None
    """The other threshold at which net health benefit is given."""
    comparator: str | None = None
    wtp_max: float | None = None
    wtp_step: float | None = None
    population: float | None = None
    years: float | None = None
    discount: float = 0.0
    contours: bool = False
    """Whether the plane has density contours."""
    strategy: str | None = None
    """Whose tornado or tree is drawn."""
    page: int | None = None
    """Which page of a large tree is drawn, from 0. Default: all of it as one."""
    width: float | None = None
    """In pixels: the room on a screen for which a chart is laid out."""
    warnings: Sequence[Problem] = ()
    """About these options."""
    limits: Limits = DEFAULT_LIMITS

    def __post_init__(self) -> None:
        psa = self.psa.of_subgroup(self.subgroup)
        vars(self).update(psa=psa, model=self.model or self.psa.model, subgroup=psa.about.subgroup)

    @classmethod
    def of_model(cls, model: Model, subgroup: str | None = None, **options: Any) -> "ReportContext":
        """For the charts that need no samples."""
        breakdown, trace = run_base_case(model.of_subgroup(subgroup) if subgroup else model)
        rows = breakdown.strategies
        about = About(
            name=model.name,
            currency=model.currency,
            effect_unit=model.effect_unit,
            effect_direction=model.effect_direction,
            wtp=model.wtp,
            subgroup=subgroup,
        )
        psa = Psa(
            strategies=model.strategies,
            costs=[[row.cost for row in rows]],
            effects=[[row.effect for row in rows]],
            about=about,
            trace=trace,
        )
        return cls(psa=psa, model=model, sampled=False, **options)

    @property
    def units(self) -> Units:
        return Units.of(self.psa.about)

    @property
    def threshold(self) -> float:
        """`wtp`, or else the job's."""
        return chosen_wtp(self.wtp, self.psa.about.wtp)

    @cached_property
    def summary(self) -> Summary | NetBenefitSummary:
        return analysis.summary(self.psa, wtp=self.wtp, comparator=self.comparator)

    @property
    def cost_effect_summary(self) -> Summary:
        """`summary`, for code that only runs when the samples have costs and effects."""
        assert isinstance(self.summary, Summary)
        return self.summary

    @cached_property
    def grid(self) -> Floats:
        """The curves' thresholds, with the chosen one and any switch points in their reach."""
        about = self.psa.about.model_copy(update={"wtp": self.threshold})
        grid = analysis.thresholds(
            replace(self.psa, about=about),
            wtp_max=self.wtp_max,
            wtp_step=self.wtp_step,
            limits=self.limits,
        )
        if len(grid) < 2:
            raise InputError.at(
                "/wtp_max", "wtp_max must be above 0 for a curve to be drawn.", "bad_value"
            )
        marks = [self.threshold, *(point.wtp for point in self.cost_effect_summary.switch_points)]
        return np.union1d(grid, [mark for mark in marks if mark <= grid[-1]])

    @cached_property
    def plane(self) -> Plane:
        points = min(
            _DOTS_IN_A_CLOUD, max(round(_DOTS_ON_PLANE // len(self.psa.strategies), -2), 100)
        )
        return analysis.plane(self.psa, comparator=self.comparator, points=points)

    @cached_property
    def ceac(self) -> Ceac:
        return analysis.ceac(self.psa, wtp=self.grid, comparator=self.comparator)

    @cached_property
    def inb(self) -> Inb:
        return analysis.inb(self.psa, wtp=self.grid, comparator=self.comparator)

    @cached_property
    def evpi(self) -> Evpi:
        return analysis.evpi(
            self.psa,
            wtp=self.grid,
            population=self.population,
            years=self.years,
            discount=self.discount,
        )

    @cached_property
    def convergence(self) -> Convergence:
        return analysis.convergence(self.psa, wtp=self.wtp, comparator=self.comparator)

    @cached_property
    def subgroup_model(self) -> Model:
        """The model, narrowed to `subgroup`. For code that only runs when there is a model."""
        assert self.model is not None
        return self.model.of_subgroup(self.subgroup) if self.subgroup else self.model

    @cached_property
    def base_case(self) -> BaseCase:
        return analysis.base_case(self.subgroup_model, wtp=self.wtp, comparator=self.comparator)

    @cached_property
    def trees(self) -> dict[str, RolledBackTree]:
        """In the base case, for each strategy that has one."""
        if self.model is None or not any(each.tree for each in self.model.mixtures[0]):
            return {}
        found = zip(self.psa.strategies, base_results(self.subgroup_model).trees, strict=True)
        return {name: tree for name, tree in found if tree}

    @cached_property
    def survival(self) -> Survival | None:
        return survival_curves(self.subgroup_model) if self.model else None


def subgroup_of(result: Result) -> str | None:
    """The subgroup that an analysis was run for."""
    return getattr(result, "subgroup", None)
