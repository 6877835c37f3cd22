"""What `srv` may hold: a domain, or the whole name of its SRV records."""

import re

_LABEL = r"[a-z0-9][a-z0-9_-]{0,62}"  # Windows allows underscores in the names of hosts and domains
_HOST = rf"{_LABEL}(?:\.{_LABEL})*"
# The domain follows the last label with a leading underscore, as in _ldap._tcp.paris._sites.corp.example.
_SRV = rf"(_ldaps?\._tcp\.(?:(?:[a-z0-9_-]{{1,63}}\.)*_[a-z]+\.)?)?({_HOST})"


def split_srv(text: str) -> tuple[str, str]:
    """Return the name to look up, and the domain that the servers must be in."""
    match = re.fullmatch(_SRV, text.lower().removesuffix(".")) if len(text) <= 240 else None
    if not match or match[2].rpartition(".")[2].isdigit():
        raise ValueError(
            'should be a domain such as "corp.example", or a name such as "_ldaps._tcp.corp.example"'
        )
    return (match[1] or "_ldap._tcp.") + match[2], match[2]


def is_host_in(host: str, domain: str) -> bool:
    """Tell whether the host is a plain name in the domain. Other characters could make a URL mean another."""
    return bool(re.fullmatch(_HOST, host)) and f".{host}".endswith(f".{domain}")
