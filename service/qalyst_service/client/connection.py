"""The client's HTTP: requests that are retried while that can help, and refusals as errors."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from ipaddress import ip_address
from typing import Any
from urllib.request import getproxies, proxy_bypass

import httpx

from qalyst_engine.errors import InputError, LimitError, Problem, QalystError, quoted
from qalyst_service.client.errors import ServerError

_PASSING_TROUBLE = (429, 502, 503, 504)
_INPUT_ERRORS = {413: LimitError, 422: InputError}
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0
# An upload or a report can wait its turn for minutes, and then compute for minutes more.
_TIMEOUT = httpx.Timeout(600, connect=10)


class Connection:
    def __init__(self, url: str, api_key: str | None, retry_seconds: float) -> None:
        address = _address(url)
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self._retry_seconds = retry_seconds
        self._has_answered = False
        proxy = _proxy_for(address)
        self._via = f" through the proxy {_without_password(proxy)}" if proxy else ""
        try:
            transport = httpx.HTTPTransport(proxy=proxy)
        except (ImportError, ValueError, httpx.InvalidURL):
            raise ServerError(
                f"Cannot reach {self.url}{self._via}, which the environment names. Use an http:// "
                f"proxy, install httpx[socks] for SOCKS, or add {address.host} to NO_PROXY."
            ) from None
        self._http = httpx.Client(
            base_url=address, headers=_credentials(api_key), timeout=_TIMEOUT, transport=transport
        )

    def close(self) -> None:
        self._http.close()

    def request(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any] | None = None,
        *,
        stream: bool = False,
        **content: Any,
    ) -> httpx.Response:
        """The successful response to a request, which must be safe to repeat."""
        given = {name: value for name, value in (query or {}).items() if value is not None}
        give_up: float | None = None
        pause = _FIRST_PAUSE_SECONDS
        while True:
            request = self._http.build_request(method, path, params=given, **content)
            try:
                response = self._http.send(request, stream=stream)
                self._has_answered = True
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                trouble: QalystError = self._out_of_reach(error)
                # A server that was never there is a wrong address, not a restart to sit out.
                never_there = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                may_pass = self._has_answered or not never_there
            else:
                trouble, may_pass = (
                    self._refusal(response),
                    response.status_code in _PASSING_TROUBLE,
                )
                if (asked := response.headers.get("Retry-After", "")).isdecimal():
                    pause = float(asked)
            give_up = give_up or time.monotonic() + self._retry_seconds
            if not may_pass or time.monotonic() + pause > give_up:
                raise trouble
            time.sleep(pause)
            pause = min(2 * pause + _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS)

    def stream(self, path: str, query: Mapping[str, Any]) -> Iterator[bytes]:
        with closing(self.request("GET", path, query, stream=True)) as response:
            try:
                yield from response.iter_bytes()
            except httpx.RequestError as error:
                raise ServerError(f"The download broke off ({error}). Ask again.") from None

    def stranger(self, response: httpx.Response) -> ServerError:
        """The error for an answer that Qalyst would not give."""
        moved = response.headers.get("Location") if response.is_redirect else None
        return ServerError(
            f"{self.url}{self._via} answered {response.status_code} {response.reason_phrase}"
            + (f", and points to {quoted(moved)}" if moved else ", but not as Qalyst does")
            + ". Check the address.",
            response.status_code,
        )

    def _out_of_reach(self, error: httpx.RequestError) -> ServerError:
        cause = str(error).rstrip(".") or type(error).__name__
        return ServerError(
            f"No answer from {self.url}{self._via} ({cause}). "
            "Check the address, and that the server is running."
        )

    def _refusal(self, response: httpx.Response) -> QalystError:
        status = response.status_code
        try:
            body = response.json()
            detail, problems = str(body["detail"]), [Problem(**each) for each in body["errors"]]
        except (ValueError, KeyError, TypeError):
            return self.stranger(response)
        if status in _INPUT_ERRORS:
            return _INPUT_ERRORS[status](*problems or [Problem.at("", detail, "other")])
        if status == 401 and "Authorization" not in self._http.headers:
            detail = "This server needs an API key. Set QALYST_API_KEY to yours."
        return ServerError(detail, status)


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip())
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            # The web page's address, or the API's, as copied from a browser.
            root = address.path.rstrip("/").removesuffix("/docs").removesuffix("/v1")
            return address.copy_with(path=root, query=None, fragment=None)
    except (httpx.InvalidURL, UnicodeError):
        pass
    raise InputError.at(
        "",
        f"{quoted(url)} is not a server's address. Write it like http://127.0.0.1:8000.",
        "bad_value",
    )


def _proxy_for(address: httpx.URL) -> str | None:
    """The environment's proxy. Loopback goes direct, or the proxy would be sent the API key."""
    with suppress(ValueError):
        host = ip_address(address.host)
        if host.is_loopback or host.is_unspecified:
            return None
    if f".{address.host}".endswith(".localhost") or proxy_bypass(address.netloc.decode()):
        return None
    proxies = getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    return proxy if proxy is None or "://" in proxy else f"http://{proxy}"


def _without_password(proxy: str) -> str:
    return re.sub("(?<=://).*@", "", proxy)


def _credentials(api_key: str | None) -> dict[str, str]:
    if not (key := (api_key or "").strip()):
        return {}
    if not (key.isascii() and key.isprintable()):
        raise InputError.at(
            "", "The API key holds a character that no key has. Copy it again.", "bad_value"
        )
    return {"Authorization": f"Bearer {key}"}
