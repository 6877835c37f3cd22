"""Find a source's servers by DNS SRV records (RFC 2782).

Servers are tried by priority, then by a weighted draw that depends only on the names of the source and the
server, so that the cursor stays good. An answer is kept for its time to live, an hour at most, and for as
long as DNS is down. Answers can be forged, so a host outside the domain is never used.

A server that uses GnuTLS hangs up when TLS asks for a name with an underscore. It has to be listed in `urls`
under another name that its certificate has.
"""

from __future__ import annotations

import math
import time
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

from syncd.directory.model.records import DirectoryError
from syncd.settings.srv_names import is_host_in, split_srv
from syncd.system import logs

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

_LONGEST_TTL = 3600
_ASK_AGAIN_AFTER = 30  # seconds, while DNS is down


class Record(NamedTuple):
    priority: int
    weight: int
    host: str
    port: int


class NoRecordsError(DirectoryError):
    """DNS answered, and lists no server."""


_answers: dict[str, tuple[float, list[Record]]] = {}  # by name: when it expires, and its records


def server_urls(source: SourceSettings) -> list[str]:
    """Return the source's URLs, in the order in which to try them."""
    return look_up(source)[0] if source.srv else list(source.urls)


def look_up(source: SourceSettings) -> tuple[list[str], list[str]]:
    """Return the URLs that `srv` stands for, in order, and the hosts that were left out."""
    name, domain = split_srv(source.srv or "")
    records = _records(name, source.connect_timeout)
    # A certificate is checked against the host that DNS names, and DNS can be forged. Without this,
    # the password would go to anyone who has a trusted certificate for a domain of their own.
    outside = sorted({record.host for record in records if not is_host_in(record.host, domain)})
    usable = [record for record in records if record.host not in outside]
    if not usable:
        raise DirectoryError(
            f"{name} names only hosts outside {domain} ({', '.join(outside)[:300]}); "
            "if they are yours, list them in urls"
        )
    scheme = "ldaps" if name.startswith("_ldaps.") else "ldap"
    usable.sort(key=lambda record: _place(record, f"{source.name} {name}"))
    return list(dict.fromkeys(f"{scheme}://{record.host}:{record.port}" for record in usable)), outside


def _place(record: Record, seed: str) -> tuple[int, bool, float]:
    """Return a record's sort key: its priority, then a weighted draw that always comes out the same.

    A cursor is good on one server only. Each host draws alone, so another's coming or going moves nothing.
    """
    digest = blake2b(f"{seed} {record.host} {record.port}".encode(), digest_size=6).digest()
    draw = (int.from_bytes(digest) + 1) / 2**48
    return record.priority, record.weight == 0, -math.log(draw) / (record.weight or 1)


def _records(name: str, timeout: float) -> list[Record]:
    expires, records = _answers.get(name, (0, []))
    if records and time.monotonic() < expires:
        return records
    try:
        ttl, records = _ask_dns(name, timeout)
    except NoRecordsError:
        _answers.pop(name, None)
        raise
    except DirectoryError as error:
        if not records:
            raise
        logs.logger().warning("using the servers that DNS listed last", cause=str(error))
        ttl = _ASK_AGAIN_AFTER
    _answers[name] = time.monotonic() + min(ttl, _LONGEST_TTL), records
    return records


def _ask_dns(name: str, timeout: float) -> tuple[float, list[Record]]:
    import dns.exception
    import dns.resolver

    records = []
    try:
        # The final dot keeps the resolver's search list out of it.
        answer = dns.resolver.Resolver().resolve(f"{name}.", "SRV", lifetime=timeout)
    except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
        raise NoRecordsError(
            f"DNS has no SRV record {name}; check srv, or list the servers in urls"
        ) from None
    except (dns.exception.DNSException, OSError) as error:
        raise DirectoryError(
            f"the look-up of {name} failed ({str(error)[:300]!r}); check this machine's DNS servers"
        ) from None
    for each in answer:
        host = each.target.to_text().lower().removesuffix(".")  # with unusual bytes escaped
        if host and each.port:  # the host "." means that there is no such service
            records.append(Record(each.priority, each.weight, host, each.port))
    if not records:
        raise NoRecordsError(f"{name} says that the domain has no LDAP server; check srv")
    return answer.expiration - time.time(), records
