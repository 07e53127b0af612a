"""EVPPI, EVSI and deterministic sensitivity analyses, as sentences and tables."""

from collections.abc import Sequence
from itertools import groupby

from qalyst_engine.analysis.evppi.schema import Evppi, GroupValue
from qalyst_engine.analysis.evsi.schema import Evsi, EvsiCurve
from qalyst_engine.analysis.sensitivity.schema import (
    OneWay,
    ScenarioOutcome,
    Sensitivity,
    Threshold,
    TwoWay,
)
from qalyst_service.formatting import Units, effect_decimals, percent, series, setting
from qalyst_service.reports.blocks import Column, Paragraph, Table, amounts, numbers
from qalyst_service.reports.decision_tables import RELATIONS, trade_off

_MOST_NAMED = 8
Blocks = list[Paragraph | Table]


def analysis_blocks(result: Evppi | Evsi | Sensitivity, units: Units) -> Blocks:
    """What an analysis found in words, then its table if it has one, then its warnings."""
    if isinstance(result, Evppi):
        blocks = _evppi(result, units)
    elif isinstance(result, Evsi):
        blocks = _evsi(result, units)
    elif result.one_way is not None:
        blocks = _one_way(result, result.one_way, units)
    elif result.two_way is not None:
        blocks = _two_way(result, result.two_way, units)
    elif result.thresholds is not None:
        blocks = _thresholds(result, result.thresholds, units)
    else:
        blocks = _scenarios(result, result.scenarios or [], units)
    return blocks + [Paragraph(warning.message, "warning") for warning in result.warnings]


