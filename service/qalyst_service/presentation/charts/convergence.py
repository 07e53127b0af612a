"""Running estimates against the number of samples."""

from matplotlib.figure import Figure

from qalyst_engine.analysis.decision.results import Convergence
from qalyst_service.presentation.charts.layout import (
    Legend,
    add_context,
    add_legend,
    count_axis,
    numeric_axis,
    share_axis,
    with_error,
)
from qalyst_service.presentation.charts.palette import NEUTRAL_LOOK, Look
from qalyst_service.presentation.context import ReportContext


def convergence(figure: Figure, running: Convergence, context: ReportContext) -> None:
    units, counts = context.units, running.samples
    figure.set_figheight(4.6)
    inb, probability, evpi = figure.subplots(3, sharex=True)
    legend: Legend = []
    for estimates in running.comparisons:
        look = Look.of(estimates.name, context)
        legend.append(
            (with_error(inb, counts, estimates.inb, estimates.inb_se, look), estimates.name)
        )
        chances = estimates.probability_cost_effective, estimates.probability_cost_effective_se
        with_error(probability, counts, *chances, look)
    with_error(evpi, counts, running.evpi, running.evpi_se, NEUTRAL_LOOK)
    numeric_axis(inb.yaxis, units.money_label("Mean INB"), ticks=5, room=1.4)
    share_axis(probability, "Probability INB > 0")
    numeric_axis(evpi.yaxis, units.money_label("EVPI per person"), ticks=5, room=1.4)
    evpi.set_ylim(bottom=0)
    count_axis(evpi, "Samples", counts)
    figure.align_ylabels()
    add_context(figure, f"Compared with {running.comparator}, at {units.threshold(running.wtp)}.")
    add_legend(figure, legend)
