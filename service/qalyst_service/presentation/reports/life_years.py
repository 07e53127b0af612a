"""Life years beside the effects, each discounted and not."""

from collections.abc import Sequence

import numpy as np

from qalyst_engine.analysis.decision.results import BaseCase
from qalyst_engine.loading import Model
from qalyst_engine.simulation.by_cycle import StrategyByCycle
from qalyst_service.presentation.blocks import Column, Table, numbers
from qalyst_service.presentation.formatting import Units
from qalyst_service.presentation.tables.columns import effect_level_decimals
from qalyst_service.presentation.tables.decision import AT_BASE_VALUES
from qalyst_service.presentation.tables.lifespans import who_is_alive


def life_years_table(
    model: Model, base: BaseCase, strategies: Sequence[StrategyByCycle]
) -> Table | None:
    if not (dead := base.dead):
        return None
    units, alive = Units.of(base), [state for state in model.states if state not in dead]
    effects = [[each for each in row.payoffs if each.kind == "effects"] for row in strategies]
    years = [
        [sum(by_state[state] for state in alive) for by_state in timing]
        for timing in zip(
            *((s.years_by_state, s.discounted_years_by_state) for s in strategies), strict=True
        )
    ]
    totals = [
        [sum(sum(each.undiscounted) for each in own) for own in effects],
        [row.effect for row in base.strategies],
    ]
    timings = ["Undiscounted", "Discounted"]
    if np.allclose([years[0], totals[0]], [years[1], totals[1]], rtol=1e-9, atol=0):
        timings.pop()
    names = [row.name for row in strategies]
    quantities = [("Life years", "gained", 1, years)]
    if effects[0] and units.one_effect not in ("LY", "life year"):
        verb, sign = ("averted", -1) if units.averts else ("gained", 1)
        quantities.append((units.effect_unit or "Effect", verb, sign, totals))
    rows = [(timing, at) for timing in range(len(timings)) for at in range(len(names))]
    levels, gains, comparator = [], [], names.index(base.comparator)
    for quantity, verb, sign, values in quantities:
        decimals = max(map(effect_level_decimals, values))
        gained = [
            None if at == comparator else sign * (values[timing][at] - values[timing][comparator])
            for timing, at in rows
        ]
        levels.append(numbers(quantity, [values[timing][at] for timing, at in rows], decimals))
        gains.append(numbers(f"{quantity} {verb}", gained, decimals))
    note = f"{AT_BASE_VALUES} {who_is_alive(base)}"
    note += " Life years are discounted at the rate of the effects." * (len(timings) > 1)
    note += f" Gains are against {base.comparator}." * bool(base.comparisons)
    columns = [
        Column("Strategy", [names[at] for _, at in rows]),
        Column("Discounting", [timings[timing] for timing, _ in rows]),
    ]
    return Table("Life years and effects", [*columns, *levels, *gains], note)
