"""What is posted to the webhook, and that its URL stays secret."""

import json
import logging
import ssl

import msgspec
import pytest

from syncd.daemon.outbox import Contents
from syncd.daemon.sender import NotSentError
from syncd.daemon.webhook import payload, post
from tests.servers.process import LOOPBACK, run
from tests.syncd.daemon.running import Hook

STORED_BY_0_2_0 = """{"events": [
    {"at": 9.0, "event": "failing", "source": "corp", "since": 1.0, "reason": "<b> & c"},
    {"at": 9.5, "event": "released", "source": "target phones", "since": 2.0, "reason": ""}
], "announced": {"failing": 1.0}}"""


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


def test_stored_events_keep_their_payloads():
    events = msgspec.json.decode(STORED_BY_0_2_0, type=Contents).events
    assert [json.dumps(payload(event)) for event in events] == [
        '{"event": "failing", "source": "corp", "since": "1970-01-01T00:00:01Z", "reason": "<b> & c", '
        '"text": "syncd: corp is failing: &lt;b&gt; &amp; c"}',
        '{"event": "released", "source": null, "target": "phones", "since": "1970-01-01T00:00:02Z", '
        '"reason": "", "text": "syncd: target phones is released"}',
    ]


@pytest.mark.parametrize("status", [301, 302, 307, 308, 404, 503])
def test_only_2xx_is_taken_and_no_redirect_is_followed(hook, status):
    hook.refusals = [status]
    with pytest.raises(NotSentError, match=rf"^HTTP Error {status}: [A-Za-z ]+$"):
        post(hook.url, b"{}")
    assert (hook.paths, hook.events) == ({"/hooks/s3cr3t-token"}, [])


def test_the_url_is_in_no_log_and_no_error(hook, port, caplog):
    caplog.set_level(logging.DEBUG)
    post(hook.url, b"{}")
    with pytest.raises(NotSentError, match=r"^Connection refused$"):
        post(f"http://{LOOPBACK}:{port}/s3cr3t", b"{}")
    with pytest.raises(NotSentError) as invalid:
        post(f"http://{LOOPBACK}:s3cr3t/", b"{}")
    assert hook.events == [{}]
    assert "s3cr3t" not in caplog.text + str(invalid.value)


def test_a_url_without_tls_goes_through_no_proxy(hook, monkeypatch):
    with Hook() as proxy:
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, f"http://{LOOPBACK}:{proxy.server_port}")
        post(hook.url, b"{}")
        proxy.shutdown()
    assert (hook.events, proxy.paths) == ([{}], set())


def test_a_certificate_is_checked_against_the_systems_authorities(hook, tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=hook -addext"
    run("openssl", *request.split(), f"subjectAltName=IP:{LOOPBACK}", "-keyout", key, "-out", certificate)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    hook.socket = context.wrap_socket(hook.socket, server_side=True)
    url = hook.url.replace("http:", "https:")

    with pytest.raises(NotSentError, match="certificate verify failed"):
        post(url, b"{}")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    post(url, b"{}")
    assert hook.events == [{}]
