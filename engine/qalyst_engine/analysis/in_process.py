"""A whole PSA in this process, with no server or workers."""

import numpy as np

from qalyst_engine.analysis.conclusion import conclude, conclude_subgroups
from qalyst_engine.loading import Model
from qalyst_engine.model.document import with_psa
from qalyst_engine.plan import Progress
from qalyst_engine.psa import Psa, SubgroupSamples
from qalyst_engine.simulation.precision import Rounds
from qalyst_engine.simulation.probabilistic import simulate


def run_psa(
    model: Model,
    *,
    samples: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Psa:
    """Run a model's probabilistic sensitivity analysis, in this process.

    Parameters
    ----------
    model : Model
        From `load_model`.
    samples, seed : int, optional
        In place of the model's own. The same seed gives the same samples as a server's job.
    progress : callable, optional
        Called from time to time, with the number of samples done and the number in all.

    Returns
    -------
    Psa
        Each sample's costs, effects and parameters, for `summary`, `ceac`, `evppi` and the rest.

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("dressings"), samples=2000, seed=1)
    >>> qalyst.summary(psa).best
    'Antimicrobial'
    """
    if samples is not None or seed is not None:
        model = model.reloaded(with_psa(model.document, samples=samples, seed=seed))
    rounds, strategies = Rounds(model), len(model.strategies)
    numbers = np.empty(model.samples, dtype=np.int64)
    table = np.empty((2 * strategies + len(model.columns), model.samples))
    subgroups = np.empty((len(model.subgroups), 1 + 2 * strategies, model.samples))
    kept, stop, end, totals, moments = 0, 0, rounds.first, np.zeros(1), np.zeros(1)
    while stop < end:
        start, stop = stop, min(stop + rounds.chunk_samples, end)
        chunk = simulate(model, start, stop)
        part = slice(kept, kept + len(chunk.numbers))
        numbers[part], kept, totals = chunk.numbers, part.stop, totals + chunk.totals
        columns = (*chunk.costs.T, *chunk.effects.T, *map(chunk.parameters.get, model.columns))
        for row, column in zip(table, columns, strict=True):
            row[part] = column
        subgroups[..., part] = chunk.subgroups
        moments = moments + rounds.moments(chunk.numbers, chunk.costs, chunk.effects)
        if stop == end:
            end = rounds.after(stop, moments)
        if progress:
            progress(stop, end)
    about, trace, breakdown = conclude(model, totals)
    costs, effects, parameters = np.split(table[:, :kept], [strategies, 2 * strategies])
    means = conclude_subgroups(model, totals)
    return Psa(
        strategies=model.strategies,
        costs=costs.T,
        effects=effects.T,
        numbers=numbers[:kept],
        parameters=dict(zip(model.columns, parameters, strict=True)),
        about=rounds.concluded(about, moments),
        trace=trace if model.type.has_trace else None,
        breakdown=breakdown,
        subgroups={
            name: SubgroupSamples(
                weights=own[0],
                costs=own[1 : 1 + strategies].T,
                effects=own[1 + strategies :].T,
                trace=means[name][0],
                breakdown=means[name][1],
            )
            for name, own in zip(model.subgroups, subgroups[..., :kept], strict=True)
        },
        model=model,
    )
