"""Mistakes in a target's table that no single key shows."""

import ipaddress
from collections.abc import Iterator, Mapping
from urllib.parse import urlsplit

from syncd.settings.model import TargetSettings
from syncd.settings.toml import Key

_ONLY_FOR = {
    "scim": ("token_file", "token", "dialect"),
    "unified-cm": ("user", "password_file", "password"),
}


def target_mistakes(targets: Mapping[str, TargetSettings]) -> Iterator[tuple[Key, str]]:
    for name, target in targets.items():
        for kind, keys in _ONLY_FOR.items():
            for key in target.model_fields_set.intersection(keys) if kind != target.kind else ():
                yield ("targets", name, key), f'is only for kind = "{kind}"'
        if target.kind == "unified-cm" and (not target.user or ":" in target.user):
            yield ("targets", name, "user"), "should be the name of an application user with the AXL role"
        url = urlsplit(target.url)
        if url.scheme == "http" and not (target.insecure_plaintext or _is_loopback(url.hostname or "")):
            yield (
                ("targets", name, "url"),
                "would send the secret in clear; use https, or set insecure_plaintext",
            )


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
