from pathlib import Path

import pytest

from qalyst_engine.analysis import base_case, summary
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.loading import load_model

EXAMPLES = Path(__file__).parents[4] / "examples"


def example(name):
    return load_model((EXAMPLES / f"{name}.json").read_bytes())


def test_the_sick_sicker_table_is_the_published_one():
    """Alarid-Escudero and others, the introductory tutorial on cohort state-transition models."""
    model = example("sick-sicker")
    result = base_case(model, wtp=100_000, comparator=model.strategies[2])
    standard, _, b, both = result.strategies
    assert [row.status for row in result.strategies] == [
        "frontier",
        "dominated",
        "frontier",
        "frontier",
    ]
    assert (round(standard.cost), round(standard.effect, 3)) == (151_580, 20.711)
    assert (round(b.icer), round(both.icer)) == (72_988, 125_764)
    assert [round(point.wtp) for point in result.switch_points] == [72_988, 125_764]
    assert result.best == b.name
    assert [row.relation for row in result.comparisons] == [
        "less_costly_less_effective",
        "dominated",
        "more_costly_more_effective",
    ]
    assert result.comparisons[2].inb == pytest.approx(both.net_benefit - b.net_benefit)
    assert {len(shares) for shares in standard.trace.values()} == {len(result.time)}


def test_the_smoking_psa_gives_the_published_figures():
    """Thom, Lamrock, Baio and Hart, ISPOR short course, 2023."""
    result = summary(run_psa(example("smoking-draws")))
    (comparison,) = result.comparisons
    assert (round(comparison.icer, 3), round(comparison.inb.mean, 4)) == (3959.624, 202.5492)
    assert (comparison.probability_cost_effective, round(result.evpi.mean, 3)) == (0.688, 81.375)


def test_by_cycle_adds_up_to_the_totals_and_has_its_own_table():
    result = base_case(example("hip"), by_cycle=True)
    table = result.to_frame()
    costs = table[table.kind == "cost"].groupby("strategy", sort=False).discounted.sum()
    assert list(costs) == pytest.approx([512.4327, 610.3112], rel=1e-6)
    assert base_case(example("hip")).by_cycle is None
