"""The API's socket. The launcher opens it, so the address outlives any restart of the API."""

import errno
import http.client
import ipaddress
import socket
from contextlib import closing

from qalyst_engine.errors import QalystError
from qalyst_worker.settings import Settings

_BACKLOG = 2_048
_READY_TIMEOUT_SECONDS = 1


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    if not 0 <= port < 2**16:
        raise QalystError(f"There is no port {port}. Choose one from 1 to 65535 with --port.")
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise QalystError(f"The host {host!r} is not known. Give an address to --host.") from None
    # For `localhost`, IPv4 is the one that every client tries.
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    local = ipaddress.ip_address(address[0]).is_loopback
    if not (local or settings.api_keys or settings.allow_no_keys):
        raise QalystError(
            f"Anyone who can reach {host} could read and delete jobs. Set QALYST_API_KEYS, "
            "or pass --allow-no-keys if the network is private."
        )
    try:
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise QalystError(f"Port {port} is in use. Choose another with --port.") from None
        raise QalystError(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
    # Connections inherit this. Without it, a response in two writes can wait 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = _reachable(listener)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_ready(listener: socket.socket) -> bool:
    connection = http.client.HTTPConnection(*_reachable(listener), timeout=_READY_TIMEOUT_SECONDS)
    try:
        with closing(connection):
            connection.request("GET", "/ready", headers={"Host": "localhost"})
            return connection.getresponse().status == http.HTTPStatus.OK
    except (OSError, http.client.HTTPException):
        return False


def _reachable(listener: socket.socket) -> tuple[str, int]:
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port
