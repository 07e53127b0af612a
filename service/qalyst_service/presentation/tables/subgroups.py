"""The decision in each subgroup, in words and in a table."""

from qalyst_engine.analysis.decision.results import BaseCase, Summary
from qalyst_service.presentation.blocks import Column, Table, numbers
from qalyst_service.presentation.formatting import Units, setting, some
from qalyst_service.presentation.tables.columns import comparison_columns, inb_note, saving_note

WHOLE = "Whole population"


def subgroup_sentences(result: Summary | BaseCase) -> str:
    """For a result with subgroups, and two strategies or more."""
    units = Units.of(result)
    others: dict[str, list[str]] = {}
    for subgroup in result.subgroups:
        if subgroup.best != result.best:
            others.setdefault(subgroup.best, []).append(subgroup.name)
    text = f"{result.best} is best in every subgroup, so choosing for each apart gains nothing."
    if others:
        exceptions = "; ".join(f"{best} is best in {some(names)}" for best, names in others.items())
        se = result.stratification_gain_se if isinstance(result, Summary) else None
        text = (
            f"The choice differs by subgroup: {exceptions}. Choosing for each subgroup apart would "
            f"gain {units.money(result.stratification_gain or 0, se)} of net benefit per person."
        )
    weighted = [(each.name, each.severity) for each in result.subgroups if each.severity]
    if any(severity.weight != 1 for _, severity in weighted):
        choices = [f"{x.best} in {name} ({setting(x.weight)})" for name, x in weighted]
        text += " That is unweighted. With each subgroup's own severity weight, the best is "
        text += f"{some(choices)}."
    if isinstance(result, Summary) and (
        close := [s.name for s in result.subgroups if s.close_calls]
    ):
        text += f" In {some(close)}, the choice is within Monte Carlo error."
    return text


def subgroups_table(result: Summary | BaseCase) -> Table:
    """For a result with subgroups, and two strategies or more."""
    units = Units.of(result)
    groups = [(each.name, each.weight, each.best, each.comparisons) for each in result.subgroups]
    groups.append((WHOLE, 1.0, result.best, result.comparisons))
    rows = [(*group, row) for *group, comparisons in groups for row in comparisons]
    names, weights, best, comparisons = zip(*rows, strict=True)
    several = len(result.comparisons) > 1
    columns = [
        Column("Subgroup", names),
        numbers("Share", weights, "percent"),
        Column("Strategy", [row.name if several else None for row in comparisons]),
        *comparison_columns(comparisons, units),
        Column("Best", best),
    ]
    who = "each strategy" if several else result.comparisons[0].name
    basis = "Means" if isinstance(result, Summary) else "In the base case,"
    note = f"{basis} per person. {inb_note(result.wtp, units)}{saving_note(columns, units)}"
    return Table(f"Subgroups: {who} against {result.comparator}", columns, note, name="subgroups")
