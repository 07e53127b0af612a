"""A curve of each kind, and the grid of cycles that they are tried on."""

from tests.engine.building import mortal
from tests.engine.plain_curves import Formula
from tests.engine.survival import exponential

LIFE = {50: 0.02, 62: 0.1, 65.5: 0.4}
TABLES = {"life": {"keys": list(LIFE), "columns": {"male": list(LIFE.values())}}}
GRID = {"cycles": 16, "cycle_length": 0.5, "tables": TABLES}

WEIBULL = {"dist": "weibull_ph", "shape": 0.7, "scale": 0.3}
POPULATION = {"dist": "life_table", "table": "life.male", "age": 60}
TRIAL = {
    "dist": "kaplan_meier",
    "time_unit": "1 month",
    "times": [0, 4, 6, 6, 18, 100],
    "survival": [1, 0.9, 0.9, 0.75, 0.5, 0.2],
}
SPLINE = {"dist": "spline", "knots": [-1, 0.5, 1, 2], "gamma": [-1.5, 1.2, 0.05, -0.02]}
WANING = Formula("min(1, 0.4 + 0.2 * time)", lambda time: min(1, 0.4 + 0.2 * time))
JOIN = {"dist": "join", "first": TRIAL, "then": WEIBULL, "at": 1.5}
CURVES = {
    "weibull_ph in months": WEIBULL | {"time_unit": "1 month", "scale": 0.05},
    **{f"spline, {scale}": SPLINE | {"scale": scale} for scale in ("hazard", "odds", "normal")},
    "kaplan_meier": TRIAL,
    "life_table": POPULATION,
    "formula": {
        "dist": "formula",
        "time_unit": "1 week",
        "survival": Formula("(1 + t / 100)^-2", lambda t: (1 + t / 100) ** -2),
    },
    "join": JOIN,
    "join between rows, restarted": JOIN | {"at": 1.2, "restart": True},
    "cured": WEIBULL | {"cured": 0.3, "hazard_ratio": 1.5},
    "cured steps": TRIAL | {"cured": 0.3},
    "added": TRIAL | {"add_hazard": POPULATION},
    "floored": WEIBULL | {"min_hazard": POPULATION},
    "waning": WEIBULL | {"hazard_ratio": WANING},
    "changing, then cured": WEIBULL | {"scale": WANING, "cured": 0.2},
    "joined to a floored curve": JOIN | {"then": WEIBULL | {"min_hazard": POPULATION}},
    "everything": {
        "curve": JOIN | {"hazard_ratio": WANING},
        "cured": 0.1,
        "hazard_ratio": WANING,
        "add_hazard": exponential(0.01),
        "min_hazard": POPULATION,
    },
}


def at_rate(curve, clock):
    rows = {"Alive": {"rates": {"Dead": {"curve": curve, "clock": clock}}}, "Dead": {"Dead": 1}}
    return mortal(transitions=rows, **GRID)
