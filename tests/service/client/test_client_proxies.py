"""The client, where the environment names a proxy. The proxy here is a stub on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from qalyst_service import Client, ServerError


@pytest.fixture
def proxy(monkeypatch):
    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            stub.asked.append(self.path)
            self.send_error(403)

    with HTTPServer(("127.0.0.1", 0), Refusing) as stub:
        stub.asked, stub.address = [], f"127.0.0.1:{stub.server_port}"
        threading.Thread(target=stub.serve_forever, daemon=True).start()
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", f"http://me:secret@{stub.address}")
        yield stub
        stub.shutdown()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_loopback_goes_direct(server, proxy, monkeypatch, host, scheme):
    monkeypatch.setenv("http_proxy", f"{scheme}://{proxy.address}")
    with Client(server.replace("127.0.0.1", host)) as client:
        assert client.jobs(limit=1).total >= 0
    assert proxy.asked == []


def test_an_error_names_the_proxy_but_not_its_password(proxy):
    with Client("http://qalyst.invalid") as client, pytest.raises(ServerError) as error:
        client.jobs()
    assert f"through the proxy http://{proxy.address} answered 403" in str(error.value)
    assert proxy.asked[0].startswith("http://qalyst.invalid/v1/jobs")


def test_a_kind_of_proxy_that_cannot_be_used_gets_a_way_out(proxy, monkeypatch):
    monkeypatch.setenv("http_proxy", f"socks4://{proxy.address}")
    with pytest.raises(
        ServerError, match=rf"socks4://{proxy.address}.*qalyst\.invalid to NO_PROXY"
    ):
        Client("http://qalyst.invalid")
