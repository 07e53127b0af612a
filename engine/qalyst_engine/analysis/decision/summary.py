"""The summary of a PSA at one threshold."""

from dataclasses import replace

import numpy as np

from qalyst_engine.analysis.decision.incremental import Decision, increments, others
from qalyst_engine.analysis.decision.results import (
    Mean,
    NetBenefitSummary,
    Overview,
    SubgroupSummary,
    Summary,
)
from qalyst_engine.analysis.decision.severity import weighted_decision
from qalyst_engine.errors import Problem
from qalyst_engine.psa import Psa


def summary(
    psa: Psa,
    *,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Summary | NetBenefitSummary:
    """The decision at one threshold, and how sure it is.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : float, optional
        Willingness to pay per unit of effect. Default: the samples' own.
    comparator : str, optional
        The strategy that the others are compared with. Default: the first.
    subgroup : str, optional
        One of the model's subgroups. Default: the whole population.

    Returns
    -------
    Summary or NetBenefitSummary
        The best strategy, the fully incremental table, each comparison and the EVPI, with any
        subgroups and severity weight. Samples that hold only net benefits give the second type,
        which has no costs, effects or ICERs.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> result = qalyst.summary(psa, wtp=20_000)
    >>> result.best, round(result.margin.mean, 2), result.close_calls
    ('SoC with website', 202.55, [])
    """
    psa = psa.of_subgroup(subgroup)
    if psa.about.contents != "net_benefits":
        return cost_effect_summary(psa, wtp=wtp, comparator=comparator)
    decision = Decision(psa, wtp, comparator)
    return NetBenefitSummary(
        **dict(_overview(decision)),
        contents="net_benefits",
        strategies=decision.net_benefits(),
        comparisons=[
            decision.inb(index, *increments(psa, index, decision.comparator))
            for index, _ in others(psa.strategies, decision.comparator)
        ],
    )


def cost_effect_summary(
    psa: Psa, *, wtp: float | None = None, comparator: str | None = None
) -> Summary:
    """`summary`, for a caller that needs costs and effects. Without them, `NotAvailableError`."""
    decision, about = Decision(psa, wtp, comparator), psa.about
    table = decision.table()
    subgroups, gain, doubts = _subgroups(decision)
    return Summary(
        **(dict(table) | dict(_overview(decision)) | {"warnings": [*about.warnings, *doubts]}),
        contents="increments" if about.contents == "increments" else "totals",
        subgroups=subgroups,
        stratification_gain=gain and gain.mean,
        stratification_gain_se=gain and gain.se,
        severity=weighted_decision(
            about.shortfalls,
            about.subgroup,
            decision.means,
            psa.breakdown,
            decision.comparator,
            decision.wtp,
        ),
    )


def _overview(decision: Decision) -> Overview:
    psa, about = decision.psa, decision.psa.about
    return Overview(
        **dict(decision.choice),
        name=about.name,
        currency=about.currency,
        effect_unit=about.effect_unit,
        wtp=decision.wtp,
        comparator=psa.strategies[decision.comparator],
        samples=len(psa.numbers),
        invalid_samples=about.invalid_samples,
        seed=about.seed,
        evpi=decision.evpi(),
        patient_noise=about.patient_noise,
        precision=about.precision,
        conventions=about.conventions,
        labels=about.labels,
        subgroup=about.subgroup,
        warnings=about.warnings,
    )


def _subgroups(whole: Decision) -> tuple[list[SubgroupSummary], Mean | None, list[Problem]]:
    """Each subgroup's own decision, and the gain from letting each have its own strategy."""
    psa, listed, doubts = whole.psa, [], []
    if not psa.subgroups:
        return [], None, []
    bare, gain = psa.take(slice(None)), np.zeros(len(psa.numbers))
    for name, own in psa.subgroups.items():
        samples = replace(bare, costs=own.costs, effects=own.effects, weights=own.weights)
        doubts += samples.weight_warnings(name, whole.wtp)
        decision = Decision(samples, whole.wtp, psa.strategies[whole.comparator])
        table = decision.table()
        listed.append(
            SubgroupSummary(
                **dict(decision.choice),
                name=name,
                weight=own.weights.mean(),
                strategies=table.strategies,
                comparisons=table.comparisons,
                severity=weighted_decision(
                    psa.about.shortfalls,
                    name,
                    decision.means,
                    own.breakdown,
                    whole.comparator,
                    whole.wtp,
                ),
            )
        )
        if decision.means.inb(decision.best, whole.best, whole.wtp) > 0:
            gain += own.weights * (decision.benefits[decision.best] - decision.benefits[whole.best])
    return listed, whole.monte_carlo.mean(gain), doubts
