"""A typed client for a Qalyst server."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from qalyst_engine.loading import Model
from qalyst_service.client.connection import Connection
from qalyst_service.client.encoding import File, Samples, as_json, as_table, file_content, file_name
from qalyst_service.client.remote_job import RemoteJob, create_job, read_answer
from qalyst_service.model_files import ModelSource, content_of
from qalyst_worker.job_status import JobPage, Status

if TYPE_CHECKING:
    pass


_LOCAL_SERVER = "http://127.0.0.1:8000"


class Client:
    """A connection to a Qalyst server.

    Bad input raises `InputError`, as it does with no server. Other trouble raises `ServerError`.

    Parameters
    ----------
    url : str, optional
        Default: the variable QALYST_URL, or else http://127.0.0.1:8000.
    api_key : str, optional
        Default: the variable QALYST_API_KEY.
    retry_seconds : float, optional
        For how long a request is repeated while the server is busy or restarting. That never
        makes a job twice.

    Examples
    --------
    >>> import qalyst
    >>> with qalyst.Client() as client:
    ...     client.submit("smoking-draws").wait().summary().best
    'SoC with website'
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, retry_seconds: float = 60
    ) -> None:
        self._connection = Connection(
            url or os.environ.get("QALYST_URL") or _LOCAL_SERVER,
            api_key or os.environ.get("QALYST_API_KEY"),
            retry_seconds,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. A `with` block does this by itself."""
        self._connection.close()

    def submit(
        self,
        model: ModelSource | Model,
        *,
        samples: int | None = None,
        seed: int | None = None,
        idempotency_key: str | None = None,
    ) -> RemoteJob:
        """Queue the PSA of a model.

        Parameters
        ----------
        model : path, str, bytes, dict or Model
            As for `load_model`, or what that returned.
        samples, seed : int, optional
            In place of the model's own.
        idempotency_key : str, optional
            With a key of your own, a script that is run again gets the job that it made before.

        Returns
        -------
        RemoteJob

        Examples
        --------
        >>> import qalyst
        >>> qalyst.Client().submit("smoking", samples=100).wait().summary().samples
        100
        """
        content = model.document if isinstance(model, Model) else content_of(model)
        text = as_json(content) if isinstance(content, Mapping) else content
        body = text.encode() if isinstance(text, str) else text
        query = {"samples": samples, "seed": seed}
        return create_job(self._connection, "/v1/jobs", idempotency_key, query, content=body)

    def upload(
        self,
        file: "Samples | None" = None,
        *,
        costs: "Samples | None" = None,
        effects: "Samples | None" = None,
        parameters: "Samples | None" = None,
        mapping: File | Mapping[str, Any] | None = None,
        **options: str | float | None,
    ) -> RemoteJob:
        """Store samples from another tool.

        Parameters
        ----------
        file, costs, effects, parameters : path, bytes or DataFrame, optional
            One table of everything, or else separate tables, as for `read_samples`.
        mapping : path, bytes or dict, optional
            How to read the tables, in place of the server's proposal.
        **options
            Such as `currency`, `effect_unit`, `effect_direction` and `wtp`.

        Returns
        -------
        RemoteJob
            It has already succeeded.

        Examples
        --------
        >>> import qalyst
        >>> table = b"Cost A,Cost B,QALYs A,QALYs B\\n100,900,4.5,4.6\\n120,850,4.4,4.6"
        >>> qalyst.Client().upload(table).summary().best
        'B'
        """
        given = {"file": file, "costs": costs, "effects": effects, "parameters": parameters}
        files = {
            part: (file_name(source) or part, as_table(part, source))
            for part, source in given.items()
            if source is not None
        }
        if mapping is not None:
            files["mapping"] = (
                "mapping",
                (
                    as_json(mapping).encode()
                    if isinstance(mapping, Mapping)
                    else file_content(mapping)
                ),
            )
        return create_job(self._connection, "/v1/uploads", None, options, files=files)

    def job(self, id: str) -> RemoteJob:
        """A job that was made earlier.

        Parameters
        ----------
        id : str

        Returns
        -------
        RemoteJob

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> qalyst.Client().job(job.id).status().status
        'succeeded'
        """
        return RemoteJob(self._connection, id)

    def jobs(self, *, status: Status | None = None, offset: int = 0, limit: int = 50) -> JobPage:
        """Your jobs, newest first.

        Parameters
        ----------
        status : str, optional
            Only those that are `queued`, `running`, `succeeded`, `failed` or `cancelled`.
        offset, limit : int, optional
            How many to skip, and the most to give.

        Returns
        -------
        JobPage
            Its `jobs`, and the `total` on all pages.

        Examples
        --------
        >>> import qalyst
        >>> job = qalyst.Client().submit("smoking-draws").wait()
        >>> job.id in [each.id for each in qalyst.Client().jobs(status="succeeded").jobs]
        True
        """
        query = {"status": status, "offset": offset, "limit": limit}
        return read_answer(
            JobPage, self._connection.request("GET", "/v1/jobs", query), self._connection
        )
