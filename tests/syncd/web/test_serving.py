"""`syncd serve` as a process of its own, and the limit on bodies."""

import asyncio
import re
import signal
import socket
import ssl
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from starlette.responses import Response

from syncd.settings import SettingsError, load_settings
from syncd.web.middleware import LARGEST_BODY
from syncd.web.server import Address, _only_ipv6, free_address, listening
from tests.servers.certificates import authority
from tests.site import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", f"sqlite:///{tmp_path / 'store.db'}")


@contextmanager
def serving(site, stop=signal.SIGTERM):
    with site.spawn("serve", "--listen", "127.0.0.1:0") as process:
        try:
            line = process.stderr.readline()
            assert "serving" in line
            yield re.search(r"url=(\S+)", line)[1]
            process.send_signal(stop)
            out, err = process.communicate(timeout=30)
            assert (out, process.returncode) == ("", 0)
            assert [line for line in err.splitlines() if " address=" not in line] == []  # only sign-ins
        finally:
            process.kill()


def guess(url, forwarded_for, source="127.0.0.1"):
    session, form = requests.Session(), {"grant_type": "password", "username": forwarded_for, "password": "x"}
    session.get_adapter(url).init_poolmanager(1, 1, source_address=(source, 0))
    with session:
        return session.post(
            f"{url}/oauth/token", form, headers={"x-forwarded-for": forwarded_for}
        ).status_code


def test_only_a_declared_proxy_is_believed(site):
    with serving(site.configure(web={"proxies": ["127.0.0.2"], "max_failures_per_address": 1})) as url:
        assert [guess(url, client) for client in ("192.0.2.1", "192.0.2.2")] == [400, 429]
        clients = ("192.0.2.1", "192.0.2.2", "192.0.2.3, 192.0.2.2")
        assert [guess(url, client, "127.0.0.2") for client in clients] == [400, 400, 429]


def test_tls_and_no_proxy(site):
    cert_file, key_file, ca_file = map(str, authority().issue("127.0.0.1"))
    site.configure(web={"tls_cert": cert_file, "tls_key": key_file, "max_failures_per_address": 1})
    with serving(site, signal.SIGINT) as url:
        answers = [
            requests.get(
                f"{url}/ssosp/token/revoke",
                auth=("a", "b"),
                verify=ca_file,
                headers={"x-forwarded-for": client, "connection": "close"},
            )
            for client in ("192.0.2.1", "192.0.2.2")
        ]
        assert [answer.status_code for answer in answers] == [401, 429]
        assert "strict-transport-security" in answers[0].headers
    site.configure(web={"tls_cert": cert_file})
    assert "web.tls_key" in site.run("serve", "--listen", "127.0.0.1:0", code=2).err


@pytest.mark.parametrize("address", ["a..b:80", ".a:80", "[1..2]:80", "a" * 64 + ":80"])
def test_a_malformed_host_is_bad_usage(site, address):
    assert "HOST:PORT" in site.run("serve", "--listen", address, code=2).err


def test_a_demo_whose_port_is_in_use_leaves_no_files(site, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as rival:
        address = f"127.0.0.1:{rival.getsockname()[1]}"
        failed = site.run("demo", "--serve", "--listen", address, "--folder", tmp_path / "demo", code=4)
    assert "cannot listen" in failed.err
    assert not (tmp_path / "demo").exists()


def test_elsewhere_than_loopback_needs_tls_or_a_proxy(site, monkeypatch):
    asked = []
    monkeypatch.setattr(
        socket, "create_server", lambda address, **_: asked.append(address) or socket.socket()
    )
    for address in ("0.0.0.0:8080", "[::]:8080", "192.0.2.1:8080"):
        with pytest.raises(SettingsError, match="not a loopback address"):
            free_address(load_settings(site.config), address)
    assert asked == []
    for web in ({"proxies": ["192.0.2.0/24"]}, {"tls_cert": str(authority().ca_file)}):
        free_address(load_settings(site.configure(web=web).config), "192.0.2.1:8080")
    assert asked == [("192.0.2.1", 8080)] * 2


def test_a_large_body_is_refused_before_it_ends(site, serve):
    server, size = serve(site), LARGEST_BODY + 1
    for rest in (
        b"content-length: %d\r\n\r\n" % size,
        b"transfer-encoding: chunked\r\n\r\n%x\r\n%s" % (size, b"x" * size),
    ):
        with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), 60) as client:
            client.sendall(b"POST /oauth/token HTTP/1.1\r\nhost: syncd\r\n" + rest)
            assert client.recv(12) == b"HTTP/1.1 413"
    assert requests.post(f"{server.url}/oauth/token", b"x" * LARGEST_BODY).status_code == 400


