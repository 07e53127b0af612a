"""Every setting of the API and the workers. Each is read from `QALYST_<NAME>`."""

import re
from typing import Annotated, Any
from urllib.parse import parse_qs, urlsplit

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from qalyst_engine.errors import InputError, Problem, quoted
from qalyst_engine.limits import Limits

PREFIX = "QALYST_"
_MEBIBYTE = 2**20
_SHORTEST_KEY = 16
# The options that redis-py and Celery read alike.
_URL_OPTIONS = {
    "unix": {"db"},
    "rediss": {"ssl_ca_certs", "ssl_cert_reqs", "ssl_certfile", "ssl_keyfile"},
}
# Celery takes any other word for "none".
_CERTIFICATE_CHECKS = (
    "required",
    "optional",
    "none",
    "CERT_REQUIRED",
    "CERT_OPTIONAL",
    "CERT_NONE",
)
_CENTURY_SECONDS = 100 * 366 * 86_400


def _split_commas(value: object) -> object:
    if isinstance(value, str):
        items = [item.strip() for item in value.split(",") if item.strip()]
        if value and not items:
            # Likely "$A,$B" with both unset, which must not quietly turn the API keys off.
            raise ValueError("It has commas or spaces but no items")
        return items
    return value


_CommaSeparated = BeforeValidator(_split_commas)
_Size = Annotated[ByteSize, Field(gt=0)]


class Settings(BaseSettings, Limits):
    """The settings are also the `Limits`: pass them wherever the engine takes `limits`."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX,
        env_ignore_empty=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        frozen=True,
    )

    redis_url: SecretStr | None = None
    """The Redis to use: `redis://`, `rediss://` or `unix://`. Unset, `serve` starts its own."""
    redis_timeout_seconds: PositiveFloat = 5
    """How long Redis may stay silent before it counts as away."""
    lease_seconds: Annotated[float, Field(ge=1)] = 10
    """How long a worker process may stay silent before its chunk goes to another."""
    retention_seconds: Annotated[int, Field(gt=0, le=_CENTURY_SECONDS)] | None = None
    """How long a job is kept after it ends. Unset, it is kept until it is deleted."""
    storage_budget_bytes: _Size | None = None
    """Room for all jobs, finished or not. Unset, half of the memory that Redis has."""
    log_level: str = "info"
    """`debug`, `info`, `warning` or `error`."""

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, _CommaSeparated] = ()
    """Bearer keys of 16 characters or more, separated by commas. Each sees only its own jobs."""
    allow_no_keys: bool = False
    """Listen beyond loopback although no API keys are set."""
    allowed_hosts: Annotated[tuple[str, ...], NoDecode, _CommaSeparated] = ()
    """Host names that the API answers to besides loopback's, separated by commas."""
    root_path: str = ""
    """The path under which a proxy serves Qalyst, such as `/qalyst`."""
    cors_origins: Annotated[tuple[str, ...], NoDecode, _CommaSeparated] = ()
    """Origins of other web pages that may call the API, separated by commas."""

    max_body_bytes: _Size = ByteSize(64 * _MEBIBYTE)
    """Size of a model or any other JSON request."""
    max_upload_bytes: _Size = ByteSize(512 * _MEBIBYTE)
    """Size of an upload of samples, as sent."""
    max_queued_jobs: PositiveInt = 2_000
    """Unfinished jobs for each API key."""
    max_request_seconds: PositiveInt = 300
    """Processor time for a request that is answered at once, such as an upload or a report."""
    max_waiting_requests: PositiveInt = 256
    """Requests that wait for a turn in one of the API's four lanes."""
    lane_processes: PositiveInt = 2
    """Requests that each of the API's four lanes computes at a time."""

    @field_validator("redis_url")
    @classmethod
    def _check_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not _is_redis_url(url.get_secret_value()):
            raise ValueError(
                "Write it as redis://[:password@]host:6379/0, "
                "rediss://…[?ssl_ca_certs=…&ssl_cert_reqs=required] or "
                "unix:///path/to/socket[?db=0], with punctuation in the password percent-encoded"
            )
        return url

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str) -> str:
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", path, re.ASCII):
            raise ValueError("Write it as in /qalyst, with letters, digits and hyphens")
        return path.rstrip("/")

    @field_validator("log_level")
    @classmethod
    def _check_log_level(cls, level: str) -> str:
        if level.lower() not in ("debug", "info", "warning", "error"):
            raise ValueError(f"Use debug, info, warning or error, not {quoted(level)}")
        return level.lower()

    @field_validator("api_keys")
    @classmethod
    def _check_api_keys(cls, keys: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        for key in (key.get_secret_value() for key in keys):
            if len(key) < _SHORTEST_KEY or not all("!" <= c <= "~" and c != "," for c in key):
                raise ValueError(
                    f"Each key needs at least {_SHORTEST_KEY} ASCII characters and no spaces. "
                    "Make one with: openssl rand -hex 24"
                )
        return keys

    def environment(self) -> dict[str, str]:
        """The variables that give another process these same settings, secrets included."""
        return {PREFIX + name.upper(): _as_variable(value) for name, value in self}


def read_settings(**overrides: Any) -> Settings:
    """The environment's settings, or an `InputError` that names each variable that is wrong."""
    try:
        return Settings(**overrides)
    except ValidationError as invalid:
        problems = [
            Problem.at(
                "",
                f"{PREFIX}{str(error['loc'][0]).upper()}: "
                f"{error['msg'].removeprefix('Value error, ')}.",
                "bad_value",
            )
            for error in invalid.errors()
        ]
        raise InputError(*problems) from None


def _is_redis_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        if not set(parse_qs(parts.query)) <= _URL_OPTIONS.get(parts.scheme, set()):
            return False
        for wish in parse_qs(parts.query).get("ssl_cert_reqs", ()):
            if wish not in _CERTIFICATE_CHECKS:
                return False
        if parts.scheme == "unix":
            return bool(parts.path)
        database = parts.path.strip("/") or "0"
        return (
            parts.scheme in ("redis", "rediss")
            and bool(parts.hostname)
            and parts.port != 0
            and database.isdigit()
        )
    except ValueError:
        return False


def _as_variable(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_variable, value))
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    return "" if value is None else str(value)
