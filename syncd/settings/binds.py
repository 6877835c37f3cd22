"""Which way a source binds, and which of its keys cannot go together."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from syncd.settings.toml import Key

Bind = Literal["simple", "kerberos", "external"]

_KEYS: dict[Bind, tuple[str, ...]] = {
    "simple": ("bind_dn", "password_file"),
    "kerberos": ("keytab", "principal"),
    "external": ("client_cert", "client_key"),
}


def implied_binds(source: Mapping[str, Any]) -> list[Bind]:
    return [bind for bind, keys in _KEYS.items() if any(source.get(key) is not None for key in keys)]


def bind_conflicts(source: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
    """For a source's table as it was written, before validation."""
    implied = implied_binds(source)
    if "bind" not in source and len(implied) > 1:
        keys = " and ".join(next(key for key in _KEYS[bind] if key in source) for bind in implied)
        yield ("bind",), f"is required, since {keys} belong to different binds: {' or '.join(implied)}"
        return
    bind = source.get("bind", implied[0] if implied else "simple")
    if not isinstance(bind, str) or bind not in _KEYS:
        return  # validation lists the choices

    # A server may want a client certificate for TLS, whatever the bind.
    for other in ("simple", "kerberos"):
        for key in _KEYS[other]:
            if other != bind and key in source:
                yield (key,), f'is not used with bind = "{bind}": remove it, or set bind = "{other}"'
    if bind == "simple":
        if "bind_dn" not in source and not _is_true(source.get("anonymous")):
            yield ("bind_dn",), "is required, unless anonymous = true"
        if "bind_dn" in source and _is_true(source.get("anonymous")):
            yield ("anonymous",), "cannot be true together with bind_dn"
    else:
        for key in _KEYS["kerberos"] if bind == "kerberos" else ("client_cert",):
            if key not in source:
                yield (key,), f'is required with bind = "{bind}"'
        if _is_true(source.get("anonymous")):
            yield ("anonymous",), f'cannot be true together with bind = "{bind}"'
    if bind != "external" and "client_key" in source and "client_cert" not in source:
        yield ("client_cert",), "is required with client_key"
    if _is_true(source.get("insecure_plaintext")) and (bind != "simple" or "client_cert" in source):
        needs = "Kerberos" if bind == "kerberos" else "a client certificate"
        yield ("insecure_plaintext",), f"cannot be true with {needs}, which is used only over TLS"


def _is_true(value: object) -> bool:
    return str(value).lower() in ("true", "t", "yes", "y", "on", "1")
