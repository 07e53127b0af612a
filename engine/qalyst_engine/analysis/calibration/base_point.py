"""The values that the calibrated model's base case takes.

If the posterior lies along a curved ridge, or has two modes, its means can miss the targets that
every draw fits. Any one draw would fit, but would give chance values to the parameters that the
targets say little of. So the means are moved straight towards the fit, until they reach it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qalyst_engine.records import Floats

# All are in standard deviations of the posterior.
_CLOSE_ENOUGH = 0.25
_SLACK = 0.1
"""A prediction that is this far out counts as much as a move of 1 in the parameters."""
_NUDGE = 0.1
_SETTLED = 1e-3
_MOST_STEPS = 20


def base_point(draws: Floats, predicted: Floats, predict: Callable[[Floats], Floats]) -> Floats:
    """A point near the means of `draws` whose predictions are the means of `predicted`.

    Each has a row a point. `predict` gives NaN where the model is invalid.
    """
    means, wanted = draws.mean(axis=0), predicted.mean(axis=0)
    spread = np.maximum(predicted.std(axis=0), 1e-9 * np.abs(wanted) + 1e-100)
    scores, axes = _principal_axes(draws)

    def misfit(points: Floats) -> Floats:
        return np.asarray((predict(means + points @ axes) - wanted) / spread)

    def cost(points: Floats, misfits: Floats) -> Floats:
        return np.asarray((points**2).sum(axis=1) + ((misfits / _SLACK) ** 2).sum(axis=1))

    low, high = draws.min(axis=0), draws.max(axis=0)
    best, lowest, fits = means, np.inf, False
    for step, (point, misfits) in enumerate(_descent(len(axes), misfit)):
        is_close = bool((np.abs(misfits) <= _CLOSE_ENOUGH).all())
        if is_close and not step:
            return np.asarray(means)
        values, [own] = means + point @ axes, cost(point[None], misfits[None])
        if own < lowest and ((low == high) | ((low <= values) & (values <= high))).all():
            best, lowest, fits = values, own, is_close
    costs = cost(scores, (predicted - wanted) / spread)
    if not fits and costs.min() < lowest:
        best = draws[costs.argmin()]
    return np.asarray(np.where(low == high, means, best))


def _principal_axes(draws: Floats) -> tuple[Floats, Floats]:
    """Uncorrelated scores of variance 1, and the axes: draws = means + scores @ axes.

    No axis leaves the space that the draws span, so a Dirichlet's shares keep their sum.
    """
    scale = np.where(np.ptp(draws, axis=0) > 0, draws.std(axis=0), np.inf)
    centred = draws - draws.mean(axis=0)
    left, sizes, _ = np.linalg.svd(centred / scale, full_matrices=False)
    scores = left[:, sizes > 1e-9 * sizes[0]] * len(draws) ** 0.5
    return scores, scores.T @ centred / len(draws)


def _descent(size: int, misfit: Callable[[Floats], Floats]) -> Iterator[tuple[Floats, Floats]]:
    """Damped Gauss-Newton steps from the means: each point, with its misfit."""
    point = np.zeros(size)
    nudges = _NUDGE * np.vstack([point, np.eye(size), -np.eye(size)])
    for _ in range(_MOST_STEPS):
        [here], up, down = np.split(misfit(point + nudges), [1, 1 + size])
        if not np.isfinite(here).all():
            return
        yield point, here
        slopes = np.where(np.isfinite(up - down), up - down, 0).T / (2 * _NUDGE)
        system = np.vstack([slopes, _SLACK * np.eye(size)])
        step = np.linalg.lstsq(system, np.append(-here, np.zeros(size)))[0]
        if np.abs(slopes @ step).max() < _SETTLED:
            return
        point = point + step / max(float(np.linalg.norm(step)), 1)
