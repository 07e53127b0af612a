"""Ordinary models that are easy to get wrong."""

from tests.engine.building import mortal

MONTHS = {"time_unit": "1 month"}


def progressive(**changes):
    """A drug that slows the move from Mild to Severe."""
    return {
        "states": ["Mild", "Severe", "Dead"],
        "strategies": ["Usual", {"name": "Drug", "parameters": {"hr": "hr_drug", "price": 2500}}],
        "cycles": 30,
        "initial": "Mild",
        "counting": "half_cycle",
        "discount": {"costs": 0.035, "effects": 0.035},
        "parameters": {"hr": 1, "price": 0, "hr_drug": 0.6},
        "transitions": {
            "Mild": {"rates": {"Severe": "0.15 * hr", "Dead": 0.02}},
            "Severe": {"rates": {"Dead": 0.2}},
            "Dead": {"Dead": 1},
        },
        "costs": [{"name": "Drug", "per_year": {"Mild": "price", "Severe": "price"}}],
        "effects": [{"name": "QALYs", "per_year": {"Mild": 0.85, "Severe": 0.4}}],
    } | changes


def on_curve(curve, **changes):
    """Forty years of monthly cycles, with overall survival read off the curve."""
    own = {"type": "partitioned_survival", "transitions": None, "initial": None}
    own |= {"cycles": 480, "cycle_length": "1 month", "counting": "half_cycle"}
    return mortal(**own | {"survival": {"Alive": curve}} | changes)


def with_code(result, code):
    return [each.message for each in result.warnings if each.code == code]