def connect(url):
    return socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])), 30)


def test_an_idle_connection_is_kept_for_as_long_as_the_setting_says(site, monkeypatch):
    asked = []

    def refuse(*_, http1_settings, **__):
        asked.append(http1_settings.header_read_timeout)
        raise LookupError

    async def start(web):
        async with listening(None, web, Address("127.0.0.1", 0)):
            pass

    monkeypatch.setattr("syncd.web.server.Server", refuse)
    for web in ({}, {"keep_alive": "10m"}):
        with pytest.raises(LookupError):
            asyncio.run(start(load_settings(site.configure(web=web).config).web))
    assert asked == [75_000, 600_000]


@pytest.mark.parametrize(("client", "status"), [("::1", 204), ("::ffff:127.0.0.1", 421), ("127.0.0.1", 421)])
def test_listening_on_every_ipv6_address_serves_no_ipv4_client(client, status):
    sent = []

    async def send(message):
        sent.append(message)

    asyncio.run(_only_ipv6(Response(status_code=204))({"type": "http", "client": (client, 1)}, None, send))
    assert sent[0]["status"] == status


def test_a_second_server_cannot_share_the_port(site):
    with serving(site) as url:
        failed = site.run("serve", "--listen", url.removeprefix("http://"), code=4)
    assert "Address already in use" in failed.err


def test_tls_1_2_with_a_traditional_key_in_the_certificates_file(site, tmp_path):
    cert_file, key_file, ca_file = map(Path, authority().issue("127.0.0.1"))
    key = serialization.load_pem_private_key(key_file.read_bytes(), None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.TraditionalOpenSSL,
        serialization.NoEncryption(),
    )
    (tmp_path / "both.pem").write_bytes(cert_file.read_bytes() + key)
    context = ssl.create_default_context(cafile=ca_file)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    with (
        serving(site.configure(web={"tls_cert": str(tmp_path / "both.pem")})) as url,
        context.wrap_socket(connect(url), server_hostname="127.0.0.1") as client,
    ):
        client.sendall(b"GET /healthz HTTP/1.1\r\nhost: x\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 200"


def test_a_key_that_the_server_cannot_sign_with_is_a_bad_setting(site, tmp_path):
    key, name = ec.generate_private_key(ec.SECP521R1()), x509.Name.from_rfc4514_string("CN=syncd")
    unsigned = x509.CertificateBuilder(
        name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2040, 1, 1)
    )
    pem = serialization.Encoding.PEM
    (tmp_path / "both.pem").write_bytes(
        unsigned.sign(key, hashes.SHA512()).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    site.configure(web={"tls_cert": str(tmp_path / "both.pem")})
    assert "P-256 or P-384" in site.run("serve", "--listen", "127.0.0.1:0", code=2).err
    assert "P-256 or P-384" in site.run("check", code=2).err


def test_a_stop_lets_a_request_finish_but_does_not_wait_for_ever(site):
    start = b"POST /oauth/token HTTP/1.1\r\nhost: x\r\nexpect: 100-continue\r\ncontent-length: 1\r\n\r\n"
    with site.spawn("serve", "--listen", "127.0.0.1:0") as process:
        try:
            url = re.search(r"url=(\S+)", process.stderr.readline())[1]
            with connect(url) as idle, connect(url) as finishing, connect(url) as stuck:
                idle.sendall(b"HEAD /healthz HTTP/1.1\r\nhost: x\r\n\r\n")
                assert idle.recv(4096).startswith(b"HTTP/1.1 200")
                for client in (finishing, stuck):
                    client.sendall(start)
                    assert client.recv(4096).startswith(b"HTTP/1.1 100")
                process.terminate()
                assert idle.recv(1) == b""
                finishing.sendall(b"x")
                assert finishing.recv(12) == b"HTTP/1.1 400"
                assert (process.communicate(timeout=30)[0], process.returncode) == ("", 0)
        finally:
            process.kill()
