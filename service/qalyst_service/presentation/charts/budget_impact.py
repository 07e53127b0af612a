"""Spending by year, with and without a change."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from qalyst_engine.analysis.budget_impact.budget_records import BudgetImpact
from qalyst_service.presentation.analyses.budget_impact import is_uncertain
from qalyst_service.presentation.charts.canvas import INK
from qalyst_service.presentation.charts.layout import Legend, add_legend, numeric_axis, zero_line
from qalyst_service.presentation.charts.palette import ACCENT, LIGHT_NEUTRAL, NEUTRAL
from qalyst_service.presentation.context import ReportContext


def by_year(figure: Figure, result: BudgetImpact, context: ReportContext) -> None:
    figure.set_figheight(4.2)
    spending, impact = figure.subplots(2, sharex=True)
    rows, units = result.years, context.units
    years = np.arange(len(rows)) + 1
    spending.bar(years - 0.18, [row.current for row in rows], 0.36, color=LIGHT_NEUTRAL)
    spending.bar(years + 0.18, [row.future for row in rows], 0.36, color=NEUTRAL)
    impact.bar(years, [row.impact for row in rows], 0.5, color=ACCENT)
    keys = {"Current mix": LIGHT_NEUTRAL, "Future mix": NEUTRAL, "Impact": ACCENT}
    legend: Legend = [(Patch(color=colour), name) for name, colour in keys.items()]
    if is_uncertain(result):
        ends = [row.impact_psa.lower for row in rows], [row.impact_psa.upper for row in rows]
        legend.append((impact.vlines(years, *ends, color=INK, linewidth=0.9), "95% of samples"))
    for axes, quantity in ((spending, "Spending"), (impact, "Impact")):
        zero_line(axes)
        axes.grid(axis="x", visible=False)
        numeric_axis(axes.yaxis, units.money_label(quantity), ticks=5, room=1.8)
    impact.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    impact.set(xlabel="Year", xlim=(0.4, len(rows) + 0.6))
    figure.align_ylabels()
    add_legend(figure, legend)
