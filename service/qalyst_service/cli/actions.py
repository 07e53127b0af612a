"""What each command does once its arguments are read, wherever the computing happens."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from typer import Exit

from qalyst_engine import analysis
from qalyst_engine.analysis.decision.options import chosen_wtp
from qalyst_engine.analysis.decision.results import NetBenefitSummary, Overview, Summary
from qalyst_engine.analysis.registry import ANALYSES, RESULTS
from qalyst_engine.analysis.requests import AnalysisRequest, VoiRequest
from qalyst_engine.analysis.result_options import ThresholdOptions
from qalyst_engine.analysis.sensitivity.scenarios.scenario_checks import check_scenarios
from qalyst_engine.errors import InputError, Problem, quoted, suggestion
from qalyst_engine.json_input import doubtful_numbers, read_json, read_spec
from qalyst_engine.loading import Model
from qalyst_engine.records import Result
from qalyst_service import uploads
from qalyst_service.cli import layout, terminal
from qalyst_service.cli.failures import BAD_INPUT, CommandError, blaming, flag
from qalyst_service.cli.groups import given
from qalyst_service.cli.options import Decision, Delivery
from qalyst_service.cli.outputs import Outputs, save
from qalyst_service.cli.runners import InProcess, Runner, loaded
from qalyst_service.cli.sources import (
    ModelFile,
    SampleFiles,
    Source,
    StoredJob,
    files_of,
    label,
    place_in,
    read_file,
)
from qalyst_service.presentation.digests import (
    analysis_blocks,
    base_case_blocks,
    decision_blocks,
    severity_blocks,
    warnings_of,
)
from qalyst_worker.settings import read_settings

_FLAGS = {
    "groups": "--group",
    "sizes": "--size",
    "costs": "--fixed-cost or --participant-cost",
    "parameters": "--vary NAME[=LOW:HIGH]",
    "ranges": "--vary NAME=LOW:HIGH",
    "scenarios": "--set",
}
"""The options whose names are not those of the request's fields."""
_UNTITLED = "Cost-effectiveness analysis"


def validate(source: ModelFile) -> None:
    model = loaded(source)
    with blaming(source.place):
        scenarios = check_scenarios(model, limits=read_settings())
    warnings = [*model.warnings, *(x for each in scenarios for x in each.warnings())]
    _warn(source, warnings)
    counts = [
        _count(len(model.strategies), "strategy", "strategies"),
        *([_count(len(model.subgroups), "subgroup", "subgroups")] if model.subgroups else []),
        *([_count(len(model.states), "state", "states")] if model.states else []),
        _count(len(model.columns), "sampled parameter", "sampled parameters"),
        *([_count(len(warnings), "warning", "warnings")] if warnings else []),
    ]
    terminal.show_text(f"{source.name} is valid: {', '.join(counts)}.")


def base_case(source: ModelFile, decision: Decision, by_cycle: bool, as_json: bool) -> None:
    if by_cycle and not as_json:
        raise CommandError("Payoffs by cycle are too many for a terminal. Add --json.")
    model = loaded(source)
    with blaming(_option):
        result = analysis.base_case(model, **vars(decision), by_cycle=by_cycle)
    if as_json:
        terminal.show_json(result)
    else:
        layout.show(model.name or _UNTITLED, "", base_case_blocks(result, model))
    _warn(source, result.warnings)


def severity(source: ModelFile, decision: Decision, as_json: bool) -> None:
    model = loaded(source)
    with blaming(_option):
        result = analysis.severity(model, **vars(decision))
    if as_json:
        terminal.show_json(result)
    else:
        blocks = severity_blocks(analysis.base_case(model, **vars(decision)))
        layout.show(model.name or _UNTITLED, "", blocks)
    _warn(source, result.warnings)


def preview(source: Source, as_json: bool) -> None:
    """Always in this process: a server would read the files in the same way."""
    from qalyst_service.cli.preview import show_preview

    if not isinstance(source, SampleFiles):
        raise CommandError("--preview is for files. A job's mapping is at its address, /mapping.")
    with blaming(source.place):
        options = read_spec(uploads.UploadOptions, dict(source.options))
        result = uploads.preview_upload(
            source.contents, options, limits=read_settings(), file_names=source.names
        )
    (terminal.show_json if as_json else show_preview)(result)
    if not result.complete:
        raise Exit(BAD_INPUT)


