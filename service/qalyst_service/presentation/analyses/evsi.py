"""The expected value of sample information."""

from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi, EvsiCurve
from qalyst_service.presentation.analyses import AnalysisChart, Presentation
from qalyst_service.presentation.blocks import Block, Paragraph, Table, amounts, numbers
from qalyst_service.presentation.formatting import Units, money_decimals, money_within_error, series
from qalyst_service.presentation.sentences import population_note

_MOST_THRESHOLDS_IN_WORDS = 8


def per_arm(result: Evsi) -> str:
    """What follows "participants", since a trial's size is that of one arm."""
    return " in each arm" if result.design == "two_arm_binomial" else ""


def measured(result: Evsi) -> str:
    return series(result.labels.get(name, name) for name in result.parameters)


def _blocks(result: Evsi, units: Units) -> list[Block]:
    rows = [(curve, index) for curve in result.results for index in range(len(result.sizes))]
    largest, se = max((curve.evsi[index], curve.se[index]) for curve, index in rows)
    decimals = money_within_error(money_decimals([largest]), se)
    errors = [se * (result.discounted_population or 0)]

    def at(values: list[float] | None, index: int) -> float | None:
        return None if values is None else values[index]

    thresholds = [curve.wtp if result.results[1:] else None for curve, _ in rows]
    populations = [at(curve.population_evsi, index) for curve, index in rows]
    note = population_note(result.population, result.years, result.discount)
    if result.results[0].enbs:
        note += (
            " Net gain is the expected net benefit of sampling: population EVSI less study cost."
        )
    table = Table(
        f"Expected value of sample information (EVSI) on {measured(result)}",
        [
            numbers(f"Participants{per_arm(result)}", [result.sizes[i] for _, i in rows], 0),
            numbers(units.ratio_label("Threshold"), thresholds, "setting"),
            numbers(units.money_label("EVSI per person"), [c.evsi[i] for c, i in rows], decimals),
            numbers(units.money_label("Standard error"), [c.se[i] for c, i in rows], decimals),
            amounts(units.money_label("Population EVSI"), populations, errors),
            amounts(units.money_label("Study cost"), [at(result.study_cost, i) for _, i in rows]),
            amounts(units.money_label("Net gain"), [at(c.enbs, i) for c, i in rows], errors),
        ],
        note,
    )
    shown = result.results[:_MOST_THRESHOLDS_IN_WORDS]
    return [Paragraph(" ".join(_study_worth(result, curve, units) for curve in shown)), table]


def _study_worth(result: Evsi, curve: EvsiCurve, units: Units) -> str:
    """Of the best size if there is one, and otherwise of the largest."""
    index = result.sizes.index(curve.best_size) if curve.best_size else -1
    size, se = result.sizes[index], curve.se[index]
    study = f"a study of {measured(result)} with {size:,} participants{per_arm(result)}"
    worth = (
        f"would be worth {units.money(curve.evsi[index], se)} per person affected by the decision"
    )
    opening = f"At {units.threshold(curve.wtp)}"
    if curve.enbs is None:
        return f"{opening}, {study} {worth}."
    if not curve.best_size:
        return (
            f"{opening}, none of the sizes tried is worth its cost. The largest, {study}, {worth}."
        )
    gain = units.money(curve.enbs[index], se * (result.discounted_population or 0))
    return f"{opening}, {study} gives the highest net gain of the sizes tried, {gain}. It {worth}."


PRESENTATION = Presentation[Evsi](
    section=lambda _: "Value of information",
    heading=lambda result: f"What a study of {measured(result)} would be worth",
    blocks=_blocks,
    charts={
        "evsi": AnalysisChart(
            "Expected value of sample information",
            "What a study of each size would be worth. As it grows, its value approaches the "
            "EVPPI of the parameters that it measures.",
            "information:evsi",
            needs="EVSI analysis",
        )
    },
)
