"""The QALY shortfall, and the decision under the weight that it earns."""

from qalyst_engine.analysis.decision.results import BaseCase, Severity, Summary
from qalyst_service.presentation.blocks import Column, Table, effects, numbers
from qalyst_service.presentation.formatting import Units, number, percent, series, setting
from qalyst_service.presentation.tables.columns import comparison_columns, inb_note, saving_note
from qalyst_service.presentation.tables.decision import AT_BASE_VALUES, MEANS


def severity_sentences(result: Summary | BaseCase) -> list[str]:
    """One paragraph, or none if the model has no `severity`."""
    if (severity := result.severity) is None:
        return []
    text = (
        f"With {severity.comparator}, patients fall {number(severity.absolute)} QALYs "
        f"({percent(severity.proportional)}) short of the general population"
    )
    if severity.absolute <= 0:
        text = f"With {severity.comparator}, patients have as many QALYs as the general population"
    if severity.comparator_qalys <= 0:
        text = f"With {severity.comparator}, patients' QALYs are not above 0"
        return [f"{text}, so no severity weight can be found."]
    if severity.weight == 1:
        return [f"{text}, which earns no severity weight."]
    text += f", which earns a severity weight of {setting(severity.weight)}."
    if severity.comparisons:
        text += (
            f" With QALYs gained so weighted, {severity.best} is"
            f"{' still' * (severity.best == result.best)} the most cost-effective strategy at "
            f"{Units.of(result).threshold(severity.wtp)}. No other result is weighted."
        )
    return [text]


def shortfall_table(severity: Severity) -> Table:
    rate = "" if severity.discount is None else f" at {setting(100 * severity.discount)}% a year"
    note = f"QALYs per person, discounted{rate}, with every parameter at its base value."
    note += f" The patients' own are {series(severity.effects)}." if severity.effects else ""
    return Table(
        "QALY shortfall",
        [
            Column("Current care", [severity.comparator]),
            effects("General population (QALYs)", [severity.expected_qalys]),
            effects("Patients (QALYs)", [severity.comparator_qalys]),
            effects("Absolute shortfall (QALYs)", [severity.absolute]),
            numbers("Proportional shortfall", [severity.proportional], "percent"),
            numbers("Weight", [severity.weight], "setting"),
        ],
        note,
        name="severity",
    )


def weighted_tables(result: Summary | BaseCase) -> list[Table]:
    """One table, or none if there is no weight."""
    severity, units, sampled = result.severity, Units.of(result), isinstance(result, Summary)
    if severity is None or severity.weight == 1 or not severity.comparisons:
        return []
    columns = [
        Column("Strategy", [row.name for row in severity.comparisons]),
        *comparison_columns(severity.comparisons, units, like=result.comparisons),
    ]
    gains = f"Gains in {series(severity.effects)}" if severity.effects else "Incremental QALYs"
    note = (
        f"{MEANS if sampled else AT_BASE_VALUES} {gains} are multiplied by "
        f"{setting(severity.weight)}. {inb_note(severity.wtp, units)}{saving_note(columns, units)}"
    )
    what = "The PSA" if sampled else "The base case"
    title = f"{what} weighted for severity, against {severity.comparator}"
    return [Table(title, columns, note, name="severity")]