def decide(
    source: Source, decision: Decision, delivery: Delivery, samples_file: Path | None
) -> None:
    outputs = Outputs.checked(files_of(source), delivery.report, samples_file)
    with blaming(_option):
        chosen_wtp(decision.wtp, default=0)  # Refuses a bad threshold before any sampling.
        with _runner_for(source, delivery.url) as runner:
            summary = runner.compute("summary", ThresholdOptions(**given(decision)))
            assert isinstance(summary, Summary | NetBenefitSummary)
            if delivery.as_json:
                terminal.show_json(summary)
            else:
                layout.show(summary.name or _UNTITLED, _sampling(summary), decision_blocks(summary))
            _warn(source, summary.warnings)
            _save(runner, outputs, vars(decision))


def analyse(
    name: str,
    options: Mapping[str, Any],
    request_file: str | None,
    source: Source,
    delivery: Delivery,
    show: Callable[[Result, Overview | Model], None] | None = None,
) -> Result:
    """Compute any result or analysis, and show it as a report would unless `show` is given.

    `options` are the request's fields that the command has options for, given or not.
    """
    outputs = Outputs.checked(files_of(source), delivery.report)
    typed = {key: value for key, value in options.items() if value is not None}

    def place(pointer: str) -> str:
        if request_file and _field(pointer) not in typed:
            return place_in(label(request_file), pointer)
        return _option(pointer) if _field(pointer) in options else ""

    with blaming(place):
        kind = RESULTS[name].options if name in RESULTS else ANALYSES[name].request
        text = b"{}" if request_file is None else read_file(request_file)
        request = read_spec(kind, _object_in(text) | typed)
        report_options = _report_options(request)
    with _runner_for(source, delivery.url) as runner:
        with blaming(place):
            result = runner.compute(name, request).warned(doubtful_numbers(text))
        origin = runner.origin()
        if delivery.as_json:
            terminal.show_json(result)
        elif show:
            show(result, origin)
        else:
            subtitle = _sampling(origin) if name in RESULTS or ANALYSES[name].needs_samples else ""
            layout.show(origin.name or _UNTITLED, subtitle, analysis_blocks(result, origin))
        _warn(source, origin.warnings)
        for warning in warnings_of(result):
            if warning not in origin.warnings:
                terminal.show_problem("Warning", "", warning.message)
        _save(runner, outputs, report_options)
    return result


def tabulate(name: str, request_file: str | None, source: Source, delivery: Delivery) -> None:
    if name not in (known := [*RESULTS, *ANALYSES]):
        raise CommandError(f"There is no result {quoted(name)}.{suggestion(name, known)}")
    analyse(
        name,
        {},
        request_file,
        source,
        delivery,
        lambda result, _: terminal.show_bytes(result.table().csv()),
    )


def _sampling(origin: Overview | Model) -> str:
    seed = "" if origin.seed is None else f", seed {origin.seed}"
    return _count(origin.samples, "sample", "samples") + seed


def _count(number: int, one: str, several: str) -> str:
    return f"{number:,} {one if number == 1 else several}"


def _object_in(text: bytes) -> dict[str, Any]:
    if not isinstance(request := read_json(text), dict):
        raise InputError.at("", "A request must be an object, {…}.", "wrong_type", "object")
    return request


def _report_options(request: AnalysisRequest) -> dict[str, Any]:
    """So that a report is about the threshold and the people that the analysis was about."""
    options = request.model_dump(include={"wtp", "comparator", "subgroup"}, exclude_none=True)
    if isinstance(options.get("wtp"), list):
        options["wtp"] = next(iter(options["wtp"]), None)
    if isinstance(request, VoiRequest):
        request.people()  # Refuses half of a population before any sampling.
        options |= request.model_dump(
            include={"population", "years", "discount"}, exclude_none=True
        )
    return options


def _save(runner: Runner, outputs: Outputs, report_options: Mapping[str, Any]) -> None:
    if outputs.samples:
        save(outputs.samples, runner.samples_csv(report_options.get("subgroup")))
    for path, format in outputs.reports.items():
        save(path, runner.report(format, report_options))


def _warn(source: Source, warnings: Iterable[Problem]) -> None:
    for warning in warnings:
        terminal.show_problem("Warning", source.place(warning.pointer), warning.message)


def _field(pointer: str) -> str:
    return pointer.removeprefix("/").partition("/")[0]


def _option(pointer: str) -> str:
    field = _field(pointer)
    return field and _FLAGS.get(field, flag(field))


@contextmanager
def _runner_for(source: Source, url: str | None) -> Iterator[Runner]:
    if isinstance(source, StoredJob):
        url = source.server
    elif not url:
        yield InProcess(source)
        return
    # A run in this process should not wait for httpx to load.
    from qalyst_service.cli.on_server import OnServer
    from qalyst_service.client.client import Client

    with Client(url) as client:
        yield OnServer(client, source)
