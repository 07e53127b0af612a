"""Models that reach what the examples do not."""

FORMULAS = [
    "-2^2 + (-2)^2 * 3 + 2^-1 + 2^3^2 + -x^2 + -(x * 2)^2 - (x - 1) - -x",
    "12 / (3 * x) / 2 + 12 / (3 / x) + -(x + 1) * 2",
    "(time < 0.25) + (time <= 0.25) * 2 + (time == 3 * cycle_length) * 4 + (time != 0.5) * 8",
    "(time >= x / 6) + (time > x / 6) * 2 + (x * 1e-14 > 1e-15) * 4",
    "max(cycle > 2, 0.5) + min(cycle > 2, 3, 2) + ((cycle > 2) == 1) + ((cycle > 2) < 2)",
    "(cycle > 1 and log(cycle - 1) > 1) + (cycle == 1 or 1 / (cycle - 1) > 0.2) * 2",
    "(not cycle - 2) + (x and cycle - 3) * 2 + ifelse(cycle - 1, 3, cycle < 2)",
    "floor(time * 12) + ceil(time * 12) + floor(-x) + ceil(-x) + floor(time / 0.25)",
    "mod(cycle, 3) + mod(-cycle, 3) + (mod(time, 3 * cycle_length) == 0) * 9 + mod(time, 0.2)",
    "exp(x) + log(x) + log10(x) + sqrt(x) + abs(-x) + logit(0.2) + expit(x)",
    "pnorm(x - cycle) + qnorm(0.025)",
    "rate_to_prob(x) + rate_to_prob(x, 2) + prob_to_rate(0.3, x)",
    "apply_hr(0.2, x) + apply_or(0.2, x)",
    "steps(time) + line(time) + single(cycle) + line(x) + steps(99)",
    "waning(time + 0.04) + waning(0.4) + waning(row_time / 2) + floored(time + 0.01)",
    "fading(time + cycle_length) / fading(time) + cycles + scaled(row_time)",
]
CURVES = {
    "weibull": {"shape": 1.3, "scale": 4},
    "gompertz": {"shape": -0.1, "rate": 0.3},
    "lognormal": {"meanlog": 0.2, "sdlog": 0.5},
    "loglogistic": {"shape": 1.5, "scale": 2},
    "gamma": {"shape": 2.5, "rate": 2, "hazard_ratio": 0.1},
    "gengamma": {"mu": 0.5, "sigma": 0.6, "Q": "q", "hazard_ratio": 0.2},
    "piecewise_exponential": {"times": [0, 1.5, 4], "rates": [0.1, 0.4, 0.2]},
    "fixed": {"time": 3},
    "kaplan_meier": {"times": [1, 2, 2, 5], "survival": [0.9, 0.7, "0.6 + q / 20", 0]},
}
TRUNCATED = [
    {"dist": "normal", "mean": "centre", "sd": 2, "truncate": [0, None]},
    {"dist": "normal", "mean": 1, "ci": [0, 2], "level": 0.9, "truncate": [0.5, 3]},
    {"dist": "lognormal", "median": 2, "ci": [1, 4], "truncate": [1.5, 9]},
    {"dist": "lognormal", "mean": 2, "sd": 1, "truncate": [None, 3]},
    {"dist": "lognormal", "meanlog": 0.3, "sdlog": 0.4, "truncate": [0, 2]},
    {"dist": "beta", "alpha": 2, "beta": 5, "truncate": [0.1, 0.6]},
    {"dist": "beta", "mean": 0.4, "ci": [0.3, 0.5], "truncate": [0.35, None]},
    {"dist": "gamma", "shape": 3, "rate": 2, "truncate": [1, None]},
    {"dist": "gamma", "mean": 5, "sd": 2, "truncate": [None, 7]},
    {"dist": "uniform", "min": 1, "max": 5, "truncate": [2, 9]},
    {"dist": "triangular", "min": 1, "mode": 2, "max": 5, "truncate": [1.5, 4]},
    {"dist": "triangular", "min": 1, "mode": 2, "max": 5},
    {"dist": "lognormal", "meanlog": 0.3, "sdlog": 0.4},
]
TEXTS = [
    "=1+1",
    "+SUM(A1)",
    "@x",
    "it's [a]/b*?",
    "<r>&amp;</r>",
    "{=A1}",
    "http://a.test",
    "12",
    "History",
    "Inputs",
    "Max(1)",
    "_x0041_ é 😀",
]
NAMES = [
    "c",
    "r",
    "C",
    "hr1",
    "HR1",
    "hr1_",
    "R1C1",
    "rc2_a",
    "e1",
    "true",
    "wtp",
    "λ",
    "率",
    "率2",
    "_xlfn",
    "sum",
    "p_x0041_",
]


def markov(**more):
    return {
        "states": ["Well", "Dead"],
        "strategies": ["Only"],
        "cycles": 12,
        "cycle_length": "1 month",
        "initial": "Well",
        "counting": "half_cycle",
        "transitions": {"Well": {"Well": "rest", "Dead": 0.1}, "Dead": {"Dead": 1}},
        "effects": [{"name": "QALYs", "per_year": {"Well": 0.8}}],
    } | more


