"""`doctor` names the step that failed, whatever words the target answers with."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from syncd.settings.target_scim import ScimSettings
from syncd.settings.targets import UnifiedCmSettings
from syncd.setup.target_checks import check_target


class Refusing(BaseHTTPRequestHandler):
    timeout = 5

    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = json.dumps({"detail": self.server.detail}).encode()
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def scim(url, **keys):
    return ScimSettings(kind="scim", url=url, groups=["Wiki"], token="hunter2", **keys)


def unified_cm(url):
    return UnifiedCmSettings(kind="unified-cm", url=url, groups=["Wiki"], user="axl", password="hunter2")


def failed_checks(settings):
    return [finding.check for finding in check_target(settings, None) if finding.status == "failed"]


@pytest.mark.parametrize("kind", [scim, unified_cm])
@pytest.mark.parametrize(
    ("status", "detail", "step"),
    [
        (500, "cannot connect to the database", "groups"),
        (500, "the backend said HTTP 401", "groups"),
        (500, "[SSL] bad ca_file", "groups"),
        (401, "", "secret"),
        (403, "check ca_file", "secret"),
    ],
)
def test_the_status_decides_and_not_the_words(server, kind, status, detail, step):
    server.status, server.detail = status, detail
    assert failed_checks(kind(f"http://127.0.0.1:{server.server_port}")) == [step]


def test_a_closed_or_silent_port_fails_the_connection():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{port.getsockname()[1]}"
        assert failed_checks(scim(url)) == ["connection"]
        port.listen()
        assert failed_checks(scim(url, timeout=0.05)) == ["connection"]


def test_a_failure_of_tls_fails_the_certificate(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as port:

        def answer_without_tls():
            with port.accept()[0] as client:
                client.recv(65536)
                client.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        url = f"https://127.0.0.1:{port.getsockname()[1]}"
        assert failed_checks(scim(url, ca_file=tmp_path / "missing.pem")) == ["certificate"]
        threading.Thread(target=answer_without_tls, daemon=True).start()
        assert failed_checks(scim(url)) == ["certificate"]
