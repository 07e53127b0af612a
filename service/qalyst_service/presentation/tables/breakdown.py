"""Each payoff and measure, with how it is discounted."""

from collections.abc import Iterator, Sequence

from qalyst_engine.model.resolved.resolved_model import ResolvedModel
from qalyst_engine.psa_records import StrategyBreakdown
from qalyst_service.presentation.blocks import Column, Number, Table
from qalyst_service.presentation.formatting import Units, setting
from qalyst_service.presentation.tables.columns import effect_level_decimals, money_level_decimals

_STRATEGIES_ACROSS = 4


def discounting(model: ResolvedModel | None, kind: str, name: str) -> str | None:
    """A payoff's yearly rate in words; None in a model that has no time."""
    if model is None or not model.type.has_states:
        return None
    rate = next(x.discount.written for x in model.payoffs if (x.kind, x.name) == (kind, name))
    if isinstance(rate, str):
        return f"Discounted at {rate} a year"
    return f"Discounted at {setting(100 * rate)}% a year" if rate else "Undiscounted"


def breakdown_tables(
    strategies: Sequence[StrategyBreakdown], units: Units, model: ResolvedModel | None, basis: str
) -> Iterator[Table]:
    """A row a payoff and a column a strategy, in as many tables as a page's width calls for."""
    kinds = {"costs": units.money_label("Cost"), "effects": "Effect", "measures": "Measure"}
    payoffs = [(kind, name) for kind in kinds for name in getattr(strategies[0], kind)]
    cells = []
    for kind, name in payoffs:
        means = [getattr(strategy, kind)[name] for strategy in strategies]
        decimals = money_level_decimals(means) if kind == "costs" else effect_level_decimals(means)
        cells.append([Number(mean, decimals) for mean in means])
    labels = [
        Column("Payoff", [name for _, name in payoffs]),
        Column("Kind", [kinds[kind] for kind, _ in payoffs]),
        Column("Discounting", [discounting(model, kind, name) for kind, name in payoffs]),
    ]
    columns = [Column(s.name, [row[i] for row in cells]) for i, s in enumerate(strategies)]
    note = basis + " Measures play no part in the decision." * bool(strategies[0].measures)
    for start in range(0, len(columns) if payoffs else 0, _STRATEGIES_ACROSS):
        title = "Where costs and effects come from" + ", continued" * (start > 0)
        shown = columns[start : start + _STRATEGIES_ACROSS]
        yield Table(title, labels + shown, note, name="breakdown")