def _some(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        return series([*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} others"])
    return series(names)


def _evppi(result: Evppi, units: Units) -> Blocks:
    rows = result.results
    by_threshold = [list(values) for _, values in groupby(rows, lambda row: row.wtp)]
    several = len(by_threshold) > 1
    method = "regression on the samples" if rows[0].method == "regression" else "nested Monte Carlo"
    table = Table(
        "Expected value of partial perfect information (EVPPI)",
        [
            Column("Parameters", [", ".join(row.parameters) for row in rows]),
            numbers(
                units.ratio_label("Threshold"),
                [r.wtp if several else None for r in rows],
                "setting",
            ),
            amounts(units.money_label("EVPPI per person"), [row.evppi for row in rows]),
            amounts(units.money_label("Standard error"), [row.se for row in rows]),
            numbers("Share of EVPI", [row.share_of_evpi for row in rows], "percent"),
            amounts(units.money_label("Population EVPPI"), [r.population_evppi for r in rows]),
        ],
        f"Estimated by {method}.",
    )
    sentences = [_most_valuable(values, units) for values in by_threshold[:_MOST_NAMED]]
    return [Paragraph(" ".join(sentences)), table]


def _most_valuable(values: Sequence[GroupValue], units: Units) -> str:
    top = max(values, key=lambda value: value.evppi)
    opening = f"At {units.threshold(top.wtp)}"
    if top.evppi <= 0 or top.share_of_evpi is None:
        return f"{opening}, no value was found in learning what was examined."
    rank = ", the most of those examined" if len(values) > 1 else ""
    return (
        f"{opening}, learning {_some(top.parameters)} exactly would be worth "
        f"{units.money(top.evppi)} per person ({percent(top.share_of_evpi)} of the EVPI){rank}."
    )


def _evsi(result: Evsi, units: Units) -> Blocks:
    rows = [(curve, index) for curve in result.results for index in range(len(result.sizes))]
    several = len(result.results) > 1

    def at(values: list[float] | None, index: int) -> float | None:
        return None if values is None else values[index]

    table = Table(
        f"Expected value of sample information (EVSI) on {series(result.parameters)}",
        [
            numbers("Participants in each arm", [result.sizes[i] for _, i in rows], 0),
            numbers(
                units.ratio_label("Threshold"),
                [curve.wtp if several else None for curve, _ in rows],
                "setting",
            ),
            amounts(units.money_label("EVSI per person"), [c.evsi[i] for c, i in rows]),
            amounts(units.money_label("Standard error"), [c.se[i] for c, i in rows]),
            amounts(
                units.money_label("Population EVSI"), [at(c.population_evsi, i) for c, i in rows]
            ),
            amounts(units.money_label("Study cost"), [at(result.study_cost, i) for _, i in rows]),
            amounts(units.money_label("Net gain"), [at(c.enbs, i) for c, i in rows]),
        ],
        "Net gain is the expected net benefit of sampling: population EVSI less study cost."
        if result.results[0].enbs
        else "",
    )
    sentences = [_study_worth(result, curve, units) for curve in result.results[:_MOST_NAMED]]
    return [Paragraph(" ".join(sentences)), table]


def _study_worth(result: Evsi, curve: EvsiCurve, units: Units) -> str:
    text = (
        f"At {units.threshold(curve.wtp)}, a study of {series(result.parameters)} with "
        f"{result.sizes[-1]:,} in each arm would be worth {units.money(curve.evsi[-1])} per person."
    )
    if curve.enbs is None:
        return text
    if not curve.best_size:
        return f"{text} None of the sizes tried is worth its cost."
    return (
        f"{text} Of the sizes tried, {curve.best_size:,} in each arm gives the highest net gain, "
        f"{units.money(max(curve.enbs))}."
    )


def _base_case(result: Sensitivity, units: Units) -> str:
    return f"In the base case at {units.threshold(result.wtp)}, {result.base.best} is best."


def _one_way(result: Sensitivity, inputs: Sequence[OneWay], units: Units) -> Blocks:
    def others(varied: OneWay) -> list[str]:
        return [name for name in dict.fromkeys(varied.best) if name and name != result.base.best]

    decisive = [varied.parameter for varied in inputs if others(varied)]
    finding = "That holds at every value tried when the inputs are moved one at a time."
    if decisive:
        which = "each of " if len(decisive) > 1 else ""
        finding = f"Moving {which}{_some(decisive)} within its range can change that."
    blocks: Blocks = [Paragraph(f"{_base_case(result, units)} {finding}")]
    for index, base in enumerate(result.base.comparisons):
        rows = sorted(inputs, key=lambda varied: -varied.comparisons[index].swing)
        curves = [varied.comparisons[index] for varied in rows]
        icers = [
            [trade_off(c.icer[end], c.relation[end]) or _relation(c.relation[end]) for c in curves]
            for end in (0, -1)
        ]
        columns = [
            Column("Input", [varied.parameter for varied in rows]),
            numbers("Low", [varied.values[0] for varied in rows], "setting"),
            numbers("High", [varied.values[-1] for varied in rows], "setting"),
            amounts(units.money_label("INB at low"), [curve.inb[0] for curve in curves]),
            amounts(units.money_label("INB at high"), [curve.inb[-1] for curve in curves]),
            amounts(units.ratio_label("ICER at low"), icers[0]),
            amounts(units.ratio_label("ICER at high"), icers[1]),
        ]
        note = f"The base-case incremental net benefit (INB) is {units.money(base.inb)}."
        if any("less_costly_less_effective" in (c.relation[0], c.relation[-1]) for c in curves):
            note += (
                f" Where {base.name} is less costly and less effective, a higher ICER is better: "
                "read the INB."
            )
        title = f"One-way sensitivity analysis: {base.name} against {result.comparator}"
        blocks.append(Table(title, columns, note))
    return blocks


def _relation(relation: str | None) -> str:
    return "Invalid" if relation is None else RELATIONS[relation]


def _two_way(result: Sensitivity, grid: TwoWay, units: Units) -> Blocks:
    spans = [
        f"{axis.parameter} from {setting(axis.values[0])} to {setting(axis.values[-1])}"
        for axis in (grid.x, grid.y)
    ]
    winners = [name for name in dict.fromkeys(name for row in grid.best for name in row) if name]
    finding = "the model is invalid at every pair of values tried"
    if len(winners) == 1:
        finding = f"{winners[0]} is best at every valid pair of values tried"
    elif winners:
        finding = f"{series(winners)} are each best somewhere"
    return [Paragraph(f"{_base_case(result, units)} With {series(spans)}, {finding}.")]


def _thresholds(result: Sensitivity, inputs: Sequence[Threshold], units: Units) -> Blocks:
    rows = [(varied, switch) for varied in inputs for switch in varied.switches or (None,)]
    table = Table(
        "Threshold analysis",
        [
            Column("Input", [varied.parameter for varied, _ in rows]),
            numbers("Base", [varied.base for varied, _ in rows], "setting"),
            numbers("Low", [varied.range[0] for varied, _ in rows], "setting"),
            numbers("High", [varied.range[1] for varied, _ in rows], "setting"),
            numbers("Decision changes at", [s.value if s else None for _, s in rows], "setting"),
            Column(
                "Best strategy",
                [
                    f"{switch.from_} below, {switch.to} above" if switch else _throughout(varied)
                    for varied, switch in rows
                ],
            ),
        ],
        "Each input is moved from low to high, with the others at their base values.",
    )
    return [Paragraph(_base_case(result, units)), table]


def _throughout(varied: Threshold) -> str:
    if varied.best_throughout is None:
        return "No change found where the model is valid"
    where = "wherever the model is valid" if varied.invalid_ranges else "throughout"
    return f"{varied.best_throughout} {where}"


def _scenarios(result: Sensitivity, scenarios: Sequence[ScenarioOutcome], units: Units) -> Blocks:
    cases = [ScenarioOutcome(name="Base case", values={}, outcome=result.base), *scenarios]
    overview = Table(
        "Scenarios",
        [
            Column("Scenario", [case.name for case in cases]),
            Column(
                "Inputs changed",
                [
                    "; ".join(f"{name} = {setting(v)}" for name, v in case.values.items()) or None
                    for case in cases
                ],
            ),
            Column("Best strategy", [c.outcome.best if c.outcome else "Invalid" for c in cases]),
        ],
    )
    blocks: Blocks = [Paragraph(_base_case(result, units)), overview]
    for index, base in enumerate(result.base.comparisons):
        rows = [case.outcome.comparisons[index] for case in cases if case.outcome]
        effects = [row.incremental_effect for row in rows]
        columns = [
            Column("Scenario", [case.name for case in cases if case.outcome]),
            amounts(units.money_label("Incremental cost"), [row.incremental_cost for row in rows]),
            numbers(units.effect_label("Incremental effect"), effects, effect_decimals(effects)),
            amounts(units.money_label("INB"), [row.inb for row in rows]),
            amounts(units.ratio_label("ICER"), [trade_off(row.icer, row.relation) for row in rows]),
            Column("Relation", [RELATIONS[row.relation] for row in rows]),
        ]
        blocks.append(Table(f"Scenarios: {base.name} against {result.comparator}", columns))
    return blocks