def plain_tree(outcomes, **more):
    """From {strategy: (cost, effect)}."""
    return {
        "type": "tree",
        "strategies": [
            {"name": name, "parameters": {"c": c, "e": e}} for name, (c, e) in outcomes.items()
        ],
        "tree": {"All": {"p": 1, "pay": {"Cost": "c", "Effect": "e"}}},
        "costs": [{"name": "Cost"}],
        "effects": [{"name": "Effect"}],
    } | more


def formulas():
    return markov(
        parameters={"x": 1.5},
        tables={
            "steps": {"keys": [-1, 0.25, 7 / 12], "values": [1, 2, 5]},
            "line": {"keys": [-1, 0.3, 0.7], "values": [1, "x", 5], "method": "linear"},
            "single": {"keys": [0], "values": [7]},
        },
        curves={
            "waning": {"dist": "weibull", "shape": 1.2, "scale": 2, "hazard_ratio": "1 + time"},
            "floored": {"curve": "waning", "min_hazard": {"dist": "exponential", "rate": 0.6}},
            "fading": {"dist": "formula", "survival": "exp(-t * x / cycle)"},
            "scaled": {"dist": "exponential", "rate": 1, "hazard_ratio": "1 + waning(time)"},
        },
        measures=[
            {"name": f"F{index}", "per_cycle": {"Well": each}}
            for index, each in enumerate(FORMULAS)
        ],
    )


def curves():
    """Far enough out for survival to fall below 1e-16, where 1 minus a distribution is 0."""
    return markov(
        cycles=30,
        cycle_length=2,
        strategies=[{"name": f"Q {q}", "parameters": {"q": q}} for q in (0.9, 0.15, 0, -0.7)],
        curves={name: {"dist": name, **arguments} for name, arguments in CURVES.items()},
        measures=[{"name": name, "per_year": f"{name}(row_time)"} for name in CURVES],
    )


def distributions():
    names = [f"d{index}" for index in range(len(TRUNCATED))]
    own = {"centre": 1, "twice": {"value": "2 * centre", "range": [1, 3]}}
    return markov(
        cycles=2,
        strategies=["Shared", {"name": "Own", "parameters": {"centre": 3}}],
        parameters=dict(zip(names, TRUNCATED, strict=True)) | own,
        costs=[{"name": name, "one_off": name} for name in [*names, "twice"]],
    )


def awkward_text():
    first, second, *_ = TEXTS
    notes = {"label": first, "source": second, "description": TEXTS[4]}
    return markov(
        name=first,
        currency=first,
        effect_unit=TEXTS[4],
        description=TEXTS[5],
        cycles=2,
        states=TEXTS,
        initial=first,
        strategies=[
            {"name": each, "parameters": {"own": index}}
            for index, each in enumerate([*TEXTS, "inputs", "x" * 200, "x" * 199])
        ],
        parameters={name: {"value": index + 1, **notes} for index, name in enumerate(NAMES)},
        transitions={
            each: {each: "rest", TEXTS[index - 1]: 0.25} for index, each in enumerate(TEXTS)
        },
        costs=[
            {
                "name": each,
                "per_cycle": {
                    each: " + ".join(f"{name}^2 / {at + 2}" for at, name in enumerate(NAMES))
                    + " + own"
                },
            }
            for each in TEXTS[:5]
        ],
        effects=[{"name": first, "per_year": {first: 0.5}}],
    )


def long_stays(cycles=130, **more):
    """Two states that read only their own time, one of them on a loop."""
    return (
        markov(
            states=["Well", "Ill", "Dead"],
            cycles=cycles,
            cycle_length="1 week",
            discount={"costs": 0.035, "effects": 0.035},
            initial={"Well": 0.9, "Ill": "rest"},
            parameters={"shape": 1.3, "p_cure": 0.01},
            curves={"onset": {"dist": "weibull", "shape": "shape", "scale": 2}},
            transitions={
                "Well": {"rates": {"Ill": {"curve": "onset", "clock": "reset"}, "Dead": 0.02}},
                "Ill": {"Well": "p_cure", "Ill": "rest", "Dead": "0.03 / sqrt(state_time)"},
                "Dead": {"Dead": 1},
            },
            state_time_limit={"Ill": cycles - 20},
            costs=[
                {
                    "name": "Care",
                    "per_cycle": {"Ill": "100 / state_time", "Dead": "5 * (state_time <= 2)"},
                    "on_transition": [{"from": "Ill", "value": "log(state_time + 1)"}],
                }
            ],
        )
        | more
    )


def long_formulas():
    """Past each of Excel's limits: in one cell, down a column, in a first row and in a tunnel."""

    def widest(function, term):
        return f"{function}({', '.join(term.format(at % 291) for at in range(7, 307))})"

    deep = "x * cycle"
    for _ in range(30):
        deep = f"expit({deep})"
    return markov(
        cycles=3,
        parameters={"x": 1.5, "top": widest("max", "x + {}")},
        transitions={
            "Well": {"Well": "rest", "Dead": widest("min", "state_time / (9 + {})")},
            "Dead": {"Dead": 1},
        },
        costs=[
            {"name": "Wide", "per_cycle": {"Well": widest("max", "top * cycle - {}")}},
            {"name": "Once", "one_off": widest("max", "x * {}")},
            {"name": "Long", "per_cycle": {"Well": " + ".join(["cycle^x"] * 1500)}},
            {"name": "Deep", "per_cycle": {"Well": deep}},
        ],
    )


MODELS = {
    each.__name__: each
    for each in (formulas, curves, distributions, awkward_text, long_stays, long_formulas)
}
