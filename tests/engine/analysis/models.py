"""Models small enough to solve on paper."""

from pathlib import Path

from qalyst_engine.loading import load_model

STANDARD_NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def example(name, **options):
    return load_model((Path(__file__).parents[3] / f"examples/{name}.json").read_bytes(), **options)


def formula_model(parameters, *gains, costs=(), **extra):
    """Strategy A has no cost or effect; B, C and so on have these. The threshold is 1."""
    costs = [*costs, *[0] * (len(gains) - len(costs))]
    return load_model(
        {
            "states": ["Alive"],
            "initial": "Alive",
            "transitions": {"Alive": {"Alive": 1}},
            "cycles": 1,
            "counting": "end",
            "wtp": 1,
            "parameters": parameters,
            "strategies": [
                {"name": name, "parameters": {"gain": gain, "spend": spend}}
                for name, gain, spend in zip("ABCD", [0, *gains], [0, *costs], strict=False)
            ],
            "costs": [{"name": "Cost", "one_off": "spend"}],
            "effects": [{"name": "Effect", "one_off": "gain"}],
            "psa": {"samples": 1000, "seed": 1},
        }
        | extra
    )


def with_chance(chance):
    """The keys that make a model invalid unless this formula lies between 0 and 1."""
    return {
        "states": ["Alive", "Dead"],
        "transitions": {"Alive": {"Alive": "rest", "Dead": chance}, "Dead": {"Dead": 1}},
    }
