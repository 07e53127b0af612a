"""One-way, two-way and threshold analyses, in words and tables."""

from collections.abc import Sequence

from qalyst_engine.analysis.sensitivity.sensitivity_records import (
    Axis,
    OneWay,
    Switch,
    Threshold,
    TwoWay,
)
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_service.presentation.analyses.sensitivity.pairs import (
    Pair,
    by_swing,
    compared,
    deciding_pair,
)
from qalyst_service.presentation.blocks import (
    Block,
    Column,
    Number,
    Paragraph,
    Table,
    amounts,
    numbers,
)
from qalyst_service.presentation.formatting import (
    Units,
    brief,
    decimals_for,
    first_digit,
    left_out,
    series,
    some,
    within_error,
)
from qalyst_service.presentation.tables.columns import icer_column, saving_note

Varied = OneWay | Threshold | Axis

MOST_INPUTS = 50
"""In a one-way table."""
_MOST_COMPARISONS = 4
"""With more, only the pair that decides has a table."""


def label(result: Sensitivity, varied: Varied) -> str:
    return result.labels.get(varied.parameter, varied.parameter)


def base_case_sentence(result: Sensitivity, units: Units) -> str:
    return f"In the base case at {units.threshold(result.wtp)}, {result.base.best} is best."


def pairs_shown(result: Sensitivity) -> list[Pair]:
    """The pair that decides, and then each strategy against the comparator if they are few."""
    comparisons = result.base.comparisons
    if not comparisons:
        return []
    others = comparisons if len(comparisons) <= _MOST_COMPARISONS else []
    pairs = [deciding_pair(result), *(Pair(each.name, result.comparator) for each in others)]
    return list(dict.fromkeys(pairs))


def upsets(result: Sensitivity, varied: OneWay) -> list[str]:
    """The strategies that take the lead somewhere in an input's range."""
    return [name for name in dict.fromkeys(varied.best) if name and name != result.base.best]


def one_way(result: Sensitivity, inputs: Sequence[OneWay], units: Units) -> list[Block]:
    decisive = [label(result, each) for each in inputs if upsets(result, each)]
    tested = any(any(each.best) for each in inputs)
    tables = [_one_way_table(result, pair, units) for pair in pairs_shown(result) if inputs]
    return [_decisive_inputs(result, decisive, tested, units), *tables]


def _one_way_table(result: Sensitivity, pair: Pair, units: Units) -> Table:
    ranked = by_swing(result, pair)
    rows = [varied for varied, _ in ranked[:MOST_INPUTS]]
    ends = {
        side: [found[end] for _, found in ranked[:MOST_INPUTS]]
        for side, end in (("low", 0), ("high", -1))
    }
    columns = [
        Column("Input", [label(result, varied) for varied in rows]),
        numbers("Low", [varied.values[0] for varied in rows], "brief"),
        numbers("High", [varied.values[-1] for varied in rows], "brief"),
    ]
    for side, points in ends.items():
        benefits = [point.inb if point else None for point in points]
        columns.append(amounts(units.money_label(f"INB at {side}"), benefits))
    for side, points in ends.items():
        icers = [(point.icer, point.relation) if point else (None, None) for point in points]
        if any(relation for _, relation in icers):
            columns.append(icer_column(units.ratio_label(f"ICER at {side}"), icers))
    base = compared(result.base, pair)
    assert base is not None
    note = (
        f"The base-case incremental net benefit (INB) is {units.money(base.inb)}."
        f"{saving_note(columns, units)} {left_out(MOST_INPUTS, len(ranked), 'inputs')}"
    )
    title = f"One-way sensitivity analysis: {pair.strategy} against {pair.comparator}"
    return Table(title, columns, note)


def _decisive_inputs(
    result: Sensitivity, names: Sequence[str], tested: bool, units: Units
) -> Paragraph:
    finding = "No input that was tried changes that, moved alone within its range."
    if not tested:
        finding = "The model is invalid at every value tried, so none of them tests that."
    elif len(names) == 1:
        finding = f"Moved alone within its range, one input can change that: {names[0]}."
    elif names:
        finding = f"Moved alone within their ranges, these inputs can change that: {some(names)}."
    rival = f" Its nearest rival is {result.base.rival}." * bool(
        result.base.rival and len(result.base.strategies) > 2
    )
    return Paragraph(f"{base_case_sentence(result, units)} {finding}{rival}")


def two_way(result: Sensitivity, grid: TwoWay, units: Units) -> list[Block]:
    spans = [
        f"{label(result, axis)} from {brief(axis.values[0])} to {brief(axis.values[-1])}"
        for axis in (grid.x, grid.y)
    ]
    winners = [name for name in dict.fromkeys(name for row in grid.best for name in row) if name]
    finding = "the model is invalid at every pair of values tried"
    if len(winners) == 1:
        finding = f"the best strategy is {winners[0]} at every valid pair of values tried"
    elif winners:
        finding = f"the best strategy can be {series(winners, 'or')}"
    return [Paragraph(f"{base_case_sentence(result, units)} With {series(spans)}, {finding}.")]


def thresholds(result: Sensitivity, inputs: Sequence[Threshold], units: Units) -> list[Block]:
    rows = [(varied, switch) for varied in inputs for switch in varied.switches or (None,)]
    switches = [switch for _, switch in rows]
    note = "Each input is moved from low to high, with the others at their base values."
    if any(switch and switch.se for switch in switches):
        note += " The standard error is what the simulated patients leave: more of them shrink it."
    table = Table(
        "Where the decision changes",
        [
            Column("Input", [label(result, varied) for varied, _ in rows]),
            numbers("Base", [varied.base for varied, _ in rows], "setting"),
            numbers("Low", [varied.range[0] for varied, _ in rows], "brief"),
            numbers("High", [varied.range[1] for varied, _ in rows], "brief"),
            Column("Decision changes at", [_rounded(s.value, s) if s else None for s in switches]),
            Column("Standard error", [_rounded(s.se, s) if s and s.se else None for s in switches]),
            Column(
                "Best strategy",
                [
                    f"{switch.from_} below, {switch.to} above" if switch else _throughout(varied)
                    for varied, switch in rows
                ],
            ),
        ],
        note,
    )
    decisive = [label(result, varied) for varied in inputs if varied.switches]
    tested = any(varied.invalid_ranges != [varied.range] for varied in inputs)
    return [_decisive_inputs(result, decisive, tested, units), table]


def _rounded(value: float, switch: Switch) -> Number:
    if not switch.se:
        return Number(value, "setting")
    decimals = within_error(decimals_for([switch.value], digits=6), switch.se)
    return Number(value, max(decimals, first_digit(value)))


def _throughout(varied: Threshold) -> str:
    if varied.invalid_ranges == [varied.range]:
        return "Invalid throughout"
    if varied.best_throughout is None:
        return "No change found where the model is valid"
    where = "wherever the model is valid" if varied.invalid_ranges else "throughout"
    return f"{varied.best_throughout} {where}"
