"""Scenarios, in words and tables."""

from collections.abc import Iterator, Mapping

from qalyst_engine.analysis.sensitivity.sensitivity_records import ScenarioOutcome
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_service.presentation.analyses.sensitivity.inputs import base_case_sentence, pairs_shown
from qalyst_service.presentation.analyses.sensitivity.pairs import Pair, compared
from qalyst_service.presentation.blocks import Block, Column, Paragraph, Table, effects, numbers
from qalyst_service.presentation.changes import changes_in_words
from qalyst_service.presentation.formatting import Units, counted, setting, some
from qalyst_service.presentation.notation import pairs as in_pairs
from qalyst_service.presentation.tables.columns import comparison_columns, inb_note, saving_note


def cases(result: Sensitivity) -> list[ScenarioOutcome]:
    """The base case, and then each scenario."""
    base = ScenarioOutcome(name="Base case", values={}, outcome=result.base, psa=result.base_psa)
    return [base, *(result.scenarios or [])]


def blocks(result: Sensitivity, units: Units) -> list[Block]:
    rows = cases(result)
    overview = Table(
        "The best strategy in each scenario",
        [
            Column("Scenario", [case.name for case in rows]),
            Column("What is changed", [_changed(case, result.labels) for case in rows]),
            Column("Description", [case.description for case in rows]),
            Column("Best strategy", [c.outcome.best if c.outcome else "Invalid" for c in rows]),
            Column("Best in the PSA", [case.psa.best if case.psa else None for case in rows]),
        ],
    )
    return [
        Paragraph(f"{base_case_sentence(result, units)} {_finding(result)}"),
        overview,
        *(_deterministic(result, pair, units) for pair in pairs_shown(result)),
        *(table for pair in pairs_shown(result) for table in _weighted(result, pair, units)),
        *_probabilistic(result, units),
    ]


def _changed(case: ScenarioOutcome, labels: Mapping[str, str]) -> str | None:
    if case.changes is None:  # An earlier release stored only what was asked for.
        return in_pairs({**(case.patch or {}), **case.values})
    return changes_in_words(case.changes, labels)


def _finding(result: Sensitivity) -> str:
    scenarios = result.scenarios or []
    upsets = [c.name for c in scenarios if c.outcome and c.outcome.best != result.base.best]
    invalid = [case.name for case in scenarios if not case.outcome]
    if len(invalid) == len(scenarios):
        return "The model is invalid in every scenario, so none of them tests that."
    idle = [c.name for c in scenarios if c.outcome and c.outcome.repeats(result.base)]
    finding = f"That holds in every {'valid ' if invalid else ''}scenario."
    if upsets:
        finding = f"Another strategy is best in: {some(upsets)}."
    if len(idle) + len(invalid) == len(scenarios):
        finding = "No scenario tests that, since none changes the results at base values."
    elif idle:
        finding += f" The results at base values do not change in: {some(idle)}."
    if invalid:
        finding += f" The model is invalid in: {some(invalid)}."
    finding += _weighted_finding(result)
    differing = [
        c.name for c in cases(result) if c.psa and c.outcome and c.psa.best != c.outcome.best
    ]
    if differing:
        finding += (
            f" The PSA's means favour another strategy than the base values in: {some(differing)}."
        )
    return finding


def _weighted_finding(result: Sensitivity) -> str:
    found = {c.name: c.outcome.severity for c in result.scenarios or [] if c.outcome}
    if (base := result.base.severity) is None:
        return ""
    weights = [
        f"{x} ({setting(own.weight)})"
        for x, own in found.items()
        if own and own.weight != base.weight
    ]
    upsets = [name for name, own in found.items() if own and own.best != base.best]
    text = f" The severity weight is {setting(base.weight)}"
    text += f", but not in: {some(weights)}." if weights else " throughout."
    if weights or base.weight != 1:
        text += f" With QALYs gained so weighted, {base.best} is best"
        text += f", but not in: {some(upsets)}." if upsets else " throughout."
    return text


def _thresholds(result: Sensitivity, rows: list[ScenarioOutcome], units: Units) -> Column:
    """Empty unless a scenario has a threshold of its own."""
    thresholds = [result.wtp if case.wtp is None else case.wtp for case in rows]
    shown = thresholds if set(thresholds) != {result.wtp} else [None] * len(rows)
    return numbers(units.ratio_label("Threshold"), shown, "setting")


def _note(result: Sensitivity, thresholds: Column, units: Units) -> str:
    if thresholds.numeric:
        return "INB is incremental net benefit at each scenario's threshold."
    return inb_note(result.wtp, units)


def _deterministic(result: Sensitivity, pair: Pair, units: Units) -> Table:
    rows = [case for case in cases(result) if case.outcome]
    comparisons = [compared(case.outcome, pair) for case in rows if case.outcome]
    thresholds = _thresholds(result, rows, units)
    columns = [
        Column("Scenario", [case.name for case in rows]),
        *comparison_columns(comparisons, units),
        thresholds,
    ]
    note = f"Per person, at base values. {_note(result, thresholds, units)}"
    if None in comparisons:
        note += " A scenario with no figures lacks one of the two strategies."
    title = f"Scenarios: {pair.strategy} against {pair.comparator}"
    return Table(title, columns, note + saving_note(columns, units))


def _weighted(result: Sensitivity, pair: Pair, units: Units) -> Iterator[Table]:
    """One table, or none if no scenario has a weight."""
    found = [
        (c, c.outcome, c.outcome.severity)
        for c in cases(result)
        if c.outcome and c.outcome.severity
    ]
    if all(severity.weight == 1 for _, _, severity in found):
        return
    comparisons = [
        compared(outcome.model_copy(update={"comparisons": severity.comparisons}), pair)
        for _, outcome, severity in found
    ]
    thresholds = _thresholds(result, [case for case, _, _ in found], units)
    columns = [
        Column("Scenario", [case.name for case, _, _ in found]),
        effects("Shortfall (QALYs)", [severity.absolute for _, _, severity in found]),
        numbers("Weight", [severity.weight for _, _, severity in found], "setting"),
        *comparison_columns(comparisons, units),
        thresholds,
    ]
    note = (
        "Per person, at base values. The patients' incremental QALYs are multiplied by each "
        f"scenario's own weight. {_note(result, thresholds, units)}{saving_note(columns, units)}"
    )
    title = f"Scenarios weighted for severity: {pair.strategy} against {pair.comparator}"
    yield Table(title, columns, note)


def _probabilistic(result: Sensitivity, units: Units) -> Iterator[Table]:
    found = [
        (case, case.psa, row) for case in cases(result) if case.psa for row in case.psa.comparisons
    ]
    if not found:
        return
    rows, summaries, comparisons = map(list, zip(*found, strict=True))
    pairs = [f"{row.name} against {summary.comparator}" for _, summary, row in found]
    several = len(set(pairs)) > 1
    thresholds = _thresholds(result, rows, units)
    chances = [row.probability_cost_effective for row in comparisons]
    columns = [
        Column("Scenario", [case.name for case in rows]),
        Column("Comparison", [pair if several else None for pair in pairs]),
        *comparison_columns(comparisons, units),
        numbers("Probability INB > 0", chances, "percent"),
        thresholds,
    ]
    note = (
        f"Means per person, from {counted(summaries[0].samples, 'sample')} with the same seed. "
        f"{_note(result, thresholds, units)}{saving_note(columns, units)}"
    )
    yield Table("Scenarios in the PSA" + f": {pairs[0]}" * (not several), columns, note)
