"""Each family's cumulative hazard, as an Excel formula."""

from collections.abc import Callable, Mapping

from qalyst_service.workbook.spreadsheet.expressions import Expr, call, exp, ln, total, when

ToCell = Callable[[Expr, str], Expr]
"""Gives part of a long formula a column of its own, under these words."""

CERTAIN = 1e100
"""Stands for an infinite cumulative hazard, which Excel cannot hold."""
_LOGNORMAL_Q = 1e-5
_FAR_TAIL = 0.99999
_FRACTION_TERMS = 6


def hazard_of(survival: Expr) -> Expr:
    return when(call(">", survival, 0), -ln(survival), CERTAIN)


def _from_time_0(time: Expr, formula: Expr) -> Expr:
    return when(call(">", time, 0), formula, 0)


def _gompertz(_: ToCell, time: Expr, shape: Expr, rate: Expr) -> Expr:
    return when(call("=", shape, 0), rate * time, rate * (exp(shape * time) - 1) / shape)


def _lognormal(time: Expr, meanlog: Expr, sdlog: Expr) -> Expr:
    return -ln(call("NORMSDIST", (meanlog - ln(time)) / sdlog))


def _upper_gamma(x: Expr, shape: Expr, lower: Expr) -> Expr:
    """Excel has only the lower tail, and 1 minus that loses its digits. So the far tail comes from
    Legendre's continued fraction for the upper incomplete gamma function."""
    fraction = x + (2 * _FRACTION_TERMS + 1) - shape
    for n in range(_FRACTION_TERMS, 0, -1):
        fraction = x + (2 * n - 1) - shape - n * (n - shape) / fraction
    far = x + call("GAMMALN", shape) - shape * ln(x) + ln(fraction)
    return when(call("<", lower, _FAR_TAIL), -ln(1 - lower), far)


def _gamma(to_cell: ToCell, time: Expr, shape: Expr, rate: Expr) -> Expr:
    x = to_cell(rate * time, "rate × time")
    return _upper_gamma(x, shape, to_cell(_lower_gamma(x, shape), "gamma distribution"))


def _lower_gamma(x: Expr, shape: Expr) -> Expr:
    return when(call(">", x, 0), call("GAMMADIST", x, shape, 1, 1), 0)


def _gengamma(to_cell: ToCell, time: Expr, mu: Expr, sigma: Expr, q: Expr) -> Expr:
    shape = to_cell(1 / call("MAX", q**2, _LOGNORMAL_Q**2), "gamma shape")
    x = to_cell(_from_time_0(time, shape * exp(q * (ln(time) - mu) / sigma)), "gamma variate")
    lower = to_cell(_lower_gamma(x, shape), "gamma distribution")
    skewed = when(call(">", q, 0), _upper_gamma(x, shape, lower), -ln(lower))
    lognormal = call("<", call("ABS", q), _LOGNORMAL_Q)
    return _from_time_0(time, when(lognormal, _lognormal(time, mu, sigma), skewed))


def piecewise(time: Expr, *arguments: Expr) -> Expr:
    """From all the times, followed by all the rates."""
    starts, rates = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
    ends = [*(call("MIN", time, start) for start in starts[1:]), time]
    return total(
        rate * call("MAX", end - start, 0)
        for start, end, rate in zip(starts, ends, rates, strict=True)
    )


def spline(to_cell: ToCell, scale: str, time: Expr, *arguments: Expr) -> Expr:
    """From all the knots, followed by as many coefficients."""
    (low, *inner, high), gamma = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
    x = to_cell(_from_time_0(time, ln(time)), "log time")
    terms = [gamma[0], gamma[1] * x]

    def cube(knot: Expr) -> Expr:
        return call("MAX", x - knot, 0) ** 3

    for index, knot in enumerate(inner, 2):
        weight = to_cell((high - knot) / (high - low), f"lambda {index}")
        basis = cube(knot) - weight * cube(low) - (1 - weight) * cube(high)
        terms.append(gamma[index] * to_cell(basis, f"basis at knot {index}"))
    eta = to_cell(total(terms), "linear predictor")
    links = {"hazard": exp(eta), "odds": ln(1 + exp(eta)), "normal": -ln(call("NORMSDIST", -eta))}
    return _from_time_0(time, links[scale])


FAMILIES: Mapping[str, tuple[tuple[str, ...], Callable[..., Expr]]] = {
    "exponential": (("rate",), lambda _, time, rate: rate * time),
    "weibull": (("shape", "scale"), lambda _, time, shape, scale: (time / scale) ** shape),
    "weibull_ph": (("shape", "scale"), lambda _, time, shape, scale: scale * time**shape),
    "gompertz": (("shape", "rate"), _gompertz),
    "lognormal": (
        ("meanlog", "sdlog"),
        lambda _, time, meanlog, sdlog: _from_time_0(time, _lognormal(time, meanlog, sdlog)),
    ),
    "loglogistic": (
        ("shape", "scale"),
        lambda _, time, shape, scale: ln(1 + (time / scale) ** shape),
    ),
    "gamma": (("shape", "rate"), _gamma),
    "gengamma": (("mu", "sigma", "Q"), _gengamma),
    "fixed": (("time",), lambda _, time, at: when(call("<", time, at * (1 - 1e-10)), 0, CERTAIN)),
}
"""Each family's arguments, and a function of a `ToCell`, the time and those."""
