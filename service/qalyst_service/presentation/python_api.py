"""Plots and reports for a notebook or a script, with no server."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.errors import InputError, quoted
from qalyst_engine.json_input import read_spec
from qalyst_engine.loading import Model
from qalyst_engine.psa import Psa
from qalyst_engine.records import Result
from qalyst_service.presentation.analyses import kind_of
from qalyst_service.presentation.charts import draw_chart
from qalyst_service.presentation.context import ReportContext, subgroup_of
from qalyst_service.presentation.options import PlotOptions, ReportOptions
from qalyst_service.presentation.reports import format_of, render_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    source: Psa | Model,
    name: str,
    analyses: Result | Iterable[Result] = (),
    *,
    model: Model | None = None,
    **options: Any,
) -> "Figure":
    """Draw one plot.

    Parameters
    ----------
    source : Psa or Model
        The samples. A model alone will do for the plots that need none: `tree`, `states`, `trace`,
        `survival`, `hazards`, and those of an analysis.
    name : str
        Such as `plane`, `ceac`, `evpi` or `tornado`. docs/reports.md lists them all.
    analyses : result or list of results, optional
        For the plot of an analysis: what `evppi`, `sensitivity` or another of them returned.
    model : Model, optional
        The model behind the samples, if `run_psa` did not make them.
    **options
        `wtp`, `comparator`, `subgroup`, `wtp_max`, `wtp_step`, `population`, `years`, `discount`,
        `contours`, `strategy` and `width`, as docs/reports.md describes them.

    Returns
    -------
    matplotlib.figure.Figure
        It shows by itself in Jupyter. Change it as any other figure, and save it with `savefig`.

    Raises
    ------
    NotAvailableError
        If the plot needs something that was not given. The message says what.

    Examples
    --------
    >>> import qalyst
    >>> model = qalyst.load_model("smoking", samples=200, seed=1)
    >>> figure = qalyst.plot(qalyst.run_psa(model), "ceac", wtp_max=10_000)
    >>> figure.axes[0].get_xlabel()
    'Threshold (£ per QALY)'
    >>> qalyst.plot(model, "tornado", qalyst.sensitivity(model)).axes[0].get_xlabel()
    'Incremental net benefit (£)'
    """
    results = _results(analyses)
    if len(results) == 1:  # A plot of one analysis is of the subgroup that it was run for.
        options = {"subgroup": subgroup_of(results[0])} | options
    chosen = dict(read_spec(PlotOptions, _plain(options)))
    if isinstance(source, Model):
        return draw_chart(name, ReportContext.of_model(source, analyses=results, **chosen))
    return draw_chart(
        name, ReportContext(psa=_psa(source), model=model, analyses=results, **chosen)
    )


def report(
    source: Psa | Model,
    path: str | os.PathLike[str],
    analyses: Result | Iterable[Result] = (),
    *,
    model: Model | None = None,
    **options: Any,
) -> Path:
    """Write the whole analysis as one document.

    Parameters
    ----------
    source : Psa or Model
        The samples, or a model, whose PSA is then run.
    path : path or str
        The file to write. Its ending gives the format: `.pdf`, `.docx`, `.xlsx` or `.html`.
    analyses : result or list of results, optional
        What `evppi`, `sensitivity` or other analyses returned. Each gets a part of the report.
    model : Model, optional
        The model behind the samples, if `run_psa` did not make them.
    **options
        `wtp`, `second_wtp`, `comparator`, `subgroup`, `wtp_max`, `wtp_step`, `population`,
        `years`, `discount`, `contours` and `strategy`, as docs/reports.md describes them.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import qalyst, tempfile
    >>> psa = qalyst.Psa(strategies=["Usual care", "Drug"], costs=[[0, 900]], effects=[[5, 5.1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = qalyst.report(psa, f"{folder}/report.html", wtp=30_000).read_text("utf-8")
    >>> "Drug is the most cost-effective strategy" in page
    True
    """
    file = Path(path).expanduser()
    format = format_of(file)
    if not file.parent.is_dir():
        raise InputError.at("/path", f"There is no folder {quoted(str(file.parent))}.", "bad_file")
    chosen, results = dict(read_spec(ReportOptions, _plain(options))), _results(analyses)
    psa = run_psa(source) if isinstance(source, Model) else _psa(source)
    context = ReportContext(psa=psa, model=model, analyses=results, **chosen)
    file.write_bytes(render_report(format, context))
    return file


def _psa(source: object) -> Psa:
    if not isinstance(source, Psa):
        raise InputError.at(
            "",
            f"Give the samples or the model first, not a {type(source).__name__}. The result of an "
            "analysis goes third, as in plot(psa, 'evppi', result).",
            "bad_value",
        )
    return source


def _results(analyses: Result | Iterable[Result]) -> list[Result]:
    results = [analyses] if isinstance(analyses, Result) else list(analyses)
    for result in results:
        if kind_of(result) is None:
            raise InputError.at(
                "/analyses",
                f"A {type(result).__name__} is not the result of an analysis such as evppi or "
                "sensitivity. Leave it out: all else is worked out from the samples.",
                "bad_value",
            )
    return results


def _plain(options: Mapping[str, Any]) -> dict[str, Any]:
    """With NumPy's numbers as Python's."""
    return {
        key: value.item() if hasattr(value, "item") else value for key, value in options.items()
    }
