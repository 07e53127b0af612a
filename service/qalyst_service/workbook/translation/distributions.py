"""The base value of a distribution, as an Excel formula of its arguments."""

import math
from collections.abc import Callable, Mapping

from qalyst_engine.distributions.scalars import Z_95
from qalyst_service.workbook.spreadsheet.expressions import (
    ONE,
    ZERO,
    Expr,
    Number,
    call,
    exp,
    ln,
    when,
)

Arguments = Mapping[str, Expr]
"""By key. An interval's ends are `ci low` and `ci high`, and likewise for `truncate`."""
ToCell = Callable[[Expr, str], Expr]
"""Gives part of a long formula a cell of its own, under these words."""


def base_value(dist: str, given: Arguments, to_cell: ToCell) -> Expr | None:
    """The stated median, else the mean. None where Excel has no formula for it."""
    if "truncate low" in given or "truncate high" in given:
        return _TRUNCATED[dist](given, to_cell) if dist in _TRUNCATED else None
    if centre := given.get("median", given.get("mean")):
        return centre
    if dist == "beta":
        return given["alpha"] / (given["alpha"] + given["beta"])
    if dist == "gamma":
        return (
            given["shape"] * given["scale"] if "scale" in given else given["shape"] / given["rate"]
        )
    if dist == "lognormal":
        return exp(given["meanlog"] + given["sdlog"] ** 2 / 2)
    if dist == "uniform":
        return (given["min"] + given["max"]) / 2
    return (given["min"] + given["mode"] + given["max"]) / 3 if dist == "triangular" else None


def _sd(given: Arguments, scale: Callable[[Expr], Expr] = lambda x: x) -> Expr:
    if "sd" in given:
        return given["sd"]
    z: Expr = Number(Z_95)
    if level := given.get("level"):
        z = when(call("=", level, 0.95), z, call("NORMSINV", (1 + level) / 2))
    return (scale(given["ci high"]) - scale(given["ci low"])) / (2 * z)


def _between(given: Arguments, cumulative: Callable[[Expr], Expr], whole: Expr = ONE) -> Expr:
    """The rise of a function from the lower bound to the upper."""
    low, high = given.get("truncate low"), given.get("truncate high")
    return (cumulative(high) if high else whole) - (cumulative(low) if low else ZERO)


def _normal(given: Arguments, to_cell: ToCell) -> Expr:
    mean, sd = given["mean"], to_cell(_sd(given), "sd")
    kept = to_cell(_between(given, lambda x: call("NORMSDIST", (x - mean) / sd)), "share kept")
    density = _between(given, lambda x: exp(-(((x - mean) / sd) ** 2) / 2), ZERO)
    return mean - sd * to_cell(density / call("SQRT", 2 * math.pi), "change in density") / kept


def _lognormal(given: Arguments, to_cell: ToCell) -> Expr:
    if "median" in given:
        meanlog, sdlog = ln(given["median"]), to_cell(_sd(given, ln), "sdlog")
    elif "mean" in given:
        sdlog = to_cell(call("SQRT", ln(1 + (given["sd"] / given["mean"]) ** 2)), "sdlog")
        meanlog = to_cell(ln(given["mean"]) - sdlog**2 / 2, "meanlog")
    else:
        meanlog, sdlog = given["meanlog"], given["sdlog"]

    def below(shift: Expr) -> Callable[[Expr], Expr]:
        return lambda x: when(
            call(">", x, 0), call("NORMSDIST", (ln(x) - meanlog) / sdlog - shift), 0
        )

    kept = to_cell(_between(given, below(ZERO)), "share kept")
    if "median" in given:
        low = below(ZERO)(given["truncate low"]) if "truncate low" in given else ZERO
        return exp(meanlog + sdlog * call("NORMSINV", low + kept / 2))
    part = to_cell(_between(given, below(sdlog)), "share of the mean kept")
    return exp(meanlog + sdlog**2 / 2) * part / kept


def _by_shape(
    given: Arguments, to_cell: ToCell, mean: Expr, below: Callable[..., Expr], shape: Expr
) -> Expr:
    """For a beta or a gamma, x times the density is the density with 1 added to its first shape."""
    kept = to_cell(_between(given, lambda x: below(x, shape)), "share kept")
    part = to_cell(_between(given, lambda x: below(x, shape + 1)), "share of the mean kept")
    return mean * part / kept


def _beta(given: Arguments, to_cell: ToCell) -> Expr:
    if mean := given.get("mean"):
        count = to_cell(mean * (1 - mean) / _sd(given) ** 2 - 1, "alpha plus beta")
        alpha, beta = mean * count, (1 - mean) * count
    else:
        alpha, beta = given["alpha"], given["beta"]

    def below(x: Expr, shape: Expr) -> Expr:
        return call("BETADIST", call("MIN", call("MAX", x, 0), 1), shape, beta)

    return _by_shape(given, to_cell, mean or alpha / (alpha + beta), below, alpha)


def _gamma(given: Arguments, to_cell: ToCell) -> Expr:
    if mean := given.get("mean"):
        shape = to_cell((mean / _sd(given)) ** 2, "shape")
        scale = to_cell(mean / shape, "scale")
    else:
        shape, scale = given["shape"], given.get("scale") or 1 / given["rate"]

    def below(x: Expr, shape: Expr) -> Expr:
        return when(call(">", x, 0), call("GAMMADIST", x, shape, scale, 1), 0)

    return _by_shape(given, to_cell, mean or shape * scale, below, shape)


def _uniform(given: Arguments, _: ToCell) -> Expr:
    low, high = given["min"], given["max"]
    ends = (
        call("MAX", low, given.get("truncate low", low)),
        call("MIN", high, given.get("truncate high", high)),
    )
    return (ends[0] + ends[1]) / 2


_TRUNCATED: Mapping[str, Callable[[Arguments, ToCell], Expr]] = {
    "normal": _normal,
    "lognormal": _lognormal,
    "beta": _beta,
    "gamma": _gamma,
    "uniform": _uniform,
}
