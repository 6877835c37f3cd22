"""Each step from a URL to a bound connection, so that a failure names the step."""

import socket
import ssl
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from syncd.directory.model.records import CredentialsError, DirectoryError, Wanted
from syncd.directory.protocol.connection import Connection, split_url
from syncd.directory.protocol.errors import UnexplainedRefusalError
from syncd.directory.server.empty_replica import lacks_account, replica_with_account
from syncd.directory.server.failover import on_any_server
from syncd.directory.server.srv import look_up
from syncd.settings import SettingsError, SourceSettings
from syncd.setup.content_checks import check_content
from syncd.setup.findings import Finding
from syncd_mappings.rules import RuleSet

STEPS = ("name", "connection", "certificate", "bind", "base", "paging", "ids", "logins", "state", "deltas")
_RENEW_WITHIN_DAYS = 21
_MOST_FOUND = 5  # each is read whole, and a domain may list hundreds

Answer = TypeVar("Answer")
RefusedCredentials = set[tuple[str, str]]  # accounts and passwords


def check_srv(source: SourceSettings) -> tuple[list[str], list[Finding]]:
    """Look the servers up in DNS, and return the URLs to check and the findings."""
    try:
        urls, outside = look_up(source)
    except DirectoryError as failure:
        return [], [Finding("srv", "failed", str(failure))]
    only = f"; the first {_MOST_FOUND} are checked" if len(urls) > _MOST_FOUND else ""
    findings = [Finding("srv", "ok", f"servers in order: {', '.join(urls)}{only}")]
    if outside:
        advice = "if they are yours, list all the servers in urls"
        findings.append(
            Finding("srv", "warning", f"not used, as outside the domain: {', '.join(outside)}; {advice}")
        )
    return urls[:_MOST_FOUND], findings


def check_server(
    source: SourceSettings, url: str, wanted: Wanted, refused: RefusedCredentials, rules: RuleSet | None
) -> list[Finding]:
    """Check one server, step by step.

    Credentials that it refuses are added to `refused`, and those in `refused` are not tried: replicas share
    one count of wrong passwords.
    """
    findings: list[Finding] = []
    others = [other for other in source.urls if other != url]
    source = source.model_copy(update={"urls": [url], "srv": None, "attempts": 1})
    try:
        for finding in _steps(source, others, wanted, refused, rules):
            findings.append(finding)
    except (DirectoryError, SettingsError) as failure:
        # The steps come in order, so the first that has no finding is the one that raised.
        left = _steps_left(findings)
        step = left[0] if left else "restrictions"
        findings.append(Finding(step, "failed", str(failure).removeprefix(f"{url}: ")))
    skipped = [Finding(step, "skipped", "an earlier step must pass first") for step in _steps_left(findings)]
    return findings + skipped


def _steps_left(findings: list[Finding]) -> list[str]:
    return [step for step in STEPS if all(finding.check != step for finding in findings)]


def _steps(
    source: SourceSettings,
    others: list[str],
    wanted: Wanted,
    refused: RefusedCredentials,
    rules: RuleSet | None,
) -> Iterator[Finding]:
    url = source.urls[0]
    _, host, port = split_url(url)
    yield _name(host, port)
    yield _connection(host, port, source.connect_timeout)
    nobody = {"bind": "simple", "anonymous": True, "bind_dn": None}
    yield _connected(source.model_copy(update=nobody), _certificate)

    credentials = _credentials(source)
    if credentials in refused:
        yield Finding("bind", "skipped", "this account was refused above, and another try could lock it")
        return
    try:
        connection = on_any_server(source, lambda bound, _: bound, _deadline(source), lambda: None)
    except CredentialsError as refusal:
        if isinstance(refusal, UnexplainedRefusalError) and (
            holder := replica_with_account(source, url, others, _deadline(source))
        ):
            raise lacks_account(source, holder) from None
        refused.add(credentials)
        raise
    try:
        yield Finding("bind", "ok", f"reading as {connection.account}")
        yield from check_content(connection, source, url, wanted, rules)
    finally:
        connection.close()


def _name(host: str, port: int) -> Finding:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise DirectoryError(
            f"{host} has no address ({error}); check its spelling in urls, and DNS"
        ) from None
    return Finding("name", "ok", f"resolves to {', '.join(dict.fromkeys(str(each[4][0]) for each in found))}")


def _connection(host: str, port: int, timeout: float) -> Finding:
    try:
        socket.create_connection((host, port), timeout).close()
    except OSError as error:
        raise DirectoryError(
            f"port {port} cannot be reached ({error.strerror or error}); "
            "check that the server is up, the port in urls, and any firewall"
        ) from None
    return Finding("connection", "ok", f"port {port} answers")


def _certificate(connection: Connection) -> Finding:
    channel = connection.channel
    if not isinstance(channel, ssl.SSLSocket):
        advice = "anyone on the network can read and alter the traffic; remove insecure_plaintext"
        return Finding("certificate", "warning", f"there is no TLS, so {advice}")
    certificate: dict[str, Any] = channel.getpeercert() or {}
    days = int((ssl.cert_time_to_seconds(certificate["notAfter"]) - time.time()) // 86400)
    message = f"trusted, with {days} {'day' if days == 1 else 'days'} left"
    if days < _RENEW_WITHIN_DAYS:
        return Finding("certificate", "warning", f"{message}; renew it, or syncs will stop")
    return Finding("certificate", "ok", message)


def _connected(source: SourceSettings, work: Callable[[Connection], Answer]) -> Answer:
    def once(connection: Connection, _: str) -> Answer:
        answer = work(connection)
        connection.close()
        return answer

    return on_any_server(source, once, _deadline(source), lambda: None)


def _deadline(source: SourceSettings) -> float:
    return time.monotonic() + source.deadline


def _credentials(source: SourceSettings) -> tuple[str, str]:
    if not source.bind_dn:  # Kerberos, a client certificate, or no account at all
        return source.name, ""
    return source.bind_dn.casefold(), source.bind_password()
