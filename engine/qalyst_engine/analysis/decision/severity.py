"""The decision when QALYs are weighted for the severity of the condition."""

import math
from collections.abc import Container, Sequence

import numpy as np

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.analysis.decision.options import chosen_wtp, comparator_index
from qalyst_engine.analysis.decision.results import Severity
from qalyst_engine.errors import NotAvailableError
from qalyst_engine.implications.base_warnings import base_case_warnings
from qalyst_engine.implications.shortfalls import shortfalls
from qalyst_engine.loading import Model
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import Breakdown, Shortfall
from qalyst_engine.records import Floats
from qalyst_engine.simulation.deterministic import base_results


def severity(
    source: Model | Psa,
    *,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Severity:
    """The patients' QALY shortfall, the weight that it earns, and the decision under that weight.

    Parameters
    ----------
    source : Model or Psa
        A model that has the key `severity`, for its base case; or its PSA, for the PSA's means.
        The weight comes from the base case either way.
    wtp : float, optional
        Willingness to pay for a weighted QALY. Default: the model's.
    comparator : str, optional
        The strategy that stands for current care. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Severity
        The absolute and proportional shortfall, the weight, and the weighted ICERs and INBs.

    References
    ----------
    NICE (2022), NICE health technology evaluations: the manual (PMG36), section 6.2.

    Examples
    --------
    >>> import qalyst
    >>> document = dict(qalyst.load_model("smoking").document, severity={"expected_qalys": 17})
    >>> result = qalyst.severity(qalyst.load_model(document))
    >>> round(result.absolute, 1), result.weight
    (12.5, 1.2)
    """
    source = source.of_subgroup(subgroup)
    if isinstance(source, Psa):
        means, found = StrategyMeans.of(source), source.about.shortfalls
        breakdown = source.breakdown
        subgroup, default, warnings = source.about.subgroup, source.about.wtp, source.about.warnings
    else:
        base = base_results(source)
        means, found = StrategyMeans.of_base_case(source, base.breakdown), shortfalls(base)
        breakdown, default, warnings = base.breakdown, source.wtp, base_case_warnings(base)
    reference = comparator_index(means.names, comparator)
    result = weighted_decision(
        found, subgroup, means, breakdown, reference, chosen_wtp(wtp, default)
    )
    if result is None:
        raise NotAvailableError.at(
            "",
            'A severity weight needs a model with "severity": {"expected_qalys": …}: the general '
            "population's discounted QALYs at the patients' age and sex.",
            "not_available",
        )
    return result.model_copy(update={"warnings": warnings})


def weighted_decision(
    found: Sequence[Shortfall],
    subgroup: str | None,
    means: StrategyMeans,
    breakdown: Breakdown | None,
    comparator: int,
    wtp: float,
) -> Severity | None:
    """None if the model has no `severity`, and so no shortfalls."""
    wanted = subgroup, means.names[comparator]
    shortfall = next((s for s in found if (s.subgroup, s.comparator) == wanted), None)
    if shortfall is None:
        return None
    others = np.zeros(len(means.names))
    if shortfall.effects is not None:
        assert breakdown
        others = others_effects(breakdown, shortfall.effects)
    return under_weight(shortfall, means, others, comparator, wtp)


def others_effects(breakdown: Breakdown, own: Container[str]) -> Floats:
    """For each strategy, the sum of the effects that are not the patients' `own`."""
    effects = (strategy.effects.items() for strategy in breakdown.strategies)
    return np.array([math.fsum(x for name, x in each if name not in own) for each in effects])


def under_weight(
    shortfall: Shortfall, means: StrategyMeans, others: Floats, comparator: int, wtp: float
) -> Severity:
    gains = shortfall.weight * (means.gains - others) + others
    weighted = StrategyMeans(means.names, means.costs, gains)
    return Severity(
        **dict(shortfall),
        wtp=wtp,
        best=means.names[weighted.best(wtp)],
        comparisons=weighted.comparisons(comparator, wtp),
    )
