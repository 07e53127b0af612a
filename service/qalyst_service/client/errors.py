"""The client's own error. It stands apart so that catching it need not load httpx."""

from qalyst_engine.errors import QalystError


class ServerError(QalystError):
    """The server is out of reach, or refused or failed for a reason other than bad input."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status, if the server refused."""
