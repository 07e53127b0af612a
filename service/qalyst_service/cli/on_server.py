"""The runner that has a server compute, with the same results as this process would give."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from qalyst_engine.analysis.decision.results import Overview
from qalyst_engine.analysis.registry import RESULTS
from qalyst_engine.analysis.requests import AnalysisRequest
from qalyst_engine.errors import QalystError
from qalyst_engine.records import Result
from qalyst_service.cli import terminal
from qalyst_service.cli.failures import blaming
from qalyst_service.cli.runners import ANALYSING, SAMPLING, model_content
from qalyst_service.cli.sources import ModelFile, Source, StoredJob
from qalyst_service.client.client import Client
from qalyst_service.client.encoding import NamedFile
from qalyst_service.client.remote_job import RemoteJob
from qalyst_service.presentation.reports import ReportFormat


class OnServer:
    def __init__(self, client: Client, source: Source) -> None:
        with blaming(source.place):
            if isinstance(source, StoredJob):
                self._job = client.job(source.id)
                # This command did not start the job, so Ctrl-C leaves it running.
                with terminal.progress(SAMPLING) as progress:
                    self._job.wait(progress=progress)
                return
            with terminal.progress("Sending"):
                if isinstance(source, ModelFile):
                    job = client.submit(model_content(source), **vars(source.draws))
                else:
                    parts: dict[str, Any] = dict(source.options)
                    parts |= {
                        part: NamedFile(source.names[part], content)
                        for part, content in source.contents.items()
                    }
                    job = client.upload(**parts)
            self._job = _seen_through(job, SAMPLING, f"Job: {job.url}")

    def compute(self, name: str, request: AnalysisRequest) -> Result:
        given = request.model_dump(exclude_unset=True)
        if name in RESULTS:
            return self._job.read(name, **given)
        job = self._job.analyse(name, **given)
        return cast(Result, _seen_through(job, ANALYSING, f"Analysis: {job.url}").result())

    def origin(self) -> Overview:
        return self._job.summary()

    def report(self, format: ReportFormat, options: Mapping[str, Any]) -> Iterator[bytes]:
        return self._job.stream(f"report.{format}", **options)

    def samples_csv(self, subgroup: str | None) -> Iterator[bytes]:
        return self._job.stream("samples", subgroup=subgroup)


def _seen_through(job: RemoteJob, activity: str, announcement: str) -> RemoteJob:
    """Wait for a job that this command started. Ctrl-C cancels it."""
    try:
        terminal.note(announcement)
        if waiting := job.status().waiting_for:
            terminal.note(waiting)
        with terminal.progress(activity) as progress:
            return job.wait(progress=progress)
    except KeyboardInterrupt:
        try:
            with terminal.progress("Cancelling"):
                job.cancel()
            terminal.note("Cancelled the job.")
        except QalystError as error:
            terminal.note(f"The job was not cancelled. {error}")
        raise
