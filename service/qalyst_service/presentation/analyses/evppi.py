"""The expected value of partial perfect information."""

from collections.abc import Sequence
from itertools import groupby

from qalyst_engine.analysis.voi.evppi.evppi_records import Evppi, GroupValue
from qalyst_service.presentation.analyses import AnalysisChart, Presentation
from qalyst_service.presentation.blocks import Block, Column, Paragraph, Table, amounts, numbers
from qalyst_service.presentation.formatting import (
    Units,
    money_decimals,
    money_within_error,
    percent,
    some,
)
from qalyst_service.presentation.sentences import population_note

_MOST_THRESHOLDS_IN_WORDS = 8


def group_labels(result: Evppi, group: GroupValue) -> list[str]:
    return [result.labels.get(name, name) for name in group.parameters]


def _method(result: Evppi) -> str:
    by_regression = result.results[0].method == "regression"
    return "regression on the samples" if by_regression else "nested Monte Carlo"


def _heading(result: Evppi) -> str:
    grouped = any(len(row.parameters) > 1 for row in result.results)
    return f"Which {'groups of ' * grouped}inputs matter: EVPPI by {_method(result)}"


def _blocks(result: Evppi, units: Units) -> list[Block]:
    rows = result.results
    by_threshold = [list(values) for _, values in groupby(rows, lambda row: row.wtp)]
    top = max(rows, key=lambda row: row.evppi)
    decimals = money_within_error(money_decimals([top.evppi]), top.se)
    thresholds = [row.wtp if by_threshold[1:] else None for row in rows]
    populations = [row.population_evppi for row in rows]
    table = Table(
        "Expected value of partial perfect information (EVPPI)",
        [
            Column("Parameters", [", ".join(group_labels(result, row)) for row in rows]),
            numbers(units.ratio_label("Threshold"), thresholds, "setting"),
            numbers(units.money_label("EVPPI per person"), [row.evppi for row in rows], decimals),
            numbers(units.money_label("Standard error"), [row.se for row in rows], decimals),
            numbers("Share of EVPI", [row.share_of_evpi for row in rows], "percent"),
            amounts(units.money_label("Population EVPPI"), populations, [top.population_se]),
        ],
        f"Estimated by {_method(result)}. "
        + population_note(result.population, result.years, result.discount),
    )
    shown = by_threshold[:_MOST_THRESHOLDS_IN_WORDS]
    return [Paragraph(" ".join(_most_valuable(result, each, units) for each in shown)), table]


def _most_valuable(result: Evppi, values: Sequence[GroupValue], units: Units) -> str:
    top = max(values, key=lambda value: value.evppi)
    opening = f"At {units.threshold(top.wtp)}"
    if top.evppi <= 0 or top.share_of_evpi is None:
        return f"{opening}, no value was found in learning what was examined."
    rank = ", the most of those examined" if len(values) > 1 else ""
    return (
        f"{opening}, learning {some(group_labels(result, top))} exactly would be worth "
        f"{units.money(top.evppi, top.se)} per person ({percent(top.share_of_evpi)} of the "
        f"EVPI){rank}."
    )


PRESENTATION = Presentation[Evppi](
    section=lambda _: "Value of information",
    heading=_heading,
    blocks=_blocks,
    charts={
        "evppi": AnalysisChart(
            "Expected value of partial perfect information",
            "What learning each parameter or group exactly would be worth. Whiskers are 95% "
            "intervals for Monte Carlo error. The values do not add up to the EVPI.",
            "information:evppi",
            needs="EVPPI analysis",
        )
    },
)
