"""Charts of a job's results. matplotlib is imported only when one is drawn."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Literal

from qalyst_engine.errors import InputError, NotAvailableError, quoted, suggestion
from qalyst_service.presentation.charts.catalogue import CHARTS
from qalyst_service.presentation.context import ReportContext

if TYPE_CHECKING:
    from qalyst_service.presentation.charts.canvas import StyledFigure

__all__ = [
    "CHARTS",
    "CHART_MEDIA_TYPES",
    "ChartFormat",
    "available_charts",
    "draw_chart",
    "render_chart",
]

ChartFormat = Literal["svg", "png", "pdf"]
CHART_MEDIA_TYPES: Mapping[ChartFormat, str] = {
    "svg": "image/svg+xml",
    "png": "image/png",
    "pdf": "application/pdf",
}


def available_charts(context: ReportContext) -> list[str]:
    """The names of the charts that apply to a job. This runs no analysis."""
    return [name for name, chart in CHARTS.items() if chart.obstacle(context) is None]


def draw_chart(name: str, context: ReportContext) -> "StyledFigure":
    """Raises `NotAvailableError`, saying what to do, if the chart does not apply."""
    from qalyst_service.presentation.charts.canvas import house_style, new_figure
    from qalyst_service.presentation.charts.layout import add_context

    if name not in CHARTS:
        raise InputError.at(
            "", f"There is no plot {quoted(name)}.{suggestion(name, CHARTS)}", "unknown_name", name
        )
    chart = CHARTS[name]
    if (obstacle := chart.obstacle(context)) is not None:
        raise NotAvailableError.at("", f"The plot {quoted(name)} {obstacle}", "not_available")
    draw = resolve_name(f"{__name__}.{chart.drawing}")
    # Analysis can take seconds, so it is done before the wait for a turn at matplotlib.
    data = chart.data(context)
    with house_style():
        figure = new_figure(context.width)
        draw(figure, data, context)
        if context.subgroup:
            add_context(figure, f"Subgroup: {context.subgroup}.")
    return figure


def render_chart(name: str, format: ChartFormat, context: ReportContext) -> bytes:
    """One chart as a file."""
    return draw_chart(name, context).as_file(format, title=CHARTS[name].title)
