"""Charts of the value of partial and of sample information."""

import numpy as np
from matplotlib.figure import Figure

from qalyst_engine.analysis.voi.evppi.evppi_records import Evppi
from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi
from qalyst_service.presentation.analyses.evppi import group_labels
from qalyst_service.presentation.analyses.evsi import measured, per_arm
from qalyst_service.presentation.charts.canvas import INK
from qalyst_service.presentation.charts.layout import (
    MOST_BARS,
    Legend,
    add_context,
    add_legend,
    count_axis,
    name_rows,
    numeric_axis,
    with_error,
    zero_line,
)
from qalyst_service.presentation.charts.palette import LIGHT_NEUTRAL, NEUTRAL, NEUTRAL_LOOK
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.formatting import STANDARD_ERRORS_IN_95, left_out, some


def evppi(figure: Figure, result: Evppi, context: ReportContext) -> None:
    axes, units = figure.subplots(), context.units
    wtp = min((row.wtp for row in result.results), key=lambda at: abs(at - context.threshold))
    ranked = sorted((row for row in result.results if row.wtp == wtp), key=lambda row: -row.evppi)
    rows, evpi = ranked[:MOST_BARS], ranked[0].evpi
    name_rows(figure, axes, [some(group_labels(result, row)) for row in rows])
    axes.barh(
        range(len(rows)),
        [row.evppi for row in rows],
        height=0.62,
        xerr=[STANDARD_ERRORS_IN_95 * row.se for row in rows],
        color=LIGHT_NEUTRAL,
        error_kw={"ecolor": INK, "elinewidth": 0.8, "capsize": 2, "capthick": 0.8},
    )
    ceiling = axes.axvline(evpi, color=INK, linewidth=1, linestyle="--")
    reach = max(evpi, *(row.evppi + STANDARD_ERRORS_IN_95 * row.se for row in rows))
    axes.set_xlim(0, 1.05 * reach if evpi else 1)
    numeric_axis(axes.xaxis, units.money_label("EVPPI per person"), ticks=6)
    add_context(figure, f"At {units.threshold(wtp)}.", left_out(MOST_BARS, len(ranked), "groups"))
    add_legend(figure, [(ceiling, f"EVPI, for all parameters: {units.money(evpi)}")])


def evsi(figure: Figure, result: Evsi, context: ReportContext) -> None:
    units, sizes = context.units, result.sizes
    curve = min(result.results, key=lambda curve: abs(curve.wtp - context.threshold))
    grid = figure.subplots(2 if curve.enbs else 1, sharex=True, squeeze=False).ravel()
    line = with_error(grid[0], sizes, curve.evsi, curve.se, NEUTRAL_LOOK)
    line.set_marker("o")
    legend: Legend = [
        (line, "EVSI, with its Monte Carlo error"),
        (grid[0].axhline(curve.evppi, color=INK, linewidth=1, linestyle="--"), "EVPPI"),
    ]
    reach = max(curve.evppi, *(curve.evsi + STANDARD_ERRORS_IN_95 * np.array(curve.se)))
    grid[0].set_ylim(0, 1.08 * reach if curve.evppi else curve.evpi or 1)
    numeric_axis(grid[0].yaxis, units.money_label("Value per person"), ticks=6, room=2)
    if curve.enbs:
        figure.set_figheight(4.8)
        grid[1].plot(sizes, curve.enbs, color=NEUTRAL, marker="o", markersize=3.5)
        zero_line(grid[1])
        numeric_axis(grid[1].yaxis, units.money_label("Net gain of sampling"), ticks=6, room=2)
        figure.align_ylabels()
        if curve.best_size:
            (best,) = grid[1].plot(curve.best_size, max(curve.enbs), "o", c=INK, mfc="none", ms=9)
            # Heavy losses from oversized studies would flatten the peak.
            grid[1].set_ylim(
                max(grid[1].get_ylim()[0], -2 * max(curve.enbs)), 1.25 * max(curve.enbs)
            )
            legend.append((best, f"Best size: {curve.best_size:,}"))
    count_axis(grid[-1], f"Participants{per_arm(result)}", sizes)
    add_context(figure, f"A study of {measured(result)}, at {units.threshold(curve.wtp)}.")
    add_legend(figure, legend)
