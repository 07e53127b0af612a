"""A job on a Qalyst server, and its results."""

import io
import time
import uuid
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter, ValidationError

from qalyst_engine.analysis.decision import results
from qalyst_engine.analysis.registry import ANALYSES, RESULTS
from qalyst_engine.errors import InputError, SimulationError, quoted, suggestion
from qalyst_engine.plan import Progress
from qalyst_engine.records import Record, Result
from qalyst_service.client.connection import Connection
from qalyst_service.client.encoding import as_json, as_query
from qalyst_service.client.errors import ServerError
from qalyst_worker.job_status import Job

if TYPE_CHECKING:
    import pandas as pd


Answer = TypeVar("Answer", bound=Record)
_WATCHING_SECONDS = 0.25
_WAITING_SECONDS = 20.0
_ANSWER_SECONDS = 20.0


class RemoteJob:
    """A PSA, an upload or an analysis on a server. Its results can be read once it succeeds."""

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self._connection = connection
        self._path = f"/v1/jobs/{quote(id, safe='')}"
        self.url = connection.url + self._path

    def __repr__(self) -> str:
        return f"<RemoteJob {self.url}>"

    def status(self) -> Job:
        """The job as it stands.

        Returns
        -------
        Job
            Its `status`, `progress`, `warnings` and `stored_bytes`.

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.status().progress.done
        1000
        """
        return self._look(0)

    def wait(self, *, progress: Progress | None = None, timeout: float | None = None) -> Self:
        """Wait until the job has succeeded, and raise an error if it ends otherwise.

        Parameters
        ----------
        progress : callable, optional
            Called with the work done and the work in all.
        timeout : float, optional
            After this many seconds, `TimeoutError` is raised and the job carries on.

        Returns
        -------
        RemoteJob
            This job.

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.wait(progress=print) is job
        1000 1000
        True
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            left = max(deadline - time.monotonic(), 0)
            job = self._look(min(left, _WATCHING_SECONDS if progress else _WAITING_SECONDS))
            if progress:
                progress(job.progress.done, job.progress.total)
            if job.status == "succeeded":
                return self
            if job.error and job.error.errors:
                raise SimulationError(*job.error.errors)
            if job.ended:
                raise ServerError(job.error.message if job.error else "The job was cancelled.")
            if not left:
                raise TimeoutError(f"The job is still {job.status} after {timeout:g} seconds.")

    def cancel(self) -> None:
        """Stop a job that has not ended."""
        self._connection.request("POST", f"{self._path}/cancel", timeout=_ANSWER_SECONDS)

    def delete(self) -> None:
        """Remove the job with its results and analyses. Deleting twice is harmless."""
        try:
            self._connection.request("DELETE", self._path)
        except ServerError as error:
            if error.status != 404:
                raise

    def summary(
        self,
        *,
        wtp: float | None = None,
        comparator: str | None = None,
        subgroup: str | None = None,
    ) -> results.Summary | results.NetBenefitSummary:
        """The decision at one threshold.

        Parameters
        ----------
        wtp, comparator, subgroup : optional
            As for `qalyst.summary`.

        Returns
        -------
        Summary or NetBenefitSummary

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> round(job.summary(wtp=20_000).evpi.mean, 3)
        81.375
        """
        return self._get(
            RESULTS["summary"].result,
            "summary",
            {"wtp": wtp, "comparator": comparator, "subgroup": subgroup},
        )

    def analyse(self, kind: str, **request: Any) -> "RemoteJob":
        """Queue an analysis of this job.

        Parameters
        ----------
        kind : str
            `evppi`, `evsi`, `sensitivity`, `scenarios`, `budget-impact` or `calibration`.
        **request
            The keywords of the function of that name.

        Returns
        -------
        RemoteJob
            The analysis, which is a job of its own.

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.analyse("evppi", groups=["p_relapse"]).wait().status().kind
        'evppi'
        """
        body = as_json(request).encode()
        return create_job(self._connection, f"{self._path}/{kind}", None, {}, content=body)

    def result(self) -> Any:
        """The answer of an analysis.

        Returns
        -------
        Evppi, Evsi, Sensitivity, BudgetImpact or Calibration

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.analyse("sensitivity").wait().result().base.best
        'SoC with website'
        """
        response = self._connection.request("GET", f"{self._path}/result")
        return read_answer(ANALYSES[self.status().kind].result, response, self._connection)

    def table(self, name: str, **options: Any) -> "pd.DataFrame":
        """A result as a table, with the columns of its CSV.

        Parameters
        ----------
        name : str
            As for `read`; or `samples`; or `result`, for an analysis.
        **options
            Those of its route, such as `wtp`.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.table("ceac", wtp=[20_000])["probability_best"].tolist()
        [0.312, 0.688]
        """
        import pandas as pd

        if name == "samples":
            return pd.read_csv(io.BytesIO(self.download(name, **options)))
        # From the JSON, in which a strategy called NA or =1+1 keeps its name.
        result: Result = self.result() if name == "result" else self.read(name, **options)
        return result.to_frame()

    def read(self, name: str, **options: Any) -> Result:
        """One of the job's results.

        Parameters
        ----------
        name : str
            Such as `ceac`, `evpi`, `trace` or `breakdown`.
        **options
            Those of its route, such as `wtp` or `subgroup`.

        Returns
        -------
        Result
            The same type as with no server.

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.read("inb", wtp=[20_000]).comparator
        'SoC'
        """
        if name not in RESULTS:
            hint = suggestion(name, [*RESULTS, "samples", "result"])
            raise InputError.at(
                "", f"There is no table {quoted(name)}.{hint}", "unknown_name", name
            )
        return self._get(RESULTS[name].result, name, options)

    def download(self, name: str, **options: Any) -> bytes:
        """One of the job's files.

        Parameters
        ----------
        name : str
            Such as `report.pdf`, `plots/ceac.svg`, `model.xlsx` or `samples`.
        **options
            Those of its route.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.download("samples", limit=1)[:15]
        b'sample,cost:SoC'
        """
        return b"".join(self.stream(name, **options))

    def stream(self, name: str, **options: Any) -> Iterator[bytes]:
        """A file piece by piece, for `samples` that are too many to hold in memory.

        Parameters
        ----------
        name, **options
            As for `download`.

        Returns
        -------
        iterator of bytes

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> sum(piece.count(b"\\n") for piece in job.stream("samples"))
        1001
        """
        return self._connection.stream(f"{self._path}/{name}", as_query(options))

    def _look(self, seconds: float) -> Job:
        response = self._connection.request(
            "GET", self._path, {"wait": seconds}, timeout=seconds + _ANSWER_SECONDS
        )
        return read_answer(Job, response, self._connection)

    def _get(self, kind: type[Answer] | Any, name: str, options: Mapping[str, Any]) -> Answer:
        response = self._connection.request("GET", f"{self._path}/{name}", as_query(options))
        return read_answer(kind, response, self._connection)


def create_job(
    connection: Connection, path: str, key: str | None, query: Mapping[str, Any], **content: Any
) -> RemoteJob:
    headers = {"Idempotency-Key": quote(key or uuid.uuid4().hex)}
    response = connection.request("POST", path, query, headers=headers, **content)
    return RemoteJob(connection, read_answer(Job, response, connection).id)


def read_answer(
    kind: type[Answer] | Any, response: httpx.Response, connection: Connection
) -> Answer:
    try:
        return TypeAdapter(kind).validate_json(response.content)
    except ValidationError:
        raise connection.stranger(response) from None
