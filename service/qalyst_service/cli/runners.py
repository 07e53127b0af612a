"""What a command needs of whatever computes for it, and how this process does that itself."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol, cast

from qalyst_engine.analysis.decision.options import comparator_index
from qalyst_engine.analysis.decision.results import Overview
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.job_data import JobData
from qalyst_engine.analysis.registry import ANALYSES, RESULTS
from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.analysis.result_options import ThresholdOptions
from qalyst_engine.json_input import doubtful_numbers, read_json, read_spec
from qalyst_engine.loading import Model
from qalyst_engine.plan import carry_out
from qalyst_engine.psa import Psa
from qalyst_engine.records import Result
from qalyst_service import uploads
from qalyst_service.cli import terminal
from qalyst_service.cli.failures import CommandError, blaming
from qalyst_service.cli.sources import ModelFile, SampleFiles
from qalyst_service.model_files import read_model
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.reports import ReportFormat, render_report
from qalyst_service.workbook import is_model_workbook
from qalyst_worker.settings import read_settings

SAMPLING = "Sampling"
ANALYSING = "Analysing"


class Runner(Protocol):
    def compute(self, name: str, request: AnalysisRequest) -> Result:
        """Any result or analysis in the registry."""

    def origin(self) -> Overview | Model:
        """What has the name and the units: the samples' summary, or the model if none were run."""

    def report(self, format: ReportFormat, options: Mapping[str, Any]) -> Iterator[bytes]:
        """It includes the analyses made so far."""

    def samples_csv(self, subgroup: str | None) -> Iterator[bytes]: ...


def loaded(source: ModelFile) -> Model:
    with blaming(source.place):
        return read_model(model_content(source), **vars(source.draws), limits=read_settings())


def model_content(source: ModelFile) -> bytes | Mapping[str, Any]:
    if source.effect_direction is None:
        return source.content
    if is_model_workbook(source.content):
        raise CommandError("A workbook's formulas hold its direction. Set it in the JSON model.")
    if not isinstance(document := read_json(source.content, read_settings()), dict):
        return source.content
    for warning in doubtful_numbers(source.content):  # They are lost with the file's text.
        terminal.show_problem("Warning", source.place(warning.pointer), warning.message)
    return document | {"effect_direction": source.effect_direction}


class InProcess:
    def __init__(self, source: ModelFile | SampleFiles) -> None:
        self._source = source
        self._limits = read_settings()
        self._model = loaded(source) if isinstance(source, ModelFile) else None
        self._data = JobData(lambda _: self._psa, lambda: self._model, self._limits)
        self._analyses: list[Result] = []

    @cached_property
    def _psa(self) -> Psa:
        """Made on first use, so that a mistake in the options need not wait for it."""
        source = self._source
        with blaming(source.place):
            if isinstance(source, SampleFiles):
                with terminal.progress("Reading"):
                    options = read_spec(uploads.UploadOptions, dict(source.options))
                    return uploads.read_upload(
                        source.contents, options, limits=self._limits, file_names=source.names
                    )
            assert self._model
            with terminal.progress(SAMPLING) as progress:
                return run_psa(self._model, progress=progress)

    def compute(self, name: str, request: AnalysisRequest) -> Result:
        if self._model:
            comparator_index(self._model.strategies, getattr(request, "comparator", None))
        if name in RESULTS:
            return RESULTS[name].of(self._data, request)
        plan = ANALYSES[name].plan_for(self._data, request)
        with terminal.progress(ANALYSING) as progress:
            self._analyses.append(carry_out(plan, progress))
        return self._analyses[-1]

    def origin(self) -> Overview | Model:
        if self._model and "_psa" not in vars(self):
            return self._model
        return cast(Overview, self.compute("summary", ThresholdOptions()))

    def report(self, format: ReportFormat, options: Mapping[str, Any]) -> Iterator[bytes]:
        context = ReportContext(
            psa=self._psa, analyses=self._analyses, limits=self._limits, **options
        )
        yield render_report(format, context)

    def samples_csv(self, subgroup: str | None) -> Iterator[bytes]:
        return uploads.samples_csv(self._psa.strategies, [self._psa.of_subgroup(subgroup)])
