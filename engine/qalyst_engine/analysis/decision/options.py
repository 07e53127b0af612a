"""What a user chooses for an analysis: thresholds, a comparator and a population."""

import math
from collections.abc import Sequence

import numpy as np

from qalyst_engine.analysis.decision.frontier import StrategyMeans
from qalyst_engine.errors import InputError, NotAvailableError, quoted, suggestion
from qalyst_engine.limits import DEFAULT_LIMITS, Limits
from qalyst_engine.psa import Psa
from qalyst_engine.records import Floats

MAX_WTP = 1e15
_MAX_POPULATION = 1e12
_MAX_YEARS = 1_000
_DEFAULT_STEPS = 200

Thresholds = Sequence[float] | Floats


def chosen_wtp(wtp: float | None, default: float) -> float:
    return _within(default if wtp is None else wtp, "wtp", MAX_WTP)


def samples_wtp(psa: Psa, wtp: float | None) -> float:
    """A threshold at which these samples can be read; by default their own."""
    wtp = chosen_wtp(wtp, psa.about.wtp)
    if wtp != psa.about.wtp:
        require_costs_and_effects(psa, f"A threshold of {wtp:,.15g}", "/wtp")
    return wtp


def require_costs_and_effects(psa: Psa, what: str, place: str = "") -> None:
    """Refuse `what`, a singular subject, for samples that hold only net benefits."""
    if psa.about.contents == "net_benefits":
        raise NotAvailableError.at(
            place,
            f"{what} needs costs and effects, and these samples hold only net benefits, at a "
            f"threshold of {psa.about.wtp:,.15g}. At that threshold they give the summary, INB, "
            "probabilities, EVPI, EVPPI and EVSI. For more, upload the costs and effects.",
            "not_available",
        )


def comparator_index(strategies: Sequence[str], comparator: str | None) -> int:
    """The comparator's position; the first strategy by default."""
    if comparator is None:
        return 0
    if comparator not in strategies:
        raise InputError.at(
            "/comparator",
            f"No strategy is called {quoted(comparator)}.{suggestion(comparator, strategies)}",
            "unknown_name",
            comparator,
        )
    return strategies.index(comparator)


def thresholds(
    psa: Psa,
    *,
    wtp: Thresholds | None = None,
    wtp_max: float | None = None,
    wtp_step: float | None = None,
    subgroup: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Floats:
    """The thresholds at which to draw a curve, such as `ceac` or `evpi`.

    With no keywords, the grid reaches past the last switch point, and holds every switch point
    and the default threshold exactly.

    Parameters
    ----------
    psa : Psa
        The samples.
    wtp : list of float, optional
        Alone, these are taken as listed. With `wtp_max` or `wtp_step`, they are added to the grid.
    wtp_max, wtp_step : float, optional
        The end and the step of an even grid from 0.
    subgroup : str, optional
        The subgroup whose switch points to use. Default: the whole population.
    limits : Limits, optional
        The most thresholds allowed.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> import qalyst
    >>> psa = qalyst.run_psa(qalyst.load_model("smoking"), samples=100, seed=1)
    >>> qalyst.thresholds(psa, wtp_max=30_000, wtp_step=10_000).tolist()
    [0.0, 10000.0, 20000.0, 30000.0]
    """
    psa = psa.of_subgroup(subgroup)
    listed = np.empty(0) if wtp is None else np.asarray(wtp, dtype=np.float64).ravel()
    limits.require("max_grid_points", len(listed), "thresholds", "/wtp")
    if wtp_max is None and wtp_step is None and len(listed):
        return given_thresholds(psa, listed)
    if wtp_max is not None or wtp_step is not None:
        place = "/wtp_step" if wtp_max is None else "/wtp_max"
        require_costs_and_effects(psa, "A grid of thresholds", place)
    elif psa.about.contents == "net_benefits":
        return np.array([psa.about.wtp])
    if wtp_step is not None and not _within(wtp_step, "wtp_step", MAX_WTP):
        raise InputError.at("/wtp_step", "wtp_step must be above 0.", "bad_value")
    if wtp_max is None:
        default = chosen_wtp(None, psa.about.wtp)
        switches = [
            point.wtp for point in StrategyMeans.of(psa).switch_points() if point.wtp <= MAX_WTP
        ]
        reach = max([2 * default, *(1.25 * switch for switch in switches)]) or 1.0
        wtp_max = min(_round_up(reach), MAX_WTP)
        if wtp_step is None:
            listed = np.array([default, *switches])
    wtp_max = _within(wtp_max, "wtp_max", MAX_WTP)
    if wtp_step is None:
        wtp_step = _round_up(wtp_max / min(_DEFAULT_STEPS, limits.max_grid_points / 2), (1, 2, 5))
    steps = wtp_max / wtp_step
    limits.require("max_grid_points", min(steps + 1, MAX_WTP), "thresholds", "/wtp_step")
    # To 15 digits, so that three steps of 0.1 are 0.3 and the last step does not double wtp_max.
    even = [float(f"{step * wtp_step:.15g}") for step in range(math.ceil(steps - 1e-9))]
    return np.unique(given_thresholds(psa, [0.0, *even, wtp_max, *listed]))


def given_thresholds(psa: Psa, wtp: Thresholds | None) -> Floats:
    """A curve's `wtp`, checked; the default grid if there is none."""
    if wtp is None or np.size(wtp) == 0:
        return thresholds(psa)
    return np.array([samples_wtp(psa, value) for value in np.ravel(wtp).tolist()])


def discounted_population(
    population: float | None, years: float | None, discount: float = 0.0
) -> float | None:
    """The people whom a decision affects: `population` a year, the first year undiscounted."""
    if not 0 <= discount < 1:
        raise InputError.at(
            "/discount",
            f"discount is {discount:g}, but it is a yearly rate, at least 0 and below 1: "
            "write 0.035 for 3.5%.",
            "bad_value",
        )
    if population is None:
        if years is not None or discount:
            raise InputError.at(
                "/population",
                "Give population too: the people affected a year.",
                "missing_key",
                "population",
            )
        return None
    if years is None:
        raise InputError.at(
            "/years",
            "Give years too: for how long the decision will stand.",
            "missing_key",
            "years",
        )
    year = np.arange(math.ceil(_within(years, "years", _MAX_YEARS)))
    present_years = float(np.sum(np.minimum(years - year, 1) * (1.0 + discount) ** -year))
    return _within(population, "population", _MAX_POPULATION) * present_years


def _within(value: float, option: str, most: float) -> float:
    if not 0 <= value <= most:
        raise InputError.at(
            f"/{option}", f"{option} is {value:g}; it must be from 0 to {most:g}.", "bad_value"
        )
    return value + 0.0


def _round_up(value: float, leading: Sequence[float] = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)) -> float:
    """The least round number that is at least `value`."""
    exponent = math.floor(math.log10(max(value, 1e-300)))
    rounds = (float(f"{digits}e{exponent}") for digits in (*leading, 10))
    return next((number for number in rounds if number >= value), value)
