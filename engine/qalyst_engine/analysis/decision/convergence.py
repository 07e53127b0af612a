"""Running estimates, which show whether a PSA has enough samples."""

import numpy as np

from qalyst_engine.analysis.decision.incremental import Decision, increments, others
from qalyst_engine.analysis.decision.options import comparator_index, samples_wtp
from qalyst_engine.analysis.decision.results import Convergence, Mean, RunningComparison
from qalyst_engine.psa import Psa

_FIRST_COUNT = 10
_COUNTS = 40


def convergence(
    psa: Psa,
    *,
    wtp: float | None = None,
    comparator: str | None = None,
    subgroup: str | None = None,
) -> Convergence:
    """What the first so many samples would have given, to show whether there were enough.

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
    Convergence
        INB, the probability of cost-effectiveness, the ICER and the EVPI, at up to 40 counts.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
    >>> running = qalyst.convergence(psa)
    >>> running.samples[-1], round(running.comparisons[0].icer[-1])
    (1000, 3960)
    """
    psa = psa.of_subgroup(subgroup)
    wtp = samples_wtp(psa, wtp)
    reference = comparator_index(psa.strategies, comparator)
    samples = len(psa.numbers)
    spaced = np.geomspace(min(_FIRST_COUNT, samples), samples, _COUNTS)
    counts: list[int] = np.unique(spaced.round().astype(np.int64)).tolist()
    compared = others(psa.strategies, reference)
    steps: dict[str, list[tuple[Mean, Mean, float | None]]] = {name: [] for _, name in compared}
    values = []
    for count in counts:
        head = psa.take(slice(count))
        decision = Decision(head, wtp, comparator)
        values.append(decision.evpi())
        for index, name in compared:
            costs, effects = increments(head, index, reference)
            benefits = wtp * effects - costs
            benefit = decision.monte_carlo.mean(benefits)
            probability = decision.monte_carlo.share(benefits > 0)
            steps[name].append((benefit, probability, decision.means.icer(index, reference)))
    return Convergence(
        wtp=wtp,
        comparator=psa.strategies[reference],
        effect_direction=psa.about.effect_direction,
        subgroup=psa.about.subgroup,
        warnings=psa.about.warnings,
        samples=counts,
        comparisons=[
            RunningComparison(
                name=name,
                inb=[benefit.mean for benefit, _, _ in running],
                inb_se=[benefit.se for benefit, _, _ in running],
                probability_cost_effective=[probability.mean for _, probability, _ in running],
                probability_cost_effective_se=[probability.se for _, probability, _ in running],
                icer=[icer for _, _, icer in running],
            )
            for name, running in steps.items()
        ],
        evpi=[value.mean for value in values],
        evpi_se=[value.se for value in values],
    )
